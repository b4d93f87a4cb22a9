//! cairn is a Named Data Networking forwarder whose caches cooperate. This library is its command
//! line, for a program that adds cache strategies of its own.
//!
//! Implement [`Strategy`], describe it with a [`StrategyKind`], and hand that to [`Cairn`]. Your
//! binary then takes every command of `cairn`, and its `emulate` starts that same binary.
//!
//! ```
//! use cairn_ndn::{Cairn, Packet, Router, Strategy, StrategyKind, Verdict};
//!
//! struct Small;
//!
//! impl Strategy for Small {
//!     fn on_data(&mut self, _: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
//!         Verdict::store_if(data.size < 1000)
//!     }
//! }
//!
//! let cairn = Cairn::new().strategy(StrategyKind::new("small", "Store small packets", |_| Ok(Small)));
//! // A `main` would end in `cairn.run()`.
//! let status = cairn.run_with(["sim", "--strategy", "small", "--requests", "1000"]);
//! assert_eq!(status, std::process::ExitCode::SUCCESS);
//! ```
//!
//! What these pages show stays supported. Hidden items, and the crates that this one depends on, do
//! not.

#![warn(missing_docs)]

mod bench;
mod cache;
mod cli;
mod config;
mod controller;
mod demo;
mod experiment;
mod face;
mod file_format;
mod get;
mod library;
mod manual;
mod output;
mod ping;
mod plan;
mod put;
mod report;
mod reproduce;
mod route;
mod run;
mod scenario_flags;
mod signal;
mod status;
mod strategies;
mod target;
mod whole_file;

use std::ffi::OsString;
use std::process::ExitCode;

use cairn_strategies::Registry;

pub use self::library::*;

/// The command line, with the strategies that it knows.
///
/// ```
/// let status = cairn_ndn::Cairn::new().run_with(["strategies", "show", "prob:p=0.1"]);
/// assert_eq!(status, std::process::ExitCode::SUCCESS);
/// ```
#[derive(Clone, Default)]
#[must_use]
pub struct Cairn {
    registry: Registry,
}

impl Cairn {
    /// With the strategies that come with cairn.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a strategy, in place of any with the same name.
    pub fn strategy(mut self, kind: StrategyKind) -> Self {
        self.registry.register(kind);
        self
    }

    /// Runs the command that the process was given. It starts an asynchronous runtime of its own,
    /// so it cannot be called from within one.
    pub fn run(self) -> ExitCode {
        cli::run(std::env::args_os(), self.registry)
    }

    /// As [`run`](Self::run), for the command in `words`, which leave out the program's name.
    pub fn run_with(self, words: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        let words = words.into_iter().map(Into::into);
        cli::run(std::iter::once("cairn".into()).chain(words), self.registry)
    }
}
