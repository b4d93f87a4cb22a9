//! Network coding. `docs/coding.md` describes the protocol.
//!
//! While a generation is wanted, a router keeps one [`Generation`] for it, whatever its role: first
//! coder, relay or decoder. Every event (`receive`, `segments`, a timer) changes that state and
//! then calls [`Engine::advance_generation`], which hands out what can be handed out (`answer`,
//! `consumers`) and asks for what is lacking (`draw`, `segments`).

mod answer;
mod askers;
mod cached;
mod consumers;
mod contents;
mod draw;
mod generation;
mod held;
mod link;
mod pinned;
mod receive;
mod segments;
mod size;
mod source;
mod table;

use cairn_strategies::{Random, Time};
use cairn_tlv::MAX_PACKET;
use cairn_tlv::coded::GenerationName;
use cairn_tlv::control::WHOLE;
use hashbrown::HashMap;
use rand::{Rng, SeedableRng};

use self::contents::Contents;
use self::generation::{Generation, Stage};
use self::link::Link;
pub use self::size::GenerationSize;
use self::source::Source;
use self::table::Generations;
use super::{Engine, FaceId, Outbox};

pub(super) struct Coder {
    /// False until a route is coded or a neighbour asks for coding, so that others pay nothing.
    pub in_use: bool,
    pub size: GenerationSize,
    pub generations: Generations,
    contents: Contents,
    links: HashMap<FaceId, Link>,
    /// The flow of what this router wants for itself.
    flow: u32,
    random: Random,
    /// Kept between packets only for its memory.
    spare_content: Vec<u8>,
}

impl Coder {
    pub fn new(size: GenerationSize, seed: u64) -> Self {
        let mut random = Random::seed_from_u64(seed.rotate_left(32));
        let ((generations, contents, links, spare_content), flow) =
            (Default::default(), random.next_u32());
        Self { in_use: false, size, generations, contents, links, flow, random, spare_content }
    }

    #[inline]
    pub fn deadline(&self) -> Time {
        self.generations.deadline
    }

    pub fn forget_face(&mut self, face: FaceId) {
        self.links.remove(&face);
    }
}

impl Engine {
    pub(super) fn run_coding_timers(&mut self, out: &mut Outbox) {
        while let Some(mut generation) = self.coder.generations.take_due(self.now) {
            generation.askers.expire(self.now);
            for source in &mut generation.sources {
                source.expire(self.now, &mut self.coder.links);
            }
            self.advance_generation(generation, out);
        }
    }

    /// Starts work on a generation with what the cache holds of it, if there is room. Where
    /// `by_plan`, planned sources take the place of routes.
    fn open_generation(
        &mut self,
        name: GenerationName,
        must_be_fresh: bool,
        by_plan: bool,
    ) -> Option<Box<Generation>> {
        self.coder.in_use = true;
        let first_request = askers::room_for(MAX_PACKET, name.size);
        self.make_coding_room(Generation::bytes_for(&name, None) + first_request).then_some(())?;
        let (first, mut hashes) = (name.segment(0), Vec::new());
        let first = self.hasher.hash(first.as_name(), &mut hashes);
        let planned = self.planned_sources(&first).filter(|_| by_plan);
        let mut sources: Vec<_> =
            planned.map(|(face, share)| Source::new(face, Some((share, WHOLE)))).collect();
        let mut usable =
            self.rib.next_hops(&first).iter().filter(|hop| self.is_up(hop.face)).peekable();
        // A cheaper plain route makes this router the first coder.
        if sources.is_empty() && usable.peek().is_some_and(|best| best.coded) {
            let quota = |packets: u8| (packets, self.coder.size.get());
            sources.extend(
                usable
                    .filter(|hop| hop.coded)
                    .map(|hop| Source::new(hop.face, hop.quota.map(quota))),
            );
        }
        let content_hash = hashes[hashes.len() - 2];
        let mut generation = Generation::new(self.now, name, content_hash, must_be_fresh, sources);
        self.load_cached(&mut generation);
        Some(generation)
    }

    /// Ends idle generations, the longest idle first, until `bytes` more fit.
    fn make_coding_room(&mut self, bytes: usize) -> bool {
        while self.coder.generations.load().1 + bytes > self.limits.coding_bytes {
            let Some(idle) = self.coder.generations.take_idle() else { return false };
            self.close_generation(idle);
        }
        true
    }

    /// Does all that can be done for a generation now, and puts it back or ends it.
    fn advance_generation(&mut self, mut generation: Box<Generation>, out: &mut Outbox) {
        loop {
            // A mere relay need not decode, as those below it check what they get.
            let is_relayed = generation.held.as_ref().is_some_and(|held| held.has_mixes)
                && generation.cached_rank == 0
                && !generation.is_wanted_whole();
            if !is_relayed {
                self.check_decoded(&mut generation);
            }
            self.serve_pin(&mut generation);
            self.deliver_decoded(&mut generation, out);
            self.answer_askers(&mut generation, out);
            let stage = generation.stage;
            let next = match stage {
                Stage::Coded if !self.draw(&mut generation, out) => Stage::Plain,
                Stage::Plain if !self.fetch_segments(&mut generation, out) => Stage::Spent,
                _ => break,
            };
            self.enter_stage(&mut generation, next);
        }
        if generation.stage == Stage::Spent {
            self.release_consumers(&mut generation, out);
        }
        if generation.is_over(self.now) {
            return self.close_generation(generation);
        }
        // Now its packets are still in the processor's cache.
        if generation.is_served() {
            self.settle(&mut generation);
        }
        let due = generation.deadline(&self.coder.links);
        // A timer that is due again at once would never let the clock move on.
        self.coder.generations.put(generation, due.max(self.now.after_millis(1)));
    }

    fn enter_stage(&mut self, generation: &mut Generation, stage: Stage) {
        self.counters.coding.fallbacks += u64::from(generation.stage == Stage::Coded);
        if stage == Stage::Spent && generation.held.is_none() && !generation.sources.is_empty() {
            self.coder.contents.pass_plain(self.now, generation);
        }
        generation.sources.iter_mut().for_each(|source| source.abandon(&mut self.coder.links));
        (generation.stage, generation.last_used) = (stage, self.now);
    }

    /// A generation that has become whole must match its digests before any of it is used.
    fn check_decoded(&mut self, generation: &mut Generation) {
        let unchecked = generation.held.as_mut().filter(|held| held.awaits_check());
        let Some(held) = unchecked else { return };
        if held.check(&generation.name) {
            self.counters.coding.decoded += if held.has_mixes { held.count() as u64 } else { 0 };
            return;
        }
        self.counters.coding.mismatches += 1;
        // Plain segments that fail have failed for good.
        let next = if held.has_mixes { Stage::Plain } else { Stage::Spent };
        self.drop_cached_mixes(generation);
        generation.start_again();
        self.enter_stage(generation, next);
    }

    fn close_generation(&mut self, mut generation: Box<Generation>) {
        generation.sources.iter_mut().for_each(|source| source.abandon(&mut self.coder.links));
        self.coder.generations.forget(&generation);
        self.settle(&mut generation);
    }

    /// Gives what the cache has taken of a generation its lasting form.
    fn settle(&mut self, generation: &mut Generation) {
        if std::mem::replace(&mut generation.is_settled, true) {
            return;
        }
        // A whole generation can be checked when it is next used; a part, only now.
        let stored = generation.places.iter().filter(|place| place.stored).count();
        if generation.held.as_ref().is_some_and(|held| (1..held.count()).contains(&stored)) {
            self.check_decoded(generation);
        }
        self.settle_cached(generation);
    }
}
