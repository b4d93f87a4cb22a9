//! The loop: reports come in, epochs close, and orders go out.

mod reports;

use std::collections::{BTreeMap, BTreeSet};

use cairn_planner::Saved;
use cairn_strategies::{Spec, Time};
use cairn_tlv::Interest;
use cairn_tlv::control::{self, Expectation, Key, Orders, Refusal, Refused};

use crate::expected::{Commands, Expected};
use crate::mismatches::PlannedNetwork;
use crate::pace::{EpochLength, Pace};
use crate::policies;
use crate::policy::{Epoch, Policy};
use crate::router_table::RouterTable;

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
}
