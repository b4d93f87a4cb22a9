//! The content store: Data as it was received, found by name, prefix or digest.

mod check;
mod coded;
mod name_tree;
mod preload;
mod requests;
mod view;

use cairn_strategies::{
    Cache, Capacity, EntryId, Eviction, EvictionKind, Newcomer, Time, Value, Verdict,
};
use cairn_tlv::{Data, Interest};
use slab::Slab;

pub use self::coded::{Form, Found, Rewrite, Variants};
use self::name_tree::NameTree;
pub use self::requests::Satisfied;
use crate::engine::core::CacheCounters;
use crate::engine::core::name_hash::{HashedName, NameSpan};
use crate::engine::core::table::hash_index::HashIndex;

/// Different packets kept under one name. Without a bound they would make look-ups linear.
const MAX_VARIANTS: usize = 4;
/// Entries that a CanBePrefix Interest looks at before it counts as a miss.
const MAX_PREFIX_CANDIDATES: usize = 1024;
/// A generation's coded packets are of no use without its digests, so these must outlast them.
const DIGESTS_WORTH: f32 = 8.0;

struct Stored {
    wire: Vec<u8>,
    hash: u64,
    fresh_until: Time,
    name: NameSpan,
    hits: u32,
    /// The strategy instance that its place in [`Store::values`] belongs to; 0 for none.
    owner: u32,
    pinned: bool,
    form: Form,
}

impl Stored {
    #[inline]
    fn name(&self) -> &[u8] {
        self.name.read(&self.wire)
    }
}

pub struct Store {
    entries: Slab<Stored>,
    /// By entry id. It is apart from the entries, as most strategies attach none.
    values: Vec<Value>,
    /// One more than the highest slot ever used.
    slots: usize,
    index: HashIndex,
    tree: NameTree,
    /// Orders every entry that is not pinned.
    eviction: Box<dyn Eviction>,
    eviction_kind: EvictionKind,
    /// Whether a strategy needs hit densities, whatever the eviction.
    learns: bool,
    seed: u64,
    capacity: Capacity,
    bytes: u64,
    /// In the capacity's unit.
    pub pinned: u64,
    /// What strategies have asked to drop.
    doomed: Vec<EntryId>,
    /// The entries that the Interests in hand are likely to hit, the last first.
    expected: Vec<u32>,
    /// The last victim's buffer, which often suits the next packet.
    spare: Vec<u8>,
    /// The strategy instance that is being called.
    pub viewer: u32,
    pub admits: bool,
    pub serves: bool,
    pub counters: CacheCounters,
    /// They tell a controller what the room is worth that its pins leave.
    pub unpinned_hits: u64,
    /// Data that had to be fetched although an entry had its name.
    pub stale_misses: u64,
}

impl Store {
    pub fn new(capacity: Capacity, eviction_kind: EvictionKind, seed: u64) -> Self {
        Self {
            entries: Slab::new(),
            values: Vec::new(),
            slots: 0,
            index: HashIndex::default(),
            tree: NameTree::default(),
            eviction: eviction_kind.build(capacity.units(), seed),
            eviction_kind,
            learns: false,
            seed,
            capacity,
            bytes: 0,
            pinned: 0,
            doomed: Vec::new(),
            expected: Vec::new(),
            spare: Vec::new(),
            viewer: 0,
            admits: true,
            serves: true,
            counters: CacheCounters::default(),
            unpinned_hits: 0,
            stale_misses: 0,
        }
    }

    /// An entry that satisfies the Interest. Of several, the one that stays fresh longest.
    #[inline]
    pub fn lookup(&self, now: Time, interest: &Interest, name: &HashedName) -> Option<EntryId> {
        if !self.serves {
            return None;
        }
        let usable = |entry: &Stored| {
            entry.form == Form::Plain && (!interest.must_be_fresh || entry.fresh_until > now)
        };
        let (bytes, hash) = name.data_name();
        let (mut exact, mut freshest) = (None, Time::ZERO);
        self.visit_named(bytes, hash, |id, entry| {
            if usable(entry)
                && entry.fresh_until >= freshest
                && name.digest.is_none_or(|digest| Data::implicit_digest(&entry.wire) == digest)
            {
                (exact, freshest) = (Some(id), entry.fresh_until);
            }
        });
        if exact.is_some() || !interest.can_be_prefix {
            return exact;
        }
        self.tree.below(name).take(MAX_PREFIX_CANDIDATES).find(|id| {
            let entry = &self.entries[id.index()];
            usable(entry) && entry.name().starts_with(name.name.as_bytes())
        })
    }

