//! The receiving end: notices which frames are missing, decodes them from combinations, and asks
//! for the rest.

use std::collections::BTreeMap;
use std::time::Duration;

use cairn_coding::Decoder;
use cairn_strategies::Time;
use cairn_tlv::repair::MAX_BLOCK;

use super::frames::Frames;
use super::path::Path;
use super::{MAX_TRIES, NUMBERS_AT_START};

/// How far behind the newest frame a missing one is remembered.
const WINDOW: u64 = 1 << 14;
const MAX_MISSING: usize = 1024;
/// So many before the first frame that comes are asked for. Only unconfirmed ones are sent again.
const BEFORE_FIRST: u64 = 256;
/// The loss is measured over about this many frames.
const LOSS_WINDOW: f32 = 512.0;
/// No block could make up for a longer run of losses, so the rest of one does not count.
const MAX_COUNTED_RUN: u64 = 8;

struct Missing {
    noticed: Time,
    /// When to ask for it; never, once it is given up.
    due: Time,
    tries: u8,
    /// It is part of the measured loss.
    is_counted: bool,
}

/// How a frame stands to those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Newest,
    Late,
    Duplicate,
}

pub(super) struct Receiver {
    /// One more than the highest number that is known to have been sent.
    pub next: u64,
    missing: BTreeMap<u64, Missing>,
    most_missing: usize,
    /// No missing frame is due before this, and none before `wanted` will be asked for.
    due: Time,
    wanted: u64,
    /// Aged counts of frames: the lost, and all.
    loss: (f32, f32),
    /// How late frames have come without being lost.
    lateness: Duration,
    /// The newest frames, while combinations may need them.
    frames: Frames<()>,
    /// The first frame of a block that lacks some, with the vector and payload of each combination.
    block: (u64, Vec<[Vec<u8>; 2]>),
    /// A frame was lost to a queue, and no Data has carried a congestion mark for it yet.
    pub owes_mark: bool,
}

impl Receiver {
    /// `number` is the first that it has seen.
    pub fn new(number: u64) -> Self {
        let next = number - (number % NUMBERS_AT_START).min(BEFORE_FIRST);
        let (missing, loss, lateness, frames, block, owes_mark) = Default::default();
        Self {
            next,
            missing,
            most_missing: MAX_MISSING,
            due: Time::NEVER,
            wanted: next,
            loss,
            lateness,
            frames,
            block,
            owes_mark,
        }
    }

    /// Whether the number can belong to the same run of the neighbour.
    pub fn knows(&self, number: u64) -> bool {
        number.abs_diff(self.next) < WINDOW
    }

    /// With many links, each remembers fewer missing frames.
    pub fn fit_into(&mut self, room: usize) {
        self.most_missing = (room / 256).clamp(MAX_BLOCK, MAX_MISSING);
    }

    pub fn wanted(&self) -> u64 {
        if self.due == Time::NEVER { self.next } else { self.wanted }
    }

    /// The share of frames that is lost while no queue stands.
    pub fn loss(&self) -> f32 {
        self.loss.0 / self.loss.1.max(MAX_BLOCK as f32)
    }

    /// The loss to send combinations for, in 512ths. They would only add to a queue.
    pub fn stated_loss(&self, now: Time, path: &Path) -> u8 {
        let loss = (self.loss() * 512.0) as u8;
        if loss > 0 && path.is_congested(now) { 0 } else { loss }
    }

    /// All frames before this number have been sent.
    pub fn expect_up_to(&mut self, now: Time, number: u64, path: &Path) {
        if number <= self.next {
            return;
        }
        let is_congested = path.is_congested(now);
        let combinations =
            if self.stated_loss(now, path) > 0 { path.gathering_time() } else { Duration::ZERO };
        let due = now + combinations + self.lateness + Duration::from_micros(250);
        (self.wanted, self.due) = (self.wanted(), self.due.min(due));
        self.owes_mark |= is_congested;
        for lost in self.next.max(number.saturating_sub(self.most_missing as u64))..number {
            let is_counted = !is_congested && self.loss.1 > 0.0 && number - lost <= MAX_COUNTED_RUN;
            self.missing.insert(lost, Missing { noticed: now, due, tries: 0, is_counted });
            if is_counted {
                self.count(1.0);
            }
        }
        self.next = number;
        while self.missing.len() > self.most_missing {
            self.missing.pop_first();
        }
    }

