//! The row operations that add one row to a matrix in reduced echelon form.

use crate::MAX_GENERATION;
use crate::kernel::Kernel;

/// Room for any coding vector. The part beyond the generation's size is zero.
pub(crate) type Row = [u8; MAX_GENERATION];
pub(crate) const ZERO_ROW: Row = [0; MAX_GENERATION];

/// The length to which rows of coefficients are padded, so that they fill whole registers.
pub(crate) fn row_width(symbols: usize) -> usize {
    symbols.next_power_of_two().max(32)
}

/// How the remainder of a new row joins the old ones. A span works it out; a decoder repeats it on
/// the matrix that says how the span's rows arise from the packets received.
pub(crate) struct Elimination {
    /// What makes the first entry of the remainder one.
    pub scale: u8,
    /// The multiple of the scaled remainder that is taken from each old row.
    pub factors: Row,
    /// Where the new row goes among the old ones.
    pub position: usize,
}

impl Elimination {
    /// Scales `remainder`, clears its pivot column in `rows`, and inserts it.
    pub fn finish(&self, remainder: &[u8], rows: &mut Vec<u8>) {
        let (kernel, width) = (Kernel::fastest(), remainder.len());
        let (mut scaled, start) = (ZERO_ROW, self.position * width);
        let scaled = &mut scaled[..width];
        kernel.sum(&[self.scale], remainder, scaled);
        // Later rows have their pivots further right, so they are zero in this column already.
        kernel.add_multiples(&self.factors[..self.position], scaled, rows);
        rows.extend_from_slice(scaled);
        if start + width < rows.len() {
            rows[start..].rotate_right(width);
        }
    }
}
