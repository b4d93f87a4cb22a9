//! Finds the slots of a table by hash.

use hashbrown::HashTable;

/// Keeps half of each hash beside its slot, so that neither a near miss nor growing has to touch
/// the entries, which are seldom in the processor's cache. Several slots may share a hash.
#[derive(Debug, Default)]
pub(super) struct HashIndex(HashTable<(u32, u32)>);

/// The table reads both ends of a hash.
#[inline(always)]
fn spread(half: u32) -> u64 {
    u64::from(half).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

#[inline(always)]
fn half(hash: u64) -> u32 {
    (hash ^ (hash >> 32)) as u32
}

impl HashIndex {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The first slot that may have this hash and that `matches`, which compares the entry itself.
    #[inline(always)]
    pub fn find(&self, hash: u64, mut matches: impl FnMut(u32) -> bool) -> Option<u32> {
        let half = half(hash);
        self.0.find(spread(half), |pair| pair.0 == half && matches(pair.1)).map(|pair| pair.1)
    }

    /// Visits every slot that may have this hash.
    #[inline(always)]
    pub fn visit(&self, hash: u64, mut visit: impl FnMut(u32)) {
        self.find(hash, |slot| {
            visit(slot);
            false
        });
    }

    #[inline]
    pub fn insert(&mut self, hash: u64, slot: u32) {
        self.0.insert_unique(spread(half(hash)), (half(hash), slot), |pair| spread(pair.0));
    }

    #[inline]
    pub fn remove(&mut self, hash: u64, slot: u32) {
        if let Ok(found) = self.0.find_entry(spread(half(hash)), |pair| pair.1 == slot) {
            found.remove();
        }
    }
}
