//! A router with a coded part lends its digests upstream. The first coder then fetches only what is
//! lacking, and not the whole generation to make them.
//!
//! Borrowed digests are untrusted, and serve only requests that name them. Under them a router
//! passes on nothing but single segments, and stores nothing but plain ones. It neither gives them
//! out nor caches them, and drops them once anyone else wants the generation. A combination from
//! upstream ends that, as only a router that trusts the same digests makes one.

use cairn_tlv::coded::{Digests, GenerationName};
use cairn_tlv::{Headers, Interest};
use rand::seq::SliceRandom;

use super::generation::{Generation, Stage};
use super::held::Held;
use super::requesters::Requester;
use super::source::Source;
use super::{Coder, cached};
use crate::engine::core::{Core, DropReason, FaceId, Sent};
use crate::engine::pipeline::Context;

impl Coder {
    pub(super) fn on_lent_digests(
        &mut self,
        cx: &mut Context,
        from: FaceId,
        name: GenerationName,
        interest: &Interest,
    ) -> Result<(), DropReason> {
        let digests = interest.parameters().and_then(|list| Digests::decode(&name, list).ok());
        let held = digests.and_then(|digests| Held::new(digests, 0, cx.core.now()));
        let mut held = held.ok_or(DropReason::BadCoding)?;
        let mut generation =
            self.generation_asked_for(cx.core, name, interest).ok_or(DropReason::CodingFull)?;
        generation.note_downstream(from);
        let requester = generation.requesters.of_face(from);
        requester.has_lent = true;
        let is_for_lender_alone = requester.digests.is_none()
            && generation.downstreams.len() == 1
            && !generation.is_awaited()
            && !generation.is_pin_awaited
            && !generation.is_under_pin
            && !generation.has_quotas();
        if is_for_lender_alone && generation.held.is_none() && generation.stage != Stage::Spent {
            held.is_borrowed = true;
            cached::hold(cx.core, &mut generation, held);
            // Or all the caches on the way would come to hold the same segments.
            if let Some(lacking) = generation.order.get_mut(generation.cached_rank..) {
                lacking.shuffle(&mut self.random);
            }
        }
        self.advance_generation(cx, generation);
        Ok(())
    }

    /// Starts the generation anew if its digests are borrowed. Its requesters go on waiting.
    pub(super) fn forget_borrowed(&mut self, core: &mut Core, generation: &mut Generation) {
        if !generation.is_borrowed() {
            return;
        }
        for source in &mut generation.sources {
            source.abandon(&mut self.estimates);
            *source = Source::new(source.face, source.quota);
        }
        generation.start_again();
        generation.requesters.forget_digests();
        (generation.held, generation.distrusts_coded) = (None, false);
        (generation.stage, generation.expected) =
            (Stage::first(&generation.sources), generation.places.len());
        cached::load_cached(core, generation);
    }
}

/// Before the first request to a source that may lack them. Not where any requester has a second
/// path, as both would bring the same segments.
pub(super) fn lend_digests(cx: &mut Context, generation: &mut Generation, source: usize) {
    let has_one_path = |by: &Requester| by.sole || by.has_lent || by.asked() == 0;
    let is_only_path = generation.sources.len() == 1
        && !generation.has_quotas()
        && generation.requesters.0.iter().all(has_one_path);
    let source = &mut generation.sources[source];
    if let Some(held) = &generation.held
        && !std::mem::replace(&mut source.knows_digests, true)
        && is_only_path
        && cx.core.is_repaired(source.face)
    {
        let wire = held.digests.lend(&generation.name, cx.core.nonce());
        cx.core.counters_mut().coding.bytes_sent += wire.len() as u64;
        cx.core.send(source.face, (Sent::Interest, &wire), Headers::default(), cx.out);
    }
}
