//! The lab: runs cache strategies on a network, simulated or emulated, and reports the result.
//!
//! [`Settings`] from a scenario file and from flags make an [`Experiment`], a list of runs. Each
//! run's `world` (links, consumers, producers and their measurement) is the same code under both
//! drivers: `sim` puts engines in it, and `emulate` real forwarders.
//!
//! This crate is an internal part of `cairn-ndn`; only what that crate re-exports is a supported
//! interface.

mod announced;
mod belady;
pub mod bench;
mod contents;
mod driver;
mod emulate;
mod error;
mod experiment;
mod explain;
mod fields;
mod fingerprint;
mod heading;
mod labels;
mod limits;
mod memory;
mod namespace;
mod network;
mod offline;
mod parallel;
pub mod planning;
mod report;
pub mod reproduce;
mod results;
mod scenario;
mod setup;
mod sim;
mod topology;
mod trace;
mod units;
mod workload;
mod world;

pub use announced::{Announcement, Start, read_demand, time_span};
pub use driver::{Control, Driver};
pub use error::Error;
pub use experiment::{Experiment, register_sim_strategies};
pub use explain::Event;
pub use network::{Network, NetworkError, Router};
pub use report::plan_page;
pub use results::{Breakdown, METRICS, Metric, Results, Run, Shard, Table};
pub use scenario::{Arity, KEYS, Key, Settings, read_plan};
pub use topology::read_links;
pub use units::{control_share, epoch_requests, epoch_time};
