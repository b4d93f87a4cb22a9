//! Fetches a generation's plain segments: as its first coder, or because coding has failed.

use cairn_tlv::coded::{Digests, GenerationName};
use cairn_tlv::{Data, Headers, Interest, InterestBuilder, Name};
use rand::Rng;
use smallvec::SmallVec;

use super::generation::{Fetch, Generation, Stage};
use super::held::Held;
use super::link::TRIES;
use crate::engine::forwarding::FIRST_HOLD_MILLIS;
use crate::engine::pipeline::Arrival;
use crate::engine::{Engine, FaceId, Outbox};

impl Engine {
    /// Returns false if something is lacking that cannot be fetched.
    pub(super) fn fetch_segments(&mut self, generation: &mut Generation, out: &mut Outbox) -> bool {
        if !generation.is_wanted() {
            return true;
        }
        let is_missing = |place: &usize| !generation.places[*place].is_plain;
        let (candidates, lack): (Vec<_>, _) = match &generation.held {
            Some(held) => {
                let order = generation.order.iter().map(|&place| usize::from(place));
                let (cached, rest) = (order.clone(), order.skip(generation.cached_rank));
                let all = rest.chain(cached.take(generation.cached_rank));
                (all.filter(is_missing).collect(), generation.lack(held))
            }
            // Consumers alone are better served by their own Interests.
            None if !generation.askers.are_waiting() && generation.share_to_pin.is_none() => {
                return false;
            }
            None => {
                let missing: Vec<_> = (0..generation.expected).filter(is_missing).collect();
                // One goes ahead, as it may tell where the content ends.
                let has_one = generation.places.iter().any(|place| place.is_plain);
                let lack = if has_one { missing.len() } else { 1 };
                (missing, lack)
            }
        };
        for &place in candidates.iter().skip(lack) {
            generation.places[place].fetch = None;
        }
        lack <= candidates.len()
            && candidates[..lack]
                .iter()
                .all(|&place| self.fetch_segment(generation, place, out).is_some())
    }

    /// Sends the segment's Interest unless it is under way. Each try takes the next route.
    fn fetch_segment(
        &mut self,
        generation: &mut Generation,
        place: usize,
        out: &mut Outbox,
    ) -> Option<()> {
        let (earlier, links) = (generation.places[place].fetch, &mut self.coder.links);
        if earlier.is_some_and(|fetch| fetch.deadline(links) > self.now) {
            return Some(());
        }
        if let Some(link) = earlier.and_then(|fetch| links.get_mut(&fetch.face)) {
            link.doubtful = true;
        }
        let (segment, mut hashes) = (generation.name.segment(place), Vec::new());
        let name = self.hasher.hash(segment.as_name(), &mut hashes);
        let hops = self.rib.next_hops(&name).iter().map(|hop| hop.face);
        let faces: SmallVec<[_; 4]> = hops
            .filter(|&face| self.is_up(face) && !generation.downstreams.contains(&face))
            .collect();
        let is_sound = |face: &FaceId| self.coder.links.get(face).is_none_or(|link| !link.doubtful);
        let next = match earlier {
            Some(fetch) => faces.iter().position(|&face| face == fetch.face).map(|last| last + 1),
            None => faces.iter().position(is_sound),
        };
        let face = *faces.get(next.unwrap_or(0)).or(faces.first())?;
        let tries = earlier.map_or(1, |fetch| fetch.tries.saturating_add(1));
        (usize::from(tries) < usize::from(TRIES) + faces.len().min(8)).then_some(())?;

        let builder = InterestBuilder::new(segment.as_name(), self.nonces.next_u32());
        let wire = builder.must_be_fresh(generation.must_be_fresh).build();
        let interest = Interest::decode(&wire).ok()?;
        let pending = self.pit.find(&interest, &name);
        self.pit.has_room(pending, FaceId::ENGINE, wire.len(), false).then_some(())?;
        let gathered = self.caching.on_miss(self.now, &name, None, false);
        let (slot, expires) =
            self.pit.record(self.now, pending, (FaceId::ENGINE, &[]), (&interest, &name), gathered);
        self.wake_by(expires);
        let arrival = Arrival { from: FaceId::ENGINE, local: false, headers: &Headers::default() };
        self.send_upstream(slot, &arrival, (face, FIRST_HOLD_MILLIS), out);
        let place = &mut generation.places[place];
        (place.fetch, place.counted) = (Some(Fetch { face, sent: Some(self.now), tries }), true);
        Some(())
    }

