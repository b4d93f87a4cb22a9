mod reference;

use cairn_coding::{Error, Kernel};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use reference::bytes;

/// Both sides of every register and tile size.
const WIDTHS: [usize; 22] = [
    1, 7, 15, 16, 17, 31, 32, 33, 63, 64, 65, 96, 127, 128, 129, 255, 256, 257, 511, 512, 513, 1099,
];
const MARGIN: usize = 64;

/// Runs `operation` on a window of `before` with each kernel, and compares the whole buffers, so
/// that a write beside the window shows too.
fn assert_kernels_agree(
    before: &[u8],
    offset: usize,
    operation: impl Fn(Kernel, &mut [u8]) -> Result<(), Error>,
) {
    let length = before.len() - 2 * MARGIN;
    let run = |kernel| {
        let mut buffer = before.to_vec();
        operation(kernel, &mut buffer[offset..][..length]).unwrap();
        buffer
    };
    let expected = run(Kernel::PORTABLE);
    for kernel in Kernel::available() {
        assert!(run(kernel) == expected, "{}: {length} bytes at offset {offset}", kernel.name());
    }
}

#[test]
fn every_product_equals_the_bitwise_one() {
    let elements: Vec<u8> = (0..=255).collect();
    let expected: Vec<u8> =
        (0..=255).flat_map(|a| (0..=255).map(move |b| reference::product(a, b))).collect();
    assert_eq!(expected[2 * 256 + 0x80], 0x1D);
    for kernel in Kernel::available() {
        let mut table = vec![0xAA; expected.len()];
        kernel.multiply(&elements, &elements, 256, &mut table).unwrap();
        assert!(table == expected, "{}", kernel.name());
        kernel.multiply_add(&elements, &elements, &mut table).unwrap();
        assert!(table.iter().all(|&byte| byte == 0), "{}", kernel.name());
    }
}

#[test]
fn portable_sums_equal_the_bitwise_ones() {
    let random = &mut Pcg64::seed_from_u64(1);
    for (inputs, width) in (1..).zip(WIDTHS) {
        let rows: Vec<_> = (0..inputs).map(|_| bytes(width, random)).collect();
        let (weights, mut out) = (bytes(3 * inputs, random), bytes(3 * width, random));
        Kernel::PORTABLE.multiply(&weights, &rows.concat(), width, &mut out).unwrap();
        for (weights, sum) in weights.chunks(inputs).zip(out.chunks(width)) {
            assert_eq!(sum, reference::weighted_sum(weights, &rows, width));
        }
    }
}

#[test]
fn kernels_agree_for_every_coefficient_length_and_alignment() {
    let random = &mut Pcg64::seed_from_u64(2);
    for width in WIDTHS {
        let (source, before) = (bytes(width + MARGIN, random), bytes(width + 2 * MARGIN, random));
        for factor in 0..=255 {
            let row = &source[random.random_range(..MARGIN)..][..width];
            let offset = usize::from(factor) % MARGIN;
            assert_kernels_agree(&before, offset, |k, out| k.multiply(&[factor], row, width, out));
            assert_kernels_agree(&before, offset, |k, out| k.multiply_add(&[factor], row, out));
        }
    }
}

#[test]
fn kernels_agree_for_every_shape() {
    let random = &mut Pcg64::seed_from_u64(3);
    for width in WIDTHS {
        for outputs in 0..=9 {
            let before = bytes(outputs * width + 2 * MARGIN, random);
            let offset = random.random_range(..MARGIN);
            for inputs in [0, 1, 2, 3, 5, 32] {
                let (weights, rows) =
                    (bytes(outputs * inputs, random), bytes(inputs * width, random));
                assert_kernels_agree(&before, offset, |k, out| {
                    k.multiply(&weights, &rows, width, out)
                });
            }
            let (factors, row) = (bytes(outputs, random), bytes(width, random));
            assert_kernels_agree(&before, offset, |k, out| k.multiply_add(&factors, &row, out));
        }
    }
}

#[test]
fn wrong_lengths_are_errors() {
    for kernel in Kernel::available() {
        let out = &mut [0; 64];
        assert_eq!(kernel.multiply(&[1], &[0; 64], 0, out), Err(Error::SymbolSize));
        assert_eq!(kernel.multiply(&[1], &[0; 63], 64, out), Err(Error::PayloadLength));
        assert_eq!(kernel.multiply(&[1], &[0; 128], 64, out), Err(Error::VectorLength));
        assert_eq!(kernel.multiply_add(&[1], &[], out), Err(Error::SymbolSize));
        assert_eq!(kernel.multiply_add(&[1], &[0; 65], out), Err(Error::PayloadLength));
        assert_eq!(kernel.multiply_add(&[1, 1], &[0; 64], out), Err(Error::VectorLength));
    }
}
