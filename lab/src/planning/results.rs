//! The figures of a study's plans, and their means over seeds.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::{Map, Value, json};

use crate::results::{Table, estimate};

type Fields = Map<String, Value>;

#[derive(Debug, Clone, Serialize)]
pub struct PlanRun {
    /// The swept keys' values, as they were written.
    pub parameters: Fields,
    pub seed: u64,
    /// Numbers, such as `cost`.
    #[serde(flatten)]
    pub figures: Fields,
    pub warnings: Vec<String>,
}

impl PlanRun {
    pub fn figure(&self, key: &str) -> Option<f64> {
        self.figures.get(key)?.as_f64()
    }

    /// Its value of a swept key.
    pub fn swept(&self, key: &str) -> Option<&str> {
        self.parameters.get(key)?.as_str()
    }
}

/// The runs that differ only in their seed.
#[derive(Debug, Serialize)]
struct Summary {
    parameters: Fields,
    seeds: usize,
    /// For each figure, `mean` and `ci95`: half the width of the mean's 95% interval.
    #[serde(flatten)]
    figures: Fields,
}

#[derive(Debug, Serialize)]
pub struct PlanResults {
    format: u32,
    planner: &'static str,
    title: Option<String>,
    command: String,
    /// The study's and its runs', each once.
    pub warnings: Vec<String>,
    pub runs: Vec<PlanRun>,
    summary: Vec<Summary>,
}

impl PlanResults {
    pub(super) fn new(
        planner: &'static str,
        title: Option<String>,
        command: String,
        mut warnings: Vec<String>,
        runs: Vec<PlanRun>,
    ) -> Self {
        warnings.extend(runs.iter().flat_map(|run| run.warnings.iter().cloned()));
        warnings.sort();
        warnings.dedup();
        Self { format: 1, planner, title, command, warnings, summary: summarise(&runs), runs }
    }

    /// Every figure at full precision, with a row for each run.
    pub fn by_run(&self) -> Table {
        let row = |run: &PlanRun| {
            let seed = ("seed".to_owned(), run.seed.into());
            swept(&run.parameters).chain([seed]).chain(run.figures.clone()).collect()
        };
        Table::of(self.runs.iter().map(row).collect())
    }

    /// The same with a row for each point of the sweep.
    pub fn by_point(&self) -> Table {
        let row = |summary: &Summary| {
            let mut row: Fields = swept(&summary.parameters).collect();
            row.insert("seeds".to_owned(), summary.seeds.into());
            for (key, estimate) in &summary.figures {
                row.insert(key.clone(), estimate["mean"].clone());
                row.insert(format!("{key}_ci95"), estimate["ci95"].clone());
            }
            row
        };
        Table::of(self.summary.iter().map(row).collect())
    }

    /// The means, rounded, with their intervals. The columns of figures start with `>`.
    pub fn overview(&self) -> (Vec<String>, Vec<Vec<String>>) {
        let Some(first) = self.summary.first() else { return Default::default() };
        let columns: Vec<_> = first.figures.keys().map(|key| (key, self.decimals(key))).collect();
        let row = |summary: &Summary| {
            let figures = columns.iter().map(|&(key, decimals)| {
                let estimate = summary.figures.get(key).unwrap_or(&Value::Null);
                Table::with_interval(estimate, decimals)
            });
            summary.parameters.values().map(Table::rounded).chain(figures).collect()
        };
        let labels = first.figures.keys().map(|key| format!(">{}", key.replace('_', " ")));
        let headings = first.parameters.keys().cloned().chain(labels);
        (headings.collect(), self.summary.iter().map(row).collect())
    }

    /// Enough to show four digits of a column's largest mean, and none for whole numbers.
    fn decimals(&self, key: &str) -> usize {
        let means = self.summary.iter().filter_map(|row| row.figures.get(key)?["mean"].as_f64());
        let is_whole = self.runs.iter().filter_map(|run| run.figure(key)).all(|v| v.fract() == 0.0);
        match is_whole && self.runs.len() == self.summary.len() {
            true => 0,
            false => (3.0 - means.fold(0.0, f64::max).log10().floor()).clamp(0.0, 4.0) as usize,
        }
    }
}

/// A swept `cache` must not hide a figure of that name.
fn swept(parameters: &Fields) -> impl Iterator<Item = (String, Value)> {
    parameters.iter().map(|(key, value)| (format!("sweep.{key}"), value.clone()))
}

fn summarise(runs: &[PlanRun]) -> Vec<Summary> {
    let (mut groups, mut places) = (Vec::<Vec<&PlanRun>>::new(), HashMap::new());
    for run in runs {
        let place = *places.entry(&run.parameters).or_insert(groups.len());
        groups.resize(groups.len().max(place + 1), Vec::new());
        // A value that is listed twice repeats its runs, which is no further evidence.
        if groups[place].iter().all(|known| known.seed != run.seed) {
            groups[place].push(run);
        }
    }
    let summary = |runs: Vec<&PlanRun>| {
        let figures = runs[0].figures.keys().map(|key| {
            let values: Vec<_> = runs.iter().filter_map(|run| run.figure(key)).collect();
            let (mean, ci95) = estimate(&values);
            (key.clone(), json!({"mean": mean, "ci95": ci95}))
        });
        let parameters = runs[0].parameters.clone();
        Summary { parameters, seeds: runs.len(), figures: figures.collect() }
    };
    groups.into_iter().map(summary).collect()
}
