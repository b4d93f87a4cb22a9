//! Multicast: an Interest takes every next hop that was not asked a moment ago. With none, it
//! waits for a route to appear.

use cairn_strategies::Time;

use super::{Chosen, FIRST_HOLD_MILLIS};
use crate::engine::FaceId;
use crate::engine::table::PitEntry;

pub(super) fn choose(
    now: Time,
    entry: &PitEntry,
    usable: impl Iterator<Item = FaceId>,
    chosen: &mut Chosen,
) {
    chosen.extend(usable.filter_map(|face| match entry.upstream(face) {
        Some(earlier) => Some((face, earlier.next_hold(now)?)),
        None => Some((face, FIRST_HOLD_MILLIS)),
    }));
}
