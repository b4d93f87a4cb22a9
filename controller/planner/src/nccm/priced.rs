//! The default method: trees under priced capacity, then coding where the bound leaves room for it.

use super::budget::Budget;
use super::packing::pack;
use super::pricing::Pricing;
use super::problem::Problem;
use super::service::{Outcome, total_cost};
use super::{Options, exchange};

/// The search for better trees ends this close to the bound.
const TARGET_GAP: f64 = 0.005;

pub(super) fn plan(problem: &Problem, options: &Options, budget: &Budget) -> Outcome {
    let (mut pricing, lower_bound) = settle_prices(problem, budget);
    let services = pack(problem, pricing.clone(), 2, budget);
    let mut best = Outcome { services, lower_bound };
    for attempt in 0..if options.quick { 0 } else { 6 } {
        let cost = total_cost(problem, &best.services);
        if cost <= best.lower_bound * (1.0 + TARGET_GAP) || budget.used(0.6) {
            break;
        }
        for _ in 0..3 {
            pricing.settle(200, 0.03 / (1 + attempt) as f64, budget);
            pricing.grow_trees(problem, budget);
            best.lower_bound = best.lower_bound.max(pricing.bound(problem, budget));
        }
        let services = pack(problem, pricing.clone(), 4 + 2 * attempt, budget);
        if total_cost(problem, &services) < cost {
            best.services = services;
        }
    }
    if !options.uncoded {
        exchange::improve(problem, &pricing, &mut best, options.seed, budget);
    }
    best
}

/// Prices that have roughly settled, and the lower bound that they give.
pub(super) fn settle_prices(problem: &Problem, budget: &Budget) -> (Pricing, f64) {
    let mut pricing = Pricing::new(problem, budget);
    let mut stride = 0.5;
    for _ in (0..10).take_while(|_| !budget.used(0.4)) {
        pricing.settle(30, stride, budget);
        pricing.grow_trees(problem, budget);
        stride *= 0.75;
    }
    let lower_bound = pricing.bound(problem, budget);
    pricing.settle(60, stride, budget);
    (pricing, lower_bound)
}
