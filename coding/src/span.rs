//! Subspaces of coding vectors: what a node holds, without the payloads.

use rand::Rng;

use crate::elimination::{Elimination, Row, ZERO_ROW, row_width};
use crate::field::INVERSES;
use crate::kernel::Kernel;
use crate::{Error, MAX_GENERATION};

/// A subspace of coding vectors. An empty one allocates nothing.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Span {
    symbols: u8,
    rank: u8,
    /// Bit i is set if a row starts in column i.
    pivots: u128,
    /// The reduced echelon form, in pivot order. It is unique, so equal spans have equal bytes.
    rows: Vec<u8>,
}

impl Span {
    /// The empty span in a generation of `symbols` symbols.
    pub fn new(symbols: usize) -> Result<Self, Error> {
        if !(1..=MAX_GENERATION).contains(&symbols) {
            return Err(Error::GenerationSize);
        }
        Ok(Self { symbols: symbols as u8, rank: 0, pivots: 0, rows: Vec::new() })
    }

    #[inline]
    pub fn rank(&self) -> usize {
        self.rank.into()
    }

    /// Adds `vector`, and says whether it was innovative. One of the wrong length is not.
    pub fn insert(&mut self, vector: &[u8]) -> bool {
        vector.len() == self.symbols() && self.eliminate(vector).is_some()
    }

    pub fn contains(&self, vector: &[u8]) -> bool {
        if vector.len() != self.symbols() {
            return false;
        }
        let mut buffer = ZERO_ROW;
        self.is_full() || first_nonzero(self.remainder(vector, &mut buffer)).is_none()
    }

    /// How much this span can add to the rank of `other`; 0 if their generations differ in size.
    pub fn gain(&self, other: &Span) -> usize {
        if self.symbols != other.symbols || self.rank == 0 || other.is_full() {
            return 0;
        }
        if other.rank == 0 || self.is_full() {
            return self.rank() - other.rank();
        }
        let (larger, smaller) = if self.rank > other.rank { (self, other) } else { (other, self) };
        let mut rows = Vec::with_capacity(self.symbols() * self.width());
        rows.extend_from_slice(&larger.rows);
        let mut sum = Self { rows, ..*larger };
        for row in smaller.rows() {
            sum.eliminate(row);
        }
        sum.rank() - other.rank()
    }

    /// Appends the compact form: nothing for rank 0; else a bitmap of the pivot columns, lowest
    /// bit first, then for each row of the reduced echelon form its entries in the other columns.
    pub fn write(&self, out: &mut Vec<u8>) {
        if self.rank == 0 {
            return;
        }
        let bitmap = &self.pivots.to_le_bytes()[..self.symbols().div_ceil(8)];
        let (free, count) = self.free_columns();
        out.reserve(bitmap.len() + self.rank() * count);
        out.extend_from_slice(bitmap);
        for row in self.rows() {
            out.extend(free[..count].iter().map(|&column| row[usize::from(column)]));
        }
    }

    /// Reads the form that [`Self::write`] gives, and refuses all other bytes.
    pub fn read(symbols: usize, bytes: &[u8]) -> Result<Self, Error> {
        let mut span = Self::new(symbols)?;
        if bytes.is_empty() {
            return Ok(span);
        }
        let (bitmap, entries) =
            bytes.split_at_checked(symbols.div_ceil(8)).ok_or(Error::MalformedSpan)?;
        span.pivots = bitmap.iter().rev().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
        span.rank = span.pivots.count_ones() as u8;
        let (free, count) = span.free_columns();
        if span.rank == 0 || span.rank() + count != symbols || entries.len() != span.rank() * count
        {
            return Err(Error::MalformedSpan);
        }

        let width = span.width();
        span.rows.resize(span.rank() * width, 0);
        let rows = span.rows.chunks_exact_mut(width);
        for (index, (row, pivot)) in rows.zip(columns(span.pivots)).enumerate() {
            let entries = &entries[index * count..][..count];
            // The pivot must be the row's first entry; this many free columns come before it.
            if entries[..pivot - index].iter().any(|&entry| entry != 0) {
                return Err(Error::MalformedSpan);
            }
            row[pivot] = 1;
            for (&column, &entry) in free.iter().zip(entries) {
                row[usize::from(column)] = entry;
            }
        }
        Ok(span)
    }