    /// A frame with a packet has come, or has been decoded. Copies may take `room` bytes.
    pub fn on_frame(
        &mut self,
        now: Time,
        (number, frame): (u64, &[u8]),
        is_decoded: bool,
        path: &Path,
        room: usize,
    ) -> Order {
        self.expect_up_to(now, number, path);
        let order = if number == self.next {
            self.next += 1;
            self.count(0.0);
            Order::Newest
        } else if let Some(missing) = self.missing.remove(&number) {
            // It was only overtaken, if it comes before an answer to asking could.
            let lateness = now - missing.noticed;
            if !is_decoded && (missing.tries == 0 || lateness < path.round_trip() / 2) {
                self.lateness = self.lateness.max(lateness * 5 / 4).min(path.round_trip());
                self.loss.0 = (self.loss.0 - f32::from(missing.is_counted)).max(0.0);
            }
            Order::Late
        } else {
            // What was taken for lost has come after all.
            self.lateness = (self.lateness + path.round_trip() / 16).min(path.round_trip());
            self.loss.0 = (self.loss.0 - 1.0).max(0.0);
            return Order::Duplicate;
        };
        // The neighbour goes on sending combinations for a while after the loss has ended.
        if self.loss.0 > 0.1 {
            self.frames.drop_before(self.next.saturating_sub(3 * MAX_BLOCK as u64));
            self.frames.insert(number, frame, (), room);
        }
        order
    }

    /// The frames that its block now gives go to `decoded`, padded.
    pub fn on_combination(
        &mut self,
        first: u64,
        (vector, payload): (&[u8], &[u8]),
        room: usize,
        decoded: &mut Vec<Vec<u8>>,
    ) {
        let block = first..first + vector.len() as u64;
        let lacking: Vec<_> = self.missing.range(block.clone()).map(|entry| *entry.0).collect();
        if lacking.is_empty() || lacking.len() * payload.len() > room {
            return;
        }
        if self.block.0 != first || self.block.1.len() > lacking.len() {
            self.block = (first, Vec::new());
        }
        self.block.1.push([vector.to_vec(), payload.to_vec()]);
        let solve = || {
            (self.block.1.len() >= lacking.len()).then_some(())?;
            let mut decoder = Decoder::new(vector.len(), payload.len()).ok()?;
            for number in block.filter(|number| !lacking.contains(number)) {
                decoder.add_source((number - first) as usize, self.frames.get(number)?).ok()?;
            }
            self.block.1.iter().for_each(|[vector, payload]| _ = decoder.add(vector, payload));
            decoder.decode().then_some(decoder)
        };
        if let Some(decoder) = solve() {
            let symbols =
                lacking.iter().filter_map(|number| decoder.symbol((number - first) as usize));
            decoded.extend(symbols.map(<[u8]>::to_vec));
            self.block.1.clear();
        }
    }

    /// Up to `most` frames to ask for now, as a message lists them. While a queue stands they wait.
    pub fn take_due(&mut self, now: Time, path: &Path, most: usize) -> Vec<u8> {
        if now < self.due {
            return Vec::new();
        }
        let (mut asked, is_congested, oldest) =
            (Vec::new(), path.is_congested(now), self.next.saturating_sub(WINDOW));
        self.missing.retain(|&number, _| number > oldest);
        for (&number, missing) in self.missing.iter_mut().filter(|entry| entry.1.due <= now) {
            if missing.tries >= MAX_TRIES || missing.noticed + path.patience() <= now {
                missing.due = Time::NEVER;
            } else if is_congested || asked.len() >= most {
                missing.due = now + path.gathering_time();
            } else {
                (missing.tries, missing.due) = (missing.tries + 1, now + path.timeout());
                asked.push(number);
            }
        }
        let open = || self.missing.iter().filter(|entry| entry.1.due != Time::NEVER);
        self.due = open().map(|entry| entry.1.due).min().unwrap_or(Time::NEVER);
        self.wanted = open().next().map_or(self.next, |entry| *entry.0);
        asked.into_iter().flat_map(|number| ((number - self.wanted) as u16).to_be_bytes()).collect()
    }

    pub fn deadline(&self) -> Time {
        self.due
    }

    fn count(&mut self, lost: f32) {
        self.loss = (self.loss.0 + lost, self.loss.1 + 1.0);
        if self.loss.1 > LOSS_WINDOW {
            self.loss = (self.loss.0 / 2.0, self.loss.1 / 2.0);
            self.lateness -= self.lateness / 8;
        }
    }
}
