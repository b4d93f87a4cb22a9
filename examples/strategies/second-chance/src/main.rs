//! cairn, with one more strategy: a router stores a packet the second time that it passes, so that
//! names which are asked for only once never push others out.
//!
//! `cargo run --release -- sim --strategy second-chance --strategy lce`

use std::process::ExitCode;

use cairn_ndn::{Cairn, Packet, Router, Strategy, StrategyKind, Verdict};

struct SecondChance {
    /// The keys that have passed. A newer one takes an older one's place.
    seen: Vec<u64>,
}

impl Strategy for SecondChance {
    fn on_data(&mut self, _: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
        let place = (data.key % self.seen.len() as u64) as usize;
        Verdict::store_if(std::mem::replace(&mut self.seen[place], data.key) == data.key)
    }
}

fn main() -> ExitCode {
    let kind = StrategyKind::new("second-chance", "Store what passes a second time", |arguments| {
        Ok(SecondChance { seen: vec![0; arguments.number("memory", 1.0..=1e8)? as usize] })
    });
    Cairn::new()
        .strategy(kind.parameter("memory", "500", "the names that a router remembers"))
        .run()
}
