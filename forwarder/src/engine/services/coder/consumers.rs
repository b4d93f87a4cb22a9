//! Plain Interests that wait in the PIT for a generation to be decoded.

use cairn_tlv::coded::GenerationName;
use cairn_tlv::{Headers, Interest, InterestBuilder};
use smallvec::SmallVec;

use super::generation::{Generation, Stage};
use super::place::Awaited;
use super::signal::Signal;
use super::source::Source;
use super::{Coder, cached, draw, passing, watch};
use crate::engine::core::{
    Core, Counted, Gathered, HashedName, Incoming, IncomingInterest, PitSlot,
};
use crate::engine::pipeline::{self, Context};

impl Coder {
    /// Takes over an Interest that has missed the cache, if its segment is to come by decoding.
    pub(super) fn await_decoding(
        &mut self,
        cx: &mut Context,
        incoming: &IncomingInterest,
        pending: Option<PitSlot>,
    ) -> bool {
        let &Incoming { packet: interest, name, arrival, .. } = incoming;
        let Some((mut generation, place)) = self.generation_for(cx.core, incoming) else {
            return false;
        };
        self.forget_borrowed(cx.core, &mut generation);
        let (now, earlier) = (cx.core.now(), generation.places[place].awaited);
        let is_retransmitted = earlier.is_some()
            && pending.is_none_or(|slot| {
                let waiting = cx.core.pit()[slot].downstream(arrival.from);
                waiting.is_some_and(|waiting| Some(waiting.nonce) != interest.nonce)
            });
        // A neighbour that draws this generation asks plain only when coding has been too slow.
        let is_urgent = is_retransmitted || generation.requesters.includes(arrival.from);
        let cached = cached::cached_for(cx.core, &generation, place, name);
        let counted = cached.map_or(Counted::Miss, Counted::Hit);
        let slot = pipeline::defer(cx.core, incoming, pending, counted);
        if let Some(waiting) =
            cx.core.pit()[slot].downstream(arrival.from).filter(|_| cached.is_none())
        {
            let Gathered { tag, onward, .. } = waiting.gathered();
            generation.upward = Signal { tag, body: onward.to_vec() };
        }
        // What one consumer waits for, all do.
        let is_under_way = generation.has_consumers();
        let plain_by = Some(if is_urgent { now } else { now.after_millis(interest.lifetime / 2) });
        let passing = earlier.and_then(|earlier| earlier.passing);
        generation.places[place].awaited =
            earlier.filter(|_| !is_urgent).or(Some(Awaited { plain_by, passing }));
        generation.note_downstream(arrival.from);
        generation.shared |=
            self.contents.note_flow(cx.core.now(), generation.content_hash, self.flow);
        let mut ahead = None;
        if !generation.is_read && self.is_worth_drawing(cx, &mut generation, place) {
            generation.is_read = true;
            let firsts = self.contents.note_begun(&generation);
            ahead = (!passing::is_direct(cx.core, &generation))
                .then(|| (generation.name.clone(), firsts));
        }
        let is_at_hand = generation.held.as_ref().and_then(|held| held.decoder.symbol(place));
        if is_under_way && !is_urgent && is_at_hand.is_none() {
            self.generations.put_back(generation);
        } else {
            self.advance_generation(cx, generation);
        }
        if let Some((begun, firsts)) = ahead {
            for first in firsts {
                self.read_ahead(
                    cx,
                    GenerationName { first, ..begun.clone() },
                    interest.must_be_fresh,
                );
            }
        }
        true
    }

    /// Asks for digests early, so that the coded packets take only one round trip, as plain do.
    fn read_ahead(&mut self, cx: &mut Context, name: GenerationName, must_be_fresh: bool) {
        let (first, mut hashes) = (name.segment(0), Vec::new());
        let is_cached =
            !cx.core.store().variants(&cx.core.hash(first.as_name(), &mut hashes)).is_empty();
        if !is_cached
            && self.generations.get(&name).is_none()
            && let Some(mut generation) = self.open_generation(cx.core, name, must_be_fresh, true)
        {
            if generation.held.is_none() {
                draw::probe(cx, &mut generation);
            }
            self.advance_generation(cx, generation);
        }
    }

