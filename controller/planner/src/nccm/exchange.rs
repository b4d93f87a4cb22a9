//! Improves a plan of trees with the exact model, which brings in coding and fractional loads.
//! A small instance is solved whole. In a larger one, a few contents at a time give up their room
//! and share it out afresh.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64;

use super::ascent::Ascent;
use super::budget::Budget;
use super::coded::{MAX_VARIABLES, effort, size};
use super::joint;
use super::pricing::Pricing;
use super::problem::Problem;
use super::service::{Outcome, Service, total_cost};

/// A plan this close to its bound is not worth the solver's time, unless the model is small.
const TARGET_GAP: f64 = 0.01;
const SMALL_MODEL: usize = 4000;
/// Branching over more contents at once takes exponential time when they are alike.
const MAX_GROUP: usize = 4;
/// A plan further than `WIDE_GAP` from its bound gets eight times as much.
const MAX_EFFORT: usize = 300_000_000;
const WIDE_GAP: f64 = 0.02;
/// What a quick plan spends on a model that is not small, unless the gap suggests a real gain.
const QUICK_EFFORT: usize = 1_500_000;
const PROMISING_GAP: f64 = 0.05;
/// Passes without a gain before giving up.
const PATIENCE: usize = 6;

pub(super) fn improve(
    problem: &Problem,
    pricing: &Pricing,
    best: &mut Outcome,
    seed: u64,
    budget: &Budget,
) {
    let all: Vec<_> = (0..problem.demands.len()).collect();
    let model: usize = problem.demands.iter().map(|demand| size(problem, demand)).sum();
    let gap = if model <= SMALL_MODEL { 1e-6 } else { TARGET_GAP };
    let cost = total_cost(problem, &best.services);
    if model > SMALL_MODEL && cost <= best.lower_bound * (1.0 + PROMISING_GAP) {
        budget.limit_effort(QUICK_EFFORT);
    }
    let mut search = Search { problem, pricing, budget, gap, effort: 0 };
    if search.is_over(best) {
        return;
    }
    let wide = cost > best.lower_bound * (1.0 + WIDE_GAP);
    if model <= if wide { MAX_VARIABLES } else { MAX_VARIABLES / 2 } && budget.affords(model) {
        search.start_from_relaxation(&all, best);
        if all.len() <= MAX_GROUP && !search.is_over(best) {
            let bound = search.replan(&all, &mut best.services);
            best.lower_bound = best.lower_bound.max(bound.unwrap_or(0.0));
        }
    }

    search.gap = gap.max(1e-3);
    let mut random = Pcg64::seed_from_u64(seed);
    let mut idle = 0;
    for width in std::iter::once(1).chain((2..=MAX_GROUP).cycle()) {
        let before = total_cost(problem, &best.services);
        for lead in search.by_promise(&best.services) {
            if search.is_over(best) {
                return;
            }
            let group = search.group(lead, width, &best.services, &mut random);
            search.replan(&group, &mut best.services);
        }
        let gained = total_cost(problem, &best.services) < before * (1.0 - 1e-5);
        idle = if gained { 0 } else { idle + 1 };
        if idle == PATIENCE {
            return;
        }
    }
}

struct Search<'a> {
    problem: &'a Problem<'a>,
    pricing: &'a Pricing,
    budget: &'a Budget,
    gap: f64,
    effort: usize,
}

