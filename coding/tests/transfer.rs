mod reference;

use cairn_coding::{Decoder, Encoder, Error, MAX_GENERATION, vandermonde_row};
use proptest::prelude::{prop_assert_eq, proptest};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// Source symbols, and the generator that made them.
struct Generation {
    sources: Vec<Vec<u8>>,
    size: usize,
    random: Pcg64,
}

impl Generation {
    fn new(symbols: usize, size: usize, seed: u64) -> Self {
        let mut random = Pcg64::seed_from_u64(seed);
        let mut sources: Vec<_> =
            (0..symbols).map(|_| reference::bytes(size, &mut random)).collect();
        sources[symbols - 1].truncate(random.random_range(..=size));
        Self { sources, size, random }
    }

    fn encoder(&self) -> Encoder {
        Encoder::new(&self.sources, self.size).unwrap()
    }

    fn decoder(&self) -> Decoder {
        Decoder::new(self.sources.len(), self.size).unwrap()
    }

    fn payload(&self, vector: &[u8]) -> Vec<u8> {
        reference::weighted_sum(vector, &self.sources, self.size)
    }

    fn encode(&mut self, encoder: &mut Encoder) -> (Vec<u8>, Vec<u8>) {
        let (vector, payload) = encoder.next_packet(&mut self.random);
        (vector.to_vec(), payload.to_vec())
    }

    fn recode(&mut self, relay: &mut Decoder) -> Option<(Vec<u8>, Vec<u8>)> {
        relay.recode(&mut self.random).map(|(vector, payload)| (vector.to_vec(), payload.to_vec()))
    }

    fn assert_decoded(&mut self, decoder: &mut Decoder) {
        assert!(decoder.decode());
        for _ in 0..5 {
            let (vector, payload) = self.recode(decoder).unwrap();
            assert_eq!(payload, self.payload(&vector));
        }
        for (index, source) in self.sources.iter().enumerate() {
            let mut padded = source.clone();
            padded.resize(self.size, 0);
            assert_eq!(decoder.symbol(index), Some(&padded[..]), "symbol {index}");
        }
        assert_eq!(decoder.symbol(self.sources.len()), None);
    }
}

proptest! {
    #![proptest_config(reference::config(64))]

    #[test]
    fn any_rows_of_the_vandermonde_matrix_decode(symbols in 1..=MAX_GENERATION, seed: u64) {
        let mut generation = Generation::new(symbols, 8, seed);
        let (mut whole, mut decoder) = (generation.decoder(), generation.decoder());
        for (index, source) in generation.sources.iter().enumerate().rev() {
            whole.add_source(index, source).unwrap();
        }
        whole.decode();
        let mut rows: Vec<_> = (0..=u8::MAX).collect();
        rows.shuffle(&mut generation.random);
        for &row in &rows[..symbols] {
            let vector = vandermonde_row(row, symbols);
            prop_assert_eq!(decoder.add(&vector, whole.encode(&vector).unwrap()), Ok(true));
        }
        generation.assert_decoded(&mut decoder);
    }

    #[test]
    fn sources_come_first_and_then_true_combinations(
        symbols in 1..=MAX_GENERATION, size in 1..300usize, seed: u64,
    ) {
        let mut generation = Generation::new(symbols, size, seed);
        let mut encoder = generation.encoder();
        for index in 0..symbols + 10 {
            let (vector, payload) = generation.encode(&mut encoder);
            let is_source = (0..symbols).all(|column| vector[column] == u8::from(column == index));
            // Past the sources, this compares with the zero vector.
            prop_assert_eq!(is_source, index < symbols);
            prop_assert_eq!(payload, generation.payload(&vector));
        }
    }

    #[test]
    fn sources_cross_a_lossy_chain_of_relays(
        symbols in 1..=MAX_GENERATION, size in 1..700usize, relays in 0..4usize,
        loss in 0.0..0.5, seed: u64,
    ) {
        let mut generation = Generation::new(symbols, size, seed);
        let mut encoder = generation.encoder();
        let mut chain: Vec<_> = (0..=relays).map(|_| generation.decoder()).collect();
        for _ in 0..4 * symbols + 50 {
            let mut packet = Some(generation.encode(&mut encoder));
            for node in &mut chain {
                let lost = generation.random.random_bool(loss);
                if let Some((vector, payload)) = packet.filter(|_| !lost) {
                    let innovative = !node.span().contains(&vector);
                    prop_assert_eq!(node.add(&vector, &payload), Ok(innovative));
                }
                packet = generation.recode(node);
            }
        }
        chain.iter_mut().for_each(|node| generation.assert_decoded(node));
    }

    #[test]
    fn any_mix_of_packets_recodes_at_every_rank(
        symbols in 1..=MAX_GENERATION, size in 1..80usize, seed: u64,
    ) {
        let mut generation = Generation::new(symbols, size, seed);
        let mut decoder = generation.decoder();
        while !decoder.is_complete() {
            assert!(!decoder.decode());
            assert!(decoder.symbol(0).is_none_or(|symbol| symbol.starts_with(&generation.sources[0])));
            let rank = decoder.rank();
            let innovative = if generation.random.random() {
                let index = generation.random.random_range(..symbols);
                decoder.add_source(index, &generation.sources[index]).unwrap()
            } else {
                let vector = reference::vector(symbols, &mut generation.random);
                decoder.add(&vector, &generation.payload(&vector)) == Ok(true)
            };
            prop_assert_eq!(decoder.rank(), rank + usize::from(innovative));
            if innovative {
                let (vector, payload) = generation.recode(&mut decoder).unwrap();
                prop_assert_eq!(payload, generation.payload(&vector));
            }
        }
        generation.assert_decoded(&mut decoder);
    }
}