    /// The generation that would give this Interest's Data, and its place there.
    fn generation_for(
        &mut self,
        core: &mut Core,
        incoming: &IncomingInterest,
    ) -> Option<(Box<Generation>, usize)> {
        let &Incoming { packet: interest, name, arrival, .. } = incoming;
        let is_repaired = start_repair(core, incoming);
        // A request for a whole generation could not keep to any of these.
        let is_particular = interest.can_be_prefix
            || interest.has_hint()
            || interest.hop_limit.is_some()
            || interest.parameters().is_some()
            || arrival.headers.next_hop_face.is_some();
        (!is_particular).then_some(())?;
        let (key, _) = watch::key_of(core, name)?;
        let cached_size = cached::size_of_cached_generation(core, name);
        let is_coded =
            core.live_hops(name).find(|hop| hop.face != arrival.from).is_some_and(|hop| hop.coded);
        // A neighbour's plain Interest has left the plan, or is filling a cache.
        let follows_plan = !core.router_names().knows(arrival.from);
        let is_planned = follows_plan
            && (Source::planned(core, name).next().is_some()
                || (Source::towards_servers(core, name).nth(1).is_some()
                    && core.planned_routes().directive(name).is_none()));
        let is_pinned = core.cache().pins().share_of(name) > 0;
        let may_use_cache = cached_size.is_some() && (!is_pinned || follows_plan);
        let is_plain = !(is_planned || may_use_cache || (is_coded && !is_repaired));
        let is_watched = is_coded || (follows_plan && core.is_repaired(arrival.from));
        if is_plain && (is_pinned || !(is_watched || self.has_coded) || self.watches.contains(&key))
        {
            return None;
        }
        let size = cached_size.unwrap_or(core.generation_size().get());
        let (generation, place) = GenerationName::of_segment(name.name, size)?;
        // A coded part helps with the segments under whose names it has no entry, too.
        if is_plain && !cached::has_digests(core, &generation, interest.must_be_fresh) {
            if is_watched {
                self.watches.begin(core.now(), key, generation);
            }
            return None;
        }

        if let Some(known) = self.generations.get(&generation) {
            let can_serve = (!interest.must_be_fresh || known.is_fresh(core.now()))
                && (known.is_borrowed()
                    || (known.stage != Stage::Spent
                        && known.held.as_ref().is_none_or(|held| place < held.count())));
            return Some((can_serve.then(|| self.generations.take(&generation))??, place));
        }
        if cached_size.is_none() && self.contents.passes_plain(core.now(), key.0, generation.first)
        {
            return None;
        }
        Some((self.open_generation(core, generation, interest.must_be_fresh, true)?, place))
    }

    /// Gives the waiting Interests their segments, through the ordinary Data pipeline.
    pub(super) fn deliver_decoded(&mut self, cx: &mut Context, generation: &mut Generation) {
        let Some(held) = &mut generation.held else { return };
        let (count, fresh_until) = (held.count(), held.fresh_until);
        let mut hashes = Vec::new();
        for (index, place) in
            generation.places.iter_mut().enumerate().filter(|(_, place)| place.awaited.is_some())
        {
            let Some(data) = held.checked_segment(&generation.name, index) else { continue };
            if index == 0 {
                self.contents.note_last_segment(generation.content_hash, data.final_segment());
            }
            let name = cx.core.hash(data.name, &mut hashes);
            place.awaited = None;
            if !std::mem::replace(&mut place.delivered, true) {
                generation.last_used = cx.core.now();
            }
            let headers = |nonce| Headers {
                signal: place.arrival.as_ref().and_then(|signal| signal.on_wire(Some(nonce))),
                // The strategy has had its say on a segment for which no coded packet came.
                no_cache: place.arrival.is_none(),
                congestion_mark: std::mem::take(&mut generation.congestion_mark),
                ..Headers::default()
            };
            if pipeline::answer_deferred(cx, (&data, &name), headers) {
                (place.arrival, generation.is_settled) = (None, false);
                cached::limit_freshness(cx.core, &name, data.wire, fresh_until);
            }
        }
        release_places(cx, generation, count);
    }
}

/// Starts link repair on the Interest's coded routes. Returns whether that is all the coding that
/// it needs: there is one such route, with no quota, and its neighbour takes part.
fn start_repair(core: &mut Core, incoming: &IncomingInterest) -> bool {
    let coded =
        core.live_hops(incoming.name).filter(|hop| hop.coded && hop.face != incoming.arrival.from);
    let hops: SmallVec<[_; 4]> = coded.map(|hop| (hop.face, hop.quota)).collect();
    let taking_part = hops.iter().filter(|hop| core.repairs(hop.0)).count();
    taking_part == 1 && matches!(hops[..], [(_, None)])
}

/// Sends the waiting Interests on as plain ones.
pub(super) fn release_consumers(cx: &mut Context, generation: &mut Generation) {
    release_places(cx, generation, 0);
}

fn release_places(cx: &mut Context, generation: &mut Generation, from: usize) {
    for place in from..generation.places.len() {
        if generation.places[place].awaited.take().is_some() {
            for_each_interest(cx, generation, place, pipeline::release);
        }
    }
}

/// Takes a step with each PIT entry that can wait for a place. Returns whether any succeeded.
pub(super) fn for_each_interest(
    cx: &mut Context,
    generation: &Generation,
    place: usize,
    step: fn(&mut Context, &Interest, &HashedName) -> Option<()>,
) -> bool {
    let (segment, mut hashes) = (generation.name.segment(place), Vec::new());
    let name = cx.core.hash(segment.as_name(), &mut hashes);
    let outcomes = [false, true].map(|must_be_fresh| {
        let wire = InterestBuilder::new(name.name, 0).must_be_fresh(must_be_fresh).build();
        step(cx, &Interest::decode(&wire).ok()?, &name)
    });
    outcomes.contains(&Some(()))
}
