//! Forwarding picks the next hops. NFD calls this a strategy.

mod best_route;
mod multicast;

use cairn_strategies::Time;
use smallvec::SmallVec;

use super::FaceId;
use super::table::{PitEntry, Upstream};

/// A further Interest is held back for this long after the first one sent. The hold doubles with
/// each one that is sent.
pub(super) const FIRST_HOLD_MILLIS: u8 = 10;
const LONGEST_HOLD_MILLIS: u8 = 250;

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Forwarding {
    BestRoute,
    Multicast,
}

/// A face to send to, and how long to hold back further Interests afterwards.
pub(super) type Chosen = SmallVec<[(FaceId, u8); 4]>;

impl Forwarding {
    pub const ALL: [Self; 2] = [Self::BestRoute, Self::Multicast];

    pub fn name(self) -> &'static str {
        match self {
            Self::BestRoute => "best-route",
            Self::Multicast => "multicast",
        }
    }

    /// Adds to `chosen` from the usable next hops, which come cheapest first. Returns false if
    /// the Interest should be refused for lack of a route.
    #[inline]
    pub(super) fn choose(
        self,
        now: Time,
        entry: &PitEntry,
        usable: impl Iterator<Item = FaceId>,
        chosen: &mut Chosen,
    ) -> bool {
        match self {
            Self::BestRoute => return best_route::choose(now, entry, usable, chosen),
            Self::Multicast => multicast::choose(now, entry, usable, chosen),
        }
        true
    }

    /// Multicast expects loops and partial failure, so it reports neither.
    pub(super) fn sends_nacks(self) -> bool {
        self == Self::BestRoute
    }
}

impl Upstream {
    #[inline]
    pub(super) fn is_pending(&self, now: Time) -> bool {
        self.nack.is_none() && self.expires > now
    }

    /// The hold that follows one more Interest, or `None` while the present one lasts.
    fn next_hold(&self, now: Time) -> Option<u8> {
        (now >= self.sent.after_millis(self.hold_millis.into())).then(|| {
            self.hold_millis.saturating_mul(2).clamp(FIRST_HOLD_MILLIS, LONGEST_HOLD_MILLIS)
        })
    }
}
