//! Compares encoding and decoding with the `rlnc` crate and with ISA-L, on one thread.
//!
//! Every coded packet has fresh, dense random coefficients, except where ISA-L's tables are
//! prepared beforehand. All contenders reuse their output buffers. "Encode" is `Encoder`, and
//! "recode" a complete `Decoder`; both give one packet for each call, but make four at once.

mod isal;
mod race;

use std::hint::black_box;

use cairn_coding::{DEFAULT_GENERATION as SYMBOLS, Decoder, Encoder, Kernel};
use isal::{IsaL, TABLE_SIZE};
use race::Race;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

const SYMBOL_SIZES: [usize; 2] = [1024, 8192];
/// Two passes of ISA-L's widest loop, which makes six outputs.
const BATCH: usize = 12;
const CACHE_LINE: usize = 64;

const ENCODE: &str = "cairn encode";
const RECODE: &str = "cairn recode";
const DECODE: &str = "cairn decode";
const RLNC: &str = "rlnc encode";
const RLNC_DECODE: &str = "rlnc decode";
const RLNC_ELIMINATE: &str = "rlnc decode, no read-out";
const ISAL: &str = "ISA-L";
const ISAL_BATCH: &str = "ISA-L, batch";
const ISAL_PREPARED: &str = "ISA-L, prepared";
const ISAL_PREPARED_BATCH: &str = "ISA-L, prepared, batch";

/// Ours, theirs, and the speed-up to reach.
const COMPARISONS: [(&str, &str, Option<f64>); 10] = [
    (ENCODE, RLNC, Some(2.0)),
    (ENCODE, ISAL, Some(1.5)),
    (ENCODE, ISAL_BATCH, Some(1.5)),
    (ENCODE, ISAL_PREPARED, None),
    (ENCODE, ISAL_PREPARED_BATCH, None),
    (RECODE, RLNC, Some(2.0)),
    (RECODE, ISAL, Some(1.5)),
    (RECODE, ISAL_PREPARED, None),
    (DECODE, RLNC_DECODE, Some(3.0)),
    (DECODE, RLNC_ELIMINATE, None),
];

fn main() {
    // Freeing a large block makes glibc keep smaller ones, so no decoder pays for page faults.
    drop(black_box(vec![0u8; 16 << 20]));

    println!("{SYMBOLS} symbols; ISA-L batches of {BATCH}; kernel: {}", Kernel::fastest().name());
    let isal = IsaL::load().inspect_err(|error| {
        println!("ISA-L is absent, and left out; install libisal-dev ({error})");
    });
    let generations = SYMBOL_SIZES.map(Generation::new);
    let races = generations.each_ref().map(|generation| {
        let mut race = Race::default();
        enter_cairn(&mut race, generation);
        enter_rlnc(&mut race, generation);
        if let Ok(isal) = &isal {
            enter_isal(&mut race, generation, isal);
        }
        race.run();
        race
    });
    if isal.is_ok() {
        println!("ISA-L and cairn give the same bytes for the same coefficients");
    }
    print_tables(&races);
}

fn print_tables(races: &[Race]) {
    let sizes = SYMBOL_SIZES.map(|size| format!("{:>20}", format!("{} KB", size / 1024))).concat();
    println!("\n{:<46}{sizes}", "ns for a packet (GB/s of packets)");
    for (row, (name, _)) in races[0].results().enumerate() {
        print!("{name:<46}");
        for (race, size) in races.iter().zip(SYMBOL_SIZES) {
            let (_, time) = race.results().nth(row).unwrap();
            print!("{:>20}", format!("{time:.0} ({:.2})", size as f64 / time));
        }
        println!();
    }

    println!("\n{:<46}{sizes}{:>6}", "times as fast", "bar");
    for (ours, theirs, bar) in COMPARISONS {
        let speedups = races.iter().map(|race| race.speedup(ours, theirs));
        let Some(speedups) = speedups.collect::<Option<Vec<_>>>() else { continue };
        print!("{:<46}", format!("{ours} / {theirs}"));
        for speedup in speedups {
            let verdict = if bar.is_some_and(|bar| speedup < bar) { "MISSED " } else { "" };
            print!("{:>20}", format!("{verdict}{speedup:.2}"));
        }
        println!("{}", bar.map_or(String::new(), |bar| format!("{bar:>6.1}")));
    }
}

/// Bytes that start on a cache line, so that no contender depends on the allocator's luck.
struct Aligned {
    bytes: Vec<u8>,
    start: usize,
}

impl Aligned {
    fn new(length: usize) -> Self {
        let mut bytes = vec![0; length + CACHE_LINE];
        let start = bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        bytes.truncate(start + length);
        Self { bytes, start }
    }

    fn get(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..]
    }
}

/// Random source symbols, spaced as cairn spaces its own so that ISA-L gets the same benefit.
struct Generation {
    buffer: Aligned,
    size: usize,
}

impl Generation {
    fn new(size: usize) -> Self {
        let mut buffer = Aligned::new(SYMBOLS * (size + CACHE_LINE));
        generator().fill_bytes(buffer.get());
        Self { buffer, size }
    }

