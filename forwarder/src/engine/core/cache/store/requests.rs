//! Tells the eviction of the requests that are answered, so that it can learn from them.

use cairn_strategies::{Cache, Capacity, EntryId, Fetch, Request, Time};
use cairn_tlv::Data;

use super::{Form, Store};
use crate::engine::core::name_hash::HashedName;

/// Data that stays fresh for longer is taken to stay so for ever.
const MAX_FRESHNESS_MILLIS: u64 = i32::MAX as u64;

/// The Interests that a Data packet satisfies.
#[derive(Debug, Clone, Copy)]
pub struct Satisfied {
    pub downstreams: usize,
    /// Whether all of them said so.
    pub must_be_fresh: bool,
}

impl Satisfied {
    /// A request for a coded packet, whose freshness is its generation's.
    pub const CODED: Self = Self { downstreams: 1, must_be_fresh: false };
}

#[inline]
fn request(now: Time, name: &HashedName) -> Request {
    let parent = name.depth().saturating_sub(1 + usize::from(name.digest.is_some()));
    let (key, number) = (name.data_name().1, Request::number_in(name.last));
    Request { now, key, prefix: name.hashes[parent], number }
}

impl Store {
    #[inline]
    pub fn count_hit(&mut self, now: Time, id: EntryId, name: &HashedName) {
        self.preload_next_hit();
        let entry = &mut self.entries[id.index()];
        entry.hits = entry.hits.saturating_add(1);
        self.counters.hits += 1;
        self.counters.hit_bytes += entry.wire.len() as u64;
        if !entry.pinned {
            self.unpinned_hits += 1;
            self.eviction.hit_by(id, &request(now, name));
        }
    }

    /// The segments of a content are worth much the same, and part of one saves little time. So
    /// where one is evicted, the next to go is best sought beside it.
    #[inline]
    pub(super) fn suggest_siblings(&mut self, victim: EntryId) {
        if let Some(density) = self.eviction.hit_density() {
            let evictable =
                self.tree.siblings(victim).filter(|id| !self.entries[id.index()].pinned);
            evictable.for_each(|id| density.suggest_victim(id));
        }
    }

    /// Data has come for Interests that missed.
    #[inline]
    pub fn count_fetch(&mut self, now: Time, data: &Data, name: &HashedName, by: Satisfied) {
        if self.eviction.hit_density().is_none() || self.capacity.units() == 0 {
            return;
        }
        let (mut superseded, mut was_here) = (None, false);
        self.visit_named(name.name.as_bytes(), name.hash, |id, entry| {
            was_here |= entry.form == Form::Plain;
            if entry.form == Form::Plain && !entry.pinned {
                superseded = superseded.max(Some((entry.fresh_until, id)));
            }
        });
        self.stale_misses += u64::from(was_here && by.must_be_fresh);
        let size = data.wire.len();
        let capacity = match self.capacity {
            Capacity::Bytes(bytes) => {
                bytes / ((self.bytes + size as u64) / (self.count() as u64 + 1))
            }
            packets => packets.units(),
        };
        let expires = by.must_be_fresh && data.freshness <= MAX_FRESHNESS_MILLIS;
        let fetch = Fetch {
            downstreams: by.downstreams.max(1),
            useful_until: expires.then(|| now.after_millis(data.freshness)),
            superseded: superseded.map(|freshest| freshest.1),
            capacity,
            is_full: self.free() < self.capacity.cost(size),
        };
        if let Some(density) = self.eviction.hit_density() {
            density.count_fetch(&request(now, name), &fetch);
        }
    }
}