    #[inline]
    pub fn wire(&self, id: EntryId) -> &[u8] {
        &self.entries[id.index()].wire
    }

    /// The hash of the entry's name.
    #[inline]
    pub fn key(&self, id: EntryId) -> u64 {
        self.entries[id.index()].hash
    }

    #[inline]
    pub fn name_bytes(&self, id: EntryId) -> &[u8] {
        self.entries[id.index()].name()
    }

    /// Carries out a strategy's verdict. A packet that is already here only becomes fresh again.
    #[inline]
    pub fn offer(&mut self, now: Time, data: &Data, name: &HashedName, verdict: Verdict) {
        let wanted = verdict != Verdict::Skip && self.can_hold(data.wire.len());
        if !wanted && data.freshness == 0 {
            return;
        }
        let verdict = if wanted { verdict } else { Verdict::Skip };
        self.admit(data, name, (Form::Plain, now.after_millis(data.freshness)), verdict);
    }

    #[inline]
    fn admit(&mut self, data: &Data, name: &HashedName, kept_as: (Form, Time), verdict: Verdict) {
        let (mut variants, mut same, mut stalest) = (0, None, (Time::NEVER, EntryId(0)));
        self.visit_named(name.name.as_bytes(), name.hash, |id, entry| {
            stalest = if variants == 0 {
                (entry.fresh_until, id)
            } else {
                stalest.min((entry.fresh_until, id))
            };
            variants += 1;
            same = same.or((entry.wire == data.wire).then_some(id));
        });
        if let Some(id) = same {
            let entry = &mut self.entries[id.index()];
            entry.fresh_until = kept_as.1;
            if let Some(density) = self.eviction.hit_density().filter(|_| !entry.pinned) {
                density.renew(id);
            }
        } else if verdict != Verdict::Skip {
            if variants >= MAX_VARIANTS {
                self.drop_entry(stalest.1);
            }
            self.insert(data, name, kept_as, verdict);
        }
    }

    /// Drops at most `most` entries under a prefix, and returns how many.
    pub fn erase(&mut self, prefix: &HashedName, most: usize) -> usize {
        let found = self.entries_under(prefix, most);
        found.iter().for_each(|&id| self.drop_entry(id));
        found.len()
    }

    pub fn entries_under(&self, prefix: &HashedName, most: usize) -> Vec<EntryId> {
        let bytes = prefix.name.as_bytes();
        let longer = self.tree.below(prefix).filter(|id| {
            let name = self.entries[id.index()].name();
            name.len() > bytes.len() && name.starts_with(bytes)
        });
        let mut exact = Vec::new();
        self.visit_named(bytes, prefix.hash, |id, _| exact.push(id));
        exact.into_iter().chain(longer).take(most).collect()
    }

    /// Drops what strategies have asked to drop.
    #[inline]
    pub fn finish_removals(&mut self) {
        while let Some(id) = self.doomed.pop() {
            if self.entries.contains(id.index()) {
                self.drop_entry(id);
            }
        }
    }

    pub fn eviction(&self) -> EvictionKind {
        self.eviction_kind
    }

    /// With `learns`, hit densities are learned even if the eviction needs none.
    pub fn set_eviction(&mut self, kind: EvictionKind, learns: bool) {
        if (kind.name, learns) != (self.eviction_kind.name, self.learns) {
            let stays = kind.name == self.eviction_kind.name && kind.learns();
            (self.eviction_kind, self.learns) = (kind, learns);
            if !stays {
                self.reorder();
            }
        }
    }

    pub fn set_capacity(&mut self, capacity: Capacity) {
        if capacity != std::mem::replace(&mut self.capacity, capacity) {
            self.reorder();
        }
    }

