//! Answers the neighbours that want a generation coded, as soon as that adds to their rank.

use cairn_coding::Span;
use cairn_strategies::Verdict;
use cairn_tlv::{Data, DataBuilder, Headers, Interest, NackReason};

use super::generation::{Generation, Stage};
use super::requesters::{Request, Seen, Waiting};
use super::signal::Signal;
use super::{Coder, cached};
use crate::engine::core::{Core, DropReason, FaceId, Gathered, Satisfied, Sent};
use crate::engine::pipeline::Context;

impl Coder {
    pub(super) fn answer_requesters(&mut self, cx: &mut Context, generation: &mut Generation) {
        for requester in 0..generation.requesters.0.len() {
            answer_digests(cx, generation, requester);
            examine_requests(cx, generation, requester);
            self.answer_requests(cx, generation, requester);
        }
    }

    fn answer_requests(&mut self, cx: &mut Context, generation: &mut Generation, requester: usize) {
        while let Some(first) = generation.requesters.0[requester].requests.front() {
            let span = generation.held.as_ref().map(|held| held.decoder.span());
            let has_news = span.is_some_and(|span| first.lack(span) == 0);
            if generation.stage != Stage::Spent
                && !(has_news && is_innovative_for_flow(generation, requester, first))
            {
                return;
            }
            let Some(request) = generation.requesters.0[requester].requests.pop_front() else {
                return;
            };
            if !has_news || self.send_coded(cx, generation, requester, &request).is_none() {
                refuse_request(cx, generation.requesters.0[requester].face, &request.waiting);
            }
        }
    }

    fn send_coded(
        &mut self,
        cx: &mut Context,
        generation: &mut Generation,
        requester: usize,
        request: &Request,
    ) -> Option<()> {
        let (held, requester) =
            (generation.held.as_mut()?, &mut generation.requesters.0[requester]);
        let theirs = request.span.as_ref()?;
        requester.note_answer(request);
        let given = requester.given.take().filter(|given| held.decoder.span().gain(given) > 0);
        let mut given = given.unwrap_or_else(|| theirs.clone());
        let content = &mut self.spare_content;
        content.clear();
        let as_it_is = (requester.sole || held.is_borrowed)
            .then(|| held.innovative_symbol(request.nth - 1, theirs, &mut given, content));
        if as_it_is.flatten().is_none() {
            // A combination would vouch for the digests.
            (!held.is_borrowed).then_some(())?;
            held.innovative_packet(theirs, &mut given, &mut self.random, content)?;
        }
        requester.given = Some(given);
        if !requester.is_repeating {
            generation.last_used = cx.core.now();
        }

        let (face, interest) = (requester.face, Interest::decode(&request.waiting.interest).ok()?);
        let mut wire = cx.core.take_buffer();
        DataBuilder::new(interest.name, content).put_unsigned(&mut wire);
        let signal = show_answer(cx.core, generation, request, &Data::decode(&wire).ok()?);
        let headers = Headers {
            pit_token: &request.waiting.token,
            signal: signal.on_wire(Some(interest.nonce.unwrap_or_default())),
            congestion_mark: std::mem::take(&mut generation.congestion_mark),
            ..Headers::default()
        };
        send_coding_data(cx, face, &wire, headers);
        cx.core.counters_mut().coding.sent += 1;
        cx.core.return_buffer(wire);
        Some(())
    }
}

/// Whether an answer would also be new beside what reaches the requester's flow by other paths, as
/// far as this router can tell.
fn is_innovative_for_flow(generation: &Generation, requester: usize, request: &Request) -> bool {
    let Some(held) = generation.held.as_ref().filter(|held| !held.decoder.is_complete()) else {
        return true;
    };
    let mut delivering = generation
        .sources
        .iter()
        .filter(|source| !source.requests.is_empty() && !source.is_silent());
    if generation.has_quotas() {
        return delivering.next().is_none() && !generation.has_open_quota();
    }
    let requester = &generation.requesters.0[requester];
    let elsewhere =
        generation.requesters.over_flow(requester.flow, |other| other.served) - requester.served;
    let from_each = request.nth.saturating_sub(generation.cached_rank);
    let mut has_all = || {
        let mut open = generation.usable_sources();
        delivering.all(|source| source.received >= from_each)
            && open.all(|(_, source)| source.drawn() >= from_each)
    };
    held.decoder.rank() >= request.nth + elsewhere
        && (!generation.combines_all_sources() || has_all())
}

fn answer_digests(cx: &mut Context, generation: &mut Generation, requester: usize) {
    let requester = &mut generation.requesters.0[requester];
    let is_settled = generation.held.is_some() || generation.stage == Stage::Spent;
    let Some(waiting) = requester.digests.take_if(|_| is_settled) else { return };
    let (Some(held), Ok(interest)) = (&generation.held, Interest::decode(&waiting.interest)) else {
        return refuse_request(cx, requester.face, &waiting);
    };
    let data = DataBuilder::new(interest.name, held.digests.content());
    let headers = Headers { pit_token: &waiting.token, ..Headers::default() };
    send_coding_data(cx, requester.face, &data.freshness(held.freshness).build(), headers);
    if requester.served == 0 {
        generation.last_used = cx.core.now();
    }
}

