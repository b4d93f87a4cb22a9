//! Algorithm 2 of the paper. The rule that a sink draws no more from a cache than is placed there
//! gives way to a Lagrange multiplier on each draw. Routing and placement then separate, and the
//! multipliers follow the subgradient.

use super::baselines::{Placements, no_cache};
use super::budget::Budget;
use super::coded::{Flows, MAX_VARIABLES, size};
use super::problem::{Demand, Problem};
use super::program::Program;
use super::service::{Outcome, Service, total_cost};
use super::tree::Tree;
use super::{Options, routing};
use crate::Error;

const ROUNDS: usize = 30;
const FIRST_MULTIPLIER: f64 = 1e-5;
/// The paper gives no values for these two: ε* as a share of the cost, and T′.
const TARGET_GAP: f64 = 1e-4;
const MAX_STALLS: usize = 10;
const MAX_MULTIPLIERS: usize = 2_000_000;
/// So that a quick plan affords several rounds: for one content, and for all.
const MAX_QUICK_VARIABLES: [usize; 2] = [4000, 40_000];

/// A content's numbers for each sink and node.
type Table = Vec<Vec<f64>>;

pub(super) fn plan(
    problem: &Problem,
    options: &Options,
    budget: &Budget,
) -> Result<Outcome, Error> {
    check_size(problem, options.quick)?;
    let table = |demand: &Demand| vec![vec![FIRST_MULTIPLIER; problem.nodes()]; demand.sinks.len()];
    let mut multipliers: Vec<Table> = problem.demands.iter().map(table).collect();
    // The answer if time runs out before the first round ends.
    let uncached = problem.demands.iter();
    let uncached = uncached.map(|d| routing::by_trees(problem, d, Default::default(), budget));
    let mut latest: Vec<_> = uncached.collect();
    let mut best = Outcome { services: latest.clone(), lower_bound: 0.0 };
    let (mut eta, mut stalls) = (2.0, 0);

    for round in 0..options.rounds.unwrap_or(ROUNDS) {
        let (placements, income) = place(problem, &multipliers);
        for ((demand, service), held) in problem.demands.iter().zip(&mut latest).zip(placements) {
            if round == 0 || service.held != held {
                *service = routing::by_trees(problem, demand, held, budget);
                if !options.uncoded {
                    routing::recode(problem, demand, service, budget);
                }
            }
        }
        if total_cost(problem, &latest) < total_cost(problem, &best.services) {
            best.services.clone_from(&latest);
        }

        let routes = problem.demands.iter().zip(&multipliers).zip(&best.services);
        let routes =
            routes.map(|((d, multipliers), known)| route(problem, d, multipliers, known, budget));
        let Some(routes) = routes.collect::<Option<Vec<_>>>() else { break };
        let bound = routes.iter().map(|(cost, _)| cost).sum::<f64>() - income;
        stalls = if bound > best.lower_bound { 0 } else { stalls + 1 };
        best.lower_bound = best.lower_bound.max(bound);
        if stalls >= 3 {
            eta /= 2.0;
        }

        let mut slopes: Vec<Table> = routes.into_iter().map(|(_, draws)| draws).collect();
        for (table, service) in slopes.iter_mut().zip(&latest) {
            for (&node, &chunks) in &service.held {
                table.iter_mut().for_each(|draws| draws[node] -= chunks as f64);
            }
        }
        let norm: f64 = slopes.iter().flatten().flatten().map(|slope| slope * slope).sum();
        let cost = total_cost(problem, &best.services);
        let gap = cost - best.lower_bound;
        if gap <= TARGET_GAP * cost || stalls >= MAX_STALLS || norm == 0.0 {
            break;
        }
        let each_multiplier = multipliers.iter_mut().flatten().flatten();
        for (multiplier, slope) in each_multiplier.zip(slopes.iter().flatten().flatten()) {
            *multiplier = (*multiplier + eta * gap / norm * slope).max(0.0);
        }
    }
    Ok(best)
}

