//! Which routers fetch one expected content, from whom, and when. Times are in milliseconds of the
//! controller's clock.

use std::collections::BTreeMap;

use cairn_tlv::control::{Expectation, Step};

use super::tree;
use crate::network::Network;

/// A slot lets a content cross a link of 10 Mbit/s.
const BYTES_PER_MILLI: u64 = 1250;
const SHORTEST_SLOT: u64 = 1000;
const SLOT_FOR_UNKNOWN_SIZE: u64 = 30_000;
/// With less time than this for each slot, all routers fetch at once.
const SHORTEST_SQUEEZED_SLOT: u64 = 100;

/// One router's part.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Part {
    /// The neighbour to fetch from, if not by the ordinary route.
    pub via: Option<String>,
    /// From 0.
    pub slot: u64,
    /// If not, it holds the content only to pass it on.
    pub is_wanted: bool,
}

impl Part {
    pub const DIRECT: Self = Self { via: None, slot: 0, is_wanted: true };
}

#[derive(Debug, Clone, Default)]
pub(super) struct Schedule {
    pub start: u64,
    slot: u64,
    /// By the router's name.
    pub parts: BTreeMap<String, Part>,
}

impl Schedule {
    /// Each of `wanting` has room. Also returns the planner's work.
    pub fn along_tree(
        network: &Network,
        servers: &[usize],
        wanting: &[usize],
        has_room: &[bool],
    ) -> (Self, u64) {
        let (mut senders, work) = tree::senders(network, servers, wanting, has_room);
        // A router without room asks by its ordinary route, so the tree means nothing beyond it.
        senders.retain(|_, sender| has_room[*sender] || servers.contains(sender));
        let mut parts = BTreeMap::new();
        for &first in wanting {
            let upward = |router: &usize| senders.get(router).copied();
            let fetching = std::iter::successors(Some(first), upward)
                .filter(|router| *router == first || !servers.contains(router));
            let path: Vec<_> = fetching.collect();
            for (slot, &router) in (0..).zip(path.iter().rev()) {
                let via = upward(&router).map(|sender| network.names[sender].to_owned());
                let part = parts.entry(network.names[router].to_owned());
                part.or_insert(Part { via, slot, is_wanted: false }).is_wanted |= router == first;
            }
        }
        (Self { parts, ..Self::default() }, work)
    }

    /// The time that a prefetch of so many slots takes, with one to spare.
    pub fn length(expectation: &Expectation, slots: u64) -> u64 {
        let for_size = |size: u64| (size / BYTES_PER_MILLI).max(SHORTEST_SLOT);
        let slot = expectation.size.map_or(SLOT_FOR_UNKNOWN_SIZE, for_size);
        expectation.ahead.unwrap_or(slot.saturating_mul(slots + 1))
    }

    /// Lays the slots between `earliest`, when all its routers have their orders, and the demand.
    pub fn set_times(&mut self, expectation: &Expectation, earliest: u64) {
        let slots = self.parts.values().map(|part| part.slot + 1).max().unwrap_or(1);
        let planned = expectation.from.saturating_sub(Self::length(expectation, slots));
        self.start = planned.max(earliest);
        self.slot = expectation.from.saturating_sub(self.start) / (slots + 1);
        if self.slot < SHORTEST_SQUEEZED_SLOT {
            self.parts.retain(|_, part| part.is_wanted);
            self.parts.values_mut().for_each(|part| *part = Part::DIRECT);
            (self.start, self.slot) = (planned, 0);
        }
    }

    /// From when until when a router holds the content.
    pub fn span(&self, part: &Part, expectation: &Expectation) -> (u64, u64) {
        let until = if part.is_wanted { expectation.until } else { expectation.from };
        (self.start + part.slot * self.slot, until)
    }

    pub fn step(&self, part: &Part, expectation: &Expectation) -> Step {
        let ((from, until), content) = (self.span(part, expectation), expectation.content.clone());
        Step { kind: Step::KEEP, content, from, until, via: part.via.clone(), hold: None }
    }
}
