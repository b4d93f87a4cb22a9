//! A neighbour's request, coded packet, list of digests or refusal arrives.

use cairn_coding::MAX_GENERATION;
use cairn_tlv::coded::{CodedRequest, Digests, GenerationName, Wanted};
use cairn_tlv::{Data, Interest, NackReason};

use super::generation::Generation;
use super::held::Held;
use super::requesters::{Request, Seen, Waiting};
use super::signal::Signal;
use super::{Coder, cached};
use crate::engine::core::{Arrival, Core, DropReason, FaceId};
use crate::engine::pipeline::Context;

const MAX_LIFETIME_MILLIS: u64 = 10_000;

impl Coder {
    pub(super) fn on_coding_interest(
        &mut self,
        cx: &mut Context,
        arrival: &Arrival,
        interest: &Interest,
    ) -> Result<(), DropReason> {
        let (name, wanted) =
            GenerationName::decode(interest.name).or(Err(DropReason::BadCoding))?;
        let coded = match wanted {
            Wanted::Digests => None,
            Wanted::Nothing => return self.on_lent_digests(cx, arrival.from, name, interest),
            Wanted::Coded(serial) => {
                let request = CodedRequest::decode(interest).ok();
                let request = request.filter(|request| request.ahead < name.size);
                Some((serial, request.ok_or(DropReason::BadCoding)?))
            }
        };
        let known = self.generations.get(&name);
        let is_stale =
            interest.must_be_fresh && known.is_some_and(|known| !known.is_fresh(cx.core.now()));
        if is_stale && known.is_some_and(Generation::is_wanted) {
            cx.core.refuse(arrival, interest, NackReason::Unspecified, cx.out);
            return Ok(());
        }
        if let Some(stale) = is_stale.then(|| self.generations.take(&name)).flatten() {
            self.close_generation(cx.core, stale);
        }
        let Some(mut generation) = self.generation_asked_for(cx.core, name, interest) else {
            cx.core.refuse(arrival, interest, NackReason::Congestion, cx.out);
            return Err(DropReason::CodingFull);
        };
        let result = self.record_requester(cx.core, &mut generation, arrival, interest, coded);
        self.advance_generation(cx, generation);
        result
    }

    /// Takes or opens it, if there is room for that and for the Interest.
    pub(super) fn generation_asked_for(
        &mut self,
        core: &mut Core,
        name: GenerationName,
        interest: &Interest,
    ) -> Option<Box<Generation>> {
        let room = super::requesters::room_for(interest.wire.len(), name.size);
        self.make_coding_room(core, room).then_some(())?;
        let known = self.generations.take(&name);
        known.or_else(|| self.open_generation(core, name, interest.must_be_fresh, true))
    }

    fn record_requester(
        &mut self,
        core: &mut Core,
        generation: &mut Generation,
        arrival: &Arrival,
        interest: &Interest,
        coded: Option<(u32, CodedRequest)>,
    ) -> Result<(), DropReason> {
        let id = generation.held.as_ref().map(|held| held.digests.id);
        if coded.map(|(_, request)| request.id) != id {
            self.forget_borrowed(core, generation);
        }
        generation.note_downstream(arrival.from);
        let requester = generation.requesters.of_face(arrival.from);
        let waiting = Waiting {
            interest: interest.wire.to_vec(),
            token: arrival.headers.pit_token.to_vec(),
            expires: core.now().after_millis(interest.lifetime.min(MAX_LIFETIME_MILLIS)),
        };
        let Some((serial, CodedRequest { id, flow, shared, sole, received, ahead, span })) = coded
        else {
            requester.digests = Some(waiting);
            return Ok(());
        };
        if requester.requests.len() > MAX_GENERATION {
            return Err(DropReason::CodingFull);
        }
        let (ahead, seen) = (usize::from(ahead), Seen::Not(Signal::keep(arrival.headers.signal)));
        let nth = usize::from(received) + ahead + 1;
        let span_start = span.as_ptr().addr() - interest.wire.as_ptr().addr();
        let stated_span = span_start..span_start + span.len();
        (requester.flow, requester.sole) = (flow, sole);
        requester.push(Request { waiting, serial, id, ahead, nth, stated_span, span: None, seen });
        generation.shared |=
            self.contents.note_flow(core.now(), generation.content_hash, flow) || shared;
        Ok(())
    }

