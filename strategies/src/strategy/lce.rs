//! Leave Copy Everywhere: every cache on the way back stores the packet, as NFD does.
//!
//! Also known as CEE, Cache Everything Everywhere. Jacobson et al., "Networking Named Content",
//! CoNEXT 2009.

use crate::{Packet, Router, Strategy, StrategyKind, Verdict};

pub(super) fn kind() -> StrategyKind {
    StrategyKind::new("lce", "Leave a copy in every cache on the path", |_| Ok(Lce)).alias("cee")
}

struct Lce;

impl Strategy for Lce {
    fn on_data(&mut self, _: &mut Router, _: &Packet, _: &mut Vec<u8>) -> Verdict {
        Verdict::Store
    }
}
