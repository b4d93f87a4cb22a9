//! The generations in hand. One is taken out to be worked on, and then put back.

use std::collections::BTreeMap;

use cairn_strategies::{SlotHeap, Time};
use cairn_tlv::coded::GenerationName;
use hashbrown::HashMap;
use slab::Slab;

use super::generation::Generation;

pub(in crate::engine) struct Generations {
    /// Each with the bytes that it is charged.
    slots: Slab<(Box<Generation>, usize)>,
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

    pub(super) fn sizes(&self) -> impl Iterator<Item = u8> {
        self.sizes.keys().copied()
    }

    pub(super) fn get(&self, name: &GenerationName) -> Option<&Generation> {
        Some(&self.slots[*self.index.get(name)? as usize].0)
    }

    pub(super) fn take(&mut self, name: &GenerationName) -> Option<Box<Generation>> {
        Some(self.take_slot(*self.index.get(name)?))
    }

    pub(super) fn take_due(&mut self, now: Time) -> Option<Box<Generation>> {
        Some(self.take_slot(self.timers.first().filter(|first| first.0 <= now)?.1))
    }

    pub(super) fn take_idle(&mut self) -> Option<Box<Generation>> {
        Some(self.take_slot(self.idle.first()?.1))
    }

    pub(super) fn put(&mut self, generation: Box<Generation>, due: Time) {
        let (slot, bytes) = (self.slots.vacant_key() as u32, generation.bytes());
        self.index.insert(generation.name.clone(), slot);
        self.timers.set(slot, due);
        if generation.is_idle() {
            self.idle.set(slot, generation.last_used);
        }
        *self.sizes.entry(generation.name.size).or_default() += 1;
        self.slots.insert((generation, bytes));
        self.bytes += bytes;
        self.deadline = self.deadline.min(due);
    }

    fn take_slot(&mut self, slot: u32) -> Box<Generation> {
        let (generation, bytes) = self.slots.remove(slot as usize);
        self.index.remove(&generation.name);
        self.timers.remove(slot);
        self.idle.remove(slot);
        let size = generation.name.size;
        if let Some(count) = self.sizes.remove(&size).filter(|&count| count > 1) {
            self.sizes.insert(size, count - 1);
        }
        self.bytes -= bytes;
        self.deadline = self.timers.first().map_or(Time::NEVER, |first| first.0);
        generation
    }
}
