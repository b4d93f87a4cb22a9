//! The `proactive` planner's keys, and its figures over a run of frames.

mod frames;

use std::collections::HashMap;

use cairn_forwarder::quote;
use cairn_planner::Saved;
use cairn_planner::proactive::{self, Instance, Options, Plan};

use self::frames::{Frames, Model, Repositories};
use super::{Choices, Planner, Solve, Solved};
use crate::error::{Error, Result};
use crate::scenario::keys;

pub const PROACTIVE: Planner = Planner {
    name: "proactive",
    about: "Schedule stores and transfers, slot by slot, ahead of known requests",
    own_keys: keys! {
        "Planning" {
            "time-limit" One "TIME" "For each frame: settle for the best plan found by then, as in 30s [default: fail if no plan is proven optimal in 60s]"
        }
        "Making an instance" {
            "slots" One "N" "The length of a frame [default: 15]"
            "deadline" One "SLOTS" "How long a request may wait [default: 4]"
            "transport-weight" One "WEIGHT" "Scales the cost of every transfer [default: 2]"
            "cache-cost" One "COST" "Of one content in a cache for one slot [default: 1]"
            "link-capacity" One "N" "The contents that a link carries each way in a slot [default: unlimited]"
            "frames" One "N" "Plan this many frames in turn, which share the requests, and give the last [default: 1]"
            "memory" One "SHARE" "The part of a popularity that is left after a frame [default: 0.7]"
            "empty-caches" Switch "" "Start every frame with empty caches, not with what the last one left"
            "local-weight" One "SHARE" "How far the price of storage follows local rather than global popularity [default: 0.8]"
            "baseline" Switch "" "Plan without proactivity: popularity does not lower the price of storage"
            "repositories" One "KIND" "A content is at every `origin`, at a `random` one, at its most `central` node, or at that of each of its `clusters` [default: origin]"
            "store-cost" One "COST" "For clusters: of one repository, in hops [default: 0.2]"
        }
    },
    read,
};

fn read(choices: &Choices) -> Result<Solve> {
    let store_cost = choices.amount("store-cost")?.unwrap_or(0.2);
    let repositories = choices.get("repositories", |text| match &*text.trim().to_lowercase() {
        "origin" => Ok(Repositories::Origins),
        "random" => Ok(Repositories::RandomOrigin),
        "central" => Ok(Repositories::ByPopularity(None)),
        "clusters" => Ok(Repositories::ByPopularity(Some(store_cost))),
        _ => Err(format!("{} is not origin, random, central or clusters", quote(text))),
    })?;
    let model = Model {
        slots: choices.count("slots", 1..=1000)?.unwrap_or(15) as u32,
        deadline: choices.count("deadline", 0..=1000)?.unwrap_or(4) as u32,
        transport_weight: choices.amount("transport-weight")?.unwrap_or(2.0),
        cache_cost: choices.amount("cache-cost")?.unwrap_or(1.0),
        link_capacity: choices.count("link-capacity", 1..=1_000_000_000)?,
        frames: choices.count("frames", 1..=1000)?.unwrap_or(1) as usize,
        memory: choices.number("memory", 0.0..=1.0)?.unwrap_or(0.7),
        carries_over: !choices.switch("empty-caches")?,
        local_weight: choices.number("local-weight", 0.0..=1.0)?.unwrap_or(0.8),
        is_baseline: choices.switch("baseline")?,
        repositories: repositories.unwrap_or(Repositories::Origins),
    };
    let warnings = unused(choices, &model);
    let options = Options { time_limit: choices.time_limit()?, ..Options::default() };
    Ok(Box::new(move |job| {
        let mut frames =
            job.file.is_none().then(|| Frames::new(&mut job.survey, model)).transpose()?;
        job.survey.warnings.extend(warnings.iter().cloned());
        let (mut figures, mut last) = (Vec::new(), None::<(Instance, Plan)>);
        for _ in 0..model.frames {
            let made = frames.as_mut().map(|frames| frames.next(last.as_ref())).transpose()?;
            let instance = job.instance(|_| Ok(made.unwrap_or_default()))?;
            let plan = job.solve(|| proactive::plan(&instance, &options))?;
            let of_frame = figures_of(&instance, &plan, last.as_ref().map(|last| &last.1));
            figures.resize(of_frame.len(), ("", 0.0));
            for (mean, (key, value)) in figures.iter_mut().zip(of_frame) {
                *mean = (key, mean.1 + value / model.frames as f64);
            }
            last = Some((instance, plan));
        }
        let (instance, plan) = last.ok_or_else(|| Error("there is no frame to plan".to_owned()))?;
        Ok(Solved { saved: Saved::Proactive(instance, plan), figures })
    }))
}

/// Warnings of the keys that have no effect.
fn unused(choices: &Choices, model: &Model) -> Vec<String> {
    let has_clusters = matches!(model.repositories, Repositories::ByPopularity(Some(_)));
    let conditions = [
        ("memory", model.frames > 1, "on one frame"),
        ("empty-caches", model.frames > 1, "on one frame"),
        ("local-weight", !model.is_baseline, "on the baseline"),
        ("store-cost", has_clusters, "without --repositories clusters"),
    ];
    let warning = |(key, is_used, when): (&str, bool, &str)| {
        let place = &choices.setting(key).filter(|_| !is_used)?.place;
        Some(format!("{place}: {key} has no effect {when}"))
    };
    conditions.into_iter().filter_map(warning).collect()
}

/// `plain_cost` prices storage without the discount for popularity, so that it compares with the
/// baseline's. `moved` counts the repositories that the frame `before` had elsewhere.
fn figures_of(instance: &Instance, plan: &Plan, before: Option<&Plan>) -> [(&'static str, f64); 7] {
    let both_ways = instance.links.iter().flat_map(|link| {
        let back = link.cost_back.unwrap_or(link.cost);
        [((&link.from, &link.to), link.cost), ((&link.to, &link.from), back)]
    });
    let links: HashMap<_, _> = both_ways.collect();
    let caches: HashMap<_, _> = instance.nodes.iter().map(|it| (&it.name, it.cache_cost)).collect();
    let transport: f64 = plan.transfers.iter().map(|it| links[&(&it.from, &it.to)]).sum();
    let storage: f64 = plan.stored.iter().map(|it| caches[&it.node] * it.slots.len() as f64).sum();
    let moved = plan.servers.iter().filter_map(|(content, servers)| {
        let earlier = before?.servers.get(content)?;
        Some(servers.iter().filter(|server| !earlier.contains(server)).count())
    });
    [
        ("cost", plan.cost),
        ("lower_bound", plan.lower_bound),
        ("plain_cost", instance.transport_weight * transport + storage),
        ("transfers", plan.transfers.len() as f64),
        ("stored", plan.stored.iter().map(|stored| stored.slots.len()).sum::<usize>() as f64),
        ("servers", plan.servers.values().map(Vec::len).sum::<usize>() as f64),
        ("moved", moved.sum::<usize>() as f64),
    ]
}
