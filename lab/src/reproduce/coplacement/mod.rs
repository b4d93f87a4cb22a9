//! Li et al.'s coordinated cache placement: mean hops by the caches' size and by Zipf's exponent.

mod trace;

use std::ops::RangeInclusive;

use super::context::Context;
use super::plot::{Axis, Plot, Series};
use super::rules::{self, Side, number, percent};
use super::scenario_file::Override::{self, Set};
use super::scenario_file::scenario_file;
use super::sweep::{Sweep, swept, swept_number};
use super::{Figure, Finding, Paper, ScenarioFile};
use crate::error::{Error, Result};
use crate::results::Run;

pub(super) const PAPER: Paper = Paper {
    name: "coplacement",
    title: "Coordinated cache placement",
    authors: "Li et al., 2010",
    scenarios: &[CACHE_SIZE, WEB_TRACE, ZIPF],
    takes_trace: true,
    figures,
};

const CACHE_SIZE: ScenarioFile = scenario_file!("coplacement", "cache-size.toml");
const WEB_TRACE: ScenarioFile = scenario_file!("coplacement", "web-trace.toml");
const ZIPF: ScenarioFile = scenario_file!("coplacement", "zipf.toml");

const FALLS_WITH_SIZE: &str = "Hops fall as the caches grow.";
const OPTIMAL_LEADS: &str = "OPT needs fewer hops than LCE, Prob and LCD.";
const IMPROVEMENT: &str = "Over both workloads, OPT improves on LCE by 12% to 30%.";
const PROB_STAYS: &str = "Prob stores so seldom that it hardly fills a cache.";

fn figures(context: &Context) -> Result<Vec<Figure>> {
    // A trace that cannot be read should fail before the long runs.
    let on_trace = web_trace(context)?;
    Ok(vec![cache_size(context)?, on_trace, zipf(context)?])
}

/// A tenth of the objects and of the requests, so that the caches fill as often.
fn smaller(sweep: Override) -> [Override; 4] {
    [Set("objects", "1000"), Set("requests", "20k"), Set("seeds", "1"), sweep]
}

fn cache_size(context: &Context) -> Result<Figure> {
    let quick = smaller(Override::Sweep("cache", &["0.25%", "0.5%", "1.5%"]));
    let sweep = context.simulate(&CACHE_SIZE, context.if_quick(&quick))?;
    let [hops, saved] = plots(&sweep, cache_axis(), |run| swept_number(run, "cache"));
    let (optimal, greedy) = (hops.series("OPT")?, hops.series("Greedy")?);
    let figure = Figure::new("3(a)", "Hops by cache size, on a synthetic workload", &sweep.source)
        .claim(FALLS_WITH_SIZE, falls_with_size(&hops))
        .claim("LCE falls from 5.1 to 4.0 hops, and OPT from 4.4 to 3.7.", stated_hops(&hops)?)
        .claim(OPTIMAL_LEADS, beats_baselines(&hops, "OPT")?)
        .claim(
            IMPROVEMENT,
            improvement(&hops)?.if_short("The paper's own hops for this workload give 8% to 14%."),
        )
        .claim("LCE needs the most hops.", highest(&hops, "LCE")?.if_short(PROB_STAYS))
        .claim("Greedy needs fewer hops than LCE, Prob and LCD.", beats_baselines(&hops, "Greedy")?)
        .claim(
            "Greedy is a little worse than OPT, and close to LCD in most cases.",
            apart(optimal, greedy, 0.005..=0.1)
                .and(apart(greedy, hops.series("LCD")?, 0.0..=0.03))
                .if_short(
                    "On paths this short, the greedy choice is nearly always the optimal one.",
                ),
        );
    Ok(figure.plot(hops).plot(saved))
}

fn web_trace(context: &Context) -> Result<Figure> {
    let (number, title) = ("3(b)", "Hops by cache size, on a web trace");
    let Some(path) = &context.options.trace else {
        let why =
            "It replays a web server's log, and none comes with cairn. Name one with --trace FILE.";
        return Ok(Figure::not_made(number, title, why));
    };
    let path = path.to_string_lossy();
    let mut overrides = vec![Set("trace", &path)];
    overrides.extend(context.options.columns.as_deref().map(|columns| Set("columns", columns)));
    overrides.extend(context.if_quick(&[Set("seeds", "1"), Set("requests", "20k")]));
    let percentages: &[f64] =
        if context.options.quick { &[0.25, 1.5] } else { &[0.25, 0.5, 1.0, 1.5] };
    let caches = trace::caches(WEB_TRACE.load("cairn sim", &overrides)?.0, percentages)?;
    let caches: Vec<_> = caches.iter().map(String::as_str).collect();
    overrides.push(Override::Sweep("cache", &caches));
    let sweep = context.simulate(&WEB_TRACE, &overrides)?;
    let [hops, saved] = plots(&sweep, cache_axis(), |run| {
        Some(percentages[caches.iter().position(|&cache| Some(cache) == swept(run, "cache"))?])
    });
    let other_trace = "The paper's trace is an hour of the 1998 World Cup's web servers.";
    let figure = Figure::new(number, title, &sweep.source)
        .claim(FALLS_WITH_SIZE, falls_with_size(&hops))
        .claim(OPTIMAL_LEADS, beats_baselines(&hops, "OPT")?.if_short(other_trace))
        .claim(IMPROVEMENT, improvement(&hops)?.if_short(other_trace))
        .claim("Prob needs the most hops.", highest(&hops, "Prob")?.if_short(other_trace));
    Ok(figure.plot(hops).plot(saved))
}