impl Search<'_> {
    fn is_over(&self, best: &Outcome) -> bool {
        let cost = total_cost(self.problem, &best.services);
        let within = |gap: f64| cost <= best.lower_bound * (1.0 + gap);
        within(self.gap)
            || self.effort > MAX_EFFORT * if within(WIDE_GAP) { 1 } else { 8 }
            || !self.budget.affords(2 * self.problem.network_size())
    }

    /// The relaxation gives a bound, and usually places most contents in whole chunks. The others
    /// are fitted in around those.
    fn start_from_relaxation(&mut self, all: &[usize], best: &mut Outcome) {
        let (problem, cost) = (self.problem, total_cost(self.problem, &best.services));
        let relaxed = joint::solve(problem, all, &problem.capacity, false, cost, self.budget);
        let Some(relaxed) = relaxed else { return };
        best.lower_bound = best.lower_bound.max(relaxed.bound);
        let split: Vec<_> = all.iter().filter(|&&d| relaxed.services[d].is_none()).collect();
        let services = relaxed.services.into_iter().enumerate().map(|(number, service)| {
            let uncached = &self.pricing.columns[number][0].tree;
            let chunks = problem.demands[number].chunks();
            service.unwrap_or_else(|| Service::from_trees(&[(uncached.clone(), chunks)]))
        });
        let mut services: Vec<_> = services.collect();
        for &number in split {
            self.replan(&[number], &mut services);
        }
        if total_cost(problem, &services) < cost {
            best.services = services;
        }
    }

    /// The contents that the solver can take, those furthest above their own bound first.
    fn by_promise(&mut self, services: &[Service]) -> Vec<usize> {
        let (problem, prices) = (self.problem, &self.pricing.prices);
        let mut excesses = Vec::new();
        for (number, (demand, service)) in problem.demands.iter().zip(services).enumerate() {
            if self.budget.affords(size(problem, demand)) {
                self.budget.spend_effort(size(problem, demand));
                self.effort += size(problem, demand);
                let least = Ascent::new(problem, demand, prices, self.budget).bound;
                let rent: f64 = service.held.iter().map(|(&v, &n)| n as f64 * prices[v]).sum();
                let excess = service.cost(problem, demand) + rent - least * demand.chunks() as f64;
                excesses.push((excess, number));
            }
        }
        excesses.sort_by(|a, b| b.0.total_cmp(&a.0));
        excesses.into_iter().map(|(_, number)| number).collect()
    }

    /// The lead and others drawn at random, first among those who hold room that it might use.
    /// The last place is open to all, since a content that holds nothing may deserve to.
    fn group(
        &self,
        lead: usize,
        width: usize,
        services: &[Service],
        random: &mut Pcg64,
    ) -> Vec<usize> {
        let mut wanted = vec![false; self.problem.nodes()];
        let in_columns = self.pricing.columns[lead].iter().flat_map(|column| &column.tree.holders);
        in_columns.chain(services[lead].held.keys()).for_each(|&node| wanted[node] = true);
        let mut others: Vec<_> = (0..services.len()).filter(|&other| other != lead).collect();
        others.shuffle(random);
        let rivals =
            others.iter().filter(|&&other| services[other].held.keys().any(|&v| wanted[v]));

        let mut group = vec![lead];
        let mut variables = size(self.problem, &self.problem.demands[lead]);
        for &other in rivals.take(width.saturating_sub(2).max(1)).chain(&others) {
            let added = size(self.problem, &self.problem.demands[other]);
            if group.len() < width
                && self.budget.affords(variables + added)
                && !group.contains(&other)
            {
                group.push(other);
                variables += added;
            }
        }
        group
    }

    /// Gives the group the best use of the room that the others leave, and a bound on its cost.
    fn replan(&mut self, group: &[usize], services: &mut [Service]) -> Option<f64> {
        let problem = self.problem;
        let variables = group.iter().map(|&d| size(problem, &problem.demands[d])).sum();
        self.budget.spend_effort(10 * services.len());
        if !self.budget.affords(variables) {
            return None;
        }
        let mut room = problem.capacity.clone();
        for (_, other) in services.iter().enumerate().filter(|(d, _)| !group.contains(d)) {
            other.held.iter().for_each(|(&node, chunks)| room[node] -= chunks);
        }
        self.effort += effort(variables) + 100 * services.len();

        let cost =
            |number: usize, service: &Service| service.cost(problem, &problem.demands[number]);
        let before = group.iter().map(|&number| cost(number, &services[number])).sum();
        let joint = joint::solve(problem, group, &room, true, before, self.budget)?;
        let found: Vec<_> = joint.services.into_iter().collect::<Option<_>>()?;
        if group.iter().zip(&found).map(|(&number, new)| cost(number, new)).sum::<f64>() < before {
            group.iter().zip(found).for_each(|(&number, new)| services[number] = new);
        }
        Some(joint.bound)
    }
}
