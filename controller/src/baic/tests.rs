//! A network worked out on paper: the origin `o`, below it `a`, and below that `b` and `c`. Each of
//! the three has room for two packets. `/x` and `/y` are one packet each, and `/z` is two.

use cairn_strategies::Capacity;
use cairn_tlv::NameBuf;
use cairn_tlv::control::{Demand, Shape, put_demand, read_names};

use super::*;

/// The content, its Interests, their hits, and the links that they had crossed.
type Row = (&'static str, u32, u32, u32);

fn router(
    name: &str,
    depth: u8,
    neighbours: usize,
    (entries, evictions): (u64, u64),
    rows: &[Row],
) -> RouterEpoch {
    let names: Vec<NameBuf> = rows.iter().map(|row| row.0.parse().unwrap()).collect();
    let demand = rows.iter().map(|&(content, interests, hits, hops)| {
        let shape = Shape { depth, packets: if content == "/z" { 2 } else { 1 }, packet_size: 128 };
        Demand { interests, hits, hops, held: hits > 0, shape, ..Demand::default() }
    });
    let mut part = Vec::new();
    put_demand(&mut part, names.iter().map(NameBuf::as_name).zip(demand));
    RouterEpoch {
        name: name.to_owned(),
        follows: true,
        neighbours: vec![String::new(); neighbours],
        capacity: Capacity::Packets(if depth == 0 { 0 } else { 2 }),
        entries,
        evictions,
        parts: vec![part.into()],
        ..RouterEpoch::default()
    }
}

fn epoch() -> Epoch {
    let routers = vec![
        router("o", 0, 1, (0, 0), &[("/x", 1, 0, 2), ("/y", 4, 0, 8), ("/z", 2, 0, 2)]),
        router("a", 1, 3, (2, 3), &[("/x", 5, 4, 4), ("/y", 4, 0, 4), ("/z", 2, 0, 0)]),
        router("b", 2, 1, (1, 0), &[("/x", 6, 5, 0), ("/y", 4, 0, 0)]),
        router("c", 2, 1, (0, 0), &[("/x", 3, 0, 0)]),
    ];
    Epoch { routers, ..Epoch::default() }
}

fn baic(spec: &str) -> Baic {
    let arguments =
        cairn_strategies::Registry::default().arguments(&spec.parse().unwrap()).unwrap();
    Baic::new(BaicOptions::read(&arguments).unwrap(), 1)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() < 1e-6;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{found:?} {expected:?}"
    );
}

fn features(baic: &Baic, router: &str) -> Vec<Features> {
    let pairs = baic.history.pairs_of(router).iter();
    pairs.map(|pair| baic.nodes[router].features(pair, baic.history.content(pair))).collect()
}

