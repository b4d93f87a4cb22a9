//! S4VM: find several plausible low-density separators, and depart from the plain SVM only in ways that pay
//! whichever of them is the truth.
//!
//! Li and Zhou, "Towards Making Unlabeled Data Never Hurt", ICML 2011 and TPAMI 2015, in the sampling variant.
//! The guarantee is the paper's: it holds when one of the separators found is right.

use rand::Rng;

use super::{
    Linear, Sample,
    assignment::safest,
    hinge,
    separators::Problem,
    svm::{Classes, usable},
};

pub(crate) struct Safe<const N: usize> {
    /// The class of each unlabelled sample, in order.
    pub labels: Vec<bool>,
    /// Extends `labels` to unseen samples. The guarantee does not cover it.
    pub model: Linear<N>,
}

/// `None` when [`svm`](super::svm()) is. An unlabelled sample that it would ignore keeps the plain SVM's prediction.
pub(crate) fn s4vm<const N: usize>(
    labelled: &[Sample<N>],
    unlabelled: &[[f64; N]],
    cost: f64,
    random: &mut impl Rng,
) -> Option<Safe<N>> {
    let classes = Classes::new(labelled, cost)?;
    let plain = hinge::solve(&classes.terms().collect::<Vec<_>>());
    let mut labels = plain.predict(unlabelled);
    let (positions, unlabelled): (Vec<usize>, Vec<[f64; N]>) =
        unlabelled.iter().copied().enumerate().filter(|(_, features)| usable(features)).unzip();
    if unlabelled.is_empty() {
        return Some(Safe { labels, model: plain });
    }

    let baseline = plain.predict(&unlabelled);
    let problem = Problem::new(&classes, &unlabelled, &baseline);
    let assignment = safest(&baseline, &problem.separators(random));
    positions.iter().zip(&assignment).for_each(|(&position, &label)| labels[position] = label);
    let terms: Vec<_> = classes.terms().chain(problem.unlabelled_terms(&assignment)).collect();
    Some(Safe { labels, model: hinge::solve(&terms) })
}
