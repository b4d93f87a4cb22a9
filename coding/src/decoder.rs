//! Decoding and recoding.
//!
//! Payloads are kept as they came, and only coefficients are eliminated. So a relay does no
//! work on arrival, and decoding is one matrix product at the end.

use rand::Rng;

use crate::elimination::{ZERO_ROW, row_width};
use crate::kernel::Kernel;
use crate::payloads::Payloads;
use crate::{Error, MAX_GENERATION, Span};

/// How many combinations of a whole generation are made at once. A lone one takes as long as reading
/// the payloads from the second-level cache, so sharing that pass halves the cost.
const AHEAD: usize = 4;

/// A progressive decoder for one generation, and a recoder of what it holds.
#[derive(Debug)]
pub struct Decoder {
    span: Span,
    payloads: Payloads,
    /// Until decoded: for each row of the span, the weights of the payloads that sum to it.
    recipes: Vec<u8>,
    /// Once decoded: the slot of each source symbol.
    slots: Vec<u8>,
    /// The slots of the source symbols that came as they are.
    uncoded: [Option<u8>; MAX_GENERATION],
    /// The first `unsent` of these vectors and combinations are still to be given.
    vectors: Vec<u8>,
    combinations: Payloads,
    unsent: usize,
}

impl Decoder {
    /// A decoder for `symbols` symbols of `symbol_size` bytes, which is 1 to 65535.
    pub fn new(symbols: usize, symbol_size: usize) -> Result<Self, Error> {
        let (span, payloads) = (Span::new(symbols)?, Payloads::new(symbols, symbol_size)?);
        let (combinations, (recipes, slots, vectors)) =
            (Payloads::new(AHEAD, symbol_size)?, Default::default());
        Ok(Self {
            span,
            payloads,
            recipes,
            slots,
            uncoded: [None; _],
            vectors,
            combinations,
            unsent: 0,
        })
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

    /// Works out the source symbols, if it is complete, and says whether it is.
    pub fn decode(&mut self) -> bool {
        if self.is_complete() && self.slots.is_empty() {
            self.solve();
        }
        self.is_complete()
    }

    /// The padded source symbol, once decoded or if it came uncoded.
    pub fn symbol(&self, index: usize) -> Option<&[u8]> {
        let uncoded = || self.uncoded.get(index).copied().flatten();
        self.slots.get(index).copied().or_else(uncoded).map(|slot| self.payloads.get(slot.into()))
    }

    /// A random non-zero combination of all that it holds, as vector and payload; `None` at rank 0.
    pub fn recode(&mut self, random: &mut impl Rng) -> Option<(&[u8], &[u8])> {
        if self.unsent == 0 {
            // Short of full rank, one made ahead would lack what arrives meanwhile.
            self.combine(if self.is_complete() { AHEAD } else { 1 }, random)?;
        }
        self.unsent -= 1;
        let symbols = self.span.symbols();
        Some((
            &self.vectors[self.unsent * symbols..][..symbols],
            self.combinations.get(self.unsent),
        ))
    }

    /// The payload of the coded packet with this vector; `None` until it is decoded.
    pub fn encode(&mut self, vector: &[u8]) -> Option<&[u8]> {
        (!self.slots.is_empty() && vector.len() == self.slots.len()).then_some(())?;
        let mut weights = vec![0; vector.len()];
        self.weigh_slots(vector, &mut weights);
        self.combinations.set_to_sums(&weights, &self.payloads, vector.len());
        // It has taken the place of a combination that was made ahead.
        self.unsent = 0;
        Some(self.combinations.get(0))
    }

    fn weigh_slots(&self, vector: &[u8], weights: &mut [u8]) {
        self.slots
            .iter()
            .zip(vector)
            .for_each(|(&slot, &entry)| weights[usize::from(slot)] = entry);
    }

    fn combine(&mut self, count: usize, random: &mut impl Rng) -> Option<()> {
        let (rank, mut weights) = (self.rank(), [0; AHEAD * MAX_GENERATION]);
        self.vectors.clear();
        for row in weights.chunks_exact_mut(rank.max(1)).take(count) {
            let vector = self.span.random_vector(random)?;
            if !self.slots.is_empty() {
                self.weigh_slots(&vector, row);
            } else {
                let (mut sum, mut buffer) = (ZERO_ROW, ZERO_ROW);
                let rows = self.span.weights(&vector, &mut buffer);
                Kernel::fastest().sum(rows, &self.recipes, &mut sum[..row_width(vector.len())]);
                row.copy_from_slice(&sum[..rank]);
            }
            self.vectors.extend(vector);
        }
        self.combinations.set_to_sums(&weights[..count * rank], &self.payloads, rank);
        self.unsent = count;
        Some(())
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
        if let Some(index) = sole_entry(vector) {
            self.uncoded[usize::from(index)] = Some(slot as u8);
        }
        true
    }

    /// At full rank the span's rows are the unit vectors, so each recipe gives a source symbol.
    fn solve(&mut self) {
        let symbols = self.span.symbols();
        let recipes = std::mem::take(&mut self.recipes);
        let recipes = recipes.chunks_exact(row_width(symbols)).map(|row| &row[..symbols]);

        // Symbols that came uncoded stay where they are; the others take over the remaining slots.
        let uncoded: Vec<_> = recipes.clone().map(sole_entry).collect();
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
        self.payloads.replace(&targets, &weights);
    }
}

/// The one entry that a recipe or a vector merely copies, if that is all it does.
fn sole_entry(recipe: &[u8]) -> Option<u8> {
    let slot = recipe.iter().position(|&weight| weight != 0)?;
    let copies = recipe[slot] == 1 && recipe[slot + 1..].iter().all(|&weight| weight == 0);
    copies.then_some(slot as u8)
}
