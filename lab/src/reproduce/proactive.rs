//! Sardellitti et al.'s proactive caching: the best number of replicas, and what proactivity saves.

use cairn_planner::Saved;

use super::context::Context;
use super::plot::{Axis, Plot, Series};
use super::rules::{self, Side, number};
use super::scenario_file::Override::{Set, Sweep};
use super::scenario_file::scenario_file;
use super::{Figure, Finding, Paper, ScenarioFile, Source};
use crate::error::Result;
use crate::planning::{PROACTIVE, PlanRun, REPLICAS};

pub(super) const PAPER: Paper = Paper {
    name: "proactive",
    title: "Joint optimization of caching and transport in proactive edge cloud",
    authors: "Sardellitti, Costanzo and Merluzzi, 2018",
    scenarios: &[CLUSTERS, FRAMES],
    takes_trace: false,
    figures,
};

const CLUSTERS: ScenarioFile = scenario_file!("proactive", "clusters.toml");
const FRAMES: ScenarioFile = scenario_file!("proactive", "frames.toml");

const STATED_CLUSTERS: f64 = 60.0;
/// A best number within this share of the paper's agrees with it.
const TOLERANCE: f64 = 0.2;

const BASELINE: &str = "Non-proactive";
const WHOLE: &str = "Proactive";
const PRICES_ALONE: &str = "Eq. 12 alone";
const REPOSITORIES_ALONE: &str = "Eq. 14 alone";

fn figures(context: &Context) -> Result<Vec<Figure>> {
    let smaller =
        [Set("frames", "3"), Set("seeds", "2"), Sweep("transport-weight", &["0.5", "2", "4"])];
    let (runs, source) = context.plan(&PROACTIVE, &FRAMES, context.if_quick(&smaller))?;
    Ok(vec![clusters(context)?, hops_saved(&runs, &source)?, costs(&runs, &source)?])
}

fn clusters(context: &Context) -> Result<Figure> {
    let (saved, source) = context.plan_once(&REPLICAS, &CLUSTERS)?;
    let curve = if let Saved::Replicas(_, plan) = &saved { &plan.curve[..] } else { &[] };
    let cost = Series::new("Eq. 10", curve.iter().map(|row| (row.heads.len() as f64, row.cost)));
    let least = cost.points.iter().min_by(|one, other| one.y.total_cmp(&other.y));
    let (best, lowest) = least.map_or((0.0, 0.0), |point| (point.x, point.y));
    let (first, last) = cost.ends().unwrap_or_default();
    let [first_text, lowest_text, last_text] = [first, lowest, last].map(number);
    let has_trade_off = rules::by_count(
        format!(
            "It is {first_text} with one cluster, {lowest_text} at best, and {last_text} with all."
        ),
        [first, last].iter().filter(|&&end| lowest < end).count(),
        2,
    );

    let (graphs, exponents): (&[_], &[_]) = match context.options.quick {
        true => (&["ba:300", "grid:15x20"], &["0.6", "0.9", "1.2"]),
        false => (
            &["ba:300", "waxman:300", "grid:15x20", "ba:300x1"],
            &["0.5", "0.6", "0.7", "0.8", "0.9", "1", "1.1", "1.2"],
        ),
    };
    let varied = [Sweep("topology", graphs), Sweep("zipf", exponents)];
    let (runs, varied_source) = context.plan(&REPLICAS, &CLUSTERS, &varied)?;
    let by_graph = series(&runs, |run| run.swept("topology"), "zipf", |run| run.figure("replicas"));
    let bests = by_graph.iter().flat_map(|series| &series.points).map(|point| point.y);
    let (fewest, most) = bests.fold((f64::INFINITY, 0.0), |ends, y| (y.min(ends.0), y.max(ends.1)));
    let measured = format!(
        "The best number is {best}. Over other graphs and exponents, of which the paper names \
         neither, it is from {fewest} to {most}."
    );
    let cost_axis = Axis::new("cost of storage and delivery").unit("hops");
    let mut figure = Figure::new("2", "Cost by the number of clusters", &source)
        .claim("The cost is least between one cluster and one for each node.", has_trade_off)
        .claim(
            "For the most popular of 200 contents on 300 nodes, with a replica at 0.2 hops, 60 clusters are best.",
            rules::near(measured, &[(best, STATED_CLUSTERS)], TOLERANCE),
        )
        .plot(Plot::lines(Axis::new("clusters"), cost_axis, vec![cost]).titled("As in the paper"))
        .plot(
            Plot::lines(Axis::new("Zipf's exponent"), Axis::new("best number of clusters"), by_graph)
                .titled("On other graphs and exponents"),
        );
    figure.sources.push(varied_source);
    Ok(figure)
}