    /// Entries keep their order as far as the new eviction allows, and pins that no longer fit are
    /// released.
    fn reorder(&mut self) {
        let (capacity, kind) = (self.capacity, &self.eviction_kind);
        let build = if self.learns { EvictionKind::build_learning } else { EvictionKind::build };
        let mut old =
            std::mem::replace(&mut self.eviction, build(kind, capacity.units(), self.seed));
        self.pinned = 0;
        while let Some(id) = old.evict() {
            self.enqueue(id, None);
        }
        let pins: Vec<_> =
            self.entries.iter().filter(|row| row.1.pinned).map(|row| row.0).collect();
        for slot in pins {
            let cost = capacity.cost(self.entries[slot].wire.len());
            if self.pinned + cost <= capacity.units() {
                self.pinned += cost;
            } else {
                self.entries[slot].pinned = false;
                self.enqueue(EntryId(slot as u32), None);
            }
        }
        self.make_room(0);
    }

    #[inline(always)]
    fn visit_named(&self, name: &[u8], hash: u64, mut visit: impl FnMut(EntryId, &Stored)) {
        self.index.visit(hash, |slot| {
            let entry = &self.entries[slot as usize];
            if entry.name() == name {
                visit(EntryId(slot), entry);
            }
        });
    }

    /// In the capacity's unit.
    #[inline]
    fn used(&self) -> u64 {
        if let Capacity::Bytes(_) = self.capacity { self.bytes } else { self.entries.len() as u64 }
    }

    #[inline]
    fn insert(
        &mut self,
        data: &Data,
        name: &HashedName,
        (form, fresh_until): (Form, Time),
        verdict: Verdict,
    ) {
        let (size, pinned) = (data.wire.len(), verdict == Verdict::Pin);
        let cost = self.capacity.cost(size);
        if pinned || !self.eviction.newcomer_competes() {
            self.make_room(cost);
        }
        let mut wire = std::mem::take(&mut self.spare);
        if !(size..=size + 32).contains(&wire.capacity()) {
            // Allocators round up anyway, and this way similar sizes share buffers.
            wire = Vec::with_capacity((size + 8).next_multiple_of(16) - 8);
        }
        wire.extend_from_slice(data.wire);
        let (hash, span) = (name.hash, NameSpan::of(data.name, data.wire));
        let entry = Stored { wire, hash, fresh_until, name: span, hits: 0, owner: 0, pinned, form };
        let id = EntryId(self.entries.insert(entry) as u32);
        self.slots = self.slots.max(id.index() + 1);
        self.index.insert(hash, id.0);
        self.tree.insert(id, name);
        self.bytes += size as u64;
        self.counters.writes += 1;
        match verdict {
            Verdict::Pin => self.pinned += cost,
            Verdict::StoreRanked { rank, value } => {
                self.set_value(id, value);
                self.enqueue(id, Some(rank));
            }
            _ => self.enqueue(id, None),
        }
        if form == Form::Digests && !pinned {
            self.eviction
                .hit_density()
                .into_iter()
                .for_each(|density| density.scale_worth(id, DIGESTS_WORTH));
        }
        self.make_room(0);
    }

    #[inline]
    fn enqueue(&mut self, id: EntryId, rank: Option<f64>) {
        let entry = &self.entries[id.index()];
        let cost = self.capacity.cost(entry.wire.len());
        self.eviction.insert(Newcomer { id, key: entry.hash, cost, rank });
    }

    #[inline]
    fn make_room(&mut self, cost: u64) {
        while (self.used() + cost > self.capacity.units()
            || self.entries.len() as u64 > Capacity::MAX_PACKETS)
            && let Some(victim) = self.eviction.evict()
        {
            self.counters.evictions += 1;
            self.suggest_siblings(victim);
            self.unlink(victim);
            self.preload_victim();
        }
    }

    pub fn drop_entry(&mut self, id: EntryId) {
        let entry = &self.entries[id.index()];
        if entry.pinned {
            self.pinned -= self.capacity.cost(entry.wire.len());
        } else {
            self.eviction.remove(id);
        }
        self.unlink(id);
    }

    /// Takes an entry out of all but the eviction's order.
    #[inline]
    fn unlink(&mut self, id: EntryId) {
        let entry = self.entries.remove(id.index());
        self.index.remove(entry.hash, id.0);
        self.tree.remove(id);
        self.bytes -= entry.wire.len() as u64;
        self.spare = entry.wire;
        self.spare.clear();
    }
}
