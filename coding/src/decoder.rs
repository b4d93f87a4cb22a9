//! Decoding and recoding.
//!
//! Payloads are kept as they came, and only coefficients are eliminated. So a relay, which never
//! reaches full rank, does no work on arrival, and decoding is one matrix product at the end.

use rand::Rng;

use crate::elimination::{ZERO_ROW, row_width};
use crate::kernel::Kernel;
use crate::payloads::Payloads;
use crate::{Error, Span};

/// A progressive decoder for one generation, and a recoder of what it holds.
#[derive(Debug)]
pub struct Decoder {
    span: Span,
    payloads: Payloads,
    /// Until complete: for each row of the span, the weights of the payloads that sum to it.
    recipes: Vec<u8>,
    /// Once complete: the slot of each source symbol.
    slots: Vec<u8>,
    /// Whether every source symbol is in the slot of its own number.
    in_order: bool,
}

impl Decoder {
    /// A decoder for `symbols` symbols of `symbol_size` bytes, which is 1 to 65535.
    pub fn new(symbols: usize, symbol_size: usize) -> Result<Self, Error> {
        let (span, payloads) = (Span::new(symbols)?, Payloads::new(symbols, symbol_size)?);
        Ok(Self { span, payloads, recipes: Vec::new(), slots: Vec::new(), in_order: false })
    }

    #[inline]
    pub fn rank(&self) -> usize {
        self.span.rank()
    }

    #[inline]
    pub fn is_complete(&self) -> bool {
        self.span.is_full()
    }

    #[inline]
    pub fn span(&self) -> &Span {
        &self.span
    }

    /// Adds a coded packet, and says whether it was innovative.
    pub fn add(&mut self, vector: &[u8], payload: &[u8]) -> Result<bool, Error> {
        if vector.len() != self.span.symbols() {
            Err(Error::VectorLength)
        } else if payload.len() != self.payloads.size() {
            Err(Error::PayloadLength)
        } else if vector.iter().all(|&entry| entry == 0) {
            Err(Error::ZeroVector)
        } else {
            Ok(self.admit(vector, payload))
        }
    }

    /// Adds source symbol `index`, padded with zeros, and says whether it was innovative.
    pub fn add_source(&mut self, index: usize, bytes: &[u8]) -> Result<bool, Error> {
        let mut vector = ZERO_ROW;
        let vector = &mut vector[..self.span.symbols()];
        *vector.get_mut(index).ok_or(Error::SymbolIndex)? = 1;
        if bytes.len() > self.payloads.size() {
            return Err(Error::PayloadLength);
        }
        Ok(self.admit(vector, bytes))
    }

    /// The padded source symbol, once the decoder is complete.
    pub fn symbol(&self, index: usize) -> Option<&[u8]> {
        self.slots.get(index).map(|&slot| self.payloads.get(slot.into()))
    }

    /// A random non-zero vector in the span; `None` at rank 0. Touches no payload.
    pub fn random_vector(&self, random: &mut impl Rng) -> Option<Vec<u8>> {
        self.span.random_vector(random)
    }

    /// Appends to `out` the payload that belongs to `vector`, which must lie in the span.
    pub fn recode(&self, vector: &[u8], out: &mut Vec<u8>) -> Result<(), Error> {
        if vector.len() != self.span.symbols() {
            return Err(Error::VectorLength);
        }
        if self.in_order {
            self.payloads.append_sum(vector, out);
            return Ok(());
        }
        let (mut weights, mut buffer) = (ZERO_ROW, ZERO_ROW);
        if self.is_complete() {
            for (&slot, &entry) in self.slots.iter().zip(vector) {
                weights[usize::from(slot)] = entry;
            }
        } else if self.span.contains(vector) {
            let rows = self.span.weights(vector, &mut buffer);
            Kernel::fastest().sum(rows, &self.recipes, &mut weights[..row_width(vector.len())]);
        } else {
            return Err(Error::OutsideSpan);
        }
        self.payloads.append_sum(&weights[..self.rank()], out);
        Ok(())
    }

    fn admit(&mut self, vector: &[u8], payload: &[u8]) -> bool {
        let (slot, width) = (self.rank(), row_width(vector.len()));
        let (mut recipe, mut buffer) = (ZERO_ROW, ZERO_ROW);
        let weights = self.span.weights(vector, &mut buffer);
        let Some(step) = self.span.eliminate(vector) else { return false };
        let recipe = &mut recipe[..width];
        Kernel::fastest().sum(weights, &self.recipes, recipe);
        recipe[slot] = 1;
        step.finish(recipe, &mut self.recipes);
        self.payloads.push(payload);
        if self.is_complete() {
            self.solve();
        }
        true
    }

    /// At full rank the span's rows are the unit vectors, so each recipe gives a source symbol.
    fn solve(&mut self) {
        let symbols = self.span.symbols();
        let recipes = std::mem::take(&mut self.recipes);
        let recipes = recipes.chunks_exact(row_width(symbols)).map(|row| &row[..symbols]);

        // Symbols that came uncoded stay where they are; the others take over the remaining slots.
        let uncoded: Vec<_> = recipes.clone().map(sole_slot).collect();
        let kept = uncoded.iter().flatten().fold(0u128, |kept, slot| kept | 1 << slot);
        let targets: Vec<_> = (0..symbols as u8).filter(|slot| kept >> slot & 1 == 0).collect();
        let mut weights = Vec::with_capacity(targets.len() * symbols);
        self.slots.reserve_exact(symbols);
        for (recipe, slot) in recipes.zip(uncoded) {
            self.slots.push(slot.unwrap_or_else(|| targets[weights.len() / symbols]));
            if slot.is_none() {
                weights.extend_from_slice(recipe);
            }
        }
        self.in_order = self.slots.is_sorted();
        self.payloads.replace(&targets, &weights);
    }
}

/// The slot that `recipe` merely copies, if that is all it does.
fn sole_slot(recipe: &[u8]) -> Option<u8> {
    let slot = recipe.iter().position(|&weight| weight != 0)?;
    let copies = recipe[slot] == 1 && recipe[slot + 1..].iter().all(|&weight| weight == 0);
    copies.then_some(slot as u8)
}
