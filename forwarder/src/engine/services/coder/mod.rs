//! Network coding. `docs/coding.md` describes the protocol.
//!
//! While a generation is wanted, a router keeps one [`Generation`] for it, whatever its role: first
//! coder, relay or decoder. Every event (`receive`, `segments`, a timer) changes that state and
//! then calls [`Coder::advance_generation`], which hands out what can be handed out (`answer`,
//! `consumers`) and asks for what is lacking (`passing`, `draw`, `segments`). Segments that need
//! only link repair pass the coder by, and it merely watches what the cache keeps of them (`watch`).

mod answer;
mod cached;
mod consumers;
mod contents;
mod draw;
mod estimate;
mod generation;
mod held;
mod known_digests;
mod lending;
mod passing;
mod pinned;
mod place;
mod receive;
mod requesters;
mod segments;
mod settle;
mod signal;
mod source;
mod table;
mod watch;

use cairn_strategies::{Random, Time};
use cairn_tlv::coded::GenerationName;
use cairn_tlv::{MAX_PACKET, Name, Packet};
use hashbrown::HashMap;
use rand::{Rng, SeedableRng};

use self::contents::Contents;
use self::estimate::FaceEstimate;
use self::generation::{Generation, Stage};
use self::known_digests::KnownDigests;
use self::source::Source;
use self::table::Generations;
use self::watch::Watches;
use crate::engine::core::{
    Arrival, Core, DropReason, FaceId, IncomingData, IncomingInterest, PitSlot, Scope,
};
use crate::engine::pipeline::{Context, Event, Service};

pub struct Coder {
    /// Whether a generation has ever been opened.
    has_coded: bool,
    generations: Generations,
    contents: Contents,
    known_digests: KnownDigests,
    watches: Watches,
    estimates: HashMap<FaceId, FaceEstimate>,
    /// The flow of what this router wants for itself.
    flow: u32,
    random: Random,
    /// Kept between packets only for its memory.
    spare_content: Vec<u8>,
}

impl Service for Coder {
    fn is_active(&self, core: &Core) -> bool {
        self.has_coded
            || core.rib().has_coded
            || core.planned_routes().has_coded
            || core.faces().repaired.is_in_use()
    }

    fn deadline(&self) -> Time {
        self.generations.deadline.min(self.watches.deadline())
    }

    fn on_timer(&mut self, cx: &mut Context) {
        let now = cx.core.now();
        self.end_quiet_watches(cx.core);
        while let Some(mut generation) = self.generations.take_due(now) {
            generation.requesters.expire(now);
            generation
                .sources
                .iter_mut()
                .for_each(|source| source.expire(now, &mut self.estimates));
            self.advance_generation(cx, generation);
        }
    }

    fn scope(&self) -> Option<Scope> {
        Some(Scope::Coding)
    }

    fn on_packet(
        &mut self,
        cx: &mut Context,
        arrival: &Arrival,
        packet: &Packet,
    ) -> Result<(), DropReason> {
        match packet {
            Packet::Interest(interest) => self.on_coding_interest(cx, arrival, interest),
            Packet::Data(data) => self.on_coding_data(cx, arrival, data),
            Packet::Nack(interest, reason) => {
                self.on_coding_nack(cx, arrival.from, interest, *reason)
            }
        }
    }

    fn claim(
        &mut self,
        cx: &mut Context,
        incoming: &IncomingInterest,
        pending: Option<PitSlot>,
    ) -> bool {
        self.await_decoding(cx, incoming, pending)
    }

    fn on_data(&mut self, cx: &mut Context, incoming: &IncomingData) {
        self.on_passed_segment(cx, incoming.arrival.from, incoming.packet);
        self.on_plain_segment(cx, incoming.arrival.from, incoming.packet);
        self.watch_segment(cx.core, incoming);
    }

    fn on_nack(&mut self, cx: &mut Context, name: Name<'_>) {
        self.on_segment_refused(cx, name);
        self.on_passing_refused(cx, name);
    }

    fn on_face_removed(&mut self, face: FaceId) {
        self.estimates.remove(&face);
    }

    fn on_event(&mut self, cx: &mut Context, event: &Event) -> bool {
        let Event::PinCoded(generation) = event else { return false };
        self.pin_coded(cx, generation);
        true
    }
}

