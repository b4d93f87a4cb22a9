//! How to plan.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::Error;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Method {
    /// Puts a price on each cache's room, and plans the contents one by one.
    #[default]
    Priced,
    /// The paper's Algorithm 2.
    Lagrangian,
    NoCache,
    RCache,
    GCache,
}

impl Method {
    pub const ALL: [Self; 5] =
        [Self::Priced, Self::Lagrangian, Self::NoCache, Self::RCache, Self::GCache];

    fn name(self) -> &'static str {
        match self {
            Self::Priced => "default",
            Self::Lagrangian => "lagrangian",
            Self::NoCache => "no-cache",
            Self::RCache => "r-cache",
            Self::GCache => "g-cache",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::ALL.into_iter().find(|method| method.name().eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            Error::Invalid(format!("there is no method {name:?}; use one of {names}"))
        })
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Options {
    pub method: Method,
    /// When it passes, the best plan so far is the answer. `None` takes 20 seconds.
    pub time_limit: Option<Duration>,
    /// The least share of all the instance's `rates`, from 0 to 1, that makes a node a requester.
    /// `None` takes every rate above zero.
    pub threshold: Option<f64>,
    /// The most that `Method::Lagrangian` makes. `None` takes the paper's 30.
    pub rounds: Option<usize>,
    /// For the methods that draw at random.
    pub seed: u64,
    /// For a live controller: does less work and counts it, so that any machine gives the same
    /// plan. `time_limit` has no effect.
    pub quick: bool,
    /// Sends each chunk along a tree, so that no router needs to code.
    pub uncoded: bool,
}
