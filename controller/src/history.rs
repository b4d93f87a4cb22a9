//! The demand that routers have reported, aged from epoch to epoch.

use std::collections::BTreeMap;

use cairn_strategies::Capacity;
use cairn_tlv::Name;
use cairn_tlv::control::Demand;
use hashbrown::HashMap;
use slab::Slab;

use crate::policy::Epoch;

/// What is left of a count after a full epoch.
const AGEING: f32 = 0.9;
const FORGOTTEN_BELOW: f32 = 0.2;
/// With more pairs than this, or more bytes of names, new ones are passed over.
const MAX_PAIRS: usize = 16_000_000;
const MAX_NAME_BYTES: usize = 256 << 20;

#[derive(Default)]
pub(crate) struct Content {
    name: Box<[u8]>,
    pub packets: u32,
    pub packet_size: u16,
    /// The routers that have an aged count for it.
    pub requesters: u32,
    /// The routers that held it in the newest epoch.
    pub holders: u32,
}

impl Content {
    pub fn name(&self) -> Name<'_> {
        Name::decode(&self.name).unwrap_or_default()
    }

    /// The room that it takes, in a capacity's unit.
    pub fn cost(&self, capacity: Capacity) -> u64 {
        u64::from(self.packets.max(1)) * capacity.cost(self.packet_size.into())
    }

    /// Interests as requests for the whole of it.
    #[inline]
    pub fn requests(&self, interests: f32) -> f64 {
        f64::from(interests) / f64::from(self.packets.max(1))
    }
}

/// One router's demand for one content.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Pair {
    pub content: u32,
    /// Aged, like `hops`, and without the newest epoch until [`History::age`].
    pub interests: f32,
    /// The links that they had crossed, summed.
    pub hops: f32,
    /// The links from the router to the producer's, once Data has come.
    pub depth: Option<u8>,
    pub newest: Counts,
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Counts {
    pub interests: f32,
    pub hits: f32,
    hops: f32,
    pub held: bool,
}

impl Pair {
    fn add(&mut self, row: &Demand) {
        self.newest.interests += row.interests as f32;
        self.newest.hits += row.hits as f32;
        self.newest.hops += row.hops as f32;
        self.newest.held |= row.held;
        self.depth = (row.shape.packets > 0).then_some(row.shape.depth).or(self.depth);
    }
}

#[derive(Default)]
pub(crate) struct History {
    pub contents: Slab<Content>,
    ids: HashMap<Box<[u8]>, u32>,
    name_bytes: usize,
    /// By router, and in order of content.
    pub pairs: BTreeMap<String, Vec<Pair>>,
    /// What [`History::age`] leaves of a count, which is more after a short epoch.
    pub retention: f32,
}

impl History {
    /// Takes in an epoch's reports as the newest counts.
    pub fn absorb(&mut self, epoch: &Epoch) {
        self.retention = AGEING.powf(1.0 - epoch.short_by as f32);
        let mut room = MAX_PAIRS.saturating_sub(self.pairs.values().map(Vec::len).sum());
        for router in &epoch.routers {
            let mut rows = Vec::new();
            router.visit_demand(|name, row| {
                rows.extend(self.identify(name, &row).map(|id| (id, row)))
            });
            rows.sort_by_key(|row| row.0);
            let pairs = self.pairs.entry(router.name.clone()).or_default();
            let (known, mut next) = (pairs.len(), 0);
            for same in rows.chunk_by(|one, other| one.0 == other.0) {
                let content = same[0].0;
                next += pairs[next..known].iter().take_while(|pair| pair.content < content).count();
                let place = if next < known && pairs[next].content == content {
                    next
                } else if room > 0 {
                    room -= 1;
                    pairs.push(Pair { content, ..Pair::default() });
                    pairs.len() - 1
                } else {
                    continue;
                };
                same.iter().for_each(|row| pairs[place].add(&row.1));
                self.contents[content as usize].holders += u32::from(pairs[place].newest.held);
            }
            // Two sorted runs, which this merges.
            pairs.sort_by_key(|pair| pair.content);
        }
    }

    /// Folds the newest counts into the aged ones, and forgets what has faded.
    pub fn age(&mut self) {
        self.contents
            .iter_mut()
            .for_each(|(_, content)| (content.requesters, content.holders) = (0, 0));
        for pairs in self.pairs.values_mut() {
            pairs.retain_mut(|pair| {
                let newest = std::mem::take(&mut pair.newest);
                pair.interests = self.retention * pair.interests + newest.interests;
                pair.hops = self.retention * pair.hops + newest.hops;
                let stays = pair.interests >= FORGOTTEN_BELOW;
                self.contents[pair.content as usize].requesters += u32::from(stays);
                stays
            });
        }
        self.pairs.retain(|_, pairs| !pairs.is_empty());
        self.contents.retain(|_, content| {
            if content.requesters == 0 {
                self.ids.remove(&content.name);
                self.name_bytes -= content.name.len();
            }
            content.requesters > 0
        });
    }

    pub fn pairs_of(&self, router: &str) -> &[Pair] {
        self.pairs.get(router).map_or(&[], Vec::as_slice)
    }

    #[inline]
    pub fn content(&self, pair: &Pair) -> &Content {
        &self.contents[pair.content as usize]
    }

    fn identify(&mut self, name: Name<'_>, row: &Demand) -> Option<u32> {
        let name = name.as_bytes();
        let id = self.ids.get(name).copied().or_else(|| {
            (self.name_bytes < MAX_NAME_BYTES && self.ids.len() < MAX_PAIRS).then_some(())?;
            let id =
                self.contents.insert(Content { name: name.into(), ..Content::default() }) as u32;
            self.ids.insert(name.into(), id);
            self.name_bytes += name.len();
            Some(id)
        })?;
        let content = &mut self.contents[id as usize];
        content.packets = content.packets.max(row.shape.packets);
        content.packet_size = content.packet_size.max(row.shape.packet_size);
        Some(id)
    }
}
