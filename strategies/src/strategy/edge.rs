//! Edge: only the cache nearest the requester stores the packet.
//!
//! Fayazbakhsh et al., "Less pain, most of the gain: incrementally deployable ICN", SIGCOMM 2013.

use super::betw::HighestScore;
use crate::StrategyKind;

pub(super) fn kind() -> StrategyKind {
    // With equal scores, the first cache on the path keeps its lead.
    StrategyKind::new("edge", "Leave a copy in the cache nearest the requester", |_| {
        Ok(HighestScore(0.0))
    })
}
