//! The soft-margin linear support vector machine (Cortes and Vapnik, "Support-Vector Networks", 1995).

use super::{
    Linear, Sample,
    hinge::{self, Term},
};

/// Keeps the solver's products finite. No standardised feature or useful cost comes near it.
const LARGEST: f64 = 1e9;

/// Trains with the hinge loss at the usual C of `cost`, weighting the two classes to count equally.
///
/// Ignores samples with a feature that is NaN or beyond ±10⁹. `None` if that leaves a class missing, or if `cost`
/// is not positive.
pub(crate) fn svm<const N: usize>(labelled: &[Sample<N>], cost: f64) -> Option<Linear<N>> {
    Some(hinge::solve(&Classes::new(labelled, cost)?.terms().collect::<Vec<_>>()))
}

pub(super) fn usable<const N: usize>(features: &[f64; N]) -> bool {
    features.iter().all(|value| value.abs() <= LARGEST)
}

/// The usable labelled samples. Neither class is empty, and each bears half of the total cost.
pub(super) struct Classes<const N: usize> {
    pub positive: Vec<Term<N>>,
    pub negative: Vec<Term<N>>,
    /// The mean cost of a sample.
    pub cost: f64,
}

impl<const N: usize> Classes<N> {
    pub fn new(labelled: &[Sample<N>], cost: f64) -> Option<Self> {
        let (positive, negative): (Vec<&Sample<N>>, Vec<_>) = labelled
            .iter()
            .filter(|sample| usable(&sample.features))
            .partition(|sample| sample.positive);
        if positive.is_empty() || negative.is_empty() || cost.is_nan() || cost <= 0.0 {
            return None;
        }
        let cost = cost.clamp(1.0 / LARGEST, LARGEST);
        let class_cost = cost * (positive.len() + negative.len()) as f64 / 2.0;
        let weigh = |class: &[&Sample<N>]| {
            class
                .iter()
                .map(|&&sample| Term { sample, cost: class_cost / class.len() as f64 })
                .collect()
        };
        Some(Self { positive: weigh(&positive), negative: weigh(&negative), cost })
    }

    pub fn count(&self) -> usize {
        self.positive.len() + self.negative.len()
    }

    pub fn terms(&self) -> impl Iterator<Item = Term<N>> {
        self.positive.iter().chain(&self.negative).copied()
    }
}
