//! Schedules storage and transfers over a frame of slots, so that every request is met in time at
//! the least cost. After Sardellitti, Costanzo and Merluzzi, "Joint Optimization of Caching and
//! Transport in Proactive Edge Cloud"; `docs/planning-proactive.md` has the model and the method.

mod bound;
mod branching;
mod check;
mod clock;
mod cost_unit;
mod feasibility;
mod frame;
mod group;
mod instance;
mod placement;
mod popularity;
mod program;
mod relaxation;
mod repository;
mod rounding;
mod saddle;
mod schedule;
mod search;
mod subgraph;

use std::collections::BTreeMap;

pub use instance::{Content, Instance, Options, Plan, Request, Stored, Transfer};
pub use placement::place_repositories;
pub use popularity::Popularity;

use crate::Error;
use clock::Clock;
use frame::{Demand, Frame};
use schedule::{Outline, Schedule};

/// Gives a plan within 0.1% of the optimum, unless `options` cut the search short.
pub fn plan(instance: &Instance, options: &Options) -> Result<Plan, Error> {
    if options.quick {
        let frame = Frame::new(instance)?;
        let mut schedule = Schedule::new(&frame);
        schedule.complete(&frame.demands, |action| frame.price(action));
        let met: Vec<_> = frame.demands.iter().copied().filter(|d| schedule.meets(d)).collect();
        let bound = frame.dearest_demands(&met).values().sum();
        return Ok(describe(&frame, &schedule.outline(), bound));
    }
    let clock = Clock::start(options.time_limit);
    let frame = Frame::new(instance)?;
    let demands = frame.essential_demands();
    let first = feasibility::first_outline(&frame, &demands, clock)?;
    let (best, bound) = search::optimise(&frame, &demands, first, clock);
    // A plan that depends on the machine's speed is given only to those who ask for one.
    if options.time_limit.is_none() && (clock.is_up() || !group::is_settled(best.cost, bound)) {
        return Err(Error::Unsolved(format!(
            "the best plan found costs {:.3}, but the optimum may be as low as {bound:.3}; use \
             --time-limit to take the best plan found in that time",
            best.cost
        )));
    }
    Ok(describe(&frame, &best, bound))
}

/// Puts the names back.
fn describe(frame: &Frame, outline: &Outline, bound: f64) -> Plan {
    let node = |number: usize| frame.instance.nodes[number].name.clone();
    let content = |number: usize| frame.instance.contents[number].name.clone();
    let mut stored = BTreeMap::<_, Vec<u32>>::new();
    let mut transfers = Vec::new();
    for action in &outline.actions {
        let (step, slot) = (frame.steps[action.step], action.slot as u32);
        if step.is_storage() {
            stored.entry((step.to, action.content)).or_default().push(slot);
        } else {
            let (from, to, content) = (node(step.from), node(step.to), content(action.content));
            transfers.push(Transfer { from, to, content, slot });
        }
    }
    let servers = frame.sources.iter().enumerate().map(|(number, sources)| {
        (content(number), sources.servers.iter().map(|&server| node(server)).collect())
    });
    Plan {
        cost: outline.cost,
        lower_bound: if bound > 0.0 { bound.min(outline.cost) } else { 0.0 },
        servers: servers.collect(),
        stored: (stored.into_iter())
            .map(|((at, what), slots)| Stored { node: node(at), content: content(what), slots })
            .collect(),
        transfers,
    }
}

/// Splits demands by their content, keeping their order.
fn by_content(demands: &[Demand]) -> BTreeMap<usize, Vec<Demand>> {
    let mut split = BTreeMap::<_, Vec<_>>::new();
    for demand in demands {
        split.entry(demand.content).or_default().push(*demand);
    }
    split
}
