//! Cache placement and routing with network coding, after Wang et al., Computer Networks, 2016.
//!
//! Each content is placed in whole chunks, and delivered to all its requesters in one multicast.
//! The plan minimises the cost of caching and of the links. `docs/planning-nccm.md` has the model.
//!
//! The default method reads in this order: `priced` runs `pricing`, in which contents pay for room
//! for their `tree`s, `ascent` bounds the cost, `packing` makes the plan fit, and `exchange`
//! improves it with the exact model.

mod adjacency;
mod ascent;
mod baselines;
mod budget;
mod choice;
mod coded;
mod exchange;
mod instance;
mod joint;
mod lagrangian;
mod options;
mod packing;
mod priced;
mod pricing;
mod problem;
mod program;
mod report;
mod routing;
mod search;
mod service;
mod tree;

pub use instance::{Content, Instance};
pub use options::{Method, Options};
pub use report::{Load, Placement, Plan};

use crate::Error;
use budget::Budget;
use problem::Problem;

/// Plans what each cache holds and what each link carries.
pub fn plan(instance: &Instance, options: &Options) -> Result<Plan, Error> {
    let budget = &Budget::new(options);
    let problem = &Problem::new(instance, options.threshold.unwrap_or(0.0))?;
    let route = |placements| baselines::plan(problem, placements, options, budget);
    let outcome = match options.method {
        Method::Priced => priced::plan(problem, options, budget),
        Method::Lagrangian => lagrangian::plan(problem, options, budget)?,
        Method::NoCache => route(baselines::no_cache(problem)),
        Method::RCache => route(baselines::random(problem, options.seed)),
        Method::GCache => route(baselines::greedy(problem)),
    };
    Plan::new(problem, &outcome, budget.timed_out())
}
