//! Partial pins, quotas and server routes under a controller's orders.

use cairn_forwarder::engine::*;
use cairn_tlv::control::{self, Directive, GivenRoute, Hop, Orders, WHOLE};

use crate::harness::*;
use crate::mesh::*;

const HALF: u8 = WHOLE / 2;
const EDGE: usize = 0;
const HOLDERS: [usize; 2] = [1, 2];
const ORIGIN: usize = 3;

fn orders_for(directive: &Directive) -> Orders {
    let directives = control::put_directives([(name("/file").as_name(), directive)].into_iter());
    Orders { directives: directives.into(), ..Orders::default() }
}

fn pin(share: u8, first_row: Option<u64>) -> Option<Orders> {
    let orders = orders_for(&Directive { pin: share, ..Directive::default() });
    Some(Orders { first_rows: first_row.into_iter().collect(), ..orders })
}

fn draw_halves(from: [usize; 2]) -> Option<Orders> {
    let hops = [0, 1].map(|neighbour| Hop { neighbour, share: HALF }).into();
    let orders = orders_for(&Directive { hops, ..Directive::default() });
    Some(Orders { neighbours: from.map(|node| node.to_string()).into(), ..orders })
}

/// A corner of NCCM's Fig. 1: the second holder reaches the origin only through the edge router.
fn corner(packets: &[Vec<u8>], change: impl Fn(usize, &mut EngineSetup)) -> Mesh {
    let mut mesh = Mesh::controlled(4, change);
    for (from, to) in [(2, EDGE), (EDGE, 1), (1, ORIGIN)] {
        mesh.route(from, to, |_| {});
    }
    publish(&mut mesh, ORIGIN, packets);
    mesh.run(200);
    mesh
}

/// The producer answers an Interest for the content's prefix too.
fn publish(mesh: &mut Mesh, node: usize, packets: &[Vec<u8>]) {
    mesh.serve(node, packets);
    mesh.nodes[node].packets.insert(name("/file"), packets[0].clone());
}

fn give_plan(mesh: &mut Mesh, first_rows: [Option<u64>; 2]) {
    mesh.order(EDGE, draw_halves(HOLDERS));
    HOLDERS.into_iter().zip(first_rows).for_each(|(node, row)| mesh.order(node, pin(HALF, row)));
}

fn planned(packets: &[Vec<u8>]) -> Mesh {
    let mut mesh = corner(packets, |_, _| {});
    give_plan(&mut mesh, [Some(0), Some(16)]);
    mesh.run(500);
    mesh
}

fn pinned(mesh: &Mesh, node: usize) -> usize {
    let mut count = 0;
    mesh.nodes[node].rig.engine.snapshot().cache().entries(&mut |entry| {
        count += usize::from(entry.pinned);
    });
    count
}

fn pin_status(mesh: &Mesh, node: usize) -> PinStatus {
    mesh.nodes[node].rig.engine.snapshot().pins().remove(0)
}

fn edge_bytes(mesh: &mut Mesh) -> usize {
    HOLDERS.map(|node| mesh.wire(node, EDGE).bytes + mesh.wire(EDGE, node).bytes).iter().sum()
}

#[test]
fn a_repeat_takes_one_round_trip_and_one_packet_for_each_segment() {
    for segments in [2, 3, 4, 8] {
        let packets = file(segments, 8000, segments);
        let mut mesh = planned(&packets);
        assert!(mesh.download(&[EDGE], &packets));
        for pause in [0, 300, 5000] {
            mesh.run(pause);
            let (start, bytes) = (mesh.now, edge_bytes(&mut mesh));
            let before = (mesh.counters(EDGE).received + segments, mesh.nodes[ORIGIN].produced);
            mesh.nodes[EDGE].delivered.clear();
            packets.iter().for_each(|packet| mesh.ask(EDGE, &name_of(packet)));
            mesh.run(3);
            assert_eq!(mesh.nodes[EDGE].delivered.len(), packets.len(), "at {start:?}");
            assert_eq!((mesh.counters(EDGE).received, mesh.nodes[ORIGIN].produced), before);
            assert!(edge_bytes(&mut mesh) - bytes < packets.len() * 8400);
        }
    }
}

