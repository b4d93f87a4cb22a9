//! Pins a share of a generation as coded packets, so that any caches' shares that add up give it
//! back: for certain with the vectors that a controller assigns, and else most likely.

use cairn_coding::{Span, vandermonde_row};
use cairn_strategies::{Cache, Verdict};
use cairn_tlv::coded::GenerationName;

use super::generation::{Generation, Stage};
use super::{Coder, cached};
use crate::engine::core::{Core, Form, NO_ROOM, PinnedPart};
use crate::engine::pipeline::{Context, Event};

impl Coder {
    /// Starts to draw the whole generation, as a share alone could not be checked. An event
    /// tells the outcome.
    pub(super) fn pin_coded(&mut self, cx: &mut Context, name: &GenerationName) {
        let mut known = self.generations.take(name);
        // A neighbour that keeps asking for the unfilled pin would keep it spent for ever.
        if let Some(spent) = known.take_if(|known| known.stage == Stage::Spent) {
            self.close_generation(cx.core, spent);
        }
        let Some(mut generation) =
            known.or_else(|| self.open_generation(cx.core, name.clone(), false, false))
        else {
            return cx.publish(Event::CodedPinned(
                name.clone(),
                Err("too many generations are being coded"),
            ));
        };
        self.forget_borrowed(cx.core, &mut generation);
        generation.is_pin_awaited = true;
        self.advance_generation(cx, generation);
    }

    /// Pins the share once it can, unless it is there already. A generation that becomes whole for
    /// someone else's sake fills its pin too.
    pub(super) fn serve_pin(&mut self, cx: &mut Context, generation: &mut Generation) {
        let is_checked = generation.held.as_ref().is_some_and(|held| held.checked);
        let is_chance = is_checked && std::mem::take(&mut generation.is_under_pin);
        if !generation.is_pin_awaited && !is_chance {
            return;
        }
        let outcome = self.fill_pin(cx.core, generation);
        let outcome =
            outcome.or((generation.stage == Stage::Spent).then_some(Err("it cannot be coded")));
        if let Some(outcome) = outcome.filter(|_| generation.is_pin_awaited) {
            (generation.is_pin_awaited, generation.last_used) = (false, cx.core.now());
            cx.publish(Event::CodedPinned(generation.name.clone(), outcome));
        }
    }

    /// The outcome for [`Event::CodedPinned`], or `None` while packets are lacking.
    fn fill_pin(
        &mut self,
        core: &mut Core,
        generation: &mut Generation,
    ) -> Option<Result<(u64, Option<u64>), &'static str>> {
        let held = generation.held.as_ref()?;
        let (first, mut hashes) = (generation.name.segment(0), Vec::new());
        let first = core.hash(first.as_name(), &mut hashes);
        // Orders may have changed since the drawing began.
        let Some(part) = core.cache().pins().part_of(&first, held.count()) else {
            return Some(Err("it is no longer pinned in part"));
        };
        let last = (held.count() < generation.places.len())
            .then(|| generation.name.first + held.count() as u64 - 1);
        if pinned_coded(core, generation, part) < part.packets {
            held.checked.then_some(())?;
            self.store_pinned(core, generation, part);
            if pinned_coded(core, generation, part) < part.packets {
                core.cache_mut().note_fill(&first, Err(NO_ROOM));
                return Some(Err(NO_ROOM));
            }
            generation.has_filled_pin = true;
        }
        Some(Ok((part.packets as u64, last)))
    }

    /// In place of all that the cache holds of the generation.
    fn store_pinned(
        &mut self,
        core: &mut Core,
        generation: &mut Generation,
        part: PinnedPart,
    ) -> Option<()> {
        for (_, found) in cached::entries_of(core, generation, generation.held.as_ref()?) {
            core.store_mut().drop_entry(found.id);
        }
        cached::store_digests(core, generation, Verdict::Pin);
        let known = Span::new(generation.held.as_ref()?.count()).ok()?;
        let (mut span, mut content, mut hashes) = (known.clone(), Vec::new(), Vec::new());
        for place in 0..part.packets {
            content.clear();
            let held = generation.held.as_mut()?;
            match assigned_vector(part, place, held.count()) {
                Some(vector) => held.packet_with(&vector, &mut content),
                None => held.innovative_packet(&known, &mut span, &mut self.random, &mut content),
            }?;
            let segment = generation.name.segment(place);
            let name = core.hash(segment.as_name(), &mut hashes);
            cached::store_coded(core, generation, (place, &name), &content, Verdict::Pin);
        }
        // They have their lasting form.
        generation.is_settled = true;
        Some(())
    }
}

fn assigned_vector(part: PinnedPart, place: usize, count: usize) -> Option<Vec<u8>> {
    let row = usize::from(part.first_row?) + place;
    Some(vandermonde_row(row.try_into().ok()?, count))
}

/// The pinned packets that have the vectors that they should.
fn pinned_coded(core: &Core, generation: &Generation, part: PinnedPart) -> usize {
    let Some(held) = &generation.held else { return 0 };
    let entries = cached::entries_of(core, generation, held).into_iter();
    let pinned = entries.filter(|&(place, found)| {
        found.form == Form::Coded
            && core.store().entry(found.id).is_some_and(|entry| entry.pinned)
            && assigned_vector(part, place, held.count())
                .is_none_or(|vector| cached::vector_of(core, held, found) == Some(&vector))
    });
    pinned.count()
}
