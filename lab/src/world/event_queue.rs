//! The clock, and the frames that are on their way to a forwarder.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use cairn_strategies::Time;
use slab::Slab;

/// What the lab knows of a packet's history. It travels beside the packet, never in it: whatever a
/// forwarder sends inherits the trail of the packet that caused it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Trail {
    /// The fetch whose Interest this is, or whose Interest this Data was sent for.
    pub fetch: u32,
    pub class: u16,
    /// The bytes of content that the origin should answer with.
    pub size: u16,
    /// The links that the Data has crossed.
    pub hops: u32,
    pub from_origin: bool,
    /// It is a report, an order or a greeting.
    pub is_control: bool,
    /// False for the warm-up's packets.
    pub counted: bool,
    /// In a run with coding: the packet counts as having reached the far end of its link already.
    pub is_noted: bool,
}

impl Trail {
    /// In place of a number, which coding does not keep: the Data was sent for whichever fetch it
    /// ends, or for another.
    pub const OWN_FETCH: u32 = u32::MAX;
    pub const OTHER_FETCH: u32 = u32::MAX - 1;

    pub fn is_of_a_fetch(&self) -> bool {
        self.fetch < Self::OTHER_FETCH
    }
}

/// A frame for one of a node's ports.
#[derive(Debug)]
pub(crate) struct Delivery {
    pub node: usize,
    pub port: usize,
    pub bytes: Vec<u8>,
    pub trail: Trail,
}

#[derive(Default)]
pub(crate) struct EventQueue {
    pub now: Time,
    /// From applications, which take no time to reach their forwarder.
    immediate: VecDeque<Delivery>,
    /// By time and then by order of arrival here, each with its slot in `deliveries`.
    timed: BinaryHeap<Reverse<(Time, u64, usize)>>,
    deliveries: Slab<Delivery>,
    pushed: u64,
    spare: Vec<Vec<u8>>,
}

impl EventQueue {
    #[inline]
    pub fn advance(&mut self, to: Time) {
        self.now = self.now.max(to);
    }

    /// An empty buffer for a frame.
    #[inline]
    pub fn buffer(&mut self) -> Vec<u8> {
        self.spare.pop().unwrap_or_default()
    }

    #[inline]
    pub fn recycle(&mut self, mut buffer: Vec<u8>) {
        if self.spare.len() < 1024 {
            buffer.clear();
            self.spare.push(buffer);
        }
    }

    /// The frames on all links.
    pub(super) fn in_flight(&self) -> usize {
        self.timed.len()
    }

    #[inline]
    pub(super) fn push_immediate(&mut self, delivery: Delivery) {
        self.immediate.push_back(delivery);
    }

    #[inline]
    pub(super) fn pop_immediate(&mut self) -> Option<Delivery> {
        self.immediate.pop_front()
    }

    #[inline]
    pub(super) fn push_timed(&mut self, time: Time, delivery: Delivery) {
        self.pushed += 1;
        self.timed.push(Reverse((time, self.pushed, self.deliveries.insert(delivery))));
    }

    #[inline]
    pub(super) fn next_time(&self) -> Time {
        self.timed.peek().map_or(Time::NEVER, |first| first.0.0)
    }

    #[inline]
    pub(super) fn pop_timed(&mut self) -> Option<Delivery> {
        self.timed.pop().map(|Reverse((_, _, slot))| self.deliveries.remove(slot))
    }
}
