//! Fetches a generation's plain segments: as its first coder, or because coding has failed.

use cairn_tlv::coded::Digests;
use cairn_tlv::{Data, Interest, InterestBuilder, Name};
use smallvec::SmallVec;

use super::estimate::{PATIENCE, TRIES};
use super::generation::{Generation, Stage};
use super::held::{Held, unit_vector};
use super::place::{Fetch, Place};
use super::{Coder, cached};
use crate::engine::core::{Core, Counted, FaceId, Transmission};
use crate::engine::pipeline::{self, Context};

impl Coder {
    /// Returns false if something is lacking that cannot be fetched.
    pub(super) fn fetch_segments(&mut self, cx: &mut Context, generation: &mut Generation) -> bool {
        if !generation.is_wanted() {
            return true;
        }
        let is_missing = |place: &usize| !generation.places[*place].is_plain;
        let (candidates, lack): (Vec<_>, _) = match &generation.held {
            Some(held) => {
                let order = generation.order.iter().map(|&place| usize::from(place));
                let (cached, rest) = (order.clone(), order.skip(generation.cached_rank));
                let all = rest.chain(cached.take(generation.cached_rank));
                let all =
                    all.filter(is_missing).filter(|&place| !generation.places[place].is_passing());
                let mut all: Vec<_> = all.collect();
                // Those that the requester has already are of no use to it.
                let request = generation.requesters.neediest().and_then(|by| by.requests.front());
                if let Some(theirs) = request.and_then(|request| request.span.as_ref()) {
                    all.sort_by_cached_key(|&place| {
                        generation.places[place].fetch.is_none()
                            && theirs.contains(&unit_vector(place)[..held.count()])
                    });
                }
                (all, generation.lack(held))
            }
            // Consumers alone are better served by their own Interests.
            None if !generation.requesters.are_waiting() && !generation.is_pin_awaited => {
                return false;
            }
            None => {
                let missing: Vec<_> = (0..generation.expected).filter(is_missing).collect();
                // One goes ahead, as it may tell where the content ends.
                let has_one = generation.places.iter().any(|place| place.is_plain);
                let lack = if has_one { missing.len().max(1) } else { 1 };
                (missing, lack)
            }
        };
        for &place in candidates.iter().skip(lack) {
            generation.places[place].fetch = None;
        }
        lack <= candidates.len()
            && candidates[..lack]
                .iter()
                .all(|&place| self.fetch_segment(cx, generation, place).is_some())
    }

    /// Sends the segment's Interest unless it is under way. Each try takes the next route.
    fn fetch_segment(
        &mut self,
        cx: &mut Context,
        generation: &mut Generation,
        place: usize,
    ) -> Option<()> {
        let (earlier, estimates) = (generation.places[place].fetch, &mut self.estimates);
        if earlier.is_some_and(|fetch| fetch.deadline(estimates) > cx.core.now()) {
            return Some(());
        }
        if let Some(estimate) = earlier.and_then(|fetch| estimates.get_mut(&fetch.face)) {
            estimate.doubtful = true;
        }
        let (segment, mut hashes) = (generation.name.segment(place), Vec::new());
        let name = cx.core.hash(segment.as_name(), &mut hashes);
        let hops = cx.core.live_hops(&name).map(|hop| hop.face);
        // The way from a holder to the origin may lead through a router that draws on it.
        let is_usable =
            |face: &_| generation.is_pin_awaited || !generation.downstreams.contains(face);
        let faces: SmallVec<[_; 4]> = hops.filter(is_usable).collect();
        let is_sound =
            |face: &FaceId| self.estimates.get(face).is_none_or(|estimate| !estimate.doubtful);
        let next = match earlier {
            Some(fetch) => faces.iter().position(|&face| face == fetch.face).map(|last| last + 1),
            None => faces.iter().position(is_sound),
        };
        let face = *faces.get(next.unwrap_or(0)).or(faces.first())?;
        let tries = earlier.map_or(1, |fetch| fetch.tries.saturating_add(1));
        let first_sent = earlier.map_or(cx.core.now(), |fetch| fetch.first_sent);
        let may_be_slow = earlier.is_some_and(|fetch| fetch.sent.is_some())
            && cx.core.now() < first_sent + PATIENCE;
        (may_be_slow || usize::from(tries) < usize::from(TRIES) + faces.len().min(8))
            .then_some(())?;

        let builder = InterestBuilder::new(segment.as_name(), cx.core.nonce());
        let wire = builder.must_be_fresh(generation.must_be_fresh).build();
        let interest = Interest::decode(&wire).ok()?;
        pipeline::express(cx, (&interest, &name), Counted::Miss, Some(Transmission::to(face)))
            .ok()?;
        let place = &mut generation.places[place];
        (place.fetch, place.counted) =
            (Some(Fetch { face, sent: Some(cx.core.now()), tries, first_sent }), true);
        Some(())
    }

    /// Plain Data has passed the ordinary pipeline, and may be what a generation waits for.
    pub(super) fn on_plain_segment(&mut self, cx: &mut Context, from: FaceId, data: &Data) {
        for (mut generation, place) in self.generations.take_with(data.name, is_fetched) {
            let state = &mut generation.places[place];
            let fetch = state.fetch.take().filter(|fetch| fetch.tries == 1 && fetch.face == from);
            self.estimates
                .entry(from)
                .or_default()
                .hear(cx.core.now(), fetch.and_then(|fetch| fetch.sent));
            state.is_plain = true;
            let is_usable = match &mut generation.held {
                Some(held) => held.add_segment(place, data.wire).is_some(),
                None => {
                    generation.gather(place, data, cx.core.now().after_millis(data.freshness));
                    let mut expected = generation.places[..generation.expected].iter();
                    if expected.any(|place| place.fetch.is_some()) {
                        self.generations.put_back(generation);
                        continue;
                    }
                    code_gathered(cx.core, &mut generation)
                }
            };
            if !is_usable {
                self.enter_stage(cx.core, &mut generation, Stage::Spent);
            }
            self.advance_generation(cx, generation);
        }
    }

    pub(super) fn on_segment_refused(&mut self, cx: &mut Context, name: Name<'_>) {
        for (mut generation, place) in self.generations.take_with(name, is_fetched) {
            generation.places[place].fetch.iter_mut().for_each(|fetch| fetch.sent = None);
            self.advance_generation(cx, generation);
        }
    }
}

fn is_fetched(place: &Place) -> bool {
    place.fetch.is_some()
}

/// Once all segments are gathered, makes their digests. Returns false if they cannot be coded.
pub(super) fn code_gathered(core: &mut Core, generation: &mut Generation) -> bool {
    let places = &generation.places[..generation.expected];
    let gathered = places.iter().filter_map(|place| place.gathered.as_ref());
    let wires = gathered.clone().map(|(wire, _)| &wire[..]);
    if wires.clone().map(<[u8]>::len).max() > Some(generation.name.largest_symbol()) {
        return false;
    }
    let Some(fresh_until) = gathered.clone().map(|segment| segment.1).min() else {
        return !places.is_empty();
    };
    if gathered.count() < places.len() {
        return true;
    }
    let freshness = wires.clone().filter_map(|wire| Some(Data::decode(wire).ok()?.freshness)).min();
    let held = Held::new(
        Digests::of(&wires.clone().collect::<Vec<_>>()),
        freshness.unwrap_or(0),
        fresh_until,
    );
    let Some(mut held) = held else { return false };
    let whole = wires.enumerate().all(|(place, wire)| held.decoder.add_source(place, wire).is_ok());
    cached::hold(core, generation, held);
    whole
}
