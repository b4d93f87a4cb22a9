//! Prefix matching across shards. A CanBePrefix Interest goes to a shard that can answer it, or else
//! waits in its own. When Data for it arrives, its PIT entry moves to the Data's shard.

use cairn_tlv::{Data, Interest};
use hashbrown::HashSet;
use smallvec::SmallVec;

use super::Shards;
use crate::engine::name_hash::HashedName;
use crate::engine::table::{PitEntry, PitSlot};
use crate::engine::{Engine, FaceId, Outbox};

/// The hashes of all such Interests that are pending, and of some that no longer are.
#[derive(Default)]
pub(super) struct OpenPrefixes {
    hashes: HashSet<u64>,
    /// How many were left when the stale ones were last cleared out.
    live: usize,
}

impl Engine {
    pub(super) fn place_open_interest(
        &mut self,
        (interest, name): (&Interest, &HashedName),
        home: usize,
        shards: &mut impl Shards,
        out: &mut Outbox,
    ) -> usize {
        let Some(front) = &mut self.front else { return home };
        let (now, count, open) = (self.now, front.shards, &mut front.open);
        let holds = |shard: &mut Self, _: &mut Outbox| {
            shard.caching.store.lookup(now, interest, name).is_some()
        };
        // An exact match is at home, and goes first.
        let holder = (home..count).chain(0..home).find(|&shard| shards.visit(shard, out, holds));
        if holder.is_none() && open.hashes.len() > 2 * open.live + 1024 {
            open.hashes.clear();
            for shard in 0..count {
                shards.visit(shard, out, |shard, _| {
                    let entries = shard.pit.slots().map(|slot| &shard.pit[slot]);
                    open.hashes.extend(
                        entries.filter(|entry| entry.can_be_prefix).map(|entry| entry.hash),
                    );
                });
            }
            open.live = open.hashes.len();
        }
        // The holder's copy may go stale before it gets there.
        if holder.is_none() || open.hashes.len() < 2 * open.live + 1024 {
            open.hashes.insert(name.hash);
        }
        holder.unwrap_or(home)
    }

    #[inline]
    pub(super) fn gather_open_entries(
        &mut self,
        from: FaceId,
        (data, name): (&Data, &HashedName),
        home: usize,
        shards: &mut impl Shards,
        out: &mut Outbox,
    ) {
        let Some(front) = &mut self.front else { return };
        let open = &mut front.open.hashes;
        if open.is_empty() || !name.hashes.iter().any(|hash| open.contains(hash)) {
            return;
        }
        let local = self.faces.get(from).is_some_and(|face| face.settings.kind.is_local());
        let (mut is_awaited, mut was_asked) = (false, false);
        for shard in 0..front.shards {
            shards.visit(shard, out, |shard, _| {
                let satisfied = shard.satisfied_by(data, name);
                is_awaited |= satisfied.iter().any(|&slot| shard.pit[slot].can_be_prefix);
                was_asked |= shard.was_asked(&satisfied, from, local);
            });
        }
        if !is_awaited {
            name.hashes.iter().for_each(|hash| _ = open.remove(hash));
        } else if was_asked {
            let others = (0..front.shards).filter(|&shard| shard != home);
            let moved = others
                .flat_map(|shard| shards.visit(shard, out, |shard, _| shard.give_up(data, name)));
            let moved: Vec<_> = moved.collect();
            shards.visit(home, out, |shard, _| {
                moved.into_iter().for_each(|entry| shard.take_over(entry))
            });
        }
    }

    fn satisfied_by(&self, data: &Data, name: &HashedName) -> SmallVec<[PitSlot; 4]> {
        let mut satisfied = SmallVec::new();
        self.pit.find_satisfied(data, name, &self.hasher, &mut satisfied);
        satisfied
    }

    /// Their nonces are remembered here, where a looped copy would arrive.
    fn give_up(&mut self, data: &Data, name: &HashedName) -> Vec<PitEntry> {
        let satisfied = self.satisfied_by(data, name);
        let entries = satisfied.iter().map(|&slot| self.pit[slot].clone()).collect();
        satisfied.into_iter().for_each(|slot| self.remove_answered(slot, data));
        entries
    }

    fn take_over(&mut self, entry: PitEntry) {
        self.pit.adopt(entry);
        self.wake_by(self.pit.next_expiry().map_or(self.deadline, |next| next.0));
    }
}
