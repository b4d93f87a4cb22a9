//! Caches that hold parts of generations.

use std::collections::HashMap;

use cairn_strategies::{Packet as Seen, Registry, Router, Strategy, StrategyKind, Verdict};
use cairn_tlv::coded::split_segment;
use cairn_tlv::management::route_flags;
use rand::seq::SliceRandom;

use crate::coded_mesh::*;
use crate::harness::*;
use crate::mesh::*;

/// Keeps a random 19 of every 32 segments.
#[derive(Default)]
struct Part(HashMap<u64, [bool; 32]>);

impl Strategy for Part {
    fn on_data(&mut self, router: &mut Router, data: &Seen, _: &mut Vec<u8>) -> Verdict {
        let (_, segment) = split_segment(data.name).unwrap();
        let kept = self.0.entry(segment / 32).or_insert_with(|| {
            let mut kept = std::array::from_fn(|place| place < 19);
            kept.shuffle(router.random);
            kept
        });
        Verdict::store_if(kept[segment as usize % 32])
    }
}

/// 1 and 2 each keep a part of what passes from 3. Then 3 dies, and 0 asks both.
fn parts_deliver(filled_by: [usize; 2], upstream_is_coded: bool, is_coded: bool) -> bool {
    let (packets, mut registry) = (file(320, 300, 1), Registry::default());
    registry.register(StrategyKind::new("part", "", |_| Ok(Part::default())));
    let mut mesh = Mesh::with(6, |node, setup| {
        if let 1 | 2 = node {
            setup.strategy = registry.build(&"part".parse().unwrap()).unwrap();
        }
    });
    for (from, to) in [(0, 1), (0, 2), (4, 1), (5, 2), (1, 3), (2, 3)] {
        let coded = if to == 3 { upstream_is_coded } else { is_coded };
        mesh.route(from, to, |route| route.flags |= if coded { route_flags::CODED } else { 0 });
    }
    mesh.serve(3, &packets);
    assert!(mesh.download(&filled_by, &packets));
    assert_drains(&mut mesh);
    mesh.nodes[3].dead = true;
    // A coded cache also holds each generation's digests.
    let entries = [1, 2].map(|cache| mesh.nodes[cache].rig.engine.snapshot().cache().count());
    assert_eq!(entries, [if is_coded { 200 } else { 190 }; 2]);
    mesh.download(&[0], &packets)
}

#[test]
fn two_caches_with_a_random_part_each_deliver_all_only_when_coded() {
    let (as_relays, as_decoders) = ([4, 5], [1, 2]);
    assert!(parts_deliver(as_relays, true, true));
    assert!(parts_deliver(as_decoders, true, true));
    assert!(parts_deliver(as_relays, false, true), "as first coders");
    assert!(!parts_deliver(as_relays, false, false));
}

#[test]
fn a_cache_with_a_part_draws_only_the_rest() {
    let packets = file(320, 300, 1);
    for cache in 0..3 {
        let mut mesh = line_with(true, &packets, |node, setup| {
            setup.strategy = strategy(if node == cache { "prob" } else { "none" })
        });
        assert!(mesh.download(&[0], &packets));
        assert_drains(&mut mesh);
        let held = mesh.nodes[cache].rig.engine.snapshot().cache().count() as u64 - 10;
        assert!(mesh.download(&[0], &packets));
        assert_eq!(mesh.nodes[2].produced as u64, 640 - held, "cache {cache}");
        assert_eq!(
            mesh.nodes[cache].rig.engine.snapshot().cache_counters().hits,
            held,
            "cache {cache}"
        );
    }
}

#[test]
fn coded_entries_keep_to_the_limit_of_the_cache() {
    let packets = file(320, 1000, 1);
    for size in ["50", "50kB"] {
        let mut mesh = line(&packets, |_, setup| {
            (setup.strategy, setup.capacity) = (strategy("prob:p=0.8"), size.parse().unwrap())
        });
        for _ in 0..2 {
            assert!(mesh.download(&[0], &packets));
            assert_drains(&mut mesh);
        }
        for cache in mesh.nodes.iter().map(|node| node.rig.engine.snapshot().cache()) {
            let used = if size == "50" { cache.count() as u64 * 1000 } else { cache.bytes() };
            assert!((45_000..=50_000).contains(&used), "{used}");
        }
    }
}

#[test]
fn decoded_segments_are_no_fresher_than_cached_ones() {
    let (old, new) = (file(32, 300, 1), file(32, 300, 2));
    for cache in 0..3 {
        for spec in ["lce", "prob"] {
            let mut mesh = line(&old, |node, setup| {
                setup.strategy = strategy(if node == cache { spec } else { "none" })
            });
            mesh.must_be_fresh = true;
            assert!(mesh.download(&[0], &old));
            mesh.run(11_000);
            // Reading stale segments must not make them fresh again.
            mesh.must_be_fresh = false;
            assert!(mesh.download(&[cache], &old));
            mesh.serve(2, &new);
            mesh.run(if spec == "lce" { 0 } else { 11_000 });
            mesh.must_be_fresh = true;
            assert!(mesh.download(&[0], &new), "{spec} at {cache}");
        }
    }
}

#[test]
fn an_unchecked_part_expires() {
    let packets = file(32, 300, 1);
    let mut mesh = unrepaired(Mesh::with(4, |node, setup| {
        setup.strategy = strategy(if node == 1 { "lce" } else { "none" })
    }));
    mesh.coded(&[(1, 3)]);
    // Under quotas, no segment goes plain.
    for source in [1, 2] {
        mesh.route(0, source, |route| (route.flags, route.quota) = (route_flags::CODED, Some(16)));
    }
    [2, 3].into_iter().for_each(|source| mesh.serve(source, &packets));
    for (pause, drawn) in [(0, 16), (200_000, 16), (200_000, 32)] {
        mesh.run(pause);
        assert!(mesh.download(&[0], &packets));
        assert_eq!(mesh.counters(1).received, drawn);
    }
}

#[test]
fn a_whole_generation_is_checked_when_next_used_however_late() {
    let packets = file(32, 300, 1);
    let mut mesh = line(&packets, |node, setup| {
        setup.strategy = strategy(if node == 1 { "lce" } else { "none" })
    });
    assert!(mesh.download(&[0], &packets));
    mesh.run(1_000_000);
    mesh.nodes[2].dead = true;
    assert!(mesh.download(&[0], &packets));
    assert_eq!((mesh.counters(1).decoded, mesh.counters(0).decoded), (32, 64));
}
