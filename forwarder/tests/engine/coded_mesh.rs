//! The networks and checks that the tests of coding share.

use cairn_forwarder::engine::*;
use cairn_tlv::coded::{GenerationName, Wanted};
use cairn_tlv::*;

use crate::mesh::*;

/// The segments that go plain before a generation of 32 is drawn.
pub const FEW: u64 = 4;

/// 0 draws from 1, which draws from 2, which has the producer. The links are not repaired.
pub fn line(packets: &[Vec<u8>], change: impl Fn(usize, &mut EngineSetup)) -> Mesh {
    line_with(false, packets, change)
}

pub fn line_with(
    repair: bool,
    packets: &[Vec<u8>],
    change: impl Fn(usize, &mut EngineSetup),
) -> Mesh {
    let mut mesh = Mesh::with(3, change);
    mesh.without_repair = !repair;
    mesh.coded(&[(0, 1), (1, 2)]);
    mesh.serve(2, packets);
    mesh
}

/// 0 draws from 1, 2 and 3, which each have a producer. The links are not repaired.
pub fn three_sources(packets: &[Vec<u8>]) -> Mesh {
    three_sources_with(false, packets)
}

pub fn three_sources_with(repair: bool, packets: &[Vec<u8>]) -> Mesh {
    let mut mesh = Mesh::of(4);
    mesh.without_repair = !repair;
    mesh.coded(&[(0, 1), (0, 2), (0, 3)]);
    (1..=3).for_each(|source| mesh.serve(source, packets));
    mesh
}

pub fn unrepaired(mut mesh: Mesh) -> Mesh {
    mesh.without_repair = true;
    mesh
}

/// Rewrites the content of coded packets.
pub fn tamper(mut change: impl FnMut(&mut Vec<u8>) + 'static) -> Filter {
    Box::new(move |frame| {
        if let Ok(data) = Data::decode(Frame::decode(frame).unwrap().payload)
            && let Ok((_, Wanted::Coded(_))) = GenerationName::decode(data.name)
        {
            let mut content = data.content.to_vec();
            change(&mut content);
            *frame = DataBuilder::new(data.name, &content).build();
        }
        true
    })
}

pub fn waste(counters: CodingCounters) -> f64 {
    1.0 - counters.innovative as f64 / counters.received as f64
}

pub fn assert_drains(mesh: &mut Mesh) {
    mesh.run(15_000);
    for node in &mesh.nodes {
        let Load { generations, coding_bytes, pending, .. } = node.rig.engine.snapshot().load();
        assert_eq!((generations, coding_bytes, pending), (0, 0, 0));
    }
}
