//! The `replicas` planner's keys, and its instance from a scenario.

use std::collections::BTreeMap;

use cairn_planner::replicas::{self, Instance, Options};
use cairn_planner::{InstanceNode, Saved};

use super::survey::{Scale, Survey, name};
use super::{Choices, Planner, Solve, Solved};
use crate::error::Result;
use crate::scenario::keys;

pub const REPLICAS: Planner = Planner {
    name: "replicas",
    about: "Choose how many replicas of a repository to keep, and where",
    own_keys: keys! {
        "Planning" {
            "time-limit" One "TIME" "Settle for the best plan found by then, as in 30s [default: none, as the search is bounded in steps]"
        }
        "Making an instance" {
            "store-cost" One "COST" "Of one replica, in link costs per request [default: 0.05]"
            "max-replicas" One "N" "The most to try [default: one on every node]"
        }
    },
    read,
};

fn read(choices: &Choices) -> Result<Solve> {
    let store_cost = choices.amount("store-cost")?.unwrap_or(0.05);
    let max_replicas = choices.count("max-replicas", 1..=1_000_000_000)?.map(|most| most as usize);
    let options = Options { time_limit: choices.time_limit()? };
    Ok(Box::new(move |job| {
        let instance = job.instance(|survey| instance(survey, store_cost, max_replicas))?;
        let plan = job.solve(|| replicas::plan(&instance, &options))?;
        let figures =
            vec![("cost", plan.cost), ("replicas", plan.replicas as f64), ("radius", plan.radius)];
        Ok(Solved { saved: Saved::Replicas(instance, plan), figures })
    }))
}

/// A node's demand is its share of the requests, so costs are per request.
fn instance(survey: &mut Survey, store_cost: f64, max_replicas: Option<usize>) -> Result<Instance> {
    let mut demand = BTreeMap::new();
    let scale = Scale { objects: 100, requests: 100_000, most_requests: 10_000_000 };
    let found = survey.walk(scale, |setup, request| {
        *demand.entry(name(setup, request.node)).or_default() += 1.0;
    })?;
    let total: f64 = demand.values().sum();
    demand.values_mut().for_each(|requests| *requests /= total);
    let node = |(name, _)| InstanceNode { name, capacity: 0, cache_cost: 1.0 };
    Ok(Instance {
        about: Some(survey.about.clone()),
        nodes: found.caches.into_iter().map(node).collect(),
        links: found.links,
        store_cost,
        max_replicas,
        demand,
        contents: found.prefixes,
    })
}
