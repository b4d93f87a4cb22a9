//! Systematic encoding of a generation whose source symbols are all at hand.

use rand::Rng;

use crate::payloads::Payloads;
use crate::span::fill_nonzero;
use crate::{Error, MAX_GENERATION};

/// How many combinations are made at once. A lone one takes as long as reading the sources from
/// the second-level cache, so sharing that pass halves the cost.
const AHEAD: usize = 4;

/// Gives the source symbols first, and then random combinations of them without end.
#[derive(Debug)]
pub struct Encoder {
    sources: Payloads,
    symbols: usize,
    sources_sent: usize,
    /// The last `unsent` of these vectors and combinations are still to be given.
    vectors: Vec<u8>,
    combinations: Payloads,
    unsent: usize,
}

impl Encoder {
    /// Copies `sources`, padding each with zeros to `symbol_size` bytes.
    pub fn new(sources: &[impl AsRef<[u8]>], symbol_size: usize) -> Result<Self, Error> {
        let symbols = sources.len();
        if !(1..=MAX_GENERATION).contains(&symbols) {
            return Err(Error::GenerationSize);
        }
        let mut encoder = Self {
            sources: Payloads::new(symbols, symbol_size)?,
            symbols,
            sources_sent: 0,
            vectors: vec![0; AHEAD * symbols],
            combinations: Payloads::new(AHEAD, symbol_size)?,
            unsent: 0,
        };
        for source in sources.iter().map(AsRef::as_ref) {
            if source.len() > symbol_size {
                return Err(Error::PayloadLength);
            }
            encoder.sources.push(source);
        }
        Ok(encoder)
    }

    /// The next packet's coding vector and payload.
    pub fn next_packet(&mut self, random: &mut impl Rng) -> (&[u8], &[u8]) {
        if self.sources_sent < self.symbols {
            let (index, vector) = (self.sources_sent, &mut self.vectors[..self.symbols]);
            vector.fill(0);
            vector[index] = 1;
            self.sources_sent += 1;
            return (vector, self.sources.get(index));
        }
        if self.unsent == 0 {
            for vector in self.vectors.chunks_mut(self.symbols) {
                fill_nonzero(vector, random);
            }
            self.combinations.set_to_sums(&self.vectors, &self.sources);
            self.unsent = AHEAD;
        }
        let index = AHEAD - self.unsent;
        self.unsent -= 1;
        (&self.vectors[index * self.symbols..][..self.symbols], self.combinations.get(index))
    }
}
