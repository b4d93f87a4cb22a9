//! Where hops are cheaper than storage, countless plans tie and branching hardly moves the bound.
//! But transfers often cost whole multiples of one amount, the *grain*, and that does move it.

use super::corridor::Corridors;
use super::frame::Frame;

/// In grains: more than rounding errors can add up to.
const SLACK: f64 = 1e-4;

/// The largest amount of which every price is a multiple, if a simple one exists.
fn common(prices: impl Iterator<Item = f64> + Clone) -> Option<f64> {
    let least = prices.clone().filter(|&price| price > 0.0).reduce(f64::min)?;
    (1..=20).map(|parts| least / f64::from(parts)).find(|grain| {
        let mut multiples = prices.clone().map(|price| price / grain);
        multiples.all(|multiple| multiple < 1e6 && (multiple - multiple.round()).abs() < 1e-9)
    })
}

/// The grain of the transfers, if they have one.
pub(super) fn of_transfers(frame: &Frame, corridors: &Corridors) -> Option<f64> {
    let priced = corridors.actions.iter().zip(&corridors.prices);
    let transfers = priced.filter(|(action, _)| !frame.steps[action.step].is_storage());
    common(transfers.map(|(_, &price)| price))
}

/// If every action in use costs whole grains, so does every plan, and the ceiling can come down.
pub(super) fn lower_ceiling(corridors: &Corridors, ceiling: f64) -> f64 {
    let in_use = corridors.in_use();
    let prices = corridors.prices.iter().zip(&in_use).filter(|(_, in_use)| **in_use);
    common(prices.map(|(&price, _)| price)).map_or(ceiling, |grain| {
        ceiling.min(((ceiling / grain + SLACK).floor() + 10.0 * SLACK) * grain)
    })
}

/// If no whole number of grains lies from `bound` to `ceiling`, a plan in that range has actions
/// whose fractions of a grain add up to at least the bound's. Gives those that can contribute, each
/// with its share of that sum.
pub(super) fn quota(
    corridors: &Corridors,
    grain: f64,
    bound: f64,
    ceiling: f64,
) -> Option<Vec<(usize, f64)>> {
    let whole = (ceiling / grain + SLACK).floor();
    let needed = bound / grain - whole - SLACK;
    if needed <= 0.0 || whole > 1e9 {
        return None;
    }
    let in_use = corridors.in_use();
    let shares = corridors.prices.iter().enumerate().filter_map(|(action, price)| {
        let fraction = (price / grain).fract();
        let counts = in_use[action] && (1e-9..1.0 - 1e-9).contains(&fraction);
        counts.then(|| (action, (fraction / needed).min(1.0)))
    });
    Some(shares.collect())
}
