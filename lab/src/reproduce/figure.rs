//! A figure of a paper: its plots, and the claims that they bear on.

use std::fmt;

use serde::Serialize;

use super::plot::Plot;

#[derive(Debug, Clone, Default, Serialize)]
pub struct Figure {
    /// As in the paper, such as `3(a)`.
    pub number: String,
    pub title: String,
    pub(crate) plots: Vec<Plot>,
    /// What makes its data again.
    pub sources: Vec<Source>,
    pub claims: Vec<Claim>,
    /// Why it was not made, and how to make it.
    pub not_made: Option<String>,
}

impl Figure {
    pub(crate) fn new(number: &str, title: &str, source: &Source) -> Self {
        let (number, title) = (number.to_owned(), title.to_owned());
        Self { number, title, sources: vec![source.clone()], ..Self::default() }
    }

    pub(crate) fn not_made(number: &str, title: &str, why: &str) -> Self {
        let (number, title) = (number.to_owned(), title.to_owned());
        Self { number, title, not_made: Some(why.to_owned()), ..Self::default() }
    }

    pub(crate) fn plot(mut self, plot: Plot) -> Self {
        self.plots.push(plot);
        self
    }

    /// `stated` is what the paper's text says, with its numbers.
    pub(crate) fn claim(mut self, stated: &str, finding: Finding) -> Self {
        self.claims.push(Claim { stated: stated.to_owned(), finding });
        self
    }
}

/// A built-in scenario, and the command that runs it in the folder that holds it.
#[derive(Debug, Clone, Serialize)]
pub struct Source {
    pub scenario: &'static str,
    pub command: String,
}

#[derive(Debug, Clone, Serialize)]
pub struct Claim {
    pub stated: String,
    #[serde(flatten)]
    pub finding: Finding,
}

/// What a rule makes of the runs. Both texts are full sentences.
#[derive(Debug, Clone, Serialize)]
pub struct Finding {
    pub measured: String,
    pub verdict: Verdict,
    /// The rule that gave the verdict, and the cause of a difference if it is known.
    pub why: String,
}

impl Finding {
    /// Adds the known cause of a difference from the paper, if there is a difference.
    pub(crate) fn if_short(mut self, cause: &str) -> Self {
        if self.verdict != Verdict::Reproduced {
            self.why = format!("{} {cause}", self.why);
        }
        self
    }

    /// For a claim in two parts, which is partly reproduced unless both have one verdict.
    pub(crate) fn and(self, other: Self) -> Self {
        let verdict = if self.verdict == other.verdict { self.verdict } else { Verdict::Partly };
        let why =
            if self.why == other.why { self.why } else { format!("{} {}", self.why, other.why) };
        Self { measured: format!("{} {}", self.measured, other.measured), verdict, why }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Reproduced,
    Partly,
    NotReproduced,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Reproduced => "reproduced",
            Self::Partly => "partly",
            Self::NotReproduced => "not reproduced",
        })
    }
}
