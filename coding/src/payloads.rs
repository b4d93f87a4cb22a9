//! The payloads of one generation, laid out for the kernels.

use std::fmt;

use crate::kernel::{Kernel, Shape};
use crate::{Error, MAX_SYMBOL_SIZE};

const CACHE_LINE: usize = 64;
/// The bytes of each payload that `replace` works on at once. A strip of the default generation
/// and its results fit the first-level cache together.
const STRIP: usize = 256;

/// Payloads of one size, in numbered slots that each start on a cache line.
pub(crate) struct Payloads {
    size: usize,
    slots: usize,
    stride: usize,
    /// Where the first slot starts in `bytes`.
    start: usize,
    bytes: Vec<u8>,
}

impl Payloads {
    pub fn new(slots: usize, size: usize) -> Result<Self, Error> {
        if !(1..=MAX_SYMBOL_SIZE).contains(&size) {
            return Err(Error::SymbolSize);
        }
        // An odd number of lines, or the same column of every slot would share one cache set.
        let stride = (size.div_ceil(CACHE_LINE) | 1) * CACHE_LINE;
        Ok(Self { size, slots, stride, start: 0, bytes: Vec::new() })
    }

    pub fn size(&self) -> usize {
        self.size
    }

    pub fn get(&self, slot: usize) -> &[u8] {
        &self.bytes[self.start + slot * self.stride..][..self.size]
    }

    /// Fills the next slot, padding with zeros.
    pub fn push(&mut self, payload: &[u8]) {
        if self.bytes.is_empty() {
            // Growing would lose the alignment. Pages that are never filled are never touched.
            self.bytes.reserve_exact(self.slots * self.stride + CACHE_LINE);
            self.start = self.bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
            self.bytes.resize(self.start, 0);
        }
        let end = self.bytes.len() + self.stride;
        self.bytes.extend_from_slice(payload);
        self.bytes.resize(end, 0);
    }

    /// Sets the first slots to weighted sums of the first `inputs` of `sources`, of the same size.
    pub fn set_to_sums(&mut self, weights: &[u8], sources: &Self, inputs: usize) {
        let outputs = weights.len() / inputs;
        while self.bytes.len() < self.start + outputs * self.stride {
            self.push(&[]);
        }
        let shape = Shape { inputs, out_stride: self.stride, ..sources.shape(outputs) };
        let (rows, out) = (&sources.bytes[sources.start..], &mut self.bytes[self.start..]);
        Kernel::fastest().combine(shape, weights, rows, out);
    }

    /// Sets each slot in `targets` to a weighted sum of what all slots held before. Going strip by
    /// strip saves a second buffer, with its page faults.
    pub fn replace(&mut self, targets: &[u8], weights: &[u8]) {
        if targets.is_empty() {
            return;
        }
        let mut scratch = vec![0; targets.len() * STRIP + CACHE_LINE];
        let aligned = scratch.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        let sums = &mut scratch[aligned..];
        let whole = self.shape(targets.len());
        for offset in (0..whole.width).step_by(STRIP) {
            let width = STRIP.min(whole.width - offset);
            let strip = &mut self.bytes[self.start + offset..];
            Kernel::fastest().combine(
                Shape { width, out_stride: width, ..whole },
                weights,
                strip,
                sums,
            );
            for (&slot, sum) in targets.iter().zip(sums.chunks_exact(width)) {
                strip[usize::from(slot) * self.stride..][..width].copy_from_slice(sum);
            }
        }
    }

    /// Sums of all slots, in whole cache lines.
    fn shape(&self, outputs: usize) -> Shape {
        let width = self.size.next_multiple_of(CACHE_LINE);
        Shape { stride: self.stride, ..Shape::packed(self.slots, outputs, width) }
    }
}

impl fmt::Debug for Payloads {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Payloads").field("size", &self.size).finish_non_exhaustive()
    }
}
