//! The generation protocol: sources, relays and bad packets.

use std::time::Duration;

use cairn_forwarder::engine::*;
use cairn_strategies::Random;
use cairn_tlv::coded::GenerationName;
use cairn_tlv::management::route_flags;
use cairn_tlv::*;
use rand::{RngExt, SeedableRng};

use crate::coded_mesh::*;
use crate::harness::*;
use crate::mesh::*;

#[test]
fn segments_cross_a_relay_once_each_whatever_the_generation_size() {
    for (size, segments) in [(1, 3), (2, 5), (32, 1), (32, 64), (32, 70), (128, 200)] {
        let packets = file(segments, 1000, 1);
        let mut mesh = line(&packets, |node, setup| {
            // The relay and the first coder follow the size that is asked for.
            setup.generation =
                GenerationSize::try_from(if node == 0 { size } else { 128 }).unwrap();
        });
        assert!(mesh.download(&[0], &packets), "{size} {segments}");
        // The first few go plain, and the first coder reads those again to make the digests.
        let plain = (size as u64 / 8).max(1).min(size as u64 - 1).min(segments);
        let coded = segments - plain;
        let read = if coded > 0 { segments } else { 0 };
        let CodingCounters { received, innovative, decoded, fallbacks, .. } = mesh.counters(0);
        assert_eq!([received, innovative, decoded, fallbacks], [coded, coded, read, 0], "{size}");
        let relay = mesh.counters(1);
        assert!(relay.received <= segments && relay.innovative == relay.received, "{size}");
        assert_eq!((relay.decoded, relay.fallbacks), (0, 0), "{size}");
        assert_eq!(mesh.nodes[2].produced as u64, plain + read, "{size}");
        assert_drains(&mut mesh);
    }
}

#[test]
fn the_largest_segment_that_fits_is_coded_and_all_else_passes_plain() {
    let largest = GenerationName { content: name("/file"), size: 32, first: 0 }.largest_symbol();
    for (size, decoded) in [(largest, 32), (largest + 1, 0), (MAX_PACKET, 0)] {
        let mut packets: Vec<_> =
            (0..32).map(|n| data_of_size(&format!("/file/seg={n}"), 500)).collect();
        packets[9] = data_of_size("/file/seg=9", size);
        packets.push(data("/file/unsegmented"));
        let mut mesh = line(&packets, |_, _| {});
        assert!(mesh.download(&[0], &packets));
        assert_eq!(mesh.counters(0).decoded, decoded);
        assert!(mesh.now < cairn_strategies::Time::ZERO.after_millis(100));
    }
}

#[test]
fn a_content_that_does_not_say_where_it_ends_still_arrives() {
    let packets: Vec<_> = (0..40).map(|n| data(&format!("/file/seg={n}"))).collect();
    let mut mesh = line(&packets, |_, _| {});
    assert!(mesh.download(&[0], &packets));
    assert_eq!(mesh.counters(0).decoded, 32);
    assert_drains(&mut mesh);
}

#[test]
fn a_neighbour_that_does_not_code_gets_plain_interests() {
    let mut rig = Rig::new();
    let (consumer, nfd) = (rig.application(), rig.udp());
    let mut route = Route::new(nfd, 0);
    route.flags |= route_flags::CODED;
    rig.route("/", route);
    let ask = |rig: &mut Rig, segment: u32| {
        let frames = rig.send(consumer, &interest(&format!("/file/seg={segment}"), segment));
        let packets = frames.iter().map(|frame| Frame::decode(&frame.1).unwrap().payload.to_vec());
        packets.collect::<Vec<_>>()
    };
    for segment in 0..5 {
        let mut sent = ask(&mut rig, segment);
        assert_eq!(sent.pop(), Some(interest(&format!("/file/seg={segment}"), segment)));
        let answer = data(&format!("/file/seg={segment}"));
        assert_eq!(rig.send(nfd, &answer), [(consumer, answer)]);
        assert_eq!(sent.len(), usize::from(segment == 4));
        for probe in sent {
            assert_eq!(rig.send(nfd, &nack(&probe, NackReason::NoRoute)), []);
        }
    }
    for segment in [5, 40] {
        assert_eq!(ask(&mut rig, segment), [interest(&format!("/file/seg={segment}"), segment)]);
    }
}

