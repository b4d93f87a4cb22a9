//! The curves of one metric, and how BAIC's is compared with the others.

use std::ops::RangeInclusive;

use crate::error::{Error, Result};
use crate::reproduce::plot::{Axis, Plot, Series};
use crate::reproduce::rules::{self, Side};
use crate::reproduce::sweep::{Sweep, swept_number};
use crate::reproduce::{Figure, Finding, Verdict};
use crate::results::Run;

pub(super) const BAIC: &str = "BAIC";

/// One metric over the caches' size. The paper's claims are for LFU.
pub(super) struct Curves {
    pub lfu: Plot,
    pub lru: Plot,
}

impl Curves {
    pub fn of(runs: &Sweep, y: Axis, metric: fn(&Run) -> Option<f64>) -> Self {
        let [lfu, lru] = ["lfu", "lru"].map(|eviction| {
            let series = runs.only(|run| run.eviction == eviction).series(name, cache, metric);
            let title = format!("{}, under {}", y.label, eviction.to_uppercase());
            Plot::lines(cache_axis(), y.clone(), series).titled(&title)
        });
        Self { lfu, lru }
    }

    pub fn baic_is(&self, side: Side) -> Result<Finding> {
        Ok(rules::extreme(self.lfu.series(BAIC)?, side, &self.lfu.except(&[BAIC])))
    }

    /// BAIC's margin over each of `rivals` with the largest caches.
    pub fn at_largest(&self, side: Side, rivals: &[(&str, f64)]) -> Result<Finding> {
        let last = |name| {
            let points = self.lfu.series(name)?.points.last();
            Ok::<_, Error>(Series::new(name, points.map(|point| (point.x, point.y))))
        };
        let mut findings = Vec::new();
        for &(rival, share) in rivals {
            findings.push(margin(&last(BAIC)?, side, &last(rival)?, share..=share));
        }
        let each: Vec<_> = findings.iter().map(|finding| &*finding.measured).collect();
        let count = |verdict| findings.iter().filter(|finding| finding.verdict == verdict).count();
        let (whole, none) = (count(Verdict::Reproduced), count(Verdict::NotReproduced));
        let verdict = match rivals.len() {
            all if all == whole => Verdict::Reproduced,
            all if all == none => Verdict::NotReproduced,
            _ => Verdict::Partly,
        };
        let why = format!(
            "Of {} margins, {whole} reach three quarters of the paper's, and {none} are under a quarter.",
            rivals.len()
        );
        Ok(Finding { measured: each.join(" "), verdict, why })
    }

    pub fn add_to(self, figure: Figure) -> Figure {
        figure.plot(self.lfu).plot(self.lru)
    }
}

/// As [`rules::margin`]. The paper's margins are so wide that a slight lead is no part of them.
pub(super) fn margin(
    ours: &Series,
    side: Side,
    rival: &Series,
    stated: RangeInclusive<f64>,
) -> Finding {
    let is_slight =
        rules::shares(ours, side, rival).iter().all(|&lead| lead < stated.start() / 4.0);
    let mut finding = rules::margin(ours, side, rival, stated);
    if is_slight && finding.verdict == Verdict::Partly {
        finding.verdict = Verdict::NotReproduced;
        finding.why =
            "The margin is nowhere a quarter of the least that the paper states.".to_owned();
    }
    finding
}

pub(super) fn cache(run: &Run) -> Option<f64> {
    swept_number(run, "cache")
}

pub(super) fn cache_axis() -> Axis {
    Axis::new("cache at each router").unit("contents")
}

/// What the paper calls a run's strategy.
pub(super) fn name(run: &Run) -> String {
    match run.strategy.split(':').next().unwrap_or_default() {
        "prob" => "Prob0.5".to_owned(),
        other => other.to_uppercase(),
    }
}
