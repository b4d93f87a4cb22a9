//! The state of a controller, as `cairn controller status --json` gives it.

use cairn_strategies::Time;
use cairn_tlv::NameBuf;
use cairn_tlv::control::{self, Orders, Refused};
use serde::{Deserialize, Serialize};

use crate::Controller;
use crate::roster::Member;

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
    pub refused: Refused,
    pub routers: Vec<RouterStatus>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RouterStatus {
    pub name: String,
    pub alive: bool,
    pub strategy: Option<String>,
    pub cache: String,
    pub entries: u64,
    pub neighbours: Vec<String>,
    pub reports: u64,
    pub last_report_ms: u64,
    pub restarts: u64,
    pub orders: Option<OrdersStatus>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OrdersStatus {
    /// The epoch that they come from.
    pub version: u64,
    /// Whether the router has said that it follows them.
    pub in_force: bool,
    pub label_count: usize,
    /// The first of them.
    pub labels: Vec<NameBuf>,
}

impl Controller {
    pub fn status(&self, now: Time) -> Status {
        let listed = MAX_LISTED / self.roster.members.len().max(1);
        Status {
            strategy: self.strategy.as_ref().map(|own| own.0.to_string()),
            epochs: self.epochs,
            requests: self.pace.requests,
            period_ms: self.pace.period(now).as_millis() as u64,
            work_ms: None,
            refused: self.refused,
            routers: self
                .roster
                .members
                .values()
                .map(|member| member.status(now, listed))
                .collect(),
        }
    }
}

impl Member {
    fn status(&self, now: Time, listed: usize) -> RouterStatus {
        let orders = self.orders.as_ref().and_then(|&(version, ref bytes)| {
            let orders: Orders = control::open(bytes).ok()?;
            let (mut labels, mut label_count) = (Vec::new(), 0);
            let read = control::read_names(&orders.labels, |name| {
                labels.extend((label_count < listed).then(|| name.to_buf()));
                label_count += 1;
            });
            read.ok().map(|()| OrdersStatus {
                version,
                in_force: self.following == version,
                label_count,
                labels,
            })
        });
        RouterStatus {
            name: self.epoch.name.clone(),
            alive: now < self.expires,
            strategy: self.strategy.as_ref().map(ToString::to_string),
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
        write!(f, "{} labels", self.label_count)
    }
}
