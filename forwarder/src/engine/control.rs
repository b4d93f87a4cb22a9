//! How drivers and management change an engine and look into it.

use cairn_strategies::{Built, Cache, Capacity, Carrier, EvictionKind, Spec, Time};
use cairn_tlv::management::cache_flags;
use cairn_tlv::{Name, NameBuf, WireSignal};

use super::table::PrefixTable;
use super::{
    AgentStatus, CacheCounters, Counters, DropReason, Engine, Face, FaceId, FaceSettings,
    FaultStatus, Forwarding, GenerationSize, Limits, Outbox, Route, StrategyStatus, Traffic,
};

/// The prefixes that may have a forwarding, or a cache strategy, of their own.
pub(crate) const MAX_CHOICES: usize = 1024;

/// Why a change was not made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    #[error("1024 prefixes are pinned already; unpin one")]
    PinsFull,
    #[error("that prefix was not pinned by hand; see `cairn cache`")]
    NotPinned,
    #[error("64 prefetches are under way already; try again")]
    PrefetchesFull,
    #[error("give the name of a content, as in /example/film")]
    NotContent,
    #[error("a controller steers the strategy of one prefix only; take one that covers both")]
    SecondControlled,
    #[error("a quota needs a coded route, and 1 to {0} packets, the size of a generation")]
    BadQuota(u8),
    #[error("a prefix may have at most 32 components")]
    TooDeep,
    #[error("there is no such face")]
    NoSuchFace,
    #[error("the face table is full; raise limits.faces")]
    FacesFull,
    #[error("the route table is full; raise limits.routes")]
    RoutesFull,
    #[error("at most 1024 prefixes may have a choice of their own; unset one first")]
    ChoicesFull,
    #[error("the root prefix must keep a choice; set another in its place")]
    RootChoice,
}

/// Faces.
impl Engine {
    pub fn add_face(&mut self, now: Time, settings: FaceSettings) -> Result<FaceId, Refusal> {
        let face = self.faces.add(now, settings).ok_or(Refusal::FacesFull)?;
        self.wake_by(self.faces.idle_deadline);
        Ok(face)
    }

    /// Destroys a face and its routes.
    pub fn remove_face(&mut self, face: FaceId) {
        self.faces.remove(face);
        self.rib.remove_face(face);
        self.coder.forget_face(face);
    }

    pub fn configure_face(&mut self, face: FaceId, settings: FaceSettings) {
        self.faces.configure(face, settings);
        self.wake_by(self.faces.idle_deadline);
    }

    /// A face that is down keeps its routes, but forwarding passes over it.
    pub fn set_face_up(&mut self, face: FaceId, up: bool) {
        self.faces.set_up(face, up);
    }

    /// Tells the engine how many bytes wait in the face's queue.
    pub fn set_backlog(&mut self, face: FaceId, bytes: usize) {
        self.faces.set_backlog(face, bytes);
    }

    pub fn face(&self, face: FaceId) -> Option<&Face> {
        self.faces.get(face)
    }

    pub fn face_by_number(&self, number: u64) -> Option<&Face> {
        self.faces.by_number(number)
    }

    pub fn face_by_uri(&self, remote_uri: &str) -> Option<&Face> {
        self.faces.iter().find(|face| face.settings.remote_uri == remote_uri)
    }

    pub fn faces(&self) -> impl Iterator<Item = &Face> {
        self.faces.iter()
    }

    /// When the face ends if its peer stays silent.
    pub fn face_expiry(&self, face: FaceId) -> Option<Time> {
        self.faces.expiry(face)
    }
}

/// Routes and forwarding.
impl Engine {
    /// Whether a route or a choice can have this prefix.
    pub fn check_prefix(prefix: &NameBuf) -> Result<(), Refusal> {
        (prefix.as_name().len() <= PrefixTable::<()>::MAX_DEPTH)
            .then_some(())
            .ok_or(Refusal::TooDeep)
    }

