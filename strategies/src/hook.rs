//! The hook: what the engine asks of a strategy, and what it shows it.

use std::fmt::Display;
use std::time::Duration;

use cairn_tlv::Name;
use cairn_tlv::control::Report;
use rand::RngExt;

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

    /// A signal in words, for `cairn sim --explain`. With `None` it shows as text or in hexadecimal.
    fn describe(&self, signal: &[u8], carrier: Carrier) -> Option<String> {
        None
    }

    /// An Interest with this key may come in a moment. A strategy with a large table can start to
    /// load the part that it will need.
    #[doc(hidden)]
    fn preload(&self, key: u64) {}

    /// Runs once at the start, and then whenever the time of [`Router::set_timer`] has come.
    fn on_timer(&mut self, router: &mut Router) {}

    /// Orders arrive from a controller, or with `None`, expire.
    #[doc(hidden)]
    fn on_orders(&mut self, router: &mut Router, orders: Option<&[u8]>) {}

    /// Fills in the demand that a controller should hear of, for about `rows` contents. Returns
    /// whether there is more than one report holds.
    #[doc(hidden)]
    fn report(&mut self, router: &mut Router, report: &mut Report, rows: usize) -> bool {
        false
    }
}

/// The kind of packet that a signal rides on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Carrier {
    /// On its way up, towards the producer.
    Interest,
    /// On its way down, towards the requester.
    Data,
}

/// The packet in hand.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Packet<'a> {
    /// The Interest's or the Data's own.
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
    /// Only pass it on.
    Skip,
    /// Store it, and evict what must go to make room.
    Store,
    /// Store it with a value attached, and a rank as in [`Cache::set_rank`].
    StoreRanked {
        /// The lowest goes first, under the `nrc` eviction.
        rank: f64,
        /// It comes back as [`Entry::value`](crate::Entry::value).
        value: Value,
    },
    /// Store it, exempt from eviction.
    Pin,
}

impl Verdict {
    /// [`Store`](Self::Store) or [`Skip`](Self::Skip).
    #[inline]
    pub fn store_if(condition: bool) -> Self {
        if condition { Self::Store } else { Self::Skip }
    }
}

/// What a strategy has to say to whoever runs it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Remark {
    Log(String),
    Fault(String),
}

impl Remark {
    /// Of one call of a strategy.
    pub const MAX_COUNT: usize = 64;
    pub const MAX_BYTES: usize = 1000;
}

/// The router that a strategy runs on.
#[non_exhaustive]
pub struct Router<'a> {
    /// Virtual in a simulation.
    pub now: Time,
    /// What the router has stored.
    pub cache: &'a mut dyn Cache,
    #[doc(hidden)]
    pub random: &'a mut Random,
    timer: &'a mut Time,
    remarks: &'a mut Vec<Remark>,
}

impl<'a> Router<'a> {
    #[doc(hidden)]
    #[inline]
    pub fn new(
        now: Time,
        cache: &'a mut dyn Cache,
        random: &'a mut Random,
        timer: &'a mut Time,
        remarks: &'a mut Vec<Remark>,
    ) -> Self {
        Self { now, cache, random, timer, remarks }
    }

    /// A number from 0 up to but not including 1. It is seeded, so that a simulation repeats.
    #[inline]
    pub fn chance(&mut self) -> f64 {
        self.random.random()
    }

    /// Writes a line of up to 1000 bytes to the log. One call of a strategy can write 64.
    pub fn log(&mut self, line: impl Display) {
        if self.remarks.len() < Remark::MAX_COUNT {
            self.remarks.push(Remark::Log(shortened(line)));
        }
    }

    /// Reports that the strategy cannot go on with this packet. That stops an experiment. A live
    /// forwarder forwards the packet, and after ten faults in a minute takes the default strategy.
    pub fn fail(&mut self, why: impl Display) {
        self.remarks.truncate(Remark::MAX_COUNT);
        self.remarks.push(Remark::Fault(shortened(why)));
    }

    /// Asks for one call of [`Strategy::on_timer`], in place of any asked for earlier. It comes
    /// after a millisecond at the soonest.
    pub fn set_timer(&mut self, after: Duration) {
        *self.timer = self.now + after.max(Duration::from_millis(1));
    }
}

fn shortened(text: impl Display) -> String {
    let mut text = text.to_string();
    text.truncate(text.floor_char_boundary(Remark::MAX_BYTES));
    text.replace(char::is_control, " ")
}
