//! Normalised replacement cost: the entry whose loss costs least for the room that it frees goes,
//! the oldest on a tie. That is the rank that its strategy gave it, or else its hits, plus one,
//! over its room. It comes from the CoPlacement paper.

use super::{Eviction, EvictionKind, Newcomer, slot_of};
use crate::{EntryId, SlotHeap};

pub(super) const KIND: EvictionKind = EvictionKind {
    name: "nrc",
    summary: "Evict the entry that its strategy ranks lowest",
    factory: |_, _| {
        Box::new(Nrc { order: SlotHeap::default(), members: Vec::new(), scale: 1.0, arrivals: 0 })
    },
};

/// Past this the scale is reset, long before it could overflow.
const MAX_SCALE: f64 = 1e18;

#[derive(Clone, Copy, Default)]
struct Member {
    /// Times the scale.
    rank: f32,
    /// What a hit adds; 0 once a strategy has given a rank.
    per_hit: f32,
}

struct Nrc {
    /// Keyed by rank and arrival. A rank that has risen is put right only when its entry comes to
    /// the top, so that a hit costs no more than a write.
    order: SlotHeap<(u32, u32)>,
    members: Vec<Member>,
    /// Doubling this halves all ranks.
    scale: f64,
    arrivals: u32,
}

impl Nrc {
    /// The bits of floats that are not negative sort as the floats do.
    fn scaled(&self, rank: f64) -> f32 {
        if rank > 0.0 { (rank * self.scale).min(f32::MAX.into()) as f32 } else { 0.0 }
    }

    fn sort_in(&mut self, slot: u32) {
        if let Some((_, arrival)) = self.order.key(slot) {
            self.order.set(slot, (self.members[slot as usize].rank.to_bits(), arrival));
        }
    }

    fn lowest(&mut self) -> Option<u32> {
        loop {
            let ((rank, _), slot) = self.order.first()?;
            if rank == self.members[slot as usize].rank.to_bits() {
                return Some(slot);
            }
            self.sort_in(slot);
        }
    }
}

impl Eviction for Nrc {
    fn insert(&mut self, Newcomer { id, cost, rank, .. }: Newcomer) {
        let per_hit = if rank.is_some() { 0.0 } else { (cost as f32).recip() };
        let rank = self.scaled(rank.unwrap_or(per_hit.into()));
        *slot_of(&mut self.members, id) = Member { rank, per_hit };
        self.arrivals = self.arrivals.wrapping_add(1);
        self.order.set(id.0, (rank.to_bits(), self.arrivals));
    }

    fn hit(&mut self, id: EntryId) {
        let more = self.scaled(self.members[id.index()].per_hit.into());
        self.members[id.index()].rank += more;
    }

    fn remove(&mut self, id: EntryId) {
        self.order.remove(id.0);
    }

    fn evict(&mut self) -> Option<EntryId> {
        self.lowest()?;
        self.order.pop().map(EntryId)
    }

    fn preview(&mut self, visit: &mut dyn FnMut(EntryId) -> bool) {
        let mut visited = Vec::new();
        while let Some(slot) = self.lowest().filter(|&slot| visit(EntryId(slot))) {
            visited.extend(self.order.first());
            self.order.remove(slot);
        }
        visited.into_iter().for_each(|(key, slot)| self.order.set(slot, key));
    }

    fn likely_victim(&self) -> Option<EntryId> {
        self.order.first().map(|first| EntryId(first.1))
    }

    fn demote(&mut self, id: EntryId) {
        self.members[id.index()].rank = 0.0;
        self.sort_in(id.0);
    }

    fn rerank(&mut self, id: EntryId, rank: f64) {
        let rank = self.scaled(rank);
        let old = std::mem::replace(&mut self.members[id.index()], Member { rank, per_hit: 0.0 });
        if rank < old.rank {
            self.sort_in(id.0);
        }
    }

    fn halve_ranks(&mut self) {
        self.scale *= 2.0;
        if self.scale > MAX_SCALE {
            let scale = std::mem::replace(&mut self.scale, 1.0) as f32;
            self.members.iter_mut().for_each(|member| member.rank /= scale);
            (0..self.members.len() as u32).for_each(|slot| self.sort_in(slot));
        }
    }
}