    /// Plain Data has passed the ordinary pipeline, and may be what a generation waits for.
    pub(in crate::engine) fn on_plain_segment(
        &mut self,
        from: FaceId,
        data: &Data,
        out: &mut Outbox,
    ) {
        for (mut generation, place) in self.take_fetching(data.name) {
            let own = &mut generation.places[place];
            let fetch = own.fetch.take().filter(|fetch| fetch.tries == 1 && fetch.face == from);
            self.coder
                .links
                .entry(from)
                .or_default()
                .hear(self.now, fetch.and_then(|fetch| fetch.sent));
            own.is_plain = true;
            let is_usable = match &mut generation.held {
                Some(held) => held.add_segment(place, data.wire).is_some(),
                None => {
                    generation.gather(place, data, self.now.after_millis(data.freshness));
                    let mut expected = generation.places[..generation.expected].iter();
                    if expected.any(|place| place.fetch.is_some()) {
                        self.coder.generations.put_back(generation);
                        continue;
                    }
                    self.code_gathered(&mut generation)
                }
            };
            if !is_usable {
                self.enter_stage(&mut generation, Stage::Spent);
            }
            self.advance_generation(generation, out);
        }
    }

    pub(in crate::engine) fn on_segment_refused(&mut self, name: Name<'_>, out: &mut Outbox) {
        for (mut generation, place) in self.take_fetching(name) {
            generation.places[place].fetch.iter_mut().for_each(|fetch| fetch.sent = None);
            self.advance_generation(generation, out);
        }
    }

    /// Once all segments are gathered, makes their digests. Returns false if they cannot be coded.
    pub(super) fn code_gathered(&mut self, generation: &mut Generation) -> bool {
        let places = &generation.places[..generation.expected];
        let gathered = places.iter().filter_map(|place| place.gathered.as_ref());
        let wires = gathered.clone().map(|(wire, _)| &wire[..]);
        if wires.clone().map(<[u8]>::len).max() > Some(generation.name.largest_symbol()) {
            return false;
        }
        let Some(fresh_until) = gathered.clone().map(|own| own.1).min() else {
            return !places.is_empty();
        };
        if gathered.count() < places.len() {
            return true;
        }
        let freshness =
            wires.clone().filter_map(|wire| Some(Data::decode(wire).ok()?.freshness)).min();
        let held = Held::new(
            Digests::of(&wires.clone().collect::<Vec<_>>()),
            freshness.unwrap_or(0),
            fresh_until,
        );
        let Some(mut held) = held else { return false };
        let whole =
            wires.enumerate().all(|(place, wire)| held.decoder.add_source(place, wire).is_ok());
        self.hold(generation, held);
        whole
    }

    /// The generations that have asked for this segment, each with its place.
    fn take_fetching(&mut self, segment: Name<'_>) -> Vec<(Box<Generation>, usize)> {
        let generations = &mut self.coder.generations;
        let named =
            generations.sizes().filter_map(|size| GenerationName::of_segment(segment, size));
        let fetching: Vec<_> = named
            .filter(|(name, place)| {
                generations.get(name).is_some_and(|own| own.places[*place].fetch.is_some())
            })
            .collect();
        fetching
            .into_iter()
            .filter_map(|(name, place)| Some((generations.take(&name)?, place)))
            .collect()
    }
}
