//! The placements that the paper compares with. Each is then routed as well as it can be.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

use super::budget::Budget;
use super::coded::{MAX_VARIABLES, effort, size};
use super::problem::Problem;
use super::service::Outcome;
use super::{Options, priced, routing};

/// By demand, the chunks at each node.
pub(super) type Placements = Vec<BTreeMap<usize, u64>>;

/// For the solver; the contents that come after it is spent keep their trees.
const MAX_EFFORT: usize = 1_000_000_000;

pub(super) fn plan(
    problem: &Problem,
    placements: Placements,
    options: &Options,
    budget: &Budget,
) -> Outcome {
    let mut services: Vec<_> = (problem.demands.iter().zip(placements))
        .map(|(demand, held)| routing::by_trees(problem, demand, held, budget))
        .collect();
    let (_, lower_bound) = priced::settle_prices(problem, budget);
    let mut spent = 0;
    for (demand, service) in problem.demands.iter().zip(&mut services) {
        let needed = effort(size(problem, demand).min(MAX_VARIABLES));
        if !options.uncoded && spent + needed <= MAX_EFFORT {
            spent += needed;
            routing::recode(problem, demand, service, budget);
        }
    }
    Outcome { services, lower_bound }
}

pub(super) fn no_cache(problem: &Problem) -> Placements {
    vec![BTreeMap::new(); problem.demands.len()]
}

/// r-Cache: each cache fills up with chunks of the requested contents, all equally likely.
pub(super) fn random(problem: &Problem, seed: u64) -> Placements {
    let mut random = Pcg64::seed_from_u64(seed);
    let mut placements = no_cache(problem);
    for (node, &capacity) in problem.capacity.iter().enumerate().filter(|(_, room)| **room > 0) {
        let mut foreign: Vec<_> = problem.demands.iter().enumerate().collect();
        foreign.retain(|(_, demand)| !demand.servers.contains(&node));
        foreign.shuffle(&mut random);
        let mut unseen: u64 = foreign.iter().map(|(_, demand)| demand.chunks()).sum();
        let mut room = capacity.min(unseen);
        for (number, demand) in foreign {
            // Its fair part of the room, rounded at random: the work must not grow with the chunks.
            let chunks = (room * demand.chunks() + random.random_range(0..unseen)) / unseen;
            if chunks > 0 {
                placements[number].insert(node, chunks);
            }
            room -= chunks;
            unseen -= demand.chunks();
        }
    }
    placements
}

/// g-Cache: each cache takes what its own consumers ask for, the most requested first.
pub(super) fn greedy(problem: &Problem) -> Placements {
    let mut requests = Vec::new();
    for (number, demand) in problem.demands.iter().enumerate() {
        for &node in demand.sinks.iter().flatten() {
            let rate = demand.content.rates.get(&problem.instance.nodes[node].name);
            requests.push((*rate.unwrap_or(&demand.content.weight), number, node));
        }
    }
    requests.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut placements, mut room) = (no_cache(problem), problem.capacity.clone());
    for (_, number, node) in requests {
        let chunks = room[node].min(problem.demands[number].chunks());
        if chunks > 0 && !placements[number].contains_key(&node) {
            placements[number].insert(node, chunks);
            room[node] -= chunks;
        }
    }
    placements
}
