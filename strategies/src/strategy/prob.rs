//! Prob: each cache on the way back stores the packet with probability `p`. With `p=share`, that
//! is the name's share of the Interests that this router has seen.
//!
//! Laoutaris, Syntila and Stavrakakis, "Meta algorithms for hierarchical Web caches", IPCCC 2004.

use crate::sketch::Sketch;
use crate::{Packet, Router, Strategy, StrategyKind, Verdict};

/// Enough to tell a share of 0.0001 from noise.
const COUNTERS: usize = 1 << 15;

pub(super) fn kind() -> StrategyKind {
    StrategyKind::new("prob", "Leave a copy in each cache by chance", |arguments| {
        if arguments.text("p").eq_ignore_ascii_case("share") {
            return Ok(Prob::Share { counts: Sketch::default(), total: 0.0 });
        }
        let chance = arguments.number("p", 0.0..=1.0);
        chance
            .map(Prob::Fixed)
            .map_err(|_| arguments.invalid("p", "give a number from 0 to 1, or share"))
    })
    .parameter("p", "0.5", "the probability; `share` takes the name's share of the requests")
}

enum Prob {
    Fixed(f64),
    Share { counts: Sketch, total: f64 },
}

impl Strategy for Prob {
    fn on_interest(&mut self, _: &mut Router, interest: &Packet, _: &mut Vec<u8>) {
        if let Self::Share { counts, total } = self {
            counts.grow(COUNTERS);
            *total += 1.0;
            if counts.add(interest.key) == u16::MAX {
                counts.halve();
                *total /= 2.0;
            }
        }
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
        let chance = match self {
            Self::Fixed(chance) => *chance,
            Self::Share { counts, total } => f64::from(counts.estimate(data.key)) / *total,
        };
        Verdict::store_if(router.chance() < chance)
    }
}
