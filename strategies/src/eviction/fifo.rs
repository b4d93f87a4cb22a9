//! First in, first out: the oldest entry goes, and hits change nothing.

use super::queue::Queue;
use super::{Eviction, EvictionKind, Newcomer};
use crate::EntryId;

pub(super) const KIND: EvictionKind = EvictionKind {
    name: "fifo",
    summary: "Evict the entry stored longest ago",
    factory: |_, _| Box::new(ByAge::<false>::default()),
};

/// Entries in order of age. Whether a hit makes an entry new again is all that sets LRU apart.
#[derive(Default)]
pub(super) struct ByAge<const HIT_RENEWS: bool>(Queue);

impl<const HIT_RENEWS: bool> Eviction for ByAge<HIT_RENEWS> {
    fn insert(&mut self, newcomer: Newcomer) {
        self.0.push_newest(newcomer.id);
    }

    fn hit(&mut self, id: EntryId) {
        if HIT_RENEWS {
            self.0.remove(id);
            self.0.push_newest(id);
        }
    }

    fn remove(&mut self, id: EntryId) {
        self.0.remove(id);
    }

    fn evict(&mut self) -> Option<EntryId> {
        self.0.pop_oldest()
    }

    fn preview(&mut self, visit: &mut dyn FnMut(EntryId) -> bool) {
        self.0.oldest_first().all(visit);
    }

    fn likely_victim(&self) -> Option<EntryId> {
        self.0.oldest_first().next()
    }

    fn demote(&mut self, id: EntryId) {
        self.0.remove(id);
        self.0.push_oldest(id);
    }
}