impl Coder {
    pub fn new(seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed.rotate_left(32));
        Self {
            has_coded: false,
            generations: Generations::default(),
            contents: Contents::default(),
            known_digests: KnownDigests::default(),
            watches: Watches::default(),
            estimates: HashMap::new(),
            flow: random.next_u32(),
            random,
            spare_content: Vec::new(),
        }
    }

    /// The generations in hand, and their bytes.
    pub fn load(&self) -> (usize, usize) {
        self.generations.load()
    }

    /// Starts work on a generation with what the cache holds of it, if there is room. Where
    /// `by_plan`, planned sources take the place of routes.
    fn open_generation(
        &mut self,
        core: &mut Core,
        name: GenerationName,
        must_be_fresh: bool,
        by_plan: bool,
    ) -> Option<Box<Generation>> {
        self.has_coded = true;
        let first_request = requesters::room_for(MAX_PACKET, name.size);
        self.make_coding_room(core, Generation::bytes_for(&name, None) + first_request)
            .then_some(())?;
        let (first, mut hashes) = (name.segment(0), Vec::new());
        let first = core.hash(first.as_name(), &mut hashes);
        let planned = Source::planned(core, &first).filter(|_| by_plan);
        let mut sources: Vec<_> = planned.collect();
        // A cheaper plain route makes this router the first coder.
        if sources.is_empty() && core.live_hops(&first).next().is_some_and(|best| best.coded) {
            let quota = |packets: u8| (packets, core.generation_size().get());
            sources.extend(
                core.live_hops(&first)
                    .filter(|hop| hop.coded)
                    .map(|hop| Source::new(hop.face, hop.quota.map(quota))),
            );
        }
        let by_server_routes = by_plan && sources.is_empty() && {
            sources.extend(Source::towards_servers(core, &first));
            !sources.is_empty()
        };
        sources.iter().for_each(|source| _ = core.repairs(source.face));
        let content_hash = first.hashes[first.depth() - 1];
        let mut generation =
            Generation::new(core.now(), name, content_hash, must_be_fresh, sources);
        generation.by_server_routes = by_server_routes;
        generation.is_under_pin = generation.name.size == core.generation_size().get()
            && core.cache().pins().part_of(&first, generation.places.len()).is_some();
        cached::load_cached(core, &mut generation);
        if generation.held.is_none()
            && generation.has_quotas()
            && let Some(held) = self.known_digests.take(core.now(), &generation)
        {
            cached::hold(core, &mut generation, held);
        }
        Some(generation)
    }

    /// Ends idle generations, the longest idle first, until `bytes` more fit.
    fn make_coding_room(&mut self, core: &mut Core, bytes: usize) -> bool {
        while self.generations.load().1 + bytes > core.limits().coding_bytes {
            let Some(idle) = self.generations.take_idle() else { return false };
            self.close_generation(core, idle);
        }
        true
    }

    /// Does all that can be done for a generation now, and puts it back or ends it.
    fn advance_generation(&mut self, cx: &mut Context, mut generation: Box<Generation>) {
        loop {
            // A mere relay need not decode, as those below it check what they get.
            let is_relayed = generation.held.as_ref().is_some_and(|held| held.has_coded)
                && !generation.has_cached()
                && !generation.is_under_pin
                && !generation.is_pin_awaited
                && !generation.is_awaited();
            if !is_relayed {
                self.check_decoded(cx.core, &mut generation);
            }
            self.serve_pin(cx, &mut generation);
            self.deliver_decoded(cx, &mut generation);
            passing::send_due(cx, &mut generation, &self.estimates);
            self.answer_requesters(cx, &mut generation);
            let stage = generation.stage;
            let next = match stage {
                Stage::Coded if !self.draw(cx, &mut generation) => Stage::Plain,
                Stage::Plain if !self.fetch_segments(cx, &mut generation) => Stage::Spent,
                _ => break,
            };
            self.enter_stage(cx.core, &mut generation, next);
        }
        if generation.stage == Stage::Spent {
            consumers::release_consumers(cx, &mut generation);
        }
        if generation.is_over(cx.core.now()) {
            return self.close_generation(cx.core, generation);
        }
        // Now its packets are still in the processor's cache.
        if generation.is_served() {
            self.settle(cx.core, &mut generation);
        }
        let due = generation.deadline(&self.estimates);
        // A timer that is due again at once would never let the clock move on.
        self.generations.put(generation, due.max(cx.core.now().after_millis(1)));
    }

    fn enter_stage(&mut self, core: &mut Core, generation: &mut Generation, stage: Stage) {
        core.counters_mut().coding.fallbacks += u64::from(generation.stage == Stage::Coded);
        if stage == Stage::Spent && generation.held.is_none() && !generation.sources.is_empty() {
            self.contents.pass_plain(core.now(), generation);
        }
        generation.sources.iter_mut().for_each(|source| source.abandon(&mut self.estimates));
        (generation.stage, generation.last_used) = (stage, core.now());
    }

    /// A generation that has become whole must match its digests before any of it is used.
    fn check_decoded(&mut self, core: &mut Core, generation: &mut Generation) {
        let unchecked = generation.held.as_mut().filter(|held| held.awaits_check());
        let Some(held) = unchecked else { return };
        if held.check(&generation.name) {
            // Link repair has counted those that passed as they were.
            let is_repaired = generation.sources.iter().any(|source| core.is_repaired(source.face));
            let counted = generation.places.iter().filter(|place| is_repaired && place.has_passed);
            let decoded = held.count().saturating_sub(counted.count()) as u64;
            core.counters_mut().coding.decoded += if held.has_coded { decoded } else { 0 };
            return;
        }
        core.counters_mut().coding.mismatches += 1;
        // Plain segments that fail have failed for good.
        let next = if held.has_coded { Stage::Plain } else { Stage::Spent };
        cached::drop_cached_coded(core, generation);
        generation.start_again();
        self.enter_stage(core, generation, next);
    }

    fn close_generation(&mut self, core: &mut Core, mut generation: Box<Generation>) {
        generation.sources.iter_mut().for_each(|source| source.abandon(&mut self.estimates));
        self.generations.forget(&generation);
        self.known_digests.keep(&generation);
        self.settle(core, &mut generation);
    }
}
