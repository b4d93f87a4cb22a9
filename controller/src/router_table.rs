//! The routers that have reported, and the proof that a report is new.
//!
//! A report must carry a *ticket*, which the controller derives from the key, its own random seed,
//! the router's session, and the number of that router's earlier sessions. So nothing recorded
//! before either side restarted passes, and no clock is needed. Within a session, numbers ascend.

use std::collections::BTreeMap;

use bytes::Bytes;
use cairn_strategies::{Capacity, Spec, Time};
use cairn_tlv::NameBuf;
use cairn_tlv::control::{
    GivenRoute, Key, MAX_ORDERS, Orders, Refusal, Report, Step, seal, seal_deflated,
};

use crate::budget::ASSUMED_DISTANCE;
use crate::network::Network;
use crate::policy::RouterEpoch;

const MAX_ROUTERS: usize = 100_000;

#[derive(Default)]
pub(crate) struct Member {
    /// Those that have been admitted.
    pub sessions: u64,
    session: u64,
    pub ticket: u64,
    last_number: u64,
    pub reports: u64,
    pub last_report: Time,
    pub next_report: Time,
    /// It counts as gone after this.
    pub expires: Time,
    pub strategy: Option<Spec>,
    /// The version that it says it follows.
    pub following: u64,
    /// The version and the bytes of its orders.
    pub orders: Option<(u64, Bytes)>,
    /// The orders that it was last told of, which it may still be fetching when newer ones come.
    pub offered: Option<(u64, Bytes)>,
    /// Its orders are the policy's, these routes, and the steps for expected contents.
    pub planned: Orders,
    pub routes: Vec<GivenRoute>,
    pub expected: Vec<Step>,
    /// The outcome of each of those, once it has reported one.
    pub prefetched: BTreeMap<NameBuf, u64>,
    /// The state of the network that the routes were worked out for.
    pub routed_at: u64,
    evictions: u64,
    has_controller: bool,
    reads_deflated: bool,
    pub epoch: RouterEpoch,
}

impl Member {
    pub fn absorb(&mut self, now: Time, report: Report) {
        if let Some(description) = report.description {
            self.strategy = description.strategy.parse().ok();
            self.epoch.capacity = description.cache.parse().unwrap_or(Capacity::Packets(0));
            self.epoch.neighbours = description.neighbours;
            self.epoch.serves = description.serves;
            self.has_controller = description.has_controller.is_some();
        }
        let reads_deflated = report.activity.is_some();
        // An older release has taken the router's place.
        if std::mem::replace(&mut self.reads_deflated, reads_deflated) && !reads_deflated {
            self.orders.is_some().then(|| self.revise_orders());
        }
        let (new, sums) = (report.activity.unwrap_or_default(), &mut self.epoch.activity);
        sums.requests = sums.requests.saturating_add(new.requests);
        sums.link_bytes = sums.link_bytes.saturating_add(new.link_bytes);
        sums.unpinned_hits = sums.unpinned_hits.saturating_add(new.unpinned_hits);
        sums.stale_percent = new.stale_percent;
        (sums.pinned, sums.floor) = (new.pinned, sums.floor.max(new.floor));
        self.epoch.covered += now - self.last_report;
        let earlier = std::mem::replace(&mut self.evictions, report.evictions);
        self.epoch.evictions =
            self.epoch.evictions.saturating_add(report.evictions.saturating_sub(earlier));
        (self.epoch.entries, self.epoch.bytes) = (report.entries, report.bytes);
        // The report's buffer is larger than this part of it.
        self.epoch
            .parts
            .extend((!report.demand.is_empty()).then(|| Bytes::copy_from_slice(&report.demand)));
        (self.reports, self.last_report, self.following) = (self.reports + 1, now, report.orders);
    }

