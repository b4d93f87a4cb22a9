//! Leave Copy Down: only the first cache below the node that answers stores the packet, so each
//! request moves a copy one step nearer. Routers that cannot hold it are passed over.
//!
//! Laoutaris, Che and Stavrakakis, "The LCD interconnection of LRU caches and its analysis",
//! Performance Evaluation, 2006.

use crate::{Carrier, Packet, Router, Strategy, StrategyKind, Verdict};

pub(super) fn kind() -> StrategyKind {
    StrategyKind::new("lcd", "Leave a copy in the first cache below the hit", |_| Ok(Lcd))
}

const PLACED: u8 = 0;
const UNPLACED: u8 = 1;

pub(super) struct Lcd;

impl Strategy for Lcd {
    fn on_answer(&mut self, _: &mut Router, _: &Packet, downstream: &mut Vec<u8>) {
        downstream.push(UNPLACED);
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
        let unplaced = data.signal == [UNPLACED];
        let store = unplaced && router.cache.can_hold(data.size);
        downstream.push(if unplaced && !store { UNPLACED } else { PLACED });
        Verdict::store_if(store)
    }

    fn describe(&self, signal: &[u8], _: Carrier) -> Option<String> {
        Some(if signal == [UNPLACED] { "unplaced" } else { "placed" }.to_owned())
    }

    fn accepts(&self, signal: &[u8], carrier: Carrier) -> bool {
        carrier == Carrier::Data && matches!(signal, [PLACED | UNPLACED])
    }
}
