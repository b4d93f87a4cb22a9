//! The loops that all register types share. They are always inlined, so that they are compiled
//! with their caller's extensions.
//!
//! A row that is no multiple of the register size ends with a register that overlaps the one
//! before it, so nothing needs a mask or a byte-wise tail.

use crate::kernel::Shape;

/// Field elements side by side. An implementor is plain bytes, and valid for any bit pattern.
pub(super) trait Register: Copy {
    const SIZE: usize = size_of::<Self>();

    /// # Safety
    /// The processor must have the register's extensions.
    unsafe fn plus(self, other: Self) -> Self;

    /// # Safety
    /// The processor must have the register's extensions.
    unsafe fn times(self, factor: u8) -> Self;
}

/// How many outputs share each load of an input.
const BATCH: usize = 4;
/// How many registers a lone output sums at once.
const LONE_COLUMNS: usize = 8;

/// # Safety
/// The processor must have the extensions of `R`.
#[inline(always)]
pub(super) unsafe fn combine<R: Register, const COLUMNS: usize>(
    shape: Shape,
    weights: &[u8],
    rows: &[u8],
    out: &mut [u8],
) {
    let Shape { inputs, outputs, width, stride, out_stride } = shape;
    assert!(width >= R::SIZE);
    assert!(weights.len() >= outputs.saturating_mul(inputs));
    let extent = |count: usize, stride: usize| {
        count.checked_sub(1).map_or(0, |last| last.saturating_mul(stride).saturating_add(width))
    };
    assert!(rows.len() >= extent(inputs, stride) && out.len() >= extent(outputs, out_stride));

    let (weights, rows, out) = (weights.as_ptr(), rows.as_ptr(), out.as_mut_ptr());
    let mut done = 0;
    while done < outputs {
        // SAFETY: the assertions cover every input and output, and a batch has enough outputs left.
        unsafe {
            let job = Job {
                shape,
                weights: weights.add(done * inputs),
                rows,
                out: out.add(done * out_stride),
            };
            if outputs - done >= BATCH {
                job.sum_rows::<R, BATCH, COLUMNS>();
                done += BATCH;
            } else {
                job.sum_rows::<R, 1, LONE_COLUMNS>();
                done += 1;
            }
        }
    }
}

/// A product from some output onwards.
#[derive(Clone, Copy)]
struct Job {
    shape: Shape,
    weights: *const u8,
    rows: *const u8,
    out: *mut u8,
}

impl Job {
    /// # Safety
    /// The processor must have the extensions of `R`, a row must fill a register, and the pointers
    /// must cover all inputs and `OUTPUTS` outputs.
    #[inline(always)]
    unsafe fn sum_rows<R: Register, const OUTPUTS: usize, const COLUMNS: usize>(self) {
        let width = self.shape.width;
        let mut offset = 0;
        // SAFETY: each tile ends within the row; the rest is the caller's promise.
        unsafe {
            while width - offset >= COLUMNS * R::SIZE {
                self.sum_tile::<R, OUTPUTS, COLUMNS>(offset);
                offset += COLUMNS * R::SIZE;
            }
            while offset < width {
                self.sum_tile::<R, OUTPUTS, 1>(offset.min(width - R::SIZE));
                offset += R::SIZE;
            }
        }
    }

    /// Keeps the sums in registers through all inputs, so that each output is written only once.
    ///
    /// # Safety
    /// As for `sum_rows`, and `COLUMNS` registers from `offset` must end within a row.
    #[inline(always)]
    unsafe fn sum_tile<R: Register, const OUTPUTS: usize, const COLUMNS: usize>(
        self,
        offset: usize,
    ) {
        let Shape { inputs, out_stride, .. } = self.shape;
        // SAFETY: zeros are a valid register, inputs stay below `inputs`, and the caller promises
        // that the tile lies within each output.
        unsafe {
            let mut sums: [[R; COLUMNS]; OUTPUTS] = std::mem::zeroed();
            // Inputs go in pairs, because AVX-512 adds three registers in one instruction.
            for pair in 0..inputs / 2 {
                self.add_input(2 * pair, offset, &mut sums);
                self.add_input(2 * pair + 1, offset, &mut sums);
            }
            if inputs % 2 == 1 {
                self.add_input(inputs - 1, offset, &mut sums);
            }
            for (output, sum) in sums.iter().enumerate() {
                self.out
                    .add(output * out_stride + offset)
                    .cast::<[R; COLUMNS]>()
                    .write_unaligned(*sum);
            }
        }
    }

    /// # Safety
    /// As for `sum_tile`, and `input` must be one of the inputs.
    #[inline(always)]
    unsafe fn add_input<R: Register, const OUTPUTS: usize, const COLUMNS: usize>(
        self,
        input: usize,
        offset: usize,
        sums: &mut [[R; COLUMNS]; OUTPUTS],
    ) {
        let Shape { inputs, stride, .. } = self.shape;
        // SAFETY: the caller promises that the tile lies within this input, and that each of the
        // outputs has a weight for it.
        unsafe {
            let row = self.rows.add(input * stride + offset).cast::<R>();
            for (output, sums) in sums.iter_mut().enumerate() {
                let weight = *self.weights.add(output * inputs + input);
                for (column, sum) in sums.iter_mut().enumerate() {
                    *sum = sum.plus(row.add(column).read_unaligned().times(weight));
                }
            }
        }
    }
}

/// # Safety
/// The processor must have the extensions of `R`.
#[inline(always)]
pub(super) unsafe fn add_multiples<R: Register>(factors: &[u8], row: &[u8], rows: &mut [u8]) {
    let width = row.len();
    assert!(width >= R::SIZE && rows.len() >= factors.len().saturating_mul(width));

    let last = width - R::SIZE;
    for (index, &factor) in factors.iter().enumerate() {
        // SAFETY: the assertion covers this row, and no offset exceeds `last`.
        unsafe {
            let (row, sum) = (row.as_ptr(), rows.as_mut_ptr().add(index * width));
            // The last register is read before the one that it overlaps is changed.
            let end = load::<R>(sum, last).plus(load::<R>(row, last).times(factor));
            let mut offset = 0;
            while offset < last {
                let next = load::<R>(sum, offset).plus(load::<R>(row, offset).times(factor));
                sum.add(offset).cast::<R>().write_unaligned(next);
                offset += R::SIZE;
            }
            sum.add(last).cast::<R>().write_unaligned(end);
        }
    }
}

/// # Safety
/// A register from `offset` must end within the row.
#[inline(always)]
unsafe fn load<R: Register>(row: *const u8, offset: usize) -> R {
    // SAFETY: the bytes are in bounds, and any bytes are a valid register.
    unsafe { row.add(offset).cast::<R>().read_unaligned() }
}
