//! Several engines joined by links, with a producer and a consumer on each.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use cairn_forwarder::engine::*;
use cairn_strategies::{Random, Time};
use cairn_tlv::control::{self, Acknowledgement, Key, Orders};
use cairn_tlv::management::{face_flags, route_flags};
use cairn_tlv::*;
use rand::{Rng, SeedableRng};

use crate::harness::*;

/// May change a frame, and says whether it arrives.
pub type Filter = Box<dyn FnMut(&mut Vec<u8>) -> bool>;

pub struct Node {
    pub rig: Rig,
    pub consumer: FaceId,
    producer: FaceId,
    /// What its producer serves.
    pub packets: HashMap<NameBuf, Vec<u8>>,
    pub produced: usize,
    pub delivered: HashMap<NameBuf, Vec<u8>>,
    pub dead: bool,
    /// The version and the bytes of its orders. With none, its reports go unanswered.
    orders: Option<(u64, Vec<u8>)>,
}

fn key() -> Key {
    Key::new([7; 32])
}

/// What a controller says to a report, or to an Interest for these orders.
fn controller_answer(interest: &Interest, (version, orders): &(u64, Vec<u8>)) -> Vec<u8> {
    let (period, lease, size) = (100, 500, orders.len() as u64);
    let said =
        Acknowledgement { ticket: 1, period, lease, orders: *version, size, ..Default::default() };
    let acknowledgement = interest.parameters().map(|_| control::seal(&said));
    key().sign_data(interest.name, acknowledgement.as_ref().unwrap_or(orders))
}

pub struct Wire {
    to: (usize, FaceId),
    pub filter: Filter,
    /// The time that each frame takes to send.
    pub spacing: Duration,
    /// Of all frames so far.
    pub bytes: usize,
    free: Time,
}

#[derive(Default)]
pub struct Mesh {
    pub nodes: Vec<Node>,
    wires: HashMap<(usize, FaceId), Wire>,
    faces: HashMap<(usize, usize), FaceId>,
    agenda: BTreeMap<(Time, u32), (usize, FaceId, Vec<u8>)>,
    count: u32,
    pub now: Time,
    pub must_be_fresh: bool,
    /// Links made from now on are not repaired, like those to the first release.
    pub without_repair: bool,
    /// With this, some frames come twice, and some overtake others.
    pub disorder: Option<Random>,
}

/// The segments of `/file`, with sizes up to `largest`, fresh for ten seconds.
pub fn file(segments: u64, largest: usize, seed: u64) -> Vec<Vec<u8>> {
    let mut random = Random::seed_from_u64(seed);
    let segment = |number| {
        let mut content = vec![0; largest - random.next_u32() as usize % 200];
        random.fill_bytes(&mut content);
        let name = name("/file").with_segment(number);
        DataBuilder::new(name.as_name(), &content)
            .freshness(10_000)
            .final_segment(segments - 1)
            .build()
    };
    (0..segments).map(segment).collect()
}

pub fn name_of(packet: &[u8]) -> NameBuf {
    Data::decode(packet).unwrap().name.to_buf()
}

impl Mesh {
    /// Nodes with no cache.
    pub fn of(count: usize) -> Self {
        Self::with(count, |_, _| {})
    }

    pub fn with(count: usize, change: impl Fn(usize, &mut EngineSetup)) -> Self {
        let node = |index: usize| {
            let mut rig = Rig::with(|setup| {
                *setup = EngineSetup::new(strategy("none"), "10000".parse().unwrap(), index as u64);
                change(index, setup);
            });
            let (consumer, producer) = (rig.application(), rig.application());
            let (packets, delivered, orders) = Default::default();
            Node { rig, consumer, producer, packets, produced: 0, delivered, dead: false, orders }
        };
        Self { nodes: (0..count).map(node).collect(), ..Self::default() }
    }

