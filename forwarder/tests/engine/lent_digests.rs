//! Digests that a router with a coded part hands upstream.

use cairn_forwarder::engine::*;
use cairn_tlv::coded::{CodedRequest, Digests, GenerationName};

use crate::coded_mesh::*;
use crate::harness::*;
use crate::mesh::*;

fn generation() -> GenerationName {
    GenerationName { content: name("/file"), size: 32, first: 0 }
}

fn digests_of(packets: &[Vec<u8>]) -> Digests {
    Digests::of(&packets.iter().map(|packet| &packet[..]).collect::<Vec<_>>())
}

/// Lends a list to a node from a face of its own, and asks for packets under it.
fn lend(mesh: &mut Mesh, node: usize, digests: &Digests, requests: u8) {
    let face = mesh.nodes[node].rig.udp();
    mesh.inject(node, face, digests.lend(&generation(), 1));
    for ahead in 0..requests {
        let (id, span) = (digests.id, &[][..]);
        let request =
            CodedRequest { id, flow: 9, shared: false, sole: false, received: 0, ahead, span };
        mesh.inject(node, face, request.build(&generation(), ahead.into(), 2));
    }
}

#[test]
fn a_neighbour_without_link_repair_is_lent_nothing() {
    let packets = file(64, 300, 1);
    for repair in [false, true] {
        let mut mesh = line_with(repair, &packets, |node, setup| {
            setup.strategy = strategy(if node == 0 { "prob" } else { "none" })
        });
        assert!(mesh.download(&[0], &packets));
        assert_drains(&mut mesh);
        let produced = mesh.nodes[2].produced;
        mesh.wire(0, 1).filter = Box::new(move |frame| {
            assert!(repair || !frame.windows(4).any(|word| word == b"lend"));
            true
        });
        assert!(mesh.download(&[0], &packets));
        assert_eq!(mesh.nodes[2].produced - produced < 64, repair);
    }
}

#[test]
fn a_wrong_list_reaches_no_cache_and_holds_up_nobody_else() {
    let packets = file(32, 300, 1);
    let half_true = [&packets[..16], &file(32, 300, 2)[16..]].concat();
    for list in [&file(32, 300, 2)[..], &half_true, &packets[..5]] {
        for (pause, requests) in [(0, 0), (0, 5), (20, 5), (3000, 5)] {
            let mut mesh = Mesh::with(4, |node, setup| {
                setup.strategy = strategy(if node == 0 { "none" } else { "lce" })
            });
            mesh.coded(&[(0, 1), (0, 2), (1, 3), (2, 3)]);
            mesh.serve(3, &packets);
            // The neighbours learn that they repair.
            mesh.nodes[3].packets.insert(name("/file/other"), data("/file/other"));
            assert!(mesh.download(&[1, 2], &[data("/file/other")]));
            lend(&mut mesh, 1, &digests_of(list), requests);
            mesh.run(pause);

            let start = mesh.now;
            assert!(mesh.download(&[0], &packets) && mesh.now < start.after_millis(30));
            assert_drains(&mut mesh);
            assert!(mesh.download(&[0, 1], &packets));
            for node in [0, 2] {
                assert_eq!((mesh.counters(node).fallbacks, mesh.counters(node).mismatches), (0, 0));
            }
            assert_eq!(mesh.nodes[0].rig.dropped(DropReason::WrongGeneration), 0);
        }
    }
}

#[test]
fn a_part_of_a_content_that_has_changed_is_no_obstacle() {
    let (old, new) = (file(32, 300, 1), file(32, 300, 2));
    let mut mesh = line_with(true, &old, |node, setup| {
        setup.strategy = strategy(if node == 0 { "prob" } else { "none" })
    });
    assert!(mesh.download(&[0], &old));
    mesh.serve(2, &new);
    let start = mesh.now;
    assert!(mesh.download(&[0], &new) && mesh.now < start.after_millis(100));
}

#[test]
fn a_malformed_list_is_dropped_and_counted() {
    let mut rig = Rig::new();
    let face = rig.udp();
    let too_long = digests_of(&file(33, 300, 1));
    assert_eq!(rig.send(face, &too_long.lend(&generation(), 1)), []);
    assert_eq!(rig.dropped(DropReason::BadCoding), 1);
    assert_eq!(rig.engine.snapshot().load().generations, 0);
}
