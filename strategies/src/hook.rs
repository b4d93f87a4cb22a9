//! The hook: what the engine asks of a strategy, and what it shows it.

use std::time::Duration;

use cairn_tlv::Name;

use crate::{Cache, EntryId, Random, Time, Value};

/// Decides where on its path a Data packet is stored.
///
/// Each router runs its own instance. Instances talk through *signals*: up to 240 bytes that ride
/// on an Interest or a Data packet to the next router. Each of the three moments gets the incoming
/// signal, empty if there is none, and an empty buffer for the outgoing one.
///
/// The engine keeps the rules that make this safe on a real network:
/// - Another strategy's signal, or one that [`accepts`](Self::accepts) refuses, counts as absent.
/// - When Data arrives with no signal, `on_answer` runs on the sender's behalf with the signal
///   that this router sent upstream, and `on_data` gets the result.
/// - When Data satisfies several downstreams, the one whose Interest it answers gets `on_data`'s
///   signal. For each of the others, `on_answer` runs with that downstream's own signal.
#[allow(unused_variables)]
pub trait Strategy: Send {
    /// An Interest arrives. On a hit, `interest.entry` is set and `upstream` goes nowhere.
    fn on_interest(&mut self, router: &mut Router, interest: &Packet, upstream: &mut Vec<u8>) {}

    /// Data sets out towards the routers that gathered `answer.signal`. `answer.entry` is set if
    /// it comes from this router's cache.
    fn on_answer(&mut self, router: &mut Router, answer: &Packet, downstream: &mut Vec<u8>) {}

    /// Data passes: store it or not, and pass the signal on.
    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict;

    /// Whether a neighbour's signal is well-formed. It is never empty, and never to be trusted.
    fn accepts(&self, signal: &[u8], carrier: Carrier) -> bool {
        true
    }

    /// An Interest with this key may come in a moment. A strategy with a large table can start to
    /// load the part that it will need.
    fn prefetch(&self, key: u64) {}

    /// Runs once at the start, and then whenever the time of [`Router::set_timer`] has come.
    fn on_timer(&mut self, router: &mut Router) {}

    /// Orders arrive from a controller, or with `None`, expire.
    fn on_orders(&mut self, router: &mut Router, orders: Option<&[u8]>) {}

    /// Writes up to 7000 bytes that a controller should hear. Returns whether there is more.
    fn report(&mut self, router: &mut Router, report: &mut Vec<u8>) -> bool {
        false
    }
}

/// The kind of packet that a signal rides on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Carrier {
    Interest,
    Data,
}

/// The packet in hand.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Packet<'a> {
    pub name: Name<'a>,
    /// A hash of the name, for counting. It differs from one router to the next.
    pub key: u64,
    /// The size of the Data in bytes; 0 for an Interest that missed.
    pub size: usize,
    /// The incoming signal; empty if there is none.
    pub signal: &'a [u8],
    /// The cached copy that answers the Interest, if one does.
    pub entry: Option<EntryId>,
    /// Whether an Interest comes from an application on this host.
    pub from_consumer: bool,
}

impl<'a> Packet<'a> {
    #[doc(hidden)]
    #[inline]
    pub fn new(name: Name<'a>, key: u64, size: usize, entry: Option<EntryId>) -> Self {
        Self { name, key, size, signal: &[], entry, from_consumer: false }
    }

    #[doc(hidden)]
    #[inline]
    pub fn with_signal(self, signal: &'a [u8]) -> Self {
        Self { signal, ..self }
    }
}

/// Whether to keep a copy.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Verdict {
    Skip,
    Store,
    /// Store it with a value attached, and a rank as in [`Cache::set_rank`].
    StoreRanked {
        rank: f64,
        value: Value,
    },
    /// Store it, exempt from eviction.
    Pin,
}

impl Verdict {
    #[inline]
    pub fn store_if(condition: bool) -> Self {
        if condition { Self::Store } else { Self::Skip }
    }
}

/// The router that a strategy runs on.
#[non_exhaustive]
pub struct Router<'a> {
    pub now: Time,
    pub cache: &'a mut dyn Cache,
    /// Seeded, so that a simulation repeats.
    pub random: &'a mut Random,
    timer: &'a mut Time,
}

impl<'a> Router<'a> {
    #[doc(hidden)]
    #[inline]
    pub fn new(
        now: Time,
        cache: &'a mut dyn Cache,
        random: &'a mut Random,
        timer: &'a mut Time,
    ) -> Self {
        Self { now, cache, random, timer }
    }

    /// Asks for one call of [`Strategy::on_timer`], in place of any asked for earlier. It comes
    /// after a millisecond at the soonest.
    pub fn set_timer(&mut self, after: Duration) {
        *self.timer = self.now + after.max(Duration::from_millis(1));
    }
}
