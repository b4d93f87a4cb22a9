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
    /// The digests came from downstream, and nothing from upstream has borne them out.
    pub is_borrowed: bool,
    /// By place: the segments that have been compared with their digests, and those that match.
    compared: u128,
    matching: u128,
}

impl Held {
    pub fn new(digests: Digests, freshness: u64, fresh_until: Time) -> Option<Self> {
        let decoder = Decoder::new(digests.count(), digests.symbol_size()).ok()?;
        Some(Self {
            digests,
            decoder,
            freshness,
            fresh_until,
            has_coded: false,
            checked: false,
            is_borrowed: false,
            compared: 0,
            matching: 0,
        })
    }

    /// With the same digests, and no packets.
    pub fn emptied(self) -> Option<Self> {
        let empty = Self::new(self.digests, self.freshness, self.fresh_until)?;
        Some(Self { is_borrowed: self.is_borrowed, ..empty })
    }

    pub fn missing(&self) -> usize {
        self.count() - self.decoder.rank()
    }

    pub fn count(&self) -> usize {
        self.digests.count()
    }

    /// Takes a coded packet's content. Returns whether it was innovative, if it was valid.
    pub fn add_coded(&mut self, content: &[u8]) -> Option<bool> {
        let (vector, payload) = self.digests.split_coded(content)?;
        let innovative = self.decoder.add(vector, payload).ok()?;
        self.has_coded |= innovative;
        // Only a router that trusts these digests makes combinations under them.
        self.is_borrowed = self.is_borrowed && self.place_of_symbol(content).is_some();
        Some(innovative)
    }

    /// The place of the segment that a coded packet holds as it is, if it holds no combination.
    pub fn place_of_symbol(&self, content: &[u8]) -> Option<usize> {
        let (vector, _) = self.digests.split_coded(content)?;
        let mut used = vector.iter().enumerate().filter(|entry| *entry.1 != 0);
        let (place, &weight) = used.next()?;
        (weight == 1 && used.next().is_none()).then_some(place)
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
    /// The search starts at the place `from`.
    pub fn innovative_symbol(
        &self,
        from: usize,
        known: &Span,
        given: &mut Span,
        out: &mut Vec<u8>,
    ) -> Option<()> {
        (from..from + self.count()).map(|place| place % self.count()).find_map(|place| {
            let symbol = self.decoder.symbol(place)?;
            let vector = &unit_vector(place)[..self.count()];
            put_if_innovative(&self.digests, (vector, symbol), known, given, out)
        })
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

    /// The segment, if it is at hand and matches its digest, though the rest may still be missing.
    pub fn checked_segment(&mut self, name: &GenerationName, place: usize) -> Option<Data<'_>> {
        let bit = 1 << place;
        if !self.checked && self.compared & bit == 0 {
            self.decoder.symbol(place)?;
            let wire = self.well_formed(name, place);
            let matches = wire.is_some_and(|wire| self.digests.lists(place, wire));
            self.matching |= if matches { bit } else { 0 };
            self.compared |= bit;
        }
        (self.checked || self.matching & bit != 0).then(|| self.segment(place))?
    }

    pub fn check(&mut self, name: &GenerationName) -> bool {
        self.decoder.decode();
        let wires: Option<Vec<_>> =
            (0..self.count()).map(|place| self.well_formed(name, place)).collect();
        self.checked = wires.is_some_and(|wires| match self.matching {
            _ if !self.has_coded => true,
            // Hashing them together is faster.
            0 => Digests::of(&wires) == self.digests,
            matching => (wires.iter().enumerate())
                .all(|(place, wire)| matching >> place & 1 != 0 || self.digests.lists(place, wire)),
        });
        self.checked
    }

    /// Names are checked too, or a first coder could put any Data into a cache.
    fn well_formed(&self, name: &GenerationName, place: usize) -> Option<&[u8]> {
        let data = self.segment(place)?;
        let padding = &self.decoder.symbol(place)?[data.wire.len()..];
        let is_named =
            split_segment(data.name) == Some((name.content.as_name(), name.first + place as u64));
        (is_named && padding.iter().all(|&byte| byte == 0)).then_some(data.wire)
    }
}

/// A source symbol's coding vector, with zeros up to the greatest length.
pub(super) fn unit_vector(place: usize) -> [u8; MAX_GENERATION] {
    let mut vector = [0; MAX_GENERATION];
    vector[place] = 1;
    vector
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