#[test]
fn assigned_vectors_waste_no_packet_where_random_ones_do() {
    let packets = file(2000, 300, 1);
    let wasted = |first_rows| {
        let mut mesh = corner(&packets, |_, setup| setup.generation = "2".parse().unwrap());
        give_plan(&mut mesh, first_rows);
        mesh.run(8000);
        assert_eq!(HOLDERS.map(|node| pinned(&mesh, node)), [2000; 2]);
        let produced = mesh.nodes[ORIGIN].produced;
        assert!(mesh.download(&[EDGE], &packets));
        let counters = mesh.counters(EDGE);
        counters.received - counters.innovative + (mesh.nodes[ORIGIN].produced - produced) as u64
    };
    assert_eq!(wasted([Some(0), Some(16)]), 0);
    // A released controller assigns none.
    assert!(wasted([None; 2]) > 0);
}

#[test]
fn rows_stretch_for_large_generations_and_are_random_past_the_last() {
    let packets = file(130, 300, 1);
    let mut mesh = corner(&packets, |_, setup| setup.generation = "128".parse().unwrap());
    for (first, expected) in [(48, Some(192)), (49, None), (u64::MAX, None)] {
        give_plan(&mut mesh, [Some(0), Some(first)]);
        mesh.run(500);
        assert_eq!((pin_status(&mesh, 2).first_row, pinned(&mesh, 2)), (expected, 64 + 1 + 2));
        assert!(mesh.download(&[EDGE], &packets));
    }
}

#[test]
fn new_orders_fetch_a_part_again_only_if_its_rows_change() {
    let packets = file(4, 1000, 1);
    let mut mesh = planned(&packets);
    let produced = mesh.nodes[ORIGIN].produced;
    give_plan(&mut mesh, [Some(0), Some(16)]);
    mesh.run(500);
    assert_eq!(mesh.nodes[ORIGIN].produced, produced);

    // With the same rows at both holders, the origin has to make up the other half.
    for (first, from_origin) in [(0, 2), (32, 0)] {
        give_plan(&mut mesh, [Some(0), Some(first)]);
        mesh.run(2000);
        let produced = mesh.nodes[ORIGIN].produced;
        assert!(mesh.download(&[EDGE], &packets));
        assert_eq!((mesh.nodes[ORIGIN].produced - produced, pinned(&mesh, 2)), (from_origin, 3));
    }
}

#[test]
fn pins_fill_while_a_neighbour_keeps_asking_for_them() {
    let packets = file(8, 1000, 1);
    let mut mesh = corner(&packets, |_, _| {});
    mesh.order(EDGE, draw_halves(HOLDERS));
    for round in 0..100 {
        if round == 50 {
            give_plan(&mut mesh, [Some(0), Some(16)]);
        }
        let start = mesh.now;
        assert!(mesh.download(&[EDGE], &packets) && mesh.now < start.after_millis(100));
    }
    assert_eq!(HOLDERS.map(|node| pinned(&mesh, node)), [5; 2]);
}

#[test]
fn a_request_fills_a_pin_that_the_prefetch_could_not() {
    let packets = file(4, 1000, 1);
    let mut mesh = corner(&packets, |_, _| {});
    mesh.nodes[ORIGIN].packets.remove(&name("/file"));
    give_plan(&mut mesh, [Some(0), Some(16)]);
    mesh.run(6000);
    assert_eq!(pin_status(&mesh, 1).failure.as_deref(), Some("no answer came"));
    assert!(mesh.download(&[EDGE], &packets));
    assert_eq!(pinned(&mesh, 1), 3);
}

#[test]
fn orders_that_change_or_expire_during_a_transfer_delay_it_little_and_leave_no_pin() {
    let packets = file(640, 300, 1);
    for (filling, change) in [(0, 0), (0, 1), (3000, 0), (3000, 1), (3000, 2)] {
        let mut mesh = corner(&packets, |_, _| {});
        for (from, to) in [(1, EDGE), (2, EDGE), (EDGE, 2)] {
            mesh.wire(from, to).spacing *= 40;
        }
        give_plan(&mut mesh, [Some(0), Some(16)]);
        mesh.run(filling + 150);
        for node in [EDGE, 1, 2] {
            let whole = if node == EDGE { draw_halves(HOLDERS) } else { pin(WHOLE, None) };
            mesh.order(node, [None, Some(Orders::default()), whole][change].clone());
        }
        let start = mesh.now;
        assert!(mesh.download(&[EDGE], &packets));
        assert!(mesh.now < start.after_millis(3000), "{:?} in case {change}", mesh.now - start);
        mesh.run(3000);
        assert_eq!(HOLDERS.map(|node| pinned(&mesh, node)), [[0, 0, 640][change]; 2]);
    }
}

