//! The cache: the content store under its strategies, the pins, and the estimate of plain LRU.

mod lru_estimate;
mod pins;
mod store;
mod strategies;

use std::collections::BTreeMap;

use cairn_strategies::{Capacity, EntryId, Time, Verdict};
use cairn_tlv::control::Prefetched;
use cairn_tlv::management::cache_flags;
use cairn_tlv::{Data, NameBuf};

use self::lru_estimate::LruEstimate;
pub use self::pins::PinStatus;
use self::pins::{Fill, Pins};
pub use self::pins::{PinnedPart, Pinner, is_metadata};
pub use self::store::{Form, Found, Rewrite, Satisfied, Store, Variants};
pub use self::strategies::Caching;
pub use self::strategies::StrategyStatus;
use super::name_hash::{HashedName, NameHasher};
use super::table::PitEntry;

/// Why something could not be pinned or prefetched.
pub const NO_ROOM: &str = "the cache has no room for it";

pub struct ContentCache {
    pub caching: Caching,
    pins: Pins,
    /// What has become of the contents that are expected now.
    pub prefetched: BTreeMap<NameBuf, Prefetched>,
    lru_estimate: Option<Box<LruEstimate>>,
}

impl ContentCache {
    pub fn new(caching: Caching, hasher: NameHasher, estimated: Option<Capacity>) -> Self {
        let lru_estimate = estimated.map(|capacity| Box::new(LruEstimate::new(capacity)));
        Self { caching, pins: Pins::new(hasher), prefetched: BTreeMap::new(), lru_estimate }
    }

    pub fn pins(&self) -> &Pins {
        &self.pins
    }

    /// A share of 0 takes the pin away.
    pub fn pin(&mut self, prefix: &NameBuf, pinner: Pinner, share: u8) {
        self.pins.set(&mut self.caching.store, prefix, pinner, share);
    }

    pub fn replace_pins(&mut self, pinner: Pinner, pins: &[(NameBuf, u8)]) {
        self.pins.replace(&mut self.caching.store, pinner, pins);
    }

    /// Gives a plan's partial pin its coding vectors, or leaves them to chance.
    pub fn assign_row(&mut self, prefix: &NameBuf, first_row: Option<u64>) {
        self.pins.assign_row(prefix, first_row);
    }

    /// Records how a fetch has ended, for the pin that the name lies under.
    pub fn note_fill(&mut self, name: &HashedName, fill: Fill) {
        self.pins.note_fill(name, fill);
    }

    /// An expected content goes before a plan's pins.
    pub fn make_room_for_expected(&mut self, size: usize) {
        self.pins.displace_planned(&mut self.caching.store, size);
    }

    /// Stores Data without asking its strategy, as the pins allow. Returns false if there is no room.
    pub fn keep(&mut self, now: Time, data: (&Data, &HashedName), verdict: Verdict) -> bool {
        self.pins.keep(now, &mut self.caching.store, data, verdict)
    }

    pub fn set_capacity(&mut self, capacity: Capacity) {
        self.pins.resize(&mut self.caching.store, capacity);
        self.lru_estimate.iter_mut().for_each(|estimate| estimate.set_capacity(capacity));
    }

    /// Bits of [`cache_flags`].
    pub fn flags(&self) -> u64 {
        let store = &self.caching.store;
        u64::from(store.admits) * cache_flags::ADMIT + u64::from(store.serves) * cache_flags::SERVE
    }

    pub fn set_flags(&mut self, flags: u64) {
        self.caching.store.admits = flags & cache_flags::ADMIT != 0;
        self.caching.store.serves = flags & cache_flags::SERVE != 0;
    }

    /// Drops at most `most` packets under a prefix, and returns how many.
    pub fn erase(&mut self, prefix: &HashedName, most: usize) -> usize {
        let store = &mut self.caching.store;
        if let Some(estimate) = &mut self.lru_estimate {
            let erased = store.entries_under(prefix, most);
            erased.into_iter().for_each(|id| estimate.erase(store.key(id)));
        }
        store.erase(prefix, most)
    }

    /// The hits that LRU of the same size, storing everything, would have had on the same requests.
    pub fn lru_hits(&self) -> Option<u64> {
        self.lru_estimate.as_ref().map(|estimate| estimate.hits)
    }

    #[inline]
    pub(super) fn estimate_hit(&mut self, now: Time, must_be_fresh: bool, entry: EntryId) {
        if let Some(estimate) = &mut self.lru_estimate {
            estimate.on_hit(now, must_be_fresh, &self.caching.store, entry);
        }
    }

    pub fn estimate_coded_hit(&mut self) {
        self.lru_estimate.iter_mut().for_each(|estimate| estimate.on_coded_hit());
    }

    /// The flag says whether a cache may store the Data that has satisfied the entry.
    #[inline]
    pub(super) fn estimate_miss(
        &mut self,
        now: Time,
        satisfied: (&PitEntry, bool),
        data: (&Data, &HashedName),
    ) {
        if let Some(estimate) = &mut self.lru_estimate {
            estimate.on_data(now, satisfied, data, &self.caching.store);
        }
    }

    /// Moves a shard's counts and notices here.
    pub(super) fn absorb(&mut self, shard: &mut Self) {
        self.caching.absorb(&mut shard.caching);
        if let (Some(estimate), Some(more)) = (&mut self.lru_estimate, &mut shard.lru_estimate) {
            estimate.hits += std::mem::take(&mut more.hits);
        }
    }
}
