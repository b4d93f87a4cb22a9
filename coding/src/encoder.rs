//! Systematic encoding of a generation whose source symbols are all at hand.

use rand::Rng;

use crate::payloads::Payloads;
use crate::span::fill_nonzero;
use crate::{Error, MAX_GENERATION};

/// Gives the source symbols first, and then random combinations of them without end.
#[derive(Debug)]
pub struct Encoder {
    sources: Payloads,
    symbols: usize,
    sources_sent: usize,
}

impl Encoder {
    /// Copies `sources`, padding each with zeros to `symbol_size` bytes.
    pub fn new(sources: &[impl AsRef<[u8]>], symbol_size: usize) -> Result<Self, Error> {
        let symbols = sources.len();
        if !(1..=MAX_GENERATION).contains(&symbols) {
            return Err(Error::GenerationSize);
        }
        let mut payloads = Payloads::new(symbols, symbol_size)?;
        for source in sources.iter().map(AsRef::as_ref) {
            if source.len() > symbol_size {
                return Err(Error::PayloadLength);
            }
            payloads.push(source);
        }
        Ok(Self { sources: payloads, symbols, sources_sent: 0 })
    }

    /// Fills `vectors` and `payloads` with as many next packets as they have room for, back to
    /// back. Four or more at once are quicker, because they share one pass over the sources.
    pub fn encode(
        &mut self,
        random: &mut impl Rng,
        vectors: &mut [u8],
        payloads: &mut [u8],
    ) -> Result<(), Error> {
        let (symbols, size) = (self.symbols, self.sources.size());
        let packets = vectors.len() / symbols;
        if packets * symbols != vectors.len() {
            return Err(Error::VectorLength);
        }
        if packets.checked_mul(size) != Some(payloads.len()) {
            return Err(Error::PayloadLength);
        }

        let uncoded = packets.min(symbols - self.sources_sent);
        let (unit_vectors, vectors) = vectors.split_at_mut(uncoded * symbols);
        let (copies, payloads) = payloads.split_at_mut(uncoded * size);
        for packet in 0..uncoded {
            let vector = &mut unit_vectors[packet * symbols..][..symbols];
            vector.fill(0);
            vector[self.sources_sent] = 1;
            copies[packet * size..][..size].copy_from_slice(self.sources.get(self.sources_sent));
            self.sources_sent += 1;
        }
        for vector in vectors.chunks_mut(symbols) {
            fill_nonzero(vector, random);
        }
        self.sources.write_sums(packets - uncoded, vectors, payloads);
        Ok(())
    }
}
