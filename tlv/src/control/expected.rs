//! The messages about demand that an operator announces.

use crate::NameBuf;
use crate::management::record::{Field, Fields, Record, Value, record};

record! {
    /// The parameters of an operator's command. With neither `expect` nor `cancel` it only asks for
    /// the ticket and the clock.
    Command = 128 {
        /// From the controller's last answer. Each serves for one command.
        ticket: u64 = 132,
        expect: Option<Expectation> = 134,
        /// A content that is no longer expected.
        cancel: Option<NameBuf> = 7,
    }
}

record! {
    /// A content that consumers will ask for.
    Expectation = 134 {
        content: NameBuf = 7,
        /// In milliseconds of the controller's clock.
        from: u64 = 132,
        until: u64 = 134,
        /// Where it will be asked for. None stands for all.
        routers: Vec<String> = 136,
        /// In bytes.
        size: Option<u64> = 138,
        /// The milliseconds before `from` at which the prefetch begins.
        ahead: Option<u64> = 140,
    }
}

record! {
    /// The answer to a command.
    CommandAnswer = 128 {
        /// For the next command.
        ticket: u64 = 132,
        clock: u64 = 150,
        /// The expectations that the command has added or cancelled; `None` if its ticket was wrong.
        changed: Option<u64> = 134,
        /// Why it has changed nothing.
        refusal: Option<String> = 136,
        warnings: Vec<String> = 138,
    }
}

record! {
    /// How a router's prefetch of an expected content has ended.
    Prefetched = 160 {
        content: NameBuf = 7,
        outcome: u64 = 130,
        /// The content's packets and the size of the largest; 0 where unknown.
        packets: u64 = 132,
        packet_size: u64 = 134,
    }
}

impl Prefetched {
    pub const READY: u64 = 1;
    pub const NO_ROOM: u64 = 2;
    /// The router keeps trying.
    pub const UNAVAILABLE: u64 = 3;
}

/// `number` is random, so that no two commands share a name.
pub fn command_name(number: u64) -> NameBuf {
    NameBuf::of(&["cairn", "control", "command"]).with_sequence(number)
}
