//! Coded routes with one source, whose links are repaired.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use cairn_forwarder::engine::*;
use cairn_strategies::{Random, Time};
use cairn_tlv::management::face_flags;
use cairn_tlv::repair::{self, Message, Numbering};
use cairn_tlv::*;
use rand::{Rng, RngExt, SeedableRng};

use crate::harness::*;
use crate::mesh::*;

/// 0 asks 1, which asks 2, which has the producer.
fn line(packets: &[Vec<u8>]) -> Mesh {
    let mut mesh = Mesh::of(3);
    mesh.coded(&[(0, 1), (1, 2)]);
    mesh.serve(2, packets);
    mesh
}

fn lose(mesh: &mut Mesh, loss: f64, seed: u64) {
    for ((from, to), stream) in [(0, 1), (1, 0), (1, 2), (2, 1)].into_iter().zip(0..) {
        let mut random = Random::seed_from_u64(4 * seed + stream);
        let wire = mesh.wire(from, to);
        wire.filter = Box::new(move |_| !random.random_bool(loss));
        wire.spacing = Duration::ZERO;
    }
}

fn change_face(
    mesh: &mut Mesh,
    (from, to): (usize, usize),
    change: impl FnOnce(&mut FaceSettings),
) {
    let face = mesh.face(from, to);
    let engine = &mut mesh.nodes[from].rig.engine;
    let known = engine.snapshot().faces().find(|known| known.id == face);
    let mut settings = known.unwrap().settings.clone();
    change(&mut settings);
    engine.set(Command::ConfigureFace(face, settings));
}

/// The consumer asks again after a second, so a shorter download needed no help from it.
fn is_repaired(mesh: &mut Mesh, packets: &[Vec<u8>]) -> bool {
    let start = mesh.now;
    mesh.download(&[0], packets) && mesh.now - start < Duration::from_secs(1)
}

#[test]
fn a_clean_link_carries_each_segment_once_and_then_falls_silent() {
    let packets = file(300, 8000, 1);
    let mut mesh = line(&packets);
    assert!(is_repaired(&mut mesh, &packets));
    let content: usize = packets.iter().map(Vec::len).sum();
    assert!(mesh.wire(1, 0).bytes < content + content / 100);
    let CodingCounters { received, decoded, repaired, .. } = mesh.counters(0);
    assert_eq!([received, decoded, repaired, mesh.counters(1).resent], [300, 300, 0, 0]);
    mesh.run(11_000);
    assert!(mesh.nodes.iter().all(|node| node.rig.engine.poll_urgent_timeout() == Time::NEVER));
}

#[test]
fn one_segment_is_all_that_one_interest_fetches() {
    let packets = file(100, 1000, 1);
    let mut mesh = line(&packets);
    assert!(is_repaired(&mut mesh, &packets[40..41]));
    assert_eq!(mesh.nodes[2].produced, 1);
}

#[test]
fn combinations_make_up_for_most_losses_and_no_segment_is_fetched_twice() {
    let packets = file(1500, 500, 1);
    for (loss, seed) in [(0.02, 1), (0.1, 2), (0.2, 3)] {
        let mut mesh = line(&packets);
        lose(&mut mesh, loss, seed);
        assert!(is_repaired(&mut mesh, &packets), "{loss}");
        assert_eq!(mesh.nodes[2].produced, packets.len(), "{loss}");
        let (repaired, resent) = (mesh.counters(0).repaired, mesh.counters(1).resent);
        assert!(repaired > resent, "{loss}: {repaired} and {resent}");
        let measured = mesh.nodes[0].rig.engine.snapshot().repaired_links()[0].loss.unwrap();
        assert!((0.4..1.6).contains(&(measured / loss)), "{measured} for {loss}");
    }
}

#[test]
fn a_lone_packet_is_repaired_whichever_frame_is_lost() {
    let packets = file(1, 1000, 1);
    for (wire, lost) in [(0, 1), (1, 0), (1, 2), (2, 1)]
        .into_iter()
        .flat_map(|wire| (1..4).map(move |lost| (wire, lost)))
    {
        let (mut mesh, mut seen) = (line(&packets), 0);
        mesh.wire(wire.0, wire.1).filter = Box::new(move |_| {
            seen += 1;
            seen > lost
        });
        assert!(is_repaired(&mut mesh, &packets), "{wire:?} {lost}");
    }
}

#[test]
fn fragments_disorder_and_the_largest_packets_get_through_loss() {
    for (mtu, largest) in [(300, 2000), (1400, 8000), (8800, 8700)] {
        let packets = file(60, largest, 2);
        let mut mesh = line(&packets);
        for wire in [(1, 0), (2, 1)] {
            change_face(&mut mesh, wire, |settings| settings.mtu = mtu);
        }
        lose(&mut mesh, 0.1, 4);
        mesh.disorder = Some(Random::seed_from_u64(5));
        assert!(is_repaired(&mut mesh, &packets), "{mtu}");
    }
}

