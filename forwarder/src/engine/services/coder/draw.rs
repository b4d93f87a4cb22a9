//! Asks the coded next hops for a generation's digests, and then for coded packets.

use std::borrow::Cow;

use cairn_tlv::coded::CodedRequest;
use cairn_tlv::{Headers, InterestBuilder};

use super::generation::Generation;
use super::held::unit_vector;
use super::{Coder, lending};
use crate::engine::core::Sent;
use crate::engine::pipeline::Context;

impl Coder {
    /// Returns false if something is lacking that no source will bring.
    pub(super) fn draw(&mut self, cx: &mut Context, generation: &mut Generation) -> bool {
        if !generation.is_wanted() {
            return true;
        }
        for source in generation.sources.iter_mut().filter(|source| !cx.core.is_up(source.face)) {
            source.limit = 0;
        }
        let Some(held) = &generation.held else { return probe(cx, generation) };
        let (lack, missing) = (generation.lack(held), generation.missing(held));
        while generation.outstanding() < missing
            && let Some(source) = self.choose_source(generation, lack)
        {
            lending::lend_digests(cx, generation, source);
            self.request_coded(cx, generation, source);
        }
        lack == 0 || generation.outstanding() > 0
    }

    /// The source for one more request, if one is called for.
    fn choose_source(&self, generation: &Generation, lack: usize) -> Option<usize> {
        let neediest = generation.requesters.neediest();
        if neediest.is_none() && !generation.is_wanted_whole() {
            return None;
        }
        if generation.has_quotas() {
            let open =
                generation.usable_sources().filter(|usable| generation.is_below_quota(usable.1));
            let next = open.min_by_key(|(_, source)| source.drawn()).map(|(index, _)| index);
            // Only what the quotas leave lacking is drawn beyond them.
            let quotas_at_work = generation.sources.iter().any(|source| {
                source.received < generation.quota_of(source) && !source.requests.is_empty()
            });
            if next.is_some() || quotas_at_work {
                return next;
            }
        } else if let Some(neediest) = neediest.filter(|_| generation.combines_all_sources()) {
            let from_each = neediest.asked().saturating_sub(generation.cached_rank);
            let least = generation.usable_sources().min_by_key(|(_, source)| source.drawn());
            if let Some((index, _)) = least.filter(|(_, source)| source.drawn() < from_each) {
                return Some(index);
            }
        }
        // The shortest queue belongs to the source that delivers fastest.
        let best = generation.usable_sources().min_by_key(|(_, source)| {
            let estimate = source.estimate(&self.estimates);
            (source.strikes, estimate.doubtful && !source.confirmed, estimate.outstanding)
        });
        best.filter(|_| generation.outstanding() < lack).map(|(index, _)| index)
    }

    fn request_coded(&mut self, cx: &mut Context, generation: &mut Generation, index: usize) {
        let Some(held) = &generation.held else { return };
        // A router that passes on one requester's need passes on its flow too.
        let is_own = generation.is_wanted_whole()
            || generation.has_quotas()
            || generation.combines_all_sources();
        let flow =
            generation.requesters.neediest().filter(|_| !is_own).map(|requester| requester.flow);
        let sole = generation.sources.len() == 1
            && !generation.has_cached()
            && generation
                .requesters
                .0
                .iter()
                .all(|requester| requester.sole || requester.asked() == 0);
        let (source, mut span) = (&mut generation.sources[index], Vec::new());
        let mut expected = Cow::Borrowed(held.decoder.span());
        for place in (0..held.count()).filter(|&place| generation.places[place].is_passing()) {
            expected.to_mut().insert(&unit_vector(place)[..held.count()]);
        }
        expected.write(&mut span);
        let request = CodedRequest {
            id: held.digests.id,
            flow: flow.unwrap_or(self.flow),
            shared: generation.shared,
            sole,
            received: source.received as u8,
            ahead: source.requests.len() as u8,
            span: &span,
        };
        let wire = request.build(&generation.name, generation.next_serial, cx.core.nonce());
        self.estimates.entry(source.face).or_default().is_repaired = cx.core.repairs(source.face);
        source.ask(cx.core.now(), generation.next_serial, &mut self.estimates);
        generation.next_serial += 1;
        let headers = Headers { signal: generation.upward.on_wire(None), ..Headers::default() };
        let interest = (Sent::Interest, &wire[..]);
        cx.core.send(source.face, interest, headers, cx.out);
    }
}

/// Asks all sources for the digests, which also sets each to work and shows that it lives.
pub(super) fn probe(cx: &mut Context, generation: &mut Generation) -> bool {
    let usable: Vec<_> = generation.usable_sources().map(|(index, _)| index).collect();
    let quotas = usable.iter().any(|&index| generation.sources[index].quota.is_some());
    let name = generation.name.digests();
    for &index in &usable {
        let source = &mut generation.sources[index];
        if source.probed.is_none() && (source.quota.is_some() || !quotas) {
            (source.probed, source.knows_digests) = (Some(cx.core.now()), true);
            let interest = InterestBuilder::new(name.as_name(), cx.core.nonce());
            let wire = interest.must_be_fresh(generation.must_be_fresh).build();
            cx.core.send(source.face, (Sent::Interest, &wire), Headers::default(), cx.out);
        }
    }
    generation.sources.iter().any(|source| source.probed.is_some())
}
