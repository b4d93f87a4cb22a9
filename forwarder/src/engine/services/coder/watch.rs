//! Generations whose segments pass plain over a coded link. If the strategy keeps only some of them,
//! those are rewritten as combinations of all, so that the parts in different caches add up.

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::Data;
use cairn_tlv::coded::{GenerationName, split_segment};
use lru::LruCache;

use super::{Coder, segments};
use crate::engine::core::{Core, Form, HashedName, IncomingData};

const MAX_BYTES: usize = 16 << 20;
/// After this long with no segment, the rest is in the cache or will not come.
const QUIET: Duration = Duration::from_secs(2);
/// Copying stops once the strategy has kept all or nothing for so many segments.
const UNMIXED_SEGMENTS: u32 = 256;

/// The hash of the content's name, and the first segment.
pub(super) type Key = (u64, u64);

pub(super) fn key_of(core: &Core, name: &HashedName) -> Option<(Key, usize)> {
    let (_, number) = split_segment(name.name)?;
    let place = number % u64::from(core.generation_size().get());
    Some(((name.hashes[name.depth() - 1], number - place), place as usize))
}

struct Watch {
    name: GenerationName,
    ends: Time,
    /// By place.
    passed: u128,
    kept: u128,
    /// The segments that were not kept, each with its place and the end of its freshness.
    copies: Option<Vec<(usize, Vec<u8>, Time)>>,
    bytes: usize,
}

pub(super) struct Watches {
    /// The least recently used is the first to end.
    all: LruCache<Key, Watch>,
    bytes: usize,
    /// The segments that have passed since the strategy last kept a part of a generation.
    unmixed: u32,
}

impl Default for Watches {
    fn default() -> Self {
        Self { all: LruCache::unbounded(), bytes: 0, unmixed: 0 }
    }
}

impl Watches {
    pub fn contains(&self, key: &Key) -> bool {
        self.all.contains(key)
    }

    pub fn begin(&mut self, now: Time, key: Key, name: GenerationName) {
        let bytes = size_of::<(Key, Watch)>() + name.content.as_name().as_bytes().len();
        let copies = (self.unmixed < UNMIXED_SEGMENTS).then(Vec::new);
        self.take(&key);
        self.all.put(key, Watch { name, ends: now + QUIET, passed: 0, kept: 0, copies, bytes });
        self.charge(bytes);
    }

    pub fn deadline(&self) -> Time {
        self.all.peek_lru().map_or(Time::NEVER, |(_, watch)| watch.ends)
    }

    /// Returns the generation's watch once all its segments have passed.
    fn note(&mut self, core: &Core, incoming: &IncomingData) -> Option<Watch> {
        (!self.all.is_empty()).then_some(())?;
        let (data, (key, place)) = (incoming.packet, key_of(core, incoming.name)?);
        // No cache may hold it, even within a combination.
        if incoming.arrival.headers.no_cache {
            return self.take(&key).and(None);
        }
        let (watch, bit) = (self.all.get_mut(&key)?, 1 << place);
        let mut copied = 0;
        if core.store().variants(incoming.name).iter().any(|found| found.form == Form::Plain) {
            watch.kept |= bit;
        } else if let Some(copies) = watch.copies.as_mut().filter(|_| watch.passed & bit == 0) {
            copies.push((place, data.wire.to_vec(), core.now().after_millis(data.freshness)));
            copied = data.wire.len();
        }
        watch.passed |= bit;
        (watch.ends, watch.bytes) = (core.now() + QUIET, watch.bytes + copied);
        let left = data.final_segment().map(|last| last.saturating_add(1).saturating_sub(key.1));
        let count = left.unwrap_or(u64::MAX).min(watch.name.size.into());
        let is_whole = u64::from(watch.passed.trailing_ones()) >= count;
        self.charge(copied);
        is_whole.then(|| self.take(&key))?
    }

    fn take_due(&mut self, now: Time) -> Option<Watch> {
        let (&key, _) = self.all.peek_lru().filter(|(_, watch)| watch.ends <= now)?;
        self.take(&key)
    }

    fn take(&mut self, key: &Key) -> Option<Watch> {
        self.all.pop(key).inspect(|watch| self.bytes -= watch.bytes)
    }

    fn charge(&mut self, bytes: usize) {
        self.bytes += bytes;
        while self.bytes > MAX_BYTES && self.take_due(Time::NEVER).is_some() {}
    }
}

impl Coder {
    pub(super) fn watch_segment(&mut self, core: &mut Core, incoming: &IncomingData) {
        if let Some(watch) = self.watches.note(core, incoming) {
            self.end_watch(core, watch);
        }
    }

    pub(super) fn end_quiet_watches(&mut self, core: &mut Core) {
        while let Some(watch) = self.watches.take_due(core.now()) {
            self.end_watch(core, watch);
        }
    }

    /// Codes the part that was kept, if the cache and the copies together have every segment.
    fn end_watch(&mut self, core: &mut Core, watch: Watch) -> Option<()> {
        let unmixed = &mut self.watches.unmixed;
        if watch.kept == 0 || watch.kept == watch.passed {
            *unmixed = unmixed.saturating_add(watch.passed.count_ones());
            return None;
        }
        *unmixed = 0;
        let copies = watch.copies?;
        let mut generation = self.open_generation(core, watch.name, false, false)?;
        generation.held.is_none().then_some(())?;
        for (place, wire, fresh_until) in copies {
            generation.gather(place, &Data::decode(&wire).ok()?, fresh_until);
        }
        segments::code_gathered(core, &mut generation).then_some(())?;
        generation.held.as_mut()?.check(&generation.name).then_some(())?;
        generation.places.iter_mut().for_each(|place| place.delivered = true);
        self.settle(core, &mut generation);
        Some(())
    }
}
