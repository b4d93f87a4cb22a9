//! The loop: reports come in, epochs close, and orders go out.

use std::collections::{BTreeMap, BTreeSet};

use cairn_planner::Saved;
use cairn_strategies::{Spec, Time};
use cairn_tlv::control::{
    self, Acknowledgement, Expectation, Key, MAX_REPORT, ORDERS_SEGMENT, Orders, Refusal, Refused,
    Report,
};
use cairn_tlv::{Component, Interest, NameBuf};

use crate::expected::{Commands, Expected};
use crate::mismatches::PlannedNetwork;
use crate::network::Network;
use crate::pace::{EpochLength, Pace};
use crate::policies;
use crate::policy::{Epoch, Policy};
use crate::router_table::{Admission, Member, RouterTable};
use crate::routes::routes_for;

/// Of reports in one epoch. At half of this the epoch ends; at all of it, demand is passed over.
const MAX_GATHERED: usize = 256 << 20;

#[non_exhaustive]
pub struct Settings {
    pub key: Key,
    /// `None` takes the strategy of the first router that reports one that needs a controller.
    pub strategy: Option<Spec>,
    /// To be carried out, in place of a plan for each epoch.
    pub plan: Option<Saved>,
    pub epoch: EpochLength,
    /// Pairs of routers' names, in place of the neighbours that they report.
    pub links: Option<Vec<[String; 2]>>,
    /// Demand that is known beforehand.
    pub expected: Vec<Expectation>,
    /// On a real network it must differ on every start, or old messages would pass as new.
    pub seed: u64,
}

impl Settings {
    pub fn new(key: Key, seed: u64) -> Self {
        Self {
            key,
            strategy: None,
            plan: None,
            epoch: EpochLength::default(),
            links: None,
            expected: Vec::new(),
            seed,
        }
    }
}

/// The work on one epoch, which may take long, and so is kept apart from answering routers.
pub struct Job {
    policy: Box<dyn Policy>,
    epoch: Epoch,
}

pub struct Outcome {
    policy: Box<dyn Policy>,
    orders: Vec<(String, Orders)>,
}

impl Job {
    pub fn run(mut self) -> Outcome {
        let orders = self.policy.close_epoch(&self.epoch).into_iter().zip(self.epoch.routers);
        let named = orders.filter_map(|(orders, router)| Some((router.name, orders?)));
        Outcome { policy: self.policy, orders: named.collect() }
    }
}

pub struct Controller {
    key: Key,
    seed: u64,
    /// As it was given, and its main name.
    pub(crate) strategy: Option<(Spec, String)>,
    /// `None` while a job has it.
    policy: Option<Box<dyn Policy>>,
    neighbours: Option<BTreeMap<String, BTreeSet<String>>>,
    pub(crate) planned_network: Option<PlannedNetwork>,
    pub(crate) router_table: RouterTable,
    pub(crate) expected: Expected,
    commands: Commands,
    pub(crate) pace: Pace,
    gathered: usize,
    /// How often routers have described themselves anew, in all and by the last epoch.
    changes: (u64, u64),
    pub(crate) epochs: u64,
    pub(crate) refused: Refused,
}

impl Controller {
    pub fn new(settings: Settings) -> Result<Self, String> {
        let neighbours = settings.links.map(|links| {
            let mut neighbours = BTreeMap::<_, BTreeSet<_>>::new();
            for [one, other] in links {
                neighbours.entry(one.clone()).or_default().insert(other.clone());
                neighbours.entry(other).or_default().insert(one);
            }
            neighbours
        });
        let mut controller = Self {
            expected: Expected::default(),
            commands: Commands::new(settings.key.clone(), settings.seed),
            key: settings.key,
            seed: settings.seed,
            strategy: None,
            policy: None,
            neighbours,
            planned_network: settings.plan.as_ref().map(PlannedNetwork::of),
            router_table: RouterTable::new(settings.seed),
            pace: Pace::new(settings.epoch),
            gathered: 0,
            changes: (0, 0),
            epochs: 0,
            refused: Refused::default(),
        };
        let strategy = settings.strategy.or_else(|| settings.plan.as_ref()?.planner().parse().ok());
        strategy.map(|spec| controller.adopt(spec, settings.plan)).transpose()?;
        for expectation in settings.expected {
            controller.expected.add(Time::ZERO, expectation, 0)?;
        }
        Ok(controller)
    }

