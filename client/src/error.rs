use std::io;

use cairn_tlv::management::Parameters;
use cairn_tlv::{NackReason, NameBuf};

/// What can go wrong for an application. Each message gives the cause and, where there is one, the
/// remedy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(
        "cannot reach a forwarder at {address}: {cause}; start one with `cairn run`, or name its \
         socket with --socket or NDN_CLIENT_TRANSPORT"
    )]
    Unreachable { address: String, cause: io::Error },
    #[error("the forwarder closed the connection; check that it is still running")]
    Closed,
    #[error("the forwarder sent something that is not NDN; check that the socket is a forwarder's")]
    Garbled,
    #[error("no answer for {0}; check that its producer is running and can be reached")]
    Timeout(NameBuf),
    #[error("there is no route for {0}; start its producer, or add a route with `cairn route add`")]
    NoRoute(NameBuf),
    #[error("the network refused {0} ({1}); try again later")]
    Nack(NameBuf, NackReason),
    #[error("{name} is unusable: {reason}")]
    BadData { name: NameBuf, reason: &'static str },
    #[error("the forwarder refused ({code}): {}", text.replace(char::is_control, " "))]
    Refused { code: u64, text: String, body: Option<Box<Parameters>> },
    #[error("the forwarder does not answer {0}; check that it is cairn, and on this host")]
    Unmanaged(NameBuf),
    #[error("{0}")]
    Publication(String),
    /// Writing what was fetched failed.
    #[error("{0}")]
    Output(io::Error),
}

impl Error {
    pub(crate) fn nacked(name: NameBuf, reason: NackReason) -> Self {
        if reason == NackReason::NoRoute { Self::NoRoute(name) } else { Self::Nack(name, reason) }
    }
}
