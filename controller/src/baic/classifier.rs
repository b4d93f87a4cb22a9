//! Trains the model that the parameters ask for, on the terms that they ask for.
//!
//! The kernel is written out as products of features, which keeps the solver linear and quick.

use std::array;

use cairn_strategies::{BaicModel, BaicOptions, Random};

use super::features::Features;
use crate::learn::{Sample, s4vm, svm};

const COST: f64 = 1.0;
/// Places in [`Features`]. CD, CR and RR are the same for all pairs of a router, so by themselves
/// they cannot change its ranking.
const OF_ROUTER: [usize; 3] = [1, 2, 3];
const OF_PAIR: [usize; 3] = [0, 4, 5];

/// Scores normalised features: above 0 for a match.
pub(super) type Classifier = Box<dyn Fn(&Features) -> f64>;

/// `None` unless there are samples of both classes.
pub(super) fn train(
    options: &BaicOptions,
    labelled: &[(Features, bool)],
    unlabelled: &[Features],
    random: &mut Random,
) -> Option<Classifier> {
    let train = if options.interactions { train_on::<15> } else { train_on::<6> };
    train(options.model, labelled, unlabelled, random)
}

fn train_on<const TERMS: usize>(
    model: BaicModel,
    labelled: &[(Features, bool)],
    unlabelled: &[Features],
    random: &mut Random,
) -> Option<Classifier> {
    let terms = terms::<TERMS>;
    let sample = |(features, positive): &(Features, bool)| Sample {
        features: terms(features),
        positive: *positive,
    };
    let labelled: Vec<_> = labelled.iter().map(sample).collect();
    let linear = if model == BaicModel::S4vm {
        let unlabelled: Vec<_> = unlabelled.iter().map(terms).collect();
        let safe = s4vm(&labelled, &unlabelled, COST, random)?;
        let matching = safe.labels.iter().filter(|&&label| label).count();
        tracing::debug!("S4VM takes {matching} of {} unlabelled pairs to match", unlabelled.len());
        safe.model
    } else {
        svm(&labelled, COST)?
    };
    Some(Box::new(move |features| linear.score(&terms(features))))
}

/// The features, and then products of a pair's feature and a router's.
#[inline]
fn terms<const TERMS: usize>(features: &Features) -> [f64; TERMS] {
    array::from_fn(|term| match term.checked_sub(features.len()) {
        None => features[term],
        Some(product) => {
            features[OF_PAIR[product / OF_ROUTER.len()]]
                * features[OF_ROUTER[product % OF_ROUTER.len()]]
        }
    })
}
