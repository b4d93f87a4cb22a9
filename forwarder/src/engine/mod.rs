//! The forwarding engine: frames and the time go in; frames and the next deadline come out.
//!
//! It owns no socket, clock or thread. Its floors, each of which uses only those below it:
//! `services`, `pipeline`, `forwarding` and `core`. [`Engine`] wires them together.

mod command;
mod core;
mod forwarding;
mod pipeline;
mod replicas;
mod services;
mod setup;
mod snapshot;

use cairn_strategies::{Registry, Time};
use cairn_tlv::{Frame, Headers, Packet};
use smallvec::SmallVec;

pub use self::command::{Applied, Command};
pub use self::core::{
    Answered, CacheCounters, CodingCounters, Counters, Credentials, DropReason, Face, FaceChange,
    FaceId, FaceProperties, FaceScope, FaceSettings, FaultStatus, GenerationSize, Limits,
    LinkStatus, LinkType, Load, Notice, Outbox, PRELOADED, PeerRole, PinStatus, Refusal, Requests,
    Route, StrategyStatus, Traffic,
};
use self::core::{Arrival, Caching, ContentCache, Core, Incoming, NameHasher, Received, Timer};
pub(crate) use self::core::{
    HashedName, MAX_CHOICES, MovedEntries, NameHashes, Queued, Scope, check_prefix, read_amount,
    read_count,
};
pub use self::forwarding::ForwardingChoice;
use self::forwarding::ForwardingTable;
use self::pipeline::{Context, Services};
use self::replicas::Replicas;
use self::services::{Agent, Coder, Prefetcher};
pub use self::services::{AgentStatus, Membership, PrefetchOutcome, PrefetchStatus};
pub use self::setup::EngineSetup;
pub use self::snapshot::Snapshot;

pub struct Engine {
    pub(crate) core: Core,
    forwarding: ForwardingTable,
    services: Services,
    /// Set if this engine is the front of shards.
    pub(crate) replicas: Option<Box<Replicas>>,
    /// Kept between packets only for their memory.
    hashes: Vec<u64>,
    batch_hashes: NameHashes,
}

impl Engine {
    pub fn new(setup: EngineSetup) -> Self {
        let EngineSetup { capacity, seed, .. } = setup;
        let hasher = NameHasher::new(setup.hash_key);
        let caching = Caching::new(setup.strategy, capacity, setup.eviction, hasher.clone(), seed);
        let cache =
            ContentCache::new(caching, hasher.clone(), setup.estimates_lru.then_some(capacity));
        let mut core = Core::new(cache, hasher.clone(), (setup.limits, setup.generation), seed);
        *core.regions_mut() = setup.regions;
        let mut services = Services::default();
        services.add(&mut core, Coder::new(seed));
        if let Some(membership) = setup.membership {
            services.add(&mut core, Agent::new(membership, setup.session));
        }
        services.add(&mut core, Prefetcher::default());
        let (replicas, hashes, batch_hashes) = Default::default();
        Self {
            core,
            forwarding: ForwardingTable::new(hasher),
            services,
            replicas,
            hashes,
            batch_hashes,
        }
    }

    /// Takes one frame that arrived on a face, and appends the frames that it causes to `out`.
    pub fn handle_frame(&mut self, now: Time, from: FaceId, wire: &[u8], out: &mut Outbox) {
        self.advance(now);
        self.receive(from, (wire, false), |engine, _, packet, headers| {
            engine.handle_packet(from, (packet, headers), None, out)
        });
        self.follow_message(from, out);
    }

    /// As [`Engine::handle_frame`] for each, but faster for up to [`PRELOADED`] frames.
    pub fn handle_frames(&mut self, now: Time, frames: &[(FaceId, &[u8])], out: &mut Outbox) {
        self.advance(now);
        let mut hashes = std::mem::take(&mut self.batch_hashes);
        hashes.clear();
        let names: SmallVec<[_; PRELOADED]> =
            frames.iter().map(|frame| Frame::peek_name(frame.1)).collect();
        names.iter().flatten().for_each(|&name| hashes.hash(self.core.hasher(), name));
        let mut restore = hashes.restore();
        self.core.preload(
            names.iter().zip(frames).filter_map(|(&name, frame)| Some((restore(name?)?, frame.1))),
        );
        drop(restore);
        let mut restore = hashes.restore();
        for (&name, &(from, wire)) in names.iter().zip(frames) {
            let name = name.and_then(&mut restore);
            self.receive(from, (wire, false), |engine, _, packet, headers| {
                engine.handle_packet(from, (packet, headers), name.as_ref(), out)
            });
            self.follow_message(from, out);
        }
        drop(restore);
        self.batch_hashes = hashes;
    }

    /// When [`Engine::handle_timeout`] should next be called. Any other call may bring it forward.
    #[inline]
    pub fn poll_timeout(&self) -> Time {
        self.core.timers().expiry.min(self.poll_urgent_timeout())
    }