/// Checks new requests against the digests, and shows them to the strategy.
fn examine_requests(cx: &mut Context, generation: &mut Generation, requester: usize) {
    let Some(held) = &generation.held else { return };
    let (id, count, face) =
        (held.digests.id, held.count(), generation.requesters.0[requester].face);
    let mut requests = std::mem::take(&mut generation.requesters.0[requester].requests);
    requests.retain_mut(|request| {
        let Seen::Not(signal) = &request.seen else { return true };
        if request.id != id {
            cx.core.counters_mut().count_drop(DropReason::WrongGeneration);
            refuse_request(cx, face, &request.waiting);
            return false;
        }
        let wire = &request.waiting.interest;
        let span = Span::read(count, &wire[request.stated_span.clone()]).ok();
        request.span = span.filter(|span| span.rank() + request.ahead < count);
        if request.span.is_none() {
            cx.core.counters_mut().count_drop(DropReason::BadCoding);
            return false;
        }
        request.seen = show_request(cx.core, generation, generation.place_of(request.nth), signal);
        true
    });
    generation.requesters.0[requester].requests = requests;
}

/// Moment 1 of the hook, for the segment that the request stands for.
fn show_request(
    core: &mut Core,
    generation: &mut Generation,
    place: usize,
    signal: &Signal,
) -> Seen {
    let (segment, mut hashes) = (generation.name.segment(place), Vec::new());
    let (name, signal) = (core.hash(segment.as_name(), &mut hashes), signal.on_wire(None));
    let now = core.now();
    let gathered = if std::mem::take(&mut generation.places[place].counted) {
        core.cache().caching.gather(&name, signal)
    } else if let Some(entry) = cached::cached_for(core, generation, place, &name) {
        core.cache_mut().estimate_coded_hit();
        let caching = &mut core.cache_mut().caching;
        let chosen = caching.choose(&name);
        caching.on_hit(now, chosen, (&name, entry), signal, false);
        return Seen::Hit(Signal::keep(caching.data_signal(chosen, 0)));
    } else {
        let gathered = core.cache_mut().caching.on_miss(now, &name, signal, false);
        generation.upward = Signal { tag: gathered.tag, body: gathered.onward.to_vec() };
        gathered
    };
    let onward = Signal { tag: gathered.tag, body: gathered.onward.to_vec() };
    Seen::Miss { hook: gathered.hook, below: gathered.below.to_vec(), onward }
}

/// Moment 3 of the hook if a packet came from upstream for this place, and else moment 2.
fn show_answer(
    core: &mut Core,
    generation: &mut Generation,
    request: &Request,
    coded: &Data,
) -> Signal {
    let gathered = match &request.seen {
        Seen::Miss { hook, below, onward } => {
            Gathered { hook: *hook, tag: onward.tag, below, onward: &onward.body }
        }
        Seen::Hit(signal) => return signal.clone(),
        Seen::Not(_) => Gathered::default(),
    };
    let place = generation.place_of(request.nth);
    let (segment, mut hashes) = (generation.name.segment(place), Vec::new());
    let name = core.hash(segment.as_name(), &mut hashes);
    let (now, caching) = (core.now(), &mut core.cache_mut().caching);
    let chosen = caching.choose(&name);
    if let Some(arrival) = generation.places[place].arrival.take() {
        let signal = caching.accept(chosen, arrival.on_wire(Some(0)));
        caching.store.count_fetch(now, coded, &name, Satisfied::CODED);
        let verdict = caching.on_data(now, chosen, (coded, &name), signal, gathered);
        if verdict != Verdict::Skip && generation.is_borrowed() {
            cached::store_segment(core, generation, (place, &name), verdict);
        } else if verdict != Verdict::Skip {
            cached::store_coded(core, generation, (place, &name), coded.content, verdict);
        }
    } else {
        caching.on_shared_data(now, chosen, (coded, &name), gathered);
    }
    Signal::keep(core.cache().caching.data_signal(chosen, 0))
}

fn send_coding_data(cx: &mut Context, to: FaceId, wire: &[u8], headers: Headers) {
    cx.core.counters_mut().coding.bytes_sent += wire.len() as u64;
    cx.core.send(to, (Sent::Data, wire), headers, cx.out);
}

/// The reason is left out, as NoRoute is the mark of a forwarder that does not code.
fn refuse_request(cx: &mut Context, to: FaceId, waiting: &Waiting) {
    let nack = Some(NackReason::Unspecified);
    let headers = Headers { pit_token: &waiting.token, nack, ..Headers::default() };
    let interest = (Sent::Nack, &waiting.interest[..]);
    cx.core.send(to, interest, headers, cx.out);
}