#[test]
fn dense_packets_decode_at_every_generation_size_and_the_largest_symbol() {
    let shapes = (1..=MAX_GENERATION).map(|symbols| (symbols, 3 * symbols));
    for (symbols, size) in shapes.chain([(5, 65535)]) {
        let mut generation = Generation::new(symbols, size, symbols as u64);
        let (mut encoder, mut decoder) = (generation.encoder(), generation.decoder());
        let packets = (0..2 * symbols + 3).map(|_| generation.encode(&mut encoder));
        for (vector, payload) in packets.skip(symbols) {
            decoder.add(&vector, &payload).unwrap();
        }
        generation.assert_decoded(&mut decoder);
    }
}

#[test]
fn recoding_stays_within_the_span_and_is_never_zero() {
    let (mut decoder, mut random) = (Decoder::new(2, 1).unwrap(), Pcg64::seed_from_u64(1));
    assert_eq!(decoder.recode(&mut random), None);
    decoder.add_source(1, &[1]).unwrap();
    for _ in 0..4096 {
        let (vector, payload) = decoder.recode(&mut random).unwrap();
        assert!(vector[0] == 0 && vector[1] != 0 && payload == [vector[1]]);
    }
}

#[test]
fn the_decoder_refuses_what_does_not_fit() {
    assert_eq!(Decoder::new(0, 1).err(), Some(Error::GenerationSize));
    assert_eq!(Decoder::new(MAX_GENERATION + 1, 1).err(), Some(Error::GenerationSize));
    assert_eq!(Decoder::new(1, 0).err(), Some(Error::SymbolSize));
    assert_eq!(Decoder::new(1, 65536).err(), Some(Error::SymbolSize));
    let mut decoder = Decoder::new(2, 3).unwrap();
    assert_eq!(decoder.add(&[1], &[0; 3]), Err(Error::VectorLength));
    assert_eq!(decoder.add(&[1, 0], &[0; 2]), Err(Error::PayloadLength));
    assert_eq!(decoder.add(&[0, 0], &[0; 3]), Err(Error::ZeroVector));
    assert_eq!(decoder.add_source(2, &[]), Err(Error::SymbolIndex));
    assert_eq!(decoder.add_source(0, &[0; 4]), Err(Error::PayloadLength));
    assert_eq!(decoder.rank(), 0);
}

#[test]
fn the_encoder_refuses_what_does_not_fit() {
    assert_eq!(Encoder::new(&[[0]; 0], 1).err(), Some(Error::GenerationSize));
    assert_eq!(Encoder::new(&[[0]; MAX_GENERATION + 1], 1).err(), Some(Error::GenerationSize));
    assert_eq!(Encoder::new(&[[0]], 0).err(), Some(Error::SymbolSize));
    assert_eq!(Encoder::new(&[[0, 0]], 1).err(), Some(Error::PayloadLength));
}
