//! The first step of S4VM: diverse large-margin low-density separators, as the labels each gives the unlabelled
//! samples. Many random starts each descend to a local optimum, and the best of each cluster of them is kept.

use std::{array, ops::RangeInclusive};

use rand::{Rng, RngExt, seq::IndexedRandom};

use super::{
    Linear, Sample,
    hinge::{self, Term},
    svm::Classes,
};

const STARTS: usize = 100;
const CLUSTERS: usize = 10;
const MAX_ALTERNATIONS: usize = 6;
const MAX_CLUSTERING_ROUNDS: usize = 10;
/// The cost of an unlabelled sample, relative to a labelled one.
const UNLABELLED_WEIGHT: f64 = 0.1;
/// The most that all unlabelled samples may cost, relative to all labelled ones. If they could outvote the labels,
/// a separator with the classes swapped would be a local optimum, and would veto every change.
const MAX_UNLABELLED_TOTAL: f64 = 0.5;
/// How far the share of positives may stray from what is expected: the paper's β = 0.1 on labels of ±1.
const BALANCE_TOLERANCE: f64 = 0.05;
/// The most labelled samples of one class that a start trains on.
const CLASS_SUBSAMPLE: usize = 200;
/// The search needs only the order of the scores, so a blunt hinge and a loose fit will do.
const CORNER: f64 = 0.5;
const FIT_TOLERANCE: f64 = 1e-4;

/// The semi-supervised SVM objective, with its balance constraint.
pub(super) struct Problem<'a, const N: usize> {
    classes: &'a Classes<N>,
    unlabelled: &'a [[f64; N]],
    /// How many unlabelled samples may be positive.
    positives: RangeInclusive<usize>,
}

impl<'a, const N: usize> Problem<'a, N> {
    /// `baseline` is the plain SVM's prediction for each of `unlabelled`, which must not be empty.
    pub fn new(classes: &'a Classes<N>, unlabelled: &'a [[f64; N]], baseline: &[bool]) -> Self {
        // The paper expects the labelled share alone. When the labelled set was balanced by construction, that
        // would force one error on every separator, so the range stretches to the share the plain SVM predicts.
        let total = unlabelled.len() as f64;
        let labelled = classes.positive.len() as f64 / classes.count() as f64;
        let predicted = baseline.iter().filter(|&&positive| positive).count() as f64 / total;
        let count = |share: f64| (share.clamp(0.0, 1.0) * total).round() as usize;
        let positives = count((labelled - BALANCE_TOLERANCE).min(predicted))
            ..=count((labelled + BALANCE_TOLERANCE).max(predicted));
        Self { classes, unlabelled, positives }
    }

    pub fn unlabelled_terms(&self, labels: &[bool]) -> impl Iterator<Item = Term<N>> {
        let labelled_ratio = self.classes.count() as f64 / self.unlabelled.len() as f64;
        let cost = self.classes.cost * UNLABELLED_WEIGHT.min(MAX_UNLABELLED_TOTAL * labelled_ratio);
        let samples = self
            .unlabelled
            .iter()
            .zip(labels)
            .map(|(&features, &positive)| Sample { features, positive });
        samples.map(move |sample| Term { sample, cost })
    }

    /// At least one separator, the best objective first.
    pub fn separators(&self, random: &mut impl Rng) -> Vec<Vec<bool>> {
        let mut optima: Vec<_> = (0..STARTS).map(|_| self.local_optimum(random)).collect();
        optima.sort_by(|(left, _), (right, _)| left.total_cmp(right));
        // Poor optima stay in: dropping them gains more on clean clusters, but loses the truth among several gaps.
        let labellings: Vec<_> = optima.into_iter().map(|(_, labels)| labels).collect();
        let clusters = cluster(&labellings);
        let first_of_cluster = |&index: &usize| !clusters[..index].contains(&clusters[index]);
        (0..labellings.len())
            .filter(first_of_cluster)
            .map(|index| labellings[index].clone())
            .collect()
    }

