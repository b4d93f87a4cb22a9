//! Takes a router's reports, and hands it its orders.

use cairn_strategies::{Spec, Time};
use cairn_tlv::control::{self, Acknowledgement, MAX_REPORT, ORDERS_SEGMENT, Refusal, Report};
use cairn_tlv::{Component, Interest, NameBuf};

use super::{Controller, MAX_GATHERED};
use crate::network::Network;
use crate::pace::Pace;
use crate::policies;
use crate::router_table::{Admission, Member};
use crate::routes::routes_for;

impl Controller {
    pub(super) fn on_report(
        &mut self,
        now: Time,
        interest: &Interest,
        router: &str,
        number: Component,
    ) -> Result<Vec<u8>, Refusal> {
        let sealed = self.key.verify_interest(interest)?;
        if sealed.len() > MAX_REPORT || router.len() > control::MAX_ROUTER_NAME {
            return Err(Refusal::Oversized);
        }
        let mut report: Report = control::open(sealed)?;
        let number = number
            .number(Component::SEQUENCE)
            .filter(|_| !router.is_empty())
            .ok_or(Refusal::Malformed)?;
        let mut requests = 0u64;
        control::read_demand(&report.demand, |_, row| requests += u64::from(row.from_consumers))?;
        match self.router_table.admit(&self.key, router, number, &report)? {
            Admission::Challenged(ticket) => {
                if report.ticket != 0 {
                    self.refused.count(Refusal::Replayed);
                }
                return Ok(control::seal(&Acknowledgement {
                    ticket,
                    ..Acknowledgement::default()
                }));
            }
            Admission::Repeated => self.refused.count(Refusal::Replayed),
            Admission::New => {
                self.count(now, router, &report, requests);
                let unrouted = std::mem::take(&mut report.unrouted);
                let prefetched = std::mem::take(&mut report.prefetched);
                self.absorb(now, router, report);
                self.give_routes(now, router, &unrouted);
                let members = &mut self.router_table.members;
                self.expected.on_report(now, router, prefetched, members);
                self.expected.revise(now, self.changes.0, members, &mut self.refused);
            }
        }
        let (member, period) = (
            self.router_table.members.get_mut(router).ok_or(Refusal::Malformed)?,
            self.pace.period(now).min(self.expected.longest_period(now)),
        );
        member.next_report = now + period;
        member.offered = member.orders.clone().filter(|_| member.epoch.follows);
        let orders = member.offered.as_ref();
        Ok(control::seal(&Acknowledgement {
            ticket: member.ticket,
            period: period.as_millis() as u64,
            lease: Pace::lease(period).as_millis() as u64,
            orders: orders.map_or(0, |orders| orders.0),
            size: orders.map_or(0, |orders| orders.1.len() as u64),
            clock: (now - Time::ZERO).as_millis() as u64,
            bytes_per_row: Some(self.pace.budget.bytes_per_row(member.epoch.distance)),
        }))
    }

    /// `listed` is the requests in its demand, which is all that a router of the first release tells.
    fn count(&mut self, now: Time, router: &str, report: &Report, listed: u64) {
        let (table, activity) = (&self.router_table, report.activity.as_ref());
        let Some(member) = table.members.get(router) else { return };
        let (requests, bytes) = activity.map_or((listed, 0), |new| (new.requests, new.link_bytes));
        self.pace.count(requests, bytes, now - member.last_report, table.members.len());
        self.pace.budget.distances = table.distances;
        let neighbours = report.description.as_ref().map_or(0, |new| new.neighbours.len());
        let new_neighbours = neighbours.saturating_sub(member.epoch.neighbours.len());
        self.pace.budget.spend_on_greetings(new_neighbours);
    }

    fn absorb(&mut self, now: Time, router: &str, mut report: Report) {
        let runs = report
            .description
            .as_ref()
            .and_then(|description| description.strategy.parse::<Spec>().ok());
        if let Some(runs) =
            runs.filter(|runs| self.strategy.is_none() && policies::is_controlled(runs))
            && let Err(why) = self.adopt(runs, None)
        {
            tracing::warn!("cannot follow the strategy of {router:?}: {why}");
        }
        if self.gathered >= MAX_GATHERED || self.strategy.is_none() {
            report.demand.clear();
        }
        self.gathered += report.demand.len();
        self.changes.0 += u64::from(report.description.is_some());
        let Some(member) = self.router_table.members.get_mut(router) else { return };
        member.absorb(now, report);
        member.expires = now + Pace::lease(self.pace.period(now));
        let runs = member.strategy.as_ref().map(Spec::name);
        member.epoch.follows =
            runs.is_some() && runs == self.strategy.as_ref().map(|strategy| &*strategy.1);
        if let Some(stated) = &self.neighbours {
            member.epoch.neighbours = stated.get(router).into_iter().flatten().cloned().collect();
        }
    }

    /// Answers a router's lack of routes, and keeps those that it was given up to date.
    fn give_routes(&mut self, now: Time, router: &str, unrouted: &[NameBuf]) {
        let members = &self.router_table.members;
        let is_outdated = |member: &&Member| {
            !unrouted.is_empty() || (!member.routes.is_empty() && member.routed_at < self.changes.0)
        };
        let Some(member) = members.get(router).filter(is_outdated) else { return };
        let network = Network::of(
            members.values().filter(|member| now < member.expires).map(|member| &member.epoch),
        );
        let routes = routes_for(
            &network,
            router,
            member.routes.iter().map(|route| &route.prefix).chain(unrouted),
        );
        if let Some(member) = self.router_table.members.get_mut(router) {
            let is_new = std::mem::replace(&mut member.routes, routes) != member.routes;
            member.routed_at = self.changes.0;
            if is_new {
                member.revise_orders().unwrap_or_else(|refusal| self.refused.count(refusal));
            }
        }
    }

    pub(super) fn orders_segment(
        &self,
        interest: &Interest,
        router: &str,
        segment: Component,
    ) -> Option<Vec<u8>> {
        let member = self.router_table.members.get(router)?;
        let (version, bytes) = member.offered.as_ref()?;
        (interest.name.parent() == control::orders_name(router, member.ticket, *version).as_name())
            .then_some(())?;
        let segment = segment.number(Component::SEGMENT)?.try_into().ok()?;
        bytes.chunks(ORDERS_SEGMENT).nth(segment).map(<[u8]>::to_vec)
    }
}