#[test]
fn steady_demand_does_not_keep_a_generation_outside_the_cache() {
    let packets = file(4, 1000, 1);
    let mut mesh = corner(&packets, |_, _| {});
    mesh.order(EDGE, draw_halves(HOLDERS));
    for _ in 0..20 {
        mesh.run(200);
        assert!(mesh.download(&[EDGE], &packets));
    }
    assert!(mesh.nodes[ORIGIN].produced >= 3 * packets.len());
}

#[test]
fn a_remembered_list_of_digests_that_is_out_of_date_is_given_up() {
    let mut mesh = planned(&file(4, 1000, 1));
    assert!(mesh.download(&[EDGE], &file(4, 1000, 1)));
    let packets = file(4, 1000, 2);
    publish(&mut mesh, ORIGIN, &packets);
    for node in HOLDERS {
        let erase = Command::Erase(name("/file"), usize::MAX);
        mesh.nodes[node].rig.engine.apply(erase, &mut Outbox::default()).unwrap();
    }
    for _ in 0..2 {
        mesh.run(2000);
        assert!(mesh.download(&[EDGE], &packets));
    }
    assert_eq!(mesh.counters(EDGE).fallbacks, 1);
}

#[test]
fn a_pin_that_does_not_fit_says_so() {
    let packets = file(8, 1000, 1);
    let mut mesh = corner(&packets, |_, setup| setup.capacity = "4".parse().unwrap());
    for (share, fits) in [(WHOLE, false), (HALF, false), (HALF / 2, true)] {
        mesh.order(1, pin(share, None));
        mesh.run(500);
        let expected = (!fits).then_some("the cache has no room for it");
        assert_eq!(pin_status(&mesh, 1).failure.as_deref(), expected, "{share}");
    }
    let shrink = Command::SetCapacity("2".parse().unwrap());
    mesh.nodes[1].rig.engine.apply(shrink, &mut Outbox::default()).unwrap();
    assert!(pin_status(&mesh, 1).failure.is_some());
}

/// The edge router reaches the servers 3 and 4 through the relays 1 and 2. Its plain route is by 1.
fn two_servers(packets: &[Vec<u8>]) -> Mesh {
    let mut mesh = Mesh::controlled(5, |_, _| {});
    for (from, to) in [(EDGE, 1), (1, 3), (2, 4)] {
        mesh.route(from, to, |_| {});
    }
    mesh.face(EDGE, 2);
    for (node, hops) in [(EDGE, &[1, 2][..]), (1, &[3]), (2, &[4])] {
        let route = |via: &usize| GivenRoute { prefix: name("/file"), via: via.to_string() };
        let server_routes = hops.iter().map(route).collect();
        mesh.order(node, Some(Orders { server_routes, ..Orders::default() }));
    }
    [3, 4].into_iter().for_each(|node| mesh.serve(node, packets));
    mesh.run(500);
    mesh
}

#[test]
fn server_routes_bring_each_segment_once_and_the_first_few_plain() {
    for (segments, reads_first_alone) in
        [(1, false), (2, false), (9, false), (9, true), (70, false)]
    {
        let packets = file(segments, 8000, 1);
        let mut mesh = two_servers(&packets);
        let (first, rest) = packets.split_at(reads_first_alone.into());
        assert!(mesh.download(&[EDGE], first) && mesh.download(&[EDGE], rest));
        let counted = mesh.counters(EDGE);
        assert!(counted.received <= segments && counted.innovative == counted.received);
        let (coded, second) = (segments.saturating_sub(4), mesh.counters(4).sent);
        assert!((coded / 2..=coded / 2 + 3).contains(&second), "{second} of {segments}");
        assert_eq!(mesh.nodes[4].produced > 0, coded > 0);
    }
}

#[test]
fn server_routes_outlast_a_dead_server() {
    let packets = file(200, 1000, 1);
    for (server, only_its_producer) in [(3, false), (4, false), (3, true), (4, true)] {
        let mut mesh = two_servers(&packets);
        mesh.nodes[server].packets.clear();
        mesh.nodes[server].dead = !only_its_producer;
        let start = mesh.now;
        assert!(mesh.download(&[EDGE], &packets));
        assert!(mesh.now < start.after_millis(5000), "{:?} without {server}", mesh.now - start);
    }
}