fn check_size(problem: &Problem, quick: bool) -> Result<(), Error> {
    let refuse = |fault| Err(Error::Invalid(format!("{fault}; use the default method")));
    let [for_one, for_all] = if quick { MAX_QUICK_VARIABLES } else { [MAX_VARIABLES, usize::MAX] };
    let model: usize = problem.demands.iter().map(|demand| size(problem, demand)).sum();
    if model > for_all {
        return refuse(format!(
            "(requests + contents) × (nodes + 2 × links) is {model}, and the lagrangian method \
             allows {for_all} in a controller"
        ));
    }
    if let Some(demand) = problem.demands.iter().find(|d| size(problem, d) > for_one) {
        return refuse(format!(
            "content {:?} takes {} variables, and the lagrangian method allows {for_one}",
            demand.content.name,
            size(problem, demand)
        ));
    }
    let multipliers: usize = problem.demands.iter().map(|d| d.sinks.len() * problem.nodes()).sum();
    if multipliers > MAX_MULTIPLIERS {
        return refuse(format!(
            "requests × nodes is {multipliers}, and the lagrangian method allows {MAX_MULTIPLIERS}"
        ));
    }
    Ok(())
}

/// Problem P1 for one content: the least that it pays in links and multipliers, and what it draws.
fn route(
    problem: &Problem,
    demand: &Demand,
    multipliers: &Table,
    known: &Service,
    budget: &Budget,
) -> Option<(f64, Table)> {
    if let [multipliers] = &multipliers[..] {
        return route_alone(problem, demand, multipliers, budget);
    } else if !budget.affords(size(problem, demand)) {
        return None;
    }
    let mut program = Program::default();
    let cache = |sink: usize, node: usize| (multipliers[sink][node], demand.chunks());
    let flows = Flows::add(&mut program, problem, demand, cache);
    let answer = program.solve(known.cost(problem, demand) / demand.chunks() as f64, budget)?;
    let draws = flows.draws.iter().map(|draws| {
        let drawn = |node| draws.get(&node).map_or(0.0, |&draw| answer.values[draw]);
        (0..problem.nodes()).map(drawn).collect()
    });
    Some((answer.bound, draws.collect()))
}

/// With one sink, P1 is a shortest path, and needs no solver.
fn route_alone(
    problem: &Problem,
    demand: &Demand,
    multipliers: &[f64],
    budget: &Budget,
) -> Option<(f64, Table)> {
    if budget.used(1.0) {
        return None;
    }
    let mut starts = multipliers.to_vec();
    demand.servers.iter().for_each(|&server| starts[server] = 0.0);
    let path =
        Tree::grow(problem, demand, starts, |step| demand.content.weight * step.cost, budget)?;
    let (chunks, mut draws) = (demand.chunks() as f64, vec![0.0; problem.nodes()]);
    path.holders.iter().for_each(|&holder| draws[holder] = chunks);
    let links = path.arcs.iter().map(|&arc| problem.arc_cost(demand, arc));
    let cost: f64 = links.chain(path.holders.iter().map(|&holder| multipliers[holder])).sum();
    // Rounding must not lift the bound above the optimum.
    Some((chunks * cost * (1.0 - 1e-9), vec![draws]))
}

/// Problem P2, by Algorithm 1: each cache takes the contents whose multipliers most exceed their
/// cache cost. Also gives what the caches earn.
fn place(problem: &Problem, multipliers: &[Table]) -> (Placements, f64) {
    let (mut placements, mut income) = (no_cache(problem), 0.0);
    for (node, &capacity) in problem.capacity.iter().enumerate() {
        let mut bids = Vec::new();
        for (number, demand) in problem.demands.iter().enumerate() {
            let multiplier: f64 =
                multipliers[number].iter().map(|multipliers| multipliers[node]).sum();
            let profit = multiplier - problem.cache_cost(demand, node);
            if profit > 0.0 && !demand.servers.contains(&node) {
                bids.push((profit, number));
            }
        }
        bids.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut room = capacity;
        for (profit, number) in bids {
            let chunks = room.min(problem.demands[number].chunks());
            if chunks > 0 {
                placements[number].insert(node, chunks);
                income += profit * chunks as f64;
                room -= chunks;
            }
        }
    }
    (placements, income)
}
