//! The generations in hand. One is taken out to be worked on, and then put back.

use std::collections::BTreeMap;

use cairn_strategies::{SlotHeap, Time};
use cairn_tlv::Name;
use cairn_tlv::coded::GenerationName;
use hashbrown::HashMap;
use slab::Slab;

use super::generation::Generation;
use super::place::Place;

pub(super) struct Generations {
    /// Each, unless it is out, with the bytes that it is charged.
    slots: Slab<(Option<Box<Generation>>, usize)>,
    index: HashMap<GenerationName, u32>,
    timers: SlotHeap<Time>,
    /// Those that nobody waits for, by their last use.
    idle: SlotHeap<Time>,
    /// How many there are of each size, as a segment's name does not tell its generation's.
    sizes: BTreeMap<u8, usize>,
    bytes: usize,
    pub(super) deadline: Time,
}

impl Default for Generations {
    fn default() -> Self {
        let (slots, index, timers, idle, sizes) = Default::default();
        Self { slots, index, timers, idle, sizes, bytes: 0, deadline: Time::NEVER }
    }
}

impl Generations {
    /// Their number and their bytes.
    pub fn load(&self) -> (usize, usize) {
        (self.slots.len(), self.bytes)
    }

    pub(super) fn get(&self, name: &GenerationName) -> Option<&Generation> {
        self.slots[*self.index.get(name)? as usize].0.as_deref()
    }

    pub(super) fn take(&mut self, name: &GenerationName) -> Option<Box<Generation>> {
        self.slots[*self.index.get(name)? as usize].0.take()
    }

    /// Those in which this segment's place passes the test, each with that place.
    pub(super) fn take_with(
        &mut self,
        segment: Name<'_>,
        test: fn(&Place) -> bool,
    ) -> Vec<(Box<Generation>, usize)> {
        let named = self.sizes.keys().filter_map(|&size| GenerationName::of_segment(segment, size));
        let found: Vec<_> = named
            .filter(|(name, place)| self.get(name).is_some_and(|known| test(&known.places[*place])))
            .collect();
        found.into_iter().filter_map(|(name, place)| Some((self.take(&name)?, place))).collect()
    }

    pub(super) fn take_due(&mut self, now: Time) -> Option<Box<Generation>> {
        self.slots[self.timers.first().filter(|first| first.0 <= now)?.1 as usize].0.take()
    }

    pub(super) fn take_idle(&mut self) -> Option<Box<Generation>> {
        self.slots[self.idle.first()?.1 as usize].0.take()
    }

    /// Adds a generation, or puts one back.
    pub(super) fn put(&mut self, mut generation: Box<Generation>, due: Time) {
        let slot = generation.slot.unwrap_or_else(|| {
            let slot = self.slots.insert((None, 0)) as u32;
            self.index.insert(generation.name.clone(), slot);
            *self.sizes.entry(generation.name.size).or_default() += 1;
            slot
        });
        self.timers.set(slot, due);
        self.update_deadline();
        if generation.is_idle() {
            self.idle.set(slot, generation.last_used);
        } else {
            self.idle.remove(slot);
        }
        let (place, bytes) = &mut self.slots[slot as usize];
        self.bytes -= std::mem::replace(bytes, generation.bytes());
        self.bytes += *bytes;
        generation.slot = Some(slot);
        *place = Some(generation);
    }

    /// Puts back one that was taken, and whose timer and size still hold.
    pub(super) fn put_back(&mut self, generation: Box<Generation>) {
        if let Some(slot) = generation.slot {
            self.slots[slot as usize].0 = Some(generation);
        }
    }

    /// One that was taken will not be put back.
    pub(super) fn forget(&mut self, generation: &Generation) {
        let Some(slot) = generation.slot else { return };
        self.bytes -= self.slots.remove(slot as usize).1;
        self.index.remove(&generation.name);
        self.timers.remove(slot);
        self.idle.remove(slot);
        self.update_deadline();
        let size = generation.name.size;
        if let Some(count) = self.sizes.remove(&size).filter(|&count| count > 1) {
            self.sizes.insert(size, count - 1);
        }
    }

    fn update_deadline(&mut self) {
        self.deadline = self.timers.first().map_or(Time::NEVER, |first| first.0);
    }
}
