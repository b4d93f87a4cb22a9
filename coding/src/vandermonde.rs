//! Coding vectors that are independent for certain, where random ones are so only most likely.

use crate::field::PRODUCTS;

/// The powers of `row`, from the zeroth. Any `symbols` of the 256 rows are independent, as a
/// polynomial of a lower degree cannot have that many roots.
pub fn vandermonde_row(row: u8, symbols: usize) -> Vec<u8> {
    let times_row = &PRODUCTS[usize::from(row)];
    let powers = std::iter::successors(Some(1), |&power| Some(times_row[usize::from(power)]));
    powers.take(symbols).collect()
}
