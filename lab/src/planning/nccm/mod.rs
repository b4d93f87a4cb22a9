//! The `nccm` planner's keys, and its instance from a scenario.

mod generator;

use std::collections::BTreeMap;

use cairn_planner::Saved;
use cairn_planner::nccm::{self, Instance, Method, Options};

use self::generator::Generator;
use super::survey::{Scale, Survey, count};
use super::{Choices, Planner, Solve, Solved};
use crate::error::{Error, Result};
use crate::scenario::keys;
use crate::units::{self, segments};

pub const NCCM: Planner = Planner {
    name: "nccm",
    about: "Place chunks in caches and route them, with network coding",
    own_keys: keys! {
        "Planning" {
            "method" One "NAME" "default, lagrangian, no-cache, r-cache or g-cache"
            "rounds" One "N" "For the lagrangian method: the most that it makes [default: 30]"
            "uncoded" Switch "" "Send each chunk along a tree, so that no router needs to code"
            "threshold" One "SHARE" "The least share of all requests that makes a node a requester [default: any above 0]"
            "time-limit" One "TIME" "Settle for the best plan found by then, as in 30s [default: 20s]"
        }
        "Making an instance" {
            "chunks" One "N" "Cut each content into this many [default: its segments]"
            "cache-cost" One "COST" "Of one chunk in a cache [default: 1]"
        }
        "The paper's generator" {
            "generate" Switch "" "Draw an instance as the NCCM paper does; it also takes --objects [default: 20], --zipf [default: 0] and --topology"
            "intensity" One "NODES" "Per unit of area, in a square of 20 by 20 [default: 0.025]"
            "density" One "ALPHA" "The chance of a link between two nodes in one place [default: 0.7]"
            "reach" One "MU" "How slowly that chance falls with distance [default: 0.7]"
            "chunk-size" One "MB" "In megabits, as are the other sizes [default: 10]"
            "max-cache" One "MB" "Each cache holds from 0 to this [default: 200]"
            "max-size" One "MB" "Each content takes from 1 to this [default: 300]"
            "max-cache-cost" One "COST" "Caching a megabit costs from 0 to this, and sending it over a link from 0 to 1 [default: 0.05]"
            "per-node" One "N" "The contents that each node requests [default: 4]"
        }
    },
    read,
};

fn read(choices: &Choices) -> Result<Solve> {
    let method = |text: &str| text.trim().parse().map_err(|error| format!("{error}"));
    let options = Options {
        method: choices.get("method", method)?.unwrap_or_default(),
        rounds: choices.count("rounds", 1..=100_000)?.map(|rounds| rounds as usize),
        uncoded: choices.switch("uncoded")?,
        threshold: choices.get("threshold", units::share)?,
        time_limit: choices.time_limit()?,
        ..Options::default()
    };
    let has_rounds =
        options.method == Method::Lagrangian || choices.swept.iter().any(|key| key == "method");
    let unused = choices.setting("rounds").filter(|_| !has_rounds);
    let unused = unused.map(|rounds| {
        format!("{}: rounds has no effect without --method lagrangian", rounds.place)
    });
    let generator = Generator::read(choices)?;
    let (chunks, cache_cost) =
        (choices.count("chunks", 1..=10_000)?, choices.amount("cache-cost")?);
    for key in ["chunks", "cache-cost", "link-cost"].into_iter().filter(|_| generator.is_some()) {
        if let Some(setting) = choices.setting(key) {
            return Err(Error::at(
                &setting.place,
                format!("{key} does not go with generate; remove one"),
            ));
        }
    }
    Ok(Box::new(move |job| {
        let instance = job.instance(|survey| match &generator {
            Some(generator) => generator.instance(survey),
            None => instance(survey, chunks, cache_cost.unwrap_or(1.0)),
        })?;
        let options = Options { seed: job.survey.seed, ..options.clone() };
        let plan = job.solve(|| nccm::plan(&instance, &options))?;
        job.survey.warnings.extend(unused.clone());
        if plan.timed_out {
            let warning = "a time limit cut the search short, so another run may give another plan";
            job.survey.warnings.push(warning.to_owned());
        }
        let figures = vec![
            ("cost", plan.cost),
            ("lower_bound", plan.lower_bound),
            ("chunks_cached", plan.placement.iter().map(|held| held.chunks).sum::<u64>() as f64),
            ("chunk_hops", plan.loads.iter().fold(0.0, |sum, load| sum + load.chunks)),
        ];
        Ok(Solved { saved: Saved::Nccm(instance, plan), figures })
    }))
}

/// With no `chunks`, a chunk is a segment.
fn instance(survey: &mut Survey, chunks: Option<u64>, cache_cost: f64) -> Result<Instance> {
    let mut wanted = BTreeMap::new();
    let scale = Scale { objects: 100, requests: 1000, most_requests: 1_000_000 };
    let found = survey.walk(scale, |setup, request| drop(count(&mut wanted, setup, request)))?;
    let chunks_of = |size| chunks.unwrap_or(segments(size, found.segment_size));
    let nodes = found.nodes(&wanted, chunks_of, cache_cost);
    let contents = wanted.into_iter().map(|(name, content)| nccm::Content {
        name,
        chunks: chunks_of(content.size),
        servers: content.servers,
        // One delivery serves every requester once.
        weight: content.by_node.values().sum::<f64>() / content.by_node.len() as f64,
        rates: content.by_node,
        ..Default::default()
    });
    let (about, links) = (Some(survey.about.clone()), found.links.clone());
    Ok(Instance { about, nodes, links, contents: contents.collect() })
}
