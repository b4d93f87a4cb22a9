//! Multiplication as an 8 by 8 bit matrix. GFNI's own multiply is tied to the polynomial 0x11B.

use std::arch::x86_64::*;

use super::loops::Register;
use crate::field::PRODUCTS;

/// For each factor: byte 7 - i marks the input bits whose parity is bit i of the product.
static MATRICES: [i64; 256] = {
    let mut matrices = [0; 256];
    let mut factor = 0;
    while factor < 256 {
        let mut cell = 0;
        while cell < 64 {
            let (input, output) = (cell % 8, 7 - cell / 8);
            matrices[factor] |= ((PRODUCTS[factor][1 << input] >> output & 1) as i64) << cell;
            cell += 1;
        }
        factor += 1;
    }
    matrices
};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Avx512(__m512i);

impl Register for Avx512 {
    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        // SAFETY: the caller has AVX-512.
        Self(unsafe { _mm512_xor_si512(self.0, other.0) })
    }

    #[inline(always)]
    unsafe fn times(self, factor: u8) -> Self {
        let matrix = MATRICES[usize::from(factor)];
        // SAFETY: the caller has GFNI and AVX-512.
        Self(unsafe { _mm512_gf2p8affine_epi64_epi8::<0>(self.0, _mm512_set1_epi64(matrix)) })
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Avx2(__m256i);

impl Register for Avx2 {
    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        // SAFETY: the caller has AVX2.
        Self(unsafe { _mm256_xor_si256(self.0, other.0) })
    }

    #[inline(always)]
    unsafe fn times(self, factor: u8) -> Self {
        let matrix = MATRICES[usize::from(factor)];
        // SAFETY: the caller has GFNI and AVX2.
        Self(unsafe { _mm256_gf2p8affine_epi64_epi8::<0>(self.0, _mm256_set1_epi64x(matrix)) })
    }
}
