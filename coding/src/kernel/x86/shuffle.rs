//! Multiplication as two 16-entry look-ups, one for each half of a byte.

use std::arch::x86_64::*;

use super::loops::Register;
use crate::field::PRODUCTS;

/// For each factor: its products with every low half, and with every high half.
static HALVES: [[__m128i; 2]; 256] = {
    let mut halves = [[[0u8; 16]; 2]; 256];
    let mut entry = 0;
    while entry < 256 * 16 {
        let (factor, half) = (entry / 16, entry % 16);
        halves[factor][0][half] = PRODUCTS[factor][half];
        halves[factor][1][half] = PRODUCTS[factor][half << 4];
        entry += 1;
    }
    // SAFETY: any 16 bytes are a valid `__m128i`.
    unsafe { std::mem::transmute(halves) }
};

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
        let [low_products, high_products] = HALVES[usize::from(factor)];
        // SAFETY: the caller has AVX2.
        unsafe {
            let mask = _mm256_set1_epi8(0x0F);
            let low = _mm256_and_si256(self.0, mask);
            let high = _mm256_and_si256(_mm256_srli_epi16::<4>(self.0), mask);
            Self(_mm256_xor_si256(
                _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(low_products), low),
                _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(high_products), high),
            ))
        }
    }
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Ssse3(__m128i);

impl Register for Ssse3 {
    #[inline(always)]
    unsafe fn plus(self, other: Self) -> Self {
        // SAFETY: every x86-64 processor has SSE2.
        Self(unsafe { _mm_xor_si128(self.0, other.0) })
    }

    #[inline(always)]
    unsafe fn times(self, factor: u8) -> Self {
        let [low_products, high_products] = HALVES[usize::from(factor)];
        // SAFETY: the caller has SSSE3.
        unsafe {
            let mask = _mm_set1_epi8(0x0F);
            let low = _mm_and_si128(self.0, mask);
            let high = _mm_and_si128(_mm_srli_epi16::<4>(self.0), mask);
            Self(_mm_xor_si128(
                _mm_shuffle_epi8(low_products, low),
                _mm_shuffle_epi8(high_products, high),
            ))
        }
    }
}
