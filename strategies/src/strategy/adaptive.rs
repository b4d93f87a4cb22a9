//! Adaptive: `coplacement` with counts that age as fast as popularity moves. It is the default.
//!
//! On each Interest a router looks at one entry, taking them in turn. One that has been silent for
//! longer than its count predicts has lost its popularity, and its count is cut. The more demand is
//! lost this way, the sooner all counts are halved.

use super::coplacement::{CoPlacement, Demand, Model, Record, Solver};
use crate::{Router, StrategyKind};

/// Under steady demand, counts are halved after this many Interests for each packet of the cache.
const STEADY_PERIOD: f64 = 50.0;
/// The sketch can take an Interest for every so many counters between halvings.
const COUNTERS_PER_INTEREST: f64 = 2.5;
/// An entry is cut once it has missed this many expected hits.
const MISSED_HITS: f64 = 3.0;
/// Counts are also halved once this share of all demand has been cut.
const LOST_SHARE: f64 = 1.0 / 15.0;

pub(super) fn kind() -> StrategyKind {
    StrategyKind::new("adaptive", "As coplacement, and follows popularity as it moves", |_| {
        Ok(CoPlacement::new(Ageing::default(), Solver::DpOpt))
    })
    .prefers("nrc")
}

#[derive(Default)]
struct Ageing {
    /// The counts are halved when this reaches 1.
    age: f64,
    /// Goes round the cache. A random entry would serve as well, but cost a wait for memory.
    cursor: u64,
}

impl Model for Ageing {
    /// A name comes up for admission only when it has just been asked for, which flatters it.
    const DISCOUNT: f64 = 0.5;

    /// A copy far above may be gone soon, or be shadowed by a nearer one, so it is not counted on.
    fn worth(hops: usize) -> f64 {
        (hops as f64).sqrt()
    }

    /// Routers age at their own pace, so they compare counts per second.
    fn unit(demand: &Demand, router: &Router) -> f64 {
        1e9 / router.now.as_nanos().saturating_sub(demand.since.as_nanos()).max(1_000_000) as f64
    }

    fn age(&mut self, demand: &mut Demand, router: &mut Router) -> bool {
        self.age +=
            (STEADY_PERIOD * demand.slots).min(demand.counters() / COUNTERS_PER_INTEREST).recip();
        if !demand.has_room {
            self.cursor = self.cursor.wrapping_add(u64::MAX / (router.cache.count() as u64 + 1));
            self.age += self.cut_if_silent(demand, router) / demand.total / LOST_SHARE;
        }
        let due = self.age >= 1.0;
        if due {
            self.age = 0.0;
        }
        due
    }
}

impl Ageing {
    /// Returns the count that was lost.
    fn cut_if_silent(&self, demand: &mut Demand, router: &mut Router) -> f64 {
        let Some(entry) = router.cache.sample(self.cursor).filter(|entry| entry.value.is_some())
        else {
            return 0.0;
        };
        let record = demand.record(&entry);
        let silence = demand.seen - record.last_hit;
        if record.count * silence <= MISSED_HITS * demand.total {
            return 0.0;
        }
        let count = (record.count / 2.0).min(demand.total / silence);
        demand.cut(&entry, Record { count, ..record }, router.cache);
        record.count - count
    }
}