    pub(super) fn on_coding_data(
        &mut self,
        cx: &mut Context,
        arrival: &Arrival,
        data: &Data,
    ) -> Result<(), DropReason> {
        let (name, wanted) = GenerationName::decode(data.name).or(Err(DropReason::BadCoding))?;
        let (mut generation, source) =
            self.take_drawn_from(&name, arrival.from).ok_or(DropReason::UnsolicitedData)?;
        generation.congestion_mark |= arrival.headers.congestion_mark;
        let result = match wanted {
            Wanted::Nothing => Err(DropReason::BadCoding),
            Wanted::Digests => self.on_digests(cx.core, &mut generation, source, data),
            Wanted::Coded(serial) => {
                self.on_coded_packet(cx.core, &mut generation, source, serial, arrival, data)
            }
        };
        self.advance_generation(cx, generation);
        result
    }

    /// The first list to come decides which generation this router works on.
    fn on_digests(
        &mut self,
        core: &mut Core,
        generation: &mut Generation,
        source: usize,
        data: &Data,
    ) -> Result<(), DropReason> {
        let digests = Digests::decode(&generation.name, data.content).ok();
        let digests = digests.filter(|_| !data.fails_digest_signature());
        let digests = digests.ok_or(DropReason::BadCoding)?;
        let matching = generation.held.as_ref().is_none_or(|held| held.digests == digests);
        generation.sources[source].on_digests(core.now(), matching, &mut self.estimates);
        if generation.held.is_none() {
            let held = Held::new(digests, data.freshness, core.now().after_millis(data.freshness));
            cached::hold(core, generation, held.ok_or(DropReason::BadCoding)?);
        }
        matching.then_some(()).ok_or(DropReason::WrongGeneration)
    }

    fn on_coded_packet(
        &mut self,
        core: &mut Core,
        generation: &mut Generation,
        source: usize,
        serial: u32,
        arrival: &Arrival,
        data: &Data,
    ) -> Result<(), DropReason> {
        let asked = generation.held.as_mut().filter(|_| serial < generation.next_serial);
        let held = asked.ok_or(DropReason::UnsolicitedData)?;
        if data.content.first_chunk().is_some_and(|id| *id != held.digests.id) {
            return Err(DropReason::WrongGeneration);
        }
        // After a mismatch, the coded packets that are still on their way cannot be trusted.
        let innovative = !generation.distrusts_coded
            && held.add_coded(data.content).ok_or(DropReason::BadCoding)?;
        let (symbol, count) = (held.place_of_symbol(data.content), held.count());
        generation.sources[source].on_coded_packet(
            core.now(),
            serial,
            innovative,
            count,
            &mut self.estimates,
        );
        core.counters_mut().coding.received += 1;
        if innovative {
            core.counters_mut().coding.innovative += 1;
            let place = generation.assign_place(symbol);
            generation.places[place].arrival = Some(Signal::keep(arrival.headers.signal));
        }
        Ok(())
    }

    pub(super) fn on_coding_nack(
        &mut self,
        cx: &mut Context,
        from: FaceId,
        interest: &Interest,
        reason: NackReason,
    ) -> Result<(), DropReason> {
        let (name, wanted) =
            GenerationName::decode(interest.name).or(Err(DropReason::BadCoding))?;
        let (mut generation, source) =
            self.take_drawn_from(&name, from).ok_or(DropReason::UnsolicitedNack)?;
        let serial = if let Wanted::Coded(serial) = wanted { Some(serial) } else { None };
        let was_asked = generation.sources[source].on_refusal(serial, &mut self.estimates);
        // Only a forwarder that does not code looks for a route to such a name.
        self.estimates.entry(from).or_default().doubtful |= reason == NackReason::NoRoute;
        self.advance_generation(cx, generation);
        was_asked.then_some(()).ok_or(DropReason::UnsolicitedNack)
    }

    /// The generation, if this face is among its sources, and which.
    fn take_drawn_from(
        &mut self,
        name: &GenerationName,
        face: FaceId,
    ) -> Option<(Box<Generation>, usize)> {
        let sources = &self.generations.get(name)?.sources;
        let source = sources.iter().position(|source| source.face == face)?;
        Some((self.generations.take(name)?, source))
    }
}
