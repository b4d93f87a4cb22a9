//! The `replicas` planner's keys, and its instance from a scenario.

use std::collections::{BTreeMap, HashMap};

use cairn_forwarder::quote;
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
            "demand" One "KIND" "A node's demand: its share of `all` requests, or the share of its own that are for the `top` content [default: all]"
            "max-replicas" One "N" "The most to try [default: one on every node]"
        }
    },
    read,
};

fn read(choices: &Choices) -> Result<Solve> {
    let store_cost = choices.amount("store-cost")?.unwrap_or(0.05);
    let max_replicas = choices.count("max-replicas", 1..=1_000_000_000)?.map(|most| most as usize);
    let is_for_top = choices.get("demand", |text| match &*text.trim().to_lowercase() {
        "all" => Ok(false),
        "top" => Ok(true),
        _ => Err(format!("{} is neither all nor top", quote(text))),
    })?;
    let options = Options { time_limit: choices.time_limit()? };
    Ok(Box::new(move |job| {
        let instance = job.instance(|survey| {
            Ok(Instance { store_cost, max_replicas, ..instance(survey, is_for_top == Some(true))? })
        })?;
        let plan = job.solve(|| replicas::plan(&instance, &options))?;
        let figures =
            vec![("cost", plan.cost), ("replicas", plan.replicas as f64), ("radius", plan.radius)];
        Ok(Solved { saved: Saved::Replicas(instance, plan), figures })
    }))
}

/// A node's demand is its share of the requests, so costs are per request. For the top content it
/// is the paper's local popularity, which does not sum to 1 over the nodes.
fn instance(survey: &mut Survey, is_for_top: bool) -> Result<Instance> {
    let (mut demand, mut by_content) = (BTreeMap::new(), HashMap::<_, Vec<_>>::new());
    let most_requests = if is_for_top { 1_000_000 } else { 10_000_000 };
    let scale = Scale { objects: 100, requests: 100_000, most_requests };
    let found = survey.walk(scale, |setup, request| {
        demand.entry(request.node).or_insert_with(|| (name(setup, request.node), 0.0)).1 += 1.0;
        if is_for_top {
            by_content.entry(request.name.clone()).or_default().push(request.node);
        }
    })?;
    let top = by_content.into_iter().max_by_key(|(name, nodes)| (nodes.len(), name.clone()));
    let mut for_top = HashMap::<_, f64>::new();
    top.iter().flat_map(|top| &top.1).for_each(|&node| *for_top.entry(node).or_default() += 1.0);
    let total: f64 = demand.values().map(|(_, requests)| requests).sum();
    let share = |(node, (name, requests)): (usize, (String, f64))| match top {
        Some(_) => (name, for_top.get(&node).unwrap_or(&0.0) / requests),
        None => (name, requests / total),
    };
    let node = |(name, _)| InstanceNode { name, capacity: 0, cache_cost: 1.0 };
    Ok(Instance {
        about: Some(survey.about.clone()),
        nodes: found.caches.into_iter().map(node).collect(),
        links: found.links,
        demand: demand.into_iter().map(share).collect(),
        contents: top.map_or(found.prefixes, |top| vec![top.0.to_string()]),
        ..Instance::default()
    })
}
