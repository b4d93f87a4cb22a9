//! Best-route: a new Interest takes the cheapest next hop. A later one for the same Data takes the
//! cheapest that has not been tried, or else the one tried longest ago.

use cairn_strategies::Time;

use super::{Chosen, FIRST_HOLD_MILLIS};
use crate::engine::FaceId;
use crate::engine::table::PitEntry;

#[inline]
pub(super) fn choose(
    now: Time,
    entry: &PitEntry,
    mut usable: impl Iterator<Item = FaceId>,
    chosen: &mut Chosen,
) -> bool {
    if !entry.upstreams.iter().any(|upstream| upstream.is_pending(now)) {
        return usable.next().map(|face| chosen.push((face, FIRST_HOLD_MILLIS))).is_some();
    }
    let latest = entry.upstreams.iter().max_by_key(|upstream| upstream.sent);
    if let Some(hold) = latest.and_then(|latest| latest.next_hold(now)) {
        let last_try =
            |&face: &FaceId| entry.upstream(face).filter(|u| u.expires > now).map(|u| u.sent);
        chosen.extend(usable.min_by_key(last_try).map(|face| (face, hold)));
    }
    true
}
