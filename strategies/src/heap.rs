//! A priority queue whose members can be found, re-keyed and removed.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

const ABSENT: u32 = u32::MAX;
/// Four children to a node make the tree shallow, and they share a cache line.
const ARITY: usize = 4;

/// A min-heap of slots, which are small, dense numbers. Every change takes O(log n).
#[derive(Debug)]
pub struct SlotHeap<K> {
    nodes: Vec<(K, u32)>,
    /// For each slot, its place in `nodes`.
    places: Vec<u32>,
}

impl<K> Default for SlotHeap<K> {
    fn default() -> Self {
        Self { nodes: Vec::new(), places: Vec::new() }
    }
}

impl<K: Ord + Copy> SlotHeap<K> {
    #[inline]
    pub fn first(&self) -> Option<(K, u32)> {
        self.nodes.first().copied()
    }

    #[inline]
    pub fn key(&self, slot: u32) -> Option<K> {
        self.place(slot).map(|place| self.nodes[place].0)
    }

    /// The members lie at the places from 0 up, in no set order.
    pub fn slot_at(&self, place: usize) -> Option<u32> {
        self.nodes.get(place).map(|node| node.1)
    }

    /// Adds a slot, or gives it a new key.
    #[inline]
    pub fn set(&mut self, slot: u32, key: K) {
        let place = self.place(slot).unwrap_or_else(|| {
            if self.places.len() <= slot as usize {
                self.places.resize(slot as usize + 1, ABSENT);
            }
            self.nodes.push((key, slot));
            self.nodes.len() - 1
        });
        self.settle(place, (key, slot));
    }

    #[inline]
    pub fn remove(&mut self, slot: u32) {
        let Some(place) = self.place(slot) else { return };
        self.places[slot as usize] = ABSENT;
        if let Some(last) = self.nodes.pop()
            && place < self.nodes.len()
        {
            self.settle(place, last);
        }
    }

    pub fn pop(&mut self) -> Option<u32> {
        let (_, slot) = self.first()?;
        self.remove(slot);
        Some(slot)
    }

    /// Visits the slots from the lowest key up, for as long as `visit` returns true.
    pub fn ascend(&self, mut visit: impl FnMut(u32) -> bool) {
        let (mut frontier, mut place) = (BinaryHeap::new(), 0);
        while self.nodes.get(place).is_some_and(|node| visit(node.1)) {
            frontier.extend(self.children(place).map(|child| Reverse((self.nodes[child], child))));
            place = frontier.pop().map_or(usize::MAX, |Reverse((_, next))| next);
        }
    }

    #[inline]
    fn place(&self, slot: u32) -> Option<usize> {
        self.places.get(slot as usize).filter(|&&place| place != ABSENT).map(|&p| p as usize)
    }

    #[inline]
    fn children(&self, place: usize) -> std::ops::Range<usize> {
        place * ARITY + 1..(place * ARITY + 1 + ARITY).min(self.nodes.len())
    }

    /// Moves the hole at `place` to where `node` belongs, and fills it.
    fn settle(&mut self, mut place: usize, node: (K, u32)) {
        while place > 0 && node.0 < self.nodes[(place - 1) / ARITY].0 {
            let parent = (place - 1) / ARITY;
            self.fill(place, self.nodes[parent]);
            place = parent;
        }
        while let Some(least) = self.children(place).min_by_key(|&child| self.nodes[child].0)
            && self.nodes[least].0 < node.0
        {
            self.fill(place, self.nodes[least]);
            place = least;
        }
        self.fill(place, node);
    }

    #[inline]
    fn fill(&mut self, place: usize, node: (K, u32)) {
        self.nodes[place] = node;
        self.places[node.1 as usize] = place as u32;
    }
}
