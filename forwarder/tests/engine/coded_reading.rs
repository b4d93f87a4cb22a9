//! When consumers' Interests are served by generations, and how those fare on bad links.

use std::cell::Cell;
use std::rc::Rc;

use cairn_strategies::{Random, Time};
use cairn_tlv::coded::{GenerationName, Wanted};
use cairn_tlv::*;
use rand::{RngExt, SeedableRng};

use crate::coded_mesh::*;
use crate::mesh::*;

/// Whether the frame asks for a coded packet, or holds one.
fn is_mix(frame: &[u8]) -> bool {
    let name = Frame::peek_name(frame).and_then(|name| GenerationName::decode(name).ok());
    matches!(name, Some((_, Wanted::Coded(_))))
}

fn produced(mesh: &Mesh) -> usize {
    mesh.nodes.iter().map(|node| node.produced).sum()
}

#[test]
fn scattered_segments_take_one_round_trip_and_pull_nothing_else() {
    let packets = file(320, 300, 1);
    let unrepaired_line = line(&packets, |_, _| {});
    let several = [false, true].map(|repair| three_sources_with(repair, &packets));
    for mut mesh in several.into_iter().chain([unrepaired_line]) {
        let scattered = [0, 7, 20, 30, 32, 95, 96, 300];
        scattered.iter().for_each(|&segment| mesh.ask(0, &name_of(&packets[segment])));
        mesh.run(5);
        assert_eq!(mesh.nodes[0].delivered.len(), scattered.len());
        assert_drains(&mut mesh);
        assert_eq!(produced(&mesh), scattered.len());
    }
}

#[test]
fn a_consumer_that_reads_one_by_one_never_waits_for_the_first_digests() {
    let packets = file(32, 300, 1);
    let mut mesh = three_sources_with(false, &packets);
    for packet in &packets {
        mesh.ask(0, &name_of(packet));
        mesh.run(3);
        assert_eq!(mesh.nodes[0].delivered.get(&name_of(packet)), Some(packet));
    }
    assert_eq!(mesh.counters(0).innovative, 28);
}

#[test]
fn a_source_symbol_is_delivered_at_once_unless_it_fails_its_digest() {
    let packets = file(32, 300, 1);
    let (mut mesh, mut count) = (line(&packets, |_, _| {}), 0);
    let mut damage = tamper(|content| content[100] ^= 1);
    mesh.wire(1, 0).filter = Box::new(move |frame| {
        count += usize::from(is_mix(frame));
        count < 10 || (count == 10 && damage(frame))
    });
    packets.iter().for_each(|packet| mesh.ask(0, &name_of(packet)));
    mesh.run(20);
    let delivered = &mesh.nodes[0].delivered;
    assert_eq!(delivered.len(), 4 + 9);
    assert!(packets[..13].iter().all(|packet| delivered[&name_of(packet)] == *packet));
}

#[test]
fn one_retransmission_or_half_a_lifetime_gets_past_a_stalled_coder() {
    let packets = file(32, 300, 1);
    for (tries, millis) in [(2, 10), (1, 2010)] {
        let mut mesh = line(&packets, |_, _| {});
        mesh.wire(2, 1).filter = Box::new(|frame| !frame.windows(6).any(|word| word == b"coding"));
        for _ in 0..tries {
            let missing = packets.iter().map(|packet| name_of(packet));
            for name in missing.collect::<Vec<_>>() {
                if !mesh.nodes[0].delivered.contains_key(&name) {
                    mesh.ask(0, &name);
                }
            }
            mesh.run(millis);
        }
        assert_eq!(mesh.nodes[0].delivered.len(), 32, "{tries} tries");
        assert_drains(&mut mesh);
    }
}

#[test]
fn a_lost_last_packet_is_asked_for_again_within_a_few_round_trips() {
    let packets = file(32, 300, 1);
    let (mut mesh, count) = (line(&packets, |_, _| {}), Rc::new(Cell::new(0)));
    let seen = count.clone();
    mesh.wire(1, 0).filter = Box::new(move |frame| {
        seen.set(seen.get() + usize::from(is_mix(frame)));
        seen.get() != 28
    });
    assert!(mesh.download(&[0], &packets));
    assert!(count.get() == 29 && mesh.now < Time::ZERO.after_millis(50), "{:?}", mesh.now);
}

#[test]
fn repaired_links_that_reorder_cause_no_needless_request() {
    let packets = file(640, 300, 1);
    let mut mesh = Mesh::of(5);
    mesh.coded(&[(0, 1), (0, 2), (1, 3), (2, 4)]);
    [3, 4].into_iter().for_each(|source| mesh.serve(source, &packets));
    mesh.disorder = Some(Random::seed_from_u64(1));
    let requests = Rc::new(Cell::new(0));
    for relay in [1, 2] {
        let (requests, mut seen) = (requests.clone(), std::collections::HashSet::new());
        mesh.wire(0, relay).filter = Box::new(move |frame| {
            requests.set(requests.get() + usize::from(is_mix(frame) && seen.insert(frame.clone())));
            true
        });
    }
    assert!(mesh.download(&[0], &packets));
    assert!((636..650).contains(&requests.get()), "{}", requests.get());
    assert_eq!(mesh.counters(0).fallbacks, 0);
}

#[test]
fn heavy_loss_with_no_link_repair_seldom_makes_a_router_fall_back() {
    let packets = file(320, 300, 1);
    let mut mesh = line(&packets, |_, _| {});
    for (seed, (from, to)) in [(0, 1), (1, 0), (1, 2), (2, 1)].into_iter().enumerate() {
        let mut random = Random::seed_from_u64(seed as u64);
        mesh.wire(from, to).filter = Box::new(move |_| !random.random_bool(0.2));
    }
    assert!(mesh.download(&[0], &packets));
    assert!(mesh.counters(0).fallbacks + mesh.counters(1).fallbacks <= 1);
    assert!(waste(mesh.counters(0)) < 0.1, "{:?}", mesh.counters(0));
}
