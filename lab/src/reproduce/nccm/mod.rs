//! Wang et al.'s cache management with network coding: costs on random networks, over each setting.

mod costs;
mod rounds;

use self::costs::{ALGORITHM_2, BASELINES, Costs};
use super::context::Context;
use super::plot::{Axis, Series};
use super::rules::Side::{Higher, Lower};
use super::rules::{self, number};
use super::scenario_file::scenario_file;
use super::{Figure, Paper, ScenarioFile};
use crate::error::Result;

pub(super) const PAPER: Paper = Paper {
    name: "nccm",
    title: "Cache management with network coding",
    authors: "Wang et al., 2016",
    scenarios: &[
        CHUNK_SIZE,
        CACHE_SIZE,
        CONTENT_SIZE,
        CONTENTS,
        REQUESTS,
        CACHE_COST,
        NETWORK_SIZE,
        NETWORK_DENSITY,
        ROUNDS,
    ],
    takes_trace: false,
    figures,
};

const CHUNK_SIZE: ScenarioFile = scenario_file!("nccm", "chunk-size.toml");
const CACHE_SIZE: ScenarioFile = scenario_file!("nccm", "cache-size.toml");
const CONTENT_SIZE: ScenarioFile = scenario_file!("nccm", "content-size.toml");
const CONTENTS: ScenarioFile = scenario_file!("nccm", "contents.toml");
const REQUESTS: ScenarioFile = scenario_file!("nccm", "requests.toml");
const CACHE_COST: ScenarioFile = scenario_file!("nccm", "cache-cost.toml");
const NETWORK_SIZE: ScenarioFile = scenario_file!("nccm", "network-size.toml");
const NETWORK_DENSITY: ScenarioFile = scenario_file!("nccm", "network-density.toml");
const ROUNDS: ScenarioFile = scenario_file!("nccm", "rounds.toml");

const WITHIN_A_TENTH: &str = "Algorithm 2 is always within 10% of the lower bound.";

fn figures(context: &Context) -> Result<Vec<Figure>> {
    let all = [
        chunk_size,
        cache_size,
        content_size,
        contents,
        requests,
        cache_cost,
        network_size,
        network_density,
        rounds::figure,
    ];
    all.iter().map(|figure| figure(context)).collect()
}

fn chunk_size(context: &Context) -> Result<Figure> {
    let x = Axis::new("chunk size").unit("Mb");
    let costs = Costs::of(context, &CHUNK_SIZE, ("chunk-size", &["5", "30"]), x)?;
    let order = BASELINES.iter().chain([&ALGORITHM_2]).map(|name| costs.total.series(name));
    Ok(costs
        .figure("5", "Cost by chunk size")
        .claim("All costs rise slowly with the chunk size.", costs.trend(Higher, &[]))
        .claim(
            "no-Cache costs most, then r-Cache, g-Cache and Algorithm 2.",
            rules::ordering(Higher, &order.collect::<Result<Vec<_>>>()?),
        )
        .claim(WITHIN_A_TENTH, costs.extra_below(10.0)?))
}

fn cache_size(context: &Context) -> Result<Figure> {
    let x = Axis::new("largest cache").unit("Mb");
    let costs = Costs::of(context, &CACHE_SIZE, ("max-cache", &["50", "300"]), x)?;
    Ok(costs
        .figure("6", "Cost by cache size")
        .claim(
            "Costs fall as the caches grow, while no-Cache stays level.",
            costs.trend(Lower, &[BASELINES[0]]).and(costs.uncached_is_flat()?),
        )
        .claim("The baselines' extra costs keep rising.", costs.baselines_trend(Higher)))
}

