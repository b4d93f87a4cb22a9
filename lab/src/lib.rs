//! Networks of forwarders for experiments and tests.
//!
//! This crate is an internal part of `cairn-ndn`; only what that crate re-exports is a supported
//! interface.

mod demo;
mod network;

pub use demo::{DemoRun, demo};
pub use network::{Network, NetworkError, Router};
