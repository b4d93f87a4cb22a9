//! The methods' costs over one swept setting, and the rules that the paper's claims about them share.

use crate::error::Result;
use crate::planning::{NCCM, PlanRun};
use crate::reproduce::context::Context;
use crate::reproduce::plot::{Axis, Plot, Series};
use crate::reproduce::rules::{self, Side, number, percent};
use crate::reproduce::scenario_file::Override;
use crate::reproduce::{Figure, Finding, ScenarioFile, Source};

pub(super) const ALGORITHM_2: &str = "Algorithm 2";
pub(super) const DEFAULT: &str = "cairn's default";
pub(super) const BOUND: &str = "lower bound";
pub(super) const BASELINES: [&str; 3] = ["no-Cache", "r-Cache", "g-Cache"];
const ROUTING: &str = "The paper does not say how its baselines are routed. Here each gets the \
    cheapest multicast for its placement.";

/// One plan, with the best bound that any method has proven for its instance.
pub(super) struct Sample {
    pub method: &'static str,
    pub x: f64,
    pub cost: f64,
    pub bound: f64,
    pub seconds: f64,
}

impl Sample {
    /// The runs of a sweep of `key` and of the method.
    pub fn all(runs: &[PlanRun], key: &str) -> Vec<Self> {
        let sample = |run: &PlanRun| {
            let same = runs
                .iter()
                .filter(|other| other.seed == run.seed && other.swept(key) == run.swept(key));
            let method = match run.swept("method")? {
                "no-cache" => BASELINES[0],
                "r-cache" => BASELINES[1],
                "g-cache" => BASELINES[2],
                "lagrangian" => ALGORITHM_2,
                _ => DEFAULT,
            };
            Some(Self {
                method,
                x: run.swept(key)?.parse().ok()?,
                cost: run.figure("cost")?,
                bound: same.filter_map(|other| other.figure("lower_bound")).reduce(f64::max)?,
                seconds: run.figure("seconds")?,
            })
        };
        runs.iter().filter_map(sample).collect()
    }

    /// The paper's normalised maximal extra cost, in per cent.
    pub fn extra(&self) -> f64 {
        100.0 * (self.cost / self.bound - 1.0)
    }
}

pub(super) fn extra_axis() -> Axis {
    Axis::new("extra cost").unit("% over the lower bound")
}

pub(super) struct Costs {
    pub total: Plot,
    pub extra: Plot,
    source: Source,
}

impl Costs {
    /// `quick` are the values of `key` under `--quick`.
    pub fn of(
        context: &Context,
        file: &ScenarioFile,
        (key, quick): (&str, &[&str]),
        x: Axis,
    ) -> Result<Self> {
        let smaller = [Override::Set("seeds", "2"), Override::Sweep(key, quick)];
        let (runs, source) = context.plan(&NCCM, file, context.if_quick(&smaller))?;
        let samples = Sample::all(&runs, key);
        let by_method = |y: fn(&Sample) -> f64| {
            Series::gather(samples.iter().map(|one| (one.method.to_owned(), one.x, y(one))))
        };
        let mut total = by_method(|sample| sample.cost);
        let instances = samples.iter().filter(|sample| sample.method == DEFAULT);
        total.push(Series::new(BOUND, instances.map(|sample| (sample.x, sample.bound))));
        // The seeds' networks differ so much in size that intervals would hide the curves. The
        // extra costs compare the methods on the same instances, and keep theirs.
        total.iter_mut().flat_map(|series| &mut series.points).for_each(|point| point.ci95 = None);
        Ok(Self {
            total: Plot::lines(x.clone(), Axis::new("total cost"), total).titled("(a) Total cost"),
            extra: Plot::lines(x, extra_axis(), by_method(Sample::extra)).titled("(b) Extra cost"),
            source,
        })
    }

    pub fn figure(&self, number: &str, title: &str) -> Figure {
        Figure::new(number, title, &self.source).plot(self.total.clone()).plot(self.extra.clone())
    }

    /// Of the paper's curves, except those named.
    pub fn trend(&self, side: Side, except: &[&str]) -> Finding {
        rules::trend(&self.total.except(&[except, &[DEFAULT]].concat()), side)
    }

    pub fn baselines_extra(&self) -> Vec<&Series> {
        self.extra.except(&[ALGORITHM_2, DEFAULT])
    }

    /// Algorithm 2's mean extra cost is under `limit` per cent at every point.
    pub fn extra_below(&self, limit: f64) -> Result<Finding> {
        let (paper, own) = (self.extra.series(ALGORITHM_2)?, self.extra.series(DEFAULT)?);
        let [first, second] = [paper, own].map(|series| {
            percent(series.points.iter().map(|point| point.y).fold(0.0, f64::max) / 100.0)
        });
        let measured =
            format!("At worst {ALGORITHM_2} is {first} above the bound, and {DEFAULT} {second}.");
        let held = paper.points.iter().filter(|point| point.y < limit).count();
        Ok(rules::by_count(measured, held, paper.points.len()))
    }

    /// At every point, Algorithm 2 costs at least the share `least` less than all the baselines.
    pub fn saves(&self, least: f64) -> Result<Finding> {
        let (ours, mut sentences) = (self.total.series(ALGORITHM_2)?, Vec::new());
        let mut holds = vec![true; ours.points.len()];
        for name in BASELINES {
            let baseline = self.total.series(name)?;
            sentences.push(rules::difference(ours, Side::Lower, baseline));
            let savings = rules::shares(ours, Side::Lower, baseline);
            holds.iter_mut().zip(savings).for_each(|(holds, saving)| *holds &= saving >= least);
        }
        let held = holds.iter().filter(|&&holds| holds).count();
        Ok(rules::by_count(sentences.join(" "), held, holds.len()).if_short(ROUTING))
    }

    pub fn baselines_trend(&self, side: Side) -> Finding {
        rules::trend(&self.baselines_extra(), side).if_short(ROUTING)
    }

    /// The cost without caches moves by under 1%.
    pub fn uncached_is_flat(&self) -> Result<Finding> {
        let (first, last) = self.total.series(BASELINES[0])?.ends().unwrap_or_default();
        let measured = format!("{} goes from {} to {}.", BASELINES[0], number(first), number(last));
        Ok(rules::by_count(measured, usize::from((last - first).abs() < 0.01 * first), 1))
    }
}
