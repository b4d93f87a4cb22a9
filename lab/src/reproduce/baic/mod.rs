//! Cai et al.'s BAIC against four baselines. All figures but one show the runs of one scenario.

mod curves;
mod diversity;

use self::curves::{BAIC, Curves, cache, cache_axis, margin, name};
use self::diversity::diversity;
use super::context::Context;
use super::plot::{Axis, Plot};
use super::rules;
use super::rules::Side::{Higher, Lower};
use super::scenario_file::Override::{self, Set};
use super::scenario_file::scenario_file;
use super::sweep::{Sweep, swept_number};
use super::{Figure, Paper, ScenarioFile};
use crate::error::Result;
use crate::results::Run;

pub(super) const PAPER: Paper = Paper {
    name: "baic",
    title: "Adaptive caching strategy based on big data learning in ICN",
    authors: "Cai et al., 2018",
    scenarios: &[CACHE_SIZE, ZIPF],
    takes_trace: false,
    figures,
};

const CACHE_SIZE: ScenarioFile = scenario_file!("baic", "cache-size.toml");
const ZIPF: ScenarioFile = scenario_file!("baic", "zipf.toml");

/// A fifth again of the contents, the requests and the caches.
const SMALLER: [Override; 5] = [
    Set("objects", "710"),
    Set("warmup", "25k"),
    Set("requests", "15k"),
    Set("epoch", "8000"),
    Override::Sweep("cache", &["2", "8"]),
];

const LITTLE_ROOM: &str = "Under LFU the baselines too keep each router's most requested contents, which leaves little to gain.";

fn figures(context: &Context) -> Result<Vec<Figure>> {
    let mut overrides = context.if_quick(&SMALLER).to_vec();
    overrides.extend(context.options.topology.as_deref().map(|network| Set("topology", network)));
    let runs = context.simulate(&CACHE_SIZE, &overrides)?;
    Ok(vec![
        utilisation(&runs)?,
        cache_ratio(&runs)?,
        server_load(&runs)?,
        hit_ratio(&runs)?,
        hop_reduction(&runs)?,
        delay(&runs)?,
        diversity(&runs),
        zipf(&context.simulate(&ZIPF, &overrides)?),
        replacement(&runs)?,
    ])
}

fn utilisation(runs: &Sweep) -> Result<Figure> {
    let y = Axis::new("Mean link utilisation").unit("%");
    let curves = Curves::of(runs, y, |run| Some(run.mean_utilisation? * 100.0));
    let rivals = [("LCD", 0.3), ("CEE", 0.4), ("Prob0.5", 0.4), ("BETW", 0.4)];
    let figure = Figure::new("4", "Link utilisation by cache size", &runs.source)
        .claim(
            "Utilisation falls as the caches grow.",
            rules::trend(&curves.lfu.except(&[]), Lower),
        )
        .claim(
            "With the largest caches, BAIC is about 30% below LCD, and 40% below the other three.",
            curves
                .at_largest(Lower, &rivals)?
                .if_short("BAIC's reports and orders use the links too."),
        );
    Ok(curves.add_to(figure))
}

fn cache_ratio(runs: &Sweep) -> Result<Figure> {
    let curves = Curves::of(runs, Axis::new("Cache writes per request"), |run| run.cache_ratio);
    let rivals = [("BETW", 0.66), ("Prob0.5", 0.66), ("CEE", 0.78), ("LCD", 0.78)];
    let figure = Figure::new("5", "Cache ratio by cache size", &runs.source)
        .claim(
            "The ratio falls as the caches grow, for all but LCD.",
            rules::trend(&curves.lfu.except(&["LCD"]), Lower),
        )
        .claim(
            "With the largest caches, BAIC is about 66% below BETW and Prob0.5, and 78% below CEE and LCD.",
            curves.at_largest(Lower, &rivals)?,
        );
    Ok(curves.add_to(figure))
}

fn server_load(runs: &Sweep) -> Result<Figure> {
    let curves = Curves::of(runs, Axis::new("Server load ratio"), |run| run.outcomes.origin_load);
    let mut figure = Figure::new("6", "Server load by cache size", &runs.source)
        .claim("BAIC has the lowest server load.", curves.baic_is(Lower)?);
    for (rival, least, most) in
        [("CEE", 14.1, 39.3), ("BETW", 16.8, 40.5), ("Prob0.5", 19.2, 64.0), ("LCD", 28.6, 55.7)]
    {
        let (baic, other) = (curves.lfu.series(BAIC)?, curves.lfu.series(rival)?);
        let mut finding = margin(baic, Lower, other, least / 100.0..=most / 100.0);
        let under_lru =
            rules::difference(curves.lru.series(BAIC)?, Lower, curves.lru.series(rival)?);
        finding.measured += &format!(" Under LRU, {under_lru}");
        let stated = format!("BAIC is {least}% to {most}% below {rival}.");
        figure = figure.claim(&stated, finding.if_short(LITTLE_ROOM));
    }
    Ok(curves.add_to(figure))
}

