//! Detects the x86-64 extensions, and compiles the loops once for each.

mod gfni;
mod loops;
mod shuffle;

use std::arch::is_x86_feature_detected as detected;

use super::{Shape, portable};

/// Proof that the processor has an extension, and all the narrower ones that it falls back on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Simd(Extension);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Extension {
    GfniAvx512,
    GfniAvx2,
    Avx2,
    Ssse3,
}

impl Simd {
    /// Fastest first.
    pub fn detect() -> impl Iterator<Item = Self> {
        let ssse3 = detected!("ssse3");
        let avx2 = ssse3 && detected!("avx2");
        let gfni = avx2 && detected!("gfni");
        let avx512 = gfni && detected!("avx512f") && detected!("avx512bw");
        [
            (avx512, Extension::GfniAvx512),
            (gfni, Extension::GfniAvx2),
            (avx2, Extension::Avx2),
            (ssse3, Extension::Ssse3),
        ]
        .into_iter()
        .filter_map(|(present, extension)| present.then_some(Self(extension)))
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Extension::GfniAvx512 => "GFNI with AVX-512",
            Extension::GfniAvx2 => "GFNI with AVX2",
            Extension::Avx2 => "AVX2",
            Extension::Ssse3 => "SSSE3",
        }
    }

    #[inline]
    pub fn combine(self, shape: Shape, weights: &[u8], rows: &[u8], out: &mut [u8]) {
        let combine = match self.fitting(shape.width) {
            Some(Extension::GfniAvx512) => gfni_avx512::combine,
            Some(Extension::GfniAvx2) => gfni_avx2::combine,
            Some(Extension::Avx2) => avx2::combine,
            Some(Extension::Ssse3) => ssse3::combine,
            None => return portable::combine(shape, weights, rows, out),
        };
        // SAFETY: `detect` found this extension.
        unsafe { combine(shape, weights, rows, out) }
    }

    #[inline]
    pub fn add_multiples(self, factors: &[u8], row: &[u8], rows: &mut [u8]) {
        let add_multiples = match self.fitting(row.len()) {
            Some(Extension::GfniAvx512) => gfni_avx512::add_multiples,
            Some(Extension::GfniAvx2) => gfni_avx2::add_multiples,
            Some(Extension::Avx2) => avx2::add_multiples,
            Some(Extension::Ssse3) => ssse3::add_multiples,
            None => return portable::add_multiples(factors, row, rows),
        };
        // SAFETY: `detect` found this extension.
        unsafe { add_multiples(factors, row, rows) }
    }

    /// The best extension whose registers are no wider than a row.
    #[inline]
    fn fitting(self, width: usize) -> Option<Extension> {
        match (self.0, width) {
            (_, ..16) => None,
            (_, ..32) => Some(Extension::Ssse3),
            (Extension::GfniAvx512, ..64) => Some(Extension::GfniAvx2),
            (extension, _) => Some(extension),
        }
    }
}

/// `columns` is how many registers of each output a batch sums at once; more would spill.
macro_rules! compile_loops {
    ($module:ident, $features:literal, $register:ty, columns: $columns:literal) => {
        mod $module {
            use super::*;

            #[target_feature(enable = $features)]
            pub fn combine(shape: Shape, weights: &[u8], rows: &[u8], out: &mut [u8]) {
                // SAFETY: this function requires the register's extensions.
                unsafe { loops::combine::<$register, $columns>(shape, weights, rows, out) }
            }

            #[target_feature(enable = $features)]
            pub fn add_multiples(factors: &[u8], row: &[u8], rows: &mut [u8]) {
                // SAFETY: this function requires the register's extensions.
                unsafe { loops::add_multiples::<$register>(factors, row, rows) }
            }
        }
    };
}

compile_loops!(gfni_avx512, "gfni,avx512f,avx512bw", gfni::Avx512, columns: 4);
compile_loops!(gfni_avx2, "gfni,avx2", gfni::Avx2, columns: 2);
compile_loops!(avx2, "avx2", shuffle::Avx2, columns: 2);
compile_loops!(ssse3, "ssse3", shuffle::Ssse3, columns: 2);
