//! Uncoded delivery of one chunk: the caches that hold it, and the arcs that carry it.

use super::adjacency::Step;
use super::budget::Budget;
use super::problem::{Demand, Problem};
use super::search::Search;

/// The most work that one tree may take, in searches of the whole network.
const MAX_SEARCHES: usize = 30;

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Tree {
    /// In order, and without the servers.
    pub holders: Vec<usize>,
    pub arcs: Vec<usize>,
    /// Of caching and sending, without prices.
    pub cost: f64,
}

impl Tree {
    /// The cheapest tree found when a cache's room costs `price`; an infinite one closes it.
    pub fn at_prices(
        problem: &Problem,
        demand: &Demand,
        price: impl Fn(usize) -> f64,
        budget: &Budget,
    ) -> Self {
        let starts = problem.start_costs(demand, price);
        Self::grow(problem, demand, starts, |step| demand.content.weight * step.cost, budget)
            .expect("a server reaches each sink")
    }

    /// Joins the sink that is nearest to the tree so far, to a server or to a new holder, again
    /// and again. `None` if the arcs and the starts that are finite leave a sink out of reach.
    pub fn grow(
        problem: &Problem,
        demand: &Demand,
        starts: Vec<f64>,
        length: impl Fn(&Step) -> f64,
        budget: &Budget,
    ) -> Option<Self> {
        let mut search = Search::new(starts);
        let searches = if budget.used(1.0) { 1 } else { MAX_SEARCHES };
        let mut joined = vec![false; problem.nodes()];
        let mut waiting: Vec<&[usize]> = demand.sinks.iter().map(Vec::as_slice).collect();
        let mut tree = Self::default();
        while !waiting.is_empty() {
            // Past the allowance the remaining sinks take the paths that are known already.
            let mut candidates = &waiting[..1];
            if search.steps < searches * problem.network_size() {
                search.spread(problem, &waiting, &length);
                search.steps += waiting.len() / 4;
                candidates = &waiting;
            }
            let (place, mut node) = search.nearest(candidates)?;
            waiting.swap_remove(place);
            while !joined[node] {
                joined[node] = true;
                search.join(node);
                if let Some(arc) = search.via[node].map(|arc| arc as usize) {
                    tree.arcs.push(arc);
                    tree.cost += problem.arc_cost(demand, arc);
                    node = problem.graph.arcs[arc].from;
                } else if !demand.servers.contains(&node) {
                    tree.holders.push(node);
                    tree.cost += problem.cache_cost(demand, node);
                }
            }
        }
        budget.spend(search.steps + 2 * problem.nodes());
        tree.holders.sort_unstable();
        Some(tree)
    }

    pub fn priced_cost(&self, prices: &[f64]) -> f64 {
        self.cost + self.holders.iter().map(|&node| prices[node]).sum::<f64>()
    }

    /// How many chunks, up to `wanted`, its holders have room for.
    pub fn fitting(&self, wanted: u64, room: &[u64]) -> u64 {
        self.holders.iter().map(|&node| room[node]).fold(wanted, u64::min)
    }
}
