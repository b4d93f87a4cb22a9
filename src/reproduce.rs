//! `cairn reproduce`: a paper's figures, with a verdict on each of its claims.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use cairn_lab::reproduce::{Figure, Options, PAPERS, Paper, Reproduction};
use cairn_strategies::Registry;
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::output::{self, Format};
use crate::{file_format, whole_file};

#[derive(clap::Args)]
pub struct Args {
    /// The paper, by the name of its strategy
    #[arg(value_parser = names(), ignore_case = true)]
    paper: String,
    /// Make smaller runs, which take seconds and not minutes
    #[arg(long)]
    quick: bool,
    /// A web server's log, for the figure of coplacement that replays one
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// The trace's columns, as for `cairn sim`
    #[arg(long, value_name = "KEY=COLUMN,...", requires = "trace")]
    columns: Option<String>,
    /// A network for baic, such as the paper's AS1755 [default: a generated one of that size]
    #[arg(long, value_name = "FILE|GENERATOR", conflicts_with = "save_scenarios")]
    topology: Option<String>,
    /// Runs at once [default: all cores]
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Write a page with each plot beside its claims and their verdicts
    #[arg(long, value_name = "FILE.html", value_parser = file_format::html())]
    report: Option<PathBuf>,
    /// Write the paper's scenario files to a folder, and run nothing
    #[arg(long, value_name = "FOLDER", conflicts_with_all = ["quick", "trace", "jobs", "report"])]
    save_scenarios: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
}

fn names() -> PossibleValuesParser {
    let name = |paper: &Paper| {
        PossibleValue::new(paper.name).help(format!("{} ({})", paper.title, paper.authors))
    };
    PossibleValuesParser::new(PAPERS.iter().map(name))
}

pub fn run(args: Args, registry: &Registry) -> Result<()> {
    let paper = PAPERS.iter().find(|paper| paper.name.eq_ignore_ascii_case(&args.paper));
    let paper = paper.context("no such paper; see --help")?;
    if let Some(folder) = &args.save_scenarios {
        let paths = save_scenarios(paper, folder)?;
        return args.format.print(&paths, || paths.join("\n"));
    }
    // A path that cannot be written should not cost minutes.
    args.report.as_deref().map(whole_file::check).transpose()?;
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let jobs = args.jobs.map_or_else(cores, usize::from);
    let options = Options {
        quick: args.quick,
        jobs,
        trace: args.trace,
        columns: args.columns,
        topology: args.topology,
    };
    let bar = output::progress_bar("{msg} {wide_bar} {pos} of {len} runs");
    let reproduction = paper.reproduce(&options, registry, &|what, done, total| {
        bar.set_message(what.to_owned());
        bar.set_length(total as u64);
        bar.set_position(done as u64);
    });
    bar.finish_and_clear();
    let reproduction = reproduction?;
    output::warn_of_first(&reproduction.warnings);
    if let Some(path) = &args.report {
        whole_file::write(path, &reproduction.to_html())?;
    }
    args.format.print(&reproduction, || verdicts(&reproduction))
}

/// Gives the files' paths. A file that the user has changed is not replaced.
fn save_scenarios(paper: &Paper, folder: &Path) -> Result<Vec<String>> {
    let files = || paper.scenarios.iter().map(|file| (folder.join(file.name), file.text));
    for (path, text) in files() {
        let is_same = |old: std::fs::Metadata| {
            old.len() == text.len() as u64
                && std::fs::read(&path).is_ok_and(|old| old == text.as_bytes())
        };
        if path.metadata().is_ok_and(|old| !is_same(old)) {
            bail!("{} exists and differs; remove it, or name another folder", path.display());
        }
    }
    std::fs::create_dir_all(folder)
        .with_context(|| format!("cannot make the folder {}", folder.display()))?;
    let save = |(path, text): (PathBuf, &str)| {
        whole_file::write(&path, text.strip_suffix('\n').unwrap_or(text))?;
        Ok(path.display().to_string())
    };
    files().map(save).collect()
}

fn verdicts(reproduction: &Reproduction) -> String {
    let Paper { title, authors, .. } = reproduction.paper;
    let figures: Vec<_> = reproduction.figures.iter().map(figure_table).collect();
    format!("{title} ({authors})\n\n{}\n\n{}", figures.join("\n\n"), reproduction.tally())
}

fn figure_table(figure: &Figure) -> String {
    let mut lines = vec![format!("Fig. {}: {}", figure.number, figure.title)];
    lines.extend(figure.not_made.iter().map(|why| row("not made", "", why)));
    for claim in &figure.claims {
        lines.push(row(&claim.finding.verdict.to_string(), "paper:", &claim.stated));
        lines.push(row("", "cairn:", &claim.finding.measured));
        lines.push(row("", "why:", &claim.finding.why));
    }
    lines.join("\n")
}

/// `text` is wrapped within its own column.
fn row(verdict: &str, label: &str, text: &str) -> String {
    const WIDTH: usize = 76;
    let mut lines = vec![String::new()];
    for word in output::printable(text).split_whitespace() {
        match lines.last_mut().filter(|line| line.chars().count() + word.len() < WIDTH) {
            Some(line) => *line += &format!(" {word}"),
            None => lines.push(format!(" {word}")),
        }
    }
    let start = format!("  {verdict:<16}{label:<6}");
    let indent = format!("\n{}", " ".repeat(start.len()));
    start + &lines.join(&indent)
}
