//! Random: every entry is equally likely to go.

use rand::{RngExt, SeedableRng};

use super::{Eviction, EvictionKind, Newcomer, slot_of};
use crate::{EntryId, Random};

pub(super) const KIND: EvictionKind = EvictionKind {
    name: "random",
    summary: "Evict any entry",
    factory: |_, seed| {
        let random = Random::seed_from_u64(seed.rotate_left(32));
        Box::new(Shuffled { order: Vec::new(), places: Vec::new(), random })
    },
};

/// The entries are kept shuffled and the last one goes, so that a preview tells the truth.
struct Shuffled {
    order: Vec<EntryId>,
    /// By entry id.
    places: Vec<u32>,
    random: Random,
}

impl Shuffled {
    fn swap_with_last(&mut self, place: usize) {
        let last = self.order.len() - 1;
        self.order.swap(place, last);
        for place in [place, last] {
            *slot_of(&mut self.places, self.order[place]) = place as u32;
        }
    }
}

impl Eviction for Shuffled {
    fn insert(&mut self, newcomer: Newcomer) {
        self.order.push(newcomer.id);
        let place = self.random.random_range(..self.order.len());
        self.swap_with_last(place);
    }

    fn hit(&mut self, _: EntryId) {}

    fn remove(&mut self, id: EntryId) {
        self.demote(id);
        self.order.pop();
    }

    fn evict(&mut self) -> Option<EntryId> {
        self.order.pop()
    }

    fn preview(&mut self, visit: &mut dyn FnMut(EntryId) -> bool) {
        self.order.iter().rev().copied().all(visit);
    }

    fn demote(&mut self, id: EntryId) {
        self.swap_with_last(self.places[id.index()] as usize);
    }
}
