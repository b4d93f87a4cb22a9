//! Li et al.'s coordinated cache placement: mean hops over the caches' size and over Zipf's exponent.

use super::context::Context;
use super::plot::{Axis, Plot};
use super::rules::{self, Side, number};
use super::scenario_file::Override::{self, Set, Sweep};
use super::scenario_file::scenario_file;
use super::sweep::swept_number;
use super::{Figure, Finding, Paper, ScenarioFile, Source};
use crate::error::Result;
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

/// A tenth of the objects and of the requests, so that the caches fill as often.
const SMALLER: [Override; 3] = [Set("objects", "1000"), Set("requests", "20k"), Set("seeds", "2")];

fn figures(context: &Context) -> Result<Vec<Figure>> {
    // A trace that cannot be read should fail before the long runs.
    let on_trace = web_trace(context)?;
    Ok(vec![cache_size(context)?, on_trace, zipf(context)?])
}

fn cache_size(context: &Context) -> Result<Figure> {
    let (plot, source) = hops(context, &CACHE_SIZE, context.if_quick(&SMALLER), "cache")?;
    let (optimal, lce) = (plot.series("OPT")?, plot.series("LCE")?);
    let figure = Figure::new("3(a)", "Mean hops by cache size, on a synthetic workload", &source)
        .claim("Hops fall as the caches grow.", rules::trend(&plot.except(&[]), Side::Lower))
        .claim("LCE falls from 5.1 to 4.0 hops, and OPT from 4.4 to 3.7.", stated_hops(&plot)?)
        .claim("OPT needs the fewest hops.", optimal_is_lowest(&plot)?)
        .claim(
            "OPT improves on LCE by 12% to 30%, over this workload and the web trace.",
            rules::margin(optimal, Side::Lower, lce, 0.12..=0.30),
        )
        .claim(
            "LCE needs the most hops.",
            rules::extreme(lce, Side::Higher, &plot.except(&["LCE"])),
        );
    Ok(figure.plot(plot))
}

fn web_trace(context: &Context) -> Result<Figure> {
    let (number, title) = ("3(b)", "Mean hops by cache size, on a web trace");
    let Some(trace) = &context.options.trace else {
        let why =
            "It replays a web server's log, and none comes with cairn. Name one with --trace FILE.";
        return Ok(Figure::not_made(number, title, why));
    };
    let trace = trace.to_string_lossy();
    let mut overrides = vec![Set("trace", &trace)];
    overrides.extend(context.options.columns.as_deref().map(|columns| Set("columns", columns)));
    overrides.extend(context.if_quick(&[Set("seeds", "1"), Sweep("cache", &["0.25%", "1.5%"])]));
    let (plot, source) = hops(context, &WEB_TRACE, &overrides, "cache")?;
    let figure = Figure::new(number, title, &source)
        .claim("OPT needs the fewest hops.", optimal_is_lowest(&plot)?);
    Ok(figure.plot(plot))
}

fn zipf(context: &Context) -> Result<Figure> {
    let (plot, source) = hops(context, &ZIPF, context.if_quick(&SMALLER), "zipf")?;
    let figure = Figure::new("4", "Mean hops by Zipf's exponent", &source)
        .claim(
            "Hops fall as the exponent grows from 0.65 to 0.9.",
            rules::trend(&plot.except(&[]), Side::Lower),
        )
        .claim("OPT needs the fewest hops at every exponent.", optimal_is_lowest(&plot)?);
    Ok(figure.plot(plot))
}

/// Each strategy's mean hops over the swept `key`.
fn hops(
    context: &Context,
    file: &ScenarioFile,
    overrides: &[Override],
    key: &str,
) -> Result<(Plot, Source)> {
    let sweep = context.simulate(file, overrides)?;
    let series = sweep.series(name, |run| swept_number(run, key), |run| run.outcomes.mean_hops);
    let x = match key {
        "cache" => Axis::new("cache at each node").unit("% of all content"),
        _ => Axis::new("Zipf's exponent"),
    };
    Ok((Plot::lines(x, Axis::new("mean access delay").unit("hops"), series), sweep.source))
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

/// Greedy has a claim of its own.
fn optimal_is_lowest(plot: &Plot) -> Result<Finding> {
    Ok(rules::extreme(plot.series("OPT")?, Side::Lower, &plot.except(&["OPT", "Greedy"])))
}

fn stated_hops(plot: &Plot) -> Result<Finding> {
    let ends = |name| Ok::<_, crate::Error>(plot.series(name)?.ends().unwrap_or_default());
    let (lce, optimal) = (ends("LCE")?, ends("OPT")?);
    let values = [(lce.0, 5.1), (lce.1, 4.0), (optimal.0, 4.4), (optimal.1, 3.7)];
    let [a, b, c, d] = values.map(|(measured, _)| number(measured));
    Ok(rules::near(format!("LCE falls from {a} to {b}, and OPT from {c} to {d}."), &values, 0.1))
}
