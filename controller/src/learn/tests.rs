use std::{array, f64::consts::TAU, ops::Range};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg as Random;

use super::s4vm::Safe;
use super::{
    Linear, Sample,
    assignment::{RISK_AVERSION, safest},
    hinge, s4vm,
    separators::Problem,
    svm,
    svm::Classes,
};

fn seeded(seed: u64) -> Random {
    Random::seed_from_u64(seed)
}

fn normal(random: &mut Random) -> f64 {
    (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt() * (TAU * random.random::<f64>()).cos()
}

fn sign(positive: bool) -> f64 {
    if positive { 1.0 } else { -1.0 }
}

fn samples<const N: usize>(positive: &[[f64; N]], negative: &[[f64; N]]) -> Vec<Sample<N>> {
    let positive = positive.iter().map(|&features| Sample { features, positive: true });
    positive.chain(negative.iter().map(|&features| Sample { features, positive: false })).collect()
}

fn assert_close<const N: usize>(model: Linear<N>, weights: [f64; N], bias: f64) {
    let mut pairs = model.weights.into_iter().zip(weights).chain([(model.bias, bias)]);
    assert!(
        pairs.all(|(found, expected)| (found - expected).abs() < 1e-3),
        "{model:?}, not {weights:?} and {bias}"
    );
}

#[test]
fn svm_finds_the_maximum_margin() {
    // The hulls are closest between (3, 3) and (1, 2), midway along the edge from (0, 4) to (2, 0). So w is a
    // multiple of (2, 1), and scores of 1 and −1 at those points fix the multiple and the bias.
    let labelled = samples(
        &[[3.0, 3.0], [5.0, 2.0], [90.0, 70.0]],
        &[[0.0, 4.0], [2.0, 0.0], [0.0, 0.0], [-1.0, 1.0]],
    );
    assert_close(svm(&labelled, 100.0).unwrap(), [0.8, 0.4], -2.6);
}

#[test]
fn svm_weighs_the_classes_equally() {
    // Each class bears a cost of 0.2, so the objective is ½w² + 0.4 (1 − w) for any bias that keeps both inside the
    // margin. Unweighted, w would be 0.04 and every sample negative.
    let model = svm(&samples(&[[1.0]], &[[-1.0]; 19]), 0.02).unwrap();
    assert!((model.weights[0] - 0.4).abs() < 1e-3 && model.bias.abs() <= 0.6, "{model:?}");
}

/// Overlapping classes with noisy labels. The last two features have outliers of up to 100.
fn heavy_tailed(count: usize, random: &mut Random) -> Vec<Sample<6>> {
    let truth = Linear { weights: [1.0, -0.5, 0.25, 0.0, 1.0, -1.0], bias: 0.0 };
    let sample = |_| {
        let mut features = array::from_fn(|_| normal(random));
        features[4..].iter_mut().for_each(|value| {
            *value = (0.1 * *value / random.random::<f64>()).clamp(-100.0, 100.0)
        });
        let positive = (truth.score(&features) + normal(random) > 0.0) != random.random_bool(0.05);
        Sample { features, positive }
    };
    (0..count).map(sample).collect()
}

fn features<const N: usize>(samples: &[Sample<N>]) -> Vec<[f64; N]> {
    samples.iter().map(|sample| sample.features).collect()
}

#[test]
fn svm_converges_despite_heavy_tails() {
    for (seed, count) in (0..6).zip([30, 3000].into_iter().cycle()) {
        let random = &mut seeded(seed);
        let labelled = heavy_tailed(count, random);
        let classes = Classes::new(&labelled, 10.0).unwrap();
        let model = svm(&labelled, 10.0).unwrap();
        let least = hinge::objective(classes.terms(), &model);
        for _ in 0..200 {
            let weights = model.weights.map(|weight| weight + 1e-3 * normal(random));
            let nearby = Linear { weights, bias: model.bias + 1e-3 * normal(random) };
            assert!(
                hinge::objective(classes.terms(), &nearby) > least * (1.0 - 1e-6),
                "seed {seed}"
            );
        }
    }
}

#[test]
fn s4vm_repeats_for_a_seed_and_is_stable_between_seeds() {
    let labelled = heavy_tailed(3000, &mut seeded(0));
    let unlabelled = features(&heavy_tailed(1000, &mut seeded(1)));
    let [first, again, other]: [Safe<6>; 3] =
        [2, 2, 3].map(|seed| s4vm(&labelled, &unlabelled, 5.0, &mut seeded(seed)).unwrap());
    assert_eq!((first.labels, first.model.weights), (again.labels, again.model.weights));
    assert!(
        first
            .model
            .weights
            .iter()
            .zip(other.model.weights)
            .all(|(left, right)| (left - right).abs() < 0.02)
    );
}

fn worst_case(labels: &[bool], baseline: &[bool], separators: &[Vec<bool>]) -> f64 {
    let payoff = |truth: &Vec<bool>| {
        let gain =
            (0..truth.len()).filter(|&i| labels[i] == truth[i] && baseline[i] != truth[i]).count();
        let loss =
            (0..truth.len()).filter(|&i| labels[i] != truth[i] && baseline[i] == truth[i]).count();
        gain as f64 - RISK_AVERSION * loss as f64
    };
    separators.iter().map(payoff).fold(f64::INFINITY, f64::min)
}

#[test]
fn assignment_is_within_its_bound_of_brute_force() {
    const SAMPLES: usize = 10;
    let mut exact = 0;
    for seed in 0..300 {
        let random = &mut seeded(seed);
        let baseline: [bool; SAMPLES] = array::from_fn(|_| random.random());
        let (count, dissent) = (random.random_range(1..=6), random.random_range(0.4..0.95));
        let separators: Vec<_> = (0..count)
            .map(|_| baseline.map(|label| label != random.random_bool(dissent)).to_vec())
            .collect();
        let best = (0..1 << SAMPLES)
            .map(|bits| {
                worst_case(
                    &array::from_fn::<_, SAMPLES, _>(|i| bits >> i & 1 == 1),
                    &baseline,
                    &separators,
                )
            })
            .fold(0.0, f64::max);
        let found = worst_case(&safest(&baseline, &separators), &baseline, &separators);
        assert!(
            found >= 0.0 && best - found < f64::from(count),
            "seed {seed}: {found} against {best}"
        );
        exact += usize::from(found == best);
    }
    assert!(exact >= 270, "only {exact} of 300 were optimal");
}

#[test]
fn assignment_hedges_where_no_single_change_pays() {
    // Each sample is disputed by four separators of five. One change risks λ, but five gain 4 − λ under all.
    let separators: Vec<Vec<_>> =
        (0..5).map(|separator| (0..50).map(|i| i % 5 != separator).collect()).collect();
    assert_eq!(safest(&[false; 50], &separators), [true; 50]);
}

/// Mean percentages of the unlabelled samples classified correctly.
#[derive(Debug)]
struct Accuracy {
    svm: f64,
    best_separator: f64,
    s4vm: f64,
    s4vm_model: f64,
}

type Source<const N: usize> = fn(bool, &mut Random) -> [f64; N];

/// The labelled samples are balanced, and one in `rarity` of the unlabelled is positive.
fn accuracy<const N: usize>(
    source: Source<N>,
    labels: usize,
    rarity: usize,
    seeds: Range<u64>,
) -> Accuracy {
    const COST: f64 = 5.0;
    const UNLABELLED: usize = 80;
    let mut correct = [0; 4];
    for seed in seeds.clone() {
        let random = &mut seeded(seed);
        let classes =
            (0..labels).map(|i| i % 2 == 0).chain((0..UNLABELLED).map(|i| i % rarity == 0));
        let all: Vec<_> = classes
            .map(|positive| Sample { features: source(positive, random), positive })
            .collect();
        let (labelled, hidden) = all.split_at(labels);
        let unlabelled = features(hidden);
        let plain = svm(labelled, COST).unwrap().predict(&unlabelled);
        let classes = Classes::new(labelled, COST).unwrap();
        let best = Problem::new(&classes, &unlabelled, &plain)
            .separators(&mut random.clone())
            .swap_remove(0);
        let safe = s4vm(labelled, &unlabelled, COST, random).unwrap();
        for (correct, labels) in
            correct.iter_mut().zip([plain, best, safe.labels, safe.model.predict(&unlabelled)])
        {
            *correct += hidden
                .iter()
                .zip(labels)
                .filter(|(sample, label)| sample.positive == *label)
                .count();
        }
    }
    let total = (seeds.count() * UNLABELLED) as f64;
    let [svm, best_separator, s4vm, s4vm_model] =
        correct.map(|correct| 100.0 * correct as f64 / total);
    Accuracy { svm, best_separator, s4vm, s4vm_model }
}

/// One long cluster to a class, so that a few labels tilt the plain SVM across both.
fn two_clusters(positive: bool, random: &mut Random) -> [f64; 2] {
    [0.9 * sign(positive) + 0.3 * normal(random), 1.5 * normal(random)]
}

/// A gap along every axis. Only the first, which is the least clear, parts the classes.
fn many_gaps(positive: bool, random: &mut Random) -> [f64; 6] {
    array::from_fn(|axis| match axis {
        0 => 0.9 * sign(positive) + 0.45 * normal(random),
        _ => sign(random.random()) + 0.1 * normal(random),
    })
}

/// The classes meet where the samples are densest, and the only gap runs through both.
fn crosswise_gap(positive: bool, random: &mut Random) -> [f64; 2] {
    [
        0.5 * sign(positive) * normal(random).abs(),
        1.5 * sign(random.random()) + 0.2 * normal(random),
    ]
}

#[test]
fn s4vm_beats_svm_where_clusters_follow_the_classes() {
    let found = accuracy(two_clusters, 4, 2, 0..80);
    assert!(found.s4vm > found.svm + 0.25 && found.s4vm_model > found.svm + 0.5, "{found:?}");
}

#[test]
fn s4vm_holds_where_the_best_separator_is_misled() {
    for found in [accuracy(many_gaps, 4, 2, 0..50), accuracy(crosswise_gap, 4, 2, 0..80)] {
        assert!(found.best_separator < found.svm - 2.0, "the data does not mislead: {found:?}");
        assert!(found.s4vm > found.svm - 1.0, "{found:?}");
        // Retraining draws the model towards the gaps again, so it is less safe than the labels.
        assert!(found.s4vm_model > found.svm - 2.0, "{found:?}");
    }
}

#[test]
fn s4vm_holds_where_positives_are_rarer_than_among_the_labels() {
    let found = accuracy(two_clusters, 10, 8, 0..20);
    assert!(found.s4vm > found.svm - 1.0 && found.s4vm_model > found.svm - 1.0, "{found:?}");
}

#[test]
fn a_missing_class_or_a_meaningless_cost_gives_no_model() {
    let both = samples(&[[1.0]], &[[-1.0]]);
    let spoiled = samples(&[[1.0]], &[[f64::NAN]]);
    for (labelled, cost) in
        [(&both[..0], 1.0), (&both[..1], 1.0), (&spoiled, 1.0), (&both, 0.0), (&both, f64::NAN)]
    {
        assert!(svm(labelled, cost).is_none());
        assert!(s4vm(labelled, &[[0.5]], cost, &mut seeded(0)).is_none());
    }
}

#[test]
fn unusable_samples_are_passed_over() {
    let labelled = samples(&[[1.0], [f64::NEG_INFINITY]], &[[-1.0], [f64::MAX]]);
    let safe = s4vm(&labelled, &[[f64::NAN], [2.0], [f64::INFINITY], [-2.0]], 10.0, &mut seeded(0))
        .unwrap();
    assert_eq!(safe.labels, [false, true, true, false]);
    assert_close(safe.model, [1.0], 0.0);
}

#[test]
fn degenerate_input_gives_a_finite_model() {
    const VALUES: [f64; 9] = [0.0, 1.0, -1.0, 1e-300, 1e9, -1e9, f64::MAX, f64::INFINITY, f64::NAN];
    for seed in 0..100 {
        let random = &mut seeded(seed);
        let values = &VALUES[..random.random_range(1..=VALUES.len())];
        let cost = [1e-300, 1.0, f64::INFINITY][random.random_range(0..3)];
        let mut points = || -> Vec<[f64; 2]> {
            let count = random.random_range(0..5);
            (0..count)
                .map(|_| array::from_fn(|_| values[random.random_range(0..values.len())]))
                .collect()
        };
        let labelled = [samples(&points(), &points()), samples(&[[0.0; 2]], &[[0.0; 2]])].concat();
        let unlabelled = points();
        let Safe { labels, model } = s4vm(&labelled, &unlabelled, cost, random).unwrap();
        assert_eq!(labels.len(), unlabelled.len());
        assert!(model.score(&[1.0; 2]).is_finite(), "seed {seed}: {model:?}");
    }
}
