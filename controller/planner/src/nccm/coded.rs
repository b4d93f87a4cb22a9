//! One content in a linear program. Each sink draws a flow of all the chunks; the flows share the
//! load of an arc, and do not add up, because coded chunks serve every sink alike.

use std::collections::BTreeMap;

use super::problem::{Demand, Problem};
use super::program::Program;

/// The largest program that is worth giving to the solver.
pub(super) const MAX_VARIABLES: usize = 40_000;

/// About how many variables a content adds.
pub(super) fn size(problem: &Problem, demand: &Demand) -> usize {
    (demand.sinks.len() + 1) * problem.network_size()
}

/// What a program of that size takes to solve, in a unit of about ten nanoseconds.
pub(super) fn effort(size: usize) -> usize {
    size * (size + 2000)
}

pub(super) struct Flows {
    /// The variable for the load of each arc that may carry any.
    loads: BTreeMap<usize, usize>,
    /// By sink, the variable for what it draws from each cache.
    pub draws: Vec<BTreeMap<usize, usize>>,
}

impl Flows {
    /// `cache` takes a sink's number and a node, and gives the cost of a chunk drawn there and the
    /// most that may be drawn.
    pub fn add(
        program: &mut Program,
        problem: &Problem,
        demand: &Demand,
        cache: impl Fn(usize, usize) -> (f64, u64),
    ) -> Self {
        let (arcs, chunks) = (&problem.graph.arcs, demand.chunks() as f64);
        let serves = |node: usize| demand.servers.contains(&node);
        let loads: BTreeMap<_, _> = (problem.adjacency.arcs.iter().copied())
            .filter(|&arc| !serves(arcs[arc].to))
            .map(|arc| (arc, program.variable(problem.arc_cost(demand, arc), chunks, false)))
            .collect();

        let mut draws = Vec::new();
        for (number, sink) in demand.sinks.iter().enumerate() {
            // What leaves each node, less what arrives. A sink's routers count as one node.
            let mut outflow = vec![Vec::new(); problem.nodes()];
            let row = |node: usize| if sink.contains(&node) { sink[0] } else { node };
            for (&arc, &load) in loads.iter().filter(|(arc, _)| row(arcs[**arc].from) != sink[0]) {
                let mut flow = load;
                if demand.sinks.len() > 1 {
                    flow = program.variable(0.0, chunks, false);
                    program.at_most(vec![(flow, 1.0), (load, -1.0)], 0.0);
                }
                outflow[arcs[arc].from].push((flow, 1.0));
                outflow[row(arcs[arc].to)].push((flow, -1.0));
            }
            let mut drawn = BTreeMap::new();
            for node in (0..problem.nodes()).filter(|&node| !serves(node)) {
                let (cost, most) = cache(number, node);
                if most > 0 {
                    let draw = program.variable(cost, chunks.min(most as f64), false);
                    outflow[row(node)].push((draw, -1.0));
                    drawn.insert(node, draw);
                }
            }
            for (node, terms) in outflow.into_iter().enumerate() {
                if !serves(node) && !terms.is_empty() {
                    program.at_most(terms, if node == sink[0] { -chunks } else { 0.0 });
                }
            }
            draws.push(drawn);
        }
        Self { loads, draws }
    }

    pub fn loads(&self, values: &[f64]) -> BTreeMap<usize, f64> {
        let loads = self.loads.iter().map(|(&arc, &load)| (arc, values[load]));
        loads.filter(|&(_, load)| load > 0.0).collect()
    }
}
