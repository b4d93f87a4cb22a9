//! The lists of digests of generations that were drawn by plan. Such a generation is asked for again
//! and again, and its list would cost a round trip each time.
//!
//! A list that has gone out of date does no harm: every request names it, and is then refused.

use cairn_strategies::Time;
use cairn_tlv::coded::{Digests, GenerationName};
use lru::LruCache;

use super::generation::{Generation, Stage};
use super::held::Held;

const MAX_BYTES: usize = 2 << 20;

struct List {
    digests: Digests,
    freshness: u64,
    fresh_until: Time,
}

pub(super) struct KnownDigests {
    lists: LruCache<GenerationName, List>,
    bytes: usize,
}

impl Default for KnownDigests {
    fn default() -> Self {
        Self { lists: LruCache::unbounded(), bytes: 0 }
    }
}

impl KnownDigests {
    /// Keeps the list of a generation that ends, if its sources have served by it.
    pub fn keep(&mut self, generation: &Generation) {
        let has_served = generation.stage == Stage::Coded
            && generation.has_quotas()
            && generation.sources.iter().any(|source| source.received > 0);
        let Some(held) = generation.held.as_ref().filter(|_| has_served) else { return };
        let &Held { freshness, fresh_until, .. } = held;
        let list = List { digests: held.digests.clone(), freshness, fresh_until };
        self.bytes += bytes_of(&generation.name, &list);
        if let Some(old) = self.lists.put(generation.name.clone(), list) {
            self.bytes -= bytes_of(&generation.name, &old);
        }
        while self.bytes > MAX_BYTES
            && let Some((name, list)) = self.lists.pop_lru()
        {
            self.bytes -= bytes_of(&name, &list);
        }
    }

    /// The list is forgotten until it has served again.
    pub fn take(&mut self, now: Time, generation: &Generation) -> Option<Held> {
        let list = self.lists.pop(&generation.name)?;
        self.bytes -= bytes_of(&generation.name, &list);
        (!generation.must_be_fresh || list.fresh_until > now).then_some(())?;
        Held::new(list.digests, list.freshness, list.fresh_until)
    }
}

fn bytes_of(name: &GenerationName, list: &List) -> usize {
    size_of::<(GenerationName, List)>()
        + name.content.as_name().as_bytes().len()
        + list.digests.content().len()
}
