//! Slow arithmetic that shares nothing with the crate, and seeded inputs.

#![allow(dead_code, reason = "each test file uses a part")]

use proptest::prelude::ProptestConfig;
use proptest::test_runner::RngSeed;
use rand::{Rng, RngExt};

pub fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Long multiplication of polynomials, then long division by 0x11D.
pub fn product(a: u8, b: u8) -> u8 {
    let wide = (0..8).fold(0, |sum, bit| sum ^ (u16::from(a) * (u16::from(b) & 1 << bit)));
    (0..7).rev().fold(wide, |rest, bit| rest ^ ((rest >> (8 + bit) & 1) * (0x11D << bit))) as u8
}

pub fn weighted_sum(weights: &[u8], rows: &[Vec<u8>], width: usize) -> Vec<u8> {
    let mut sum = vec![0; width];
    for (&weight, row) in weights.iter().zip(rows) {
        sum.iter_mut().zip(row).for_each(|(sum, &byte)| *sum ^= product(weight, byte));
    }
    sum
}

/// Elimination by cross-multiplying, which needs no inverses.
pub fn rank(rows: &[Vec<u8>]) -> usize {
    let (mut rows, mut rank) = (rows.to_vec(), 0);
    while let Some(row) = rows.pop() {
        let Some(pivot) = row.iter().position(|&entry| entry != 0) else { continue };
        for other in rows.iter_mut().filter(|other| other[pivot] != 0) {
            let factor = other[pivot];
            for (entry, &taken) in other.iter_mut().zip(&row) {
                *entry = product(*entry, row[pivot]) ^ product(taken, factor);
            }
        }
        rank += 1;
    }
    rank
}

pub fn bytes(length: usize, random: &mut impl Rng) -> Vec<u8> {
    let mut bytes = vec![0; length];
    random.fill_bytes(&mut bytes);
    bytes
}

/// A dense vector or a sparse one. Only sparse ones put the pivots out of order.
pub fn vector(symbols: usize, random: &mut impl Rng) -> Vec<u8> {
    if random.random_ratio(1, 4) {
        return bytes(symbols, random);
    }
    let mut vector = vec![0; symbols];
    for _ in 0..random.random_range(1..4) {
        vector[random.random_range(..symbols)] = random.random_range(1..4);
    }
    vector
}