    /// The objective and the labels that one random start leads to.
    fn local_optimum(&self, random: &mut impl Rng) -> (f64, Vec<bool>) {
        // A fresh subsample for each start, or its sampling error would pass for agreement among the separators.
        let mut terms = subsample(&self.classes.positive, random);
        terms.extend(subsample(&self.classes.negative, random));
        let labelled = terms.len();

        // Labels drawn one by one cancel out and lead every start to the same optimum, so draw a hyperplane.
        let mut start =
            Linear { weights: array::from_fn(|_| random.random_range(-1.0..1.0)), bias: 0.0 };
        start.bias = -start.score(&self.unlabelled[random.random_range(0..self.unlabelled.len())]);
        let mut labels = self.balanced_labels(&start);
        let mut model = Linear::ZERO;
        for _ in 0..MAX_ALTERNATIONS {
            terms.truncate(labelled);
            terms.extend(self.unlabelled_terms(&labels));
            model = hinge::descend(&terms, model, CORNER, FIT_TOLERANCE);
            let relabelled = self.balanced_labels(&model);
            if relabelled == labels {
                break;
            }
            labels = relabelled;
        }
        (
            hinge::objective(self.classes.terms().chain(self.unlabelled_terms(&labels)), &model),
            labels,
        )
    }

    /// The labels of least loss under `model` that meet the balance constraint.
    fn balanced_labels(&self, model: &Linear<N>) -> Vec<bool> {
        let mut labels = model.predict(self.unlabelled);
        let predicted = labels.iter().filter(|&&positive| positive).count();
        let allowed = predicted.clamp(*self.positives.start(), *self.positives.end());
        if allowed != predicted {
            let mut ranked: Vec<_> =
                self.unlabelled.iter().map(|features| model.score(features)).zip(0..).collect();
            let boundary = allowed.min(ranked.len() - 1);
            ranked.select_nth_unstable_by(boundary, |(left, _), (right, _)| right.total_cmp(left));
            ranked
                .iter()
                .enumerate()
                .for_each(|(rank, &(_, index))| labels[index] = rank < allowed);
        }
        labels
    }
}

/// Part of a class, bearing the cost of all of it.
fn subsample<const N: usize>(class: &[Term<N>], random: &mut impl Rng) -> Vec<Term<N>> {
    let kept = class.len().min(CLASS_SUBSAMPLE);
    let scale = class.len() as f64 / kept as f64;
    class.sample(random, kept).map(|&term| Term { cost: term.cost * scale, ..term }).collect()
}

/// The cluster of each labelling, by k-means under the Hamming distance (where a centre is a majority vote).
fn cluster(labellings: &[Vec<bool>]) -> Vec<usize> {
    // Seeding with the farthest labelling each time gives a rare but distinct optimum a cluster of its own.
    let mut centres = vec![labellings[0].clone()];
    while centres.len() < CLUSTERS {
        match labellings
            .iter()
            .map(|labels| (nearest(&centres, labels).0, labels))
            .max_by_key(|&(gap, _)| gap)
        {
            Some((1.., farthest)) => centres.push(farthest.clone()),
            _ => break,
        }
    }
    let mut clusters = Vec::new();
    for _ in 0..MAX_CLUSTERING_ROUNDS {
        let assigned: Vec<_> =
            labellings.iter().map(|labels| nearest(&centres, labels).1).collect();
        if assigned == clusters {
            break;
        }
        clusters = assigned;
        for (index, centre) in centres.iter_mut().enumerate() {
            let mut votes = vec![0; centre.len()];
            for (labels, _) in
                labellings.iter().zip(&clusters).filter(|&(_, &cluster)| cluster == index)
            {
                votes
                    .iter_mut()
                    .zip(labels)
                    .for_each(|(votes, &positive)| *votes += if positive { 1 } else { -1 });
            }
            centre
                .iter_mut()
                .zip(votes)
                .filter(|&(_, votes)| votes != 0)
                .for_each(|(label, votes)| *label = votes > 0);
        }
    }
    clusters
}

/// The distance to the nearest centre, and its index.
fn nearest(centres: &[Vec<bool>], labels: &[bool]) -> (u32, usize) {
    let distance = |centre: &Vec<bool>| {
        centre.iter().zip(labels).map(|(left, right)| u32::from(left != right)).sum()
    };
    centres.iter().map(distance).zip(0..).min().unwrap_or_default()
}
