//! The plan as its users see it, by name.

use serde::{Deserialize, Serialize};

use super::problem::Problem;
use super::service::{Outcome, total_cost};
use crate::Error;

/// Every entry repeats its names, so long ones could make a small instance fill the memory.
const MAX_NAME_BYTES: usize = 256 << 20;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Plan {
    pub cost: f64,
    /// No plan for the instance costs less.
    pub lower_bound: f64,
    pub placement: Vec<Placement>,
    pub loads: Vec<Load>,
    /// Whether a time limit cut the search short, so that another run may give another plan.
    #[serde(default)]
    pub timed_out: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Placement {
    pub node: String,
    pub content: String,
    pub chunks: u64,
}

/// Data moves from `from` to `to`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Load {
    pub from: String,
    pub to: String,
    pub content: String,
    pub chunks: f64,
}

impl Plan {
    pub(super) fn new(
        problem: &Problem,
        outcome: &Outcome,
        timed_out: bool,
    ) -> Result<Self, Error> {
        let cost = total_cost(problem, &outcome.services);
        let lower_bound = outcome.lower_bound.min(cost);
        let mut plan = Self { cost, lower_bound, timed_out, ..Self::default() };
        let mut bytes = 0;
        let mut copy = |name: &String| {
            bytes += name.len();
            (bytes <= MAX_NAME_BYTES).then(|| name.clone()).ok_or_else(|| {
                Error::Invalid("the plan would hold over 256 MiB of names; shorten them".into())
            })
        };
        let nodes = &problem.instance.nodes;
        for (demand, service) in problem.demands.iter().zip(&outcome.services) {
            for (&node, &chunks) in &service.held {
                let (node, content) = (copy(&nodes[node].name)?, copy(&demand.content.name)?);
                plan.placement.push(Placement { node, content, chunks });
            }
            for (&arc, &chunks) in &service.loads {
                let arc = problem.graph.arcs[arc];
                let (from, to) = (copy(&nodes[arc.from].name)?, copy(&nodes[arc.to].name)?);
                plan.loads.push(Load { from, to, content: copy(&demand.content.name)?, chunks });
            }
        }
        Ok(plan)
    }
}