    /// The part of [`Engine::poll_timeout`] that cannot be put off until the next frame arrives.
    #[inline]
    pub fn poll_urgent_timeout(&self) -> Time {
        let timers = self.core.timers().earliest().min(self.core.faces().repaired.deadline);
        self.core.cache().caching.next_timer().min(timers)
    }

    /// Moves the clock on, and does whatever has become due.
    pub fn handle_timeout(&mut self, now: Time, out: &mut Outbox) {
        self.advance(now);
        let cx = &mut self.context(out);
        if cx.core.timers().get(Timer::LostFaces) <= cx.core.now() {
            pipeline::on_lost_faces(cx);
        }
        if cx.core.timers().get(Timer::Forwarding) <= cx.core.now() {
            cx.forwarding.run_timers(cx.core, cx.out);
        }
        cx.run_service_timers();
        cx.core.poll_repair(None, cx.out);
        self.core.store_mut().finish_removals();
    }

    /// Moves the clock on, and ends what has expired. Unlike [`Engine::handle_timeout`] it repeats
    /// no request, as the answer may be among the frames in hand.
    #[inline]
    pub fn advance(&mut self, now: Time) {
        if self.core.advance(now) {
            self.expire();
        }
    }

    #[inline]
    pub fn now(&self) -> Time {
        self.core.now()
    }

    /// Makes a change, or none if it is refused. Only a new route can add frames to `out`.
    pub fn apply(&mut self, command: Command, out: &mut Outbox) -> Result<Applied, Refusal> {
        match &command {
            // What it asks for might belong to any shard.
            Command::Prefetch(..) if self.replicas.is_some() => return Err(Refusal::Sharded),
            Command::AddFace(settings) => {
                let dismissed = self.core.face_to_dismiss(settings);
                dismissed.into_iter().for_each(|face| self.set(Command::RemoveFace(face)));
            }
            _ => {}
        }
        let copies = self.replicas.as_ref().map(|replicas| replicas.copies_of(&command));
        let applied = command.execute(&mut self.context(out))?;
        self.services.refresh(&mut self.core);
        if let (Some(replicas), Some(copies)) = (&mut self.replicas, copies) {
            replicas
                .commands
                .iter_mut()
                .zip(copies)
                .for_each(|(commands, copy)| commands.push(copy));
        }
        Ok(applied)
    }

    /// [`Engine::apply`] for any command but [`Command::AddRoute`].
    pub fn change(&mut self, command: Command) -> Result<Applied, Refusal> {
        debug_assert!(!matches!(command, Command::AddRoute(..)));
        self.apply(command, &mut Outbox::default())
    }

    /// [`Engine::change`] for a command that is never refused.
    pub fn set(&mut self, command: Command) {
        let applied = self.change(command);
        debug_assert!(applied.is_ok());
    }

    /// Applies [`Command::AddFace`] at this time.
    pub fn add_face(&mut self, now: Time, settings: FaceSettings) -> Result<FaceId, Refusal> {
        self.core.advance(now);
        match self.change(Command::AddFace(settings))? {
            Applied::Face(face) => Ok(face),
            _ => Err(Refusal::FacesFull),
        }
    }

