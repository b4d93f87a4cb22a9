//! How varied the caches are at the end of a run.

use std::collections::HashSet;
use std::hash::BuildHasher;

use cairn_tlv::Name;
use cairn_tlv::coded::split_segment;
use foldhash::quality::FixedState;

/// Counts the different names and contents among the cached packets, one node after another.
#[derive(Default)]
pub(crate) struct Diversity {
    names: HashSet<u64>,
    packets: u64,
    contents: HashSet<u64>,
    /// The contents of the node in hand.
    at_node: HashSet<u64>,
    /// How many contents each node before it has.
    by_node: Vec<usize>,
}

impl Diversity {
    pub fn add(&mut self, name: Name<'_>) {
        let hash = |name: Name<'_>| FixedState::default().hash_one(name);
        self.names.insert(hash(name));
        self.at_node.insert(hash(split_segment(name).map_or(name, |split| split.0)));
        self.packets += 1;
    }

    /// Call it for every node in turn, after its packets.
    pub fn end_node(&mut self) {
        self.by_node.push(self.at_node.len());
        self.contents.extend(self.at_node.drain());
    }

    /// The different names for each packet.
    pub fn ratio(&self) -> Option<f64> {
        (self.packets > 0).then(|| self.names.len() as f64 / self.packets as f64)
    }

    /// Those of which any cache has a packet.
    pub fn contents(&self) -> usize {
        self.contents.len()
    }

    pub fn contents_at(&self, node: usize) -> usize {
        self.by_node[node]
    }
}
