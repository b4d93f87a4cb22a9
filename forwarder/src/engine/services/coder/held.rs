//! A generation's digests, and as much of it as has come.

use cairn_coding::{Decoder, MAX_GENERATION, Span};
use cairn_strategies::{Random, Time};
use cairn_tlv::Data;
use cairn_tlv::coded::{Digests, GenerationName, split_segment};

/// A random coded packet is stale with a chance of 1 in 256 at most, if any is new.
const DRAWS: usize = 8;

pub(super) struct Held {
    pub digests: Digests,
    pub decoder: Decoder,
    /// The least of the segments' freshness periods, in milliseconds.
    pub freshness: u64,
    pub fresh_until: Time,
    pub has_coded: bool,
    /// It is whole, and matches the digests.
    pub checked: bool,
}

impl Held {
    pub fn new(digests: Digests, freshness: u64, fresh_until: Time) -> Option<Self> {
        let decoder = Decoder::new(digests.count(), digests.symbol_size()).ok()?;
        Some(Self { digests, decoder, freshness, fresh_until, has_coded: false, checked: false })
    }

    pub fn count(&self) -> usize {
        self.digests.count()
    }

    /// Takes a coded packet's content. Returns whether it was innovative, if it was valid.
    pub fn add_coded(&mut self, content: &[u8]) -> Option<bool> {
        let (vector, payload) = self.digests.split_coded(content)?;
        let innovative = self.decoder.add(vector, payload).ok()?;
        self.has_coded |= innovative;
        Some(innovative)
    }

    /// Returns whether the segment was innovative, if it is the one that the digests list.
    pub fn add_segment(&mut self, place: usize, wire: &[u8]) -> Option<bool> {
        self.digests.lists(place, wire).then(|| self.decoder.add_source(place, wire).ok())?
    }

    /// Appends the content of a coded packet that lies in neither span, and adds it to `given`.
    pub fn innovative_packet(
        &mut self,
        known: &Span,
        given: &mut Span,
        random: &mut Random,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        (0..DRAWS).find_map(|_| {
            put_if_innovative(&self.digests, self.decoder.recode(random)?, known, given, out)
        })
    }

    /// As [`Held::innovative_packet`], but of one source symbol alone, which takes no arithmetic.
    pub fn innovative_symbol(
        &self,
        place: usize,
        known: &Span,
        given: &mut Span,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        let (symbol, mut vector) = (self.decoder.symbol(place)?, [0; MAX_GENERATION]);
        let vector = &mut vector[..self.count()];
        vector[place] = 1;
        put_if_innovative(&self.digests, (vector, symbol), known, given, out)
    }

    /// Appends the content of the coded packet with this vector, if the generation is decoded.
    pub fn packet_with(&mut self, vector: &[u8], out: &mut Vec<u8>) -> Option<()> {
        put_packet(&self.digests, (vector, self.decoder.encode(vector)?), out);
        Some(())
    }

    pub fn segment(&self, place: usize) -> Option<Data<'_>> {
        Data::decode_padded(self.decoder.symbol(place)?).ok()
    }

    pub fn awaits_check(&self) -> bool {
        self.decoder.is_complete() && !self.checked
    }

    /// Names are checked too, or a first coder could put any Data into a cache.
    pub fn check(&mut self, name: &GenerationName) -> bool {
        self.decoder.decode();
        let well_formed = (0..self.count()).map(|place| {
            let data = self.segment(place)?;
            let padding = &self.decoder.symbol(place)?[data.wire.len()..];
            let is_named = split_segment(data.name)
                == Some((name.content.as_name(), name.first + place as u64));
            (is_named && padding.iter().all(|&byte| byte == 0)).then_some(data.wire)
        });
        let wires: Option<Vec<_>> = well_formed.collect();
        self.checked =
            wires.is_some_and(|wires| !self.has_coded || Digests::of(&wires) == self.digests);
        self.checked
    }
}

fn put_if_innovative(
    digests: &Digests,
    (vector, payload): (&[u8], &[u8]),
    known: &Span,
    given: &mut Span,
    out: &mut Vec<u8>,
) -> Option<()> {
    let is_innovative = !known.contains(vector) && given.insert(vector);
    is_innovative.then(|| put_packet(digests, (vector, payload), out))
}

fn put_packet(digests: &Digests, (vector, payload): (&[u8], &[u8]), out: &mut Vec<u8>) {
    [&digests.id, vector, payload].iter().for_each(|part| out.extend_from_slice(part));
}
