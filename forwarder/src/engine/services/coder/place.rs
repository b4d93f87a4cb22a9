//! What a generation knows of one of its segments.

use cairn_strategies::Time;

use super::signal::Signal;
use super::source::FaceEstimates;
use crate::engine::core::FaceId;

/// A plain segment that this router has asked for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fetch {
    pub face: FaceId,
    /// `None` once it has been refused.
    pub sent: Option<Time>,
    pub tries: u8,
    pub first_sent: Time,
}

impl Fetch {
    pub fn deadline(&self, estimates: &FaceEstimates) -> Time {
        let estimate = estimates.get(&self.face).copied().unwrap_or_default();
        self.sent.map_or(Time::ZERO, |sent| estimate.deadline(sent, self.tries - 1))
    }
}

/// A plain Interest that waits in the PIT.
#[derive(Debug, Clone, Copy)]
pub(super) struct Awaited {
    /// When it goes upstream as it is, at the latest. `None` once it has.
    pub plain_by: Option<Time>,
    /// When it went, for as long as its Data is counted on in place of a coded packet.
    pub passing: Option<Time>,
}

/// One segment's place. To strategies and the cache, each coded packet stands for one segment.
#[derive(Default)]
pub(super) struct Place {
    /// The cache had something here when the generation was opened.
    pub cached: bool,
    /// A coded packet has been stored here since.
    pub stored: bool,
    /// The signal of the coded packet that came for this place, until the strategy has seen it.
    pub arrival: Option<Signal>,
    pub fetch: Option<Fetch>,
    /// The plain segment has come, or was in the cache.
    pub is_plain: bool,
    /// The strategy has seen this router's own Interest, and must not count a requester's too.
    pub counted: bool,
    /// The segment and the end of its freshness, while there are no digests yet.
    pub gathered: Option<(Vec<u8>, Time)>,
    /// A plain Interest waits for it in the PIT.
    pub awaited: Option<Awaited>,
    pub delivered: bool,
    /// Its Interest went upstream as it was, and brought the segment.
    pub has_passed: bool,
}

impl Place {
    pub fn is_passing(&self) -> bool {
        self.awaited.is_some_and(|awaited| awaited.passing.is_some())
    }
}
