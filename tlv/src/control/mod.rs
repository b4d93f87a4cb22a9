//! What routers and their controller say to each other. `docs/controller.md` gives the format.

mod expected;
mod key;
mod lists;
mod messages;
mod seal;

use serde::{Deserialize, Serialize};

pub use self::expected::{Command, CommandAnswer, Expectation, Prefetched, command_name};
pub use self::key::{Key, KeyError};
pub use self::lists::{
    Demand, Directive, Hop, ROWS_IN_WHOLE, Shape, WHOLE, put_demand, put_directives, put_names,
    read_demand, read_directives, read_names,
};
pub use self::messages::*;
pub use self::seal::{open, open_within, seal, seal_deflated};
use crate::{Name, NameBuf};

/// The most bytes of demand, or of neighbours' names, in one report.
pub const MAX_PART: usize = 7000;
pub const MAX_REPORT: usize = MAX_PART + 1200;
pub const ORDERS_SEGMENT: usize = 7000;
pub const MAX_ORDERS: usize = 600 * ORDERS_SEGMENT;
pub const MAX_ROUTER_NAME: usize = 200;

/// The prefix that is reserved for the controller.
pub fn prefix() -> NameBuf {
    NameBuf::of(&["cairn", "control"])
}

pub fn report_name(router: &str, number: u64) -> NameBuf {
    prefix().with("report").with(router).with_sequence(number)
}

/// The ticket keeps orders for an earlier run of the router or the controller from passing as new.
pub fn orders_name(router: &str, ticket: u64, version: u64) -> NameBuf {
    prefix().with("orders").with(router).with(ticket.to_be_bytes()).with_version(version)
}

pub fn hello_name(challenge: u64) -> NameBuf {
    NameBuf::of(&["localhop", "cairn", "control", "hello"]).with_sequence(challenge)
}

/// Whether a packet with this name is the controller's, or a greeting for its sake.
pub fn is_control(name: Name<'_>) -> bool {
    let bytes = name.as_bytes();
    bytes
        .strip_prefix(b"\x08\x08localhop")
        .unwrap_or(bytes)
        .starts_with(b"\x08\x05cairn\x08\x07control")
}

pub fn check_router_name(name: &str) -> Result<(), &'static str> {
    let is_valid = (1..=MAX_ROUTER_NAME).contains(&name.len());
    is_valid.then_some(()).ok_or("a router's name takes 1 to 200 bytes")
}

/// Why a message was refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    Forged,
    Replayed,
    Oversized,
    UnknownVersion,
    Malformed,
}

/// The messages that were refused, by reason.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refused {
    pub forged: u64,
    pub replayed: u64,
    pub oversized: u64,
    pub unknown_version: u64,
    pub malformed: u64,
}

impl Refused {
    pub fn count(&mut self, refusal: Refusal) {
        *match refusal {
            Refusal::Forged => &mut self.forged,
            Refusal::Replayed => &mut self.replayed,
            Refusal::Oversized => &mut self.oversized,
            Refusal::UnknownVersion => &mut self.unknown_version,
            Refusal::Malformed => &mut self.malformed,
        } += 1;
    }
}

impl std::fmt::Display for Refused {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { forged, replayed, oversized, unknown_version, malformed } = self;
        write!(f, "{forged} forged, {replayed} replayed, {oversized} oversized, ")?;
        write!(f, "{unknown_version} of an unknown version, {malformed} malformed")
    }
}
