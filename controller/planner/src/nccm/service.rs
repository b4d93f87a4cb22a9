//! How one content is cached and delivered.

use std::collections::BTreeMap;

use super::problem::{Demand, Problem};
use super::tree::Tree;

#[derive(Debug, Clone, Default)]
pub(super) struct Service {
    /// Chunks by node.
    pub held: BTreeMap<usize, u64>,
    /// Chunks by arc.
    pub loads: BTreeMap<usize, f64>,
}

impl Service {
    /// Sends each tree its number of chunks.
    pub fn from_trees(shares: &[(Tree, u64)]) -> Self {
        let mut service = Self::default();
        for (tree, chunks) in shares {
            for &node in &tree.holders {
                *service.held.entry(node).or_default() += chunks;
            }
            for &arc in &tree.arcs {
                *service.loads.entry(arc).or_default() += *chunks as f64;
            }
        }
        service
    }

    pub fn cost(&self, problem: &Problem, demand: &Demand) -> f64 {
        let caching = self.held.iter().map(|(&v, &n)| n as f64 * problem.cache_cost(demand, v));
        let sending = self.loads.iter().map(|(&arc, load)| load * problem.arc_cost(demand, arc));
        caching.chain(sending).sum()
    }
}

/// A service for each demand, and a cost that no plan goes below.
pub(super) struct Outcome {
    pub services: Vec<Service>,
    pub lower_bound: f64,
}

pub(super) fn total_cost(problem: &Problem, services: &[Service]) -> f64 {
    let costs = services.iter().zip(&problem.demands).map(|(s, demand)| s.cost(problem, demand));
    // An empty sum would be -0.
    costs.fold(0.0, |sum, cost| sum + cost)
}