fn hops_saved(runs: &[PlanRun], source: &Source) -> Result<Figure> {
    let saved = |run: &PlanRun| {
        Some(baseline_of(runs, run)?.figure("transfers")? - run.figure("transfers")?)
    };
    let proactive = |run: &PlanRun| variant(run).filter(|&name| name != BASELINE);
    let gains = series(runs, proactive, "transport-weight", saved);
    let plot = Plot::lines(weight_axis(), Axis::new("hops saved in a frame"), gains);
    let whole = plot.series(WHOLE)?;
    let each: Vec<_> = whole.points.iter().map(|point| number(point.y)).collect();
    let saves = rules::by_count(
        format!("From the lowest λ to the highest, it saves {} hops in a frame.", each.join(", ")),
        whole.points.iter().filter(|point| point.y > 0.0).count(),
        whole.points.len(),
    );
    let mut grows = rules::trend(&[whole], Side::Lower);
    let (low, high) = plot.series(REPOSITORIES_ALONE)?.ends().unwrap_or_default();
    grows.measured +=
        &format!(" With Eq. 14 alone it goes from {} to {}.", number(low), number(high));
    let figure = Figure::new("3", "Hops saved against non-proactive planning", source)
        .claim("Proactive planning needs fewer hops.", saves)
        .claim(
            "The saving grows as λ falls.",
            grows.if_short(
                "Cheaper storage replaces hops only where a hop costs more than a stored slot, which is at high λ.",
            ),
        );
    Ok(figure.plot(plot))
}

fn costs(runs: &[PlanRun], source: &Source) -> Result<Figure> {
    let plot = |figure: &str, title: &str| {
        let costs = series(runs, variant, "transport-weight", |run| run.figure(figure));
        Plot::lines(weight_axis(), Axis::new("cost of a frame"), costs).titled(title)
    };
    let own = plot("cost", "Each at its own price of storage");
    let plain = plot("plain_cost", "All at the non-proactive price of storage");
    let is_cheaper = |plot: &Plot| -> Result<Finding> {
        Ok(rules::extreme(plot.series(WHOLE)?, Side::Lower, &[plot.series(BASELINE)?]))
    };
    let mut at_one_price = is_cheaper(&plain)?;
    let [prices, repositories] = [PRICES_ALONE, REPOSITORIES_ALONE].map(|name| -> Result<String> {
        Ok(rules::difference(plain.series(name)?, Side::Lower, plain.series(BASELINE)?))
    });
    at_one_price.measured =
        format!("At one price of storage: {} {} {}", at_one_price.measured, prices?, repositories?);
    let (whole, baseline) = (own.series(WHOLE)?, own.series(BASELINE)?);
    let savings = rules::shares(whole, Side::Lower, baseline);
    let (low, high) =
        (savings.first().copied().unwrap_or(0.0), savings.last().copied().unwrap_or(0.0));
    let [low_text, high_text] = [low, high].map(rules::percent);
    let mut at_low_weight = rules::by_count(
        format!("It saves {low_text} at the lowest λ, and {high_text} at the highest."),
        usize::from(low >= 0.05) + usize::from(low > high.max(0.0)),
        2,
    );
    at_low_weight.why = format!(
        "The saving at the lowest λ is compared with 5%, and with that at the highest. {}",
        at_low_weight.why
    );
    let figure = Figure::new("4", "Cost of proactive and non-proactive planning", source)
        .claim("Proactive planning costs less.", is_cheaper(&own)?.and(at_one_price))
        .claim("The saving is considerable at low λ.", at_low_weight);
    Ok(figure.plot(own).plot(plain))
}

/// Runs with the same name and value of the swept `key` make one point.
fn series<'a, N: ToString>(
    runs: &'a [PlanRun],
    name: impl Fn(&'a PlanRun) -> Option<N>,
    key: &str,
    y: impl Fn(&PlanRun) -> Option<f64>,
) -> Vec<Series> {
    let sample =
        |run: &'a PlanRun| Some((name(run)?.to_string(), run.swept(key)?.parse().ok()?, y(run)?));
    Series::gather(runs.iter().filter_map(sample))
}

/// Which of the paper's two ideas a run uses: prices by popularity, and central repositories.
fn variant(run: &PlanRun) -> Option<&'static str> {
    Some(match (run.swept("baseline")?, run.swept("repositories")?) {
        ("true", "random") => BASELINE,
        ("true", _) => REPOSITORIES_ALONE,
        (_, "random") => PRICES_ALONE,
        _ => WHOLE,
    })
}

/// The non-proactive run with the same requests and the same λ.
fn baseline_of<'a>(runs: &'a [PlanRun], run: &PlanRun) -> Option<&'a PlanRun> {
    let weight = run.swept("transport-weight");
    let mut alike =
        runs.iter().filter(|it| it.seed == run.seed && it.swept("transport-weight") == weight);
    alike.find(|other| variant(other) == Some(BASELINE))
}

fn weight_axis() -> Axis {
    Axis::new("λ, the cost of a hop").log()
}
