//! The `proactive` planner's keys, and its instance from a scenario.

use std::collections::BTreeMap;

use cairn_planner::proactive::{self, Instance, Options};
use cairn_planner::{Graph, InstanceLink, InstanceNode, Saved};

use super::survey::{Scale, Survey, Wanted, count};
use super::{Choices, Planner, Solve, Solved};
use crate::error::{Error, Result};
use crate::scenario::keys;

pub const PROACTIVE: Planner = Planner {
    name: "proactive",
    about: "Schedule stores and transfers, slot by slot, ahead of known requests",
    own_keys: keys! {
        "Planning" {
            "time-limit" One "TIME" "Settle for the best plan found by then, as in 30s [default: fail if no plan is proven optimal in 60s]"
        }
        "Making an instance" {
            "slots" One "N" "The length of the frame [default: 15]"
            "deadline" One "SLOTS" "How long a request may wait [default: 4]"
            "transport-weight" One "WEIGHT" "Scales the cost of every transfer [default: 2]"
            "cache-cost" One "COST" "Of one content in a cache for one slot [default: 1]"
        }
    },
    read,
};

/// What an instance needs beyond the scenario.
#[derive(Debug, Clone, Copy)]
struct Frame {
    slots: u32,
    deadline: u32,
    transport_weight: f64,
}

fn read(choices: &Choices) -> Result<Solve> {
    let frame = Frame {
        slots: choices.count("slots", 1..=1000)?.unwrap_or(15) as u32,
        deadline: choices.count("deadline", 0..=1000)?.unwrap_or(4) as u32,
        transport_weight: choices.amount("transport-weight")?.unwrap_or(2.0),
    };
    let cache_cost = choices.amount("cache-cost")?.unwrap_or(1.0);
    let options = Options { time_limit: choices.time_limit()?, ..Options::default() };
    Ok(Box::new(move |job| {
        let instance = job.instance(|survey| instance(survey, frame, cache_cost))?;
        let plan = job.solve(|| proactive::plan(&instance, &options))?;
        let stored: usize = plan.stored.iter().map(|stored| stored.slots.len()).sum();
        let figures = vec![
            ("cost", plan.cost),
            ("lower_bound", plan.lower_bound),
            ("transfers", plan.transfers.len() as f64),
            ("stored", stored as f64),
        ];
        Ok(Solved { saved: Saved::Proactive(instance, plan), figures })
    }))
}

fn instance(survey: &mut Survey, frame: Frame, cache_cost: f64) -> Result<Instance> {
    let (mut wanted, mut requests) = (BTreeMap::new(), Vec::new());
    let scale = Scale { objects: 10, requests: 70, most_requests: 100_000 };
    let found = survey.walk(scale, |setup, request| {
        let (node, content) = count(&mut wanted, setup, request);
        requests.push(proactive::Request { node, content, ..Default::default() });
    })?;
    let nodes = found.nodes(&wanted, |_| 1, cache_cost);
    let hops =
        farthest_request(&nodes, &found.links, &wanted).map_err(|why| Error(why.to_string()))?;
    if hops > frame.slots {
        return Err(Error(format!(
            "a request is {hops} hops from its origin, and a hop takes a slot; give --slots {hops} or more"
        )));
    }
    // The caches start empty, so a request before this could not be met in time.
    let first = hops.saturating_sub(frame.deadline).max(1);
    let (span, total) = (u64::from(frame.slots - first + 1), requests.len() as u64);
    for (index, request) in (0..).zip(&mut requests) {
        request.slot = first + (index * span / total) as u32;
    }
    let mut popularity = proactive::Popularity::new(0.0);
    popularity.learn(requests.iter().map(|request| (&*request.node, &*request.content, 1.0)));
    let contents = wanted.into_iter().map(|(name, surveyed)| {
        let mut content =
            proactive::Content { name, servers: surveyed.servers, ..Default::default() };
        popularity.fill(&mut content);
        content
    });
    Ok(Instance {
        about: Some(survey.about.clone()),
        nodes,
        links: found.links,
        slots: frame.slots,
        deadline: frame.deadline,
        transport_weight: frame.transport_weight,
        contents: contents.collect(),
        requests,
        ..Default::default()
    })
}

/// The most hops that lie between a request and the nearest server of its content.
fn farthest_request(
    nodes: &[InstanceNode],
    links: &[InstanceLink],
    wanted: &BTreeMap<String, Wanted>,
) -> Result<u32, cairn_planner::Error> {
    let graph = Graph::new(nodes, links)?;
    let number = |name: &String| graph.number(name, || "a request".to_owned());
    let (mut hops_from, mut farthest) = (BTreeMap::new(), 0.0f64);
    for content in wanted.values() {
        for node in content.by_node.keys() {
            let (node, mut nearest) = (number(node)?, f64::INFINITY);
            for server in &content.servers {
                let server = number(server)?;
                let hops =
                    hops_from.entry(server).or_insert_with(|| graph.distances(server, |_| 1.0));
                nearest = nearest.min(hops[node]);
            }
            // The planner names a request that no server can reach.
            farthest = if nearest.is_finite() { farthest.max(nearest) } else { farthest };
        }
    }
    Ok(farthest as u32)
}
