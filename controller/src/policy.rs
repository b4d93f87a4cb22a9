//! What works out orders, apart from the loop that gathers reports and hands orders out.

use std::time::Duration;

use bytes::Bytes;
use cairn_planner::Saved;
use cairn_strategies::{BaicOptions, Capacity, PlanOptions, Registry, Spec, Time};
use cairn_tlv::control::{Demand, Orders, read_demand};
use cairn_tlv::{Name, NameBuf};

use crate::baic::Baic;
use crate::planned;

pub(crate) trait Policy: Send {
    /// The orders for each of the epoch's routers; `None` leaves those that stand.
    fn close_epoch(&mut self, epoch: &Epoch) -> Vec<Option<Orders>>;

    /// Whether an epoch should end as soon as a router joins or changes.
    fn follows_network(&self) -> bool {
        false
    }
}

/// What the routers that are alive have reported since the last epoch.
#[derive(Default)]
pub(crate) struct Epoch {
    /// In order of name.
    pub routers: Vec<RouterEpoch>,
    pub now: Time,
    /// How long it has taken, and how often routers report.
    pub span: Duration,
    pub period: Duration,
}

#[derive(Default)]
pub(crate) struct RouterEpoch {
    pub name: String,
    /// Whether it runs the controller's strategy. If not, it has no demand and takes no orders.
    pub follows: bool,
    pub neighbours: Vec<String>,
    pub serves: Vec<NameBuf>,
    pub capacity: Capacity,
    pub entries: u64,
    pub bytes: u64,
    pub evictions: u64,
    /// Each has been checked.
    pub parts: Vec<Bytes>,
}

impl RouterEpoch {
    /// A content may come up several times.
    pub fn visit_demand(&self, mut visit: impl FnMut(Name<'_>, Demand)) {
        for part in &self.parts {
            let _ = read_demand(part, &mut visit);
        }
    }
}

/// The policy behind a strategy, with the strategy's main name.
pub(crate) fn build(
    spec: &Spec,
    plan: Option<Saved>,
    seed: u64,
) -> Result<(String, Box<dyn Policy>), String> {
    let registry = Registry::default();
    let arguments = registry.arguments(spec).map_err(|error| error.to_string())?;
    let policy: Box<dyn Policy> = match arguments.strategy() {
        name @ ("nccm" | "proactive" | "replicas") => {
            let options = PlanOptions::read(&arguments).map_err(|error| error.to_string())?;
            if options.plan.is_some() && plan.is_none() {
                return Err(
                    "a router's plan is not read; give it to the controller with --plan".to_owned()
                );
            }
            planned::build(name, options, plan)?
        }
        name if plan.is_some() => return Err(format!("{name} takes no plan")),
        "baic" => Box::new(Baic::new(
            BaicOptions::read(&arguments).map_err(|error| error.to_string())?,
            seed,
        )),
        other => {
            let controlled = registry
                .strategies()
                .iter()
                .map(|kind| kind.about())
                .filter(|about| about.controlled);
            let names: Vec<_> = controlled.map(|about| &*about.name).collect();
            return Err(format!("{other} needs no controller; these do: {}", names.join(", ")));
        }
    };
    Ok((arguments.strategy().to_owned(), policy))
}

pub(crate) fn is_controlled(spec: &Spec) -> bool {
    Registry::default().kind(spec).is_ok_and(|kind| kind.about().controlled)
}
