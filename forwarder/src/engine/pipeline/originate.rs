//! The stages that services start: they express Interests, and answer later those that they defer.

use cairn_strategies::Time;
use cairn_tlv::{Data, Headers, Interest};
use smallvec::SmallVec;

use super::data::satisfy;
use super::forward::forward;
use super::service::Context;
use crate::engine::core::{
    Arrival, Core, Counted, DropReason, FaceId, HashedName, Incoming, IncomingInterest, PitSlot,
    Scope, Transmission, Upstream,
};

/// Records a service's Interest and sends it: as `to` says, or else as any other is forwarded.
pub fn express(
    cx: &mut Context,
    (interest, name): (&Interest, &HashedName),
    counted: Counted,
    to: Option<Transmission>,
) -> Result<(), DropReason> {
    let (headers, size) = (Headers::default(), interest.wire.len());
    let (arrival, pending) = (Arrival::from_service(&headers), cx.core.pit().find(interest, name));
    let incoming = Incoming::new(interest, name, &arrival);
    // Only the controller's traffic may push out a consumer's.
    let has_room = cx.core.pit().has_room(pending, arrival.from, size, false)
        || (incoming.scope == Scope::Controller
            && cx.core.make_pit_room(pending, arrival.from, size, cx.out));
    has_room.then_some(()).ok_or(DropReason::PitFull)?;
    let slot = cx.core.record(&incoming, pending, counted);
    let Some(to) = to else { return forward(cx, slot, &incoming) };
    cx.core.send_upstream(slot, &arrival, to, cx.out);
    Ok(())
}

/// Records an Interest that waits for a service, until [`answer_deferred`] or [`release`].
pub fn defer(
    core: &mut Core,
    incoming: &IncomingInterest,
    pending: Option<PitSlot>,
    counted: Counted,
) -> PitSlot {
    let (slot, arrival) = (core.record(incoming, pending, counted), incoming.arrival);
    let waiting = core.pit()[slot].downstream(arrival.from);
    let promise = Upstream {
        face: FaceId::SERVICE,
        nonce: incoming.packet.nonce.unwrap_or_default(),
        downstream: arrival.from,
        sent: core.now(),
        expires: waiting.map_or(Time::ZERO, |waiting| waiting.expires),
        hold_millis: 0,
        nack: None,
        is_planned: false,
    };
    let upstreams = core.upstreams_mut(slot);
    upstreams.retain(|upstream| upstream.face != FaceId::SERVICE);
    upstreams.push(promise);
    slot
}

/// Satisfies the deferred Interests, and returns whether there were any. `headers` is given the
/// nonce of the one that the Data answers.
pub fn answer_deferred<'a>(
    cx: &mut Context,
    (data, name): (&Data, &HashedName),
    headers: impl FnOnce(u32) -> Headers<'a>,
) -> bool {
    let (pit, mut slots) = (cx.core.pit(), SmallVec::new());
    pit.find_satisfied(data, name, cx.core.hasher(), &mut slots);
    slots.retain(|&mut slot| pit[slot].upstream(FaceId::SERVICE).is_some());
    let Some(promise) = slots.first().and_then(|&slot| pit[slot].upstream(FaceId::SERVICE)) else {
        return false;
    };
    let headers = headers(promise.nonce);
    satisfy(cx, &slots, &Incoming::new(data, name, &Arrival::from_service(&headers)));
    true
}

/// As [`release`], if it has a route, but the Interest goes on waiting for the service too.
pub fn forward_deferred(cx: &mut Context, like: &Interest, name: &HashedName) -> Option<()> {
    let promise = *cx.core.pit()[cx.core.pit().find(like, name)?].upstream(FaceId::SERVICE)?;
    cx.core.live_hops(name).find(|hop| hop.face != promise.downstream)?;
    let forwarded = release(cx, like, name);
    let slot = cx.core.pit().find(like, name)?;
    cx.core.upstreams_mut(slot).push(promise);
    forwarded
}

/// Forwards the deferred Interest that shares this one's PIT entry, if there is one.
pub fn release(cx: &mut Context, like: &Interest, name: &HashedName) -> Option<()> {
    let slot = cx.core.pit().find(like, name)?;
    let from = cx.core.pit()[slot].upstream(FaceId::SERVICE)?.downstream;
    cx.core.upstreams_mut(slot).retain(|upstream| upstream.face != FaceId::SERVICE);
    let wire = cx.core.pit()[slot].downstream(from)?.interest().to_vec();
    let local = cx.core.faces().get(from)?.is_local();
    let arrival = Arrival { from, local, headers: &Headers::default() };
    let interest = Interest::decode(&wire).ok()?;
    let forwarded = forward(cx, slot, &Incoming::new(&interest, name, &arrival));
    forwarded.map_err(|reason| cx.core.counters_mut().count_drop(reason)).ok()
}