    /// The Data that answers an Interest under the reserved prefix, if any does.
    pub fn handle_interest(&mut self, now: Time, interest: &Interest) -> Option<Vec<u8>> {
        let rest = interest.name.strip_prefix(control::prefix().as_name())?;
        let parts: Vec<_> = rest.components().take(6).collect();
        let router =
            parts.get(1).and_then(|part| str::from_utf8(part.value()).ok()).unwrap_or_default();
        let content = match parts[..] {
            [kind, _, _, _, segment] if kind.value() == b"orders" => {
                self.orders_segment(interest, router, segment)
            }
            [kind, _, number, ..] if kind.value() == b"report" => {
                let answer = self.on_report(now, interest, router, number);
                answer.inspect_err(|&refusal| self.refused.count(refusal)).ok()
            }
            [kind, ..] if kind.value() == b"command" => {
                let Self { commands, expected, router_table, refused, changes, .. } = self;
                let members = &mut router_table.members;
                let answer =
                    commands.answer((now, changes.0), interest, expected, members, refused);
                answer.inspect_err(|&refusal| refused.count(refusal)).ok()
            }
            _ => {
                self.refused.count(Refusal::Malformed);
                None
            }
        };
        let data = self.key.sign_data(interest.name, &content?);
        if let Some(member) = self.router_table.members.get(router) {
            self.pace.budget.spend(interest.wire.len() + data.len(), member.epoch.distance);
        }
        Some(data)
    }

    /// The work on an epoch that has ended. Give its outcome to [`Controller::handle_outcome`].
    pub fn poll_job(&mut self, now: Time) -> Option<Job> {
        let is_due = self.pace.is_due(now) || self.gathered >= MAX_GATHERED / 2;
        let policy = self.policy.take_if(|policy| {
            is_due || (policy.follows_network() && self.changes.0 > self.changes.1)
        })?;
        let short_by = self.pace.short_by(now);
        if is_due {
            self.pace.begin_epoch(now);
        }
        if self.changes.0 > self.changes.1 {
            self.router_table.measure_distances();
        }
        (self.gathered, self.changes.1) = (0, self.changes.0);
        self.expected.reserve_room(now, self.pace.period(now), &mut self.router_table.members);
        // A router that has fallen silent is left out, and holds up nobody.
        let members = self.router_table.members.values_mut();
        let closed = members.map(|member| (member.close_epoch(), now < member.expires));
        let routers = closed.filter_map(|(router, is_alive)| is_alive.then_some(router)).collect();
        let next_requests = self.pace.requests_due();
        Some(Job { policy, epoch: Epoch { routers, short_by, next_requests } })
    }

    pub fn handle_outcome(&mut self, outcome: Outcome) {
        (self.policy, self.epochs) = (Some(outcome.policy), self.epochs + 1);
        self.pace.budget.has_ordered |= !outcome.orders.is_empty();
        for (name, orders) in outcome.orders {
            let Some(member) = self.router_table.members.get_mut(&name) else { continue };
            member.planned = orders;
            member.revise_orders().unwrap_or_else(|refusal| self.refused.count(refusal));
        }
    }

    /// What the operator should hear, if the budget has overruled the length of an epoch.
    pub fn warning(&self) -> Option<&'static str> {
        self.pace.is_stretched.then_some(
            "epochs last over twice as long as --epoch says, as the traffic is too thin to pay for \
             more reports; raise --control-share to allow them",
        )
    }

    fn adopt(&mut self, spec: Spec, plan: Option<Saved>) -> Result<(), String> {
        let (name, policy) = policies::build(&spec, plan, self.seed)?;
        self.pace.learns = !policy.follows_network();
        (self.strategy, self.policy) = (Some((spec, name)), Some(policy));
        Ok(())
    }

    fn on_report(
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

    fn orders_segment(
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
