//! Routes and forwarding.

use cairn_tlv::{Name, NameBuf};

use super::MAX_CHOICES;
use crate::engine::table::PrefixTable;
use crate::engine::{Engine, FaceId, Forwarding, Outbox, Refusal, Route};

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
        let prefix = prefix.clone();
        self.replicate(move |shard, out| _ = shard.add_route(&prefix, route, out));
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
        self.regions = regions.clone();
        self.replicate(move |shard, _| shard.set_regions(regions.clone()));
    }

    /// Removes the route of this origin, or with `None`, the next hop itself.
    pub fn remove_route(&mut self, prefix: &NameBuf, face: FaceId, origin: Option<u64>) {
        match origin {
            Some(_) => self.rib.remove(prefix, face, origin),
            None => self.rib.remove_next_hop(prefix, face),
        }
        let prefix = prefix.clone();
        self.replicate(move |shard, _| shard.remove_route(&prefix, face, origin));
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
        self.forwarding.insert(prefix.clone(), forwarding);
        self.replicate(move |shard, _| _ = shard.set_forwarding(prefix.clone(), forwarding));
        Ok(())
    }

    pub fn unset_forwarding(&mut self, prefix: Name<'_>) -> Result<(), Refusal> {
        (!prefix.is_empty()).then(|| self.forwarding.remove(prefix)).ok_or(Refusal::RootChoice)?;
        let prefix = prefix.to_buf();
        self.replicate(move |shard, _| _ = shard.unset_forwarding(prefix.as_name()));
        Ok(())
    }

    pub fn forwarding_choices(&self) -> Vec<(Name<'_>, &Forwarding)> {
        self.forwarding.sorted()
    }
}