    #[inline]
    pub(crate) fn symbols(&self) -> usize {
        self.symbols.into()
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.rank == self.symbols
    }

    /// Adds a vector of the right length. If it was innovative, returns the row operations used.
    pub(crate) fn eliminate(&mut self, vector: &[u8]) -> Option<Elimination> {
        if self.is_full() {
            return None;
        }
        let mut buffer = ZERO_ROW;
        let remainder = self.remainder(vector, &mut buffer);
        let pivot = first_nonzero(remainder)?;
        let mut step = Elimination {
            scale: INVERSES[usize::from(remainder[pivot])],
            factors: ZERO_ROW,
            position: (self.pivots & ((1 << pivot) - 1)).count_ones() as usize,
        };
        let column = self.rows.chunks(remainder.len()).map(|row| row[pivot]);
        step.factors.iter_mut().zip(column).for_each(|(factor, entry)| *factor = entry);
        step.finish(remainder, &mut self.rows);
        self.pivots |= 1 << pivot;
        self.rank += 1;
        Some(step)
    }

    /// The multiple of each row in `vector`. No other row has an entry in a row's pivot column, so
    /// they can be read off.
    #[inline]
    pub(crate) fn weights<'a>(&self, vector: &'a [u8], buffer: &'a mut Row) -> &'a [u8] {
        // Random vectors nearly always put the pivots in the first columns.
        if self.pivots.trailing_ones() == self.rank.into() {
            return &vector[..self.rank()];
        }
        for (weight, column) in buffer.iter_mut().zip(columns(self.pivots)) {
            *weight = vector[column];
        }
        &buffer[..self.rank()]
    }

    /// A vector drawn evenly from the non-zero ones in the span.
    pub(crate) fn random_vector(&self, random: &mut impl Rng) -> Option<Vec<u8>> {
        if self.rank == 0 {
            return None;
        }
        let mut weights = ZERO_ROW;
        let weights = &mut weights[..self.rank()];
        fill_nonzero(weights, random);
        if self.is_full() {
            return Some(weights.to_vec());
        }
        let mut vector = ZERO_ROW;
        Kernel::fastest().sum(weights, &self.rows, &mut vector[..self.width()]);
        Some(vector[..self.symbols()].to_vec())
    }

    /// What is left of `vector` once the rows are taken from it.
    #[inline]
    fn remainder<'a>(&self, vector: &[u8], buffer: &'a mut Row) -> &'a [u8] {
        let (mut gathered, remainder) = (ZERO_ROW, &mut buffer[..self.width()]);
        Kernel::fastest().sum(self.weights(vector, &mut gathered), &self.rows, remainder);
        for (remainder, entry) in remainder.iter_mut().zip(vector) {
            *remainder ^= entry;
        }
        remainder
    }

    fn width(&self) -> usize {
        row_width(self.symbols())
    }

    fn rows(&self) -> impl Iterator<Item = &[u8]> {
        self.rows.chunks_exact(self.width()).map(|row| &row[..self.symbols()])
    }

    /// The columns without a pivot, and their number.
    fn free_columns(&self) -> (Row, usize) {
        let all = u128::MAX >> (MAX_GENERATION - self.symbols());
        let (mut free, mut count) = (ZERO_ROW, 0);
        for column in columns(all & !self.pivots) {
            free[count] = column as u8;
            count += 1;
        }
        (free, count)
    }
}

/// Draws `vector`, which must not be empty, evenly from those that are not all zeros.
fn fill_nonzero(vector: &mut [u8], random: &mut impl Rng) {
    loop {
        random.fill_bytes(vector);
        if vector.iter().any(|&entry| entry != 0) {
            return;
        }
    }
}

/// The set bits, in ascending order.
fn columns(mut bitmap: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let column = bitmap.trailing_zeros() as usize;
        bitmap &= bitmap.checked_sub(1)?;
        Some(column)
    })
}

/// Searches a padded row eight entries at a time.
fn first_nonzero(row: &[u8]) -> Option<usize> {
    let words = row.as_chunks().0.iter().map(|&bytes| u64::from_le_bytes(bytes));
    let (index, word) = words.enumerate().find(|&(_, word)| word != 0)?;
    Some(8 * index + word.trailing_zeros() as usize / 8)
}
