//! Least frequently used, counting only while an entry is stored (Icarus's `IN_CACHE_LFU`).
//!
//! An entry starts at 1 and gains 1 per hit. The lowest count goes, the earliest stored on a tie.
//! The newcomer competes, so it is the one to go when all others have had a hit.

use super::{Eviction, EvictionKind, Newcomer};
use crate::{EntryId, SlotHeap};

pub(super) const KIND: EvictionKind = EvictionKind {
    name: "lfu",
    summary: "Evict the entry with the fewest hits, which may be the newcomer",
    factory: |_, _| Box::new(Lfu::default()),
};

#[derive(Default)]
struct Lfu {
    /// Keyed by count, then by order of arrival.
    order: SlotHeap<(u64, u64)>,
    arrivals: u64,
}

impl Lfu {
    fn recount(&mut self, id: EntryId, change: fn(u64) -> u64) {
        if let Some((count, arrival)) = self.order.key(id.0) {
            self.order.set(id.0, (change(count), arrival));
        }
    }
}

impl Eviction for Lfu {
    fn insert(&mut self, newcomer: Newcomer) {
        self.arrivals += 1;
        self.order.set(newcomer.id.0, (1, self.arrivals));
    }

    fn hit(&mut self, id: EntryId) {
        self.recount(id, |count| count + 1);
    }

    fn remove(&mut self, id: EntryId) {
        self.order.remove(id.0);
    }

    fn evict(&mut self) -> Option<EntryId> {
        self.order.pop().map(EntryId)
    }

    fn preview(&mut self, visit: &mut dyn FnMut(EntryId) -> bool) {
        self.order.ascend(|slot| visit(EntryId(slot)));
    }

    fn demote(&mut self, id: EntryId) {
        self.recount(id, |_| 0);
    }

    fn newcomer_competes(&self) -> bool {
        true
    }
}
