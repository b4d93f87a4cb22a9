//! Results on standard output, as text or as JSON, and progress on standard error.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind, Write};

use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

/// Whoever read the output has had enough, which is no failure.
#[derive(Debug)]
pub struct ReaderGone;

impl Display for ReaderGone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("standard output was closed")
    }
}

#[derive(clap::Args, Clone, Copy)]
pub struct Format {
    /// Print the result as JSON
    #[arg(long, global = true)]
    pub json: bool,
}

impl Format {
    pub fn print(self, value: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        line(if self.json { serde_json::to_string_pretty(value)? } else { text() })
    }
}

pub fn line(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Err(anyhow::Error::msg(ReaderGone)),
        written => written.context("cannot write to standard output"),
    }
}

/// A remark on standard error.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", printable(&text.to_string()));
}

pub fn warn(text: impl Display) {
    note(format_args!("warning: {text}"));
}

/// For warnings that `--json` lists in full.
pub fn warn_of_first(warnings: &[impl Display]) {
    const MOST: usize = 5;
    warnings.iter().take(MOST).for_each(warn);
    if let more @ 1.. = warnings.len().saturating_sub(MOST) {
        warn(format_args!("and {more} more, which --json lists"));
    }
}

pub fn start_logging() {
    let timed = tracing_subscriber::fmt().with_target(false);
    timed.with_writer(io::stderr).log_internal_errors(false).try_init().ok();
}

/// For lines that state their own, virtual time.
pub fn start_plain_logging() {
    let plain = tracing_subscriber::fmt().without_time().with_level(false).with_target(false);
    plain.with_writer(io::stderr).log_internal_errors(false).try_init().ok();
}

/// Text that cannot break a line or steer a terminal.
pub fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// As in "1 miss" and "2 misses".
pub fn counted(count: impl Display, thing: &str) -> String {
    let count = count.to_string();
    let ending = if thing.ends_with("ss") || thing.ends_with("tch") { "es" } else { "s" };
    format!("{count} {thing}{}", if count == "1" { "" } else { ending })
}

/// A bar that shows only on a terminal. `template` is indicatif's.
pub fn progress_bar(template: &str) -> ProgressBar {
    let style =
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::no_length().with_style(style).with_finish(indicatif::ProgressFinish::AndClear)
}

/// Aligned columns. One whose heading starts with `>` is set to the right.
pub fn table<R: AsRef<[String]>>(headings: &[&str], rows: impl IntoIterator<Item = R>) -> String {
    let top = headings.iter().map(|text| text.trim_start_matches('>').to_owned()).collect();
    let cells = |row: R| row.as_ref().iter().map(|cell| printable(cell)).collect();
    let lines: Vec<Vec<_>> = std::iter::once(top).chain(rows.into_iter().map(cells)).collect();
    let width =
        |column: usize| lines.iter().map(|cells| cells[column].chars().count()).max().unwrap_or(0);
    let widths: Vec<_> = (0..headings.len()).map(width).collect();
    let lay_out = |cells: &Vec<String>| {
        let padded = cells.iter().zip(&widths).zip(headings).map(|((cell, &width), heading)| {
            let padding = " ".repeat(width - cell.chars().count());
            if heading.starts_with('>') { padding + cell } else { format!("{cell}{padding}") }
        });
        padded.collect::<Vec<_>>().join("  ").trim_end().to_owned()
    };
    lines.iter().map(lay_out).collect::<Vec<_>>().join("\n")
}
