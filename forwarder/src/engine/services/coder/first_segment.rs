//! Under server routes a content's first segment travels plain, as it may be the only one. The
//! first generation then takes it in, so that it does not come twice.

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::coded::{GenerationName, split_segment};

use super::Coder;
use super::generation::Generation;
use crate::engine::core::{IncomingData, IncomingInterest};
use crate::engine::pipeline::Context;

/// After this, one more coded packet is drawn in its place.
const PATIENCE: Duration = Duration::from_secs(1);

/// A consumer's Interest for a first segment, which has gone on plain.
#[derive(Clone, Copy)]
pub(super) struct FirstAsked {
    pub due: Time,
    must_be_fresh: bool,
}

/// While a generation does not hold it yet.
pub(super) enum FirstSegment {
    Due(Time),
    Came(Vec<u8>),
}

impl Coder {
    /// Not if its generation is under way already, or the plain route has just failed it.
    pub(super) fn lets_first_pass(
        &mut self,
        now: Time,
        incoming: &IncomingInterest,
        generation: &GenerationName,
    ) -> bool {
        let content = incoming.name.hashes[incoming.name.depth() - 1];
        let earlier = self.contents.take_first_asked(content);
        let due = earlier.map_or(now + PATIENCE, |asked| asked.due);
        let passes =
            now < due && self.generations.get(generation).is_none_or(|known| known.held.is_none());
        if passes {
            let must_be_fresh = incoming.packet.must_be_fresh;
            self.contents.note_first_asked(content, FirstAsked { due, must_be_fresh });
        }
        passes
    }

    pub(super) fn on_first_segment(
        &mut self,
        cx: &mut Context,
        incoming: &IncomingData,
    ) -> Option<()> {
        let (data, name) = (incoming.packet, incoming.name);
        split_segment(data.name).filter(|split| split.1 == 0)?;
        let asked = self.contents.take_first_asked(name.hashes[name.depth() - 1])?;
        let (first, _) = GenerationName::of_segment(data.name, cx.core.generation_size().get())?;
        let mut generation = self.generations.take(&first).or_else(|| {
            (data.final_segment() != Some(0) && first.size > 1).then_some(())?;
            self.open_generation(cx.core, first, asked.must_be_fresh, true)
        })?;
        generation.first_segment = Some(FirstSegment::Came(data.wire.to_vec()));
        self.advance_generation(cx, generation);
        Some(())
    }
}

/// Adds the segment once there are digests to check it against, or stops waiting for it.
pub(super) fn take_in(now: Time, generation: &mut Generation) {
    match (&generation.first_segment, &mut generation.held) {
        (Some(FirstSegment::Came(wire)), Some(held)) => {
            let place = &mut generation.places[0];
            place.is_plain |= held.add_segment(0, wire).is_some();
            place.delivered = true;
        }
        (Some(FirstSegment::Due(due)), _) if *due <= now || generation.places[0].awaited => {}
        _ => return,
    }
    generation.first_segment = None;
}
