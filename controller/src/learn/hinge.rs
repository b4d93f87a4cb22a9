//! Minimises ½‖w‖² + Σ cost · hinge loss, with the bias unpenalised, by Newton's method on a hinge whose corner is
//! rounded (after Chapelle, "Training a Support Vector Machine in the Primal", 2007).
//!
//! With few features a Newton step costs little more than a pass over the samples and, unlike a gradient or
//! coordinate step, is not slowed by outliers.

use std::array;

use super::{Linear, Sample, dot};

const MAX_NEWTON_STEPS: usize = 50;
const MAX_LINE_PROBES: usize = 60;

/// One sample's part in the objective.
#[derive(Clone, Copy)]
pub(super) struct Term<const N: usize> {
    pub sample: Sample<N>,
    pub cost: f64,
}

impl<const N: usize> Term<N> {
    fn sign(&self) -> f64 {
        if self.sample.positive { 1.0 } else { -1.0 }
    }

    fn margin(&self, model: &Linear<N>) -> f64 {
        self.sign() * model.score(&self.sample.features)
    }
}

/// The objective under the true hinge.
pub(super) fn objective<const N: usize>(
    terms: impl Iterator<Item = Term<N>>,
    model: &Linear<N>,
) -> f64 {
    let loss: f64 = terms.map(|term| term.cost * (1.0 - term.margin(model)).max(0.0)).sum();
    dot(&model.weights, &model.weights) / 2.0 + loss
}

/// Solves for the true hinge, to within a slack of 10⁻⁵ on each sample.
pub(super) fn solve<const N: usize>(terms: &[Term<N>]) -> Linear<N> {
    // A sharp corner leaves Newton's method no curvature to go by unless it starts close, so sharpen in stages.
    [1.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5]
        .into_iter()
        .fold(Linear::ZERO, |model, corner| descend(terms, model, corner, 1e-12))
}

/// Improves `model` under a loss that is quadratic for slacks between zero and `corner`, until the next step
/// promises less than `tolerance` for each unit of cost.
pub(super) fn descend<const N: usize>(
    terms: &[Term<N>],
    mut model: Linear<N>,
    corner: f64,
    tolerance: f64,
) -> Linear<N> {
    let least_gain = tolerance * terms.iter().map(|term| term.cost).sum::<f64>();
    let mut slacks: Vec<f64> = terms.iter().map(|term| 1.0 - term.margin(&model)).collect();
    let mut rates = vec![0.0; terms.len()];
    for _ in 0..MAX_NEWTON_STEPS {
        let (direction, gain) = newton_direction(terms, &slacks, &model, corner);
        if !gain.is_finite() || gain <= least_gain {
            break;
        }
        rates.iter_mut().zip(terms).for_each(|(rate, term)| *rate = term.margin(&direction));
        let (along, length) =
            (dot(&model.weights, &direction.weights), dot(&direction.weights, &direction.weights));
        let step = line_search(gain, |step| {
            let (mut slope, mut curvature) = (along + step * length, length);
            for ((term, slack), rate) in terms.iter().zip(&slacks).zip(&rates) {
                let depth = (slack - step * rate) / corner;
                let pull = depth.clamp(0.0, 1.0);
                slope -= term.cost * rate * pull;
                curvature += f64::from(pull == depth) * term.cost * rate * rate / corner;
            }
            (slope, curvature)
        });
        model.weights = array::from_fn(|i| model.weights[i] + step * direction.weights[i]);
        model.bias += step * direction.bias;
        slacks.iter_mut().zip(&rates).for_each(|(slack, rate)| *slack -= step * rate);
    }
    model
}

/// The direction, and the rate at which the objective starts to fall along it.
fn newton_direction<const N: usize>(
    terms: &[Term<N>],
    slacks: &[f64],
    model: &Linear<N>,
    corner: f64,
) -> (Linear<N>, f64) {
    let mut downhill = Linear { weights: model.weights.map(|weight| -weight), bias: 0.0 };
    let mut hessian: [[f64; N]; N] =
        array::from_fn(|row| array::from_fn(|column| f64::from(row == column)));
    let (mut coupling, mut bias_curvature) = ([0.0; N], 0.0);
    for (term, &slack) in terms.iter().zip(slacks).filter(|&(_, &slack)| slack > 0.0) {
        let features = &term.sample.features;
        let pull = term.sign() * term.cost * (slack / corner).min(1.0);
        add_scaled(&mut downhill.weights, pull, features);
        downhill.bias += pull;
        if slack < corner {
            let curvature = term.cost / corner;
            hessian
                .iter_mut()
                .zip(features)
                .for_each(|(row, value)| add_scaled(row, curvature * value, features));
            add_scaled(&mut coupling, curvature, features);
            bias_curvature += curvature;
        }
    }
    // With no sample in the corner the objective is linear in the bias, and the line search sets the scale.
    let bias_curvature = if bias_curvature > 0.0 { bias_curvature } else { 1.0 };

    // Eliminating the bias first leaves an N × N system.
    let mut target = downhill.weights;
    add_scaled(&mut target, -downhill.bias / bias_curvature, &coupling);
    hessian
        .iter_mut()
        .zip(coupling)
        .for_each(|(row, value)| add_scaled(row, -value / bias_curvature, &coupling));
    let weights = eliminate(hessian, target);
    let bias = (downhill.bias - dot(&coupling, &weights)) / bias_curvature;
    (Linear { weights, bias }, dot(&weights, &downhill.weights) + bias * downhill.bias)
}

/// Solves `matrix · x = target`, where `matrix` is the identity plus a positive semidefinite matrix.
fn eliminate<const N: usize>(mut matrix: [[f64; N]; N], mut target: [f64; N]) -> [f64; N] {
    for pivot in 0..N {
        // Only rounding can take a pivot of such a matrix below one.
        matrix[pivot][pivot] = matrix[pivot][pivot].max(1.0);
        let pivot_row = matrix[pivot];
        for row in (0..N).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / pivot_row[pivot];
            add_scaled(&mut matrix[row], -factor, &pivot_row);
            target[row] -= factor * target[pivot];
        }
    }
    array::from_fn(|i| target[i] / matrix[i][i])
}

/// A step near the minimum of a convex function that starts with slope `-gain`, given its slope and curvature.
fn line_search(gain: f64, derivatives: impl Fn(f64) -> (f64, f64)) -> f64 {
    let (mut short, mut long, mut step) = (0.0, f64::INFINITY, 1.0);
    for _ in 0..MAX_LINE_PROBES {
        let (slope, curvature) = derivatives(step);
        if slope.abs() <= 0.01 * gain {
            return step;
        }
        *(if slope < 0.0 { &mut short } else { &mut long }) = step;
        let newton = step - slope / curvature;
        step = match long.is_finite() {
            _ if short < newton && newton < long => newton,
            true => f64::midpoint(short, long),
            false => 2.0 * step,
        };
    }
    short
}

fn add_scaled<const N: usize>(sum: &mut [f64; N], factor: f64, values: &[f64; N]) {
    sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