fn content_size(context: &Context) -> Result<Figure> {
    let x = Axis::new("largest content").unit("Mb");
    let costs = Costs::of(context, &CONTENT_SIZE, ("max-size", &["200", "450"]), x)?;
    let baselines = costs.baselines_extra();
    let spread = |x: f64| {
        let values = || baselines.iter().filter_map(|series| series.at(x));
        Some((x, values().reduce(f64::max)? - values().reduce(f64::min)?))
    };
    let ours = costs.extra.series(ALGORITHM_2)?;
    let spread = ours.points.iter().filter_map(|point| spread(point.x));
    let spread = Series::new("their spread in percentage points", spread);
    Ok(costs
        .figure("7", "Cost by content size")
        .claim("All costs rise with the contents' size.", costs.trend(Higher, &[]))
        .claim("The baselines' extra costs draw together.", rules::trend(&[&spread], Lower))
        .claim(
            "Algorithm 2's extra cost is much smaller than theirs.",
            rules::extreme(ours, Lower, &baselines),
        ))
}

fn contents(context: &Context) -> Result<Figure> {
    let costs = Costs::of(context, &CONTENTS, ("objects", &["10", "35"]), Axis::new("contents"))?;
    Ok(costs
        .figure("8", "Cost by the number of contents")
        .claim("All costs rise with the number of contents.", costs.trend(Higher, &[]))
        .claim("The baselines' extra costs fall.", costs.baselines_trend(Lower))
        .claim(WITHIN_A_TENTH, costs.extra_below(10.0)?)
        .claim("It always saves at least 15% over the baselines.", costs.saves(0.15)?))
}

fn requests(context: &Context) -> Result<Figure> {
    let x = Axis::new("contents that each node requests");
    let costs = Costs::of(context, &REQUESTS, ("per-node", &["2", "12"]), x)?;
    Ok(costs
        .figure("9", "Cost by the requests of each node")
        .claim("All costs rise with the requests.", costs.trend(Higher, &[]))
        .claim("The baselines' extra costs rise.", costs.baselines_trend(Higher))
        .claim(
            "Algorithm 2's extra cost falls.",
            rules::trend(&[costs.extra.series(ALGORITHM_2)?], Lower),
        ))
}

fn cache_cost(context: &Context) -> Result<Figure> {
    let x = Axis::new("highest cache cost").unit("per Mb");
    let costs = Costs::of(context, &CACHE_COST, ("max-cache-cost", &["0.01", "5"]), x)?;
    let last = |name| Ok::<_, crate::Error>(costs.total.series(name)?.ends().unwrap_or_default().1);
    let (uncached, filled) = (last(BASELINES[0])?, [last(BASELINES[1])?, last(BASELINES[2])?]);
    let [random, greedy, none] = [filled[0], filled[1], uncached].map(number);
    let measured =
        format!("At the highest cache cost they cost {random} and {greedy}, and no-Cache {none}.");
    let dearer = filled.iter().filter(|&&cost| cost > uncached).count();
    Ok(costs
        .figure("10", "Cost by cache cost")
        .claim(
            "Costs rise with the cache cost, while no-Cache stays level.",
            costs.trend(Higher, &[BASELINES[0]]).and(costs.uncached_is_flat()?),
        )
        .claim(
            "r-Cache and g-Cache come to cost more than no-Cache.",
            rules::by_count(measured, dearer, 2),
        )
        .claim("Algorithm 2 is always within 15% of the lower bound.", costs.extra_below(15.0)?))
}

fn network_size(context: &Context) -> Result<Figure> {
    let x = Axis::new("intensity").unit("nodes per unit of area");
    let costs = Costs::of(context, &NETWORK_SIZE, ("intensity", &["0.01", "0.05"]), x)?;
    Ok(costs
        .figure("11", "Cost by network size")
        .claim("All costs rise with the number of nodes.", costs.trend(Higher, &[]))
        .claim(WITHIN_A_TENTH, costs.extra_below(10.0)?)
        .claim("It always saves at least 30% over the baselines.", costs.saves(0.30)?))
}

fn network_density(context: &Context) -> Result<Figure> {
    let x = Axis::new("Waxman's α");
    let costs = Costs::of(context, &NETWORK_DENSITY, ("density", &["0.5", "1.5"]), x)?;
    Ok(costs
        .figure("12", "Cost by network density")
        .claim("All costs fall as the network gains links.", costs.trend(Lower, &[]))
        .claim(WITHIN_A_TENTH, costs.extra_below(10.0)?)
        .claim("It always saves at least 20% over the baselines.", costs.saves(0.20)?))
}
