//! The application's side of NDN: a consumer, a producer and a management client. They work with
//! cairn and with NFD.
//!
//! This crate is an internal part of `cairn-ndn`; only what that crate re-exports is a supported
//! interface.

mod connection;
mod control;
mod discovery;
mod error;
mod fetch;
mod pipeline;
mod publish;

pub use connection::{Address, Connection};
pub use discovery::{Discovered, discover};
pub use error::Error;
pub use fetch::{Fetched, fetch};
pub use publish::Publication;