    fn sources(&self) -> Vec<&[u8]> {
        let slots = self.buffer.bytes[self.buffer.start..].chunks(self.size + CACHE_LINE);
        slots.map(|slot| &slot[..self.size]).collect()
    }

    /// An encoder that is past its uncoded packets.
    fn dense_encoder(&self) -> Encoder {
        let mut encoder = Encoder::new(&self.sources(), self.size).unwrap();
        for _ in 0..SYMBOLS {
            encoder.next_packet(&mut generator());
        }
        encoder
    }

    /// The vectors back to back, and the payloads back to back.
    fn dense_packets(&self, packets: usize) -> (Vec<u8>, Vec<u8>) {
        let (mut encoder, mut random) = (self.dense_encoder(), generator());
        let (mut vectors, mut payloads) = (Vec::new(), Vec::new());
        for _ in 0..packets {
            let (vector, payload) = encoder.next_packet(&mut random);
            vectors.extend_from_slice(vector);
            payloads.extend_from_slice(payload);
        }
        (vectors, payloads)
    }
}

fn generator() -> Pcg64Mcg {
    Pcg64Mcg::seed_from_u64(1)
}

fn enter_cairn(race: &mut Race, generation: &Generation) {
    let size = generation.size;
    let (mut encoder, mut random) = (generation.dense_encoder(), generator());
    let mut buffer = Aligned::new(size + SYMBOLS);
    race.enter(ENCODE, 1, move || {
        // The others write to the caller's buffer, so the copy counts.
        let (vector, payload) = encoder.next_packet(&mut random);
        let packet = black_box(buffer.get());
        packet[..size].copy_from_slice(payload);
        packet[size..].copy_from_slice(vector);
    });

    let (vectors, payloads) = generation.dense_packets(SYMBOLS);
    let decode = move || {
        let mut decoder = Decoder::new(SYMBOLS, size).unwrap();
        for (vector, payload) in vectors.chunks(SYMBOLS).zip(payloads.chunks(size)) {
            decoder.add(vector, payload).unwrap();
        }
        assert!(decoder.decode());
        decoder
    };
    let decoder = decode();
    assert!(generation.sources().iter().enumerate().all(|(i, &s)| decoder.symbol(i) == Some(s)));

    let (mut decoder, mut random) = (decoder, generator());
    race.enter(RECODE, 1, move || {
        black_box(decoder.recode(&mut random));
    });
    race.enter(DECODE, SYMBOLS, move || drop(black_box(decode())));
}

fn enter_rlnc(race: &mut Race, generation: &Generation) {
    // `rlnc` appends a marker byte, which must not push its pieces past the symbol size.
    let (size, mut data) = (generation.size, generation.sources().concat());
    data.pop();
    let encoder = rlnc::full::Encoder::new(data.clone(), SYMBOLS).unwrap();
    assert_eq!(encoder.get_piece_byte_len(), size);
    let mut random = rlnc_pcg::Pcg64Mcg::new(1);

    let packets: Vec<_> = (0..SYMBOLS).map(|_| encoder.code(&mut random)).collect();
    let eliminate = move || {
        let mut decoder = rlnc::full::Decoder::new(size, SYMBOLS).unwrap();
        packets.iter().for_each(|packet| decoder.decode(packet).unwrap());
        decoder
    };
    assert!(eliminate().get_decoded_data().unwrap() == data);

    // The payload follows the vector, and is the part that gains from alignment.
    let mut buffer = Aligned::new(CACHE_LINE + size);
    race.enter(RLNC, 1, move || {
        let packet = &mut buffer.get()[CACHE_LINE - SYMBOLS..];
        encoder.code_with_buf(&mut random, black_box(packet)).unwrap();
    });
    let decode = eliminate.clone();
    race.enter(RLNC_DECODE, SYMBOLS, move || drop(black_box(decode().get_decoded_data())));
    race.enter(RLNC_ELIMINATE, SYMBOLS, move || drop(black_box(eliminate())));
}

fn enter_isal<'a>(race: &mut Race<'a>, generation: &'a Generation, isal: &'a IsaL) {
    for (name, packets, prepared) in [
        (ISAL, 1, false),
        (ISAL_PREPARED, 1, true),
        (ISAL_BATCH, BATCH, false),
        (ISAL_PREPARED_BATCH, BATCH, true),
    ] {
        let (encoder, mut random) = (isal.encoder(&generation.sources()), generator());
        let (mut vectors, expected) = generation.dense_packets(packets);
        let mut tables = Aligned::new(vectors.len() * TABLE_SIZE);
        let mut payloads = Aligned::new(expected.len());
        encoder.prepare(&vectors, tables.get());
        encoder.encode(tables.get(), payloads.get());
        assert!(*payloads.get() == expected, "ISA-L and cairn disagree");

        race.enter(name, packets, move || {
            if !prepared {
                random.fill_bytes(&mut vectors);
                encoder.prepare(&vectors, tables.get());
            }
            encoder.encode(tables.get(), payloads.get());
        });
    }
}
