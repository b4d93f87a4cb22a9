//! How many replicas of a repository to keep, and where: k-center clustering for every count, then
//! the count of least cost. From Sardellitti, Costanzo and Merluzzi, "Joint Optimization of Caching
//! and Transport in Proactive Edge Cloud".

mod covers;
mod curve;
mod distances;
mod heads;
mod instance;

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::Error;
use distances::Distances;
use heads::Heads;
pub use instance::Instance;

/// The cheapest row of `curve`, with its clusters.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Plan {
    pub replicas: usize,
    pub radius: f64,
    pub cost: f64,
    /// Each head, with the nodes that it serves, itself among them.
    pub clusters: BTreeMap<String, Vec<String>>,
    /// Row n has n + 1 heads.
    pub curve: Vec<Row>,
}

#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub struct Row {
    pub heads: Vec<String>,
    /// The largest distance from a node to its nearest head.
    pub radius: f64,
    pub cost: f64,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Options {
    /// After this, the rows that remain are filled in without a search.
    pub time_limit: Option<Duration>,
}

#[derive(Clone, Copy)]
struct Deadline(Option<Instant>);

impl Deadline {
    fn has_passed(self) -> bool {
        self.0.is_some_and(|end| Instant::now() >= end)
    }
}

pub fn plan(instance: &Instance, options: &Options) -> Result<Plan, Error> {
    let deadline = Deadline(options.time_limit.and_then(|limit| Instant::now().checked_add(limit)));
    let (graph, demand) = instance.numbered()?;
    let distances = Distances::new(&graph, instance)?;
    let name = |node: usize| instance.nodes[node].name.clone();

    let mut plan = Plan { cost: f64::INFINITY, ..Plan::default() };
    let mut cheapest = Heads::new(&distances, &demand);
    for heads in curve::trace(&distances, &demand, instance.rows(), deadline) {
        let nodes = heads.sorted();
        let (radius, cost) =
            (heads.radius(), nodes.len() as f64 * instance.store_cost + heads.transport());
        if cost < plan.cost {
            (plan.replicas, plan.radius, plan.cost, cheapest) = (nodes.len(), radius, cost, heads);
        }
        plan.curve.push(Row { heads: nodes.into_iter().map(name).collect(), radius, cost });
    }
    for node in 0..demand.len() {
        plan.clusters.entry(name(cheapest.head_of(node))).or_default().push(name(node));
    }
    Ok(plan)
}
