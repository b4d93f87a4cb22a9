//! A lower bound on the cost of delivering one chunk, by Wong's dual ascent.
//!
//! Coded or not, a whole chunk must enter, or start inside, any set of nodes that surrounds a
//! sink. So each such set can be charged an amount, as long as no arc and no start is charged more
//! than it costs, and the charges add up to a bound.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use rand::RngExt;
use rand_pcg::Pcg64;

use super::adjacency::Step;
use super::budget::Budget;
use super::problem::{Demand, Problem};
use super::tree::Tree;

/// The most work that one ascent may take, in searches of the whole network. Stopping early
/// only weakens the bound.
const MAX_SEARCHES: usize = 300;
/// In a retry, the share of the other charges that is taken back, and how much chance may widen
/// a cut. Both are high, since ties trap an ascent that changes little.
const DROPPED: f64 = 0.7;
const SHUFFLE: f64 = 20.0;

/// A *way* into a set is an arc or a start. They are numbered in that order.
pub(super) struct Ascent {
    pub bound: f64,
    starts: Vec<f64>,
    /// By way, what remains uncharged of its cost.
    slack: Vec<f64>,
    /// Each amount, with where its set's ways are in `ways`.
    charges: Vec<(f64, Range<usize>)>,
    ways: Vec<usize>,
}

impl Ascent {
    pub fn new(problem: &Problem, demand: &Demand, prices: &[f64], budget: &Budget) -> Self {
        let starts = problem.start_costs(demand, |node| prices[node]);
        let arcs = problem.graph.arcs.iter().map(|arc| demand.content.weight * arc.cost);
        let slack = arcs.chain(starts.iter().copied()).collect();
        let mut ascent = Self { bound: 0.0, starts, slack, charges: Vec::new(), ways: Vec::new() };
        ascent.climb(problem, demand, |cut| cut.len(), budget);
        ascent
    }

    /// Another ascent, which often ends higher. An optimal tree enters each charged set only once,
    /// so this takes back the charges of the sets that `guide` enters more often, and some others.
    pub fn retry(
        &self,
        problem: &Problem,
        demand: &Demand,
        guide: &Tree,
        random: &mut Pcg64,
        budget: &Budget,
    ) -> Self {
        let mut used = vec![false; self.slack.len()];
        guide.arcs.iter().for_each(|&arc| used[arc] = true);
        guide.holders.iter().for_each(|node| used[problem.graph.arcs.len() + node] = true);
        let entries = |cut: &[usize]| cut.iter().filter(|&&way| used[way]).count();
        let (starts, slack) = (self.starts.clone(), self.slack.clone());
        let mut next = Self { bound: 0.0, starts, slack, charges: Vec::new(), ways: Vec::new() };
        for (amount, ways) in &self.charges {
            let cut = &self.ways[ways.clone()];
            if entries(cut) > 1 || random.random_bool(DROPPED) {
                cut.iter().for_each(|&way| next.slack[way] += amount);
            } else {
                next.record(*amount, cut);
            }
        }
        budget.spend(2 * self.ways.len());
        let salt = random.random();
        let rank = |cut: &[usize]| cut.len() * (1 + (SHUFFLE * jitter(cut[0], salt)) as usize);
        next.climb(problem, demand, rank, budget);
        next
    }

    fn record(&mut self, amount: f64, cut: &[usize]) {
        self.bound += amount;
        self.charges.push((amount, self.ways.len()..self.ways.len() + cut.len()));
        self.ways.extend(cut);
    }

    /// Charges sets until each sink is served, those of the lowest `rank` first. A narrow cut
    /// should rank low, as it uses up the least slack.
    fn climb(
        &mut self,
        problem: &Problem,
        demand: &Demand,
        rank: impl Fn(&[usize]) -> usize,
        budget: &Budget,
    ) {
        let arcs = problem.graph.arcs.len();
        // The requesters whose sets still grow.
        let mut growing = vec![false; problem.nodes()];
        demand.sinks.iter().filter(|sink| sink.len() == 1).for_each(|sink| growing[sink[0]] = true);
        let mut queue: BinaryHeap<_> = (0..demand.sinks.len()).map(|s| Reverse((0, s))).collect();
        let mut seen_in_turn = vec![0; problem.nodes()];
        let (mut inside, mut cut) = (Vec::new(), Vec::new());
        let (mut turn, mut steps) = (0, 0);
        while let Some(Reverse((_, number))) = queue.pop()
            && steps < MAX_SEARCHES * problem.network_size()
        {
            let sink = &demand.sinks[number];
            let sole_router = (sink.len() == 1).then_some(sink[0]);
            turn += 1;
            inside.clone_from(sink);
            inside.iter().for_each(|&node| seen_in_turn[node] = turn);
            cut.clear();
            let (mut next, mut done) = (0, false);
            while !done && let Some(&node) = inside.get(next) {
                next += 1;
                // A set that takes in another requester is served when that one is.
                done =
                    self.slack[arcs + node] == 0.0 || (growing[node] && Some(node) != sole_router);
                for &Step { arc, node: from, .. } in &problem.adjacency.incoming[node] {
                    if self.slack[arc] > 0.0 {
                        cut.push(arc);
                    } else if std::mem::replace(&mut seen_in_turn[from], turn) != turn {
                        inside.push(from);
                    }
                }
                steps += 1 + problem.adjacency.incoming[node].len();
            }
            if done {
                sole_router.into_iter().for_each(|node| growing[node] = false);
                continue;
            }
            cut.retain(|&arc| seen_in_turn[problem.graph.arcs[arc].from] != turn);
            cut.extend(
                inside.iter().map(|node| arcs + node).filter(|&s| self.slack[s].is_finite()),
            );
            let rank = rank(&cut);
            if queue.peek().is_none_or(|Reverse((lowest, _))| rank <= *lowest) {
                let charge = cut.iter().map(|&way| self.slack[way]).fold(f64::INFINITY, f64::min);
                cut.iter().for_each(|&way| self.slack[way] -= charge);
                self.record(charge, &cut);
            }
            queue.push(Reverse((rank, number)));
        }
        budget.spend(2 * steps + problem.network_size());
    }

    /// A tree of the arcs and starts that were charged in full. It is often the best one.
    /// Lengths vary at random, so that each try breaks ties in its own way.
    pub fn tree(
        &self,
        problem: &Problem,
        demand: &Demand,
        random: &mut Pcg64,
        budget: &Budget,
    ) -> Option<Tree> {
        let starts = self.starts.iter().zip(&self.slack[problem.graph.arcs.len()..]);
        let starts = starts.map(|(&cost, &slack)| if slack > 0.0 { f64::INFINITY } else { cost });
        let salt = random.random();
        let length = |step: &Step| match self.slack[step.arc] > 0.0 {
            true => f64::INFINITY,
            false => demand.content.weight * step.cost * (0.5 + jitter(step.arc, salt)),
        };
        Tree::grow(problem, demand, starts.collect(), length, budget)
    }
}

/// From 0 to 1, as if at random, but the same whenever a way is asked about.
fn jitter(way: usize, salt: u64) -> f64 {
    let mixed = (way as u64 ^ salt).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((mixed ^ mixed >> 32).wrapping_mul(salt | 1) >> 56) as f64 / 256.0
}
