//! The state of a controller, as `cairn controller status --json` gives it.

use cairn_strategies::Time;
use cairn_tlv::NameBuf;
use cairn_tlv::control::{self, Refused};
use serde::{Deserialize, Serialize};

use crate::Controller;
use crate::expected::ExpectedStatus;
use crate::router_table::Member;

/// Of all routers' labels together, so that the status stays small.
const MAX_LISTED: usize = 100_000;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    pub strategy: Option<String>,
    /// Those that are finished.
    pub epochs: u64,
    /// Reported in the present one.
    pub requests: u64,
    pub period_ms: u64,
    /// The time that the last epoch's work took, which only a driver with a clock can tell.
    pub work_ms: Option<u64>,
    /// Since it started, which is what schedules go by.
    pub clock_ms: u64,
    pub refused: Refused,
    pub routers: Vec<RouterStatus>,
    /// The demand that an operator has announced, after the latest that has ended.
    #[serde(default)]
    pub expected: Vec<ExpectedStatus>,
    /// Where the routers differ from the strategy or the plan.
    #[serde(default)]
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RouterStatus {
    pub name: String,
    pub alive: bool,
    pub strategy: Option<String>,
    /// If so, it is given no orders.
    #[serde(default)]
    pub runs_other_strategy: bool,
    pub cache: String,
    pub entries: u64,
    pub neighbours: Vec<String>,
    pub reports: u64,
    pub last_report_ms: u64,
    pub restarts: u64,
    pub orders: Option<OrdersStatus>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OrdersStatus {
    /// It rises whenever they change.
    pub version: u64,
    /// Whether the router has said that it follows them.
    pub in_force: bool,
    pub label_count: usize,
    /// The first of them.
    pub labels: Vec<NameBuf>,
    /// Prefixes, like the next two.
    pub pins: usize,
    pub planned_routes: usize,
    pub given_routes: usize,
    /// Coded next hops towards a prefix's servers.
    #[serde(default)]
    pub server_routes: usize,
    /// Timed pins and prefetches.
    pub steps: usize,
}

impl Controller {
    pub fn status(&self, now: Time) -> Status {
        let listed = MAX_LISTED / self.router_table.members.len().max(1);
        Status {
            strategy: self.strategy.as_ref().map(|strategy| strategy.0.to_string()),
            epochs: self.epochs,
            requests: self.pace.requests,
            period_ms: self.pace.period(now).as_millis() as u64,
            work_ms: None,
            clock_ms: (now - Time::ZERO).as_millis() as u64,
            refused: self.refused,
            expected: self.expected.status(now, &self.router_table.members),
            routers: self
                .router_table
                .members
                .values()
                .map(|member| member.status(now, listed, self.runs_other_strategy(member)))
                .collect(),
            warnings: self.mismatches(now),
        }
    }
}

impl Member {
    fn status(&self, now: Time, listed: usize, runs_other_strategy: bool) -> RouterStatus {
        let orders = self.orders.as_ref().map(|&(version, _)| {
            let (in_force, given_routes, steps) = (
                self.following == version,
                self.routes.len(),
                self.planned.steps.len() + self.expected.len(),
            );
            let mut status =
                OrdersStatus { version, in_force, given_routes, steps, ..OrdersStatus::default() };
            status.server_routes =
                self.planned.server_routes.iter().filter(|route| !route.via.is_empty()).count();
            // The controller has written both lists itself.
            let _ =
                control::read_names(self.planned.labels.as_deref().unwrap_or_default(), |name| {
                    status.labels.extend((status.label_count < listed).then(|| name.to_buf()));
                    status.label_count += 1;
                });
            let _ = control::read_directives(&self.planned.directives, |_, directive| {
                status.pins += usize::from(directive.pin > 0);
                status.planned_routes += usize::from(!directive.hops.is_empty());
            });
            status
        });
        RouterStatus {
            name: self.epoch.name.clone(),
            alive: now < self.expires,
            strategy: self.strategy.as_ref().map(ToString::to_string),
            runs_other_strategy,
            cache: self.epoch.capacity.to_string(),
            entries: self.epoch.entries,
            neighbours: self.epoch.neighbours.clone(),
            reports: self.reports,
            last_report_ms: (now - self.last_report).as_millis() as u64,
            restarts: self.sessions.saturating_sub(1),
            orders,
        }
    }
}

impl std::fmt::Display for OrdersStatus {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let counts = [
            (self.label_count, "label"),
            (self.pins, "pin"),
            (self.planned_routes + self.given_routes + self.server_routes, "route"),
            (self.steps, "timed step"),
        ];
        let parts: Vec<_> = counts
            .iter()
            .filter(|entry| entry.0 > 0)
            .map(|&(count, what)| format!("{count} {what}{}", if count == 1 { "" } else { "s" }))
            .collect();
        if parts.is_empty() { f.write_str("nothing") } else { f.write_str(&parts.join(", ")) }
    }
}
