//! Prob: each cache on the way back stores the packet with probability `p`.
//!
//! Laoutaris, Syntila and Stavrakakis, "Meta algorithms for hierarchical Web caches", IPCCC 2004.

use rand::RngExt;

use crate::{Packet, Router, Strategy, StrategyKind, Verdict};

pub(super) fn kind() -> StrategyKind {
    StrategyKind::new("prob", "Leave a copy in each cache by chance", |arguments| {
        Ok(Prob { chance: arguments.number("p", 0.0..=1.0)? })
    })
    .parameter("p", "0.5", "the probability, from 0 to 1")
}

struct Prob {
    chance: f64,
}

impl Strategy for Prob {
    fn on_data(&mut self, router: &mut Router, _: &Packet, _: &mut Vec<u8>) -> Verdict {
        Verdict::store_if(router.random.random_bool(self.chance))
    }
}
