//! `cairn report`, and the way that `sim`, `emulate` and `demo` show their results too.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use cairn_lab::{Breakdown, Event, Results, Run, Table};

use crate::{file_format, output, whole_file};

#[derive(clap::Args)]
pub struct Args {
    /// Results that `sim` or `emulate` saved: one file, or one for each shard
    #[arg(required = true, value_name = "FILE.json")]
    files: Vec<PathBuf>,
    /// Carry on although runs are missing
    #[arg(long)]
    partial: bool,
    #[command(flatten)]
    presentation: Presentation,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Presentation {
    /// Print all results as JSON
    #[arg(long, conflicts_with_all = ["csv", "by"])]
    json: bool,
    /// Print the results as CSV
    #[arg(long)]
    csv: bool,
    /// Print every figure, with a row for each of these [default for CSV: run]
    #[arg(long, value_name = "ROW")]
    by: Option<Row>,
    /// Write a page with a ranking, curves and a map
    #[arg(long, value_name = "FILE.html", value_parser = file_format::html())]
    report: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Row {
    Summary,
    Run,
    Node,
    Prefix,
    Link,
}

pub fn run(args: Args) -> Result<()> {
    let (results, lacking) = Results::merge(&args.files)?;
    match lacking {
        Some(lacking) if !args.partial || results.runs().is_empty() => {
            bail!("{lacking}; make them, or give --partial")
        }
        Some(lacking) => output::warn(lacking),
        None => {}
    }
    args.presentation.present(&results)
}

impl Presentation {
    pub fn report_path(&self) -> Option<&Path> {
        self.report.as_deref()
    }

    pub fn present(&self, results: &Results) -> Result<()> {
        output::warn_of_first(&results.warnings());
        if let Some(path) = &self.report {
            whole_file::write(path, &results.to_html())?;
        }
        let breakdown = match self.by.unwrap_or(Row::Run) {
            Row::Summary => Breakdown::Summary,
            Row::Run => Breakdown::Run,
            Row::Node => Breakdown::Node,
            Row::Prefix => Breakdown::Prefix,
            Row::Link => Breakdown::Link,
        };
        if self.json {
            output::line(results.to_json())
        } else if results.runs().is_empty() {
            output::note("this shard has no runs, as there are fewer runs than shards");
            Ok(())
        } else if self.csv {
            output::line(results.table(breakdown).to_csv()?)
        } else {
            for (heading, events) in results.runs().iter().filter_map(Run::explanation) {
                let heading = output::printable(&heading);
                output::line(format_args!("{heading}\n{}\n", explanation(events)))?;
            }
            let (headings, rows) = match self.by {
                Some(_) => rounded(results.table(breakdown)),
                None => results.overview(),
            };
            let headings: Vec<_> = headings.iter().map(String::as_str).collect();
            output::line(output::table(&headings, rows))
        }
    }
}

fn explanation(events: &[Event]) -> String {
    let row = |event: &Event| {
        let [signal_in, signal_out] =
            [&event.signal_in, &event.signal_out].map(|signal| signal.clone().unwrap_or_default());
        let time = format!("{:.3}", event.time_ms);
        [time, event.node.clone(), event.name.clone(), event.in_words(), signal_in, signal_out]
    };
    let headings = [">ms", "node", "name", "event", "signal in", "signal out"];
    output::table(&headings, events.iter().map(row))
}

pub fn rounded(Table { headings, rows }: Table) -> (Vec<String>, Vec<Vec<String>>) {
    let aligned = headings.into_iter().enumerate().map(|(column, heading)| {
        if rows.iter().any(|row| row[column].is_string()) { heading } else { format!(">{heading}") }
    });
    (aligned.collect(), rows.iter().map(|row| row.iter().map(Table::rounded).collect()).collect())
}