    /// Nodes that are named by their numbers, and keep only what their orders pin.
    pub fn controlled(count: usize, change: impl Fn(usize, &mut EngineSetup)) -> Self {
        let mut mesh = Self::with(count, |index, setup| {
            setup.strategy = strategy("nccm");
            setup.membership = Some(Membership { name: index.to_string(), key: key() });
            change(index, setup);
        });
        for node in 0..count {
            let producer = mesh.nodes[node].producer;
            mesh.nodes[node].rig.route("/cairn/control", Route::new(producer, 0));
            mesh.order(node, Some(Orders::default()));
        }
        mesh
    }

    /// The node has them within 0.1 s. `None` lets the last ones expire within 0.5 s.
    pub fn order(&mut self, node: usize, orders: Option<Orders>) {
        let labels = Some(control::put_names([name("/file").as_name()]).into());
        self.count += 1;
        self.nodes[node].orders =
            orders.map(|orders| (self.count.into(), control::seal(&Orders { labels, ..orders })));
    }

    /// The face of `from` that leads to `to`.
    pub fn face(&mut self, from: usize, to: usize) -> FaceId {
        if !self.faces.contains_key(&(from, to)) {
            let flags = if self.without_repair { face_flags::NO_SIGNALS } else { 0 };
            let ends = [from, to].map(|node| {
                let rig = &mut self.nodes[node].rig;
                (node, rig.face_with(FaceProperties::DATAGRAM, |settings| settings.flags |= flags))
            });
            for (near, far) in [(ends[0], ends[1]), (ends[1], ends[0])] {
                self.faces.insert((near.0, far.0), near.1);
                let (filter, spacing) = (Box::new(|_: &mut _| true), Duration::from_micros(50));
                self.wires
                    .insert(near, Wire { to: far, filter, spacing, bytes: 0, free: Time::ZERO });
            }
        }
        self.faces[&(from, to)]
    }

    pub fn wire(&mut self, from: usize, to: usize) -> &mut Wire {
        let face = self.face(from, to);
        self.wires.get_mut(&(from, face)).unwrap()
    }

    pub fn route(&mut self, from: usize, to: usize, change: impl FnOnce(&mut Route)) {
        let mut route = Route::new(self.face(from, to), 0);
        change(&mut route);
        self.nodes[from].rig.route("/file", route);
    }

    pub fn coded(&mut self, routes: &[(usize, usize)]) {
        for &(from, to) in routes {
            self.route(from, to, |route| route.flags |= route_flags::CODED);
        }
    }

    pub fn serve(&mut self, node: usize, packets: &[Vec<u8>]) {
        let node = &mut self.nodes[node];
        node.packets = packets.iter().map(|packet| (name_of(packet), packet.clone())).collect();
        node.rig.route("/file", Route::new(node.producer, 0));
    }

    /// The node keeps its faces and routes, as from a configuration, and forgets all else.
    pub fn restart(&mut self, node: usize, change: impl FnOnce(&mut EngineSetup)) {
        let old = std::mem::replace(&mut self.nodes[node].rig, Rig::with(change));
        let new = &mut self.nodes[node].rig;
        for face in old.engine.snapshot().faces() {
            assert_eq!(new.engine.add_face(self.now, face.settings.clone()), Ok(face.id));
        }
        for (prefix, routes) in old.engine.snapshot().routes() {
            routes.iter().for_each(|&route| drop(new.route(&prefix.to_string(), route)));
        }
        new.engine.advance(self.now);
    }

    pub fn counters(&self, node: usize) -> CodingCounters {
        self.nodes[node].rig.engine.snapshot().counters().coding
    }

    pub fn ask(&mut self, node: usize, name: &NameBuf) {
        self.count += 1;
        let interest =
            InterestBuilder::new(name.as_name(), self.count).must_be_fresh(self.must_be_fresh);
        self.push(self.now, (node, self.nodes[node].consumer, interest.build()));
    }

    /// A frame arrives now, on a face that need not lead to a node.
    pub fn inject(&mut self, node: usize, face: FaceId, frame: Vec<u8>) {
        self.push(self.now, (node, face, frame));
    }

