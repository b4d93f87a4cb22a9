//! Move Copy Down: as `lcd`, but the cache that answers gives up its copy, unless there is no
//! cache below to take it.
//!
//! Laoutaris, Syntila and Stavrakakis, "Meta algorithms for hierarchical Web caches", IPCCC 2004.

use super::lcd::Lcd;
use crate::{Carrier, Packet, Router, Strategy, StrategyKind, Verdict};

pub(super) fn kind() -> StrategyKind {
    StrategyKind::new("mcd", "Move the copy to the first cache below the hit", |_| Ok(Mcd))
}

const CACHE_BELOW: u8 = 1;

struct Mcd;

impl Strategy for Mcd {
    fn on_interest(&mut self, router: &mut Router, interest: &Packet, upstream: &mut Vec<u8>) {
        if !interest.signal.is_empty() || router.cache.can_hold(0) {
            upstream.push(CACHE_BELOW);
        }
    }

    fn on_answer(&mut self, router: &mut Router, answer: &Packet, downstream: &mut Vec<u8>) {
        if let (Some(entry), [CACHE_BELOW]) = (answer.entry, answer.signal) {
            router.cache.remove(entry);
        }
        Lcd.on_answer(router, answer, downstream);
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
        Lcd.on_data(router, data, downstream)
    }

    fn describe(&self, signal: &[u8], carrier: Carrier) -> Option<String> {
        match carrier {
            Carrier::Interest => Some("a cache is below".to_owned()),
            Carrier::Data => Lcd.describe(signal, carrier),
        }
    }

    fn accepts(&self, signal: &[u8], carrier: Carrier) -> bool {
        if carrier == Carrier::Interest {
            signal == [CACHE_BELOW]
        } else {
            Lcd.accepts(signal, carrier)
        }
    }
}
