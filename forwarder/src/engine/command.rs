//! The one way to change a router, for configuration, reload, management and shards alike.

use cairn_strategies::{Built, Capacity, EvictionKind};
use cairn_tlv::NameBuf;
use cairn_tlv::control::WHOLE;

use super::core::{
    Core, FaceId, FaceSettings, Limits, MAX_CHOICES, Pinner, Refusal, Requests, Route, check_prefix,
};
use super::forwarding::ForwardingChoice;
use super::pipeline::{self, Context};
use super::services::Prefetcher;

const MAX_OPERATOR_PINS: usize = 1024;

pub enum Command {
    AddFace(FaceSettings),
    /// Destroys a face and its routes. Interests that wait for it try another next hop.
    RemoveFace(FaceId),
    ConfigureFace(FaceId, FaceSettings),
    /// A face that is down keeps its routes, but forwarding passes over it.
    SetFaceUp(FaceId, bool),
    /// Adds a route, or replaces the one with its face and origin.
    AddRoute(NameBuf, Route),
    /// Removes the route of this origin, or with `None`, the next hop itself.
    RemoveRoute(NameBuf, FaceId, Option<u64>),
    SetRegions(Vec<NameBuf>),
    SetForwarding(NameBuf, ForwardingChoice),
    UnsetForwarding(NameBuf),
    SetStrategy(NameBuf, Built),
    UnsetStrategy(NameBuf),
    /// With `None` it follows the root prefix's strategy.
    SetEviction(Option<EvictionKind>),
    SetCapacity(Capacity),
    /// Bits of `cache_flags`.
    SetCacheFlags(u64),
    /// Pins what is cached under a prefix, and what comes later. With a quota, it is that many coded
    /// packets of each generation, which a prefetch or a coded transfer brings.
    Pin(NameBuf, Option<u8>),
    Unpin(NameBuf),
    SetLimits(Limits),
    /// While this is on, answered requests gather in the engine, and the driver must take them.
    SetRecording(bool),
    /// Drops at most so many cached packets under a prefix. Shards must each be given their own.
    Erase(NameBuf, usize),
    /// Starts to fetch a content into the cache: from this face, or else by the routes.
    Prefetch(NameBuf, Option<FaceId>),
    /// Hands orders to the strategy that takes them, as a controller would.
    GiveOrders(Vec<u8>),
}

/// What a command has brought about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Applied {
    Done,
    Face(FaceId),
    /// The packets that were erased, or the number that a prefetch's outcome will have.
    Count(u64),
}

impl Applied {
    pub fn count(self) -> u64 {
        if let Self::Count(count) = self { count } else { 0 }
    }
}

impl Command {
    /// Changes nothing if it is refused.
    pub(super) fn execute(self, cx: &mut Context) -> Result<Applied, Refusal> {
        let core = &mut *cx.core;
        match self {
            Self::AddFace(settings) => return core.add_face(settings).map(Applied::Face),
            Self::RemoveFace(face) => {
                core.remove_face(face);
                cx.tell_services(|service, _| service.on_face_removed(face));
            }
            Self::ConfigureFace(face, settings) => core.configure_face(face, settings),
            Self::SetFaceUp(face, up) => core.set_face_up(face, up),
            Self::AddRoute(prefix, route) => pipeline::add_route(cx, &prefix, route)?,
            Self::RemoveRoute(prefix, face, origin) => core.remove_route(&prefix, face, origin),
            Self::SetRegions(regions) => *core.regions_mut() = regions,
            Self::SetForwarding(prefix, choice) => cx.forwarding.set(prefix, choice)?,
            Self::UnsetForwarding(prefix) => cx.forwarding.unset(prefix.as_name())?,
            Self::SetStrategy(prefix, strategy) => set_strategy(core, prefix, strategy)?,
            Self::UnsetStrategy(prefix) if prefix.as_name().is_empty() => {
                return Err(Refusal::RootChoice);
            }
            Self::UnsetStrategy(prefix) => {
                core.cache_mut().caching.unset_strategy(prefix.as_name())
            }
            Self::SetEviction(eviction) => core.cache_mut().caching.set_eviction(eviction),
            Self::SetCapacity(capacity) => core.cache_mut().set_capacity(capacity),
            Self::SetCacheFlags(flags) => core.cache_mut().set_flags(flags),
            Self::Pin(prefix, quota) => pin(core, &prefix, quota)?,
            Self::Unpin(prefix) => {
                let is_pinned = core.cache().pins().prefixes_of(Pinner::Operator).contains(&prefix);
                is_pinned
                    .then(|| core.cache_mut().pin(&prefix, Pinner::Operator, 0))
                    .ok_or(Refusal::NotPinned)?;
            }
            Self::SetLimits(limits) => core.set_limits(limits),
            Self::SetRecording(is_on) => *core.recording_mut() = is_on.then(Requests::default),
            Self::Erase(prefix, most) => {
                let mut hashes = Vec::new();
                let prefix = core.hash(prefix.as_name(), &mut hashes);
                return Ok(Applied::Count(core.cache_mut().erase(&prefix, most) as u64));
            }
            Self::Prefetch(name, via) => {
                let prefetcher = cx.services.get_mut::<Prefetcher>().ok_or(Refusal::Sharded)?;
                return prefetcher.start(core.now(), name, via).map(Applied::Count);
            }
            Self::GiveOrders(orders) => core.give_orders(Some(&orders)),
        }
        Ok(Applied::Done)
    }
}

fn set_strategy(core: &mut Core, prefix: NameBuf, strategy: Built) -> Result<(), Refusal> {
    check_prefix(&prefix)?;
    let caching = &mut core.cache_mut().caching;
    if !caching.has_room(prefix.as_name(), MAX_CHOICES) {
        return Err(Refusal::ChoicesFull);
    }
    if strategy.controlled
        && caching.controlled_prefix().is_some_and(|other| other != prefix.as_name())
    {
        return Err(Refusal::SecondControlled);
    }
    caching.set_strategy(prefix, strategy);
    Ok(())
}

fn pin(core: &mut Core, prefix: &NameBuf, quota: Option<u8>) -> Result<(), Refusal> {
    check_prefix(prefix)?;
    let size = core.generation_size();
    size.check_quota(true, quota)?;
    let pinned = core.cache().pins().prefixes_of(Pinner::Operator);
    if pinned.iter().filter(|other| *other != prefix).count() >= MAX_OPERATOR_PINS {
        return Err(Refusal::PinsFull);
    }
    let share = quota
        .map_or(WHOLE, |quota| (u16::from(quota) * u16::from(WHOLE) / u16::from(size.get())) as u8);
    core.cache_mut().pin(prefix, Pinner::Operator, share);
    Ok(())
}
