//! Reproduces a paper: makes its evaluation figures, and judges what its text states by them.
//!
//! Each paper is a module with one [`Paper`]. Its function runs scenario files through a
//! [`Context`], draws plots from the results, and judges each claim by one of the `rules`.

mod baic;
mod context;
mod coplacement;
mod figure;
mod nccm;
mod plot;
mod proactive;
mod rules;
mod scenario_file;
mod sweep;

use std::path::PathBuf;

use cairn_strategies::Registry;
use serde::Serialize;

use self::context::Context;
pub use self::figure::{Claim, Figure, Finding, Source, Verdict};
pub use self::scenario_file::{ScenarioFile, shell_word};
use crate::error::{Error, Result};

/// In alphabetical order.
pub const PAPERS: &[Paper] = &[baic::PAPER, coplacement::PAPER, nccm::PAPER, proactive::PAPER];

#[derive(Serialize)]
pub struct Paper {
    /// What the command line calls it.
    pub name: &'static str,
    pub title: &'static str,
    /// Its authors and year.
    pub authors: &'static str,
    /// Every file that its figures are made from.
    pub scenarios: &'static [ScenarioFile],
    /// Whether a figure replays a trace that the user names.
    #[serde(skip)]
    takes_trace: bool,
    #[serde(skip)]
    figures: fn(&Context) -> Result<Vec<Figure>>,
}

/// How a paper is reproduced.
pub struct Options {
    /// Whether to make smaller runs.
    pub quick: bool,
    /// Runs at once.
    pub jobs: usize,
    pub trace: Option<PathBuf>,
    /// The trace's columns, as a scenario's `columns` gives them.
    pub columns: Option<String>,
    /// A file or a generator, in place of the network that stands in for BAIC's.
    pub topology: Option<String>,
}

/// Is told what is being run, how many of its runs are finished, and how many it has.
pub type Progress<'a> = &'a (dyn Fn(&str, usize, usize) + Sync);

/// A paper's figures, as `--json` prints them.
#[derive(Serialize)]
pub struct Reproduction {
    version: &'static str,
    pub paper: &'static Paper,
    pub quick: bool,
    pub figures: Vec<Figure>,
    /// Those of the runs, each once.
    pub warnings: Vec<String>,
}

impl Paper {
    pub fn reproduce(
        &'static self,
        options: &Options,
        registry: &Registry,
        progress: Progress,
    ) -> Result<Reproduction> {
        if options.trace.is_some() && !self.takes_trace {
            let name = self.name;
            return Err(Error(format!("no figure of {name} replays a trace; leave out --trace")));
        }
        if options.topology.is_some() && self.name != baic::PAPER.name {
            let name = self.name;
            return Err(Error(format!("{name} has its own networks; leave out --topology")));
        }
        let context = Context::new(options, registry, progress);
        let figures = (self.figures)(&context)?;
        let (version, warnings) = (env!("CARGO_PKG_VERSION"), context.into_warnings());
        Ok(Reproduction { version, paper: self, quick: options.quick, figures, warnings })
    }
}

impl Reproduction {
    /// How many claims have each verdict, as a sentence.
    pub fn tally(&self) -> String {
        let claims = || self.figures.iter().flat_map(|figure| &figure.claims);
        let count = |verdict| claims().filter(|claim| claim.finding.verdict == verdict).count();
        let counts = [Verdict::Reproduced, Verdict::Partly, Verdict::NotReproduced]
            .map(|verdict| format!("{} {verdict}", count(verdict)));
        let caveat = if self.quick {
            " These verdicts are from smaller runs; leave out --quick for the full ones."
        } else {
            ""
        };
        format!("Of {} claims: {}.{caveat}", claims().count(), counts.join(", "))
    }
}