    /// Gives its orders a new version if they have changed, unless they are too large.
    pub fn revise_orders(&mut self) -> Result<(), Refusal> {
        let steps = [&self.planned.steps[..], &self.expected].concat();
        let orders = Orders { routes: self.routes.clone(), steps, ..self.planned.clone() };
        let plain = seal(&orders);
        if plain.len() > MAX_ORDERS {
            return Err(Refusal::Oversized);
        }
        let sealed = if self.reads_deflated { seal_deflated(&orders) } else { plain };
        if self.orders.as_ref().is_none_or(|standing| standing.1 != sealed) {
            self.orders =
                Some((self.orders.as_ref().map_or(1, |standing| standing.0 + 1), sealed.into()));
        }
        Ok(())
    }

    /// What it has reported in this epoch. The next starts empty.
    pub fn close_epoch(&mut self) -> RouterEpoch {
        let epoch = &mut self.epoch;
        let (parts, evictions) =
            (std::mem::take(&mut epoch.parts), std::mem::take(&mut epoch.evictions));
        RouterEpoch {
            name: epoch.name.clone(),
            neighbours: epoch.neighbours.clone(),
            serves: epoch.serves.clone(),
            orders: self.planned.clone(),
            parts,
            evictions,
            covered: std::mem::take(&mut epoch.covered),
            activity: std::mem::take(&mut epoch.activity),
            ..*epoch
        }
    }
}

pub(crate) enum Admission {
    New,
    /// The last report again, whose acknowledgement may have been lost.
    Repeated,
    /// With the ticket that it should have had.
    Challenged(u64),
}

pub(crate) struct RouterTable {
    pub members: BTreeMap<String, Member>,
    /// The sum of their distances to the controller.
    pub distances: u64,
    seed: u64,
}

impl RouterTable {
    pub fn new(seed: u64) -> Self {
        Self { members: BTreeMap::new(), distances: 0, seed }
    }

    /// A router with no known path to the controller keeps the distance that it had.
    pub fn measure_distances(&mut self) {
        let hosts = self.members.values().zip(0..).filter(|entry| entry.0.has_controller);
        let paths = Network::of(self.members.values().map(|member| &member.epoch))
            .paths_to(hosts.map(|entry| entry.1));
        for (member, path) in self.members.values_mut().zip(paths) {
            member.epoch.distance = path.map_or(member.epoch.distance, |path| path.links);
        }
        self.distances = self.members.values().map(|member| u64::from(member.epoch.distance)).sum();
    }

    pub fn admit(
        &mut self,
        key: &Key,
        name: &str,
        number: u64,
        report: &Report,
    ) -> Result<Admission, Refusal> {
        let known = self.members.get(name);
        let sessions = known.map_or(0, |member| member.sessions);
        let current =
            known.filter(|member| member.session == report.session).map(|member| member.ticket);
        let ticket = current.unwrap_or_else(|| {
            let numbers = [self.seed, report.session, sessions].map(u64::to_be_bytes);
            key.derive(&[numbers.as_flattened(), name.as_bytes()]).max(1)
        });
        if report.ticket != ticket {
            return Ok(Admission::Challenged(ticket));
        }
        if known.is_none() && self.members.len() >= MAX_ROUTERS {
            return Err(Refusal::Oversized);
        }
        let member = self.members.entry(name.to_owned()).or_insert_with(|| {
            self.distances += u64::from(ASSUMED_DISTANCE);
            let epoch = RouterEpoch { distance: ASSUMED_DISTANCE, ..RouterEpoch::default() };
            Member { epoch, ..Member::default() }
        });
        if current.is_none() {
            (member.sessions, member.session, member.ticket) =
                (sessions + 1, report.session, ticket);
            (member.last_number, member.evictions) = (0, report.evictions);
            member.epoch.name = name.to_owned();
            member.prefetched.clear();
        }
        if number < member.last_number {
            return Err(Refusal::Replayed);
        }
        let is_new = std::mem::replace(&mut member.last_number, number) < number;
        Ok(if is_new { Admission::New } else { Admission::Repeated })
    }
}
