//! The routers that have reported, and the proof that a report is new.
//!
//! A report must carry a *ticket*, which the controller derives from the key, its own random seed,
//! the router's session, and the number of that router's earlier sessions. So nothing recorded
//! before either side restarted passes, and no clock is needed. Within a session, numbers ascend.

use std::collections::BTreeMap;

use bytes::Bytes;
use cairn_strategies::{Capacity, Spec, Time};
use cairn_tlv::control::{GivenRoute, Key, MAX_ORDERS, Orders, Refusal, Report, seal};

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
    /// It counts as gone after this.
    pub expires: Time,
    pub strategy: Option<Spec>,
    /// The version that it says it follows.
    pub following: u64,
    /// The version and the bytes of its orders.
    pub orders: Option<(u64, Bytes)>,
    /// The orders that it was last told of, which it may still be fetching when newer ones come.
    pub offered: Option<(u64, Bytes)>,
    /// Its orders are the policy's, and these routes.
    pub planned: Orders,
    pub routes: Vec<GivenRoute>,
    /// The state of the network that the routes were worked out for.
    pub routed_at: u64,
    evictions: u64,
    pub epoch: RouterEpoch,
}

impl Member {
    pub fn absorb(&mut self, now: Time, report: Report) {
        if let Some(description) = report.description {
            self.strategy = description.strategy.parse().ok();
            self.epoch.capacity = description.cache.parse().unwrap_or(Capacity::Packets(0));
            self.epoch.neighbours = description.neighbours;
            self.epoch.serves = description.serves;
        }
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
        let sealed = seal(&Orders { routes: self.routes.clone(), ..self.planned.clone() });
        if sealed.len() > MAX_ORDERS {
            return Err(Refusal::Oversized);
        }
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
    seed: u64,
}

impl RouterTable {
    pub fn new(seed: u64) -> Self {
        Self { members: BTreeMap::new(), seed }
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
        let member = self.members.entry(name.to_owned()).or_default();
        if current.is_none() {
            (member.sessions, member.session, member.ticket) =
                (sessions + 1, report.session, ticket);
            (member.last_number, member.evictions) = (0, report.evictions);
            member.epoch.name = name.to_owned();
        }
        if number < member.last_number {
            return Err(Refusal::Replayed);
        }
        let is_new = std::mem::replace(&mut member.last_number, number) < number;
        Ok(if is_new { Admission::New } else { Admission::Repeated })
    }
}
