//! The cheapest loads for a content whose placement is given.

use std::collections::BTreeMap;

use super::budget::Budget;
use super::coded::{Flows, size};
use super::problem::{Demand, Problem};
use super::program::Program;
use super::service::Service;
use super::tree::Tree;

/// Routes chunk after chunk on trees, from the caches that still have one to give.
pub(super) fn by_trees(
    problem: &Problem,
    demand: &Demand,
    held: BTreeMap<usize, u64>,
    budget: &Budget,
) -> Service {
    let mut unused = vec![0; problem.nodes()];
    held.iter().for_each(|(&node, &chunks)| unused[node] = chunks);
    let (mut wanted, mut loads) = (demand.chunks(), BTreeMap::new());
    while wanted > 0 {
        let hurry = budget.used(1.0);
        // The caching is paid for already.
        let price = |node: usize| match unused[node] {
            1.. if !hurry => -problem.cache_cost(demand, node),
            _ => f64::INFINITY,
        };
        let tree = Tree::at_prices(problem, demand, price, budget);
        let chunks = tree.fitting(wanted, &unused);
        tree.holders.iter().for_each(|&node| unused[node] -= chunks);
        tree.arcs.iter().for_each(|&arc| *loads.entry(arc).or_default() += chunks as f64);
        wanted -= chunks;
    }
    Service { held, loads }
}

/// Replaces the loads with the best coded ones, if the solver can find them in time.
pub(super) fn recode(problem: &Problem, demand: &Demand, service: &mut Service, budget: &Budget) {
    // A lone sink has nobody to share a link with, so its trees are the best already.
    if demand.sinks.len() == 1 || service.loads.is_empty() || !budget.affords(size(problem, demand))
    {
        return;
    }
    let mut program = Program::default();
    let held = |_, node| (0.0, service.held.get(&node).copied().unwrap_or(0));
    let flows = Flows::add(&mut program, problem, demand, held);
    let cost = service.cost(problem, demand);
    if let Some(answer) = program.solve(cost / demand.chunks() as f64, budget) {
        let coded = Service { held: service.held.clone(), loads: flows.loads(&answer.values) };
        if coded.cost(problem, demand) < cost {
            *service = coded;
        }
    }
}
