//! A view of an engine, for status, management and the lab.

use cairn_strategies::{Cache, Carrier, EvictionKind, Spec, Time};
use cairn_tlv::{Name, NameBuf, WireSignal};

use super::core::{
    CacheCounters, Core, Counters, Face, FaceId, FaultStatus, GenerationSize, Limits, LinkStatus,
    Load, PinStatus, Route, StrategyStatus, Traffic,
};
use super::forwarding::{ForwardingChoice, ForwardingTable};
use super::pipeline::Services;
use super::services::{Agent, AgentStatus, Coder, PrefetchStatus, Prefetcher};

#[derive(Clone, Copy)]
pub struct Snapshot<'a> {
    pub(super) core: &'a Core,
    pub(super) forwarding: &'a ForwardingTable,
    pub(super) services: &'a Services,
    pub(super) shards_load: Option<&'a Load>,
}

/// Faces.
impl<'a> Snapshot<'a> {
    #[inline]
    pub fn face(self, face: FaceId) -> Option<&'a Face> {
        self.core.faces().get(face)
    }

    pub fn face_by_number(self, number: u64) -> Option<&'a Face> {
        self.core.faces().by_number(number)
    }

    pub fn face_by_uri(self, remote_uri: &str) -> Option<&'a Face> {
        self.faces().find(|face| face.settings.remote_uri == remote_uri)
    }

    pub fn faces(self) -> impl Iterator<Item = &'a Face> {
        self.core.faces().iter()
    }

    /// When the face ends if its peer stays silent.
    pub fn face_expiry(self, face: FaceId) -> Option<Time> {
        self.core.faces().expiry(face)
    }

    /// The bytes that may now wait in one face's queue.
    #[inline]
    pub fn queue_limit(self) -> usize {
        self.core.faces().queue_limit()
    }

    /// What all faces have received and sent.
    pub fn traffic(self) -> (Traffic, Traffic) {
        self.core.faces().totals()
    }
}

/// Routes.
impl<'a> Snapshot<'a> {
    pub fn routes(self) -> impl Iterator<Item = (Name<'a>, &'a [Route])> {
        self.core.rib().iter()
    }

    pub fn route_count(self) -> usize {
        self.core.rib().len()
    }

    /// Whether there is one with this route's face and origin.
    pub fn has_route(self, prefix: &NameBuf, route: &Route) -> bool {
        self.core.rib().contains(prefix, route)
    }

    pub fn has_routes_over(self, face: FaceId) -> bool {
        self.core.rib().prefixes_of(face).next().is_some()
    }

    /// Each FIB entry's prefix, with its faces and their costs.
    pub fn fib(self) -> impl Iterator<Item = (Name<'a>, Vec<(FaceId, u64)>)> {
        let rows = self.core.rib().fib.sorted().into_iter();
        rows.map(|(prefix, hops)| (prefix, hops.iter().map(|hop| (hop.face, hop.cost)).collect()))
    }

    pub fn fib_len(self) -> usize {
        self.core.rib().fib.len()
    }

    /// The prefixes that have a planned route.
    pub fn planned_routes(self) -> usize {
        self.core.planned_routes().len()
    }

    pub fn forwarding_choices(self) -> Vec<(Name<'a>, &'a ForwardingChoice)> {
        self.forwarding.choices()
    }
}

/// The cache.
impl<'a> Snapshot<'a> {
    pub fn cache(self) -> &'a dyn Cache {
        self.core.store()
    }

    #[inline]
    pub fn cache_counters(self) -> CacheCounters {
        self.core.store().counters
    }

    /// Bits of `cache_flags`.
    pub fn cache_flags(self) -> u64 {
        self.core.cache().flags()
    }

    pub fn eviction(self) -> EvictionKind {
        self.core.store().eviction()
    }

    /// Whether the cache has a packet of exactly this name.
    pub fn holds(self, name: Name<'_>) -> bool {
        self.cache().find(self.core.hash(name, &mut Vec::new()).hash).is_some()
    }

    /// The hits that LRU of the same size, storing everything, would have had on the same requests.
    pub fn lru_hits(self) -> Option<u64> {
        self.core.cache().lru_hits()
    }

    pub fn pins(self) -> Vec<PinStatus> {
        self.core.cache().pins().status(self.core.generation_size().get())
    }

    pub fn strategies(self) -> Vec<StrategyStatus> {
        self.core.cache().caching.strategies()
    }

    /// That of exactly this prefix.
    pub fn strategy_at(self, prefix: Name<'_>) -> Option<&'a Spec> {
        self.core.cache().caching.spec_at(prefix)
    }

    /// The prefix whose strategy a controller steers.
    pub fn controlled_prefix(self) -> Option<Name<'a>> {
        self.core.cache().caching.controlled_prefix()
    }

    pub fn controlled_strategy(self) -> Option<&'a Spec> {
        self.strategy_at(self.controlled_prefix()?)
    }

    pub fn strategy_faults(self) -> &'a FaultStatus {
        &self.core.cache().caching.notices.status
    }

    /// A signal in the words of the name's strategy, if it has any.
    pub fn describe_signal(
        self,
        name: Name<'_>,
        signal: WireSignal,
        carrier: Carrier,
    ) -> Option<String> {
        self.core.cache().caching.describe(&self.core.hash(name, &mut Vec::new()), signal, carrier)
    }
}

/// Services, limits and counts.
impl<'a> Snapshot<'a> {
    pub fn repaired_links(self) -> Vec<LinkStatus> {
        self.core.faces().repaired_links(self.core.now())
    }

    pub fn agent_status(self) -> Option<AgentStatus> {
        self.services.get::<Agent>().map(|agent| agent.status(self.core))
    }

    pub fn prefetch_status(self) -> PrefetchStatus {
        self.services.get().map(Prefetcher::status).unwrap_or_default()
    }

    pub fn generation_size(self) -> GenerationSize {
        self.core.generation_size()
    }

    pub fn limits(self) -> &'a Limits {
        self.core.limits()
    }

    pub fn counters(self) -> Counters {
        let mut counters = self.core.counters().clone();
        counters.signals_dropped += self.core.cache().caching.overlong_signals;
        counters
    }

    /// With that of the shards, when they were last absorbed.
    pub fn load(self) -> Load {
        let (generations, coding_bytes) = self.services.get().map(Coder::load).unwrap_or_default();
        let mut load = Load { generations, coding_bytes, ..self.core.load() };
        self.shards_load.into_iter().for_each(|more| load += *more);
        load
    }
}