/// The paper divides hits by the contents that were cached, but argues as if by the requests.
fn hit_ratio(runs: &Sweep) -> Result<Figure> {
    let by_writes = Curves::of(runs, Axis::new("Hits per write").log(), |run| run.hits_per_write);
    let by_requests = Curves::of(runs, Axis::new("Hits per request"), |run| run.outcomes.hit_ratio);
    let rivals = [("CEE", 0.4), ("Prob0.5", 0.4), ("BETW", 0.4)];
    let figure = Figure::new("7", "Cache hit ratio by cache size", &runs.source)
        .claim(
            "With the largest caches, BAIC is nearly 40% above CEE, Prob0.5 and BETW (in hits per write, as the paper defines the ratio).",
            by_writes.at_largest(Higher, &rivals)?,
        )
        .claim(
            "The same, in hits per request, as the ratio is usually defined.",
            by_requests.at_largest(Higher, &rivals)?.if_short(LITTLE_ROOM),
        )
        .claim(
            "LCD has the lowest hit ratio (in hits per request).",
            rules::extreme(by_requests.lfu.series("LCD")?, Lower, &by_requests.lfu.except(&["LCD"])),
        );
    Ok(by_requests.add_to(by_writes.add_to(figure)))
}

fn hop_reduction(runs: &Sweep) -> Result<Figure> {
    let curves =
        Curves::of(runs, Axis::new("Hop reduction ratio"), |run| run.outcomes.hop_reduction);
    let rivals = [("CEE", 0.3), ("Prob0.5", 0.3), ("BETW", 0.3)];
    let figure = Figure::new("8", "Hop reduction by cache size", &runs.source)
        .claim("The reduction grows with the caches.", rules::trend(&curves.lfu.except(&[]), Higher))
        .claim("BAIC has the highest reduction.", curves.baic_is(Higher)?)
        .claim(
            "With the largest caches, BAIC is nearly 30% above three baselines (taken to be those of Fig. 7).",
            curves.at_largest(Higher, &rivals)?.if_short(LITTLE_ROOM),
        );
    Ok(curves.add_to(figure))
}

fn delay(runs: &Sweep) -> Result<Figure> {
    let y = Axis::new("Mean delay").unit("ms");
    let curves = Curves::of(runs, y, |run| run.outcomes.mean_delay_ms);
    let figure = Figure::new("9", "Delay by cache size", &runs.source)
        .claim(
            "Delay falls with the hops, as the caches grow.",
            rules::trend(&curves.lfu.except(&[]), Lower),
        )
        .claim("So BAIC has the lowest delay.", curves.baic_is(Lower)?);
    Ok(curves.add_to(figure))
}

fn zipf(runs: &Sweep) -> Figure {
    let size = |run: &Run| format!("caches of {}", cache(run).unwrap_or_default());
    let series = runs.series(size, |run| swept_number(run, "zipf"), |run| run.outcomes.hit_ratio);
    let plot = Plot::lines(Axis::new("Zipf's exponent"), Axis::new("hits per request"), series);
    Figure::new("11", "BAIC's hit ratio by Zipf's exponent", &runs.source)
        .claim("The hit ratio grows with the exponent.", rules::trend(&plot.except(&[]), Higher))
        .plot(plot)
}

fn replacement(runs: &Sweep) -> Result<Figure> {
    let eviction = |run: &Run| run.eviction.to_uppercase();
    let series =
        runs.only(|run| name(run) == BAIC).series(eviction, cache, |run| run.outcomes.hit_ratio);
    let plot = Plot::lines(cache_axis(), Axis::new("hits per request"), series);
    let figure = Figure::new("12", "BAIC's hit ratio under LFU and LRU", &runs.source)
        .claim("The hit ratio grows with the caches under both.", rules::trend(&plot.except(&[]), Higher))
        .claim(
            "LFU is always worse than LRU. (The text names LRU twice, but the reason that it gives is LFU's.)",
            rules::extreme(plot.series("LFU")?, Lower, &[plot.series("LRU")?])
                .if_short("The labels fit the cache, so they decide what stays, and the eviction hardly matters."),
        );
    Ok(figure.plot(plot))
}
