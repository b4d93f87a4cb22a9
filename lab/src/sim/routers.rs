//! The simulator's engines. In a large network most never see a packet, so one that has nothing
//! to do before its first frame is built when that arrives.

use cairn_forwarder::Status;
use cairn_forwarder::engine::{
    Command, Engine, EngineSetup, FaceId, FaceProperties, FaceSettings, Outbox, Route,
};
use cairn_strategies::{Registry, Time};
use cairn_tlv::management::Persistency;
use cairn_tlv::{Data, InterestBuilder, control};

use crate::belady::Foresight;
use crate::error::Result;
use crate::offline::Placement;
use crate::results::{Diversity, NodeCounters};
use crate::setup::{CONSUMER_PORT, FIRST_LINK_PORT, PRODUCER_PORT, Role, Setup};

pub(super) struct Router {
    pub engine: Engine,
    /// By port. A face's slot is its port.
    pub faces: Vec<FaceId>,
    /// When the engine must be woken.
    pub timer: Time,
}

pub(super) struct Routers<'a> {
    setup: &'a Setup<'a>,
    registry: &'a Registry,
    pub foresight: Foresight,
    /// By node.
    built: Vec<Option<Box<Router>>>,
}

impl<'a> Routers<'a> {
    pub fn new(setup: &'a Setup<'a>, registry: &'a Registry, foresight: Foresight) -> Self {
        let built = setup.nodes.iter().map(|_| None).collect();
        Self { setup, registry, foresight, built }
    }

    /// A node's router. A new one has run its strategies' first timers.
    #[inline]
    pub fn get(&mut self, node: usize) -> Result<&mut Router> {
        match &mut self.built[node] {
            Some(router) => Ok(router),
            empty => Ok(empty.insert(start(self.setup, node, self.registry, &mut self.foresight)?)),
        }
    }

    /// Frees a router that is just as [`get`](Self::get) would build it again.
    pub fn release(&mut self, node: usize) {
        self.built[node] = None;
    }

    pub fn into_foresight(self) -> Foresight {
        self.foresight
    }

    /// Of the routers that are built.
    pub fn engines(&self) -> impl Iterator<Item = &Engine> {
        self.built.iter().flatten().map(|router| &router.engine)
    }

    pub fn diversity(&self) -> Diversity {
        let mut diversity = Diversity::default();
        for router in &self.built {
            if let Some(cache) = router.as_ref().map(|router| router.engine.snapshot().cache()) {
                cache.entries(&mut |entry| diversity.add(cache.name(entry.id).unwrap_or_default()));
            }
            diversity.end_node();
        }
        diversity
    }

    /// By node.
    pub fn counters(&self) -> Vec<NodeCounters> {
        let of = |router: &Router| NodeCounters::from(&Status::of(&router.engine, Vec::new()));
        self.built.iter().map(|router| router.as_deref().map(of).unwrap_or_default()).collect()
    }
}

#[cold]
fn start(
    setup: &Setup,
    index: usize,
    registry: &Registry,
    foresight: &mut Foresight,
) -> Result<Box<Router>> {
    let node = &setup.nodes[index];
    let mut root = registry.build(&node.strategies[0].1)?;
    // It takes its orders from `fill`.
    root.controlled |= Placement::is_for(setup, index);
    if let Some(belady) = foresight.take_strategy(index) {
        root.strategy = Box::new(belady);
    }
    let mut start = EngineSetup::new(root, node.capacity, node.seed);
    start.membership = setup.membership(index).filter(|_| node.role != Role::CutOff);
    (start.eviction, start.generation) = (node.eviction, setup.scenario.generation);
    start.limits.faces = FIRST_LINK_PORT + node.links.len();
    let mut engine = Engine::new(start);
    for (prefix, spec) in &node.strategies[1..] {
        engine.change(Command::SetStrategy(prefix.clone(), registry.build(spec)?))?;
    }
    let mut faces = Vec::new();
    for port in 0..FIRST_LINK_PORT + node.links.len() {
        let is_link = port >= FIRST_LINK_PORT;
        let kind = if is_link { FaceProperties::DATAGRAM } else { FaceProperties::APPLICATION };
        faces.push(engine.add_face(Time::ZERO, FaceSettings::new(kind, Persistency::Persistent))?);
        engine.poll_face_change();
    }
    for stated in setup.routes_of(index) {
        let mut route = Route::new(faces[stated.port], stated.cost);
        (route.flags, route.quota) = (stated.flags, stated.quota);
        engine.apply(Command::AddRoute(stated.prefix.clone(), route), &mut Outbox::default())?;
    }
    if setup.controller.as_ref().is_some_and(|controller| controller.node == index) {
        let route = Route::new(faces[PRODUCER_PORT], 0);
        engine.apply(Command::AddRoute(control::prefix(), route), &mut Outbox::default())?;
    }
    engine.advance(Time::ZERO);
    Ok(Box::new(Router { engine, faces, timer: Time::NEVER }))
}

/// Passes packets through a node before the run, and then tells `offline` that those were all.
pub(super) fn fill(
    Router { engine, faces, .. }: &mut Router,
    packets: impl Iterator<Item = Vec<u8>>,
) {
    let mut unsent = Outbox::default();
    for packet in packets {
        let name = Data::decode(&packet).map(|data| data.name).unwrap_or_default();
        let interest = InterestBuilder::new(name, 0).build();
        engine.handle_frame(Time::ZERO, faces[CONSUMER_PORT], &interest, &mut unsent);
        engine.handle_frame(Time::ZERO, faces[PRODUCER_PORT], &packet, &mut unsent);
        unsent.clear();
    }
    engine.set(Command::GiveOrders(Vec::new()));
}
