//! Popularity learned over frames: P ← η·P + (1 − η)·share. The paper's Eq. 4 and 5 sum all past
//! values instead, which grows without end.

use std::collections::BTreeMap;

use super::Content;

/// Below this, a popularity changes the price of storage by less than 0.01%.
const FADED: f64 = 1e-4;

/// Each content's smoothed share of the requests, at each node and in the whole network.
#[derive(Debug, Clone, PartialEq)]
pub struct Popularity {
    memory: f64,
    /// By content, then by node.
    local: BTreeMap<String, BTreeMap<String, f64>>,
    global: BTreeMap<String, f64>,
}

impl Popularity {
    /// `memory` is η, the part of the old value that a frame keeps. It is clamped to 0..=1.
    pub fn new(memory: f64) -> Self {
        let mut popularity = Self { memory, local: BTreeMap::new(), global: BTreeMap::new() };
        popularity.set_memory(memory);
        popularity
    }

    /// For the frames to come.
    pub fn set_memory(&mut self, memory: f64) {
        self.memory = if memory.is_nan() { 0.0 } else { memory.clamp(0.0, 1.0) };
    }

    /// Takes one frame's counts as (node, content, requests), and ignores any that is not positive
    /// and finite. A value that has faded below 0.0001 is forgotten; as a node's
    /// values sum to 1 at most, it keeps no more than 10,000 besides those of the last frame.
    pub fn learn<'a>(&mut self, frame: impl IntoIterator<Item = (&'a str, &'a str, f64)>) {
        let counts: Vec<_> =
            frame.into_iter().filter(|(_, _, count)| count.is_finite() && *count > 0.0).collect();
        let mut totals = BTreeMap::<&str, f64>::new();
        for &(node, _, count) in &counts {
            *totals.entry(node).or_default() += count;
        }
        let total: f64 = totals.values().sum();

        let locals = self.local.values_mut().flat_map(BTreeMap::values_mut);
        locals.chain(self.global.values_mut()).for_each(|value| *value *= self.memory);
        // Forgetting comes first, so that a small but steady share is still seen.
        self.global.retain(|_, value| *value >= FADED);
        self.local.retain(|_, nodes| {
            nodes.retain(|_, value| *value >= FADED);
            !nodes.is_empty()
        });

        let fresh = 1.0 - self.memory;
        for (node, content, count) in counts {
            let nodes = self.local.entry(content.to_owned()).or_default();
            *nodes.entry(node.to_owned()).or_default() += fresh * count / totals[node];
            *self.global.entry(content.to_owned()).or_default() += fresh * count / total;
        }
    }

    /// Sets the content's `popularity` and `global_popularity`, by its name.
    pub fn fill(&self, content: &mut Content) {
        content.popularity = self.local.get(&content.name).cloned().unwrap_or_default();
        content.global_popularity = self.global.get(&content.name).copied().unwrap_or(0.0);
    }
}
