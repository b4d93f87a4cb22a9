//! One table look-up for each byte. Runs anywhere, and takes rows too short for a SIMD register.

use super::Shape;
use crate::field::PRODUCTS;

pub(super) fn combine(shape: Shape, weights: &[u8], rows: &[u8], out: &mut [u8]) {
    let Shape { inputs, outputs, width, stride, out_stride } = shape;
    for output in 0..outputs {
        let sum = &mut out[output * out_stride..][..width];
        sum.fill(0);
        for (input, &weight) in weights[output * inputs..][..inputs].iter().enumerate() {
            add_multiple(weight, &rows[input * stride..][..width], sum);
        }
    }
}

pub(super) fn add_multiples(factors: &[u8], row: &[u8], rows: &mut [u8]) {
    for (&factor, sum) in factors.iter().zip(rows.chunks_exact_mut(row.len())) {
        add_multiple(factor, row, sum);
    }
}

fn add_multiple(factor: u8, row: &[u8], sum: &mut [u8]) {
    if factor != 0 {
        let products = &PRODUCTS[usize::from(factor)];
        for (sum, &byte) in sum.iter_mut().zip(row) {
            *sum ^= products[usize::from(byte)];
        }
    }
}