    /// Adds a route, or replaces the one with its face and origin.
    pub fn add_route(
        &mut self,
        prefix: &NameBuf,
        route: Route,
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        Self::check_prefix(prefix)?;
        self.faces.get(route.face).ok_or(Refusal::NoSuchFace)?;
        self.coder.size.check_quota(route.is_coded(), route.quota)?;
        if self.rib.len() >= self.limits.routes && !self.rib.contains(prefix, &route) {
            return Err(Refusal::RoutesFull);
        }
        self.rib.add(prefix, route);
        self.coder.in_use |= route.is_coded();
        self.wake_by(route.expires);
        self.on_new_route(prefix.as_name(), route.face, out);
        Ok(())
    }

    /// Whether there is one with this route's face and origin.
    pub fn has_route(&self, prefix: &NameBuf, route: &Route) -> bool {
        self.rib.contains(prefix, route)
    }

    pub fn has_routes_over(&self, face: FaceId) -> bool {
        self.rib.prefixes_of(face).next().is_some()
    }

    pub fn set_regions(&mut self, regions: Vec<NameBuf>) {
        self.regions = regions;
    }

    /// Removes the route of this origin, or with `None`, the next hop itself.
    pub fn remove_route(&mut self, prefix: &NameBuf, face: FaceId, origin: Option<u64>) {
        match origin {
            Some(_) => self.rib.remove(prefix, face, origin),
            None => self.rib.remove_next_hop(prefix, face),
        }
    }

    pub fn routes(&self) -> impl Iterator<Item = (Name<'_>, &[Route])> {
        self.rib.iter()
    }

    /// Each FIB entry's prefix, with its faces and their costs.
    pub fn fib(&self) -> impl Iterator<Item = (Name<'_>, Vec<(FaceId, u64)>)> {
        let rows = self.rib.fib.sorted().into_iter();
        rows.map(|(prefix, hops)| (prefix, hops.iter().map(|hop| (hop.face, hop.cost)).collect()))
    }

    pub fn set_forwarding(
        &mut self,
        prefix: NameBuf,
        forwarding: Forwarding,
    ) -> Result<(), Refusal> {
        Self::check_prefix(&prefix)?;
        if self.forwarding.len() >= MAX_CHOICES && self.forwarding.exact(prefix.as_name()).is_none()
        {
            return Err(Refusal::ChoicesFull);
        }
        self.forwarding.insert(prefix, forwarding);
        Ok(())
    }

    pub fn unset_forwarding(&mut self, prefix: Name<'_>) -> Result<(), Refusal> {
        (!prefix.is_empty()).then(|| self.forwarding.remove(prefix)).ok_or(Refusal::RootChoice)
    }

    pub fn forwarding_choices(&self) -> Vec<(Name<'_>, &Forwarding)> {
        self.forwarding.sorted()
    }
}

/// The cache and its strategies.
impl Engine {
    pub fn set_strategy(&mut self, prefix: NameBuf, strategy: Built) -> Result<(), Refusal> {
        Self::check_prefix(&prefix)?;
        if !self.caching.has_room(prefix.as_name(), MAX_CHOICES) {
            return Err(Refusal::ChoicesFull);
        }
        if strategy.controlled
            && self.caching.controlled_prefix().is_some_and(|other| other != prefix.as_name())
        {
            return Err(Refusal::SecondControlled);
        }
        self.caching.set_strategy(prefix, strategy);
        Ok(())
    }

    pub fn unset_strategy(&mut self, prefix: Name<'_>) -> Result<(), Refusal> {
        (!prefix.is_empty()).then(|| self.caching.unset_strategy(prefix)).ok_or(Refusal::RootChoice)
    }

    pub fn strategies(&self) -> Vec<StrategyStatus> {
        self.caching.strategies()
    }

    /// That of exactly this prefix.
    pub fn strategy_at(&self, prefix: Name<'_>) -> Option<&Spec> {
        self.caching.spec_at(prefix)
    }

