//! The default method: trees under priced capacity, then coding where the bound leaves room for it.

use super::budget::Budget;
use super::packing::pack;
use super::pricing::Pricing;
use super::problem::Problem;
use super::service::{Outcome, total_cost};
use super::{Options, exchange};

/// Each attempt at better trees is made only if the plan is further than this from its bound.
const TARGET_GAPS: [f64; 3] = [0.005, 0.008, 0.008];

pub(super) fn plan(problem: &Problem, options: &Options, budget: &Budget) -> Outcome {
    let (mut pricing, lower_bound) = settle_prices(problem, budget);
    let services = pack(problem, pricing.clone(), 4, budget);
    let mut best = Outcome { services, lower_bound };
    for (attempt, gap) in (1..).zip(TARGET_GAPS).filter(|_| !options.quick) {
        let cost = total_cost(problem, &best.services);
        if cost <= best.lower_bound * (1.0 + gap) || budget.used(0.6) {
            break;
        }
        for (stride, retries) in [(0.04, 3), (0.03, 5), (0.02, 5), (0.01, 10 * attempt)] {
            pricing.grow_trees(problem, budget);
            pricing.settle(100, stride / attempt as f64, budget);
            best.lower_bound = best.lower_bound.max(pricing.bound(problem, retries, budget));
        }
        pricing.settle(100, 0.01, budget);
        let services = pack(problem, pricing.clone(), 12 + 8 * attempt, budget);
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
    let lower_bound = pricing.bound(problem, 2, budget);
    pricing.settle(60, stride, budget);
    (pricing, lower_bound)
}