    #[inline]
    pub fn snapshot(&self) -> Snapshot<'_> {
        let Self { core, forwarding, services, replicas, .. } = self;
        Snapshot {
            core,
            forwarding,
            services,
            shards_load: replicas.as_ref().map(|replicas| &replicas.load),
        }
    }

    /// The next face that was created or destroyed, or went up or down.
    pub fn poll_face_change(&mut self) -> Option<FaceChange> {
        self.core.faces_mut().poll_change()
    }

    /// The next thing that a strategy has logged, or that went wrong with one or with the controller.
    #[inline]
    pub fn poll_notice(&mut self) -> Option<Notice> {
        self.core.cache_mut().caching.notices.poll()
    }

    pub(crate) fn has_notices(&self) -> bool {
        self.core.cache().caching.notices.has_any()
    }

    /// The requests that have been answered while recording is on, for the driver to take.
    #[inline]
    pub(crate) fn recording(&mut self) -> Option<&mut Requests> {
        self.core.recording_mut().as_mut()
    }

    /// Tells the engine how many bytes wait in the face's queue.
    pub fn set_backlog(&mut self, face: FaceId, bytes: usize) {
        self.set_queued(face, Queued { driver: bytes, ..self.core.faces().queued(face) });
    }

    /// Tells the engine how many more wait in the kernel. They count towards marks, not drops.
    pub fn set_kernel_backlog(&mut self, face: FaceId, bytes: usize) {
        self.set_queued(face, Queued { kernel: bytes, ..self.core.faces().queued(face) });
    }

    /// Counts a packet that the driver had to drop.
    pub fn count_drop(&mut self, reason: DropReason) {
        self.core.counters_mut().count_drop(reason);
    }

    /// Whether the cache's index, its eviction order and its sums agree. It takes linear time.
    pub fn check_cache(&mut self) -> Result<(), &'static str> {
        self.core.store_mut().check()
    }

    /// Makes this the front of `shards`. All must be new, and have the same key for hashing names.
    pub fn lead(&mut self, shards: &mut [Self], registry: Registry) {
        for (shard, number) in shards.iter_mut().zip(1..) {
            shard.core.faces_mut().first_sequence = number << 56;
            shard.core.faces_mut().repaired.is_enabled = false;
        }
        self.core.faces_mut().repaired.is_enabled = false;
        self.replicas = Some(Box::new(Replicas::new(shards.len(), registry)));
        let (capacity, limits) = (self.snapshot().cache().capacity(), self.core.limits().clone());
        self.set(Command::SetCapacity(capacity));
        self.set(Command::SetLimits(limits));
    }

    /// The link layer. `next` gets each whole packet, with its first frame and that frame's headers.
    #[inline(always)]
    pub(crate) fn receive(
        &mut self,
        from: FaceId,
        (wire, is_decoded): (&[u8], bool),
        next: impl FnOnce(&mut Self, &[u8], &[u8], &mut Headers),
    ) {
        let mut frame = Frame::default();
        let received = self.core.receive(from, (wire, is_decoded), &mut frame);
        if self.core.faces().repaired.has_started {
            self.core.faces_mut().repaired.has_started = false;
            self.services.refresh(&mut self.core);
        }
        match received {
            Ok(Received::Whole) => next(self, wire, frame.payload, &mut frame.headers),
            Ok(Received::Reassembled(whole)) => match Frame::decode(&whole.first_frame) {
                Ok(mut first) => next(self, &whole.first_frame, &whole.packet, &mut first.headers),
                Err(error) => self.count_drop(error.into()),
            },
            Ok(Received::Nothing) => {}
            Err(reason) => self.count_drop(reason),
        }
    }

    /// Passes a whole packet to its pipeline. `hashed` saves hashing its name, if it is that name.
    pub(crate) fn handle_packet(
        &mut self,
        from: FaceId,
        packet: (&[u8], &mut Headers),
        hashed: Option<&HashedName>,
        out: &mut Outbox,
    ) {
        let Self { core, forwarding, services, hashes, .. } = self;
        let cx = &mut Context { core, forwarding, services, out };
        if let Err(reason) = dispatch(cx, from, packet, (hashed, hashes)) {
            self.count_drop(reason);
        }
        self.core.store_mut().finish_removals();
    }

    /// After a message of link repair: handles the frames that it gave, and answers it.
    #[inline]
    fn follow_message(&mut self, from: FaceId, out: &mut Outbox) {
        if std::mem::take(&mut self.core.faces_mut().repaired.has_message) {
            for padded in std::mem::take(&mut self.core.faces_mut().repaired.decoded) {
                let wire = Frame::without_padding(&padded);
                self.receive(from, (wire, true), |engine, _, packet, headers| {
                    engine.handle_packet(from, (packet, headers), None, out)
                });
            }
            self.core.poll_repair(Some(from), out);
        }
    }

    fn set_queued(&mut self, face: FaceId, queued: Queued) {
        self.core.set_queued(face, queued);
        self.replicas.iter_mut().for_each(|replicas| replicas.backlogs.push((face, queued)));
    }

    fn expire(&mut self) {
        let forwarding = &mut self.forwarding;
        let idle = self.core.expire(|core, slot| {
            forwarding.strategy(core.pit()[slot].forwarding).before_expiry(core, slot)
        });
        idle.into_iter().for_each(|face| self.set(Command::RemoveFace(face)));
    }

    fn context<'a>(&'a mut self, out: &'a mut Outbox) -> Context<'a> {
        let Self { core, forwarding, services, .. } = self;
        Context { core, forwarding, services, out }
    }
}

#[inline(always)]
fn dispatch(
    cx: &mut Context,
    from: FaceId,
    (wire, headers): (&[u8], &mut Headers),
    (hashed, hashes): (Option<&HashedName>, &mut Vec<u64>),
) -> Result<(), DropReason> {
    let packet = Packet::decode(wire, headers)?;
    let arrival = Arrival { from, local: cx.core.admit(from, &packet, headers)?, headers };
    let name = match &packet {
        Packet::Interest(interest) | Packet::Nack(interest, _) => interest.name,
        Packet::Data(data) => data.name,
    };
    let fresh;
    let name = match hashed.filter(|hashed| std::ptr::eq(hashed.name.as_bytes(), name.as_bytes())) {
        Some(hashed) => hashed,
        None => {
            fresh = cx.core.hash(name, hashes);
            &fresh
        }
    };
    match &packet {
        Packet::Interest(interest) => {
            pipeline::on_interest(cx, &Incoming::new(interest, name, &arrival))
        }
        Packet::Data(data) => pipeline::on_data(cx, &Incoming::new(data, name, &arrival)),
        Packet::Nack(interest, reason) => {
            pipeline::on_nack(cx, &Incoming::new(interest, name, &arrival), *reason)
        }
    }
}
