//! What a cache's room is worth to `adaptive`, which a pin must outbid. Where requests follow each
//! other too closely for any plan, this keeps the plan out of the way.

use std::collections::BTreeMap;

use super::forecast::Demand;
use crate::policy::{Epoch, RouterEpoch};

/// The room that a pin takes from `adaptive` is its worst, and earns this share of the mean.
const MARGINAL_SHARE: f64 = 0.7;
/// What is left of a measurement after an epoch.
const KEPT: f64 = 0.5;

/// Hits on what was not pinned, and the room that it had, times seconds.
#[derive(Default, Clone, Copy)]
struct Yield {
    hits: f64,
    room_seconds: f64,
}

#[derive(Default)]
pub(super) struct Prices(BTreeMap<String, Yield>);

impl Prices {
    /// By router, the hits that one unit of room would bring in the time of the forecast.
    pub fn learn(&mut self, epoch: &Epoch, demand: &Demand) -> Vec<f64> {
        let mut earlier = std::mem::take(&mut self.0);
        let price = |router: &RouterEpoch| {
            let last = earlier.remove(&router.name).unwrap_or_default();
            let room = router.capacity.units().saturating_sub(router.activity.pinned);
            let new = Yield {
                hits: last.hits * KEPT + router.activity.unpinned_hits as f64,
                room_seconds: last.room_seconds * KEPT + room as f64 * router.covered.as_secs_f64(),
            };
            self.0.insert(router.name.clone(), new);
            let mean = if new.room_seconds > 0.0 { new.hits / new.room_seconds } else { 0.0 };
            MARGINAL_SHARE * mean * demand.seconds
        };
        epoch.routers.iter().map(price).collect()
    }
}
