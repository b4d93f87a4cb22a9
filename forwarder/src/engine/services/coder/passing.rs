//! Consumers' Interests that go upstream as they are, while they also wait for decoding.
//!
//! Those of a consumer that reads little do, so that it pulls no whole generation. So does every
//! retransmission, so that no stall of the coder can use up a consumer's tries. The generation takes
//! in the segments that they bring, each in place of one coded packet.

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::{Data, Name};

use super::generation::{Generation, Stage};
use super::held::Held;
use super::place::{Awaited, Place};
use super::source::FaceEstimates;
use super::{Coder, consumers, draw};
use crate::engine::core::{Core, FaceId};
use crate::engine::pipeline::{self, Context};

/// One in so many of a generation's segments go plain before the whole is drawn.
const SHARE_OF_FEW: usize = 8;
/// With a part in the cache, an Interest waits this long for the next.
const COUNTING_TIME: Duration = Duration::from_millis(1);
/// A lone segment that has not come by then may exist only in coded parts.
const LONE_PATIENCE: Duration = Duration::from_secs(1);

impl Coder {
    /// An Interest has come for a place. Says whether to draw the whole generation from now on,
    /// and asks for the digests if that is near.
    pub(super) fn is_worth_drawing(
        &self,
        cx: &mut Context,
        generation: &mut Generation,
        place: usize,
    ) -> bool {
        let count =
            |test: fn(&Place) -> bool| generation.places.iter().filter(|&p| test(p)).count();
        let (awaited, asked) = (count(is_awaited), count(is_asked));
        let (held, size) = (generation.held.as_ref(), generation.places.len());
        let is_direct = is_direct(cx.core, generation);
        let continues = place == 0 && self.contents.is_next(generation);
        // With no coded source, the consumers' own Interests fetch all that there is to fetch.
        let is_worth = |held: &Held| match generation.sources.len() {
            0 => generation.missing(held) == 0,
            _ => continues || awaited >= held.missing(),
        };
        if generation.has_quotas()
            || generation.is_under_pin
            || held.map_or(continues && !is_direct, is_worth)
        {
            return true;
        }
        if generation.has_cached() {
            generation.counts_until = cx.core.now() + COUNTING_TIME;
        }
        // From a single source, drawing pays only once it fetches less.
        if is_direct {
            return false;
        }
        let few = (size / SHARE_OF_FEW).max(1).min(size - 1);
        let reads_on = place.checked_sub(1).is_some_and(|last| is_asked(&generation.places[last]));
        if asked == few && reads_on && held.is_none() && generation.stage == Stage::Coded {
            draw::probe(cx, generation);
        }
        asked > few
    }

    /// Plain Data has passed the ordinary pipeline, and so has answered the Interests that waited.
    pub(super) fn on_passed_segment(&mut self, cx: &mut Context, from: FaceId, data: &Data) {
        for (mut generation, place) in self.generations.take_with(data.name, has_gone_plain) {
            let now = cx.core.now();
            self.estimates.entry(from).or_default().hear(now, None);
            self.contents.note_last_segment(generation.content_hash, data.final_segment());
            let state = &mut generation.places[place];
            (state.awaited, state.arrival) = (None, None);
            (state.delivered, state.has_passed) = (true, true);
            (generation.last_used, generation.is_settled) = (now, false);
            match generation.held.as_mut().map(|held| held.add_segment(place, data.wire)) {
                // A fetch of this router's own takes it in.
                None if state.fetch.is_some() => {}
                None => generation.gather(place, data, now.after_millis(data.freshness)),
                Some(None) => {}
                Some(Some(is_innovative)) => {
                    state.is_plain = true;
                    if is_innovative {
                        generation.assign_place(Some(place));
                    }
                }
            }
            self.advance_generation(cx, generation);
        }
    }

    /// What no plain route has may still be had from coded parts.
    pub(super) fn on_passing_refused(&mut self, cx: &mut Context, name: Name<'_>) {
        for (mut generation, place) in self.generations.take_with(name, Place::is_passing) {
            generation.places[place].awaited.iter_mut().for_each(|awaited| awaited.passing = None);
            generation.is_read = true;
            self.advance_generation(cx, generation);
        }
    }
}

/// Whether all that it lacks would come over one path, on which coding gains nothing.
pub(super) fn is_direct(core: &mut Core, generation: &Generation) -> bool {
    match &generation.sources[..] {
        [] => true,
        [only] => only.quota.is_none() && core.repairs(only.face),
        _ => false,
    }
}

/// Stops counting on the segments that are late, and sends the Interests that are due.
pub(super) fn send_due(cx: &mut Context, generation: &mut Generation, estimates: &FaceEstimates) {
    let now = cx.core.now();
    for place in 0..generation.places.len() {
        let Some(mut awaited) = generation.places[place].awaited else { continue };
        if late_at(generation, awaited, estimates) <= now {
            (awaited.passing, generation.is_read) = (None, true);
        }
        if plain_at(generation, place) <= now {
            awaited.plain_by = None;
            if !consumers::for_each_interest(cx, generation, place, pipeline::forward_deferred) {
                generation.is_read = true;
            } else if !generation.is_read {
                awaited.passing.get_or_insert(now);
            }
        }
        generation.places[place].awaited = Some(awaited);
        // The rest can then be decoded.
        if !generation.is_read && awaited.passing == Some(now) {
            let held = generation.held.as_ref();
            generation.is_read = held.is_some_and(|held| generation.missing(held) == 0);
        }
    }
}

/// When [`send_due`] next has something to do.
pub(super) fn deadline(generation: &Generation, estimates: &FaceEstimates) -> Time {
    let due = generation.places.iter().enumerate().filter_map(|(index, place)| {
        Some(late_at(generation, place.awaited?, estimates).min(plain_at(generation, index)))
    });
    due.min().unwrap_or(Time::NEVER)
}

fn plain_at(generation: &Generation, place: usize) -> Time {
    let place = &generation.places[place];
    match place.awaited.and_then(|awaited| awaited.plain_by) {
        None => Time::NEVER,
        Some(latest) if generation.is_read => latest,
        Some(_) if generation.sources.is_empty() && !place.cached => Time::ZERO,
        Some(latest) => latest.min(generation.counts_until),
    }
}

fn late_at(generation: &Generation, awaited: Awaited, estimates: &FaceEstimates) -> Time {
    let Some(sent) = awaited.passing else { return Time::NEVER };
    let source = generation.sources.first().filter(|_| generation.is_read);
    source.map_or(sent + LONE_PATIENCE, |source| source.estimate(estimates).deadline(sent, 0))
}

fn is_awaited(place: &Place) -> bool {
    place.awaited.is_some()
}

fn is_asked(place: &Place) -> bool {
    is_awaited(place) || place.delivered
}

fn has_gone_plain(place: &Place) -> bool {
    place.awaited.is_some_and(|awaited| awaited.plain_by.is_none())
}