fn zipf(context: &Context) -> Result<Figure> {
    let quick = smaller(Override::Sweep("zipf", &["0.65", "0.8", "0.9"]));
    let sweep = context.simulate(&ZIPF, context.if_quick(&quick))?;
    let [hops, saved] =
        plots(&sweep, Axis::new("Zipf's exponent"), |run| swept_number(run, "zipf"));
    let figure = Figure::new("4", "Hops by Zipf's exponent", &sweep.source)
        .claim(
            "Hops fall as the exponent grows from 0.65 to 0.9.",
            rules::trend(&hops.except(&[]), Side::Lower),
        )
        .claim(OPTIMAL_LEADS, beats_baselines(&hops, "OPT")?);
    Ok(figure.plot(hops).plot(saved))
}

fn cache_axis() -> Axis {
    Axis::new("cache at each node").unit("% of all content")
}

/// The paper's plot, and the same against LCE. Each seed has its own graph, whose depth moves all
/// curves together by more than they differ, so only the second plot has intervals.
fn plots(sweep: &Sweep, axis: Axis, x: impl Fn(&Run) -> Option<f64>) -> [Plot; 2] {
    let mut hops = sweep.series(name, &x, |run| run.outcomes.mean_hops);
    hops.iter_mut().flat_map(|series| &mut series.points).for_each(|point| point.ci95 = None);
    let saved = sweep.series(name, &x, |run| {
        let is_baseline = |other: &&Run| {
            other.strategy == "lce" && other.seed == run.seed && other.parameters == run.parameters
        };
        let baseline = sweep.runs.iter().find(is_baseline)?.outcomes.mean_hops?;
        Some(100.0 * (1.0 - run.outcomes.mean_hops? / baseline))
    });
    [
        Plot::lines(axis.clone(), Axis::new("mean access delay").unit("hops"), hops),
        Plot::lines(axis, Axis::new("hops saved").unit("%"), saved)
            .titled("Against LCE on the same graph"),
    ]
}

/// What the paper calls a run's strategy.
fn name(run: &Run) -> String {
    match &*run.strategy {
        "coplacement:solver=dpdiv" => "OPT".to_owned(),
        "coplacement:solver=greedy" => "Greedy".to_owned(),
        "prob:p=share" => "Prob".to_owned(),
        other => other.to_uppercase(),
    }
}

fn falls_with_size(hops: &Plot) -> Finding {
    rules::trend(&hops.except(&[]), Side::Lower).if_short(PROB_STAYS)
}

fn beats_baselines(hops: &Plot, name: &str) -> Result<Finding> {
    Ok(rules::extreme(hops.series(name)?, Side::Lower, &hops.except(&["OPT", "Greedy"])))
}

fn highest(hops: &Plot, name: &str) -> Result<Finding> {
    Ok(rules::extreme(hops.series(name)?, Side::Higher, &hops.except(&[name])))
}

fn improvement(hops: &Plot) -> Result<Finding> {
    Ok(rules::margin(hops.series("OPT")?, Side::Lower, hops.series("LCE")?, 0.12..=0.30))
}

/// `lower` lies below `upper` by a share in `range`, at every point.
fn apart(lower: &Series, upper: &Series, range: RangeInclusive<f64>) -> Finding {
    let shares = rules::shares(lower, Side::Lower, upper);
    let held = shares.iter().filter(|share| range.contains(share)).count();
    let measured = rules::difference(lower, Side::Lower, upper);
    let finding = rules::by_count(measured, held, shares.len());
    let [from, to] = [*range.start(), *range.end()].map(percent);
    let rule = format!("{} should be {from} to {to} below {}.", lower.name, upper.name);
    Finding { why: format!("{rule} {}", finding.why), ..finding }
}

fn stated_hops(hops: &Plot) -> Result<Finding> {
    let ends = |name| Ok::<_, Error>(hops.series(name)?.ends().unwrap_or_default());
    let (lce, optimal) = (ends("LCE")?, ends("OPT")?);
    let values = [(lce.0, 5.1), (lce.1, 4.0), (optimal.0, 4.4), (optimal.1, 3.7)];
    let [a, b, c, d] = values.map(|(measured, _)| number(measured));
    let measured = format!("LCE falls from {a} to {b}, and OPT from {c} to {d}.");
    Ok(rules::near(measured, &values, 0.1)
        .if_short("Hops depend on the depth of the random graph."))
}