#[test]
fn sources_give_in_step_with_their_speed_or_by_quota() {
    let packets = file(1600, 300, 1);
    let mut mesh = three_sources(&packets);
    for (source, micros) in [(1, 500), (2, 1000), (3, 2000)] {
        mesh.wire(source, 0).spacing = Duration::from_micros(micros);
    }
    assert!(mesh.download(&[0], &packets));
    let sent = [1, 2, 3].map(|source| mesh.counters(source).sent as f64 / 1600.0);
    let fair = [4.0 / 7.0, 2.0 / 7.0, 1.0 / 7.0];
    assert!(sent.iter().zip(fair).all(|(sent, fair)| (sent - fair).abs() < 0.1), "{sent:?}");
    assert!(waste(mesh.counters(0)) < 0.01);

    for (source, quota) in [(1, None), (2, Some(8)), (3, Some(24))] {
        mesh.route(0, source, |route| (route.flags, route.quota) = (route_flags::CODED, quota));
    }
    assert_drains(&mut mesh);
    let before = [1, 2, 3].map(|source| mesh.counters(source).sent);
    assert!(mesh.download(&[0], &packets[..320]));
    assert_eq!(
        [1, 2, 3].map(|source| mesh.counters(source).sent - before[source - 1]),
        [0, 80, 240]
    );
    // What a quota cannot bring comes from the other sources.
    mesh.nodes[3].dead = true;
    assert!(mesh.download(&[0], &packets[320..640]));
    assert_eq!(mesh.counters(0).fallbacks, 0);
}

#[test]
fn paths_that_meet_again_upstream_do_not_bring_the_same() {
    let (packets, mut mesh) = (file(640, 300, 1), unrepaired(Mesh::of(5)));
    mesh.coded(&[(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)]);
    mesh.serve(4, &packets);
    assert!(mesh.download(&[0], &packets));
    assert!(waste(mesh.counters(0)) < 0.01, "{:?}", mesh.counters(0));
    assert_eq!(mesh.counters(4).sent, 640 - FEW);
}

#[test]
fn a_relay_draws_the_largest_need_and_not_the_sum() {
    let (packets, mut mesh) = (file(64, 300, 1), unrepaired(Mesh::of(4)));
    mesh.coded(&[(0, 2), (1, 2), (2, 3)]);
    mesh.serve(3, &packets);
    assert!(mesh.download(&[0, 1], &packets));
    assert_eq!((mesh.counters(3).sent, mesh.counters(2).sent), (64 - FEW, 2 * (64 - FEW)));
}

#[test]
fn three_sources_outlast_loss_a_death_and_corruption() {
    let packets = file(640, 300, 1);
    let mut mesh = three_sources(&packets);
    for (seed, (from, to)) in (1..=3).flat_map(|source| [(0, source), (source, 0)]).enumerate() {
        let mut random = Random::seed_from_u64(seed as u64);
        mesh.wire(from, to).filter = Box::new(move |_| !random.random_bool(0.1));
    }
    assert!(mesh.download(&[0], &packets));
    assert!(waste(mesh.counters(0)) < 0.05 && mesh.counters(0).decoded == 640);
    assert_drains(&mut mesh);

    let (mut mesh, mut left) = (three_sources(&packets), 100);
    mesh.wire(1, 0).filter = Box::new(move |_| {
        left -= 1;
        left > 0
    });
    assert!(mesh.download(&[0], &packets));
    assert_eq!((mesh.counters(0).decoded, mesh.counters(0).fallbacks), (640, 0));
    assert_drains(&mut mesh);

    let mut mesh = three_sources(&packets);
    mesh.wire(1, 0).filter = tamper(|content| content[100] ^= 1);
    assert!(mesh.download(&[0], &packets));
    assert!(mesh.counters(0).mismatches > 10);
    assert_drains(&mut mesh);
}

