//! A network worked out on paper: the origin `o`, below it `a`, and below that `b` and `c`. Each of
//! the three has room for two packets. `/x` and `/y` are one packet each, and `/z` is two.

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
    for (spec, positives) in [("baic", 5), ("baic:threshold=0.5", 2), ("baic:viscosity=hits", 2)] {
        let mut baic = baic(spec);
        baic.close_epoch(&epoch());
        baic.history.absorb(&epoch());
        let samples = baic.labelled(&epoch());
        assert_eq!(samples.len(), 2 * usize::min(positives, 6 - positives), "{spec}");
        assert_eq!(samples.iter().filter(|sample| sample.positive).count() * 2, samples.len());
    }
}

#[test]
fn normalised_features_are_deviations_and_clip_at_three() {
    let mut normaliser = Normaliser::default();
    [1.0, 3.0].iter().for_each(|&value| normaliser.add(&[value, 0.1, 0.0, value * 10.0, 0.0, 0.0]));
    let features = [7.0, 0.1, 0.0, 10.0, 0.0, 0.0];
    assert_close(&normaliser.map(false)(features), &[5.0, 0.0, 0.0, -1.0, 0.0, 0.0]);
    assert_close(&normaliser.map(true)(features), &[3.0, 0.0, 0.0, -1.0, 0.0, 0.0]);
}

#[test]
fn counts_label_the_most_requested_contents_that_fit() {
    let listed = |orders: Option<Orders>| {
        let mut names = Vec::new();
        read_names(&orders?.labels?, |name| names.push(name.to_string())).unwrap();
        Some(names.concat())
    };
    let labels: Vec<_> =
        baic("baic:model=counts").close_epoch(&epoch()).into_iter().map(listed).collect();
    assert_eq!(labels, [None, Some("/x/y".into()), Some("/x/y".into()), Some("/x".into())]);
    assert!(
        baic("baic").close_epoch(&epoch()).iter().all(Option::is_none),
        "there is no model yet"
    );
}
