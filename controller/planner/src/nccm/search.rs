//! Shortest paths from many starts, which carry on from the nodes that join a tree.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::adjacency::Step;
use super::problem::Problem;

/// Nodes take their turns first come, first served, which is several times as fast as a heap on
/// most networks. Its worst case is quadratic, so after this many searches' worth of steps
/// Dijkstra's order takes over.
const UNORDERED_SEARCHES: usize = 4;

pub(super) struct Search {
    distance: Vec<f64>,
    /// The last arc of the way to each node; `None` where the chunk starts.
    pub via: Vec<Option<u32>>,
    /// Whether a node's arcs have yet to be tried at its present distance.
    due: Vec<bool>,
    queue: VecDeque<usize>,
    /// Floats that are not negative sort as their bits do.
    heap: BinaryHeap<Reverse<(u64, usize)>>,
    pub steps: usize,
}

impl Search {
    pub fn new(distance: Vec<f64>) -> Self {
        let due: Vec<_> = distance.iter().map(|cost| cost.is_finite()).collect();
        let mut queue = VecDeque::with_capacity(due.len());
        queue.extend((0..due.len()).filter(|&node| due[node]));
        Self { via: vec![None; due.len()], distance, due, queue, heap: BinaryHeap::new(), steps: 0 }
    }

    /// Makes a node a start that costs nothing.
    pub fn join(&mut self, node: usize) {
        if self.distance[node] > 0.0 {
            (self.distance[node], self.due[node]) = (0.0, true);
            self.queue.push_back(node);
        }
    }

    /// Finds the shortest way to each of `sinks`, where `length` is infinite for a closed arc.
    pub fn spread(&mut self, problem: &Problem, sinks: &[&[usize]], length: impl Fn(&Step) -> f64) {
        // No way that is longer than this helps any sink, now or later.
        let routers = sinks.iter().flat_map(|sink| sink.iter());
        let horizon = routers.map(|&router| self.distance[router]).fold(0.0, f64::max);
        let ordered_from = self.steps + UNORDERED_SEARCHES * problem.network_size();
        while let Some(node) = self.next(self.steps >= ordered_from) {
            let here = self.distance[node];
            if !std::mem::take(&mut self.due[node]) || here >= horizon {
                continue;
            }
            let steps = &problem.adjacency.outgoing[node];
            self.steps += 1 + steps.len();
            for step in steps {
                let distance = here + length(step);
                if distance < self.distance[step.node].min(horizon) {
                    self.distance[step.node] = distance;
                    self.via[step.node] = Some(step.arc as u32);
                    let was_due = std::mem::replace(&mut self.due[step.node], true);
                    if !was_due || self.steps >= ordered_from {
                        self.queue.push_back(step.node);
                    }
                }
            }
        }
    }

    fn next(&mut self, ordered: bool) -> Option<usize> {
        if !ordered {
            return self.queue.pop_front();
        }
        let entry = |node: usize| Reverse((self.distance[node].abs().to_bits(), node));
        self.heap.extend(self.queue.drain(..).map(entry));
        self.heap.pop().map(|Reverse((_, node))| node)
    }

    /// The place of the nearest sink, and its nearest router.
    pub fn nearest(&self, sinks: &[&[usize]]) -> Option<(usize, usize)> {
        let (mut least, mut nearest) = (f64::INFINITY, None);
        for (place, sink) in sinks.iter().enumerate() {
            for &router in *sink {
                if self.distance[router] < least {
                    (least, nearest) = (self.distance[router], Some((place, router)));
                }
            }
        }
        nearest
    }
}