#[test]
fn corruption_above_a_relay_reaches_no_consumer_and_stays_in_no_cache() {
    let packets = file(64, 300, 1);
    let mut mesh = line(&packets, |node, setup| {
        setup.strategy = strategy(if node == 1 { "lce" } else { "none" })
    });
    mesh.wire(2, 1).filter = tamper(|content| content[100] ^= 1);
    assert!(mesh.download(&[0], &packets));
    assert_drains(&mut mesh);
    let mismatches = mesh.counters(0).mismatches;
    mesh.nodes[2].dead = true;
    assert!(mesh.download(&[0], &packets));
    assert_eq!((mismatches, mesh.counters(0).mismatches), (2, 2));
}

#[test]
fn malformed_coded_packets_are_dropped_and_counted() {
    let packets = file(32, 300, 1);
    type Fault = fn(&mut Vec<u8>);
    let faults: [(Fault, _); 5] = [
        (|content| content.push(0), DropReason::BadCoding),
        (|content| content.truncate(40), DropReason::BadCoding),
        (|content| content.clear(), DropReason::BadCoding),
        (|content| content[16..48].fill(0), DropReason::BadCoding),
        (|content| content[0] ^= 1, DropReason::WrongGeneration),
    ];
    for (fault, reason) in faults {
        let mut mesh = three_sources(&packets);
        mesh.wire(1, 0).filter = tamper(fault);
        assert!(mesh.download(&[0], &packets));
        assert_eq!(mesh.nodes[0].rig.dropped(reason), mesh.counters(1).sent);
        assert!(mesh.counters(1).sent > 0 && mesh.counters(0).mismatches == 0);
    }
}

#[test]
fn frames_damaged_at_random_never_give_a_consumer_wrong_bytes() {
    let packets = file(40, 300, 1);
    for seed in 0..60 {
        let mut mesh = line(&packets, |_, setup| setup.strategy = strategy("prob"));
        for (from, to) in [(0, 1), (1, 0), (1, 2), (2, 1)] {
            let mut random = Random::seed_from_u64(seed * 9 + from as u64 * 3 + to as u64);
            mesh.wire(from, to).filter = Box::new(move |frame| {
                let is_coding = frame.windows(6).any(|word| word == b"coding");
                if is_coding && random.random_bool(0.03) {
                    let place = random.random_range(..frame.len().min(180));
                    frame[place] = random.random();
                }
                true
            });
        }
        assert!(mesh.download(&[0], &packets), "seed {seed}");
        assert_drains(&mut mesh);
    }
}

#[test]
fn producers_that_sign_differently_are_never_mixed() {
    let (ours, theirs) = (file(32, 300, 1), file(32, 300, 2));
    let mut mesh = three_sources(&ours);
    mesh.serve(3, &theirs);
    assert!(mesh.download(&[0], &ours));
    assert_eq!((mesh.counters(3).sent, mesh.counters(0).mismatches), (0, 0));
    assert_eq!(mesh.nodes[0].rig.dropped(DropReason::WrongGeneration), 1);
}

#[test]
fn routes_in_a_ring_with_no_producer_come_to_rest() {
    let mut mesh = Mesh::of(3);
    mesh.coded(&[(0, 1), (1, 2), (2, 0), (1, 0)]);
    mesh.ask(0, &name("/file/seg=0"));
    mesh.run(15_000);
    assert_drains(&mut mesh);
    assert!(mesh.nodes.iter().all(|node| node.rig.engine.snapshot().traffic().1.interests < 50));
}

#[test]
fn past_the_limit_on_state_segments_pass_plain() {
    let packets = file(320, 1000, 1);
    for node in 0..3 {
        let mut mesh = line(&packets, |index, setup| {
            if index == node {
                setup.limits.coding_bytes = 400_000;
            }
        });
        assert!(mesh.download(&[0], &packets));
        assert!((32..320).contains(&mesh.counters(node.min(1)).innovative), "{node}");
        assert!(mesh.nodes[node].rig.engine.snapshot().load().coding_bytes <= 400_000);
    }
}
