//! The results of an experiment, as `--json` prints them and `cairn report` reads them back.

mod diversity;
mod merge;
mod run;
mod summary;
mod tables;

use std::str::FromStr;

use serde::{Deserialize, Serialize};

pub(crate) use self::diversity::Diversity;
pub use self::run::Run;
pub(crate) use self::run::{LinkResult, Moment, NodeCounters, NodeResult, Outcomes, PrefixResult};
pub use self::summary::{METRICS, Metric};
pub(crate) use self::summary::{Summary, estimate};
pub use self::tables::{Breakdown, Table};

/// The version of the JSON format. Fields may be added without changing it.
const FORMAT: u32 = 1;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Size {
    pub nodes: usize,
    pub links: usize,
}

/// One of several parts of an experiment, numbered from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    /// The shard, among `count`, that makes a run.
    fn of_run(run: usize, count: usize) -> Self {
        Self { index: run % count.max(1) + 1, count }
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (index, count) = text.split_once('/')?;
            let (index, count) = (index.trim().parse().ok()?, count.trim().parse().ok()?);
            (1..=count).contains(&index).then_some(Self { index, count })
        };
        parse().ok_or("write it as I/N, with I from 1 to N")
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Results {
    format: u32,
    pub(crate) version: String,
    pub(crate) driver: String,
    pub(crate) title: Option<String>,
    pub(crate) command: String,
    /// The scenario file's text.
    pub(crate) scenario: Option<String>,
    /// Equal for all results of one experiment.
    experiment: String,
    pub(crate) planned_runs: usize,
    pub shard: Option<Shard>,
    pub(crate) topology: Size,
    /// In order of index.
    pub(crate) runs: Vec<Run>,
}

impl Results {
    pub(crate) fn new(driver: &str, command: String, experiment: String) -> Self {
        let version = env!("CARGO_PKG_VERSION").to_owned();
        let driver = driver.to_owned();
        Self { format: FORMAT, version, driver, command, experiment, ..Self::default() }
    }

    pub fn runs(&self) -> &[Run] {
        &self.runs
    }

    /// Adds a run, unless it is here already.
    pub fn add(&mut self, run: Run) {
        if let Err(place) = self.runs.binary_search_by_key(&run.index, |known| known.index) {
            self.runs.insert(place, run);
        }
    }

    /// The indices of the runs that belong to this shard and are not here yet.
    pub fn missing(&self) -> Vec<usize> {
        let is_own =
            |run: usize| self.shard.is_none_or(|shard| Shard::of_run(run, shard.count) == shard);
        let is_absent =
            |run: usize| self.runs.binary_search_by_key(&run, |known| known.index).is_err();
        (0..self.planned_runs).filter(|&run| is_own(run) && is_absent(run)).collect()
    }

    /// The runs' warnings, each once.
    pub fn warnings(&self) -> Vec<&str> {
        let mut seen = std::collections::HashSet::new();
        let all = self.runs.iter().flat_map(|run| &run.warnings).map(String::as_str);
        all.filter(|text| seen.insert(*text)).collect()
    }

    /// With the summary over seeds, which is worked out afresh whenever it is needed.
    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct Whole<'a> {
            #[serde(flatten)]
            results: &'a Results,
            summary: Vec<Summary<'a>>,
        }
        serde_json::to_string_pretty(&Whole { results: self, summary: self.summary() })
            .unwrap_or_default()
    }
}
