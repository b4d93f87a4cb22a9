//! Turns the runs of a scenario into series.

use super::Source;
use super::plot::Series;
use crate::results::Run;

#[derive(Clone)]
pub(crate) struct Sweep {
    pub source: Source,
    /// In the experiment's order.
    pub runs: Vec<Run>,
}

impl Sweep {
    pub fn new(source: Source, runs: Vec<Run>) -> Self {
        Self { source, runs }
    }

    pub fn only(&self, is_wanted: impl Fn(&Run) -> bool) -> Self {
        let runs = self.runs.iter().filter(|run| is_wanted(run)).cloned().collect();
        Self::new(self.source.clone(), runs)
    }

    /// Runs with the same name and `x` make one point. Those without an `x` or `y` are left out.
    pub fn series(
        &self,
        name: impl Fn(&Run) -> String,
        x: impl Fn(&Run) -> Option<f64>,
        y: impl Fn(&Run) -> Option<f64>,
    ) -> Vec<Series> {
        Series::gather(self.runs.iter().filter_map(|run| Some((name(run), x(run)?, y(run)?))))
    }
}

/// The run's value of a swept key, as it was written.
pub(crate) fn swept<'a>(run: &'a Run, key: &str) -> Option<&'a str> {
    run.parameters.get(key)?.as_str()
}

/// The same without its unit, so that `0.5%` is 0.5 and `20k` is 20.
pub(crate) fn swept_number(run: &Run, key: &str) -> Option<f64> {
    swept(run, key)?.trim_end_matches(|c: char| !c.is_ascii_digit()).parse().ok()
}
