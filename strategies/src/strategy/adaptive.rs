//! Adaptive, the default: store Data if it promises to save more than the entry that it would
//! displace. A hit's promise is the name's learned hit density, times the square root of the hops
//! to the nearest copy above. The Data's signal carries those hops, and the name's popularity above,
//! which tells an edge router what its own few requests cannot.

use crate::{Carrier, Packet, Router, Strategy, StrategyKind, Time, Verdict};

/// A name comes up for admission only when it has just been asked for, which flatters it.
const NEWCOMER_DISCOUNT: f32 = 0.8;
/// A segment leans to the verdict on the one before, as a content with gaps is no sooner complete.
const SAME_CONTENT_BIAS: f32 = 1.5;

pub(super) fn kind() -> StrategyKind {
    StrategyKind::new("adaptive", "Learn what predicts the next request, and store by that", |_| {
        Ok(Adaptive::default())
    })
    .prefers("hit-density")
    .learns()
}

/// A Data packet's signal.
#[derive(Debug, Clone, Copy)]
struct Above {
    /// From the receiver to the nearest copy.
    hops: u8,
    /// The highest at any router so far.
    popularity: u8,
}

impl Above {
    fn read(signal: &[u8]) -> Option<Self> {
        let &[hops @ 1..=u8::MAX, popularity] = signal else { return None };
        Some(Self { hops, popularity })
    }

    fn write(self, signal: &mut Vec<u8>) {
        signal.extend_from_slice(&[self.hops, self.popularity]);
    }
}

#[derive(Default)]
pub(super) struct Adaptive {
    /// The signal of the Data that passed last, with its key and time, for further downstreams.
    passing: Option<(u64, Time, Above)>,
}

impl Adaptive {
    /// As [`Strategy::on_data`]. A strategy that builds on this one may have made the decision.
    #[inline]
    pub fn decide(
        &mut self,
        router: &mut Router,
        data: &Packet,
        decided: Option<bool>,
        downstream: &mut Vec<u8>,
    ) -> bool {
        let (above, cache) = (Above::read(data.signal), &mut *router.cache);
        let (hops, popularity) =
            (above.map_or(1, |signal| signal.hops), above.map(|signal| signal.popularity));
        let (can_hold, cost) = (cache.can_hold(data.size), cache.capacity().cost(data.size));
        // A router with no cache that has the Data from its producer is itself the nearest copy.
        if !can_hold && above.is_none() {
            return false;
        }
        let (free, mut victim) = (cache.free(), None);
        if can_hold && free < cost {
            cache.victims(free as usize + 1, &mut |entry| victim = Some(entry.id));
        }
        let Some(density) = cache.hit_density() else { return decided.unwrap_or(true) };
        let bias = match density.stored_previous() {
            Some(true) => SAME_CONTENT_BIAS,
            Some(false) => SAME_CONTENT_BIAS.recip(),
            None => 1.0,
        };
        // A copy far above may be gone soon, or be shadowed by a nearer one, hence the root.
        let worth = density.appraise(data.key, popularity, f32::from(hops).sqrt(), cost)
            * NEWCOMER_DISCOUNT
            * bias;
        let stores = can_hold
            && decided.unwrap_or_else(|| victim.is_none_or(|id| worth > density.worth(id)));
        let onward = Above {
            hops: if stores { 1 } else { hops.saturating_add(1) },
            popularity: density.popularity().max(popularity.unwrap_or(0)),
        };
        onward.write(downstream);
        self.passing = Some((data.key, router.now, onward));
        stores
    }
}

impl Strategy for Adaptive {
    fn on_answer(&mut self, router: &mut Router, answer: &Packet, downstream: &mut Vec<u8>) {
        if answer.entry.is_some() {
            let popularity = router.cache.hit_density().map_or(0, |density| density.popularity());
            Above { hops: 1, popularity }.write(downstream);
        } else if let Some((key, time, onward)) = self.passing
            && (key, time) == (answer.key, router.now)
        {
            onward.write(downstream);
        }
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
        Verdict::store_if(self.decide(router, data, None, downstream))
    }

    fn accepts(&self, signal: &[u8], carrier: Carrier) -> bool {
        carrier == Carrier::Data && Above::read(signal).is_some()
    }

    fn describe(&self, signal: &[u8], _: Carrier) -> Option<String> {
        let Above { hops, popularity } = Above::read(signal)?;
        Some(format!("hops {hops}, popularity {popularity}"))
    }
}
