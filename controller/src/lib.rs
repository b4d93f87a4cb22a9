//! The controller: it gathers routers' reports, works out orders, and hands them out.
//!
//! [`Controller`] is a state machine with no I/O, which [`serve`] runs on a forwarder's socket and
//! the simulator in virtual time. What the orders are is left to a policy, such as `baic`.
//!
//! This crate is an internal part of `cairn-ndn`; only what that crate re-exports is a supported
//! interface.

mod baic;
mod budget;
mod controller;
mod expected;
mod history;
mod learn;
mod mismatches;
mod network;
mod pace;
mod planned;
mod policies;
mod policy;
mod router_table;
mod routes;
mod serve;
mod status;

pub use controller::{Controller, Job, Outcome, Settings};
pub use expected::{ExpectedStatus, MAX_EXPECTED, Operator};
pub use pace::EpochLength;
pub use planned::{contents_of, peak_contents};
pub use serve::{STATUS_PATH, serve};
pub use status::{RouterStatus, Status};
