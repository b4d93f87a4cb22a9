//! The arcs that are worth using, laid out for fast searches.

use crate::Graph;

/// Of nodes × arcs. In a larger network, looking for detours would take too long.
const MAX_SIZE: usize = 2_000_000;

/// An arc, seen from one of its ends.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub arc: usize,
    /// The other end.
    pub node: usize,
    pub cost: f64,
}

pub(super) struct Adjacency {
    /// By node.
    pub outgoing: Vec<Vec<Step>>,
    pub incoming: Vec<Vec<Step>>,
    pub arcs: Vec<usize>,
}

impl Adjacency {
    /// Leaves out each arc that has a cheaper detour. Links have no capacity, so no optimum uses
    /// one, and in a dense network most are such.
    pub fn new(graph: &Graph) -> Self {
        let nodes = graph.outgoing.len();
        let (outgoing, incoming) = (vec![Vec::new(); nodes], vec![Vec::new(); nodes]);
        let mut kept = Self { outgoing, incoming, arcs: Vec::new() };
        let costs = || graph.arcs.iter().map(|arc| arc.cost);
        let may_have_detours = nodes * graph.arcs.len() <= MAX_SIZE
            && costs().fold(0.0, f64::max) > 2.0 * costs().fold(f64::INFINITY, f64::min);
        for (from, arcs) in graph.outgoing.iter().enumerate() {
            let least = may_have_detours.then(|| graph.distances(from, |arc| graph.arcs[arc].cost));
            for &arc in arcs {
                let (to, cost) = (graph.arcs[arc].to, graph.arcs[arc].cost);
                if least.as_ref().is_none_or(|least| least[to] >= cost) {
                    kept.outgoing[from].push(Step { arc, node: to, cost });
                    kept.incoming[to].push(Step { arc, node: from, cost });
                    kept.arcs.push(arc);
                }
            }
        }
        kept
    }
}
