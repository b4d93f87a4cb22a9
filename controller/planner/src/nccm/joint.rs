//! The exact model for a group of contents that share the room in the caches.

use std::collections::BTreeMap;

use super::budget::Budget;
use super::coded::Flows;
use super::problem::Problem;
use super::program::Program;
use super::service::Service;

pub(super) struct Joint {
    /// In the group's order. `None` for a content that is placed in fractions of a chunk.
    pub services: Vec<Option<Service>>,
    /// On the group's cost within that room.
    pub bound: f64,
}

/// Solves the model, with placements in `whole` chunks or relaxed. `known` is what the group costs
/// in some plan.
pub(super) fn solve(
    problem: &Problem,
    group: &[usize],
    room: &[u64],
    whole: bool,
    known: f64,
    budget: &Budget,
) -> Option<Joint> {
    let mut program = Program::default();
    let mut tenants = vec![Vec::new(); problem.nodes()];
    let mut parts = Vec::new();
    for demand in group.iter().map(|&number| &problem.demands[number]) {
        let flows = Flows::add(&mut program, problem, demand, |_, node| (0.0, room[node]));
        let mut held = BTreeMap::new();
        for &node in flows.draws[0].keys() {
            let most = room[node].min(demand.chunks()) as f64;
            let placed = program.variable(problem.cache_cost(demand, node), most, whole);
            for draws in &flows.draws {
                program.at_most(vec![(draws[&node], 1.0), (placed, -1.0)], 0.0);
            }
            tenants[node].push((placed, 1.0));
            held.insert(node, placed);
        }
        parts.push((flows, held));
    }
    for (node, terms) in tenants.into_iter().enumerate().filter(|(_, terms)| terms.len() > 1) {
        program.at_most(terms, room[node] as f64);
    }

    let chunks: u64 = group.iter().map(|&number| problem.demands[number].chunks()).sum();
    let answer = program.solve(known / chunks as f64, budget)?;
    let services = parts.iter().map(|(flows, held)| {
        let placed = held.iter().map(|(&node, &placed)| (node, answer.values[placed]));
        let held = placed.filter(|&(_, chunks)| chunks > 0.0);
        let held = held.map(|(node, n)| (n.fract() == 0.0).then_some((node, n as u64)));
        Some(Service { held: held.collect::<Option<_>>()?, loads: flows.loads(&answer.values) })
    });
    Some(Joint { services: services.collect(), bound: answer.bound })
}
