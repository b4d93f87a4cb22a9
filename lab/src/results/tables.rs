//! Results as rows, for a terminal or a CSV file.

use std::collections::BTreeMap;

use serde::Serialize;
use serde_json::{Map, Value};

use super::{LinkResult, METRICS, Metric, Results, Run, Summary};
use crate::error::{At, Result};

/// What one row is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Breakdown {
    /// All seeds of a strategy, eviction and point of the sweep.
    Summary,
    Run,
    Node,
    Prefix,
    Link,
}

pub struct Table {
    pub headings: Vec<String>,
    /// Text that came from the user is a string; all else is a number, a boolean or null.
    pub rows: Vec<Vec<Value>>,
}

type Row = Map<String, Value>;

/// The fields that are single values.
fn scalars(record: &impl Serialize) -> impl Iterator<Item = (String, Value)> {
    let fields = match serde_json::to_value(record) {
        Ok(Value::Object(fields)) => fields,
        _ => Row::new(),
    };
    fields.into_iter().filter(|field| !field.1.is_object() && !field.1.is_array())
}

/// The columns that say which run a row belongs to.
fn identity(run: &Run) -> Row {
    let chosen = [("strategy", &run.strategy), ("eviction", &run.eviction)]
        .map(|(key, text)| (key.to_owned(), text.as_str().into()));
    // A swept `cache` or `requests` must not hide the figure of that name.
    let swept = run.parameters.iter().map(|(key, value)| (format!("sweep.{key}"), value.clone()));
    swept.chain(chosen).collect()
}

fn run_row(run: &Run, about: &[(&str, &String)], record: &impl Serialize) -> Row {
    let mut row = identity(run);
    row.insert("seed".to_owned(), run.seed.into());
    row.extend(about.iter().map(|(key, text)| (key.to_string(), text.as_str().into())));
    row.extend(scalars(record).filter(|field| field.0 != "index"));
    row
}

/// A node's or a prefix's own strategy takes the place of the run's, which moves to the end.
fn part_rows(run: &Run, kind: &str, parts: &BTreeMap<String, impl Serialize>) -> Vec<Row> {
    let rows = parts.iter().map(|(name, part)| {
        let mut row = run_row(run, &[(kind, name)], part);
        row.insert("run_strategy".to_owned(), run.strategy.as_str().into());
        row.insert("run_eviction".to_owned(), run.eviction.as_str().into());
        row
    });
    rows.collect()
}

fn link_row(run: &Run, link: &LinkResult) -> Row {
    run_row(run, &[("from", &link.ends[0]), ("to", &link.ends[1])], link)
}

fn summary_row(summary: &Summary) -> Row {
    let mut row = identity(summary.runs[0]);
    row.insert("seeds".to_owned(), summary.seeds.into());
    for (key, estimate) in &summary.metrics {
        row.insert(key.clone(), estimate["mean"].clone());
        row.insert(format!("{key}_ci95"), estimate["ci95"].clone());
    }
    row
}

impl Results {
    /// Every figure, at full precision.
    pub fn table(&self, breakdown: Breakdown) -> Table {
        let rows_of = |run: &Run| match breakdown {
            Breakdown::Node => part_rows(run, "node", &run.nodes),
            Breakdown::Prefix => part_rows(run, "prefix", &run.prefixes),
            Breakdown::Link => run.links.iter().map(|link| link_row(run, link)).collect(),
            _ => vec![run_row(run, &[], run)],
        };
        Table::of(match breakdown {
            Breakdown::Summary => self.summary().iter().map(summary_row).collect(),
            _ => self.runs.iter().flat_map(rows_of).collect(),
        })
    }

    /// The main figures, rounded, with their intervals. The columns of figures start with `>`.
    pub fn overview(&self) -> (Vec<String>, Vec<Vec<String>>) {
        const ALWAYS: &str =
            "hit_ratio origin_load mean_hops mean_delay_ms p95_delay_ms cache_writes";
        const UNLESS_ZERO: &str = "orders_in_force controller_share coded_bytes coded_waste transfers_planned \
            transfers_made late aggregated failed";
        let occurs = |metric: &&Metric| self.runs.iter().any(|run| (metric.read)(run) > Some(0.0));
        let named = |key: &str| METRICS.iter().find(|metric| metric.key == key);
        let mut shown: Vec<_> = ALWAYS.split(' ').filter_map(named).collect();
        if self.runs.iter().any(|run| run.first_delay_ms.is_some()) {
            shown.extend(["first_delay_ms", "link_bytes"].into_iter().filter_map(named));
        }
        shown.extend(UNLESS_ZERO.split(' ').filter_map(named).filter(occurs));
        let first = self.runs.first().map(identity).unwrap_or_default();
        let names = first.keys().map(|key| key.replace("sweep.", ""));
        let row = |summary: &Summary| {
            let figures = shown
                .iter()
                .map(|metric| Table::with_interval(&summary.metrics[metric.key], metric.decimals));
            identity(summary.runs[0]).values().map(Table::rounded).chain(figures).collect()
        };
        let headings = names.chain(shown.iter().map(|metric| format!(">{}", metric.label)));
        (headings.collect(), self.summary().iter().map(row).collect())
    }
}

impl Table {
    pub(crate) fn of(rows: Vec<Row>) -> Self {
        let headings: Vec<_> =
            rows.first().map(|first| first.keys().cloned().collect()).unwrap_or_default();
        let cells = |mut row: Row| {
            headings.iter().map(|key| row.swap_remove(key).unwrap_or_default()).collect()
        };
        Self { rows: rows.into_iter().map(cells).collect(), headings }
    }

    /// An estimate's `mean` and `ci95`, as a terminal shows them.
    pub(crate) fn with_interval(estimate: &Value, decimals: usize) -> String {
        match ["mean", "ci95"].map(|part| estimate[part].as_f64()) {
            [Some(mean), Some(ci95)] => format!("{mean:.decimals$} ±{ci95:.decimals$}"),
            [Some(mean), None] => format!("{mean:.decimals$}"),
            [None, _] => "-".to_owned(),
        }
    }

    /// A cell as a terminal shows it.
    pub fn rounded(cell: &Value) -> String {
        match cell {
            Value::String(text) => text.clone(),
            Value::Number(number) if number.is_f64() => {
                format!("{:.3}", number.as_f64().unwrap_or_default())
            }
            Value::Null => "-".to_owned(),
            other => other.to_string(),
        }
    }

    pub fn to_csv(&self) -> Result<String> {
        let cell = |value: &Value| match value {
            // A spreadsheet would take these for formulas.
            Value::String(text) if text.starts_with(['=', '+', '-', '@', '\t', '\r']) => {
                format!("'{text}")
            }
            Value::String(text) => text.clone(),
            Value::Null => String::new(),
            other => other.to_string(),
        };
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(&self.headings).at("CSV")?;
        for row in &self.rows {
            writer.write_record(row.iter().map(cell)).at("CSV")?;
        }
        let bytes = writer.into_inner().at("CSV")?;
        Ok(String::from_utf8_lossy(&bytes).trim_end_matches('\n').to_owned())
    }
}
