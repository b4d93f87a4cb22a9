//! ProbCache: the x-th of the c caches on the way back stores the packet with probability
//! `(room from here to the requester) / (window × own room) × x / c`.
//!
//! Psaras, Chai and Pavlou, "Probabilistic in-network caching for information-centric networks",
//! ACM ICN 2012.

use rand::RngExt;

use crate::{Capacity, Carrier, Packet, Router, Strategy, StrategyKind, Verdict};

pub(super) fn kind() -> StrategyKind {
    StrategyKind::new(
        "probcache",
        "Leave copies by chance, mostly near the requester",
        |arguments| Ok(ProbCache { window: arguments.number("window", 0.001..=1e6)? as f32 }),
    )
    .parameter("window", "10", "the paper's target time window; a larger one stores less")
}

struct ProbCache {
    window: f32,
}

/// The signal in both directions. On an Interest, `passed` is 0.
#[derive(Default)]
struct Path {
    caches: u8,
    passed: u8,
    /// Of the caches below, in KiB.
    room: f32,
}

impl Path {
    fn read(signal: &[u8]) -> Option<Self> {
        let (&[caches, passed], room) = signal.split_first_chunk()?;
        let room = f32::from_be_bytes(room.try_into().ok()?);
        (passed <= caches && room.is_finite() && room >= 0.0).then_some(Self {
            caches,
            passed,
            room,
        })
    }

    fn write(&self, signal: &mut Vec<u8>) {
        signal.extend_from_slice(&[self.caches, self.passed]);
        signal.extend_from_slice(&self.room.to_be_bytes());
    }
}

/// Only ratios matter, so a packet may count as one KiB.
fn own_room(router: &Router) -> Option<f32> {
    router.cache.can_hold(0).then(|| match router.cache.capacity() {
        Capacity::Packets(packets) => packets as f32,
        Capacity::Bytes(bytes) => bytes as f32 / 1024.0,
    })
}

impl Strategy for ProbCache {
    fn on_interest(&mut self, router: &mut Router, interest: &Packet, upstream: &mut Vec<u8>) {
        let mut path = Path::read(interest.signal).unwrap_or_default();
        if let Some(room) = own_room(router) {
            (path.caches, path.room) = (path.caches.saturating_add(1), path.room + room);
        }
        path.write(upstream);
    }

    fn on_answer(&mut self, _: &mut Router, answer: &Packet, downstream: &mut Vec<u8>) {
        Path { passed: 0, ..Path::read(answer.signal).unwrap_or_default() }.write(downstream);
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
        let (mut path, mut chance) = (Path::read(data.signal).unwrap_or_default(), 0.0);
        if let Some(room) = own_room(router).filter(|_| path.passed < path.caches) {
            path.passed += 1;
            chance =
                path.room / (self.window * room) * f32::from(path.passed) / f32::from(path.caches);
            path.room = (path.room - room).max(0.0);
        }
        path.write(downstream);
        Verdict::store_if(router.random.random::<f32>() < chance)
    }

    fn describe(&self, signal: &[u8], _: Carrier) -> Option<String> {
        let Path { caches, passed, room } = Path::read(signal)?;
        Some(format!("passed {passed} of {caches} caches, room {room}"))
    }

    fn accepts(&self, signal: &[u8], _: Carrier) -> bool {
        Path::read(signal).is_some()
    }
}