#[test]
fn a_frame_that_is_damaged_or_stripped_of_its_checksum_reaches_no_consumer() {
    let packets = file(200, 1000, 1);
    for strips in [false, true] {
        let (mut mesh, mut random) = (line(&packets), Random::seed_from_u64(1));
        assert!(is_repaired(&mut mesh, &packets[..1]));
        mesh.wire(2, 1).filter = Box::new(move |frame| {
            if frame.len() > 500 && random.random_bool(0.2) {
                let place = frame.len() - 100;
                frame[place] ^= 1;
                if strips && Frame::holds_data(frame) {
                    *frame = Frame::decode(frame).unwrap().payload.to_vec();
                }
            }
            true
        });
        assert!(is_repaired(&mut mesh, &packets));
        assert!(mesh.counters(1).mismatches > 20);
    }
}

#[test]
fn a_neighbour_that_restarts_is_repaired_again() {
    let packets = file(300, 500, 1);
    let mut mesh = line(&packets);
    lose(&mut mesh, 0.1, 1);
    for restarted in [1, 0, 2] {
        assert!(is_repaired(&mut mesh, &packets), "before {restarted}");
        mesh.run(100);
        mesh.restart(restarted, |setup| (setup.seed, setup.strategy) = (99, strategy("none")));
    }
    assert!(is_repaired(&mut mesh, &packets));
}

#[test]
fn a_neighbour_that_takes_no_part_is_asked_for_generations() {
    let packets = file(640, 500, 1);
    let mut mesh = line(&packets);
    change_face(&mut mesh, (1, 0), |settings| settings.flags |= face_flags::NO_SIGNALS);
    assert!(mesh.download(&[0], &packets));
    assert!(!mesh.nodes[0].rig.engine.snapshot().repaired_links()[0].takes_part);
    assert!(mesh.counters(0).decoded > 400);
}

#[test]
fn losses_in_a_standing_queue_get_no_combinations_and_are_marked() {
    let packets = file(1000, 500, 1);
    let mut mesh = line(&packets);
    let (mut random, mut seen) = (Random::seed_from_u64(1), 0);
    let wire = mesh.wire(2, 1);
    // The consumer's window of 128 waits in front of this link.
    wire.spacing = Duration::from_millis(1);
    wire.filter = Box::new(move |_| {
        seen += 1;
        !(100..800).contains(&seen) || !random.random_bool(0.05)
    });
    let marks = Rc::new(Cell::new(0));
    let counted = marks.clone();
    mesh.wire(1, 0).filter = Box::new(move |frame| {
        counted.set(counted.get() + Frame::decode(frame).unwrap().headers.congestion_mark);
        true
    });
    assert!(mesh.download(&[0], &packets));
    assert_eq!(mesh.counters(1).repaired, 0);
    assert!(marks.get() > 10);
}

#[test]
fn well_signed_nonsense_brings_no_more_than_was_kept() {
    let (mut rig, mut random) =
        (Rig::with(|setup| setup.limits.coding_bytes = 100_000), Random::seed_from_u64(1));
    let (peer, producer) = (rig.udp(), rig.upstream(0));
    let (mut number, mut theirs) = (0u32, 0);
    for round in 0..20_000 {
        let step = [1, 1, 1, 2, 40, 3000, -1, -50, random.random()][random.random_range(0..9)];
        number = number.wrapping_add_signed(step);
        let numbering = Numbering {
            number,
            wanted: theirs,
            time: random.random(),
            echo: random.random(),
            loss: random.random(),
        };
        let (mut noise, mut frame) = (vec![0; random.random_range(1..100) * 2], Vec::new());
        random.fill_bytes(&mut noise);
        let vector = &noise[..random.random_range(1..=noise.len().min(32))];
        let first = number.wrapping_sub(random.random_range(0..40));
        match round % 4 {
            0 => numbering
                .put_message(&mut frame, Message::Combination { first, vector, payload: &noise }),
            1 => {
                numbering.put_message(&mut frame, Message::Missing(&[0, 0, 0, 0, 0, 1].repeat(100)))
            }
            _ => {
                let packet = interest(&format!("/a/{round}"), round);
                frame =
                    framed(&packet, Headers { repair: &numbering.encode(), ..Headers::default() });
                repair::seal(&mut frame, packet.len());
            }
        }
        let answers = [
            rig.send(peer, &frame),
            rig.send(producer, &data(&format!("/a/{round}"))),
            rig.wait(1),
        ]
        .concat();
        let mut numbered = answers.iter().filter_map(|(_, frame)| {
            Numbering::decode(Frame::decode(frame).ok()?.headers.repair).ok()
        });
        theirs =
            numbered.next_back().map_or(theirs, |(numbering, _)| numbering.number.wrapping_sub(2));
        assert!(answers.len() < 60, "{}", answers.len());
    }
    assert!(rig.engine.snapshot().counters().coding.resent > 0);
}