    /// Has these nodes' consumers ask for the packets, with a window and retransmissions. Returns
    /// whether each got the very bytes.
    pub fn download(&mut self, nodes: &[usize], packets: &[Vec<u8>]) -> bool {
        let names: Vec<_> = packets.iter().map(|packet| name_of(packet)).collect();
        nodes.iter().for_each(|&node| self.nodes[node].delivered.clear());
        let (mut asked, give_up) = (HashMap::new(), self.now.after_millis(120_000));
        while self.now < give_up {
            let mut open = 0;
            for &node in nodes {
                let missing =
                    names.iter().filter(|name| !self.nodes[node].delivered.contains_key(name));
                for name in missing.take(128).collect::<Vec<_>>() {
                    open += 1;
                    if asked.get(&(node, name)).is_none_or(|&due| due <= self.now) {
                        asked.insert((node, name), self.now.after_millis(1000));
                        self.ask(node, name);
                    }
                }
            }
            if open == 0 {
                break;
            }
            self.run(5);
        }
        let has_all = |node: &Node| {
            names.iter().zip(packets).all(|(name, packet)| node.delivered.get(name) == Some(packet))
        };
        nodes.iter().all(|&node| has_all(&self.nodes[node]))
    }

    pub fn run(&mut self, millis: u64) {
        let end = self.now.after_millis(millis);
        loop {
            let timers = self.nodes.iter().map(|node| node.rig.engine.poll_timeout());
            let (due, sleeper) = timers.zip(0..).min().unwrap();
            let arrival = self.agenda.first_key_value().map_or(Time::NEVER, |first| first.0.0);
            self.now = self.now.max(due.min(arrival).min(end));
            let (node, frames) = if arrival <= self.now {
                let (node, face, frame) = self.agenda.pop_first().unwrap().1;
                self.nodes[node].rig.now = self.now;
                (node, self.nodes[node].rig.send(face, &frame))
            } else if due <= self.now {
                self.nodes[sleeper].rig.now = self.now;
                (sleeper, self.nodes[sleeper].rig.wait(0))
            } else {
                return;
            };
            frames.into_iter().for_each(|(face, frame)| self.emit(node, face, frame));
        }
    }

    fn emit(&mut self, index: usize, face: FaceId, mut frame: Vec<u8>) {
        let node = &mut self.nodes[index];
        if let Some(wire) = self.wires.get_mut(&(index, face)) {
            if !node.dead && (wire.filter)(&mut frame) {
                wire.bytes += frame.len();
                wire.free = wire.free.max(self.now) + wire.spacing;
                let (arrival, (to, face)) = (wire.free.after_millis(1), wire.to);
                let mut draw =
                    |below| self.disorder.as_mut().map_or(0, |random| random.next_u64() % below);
                let delays: Vec<_> = (0..=draw(20) / 19).map(|_| draw(8)).collect();
                for delay in delays {
                    self.push(arrival.after_millis(delay), (to, face, frame.clone()));
                }
            }
            return;
        }
        let frame = Frame::decode(&frame).unwrap();
        match Packet::decode(frame.payload, &frame.headers).unwrap() {
            Packet::Data(data) => {
                let earlier = node.delivered.insert(data.name.to_buf(), data.wire.to_vec());
                assert!(earlier.is_none_or(|earlier| earlier == data.wire));
            }
            Packet::Interest(interest) if control::is_control(interest.name) => {
                if let Some(orders) = &node.orders {
                    let answer = controller_answer(&interest, orders);
                    self.push(self.now, (index, face, answer));
                }
            }
            Packet::Interest(interest) => {
                assert!(interest.name.starts_with(name("/file").as_name()));
                if let Some(packet) = node.packets.get(&interest.name.to_buf()).cloned() {
                    node.produced += 1;
                    self.push(self.now, (index, face, packet));
                }
            }
            Packet::Nack(..) => {}
        }
    }

    fn push(&mut self, time: Time, delivery: (usize, FaceId, Vec<u8>)) {
        self.count += 1;
        self.agenda.insert((time, self.count), delivery);
    }
}