/// Each router's new labels, or `-` if it keeps its orders.
fn close(baic: &mut Baic, epoch: &Epoch) -> String {
    let listed = |orders: Option<Orders>| {
        let Some(labels) = orders.and_then(|orders| orders.labels) else { return "-".to_owned() };
        let mut names = String::new();
        read_names(&labels, |name| names += &name.to_string()).unwrap();
        names
    };
    baic.close_epoch(epoch).into_iter().map(listed).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_features_are_those_worked_out_on_paper() {
    let mut baic = baic("baic");
    baic.close_epoch(&epoch());
    // Of 4 routers, all see /x, three /y and two /z. At `a`, the two Interests for /z are one request.
    let of_a = [
        [1.0 / 1.8, 3.0, 1.0, 1.5, 0.5, 0.0],
        [0.5, 3.0, 1.0, 1.5, 0.4, 0.4 * (4.0f64 / 3.0).ln()],
        [1.0, 3.0, 1.0, 1.5, 0.1, 0.1 * 2f64.ln()],
    ];
    assert_close(features(&baic, "a").as_flattened(), of_a.as_flattened());
    assert_close(&features(&baic, "b")[1], &[1.0, 1.0, 0.5, 0.0, 0.4, 0.4 * (4.0f64 / 3.0).ln()]);

    // Counts age: at `b`, /x is now 0.9 × 6 and /y is 0.9 × 4 + 1.
    let mut next = epoch();
    next.routers[2] = router("b", 2, 1, (2, 1), &[("/y", 1, 0, 0)]);
    baic.close_epoch(&next);
    assert_close(&features(&baic, "b")[0], &[1.0, 1.0, 1.0, 0.5, 0.54, 0.0]);
}

#[test]
fn the_viscosity_is_that_worked_out_on_paper() {
    let mut history = History::default();
    history.absorb(&epoch());
    let of = |router: &str, by_hits: bool| {
        viscosities(history.pairs_of(router), &history, &Rarity::among(4), by_hits)
    };
    // `a` and `b` hold /x, and nobody the others.
    assert_close(&of("a", false), &[0.5 * 2f64.ln(), 0.4 * 4f64.ln(), 0.1 * 4f64.ln()]);
    assert_close(&of("c", false), &[(4.0f64 / 3.0).ln()]);
    assert_close(&of("a", true), &[2f64.ln(), 0.0, 0.0]);
}

#[test]
fn a_pair_matches_if_its_viscosity_is_among_those_that_fill_the_cache() {
    // By default only /z at `a` is left out. Above 0.5 are /y at `a` and at `b`.
    for (spec, positives) in [("", 5), ("threshold=0.5", 2), ("viscosity=hits", 2)] {
        let mut baic = baic(&format!("baic:{spec}"));
        baic.close_epoch(&epoch());
        baic.history.absorb(&epoch());
        let samples = baic.labelled(&epoch());
        assert_eq!(samples.len(), 2 * usize::min(positives, 6 - positives), "{spec}");
        assert_eq!(samples.iter().filter(|sample| sample.1).count() * 2, samples.len());
    }
}

#[test]
fn normalised_features_are_deviations_and_clip_at_three() {
    let features = |first: f64, fourth: f64| [first, 0.1, 0.0, fourth, 0.0, 0.0];
    let mut normaliser = Normaliser::default();
    [1.0, 3.0].iter().for_each(|&value| normaliser.add(&features(value, value * 10.0)));
    assert_close(&normaliser.map(false)(features(7.0, 10.0))[..4], &[5.0, 0.0, 0.0, -1.0]);
    assert_close(&normaliser.map(true)(features(7.0, 10.0))[..4], &[3.0, 0.0, 0.0, -1.0]);
}

#[test]
fn network_popularity_sums_the_routers_shares() {
    let mut baic = baic("baic:top=0.5");
    baic.close_epoch(&epoch());
    // At `o`, `a`, `b` and `c`. Half of three contents is rounded up to two.
    let sums = [1.0 / 6.0 + 0.5 + 0.6 + 1.0, 4.0 / 6.0 + 0.4 + 0.4, 1.0 / 6.0 + 0.1];
    let pairs = baic.history.pairs_of("a");
    assert_close(
        &pairs.iter().map(|pair| 4.0 * baic.network.share(pair)).collect::<Vec<_>>(),
        &sums,
    );
    assert!(pairs.iter().map(|pair| baic.network.is_top(pair)).eq([true, true, false]));
}

#[test]
fn a_label_needs_a_popular_content_and_evidence() {
    let labels = |spec: &str| close(&mut baic(&format!("baic:{spec}")), &epoch());
    assert_eq!(labels("evidence=0"), "- /x/y /x/y /x");
    assert_eq!(labels("evidence=0,top=0.2"), "- /x /x /x");
    assert_eq!(labels("evidence=4.5"), "- /x /x -");
    // `a` has had 5 of its 10 requests for /x, but by the network's share it should expect 5.67.
    assert_eq!(labels("evidence=5.5"), "- /x /x -");
    assert_eq!(labels("evidence=5.9"), "- - /x -");
}

#[test]
fn orders_stand_until_a_new_label_pays_for_new_ones() {
    let mut baic = baic("baic:model=counts");
    assert_eq!(close(&mut baic, &epoch()), "- /x/y /x/y /x");
    assert_eq!(close(&mut baic, &epoch()), "- - - -");
    let mut next = epoch();
    next.routers[2] = router("b", 2, 1, (2, 0), &[("/w", 20, 19, 0)]);
    assert_eq!(close(&mut baic, &next), "- - - -", "/w is the most requested, but it hits anyway");
    next.routers[2] = router("b", 2, 1, (2, 0), &[("/w", 20, 0, 0)]);
    assert_eq!(close(&mut baic, &next), "- - /w/x -");
}

#[test]
fn only_interactions_let_two_routers_rank_the_same_pairs_differently() {
    // A high LP matches at a router of high degree, and a low LP at one of low degree.
    let features = |degree: f64, local: f64| [0.0, degree, 0.0, 0.0, local, 0.0];
    let corners = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)];
    let samples = corners.map(|(degree, local)| (features(degree, local), degree == local));
    for (kernel, differs) in [("linear", false), ("interactions", true)] {
        let mut baic = baic(&format!("baic:model=svm,kernel={kernel}"));
        let score = classifier::train(&baic.options, &samples, &[], &mut baic.random).unwrap();
        let lead = |degree| score(&features(degree, 1.0)) - score(&features(degree, -1.0));
        assert_eq!(lead(1.0) > 1.0 && lead(-1.0) < -1.0, differs, "{kernel}");
    }
}
