//! SHA-256 of two messages at once. The processor's SHA instructions wait for each other's results
//! for longer than they work, so two messages take little more time than one.

use sha2::block_api::compress256;
use sha2::{Digest, Sha256};

type State = [u32; 8];
type Block = [u8; 64];

const PRIMES: [u128; 64] = {
    let (mut primes, mut found, mut candidate) = ([0; 64], 0, 2);
    while found < primes.len() {
        let mut divisor = 2;
        while candidate % divisor != 0 {
            divisor += 1;
        }
        if divisor == candidate {
            primes[found] = candidate;
            found += 1;
        }
        candidate += 1;
    }
    primes
};

/// FIPS 180-4 defines its constants as the first 32 bits of the fractions of the primes' roots.
const fn root_fractions<const N: usize>(degree: u32) -> [u32; N] {
    let (mut fractions, mut index) = ([0; N], 0);
    while index < N {
        let (mut root, mut bit) = (0u128, 1 << 35);
        while bit > 0 {
            if (root | bit).pow(degree) <= PRIMES[index] << (32 * degree) {
                root |= bit;
            }
            bit >>= 1;
        }
        fractions[index] = root as u32;
        index += 1;
    }
    fractions
}

/// The digests of all the messages, in order.
pub(crate) fn digests(messages: &[&[u8]]) -> Vec<[u8; 32]> {
    let (pairs, odd) = messages.as_chunks();
    let odd = odd.iter().map(|message| Sha256::digest(message).into());
    pairs.iter().flat_map(|&pair| digest_pair(pair)).chain(odd).collect()
}

fn digest_pair(messages: [&[u8]; 2]) -> [[u8; 32]; 2] {
    let mut states = [const { root_fractions(2) }; 2];
    let done = compress_together(&mut states, messages.map(|message| message.as_chunks().0));
    [0, 1].map(|lane| finish(states[lane], messages[lane], done))
}

/// Hashes what follows the first `done` blocks, and the padding.
fn finish(mut state: State, message: &[u8], done: usize) -> [u8; 32] {
    let (blocks, tail) = message.as_chunks();
    compress256(&mut state, &blocks[done..]);
    let mut padded = [0; 128];
    let padded = &mut padded[..(tail.len() + 9).next_multiple_of(64)];
    padded[..tail.len()].copy_from_slice(tail);
    padded[tail.len()] = 0x80;
    let length_at = padded.len() - 8;
    padded[length_at..].copy_from_slice(&(message.len() as u64 * 8).to_be_bytes());
    compress256(&mut state, padded.as_chunks().0);
    std::array::from_fn(|index| state[index / 4].to_be_bytes()[index % 4])
}

/// Returns how many blocks of each message it has taken.
#[allow(unsafe_code, unused_variables)]
fn compress_together(states: &mut [State; 2], blocks: [&[Block]; 2]) -> usize {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("sha") && is_x86_feature_detected!("sse4.1") {
        // SAFETY: the processor has the features that the function is compiled for.
        return unsafe { x86::compress(states, blocks) };
    }
    0
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Block, State, root_fractions};

    static ROUND_CONSTANTS: [u32; 64] = root_fractions(3);

    #[target_feature(enable = "sha,sse4.1")]
    pub fn compress(states: &mut [State; 2], blocks: [&[Block]; 2]) -> usize {
        // The instructions keep the state as these two halves.
        let mut halves =
            states.map(|[a, b, c, d, e, f, g, h]| [vector([f, e, b, a]), vector([h, g, d, c])]);
        for (first, second) in blocks[0].iter().zip(blocks[1]) {
            let (before, mut schedules) = (halves, [schedule(first), schedule(second)]);
            // Written out, so that every index is a constant and the schedules stay in registers.
            macro_rules! steps {
                ($($step:literal)*) => {$(
                    four_rounds::<$step>(&mut halves[0], &mut schedules[0]);
                    four_rounds::<$step>(&mut halves[1], &mut schedules[1]);
                )*};
            }
            steps!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
            for (half, earlier) in halves.as_flattened_mut().iter_mut().zip(before.as_flattened()) {
                *half = _mm_add_epi32(*half, *earlier);
            }
        }
        *states = halves.map(|[high, low]| {
            let ([f, e, b, a], [h, g, d, c]) = (words(high), words(low));
            [a, b, c, d, e, f, g, h]
        });
        blocks[0].len().min(blocks[1].len())
    }

    #[inline]
    #[target_feature(enable = "sha,sse4.1")]
    fn four_rounds<const STEP: usize>(
        [abef, cdgh]: &mut [__m128i; 2],
        schedule: &mut [__m128i; 4],
    ) {
        if STEP >= 4 {
            let [oldest, older, newer, newest] = [0, 1, 2, 3].map(|age| schedule[(STEP + age) % 4]);
            let partial = _mm_add_epi32(
                _mm_sha256msg1_epu32(oldest, older),
                _mm_alignr_epi8::<4>(newest, newer),
            );
            schedule[STEP % 4] = _mm_sha256msg2_epu32(partial, newest);
        }
        let input = _mm_add_epi32(schedule[STEP % 4], vector(ROUND_CONSTANTS.as_chunks().0[STEP]));
        *cdgh = _mm_sha256rnds2_epu32(*cdgh, *abef, input);
        *abef = _mm_sha256rnds2_epu32(*abef, *cdgh, _mm_unpackhi_epi64(input, input));
    }

    #[inline]
    #[target_feature(enable = "sha,sse4.1")]
    fn schedule(block: &Block) -> [__m128i; 4] {
        let swap_bytes = vector([0x0001_0203, 0x0405_0607, 0x0809_0A0B, 0x0C0D_0E0F]);
        let half = |at: usize| i64::from_le_bytes(block.as_chunks().0[at]);
        [0, 2, 4, 6].map(|at| _mm_shuffle_epi8(_mm_set_epi64x(half(at + 1), half(at)), swap_bytes))
    }

    #[inline]
    #[target_feature(enable = "sha,sse4.1")]
    fn vector([a, b, c, d]: [u32; 4]) -> __m128i {
        _mm_setr_epi32(a as i32, b as i32, c as i32, d as i32)
    }

    #[inline]
    #[target_feature(enable = "sha,sse4.1")]
    fn words(vector: __m128i) -> [u32; 4] {
        let [low, high] = [_mm_extract_epi64::<0>(vector), _mm_extract_epi64::<1>(vector)];
        [low as u32, (low >> 32) as u32, high as u32, (high >> 32) as u32]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pairs_of_any_lengths_get_their_own_digests() {
        let bytes: Vec<_> = (0..9000u32).map(|index| ((index * index) >> 3) as u8).collect();
        for length in (0..200).chain([8000, 8800]) {
            let messages = [
                &bytes[..length],
                &bytes[7..137],
                &bytes[1..=length],
                &bytes[2..length + 2],
                &bytes[..1],
            ];
            assert_eq!(
                digests(&messages),
                messages.map(|message| <[u8; 32]>::from(Sha256::digest(message)))
            );
        }
    }
}