    pub fn controlled_prefix(&self) -> Option<Name<'_>> {
        self.caching.controlled_prefix()
    }

    pub fn strategy_faults(&self) -> &FaultStatus {
        &self.caching.notices.status
    }

    /// A signal in the words of the name's strategy, if it has any.
    pub fn describe_signal(
        &self,
        name: Name<'_>,
        signal: WireSignal,
        carrier: Carrier,
    ) -> Option<String> {
        self.caching.describe(&self.hasher.hash(name, &mut Vec::new()), signal, carrier)
    }

    /// Whether the cache has a packet of exactly this name.
    pub fn holds(&self, name: Name<'_>) -> bool {
        self.caching.store.find(self.hasher.hash(name, &mut Vec::new()).hash).is_some()
    }

    /// Hands orders to the strategy that takes them, as a controller would.
    pub fn handle_orders(&mut self, orders: &[u8]) {
        self.caching.call_controlled(self.now, |own, router| own.on_orders(router, Some(orders)));
    }

    pub fn controlled_strategy(&self) -> Option<&Spec> {
        self.caching.controlled_id().map(|_| self.caching.controlled_or_root())
    }

    pub fn agent_status(&self) -> Option<AgentStatus> {
        self.agent.as_ref().map(|agent| agent.status(self.now, &self.neighbours))
    }

    /// With `None` it follows the root prefix's strategy.
    pub fn set_eviction(&mut self, eviction: impl Into<Option<EvictionKind>>) {
        self.caching.set_eviction(eviction.into());
    }

    pub fn eviction(&self) -> EvictionKind {
        self.caching.store.eviction()
    }

    pub fn set_capacity(&mut self, capacity: Capacity) {
        self.caching.store.set_capacity(capacity);
    }

    /// Bits of [`cache_flags`].
    pub fn cache_flags(&self) -> u64 {
        let store = &self.caching.store;
        u64::from(store.admits) * cache_flags::ADMIT + u64::from(store.serves) * cache_flags::SERVE
    }

    pub fn set_cache_flags(&mut self, flags: u64) {
        self.caching.store.admits = flags & cache_flags::ADMIT != 0;
        self.caching.store.serves = flags & cache_flags::SERVE != 0;
    }

    /// Drops at most `most` cached packets under a prefix, and returns how many.
    pub fn erase(&mut self, prefix: Name<'_>, most: usize) -> usize {
        self.caching.store.erase(&self.hasher.hash(prefix, &mut Vec::new()), most)
    }

    /// In the capacity's unit.
    pub fn pinned(&self) -> u64 {
        self.caching.store.pinned
    }

    pub fn cache(&self) -> &dyn Cache {
        &self.caching.store
    }
}

/// Figures.
impl Engine {
    pub fn now(&self) -> Time {
        self.now
    }

    pub fn limits(&self) -> &Limits {
        &self.limits
    }

    /// A table that is past its new limit takes nothing more until it has shrunk.
    pub fn set_limits(&mut self, limits: Limits) {
        self.faces.set_limits(&limits);
        self.pit.set_limits(&limits);
        (self.reassembly.limit, self.dead_nonces.limit) = (limits.reassembly, limits.dead_nonces);
        self.limits = limits;
        self.wake_by(self.faces.idle_deadline);
    }

    pub fn counters(&self) -> Counters {
        let mut counters = self.counters.clone();
        counters.signals_dropped += self.caching.overlong_signals;
        counters
    }

    #[inline]
    pub fn cache_counters(&self) -> CacheCounters {
        self.caching.store.counters
    }

    /// What all faces have received and sent.
    pub fn traffic(&self) -> (Traffic, Traffic) {
        self.faces.totals()
    }

    pub fn generation_size(&self) -> GenerationSize {
        self.coder.size
    }

    /// The generations that are being coded or decoded, and their bytes.
    pub fn coding_load(&self) -> (usize, usize) {
        self.coder.generations.load()
    }

    pub fn pit_len(&self) -> usize {
        self.pit.len()
    }

    pub fn fib_len(&self) -> usize {
        self.rib.fib.len()
    }

    pub fn route_count(&self) -> usize {
        self.rib.len()
    }

    /// Counts a packet that the driver had to drop.
    pub fn count_drop(&mut self, reason: DropReason) {
        self.counters.count_drop(reason);
    }
}
