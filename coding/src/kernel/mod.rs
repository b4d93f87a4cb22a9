//! The two bulk operations that coding needs, and the choice of instructions for them.

mod portable;
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod x86;

use std::sync::LazyLock;

use crate::Error;

/// The dimensions of a matrix product: each output is a weighted sum of all the inputs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    pub inputs: usize,
    pub outputs: usize,
    /// The bytes in each row.
    pub width: usize,
    /// The distance between the starts of two inputs.
    pub stride: usize,
    /// The distance between the starts of two outputs.
    pub out_stride: usize,
}

impl Shape {
    /// Rows that follow each other with no gap.
    pub fn packed(inputs: usize, outputs: usize, width: usize) -> Self {
        Self { inputs, outputs, width, stride: width, out_stride: width }
    }
}

/// A set of instructions that this processor can run. All kernels give the same bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Kernel(Instructions);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    X86(x86::Simd),
}

impl Kernel {
    pub const PORTABLE: Self = Self(Instructions::Portable);

    /// The kernels that this processor can run, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let simd = x86::Simd::detect().map(Instructions::X86);
        #[cfg(not(target_arch = "x86_64"))]
        let simd = std::iter::empty();
        simd.map(Self).chain([Self::PORTABLE])
    }

    /// The kernel that the rest of the crate uses.
    #[inline]
    pub fn fastest() -> Self {
        static FASTEST: LazyLock<Kernel> =
            LazyLock::new(|| Kernel::available().next().unwrap_or(Kernel::PORTABLE));
        *FASTEST
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Instructions::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Instructions::X86(simd) => simd.name(),
        }
    }

    /// Sets `out` to the matrix product of `weights` and `rows`. Both `rows` and `out` consist of
    /// rows of `width` bytes.
    pub fn multiply(
        self,
        weights: &[u8],
        rows: &[u8],
        width: usize,
        out: &mut [u8],
    ) -> Result<(), Error> {
        let (inputs, outputs) = (count_rows(rows, width)?, count_rows(out, width)?);
        if inputs.checked_mul(outputs) != Some(weights.len()) {
            return Err(Error::VectorLength);
        }
        self.combine(Shape::packed(inputs, outputs, width), weights, rows, out);
        Ok(())
    }

    /// Adds `row` to each of `rows`, times that row's entry in `factors`.
    pub fn multiply_add(self, factors: &[u8], row: &[u8], rows: &mut [u8]) -> Result<(), Error> {
        if count_rows(rows, row.len())? != factors.len() {
            return Err(Error::VectorLength);
        }
        self.add_multiples(factors, row, rows);
        Ok(())
    }

    /// As [`Self::multiply`], for slices known to be long enough.
    #[inline]
    pub(crate) fn combine(self, shape: Shape, weights: &[u8], rows: &[u8], out: &mut [u8]) {
        match self.0 {
            Instructions::Portable => portable::combine(shape, weights, rows, out),
            #[cfg(target_arch = "x86_64")]
            Instructions::X86(simd) => simd.combine(shape, weights, rows, out),
        }
    }

    /// As [`Self::multiply_add`], for slices known to be long enough.
    #[inline]
    pub(crate) fn add_multiples(self, factors: &[u8], row: &[u8], rows: &mut [u8]) {
        match self.0 {
            Instructions::Portable => portable::add_multiples(factors, row, rows),
            #[cfg(target_arch = "x86_64")]
            Instructions::X86(simd) => simd.add_multiples(factors, row, rows),
        }
    }

    /// Sets `out` to the weighted sum of `rows`, which are each as long as `out`.
    #[inline]
    pub(crate) fn sum(self, weights: &[u8], rows: &[u8], out: &mut [u8]) {
        self.combine(Shape::packed(weights.len(), 1, out.len()), weights, rows, out);
    }
}

fn count_rows(rows: &[u8], width: usize) -> Result<usize, Error> {
    let count = rows.len().checked_div(width).ok_or(Error::SymbolSize)?;
    if count * width == rows.len() { Ok(count) } else { Err(Error::PayloadLength) }
}
