//! Systematic encoding of a generation whose source symbols are all at hand.

use rand::Rng;

use crate::{Decoder, Error};

/// Gives the source symbols first, and then random combinations of them without end.
#[derive(Debug)]
pub struct Encoder {
    whole: Decoder,
    sources_sent: usize,
    unit_vector: Vec<u8>,
}

impl Encoder {
    /// Copies `sources`, padding each with zeros to `symbol_size` bytes.
    pub fn new(sources: &[impl AsRef<[u8]>], symbol_size: usize) -> Result<Self, Error> {
        let mut whole = Decoder::new(sources.len(), symbol_size)?;
        for (index, source) in sources.iter().enumerate() {
            whole.add_source(index, source.as_ref())?;
        }
        whole.decode();
        Ok(Self { whole, sources_sent: 0, unit_vector: vec![0; sources.len()] })
    }

    /// The next packet's coding vector and payload.
    pub fn next_packet(&mut self, random: &mut impl Rng) -> (&[u8], &[u8]) {
        let index = self.sources_sent;
        if index == self.unit_vector.len() {
            return self.whole.recode(random).unwrap_or_default();
        }
        self.unit_vector.fill(0);
        self.unit_vector[index] = 1;
        self.sources_sent += 1;
        (&self.unit_vector, self.whole.symbol(index).unwrap_or_default())
    }
}
