//! Link repair: a systematic code between two neighbours. `docs/link-repair.md` describes it.
//!
//! Frames go out as they are, with a number. The `receiver` measures the loss and states it; the
//! `sender` follows each block of frames with enough combinations to make up for it, and sends again
//! what is missing even so. `path` tells loss from congestion.

mod frames;
mod path;
mod receiver;
mod sender;

use std::time::Duration;

use cairn_strategies::{Random, Time};
use cairn_tlv::repair::{Message, Numbering};
use rand::{Rng, SeedableRng};
use serde::{Deserialize, Serialize};

use self::path::{Path, micros};
use self::receiver::{Order, Receiver};
use self::sender::Sender;
use crate::engine::core::CodingCounters;

/// How often a frame is asked for, sent again or probed after.
const MAX_TRIES: u8 = 8;
/// A numbering starts at a random multiple of this.
const NUMBERS_AT_START: u64 = 1 << 16;
/// A neighbour's Data with no number shows that it takes no part, unless it has just numbered one.
const RECENT: Duration = Duration::from_secs(1);
/// A link that has carried nothing for this long is forgotten.
const IDLE: Duration = Duration::from_secs(10);
/// So many frames get a status at once, as the sender keeps them until then.
const MAX_UNANSWERED: u32 = 64;

/// The number with these low bits that is nearest to `near`, which is over 2³¹.
fn extend(near: u64, number: u32) -> u64 {
    near.saturating_add_signed((number.wrapping_sub(near as u32) as i32).into())
}

/// What a link has to send besides its packets.
#[derive(Clone, Copy)]
pub(super) enum Output<'a> {
    Message(Numbering, Message<'a>),
    Again(&'a [u8]),
}

/// A link that a coded route has used in the last seconds.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LinkStatus {
    pub face: u64,
    /// Whether the neighbour repairs it too.
    pub takes_part: bool,
    /// On the way here, like `congested`.
    pub loss: Option<f64>,
    pub round_trip_ms: Option<f64>,
    pub congested: bool,
}

/// Both directions of one face.
pub(super) struct Repair {
    sender: Sender,
    /// `None` until the neighbour has numbered a frame.
    receiver: Option<Receiver>,
    path: Path,
    random: Random,
    /// The neighbour answers with no numbers.
    pub is_absent: bool,
    last_numbered: Time,
    last_active: Time,
    /// The frames that have come since one went out, and when a status must.
    unanswered: u32,
    status_due: Time,
    /// The bytes that it may keep.
    pub room: usize,
}

impl std::fmt::Debug for Repair {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Repair").field("is_absent", &self.is_absent).finish_non_exhaustive()
    }
}

impl Repair {
    pub fn new(now: Time, seed: u64, room: usize) -> Self {
        let mut random = Random::seed_from_u64(seed);
        let first = 1 << 32 | (u64::from(random.next_u32()) / NUMBERS_AT_START * NUMBERS_AT_START);
        Self {
            sender: Sender::new(first),
            receiver: None,
            path: Path::default(),
            random,
            is_absent: false,
            last_numbered: Time::ZERO,
            last_active: now,
            unanswered: 0,
            status_due: Time::NEVER,
            room,
        }
    }

    /// For the frame that goes out next, which thus serves as a status.
    pub fn numbering(&mut self, now: Time) -> Numbering {
        (self.unanswered, self.status_due) = (0, Time::NEVER);
        let receiver = self.receiver.as_ref();
        Numbering {
            number: self.sender.next as u32,
            wanted: receiver.map_or(0, Receiver::wanted) as u32,
            time: micros(now),
            echo: self.path.echo(now),
            loss: receiver.map_or(0, |receiver| receiver.stated_loss(now, &self.path)),
        }
    }

    /// A numbered frame has gone out. Unless it `is_combined`, the block must have been ended.
    pub fn on_sent(&mut self, now: Time, frame: &[u8], is_combined: bool) {
        if !self.is_absent {
            let block_ends = is_combined.then(|| now + self.path.gathering_time());
            self.sender.keep(now, frame, self.room / 2, block_ends);
        }
        (self.sender.next, self.last_active) = (self.sender.next + 1, now);
    }

    /// Returns whether the frame's packet is new.
    pub fn on_packet(
        &mut self,
        now: Time,
        (numbering, frame): (Numbering, &[u8]),
        is_decoded: bool,
    ) -> bool {
        let number = self.hear(now, &numbering);
        let (path, room) = (&self.path, self.room / 4);
        let order = self
            .receiver
            .as_mut()
            .map(|end| end.on_frame(now, (number, frame), is_decoded, path, room));
        self.unanswered += 1;
        let wait =
            if self.unanswered < MAX_UNANSWERED { path.gathering_time() } else { Duration::ZERO };
        self.status_due = self.status_due.min(now + wait);
        order != Some(Order::Duplicate)
    }

    /// Frames that it decodes go to `decoded`.
    pub fn on_message(
        &mut self,
        now: Time,
        (numbering, message): (Numbering, Message),
        counters: &mut CodingCounters,
        decoded: &mut Vec<Vec<u8>>,
    ) {
        let number = self.hear(now, &numbering);
        let Some(receiver) = &mut self.receiver else { return };
        receiver.expect_up_to(now, number, &self.path);
        match message {
            Message::Status => {}
            Message::Probe => self.status_due = now,
            Message::Missing(list) => self.sender.on_missing(numbering.wanted, list),
            Message::Combination { first, vector, payload } => {
                let first = extend(receiver.next, first);
                receiver.on_combination(first, (vector, payload), self.room / 4, decoded);
                counters.received += 1;
            }
        }
    }

    /// Data or a Nack has come with no number. Returns whether it should have had one.
    pub fn on_unnumbered_answer(&mut self, now: Time) -> bool {
        if !self.is_absent && (self.receiver.is_none() || self.last_numbered + RECENT < now) {
            (self.is_absent, self.receiver) = (true, None);
            self.sender.clear();
        }
        !self.is_absent
    }

    /// Whether the Data in hand should tell its consumer of a loss that the repair will hide.
    pub fn take_mark(&mut self) -> bool {
        self.receiver.as_mut().is_some_and(|receiver| std::mem::take(&mut receiver.owes_mark))
    }

    pub fn is_block_due(&self, now: Time) -> bool {
        self.sender.is_block_due(now)
    }

    pub fn end_block(&mut self, now: Time, send: &mut impl FnMut(Output)) {
        if self.sender.has_block() {
            let numbering = self.numbering(now);
            self.sender
                .end_block(&mut self.random, |message| send(Output::Message(numbering, message)));
        }
    }

    /// Sends all that is due. A message lists up to `most` missing frames.
    pub fn poll(&mut self, now: Time, most: usize, send: &mut impl FnMut(Output)) {
        while let Some(frame) = self.sender.resend() {
            send(Output::Again(frame));
        }
        if self.sender.is_block_due(now) {
            self.end_block(now, send);
        }
        let missing =
            self.receiver.as_mut().map(|receiver| receiver.take_due(now, &self.path, most));
        if let Some(list) = missing.filter(|list| !list.is_empty()) {
            send(Output::Message(self.numbering(now), Message::Missing(&list)));
        }
        if self.sender.take_probe(now, &self.path) {
            send(Output::Message(self.numbering(now), Message::Probe));
        } else if self.status_due <= now {
            send(Output::Message(self.numbering(now), Message::Status));
        }
    }

    pub fn deadline(&self) -> Time {
        let missing = self.receiver.as_ref().map_or(Time::NEVER, Receiver::deadline);
        self.sender
            .deadline(&self.path)
            .min(missing)
            .min(self.status_due)
            .min(self.last_active + IDLE)
    }

    pub fn status(&self, now: Time, face: u64) -> LinkStatus {
        let receiver = self.receiver.as_ref();
        LinkStatus {
            face,
            takes_part: receiver.is_some(),
            loss: receiver.map(|receiver| receiver.loss().into()),
            round_trip_ms: receiver.map(|_| self.path.round_trip().as_secs_f64() * 1000.0),
            congested: self.path.is_congested(now),
        }
    }

    /// Whether the neighbour numbers its frames too, or `did_before` and has not been seen to stop.
    pub fn is_mutual(&self, did_before: bool) -> bool {
        self.receiver.is_some() || (did_before && !self.is_absent)
    }

    pub fn is_idle(&self, now: Time) -> bool {
        self.last_active + IDLE <= now
    }

    /// Takes in what every frame says, unless a newer one has. Returns its whole number.
    fn hear(&mut self, now: Time, numbering: &Numbering) -> u64 {
        (self.is_absent, self.last_numbered, self.last_active) = (false, now, now);
        let known = self
            .receiver
            .as_ref()
            .map(|receiver| (receiver, extend(receiver.next, numbering.number)));
        let (next, number) = match known {
            Some((receiver, number)) if receiver.knows(number) => (receiver.next, number),
            _ => {
                let number = 1 << 32 | u64::from(numbering.number);
                self.path.forget_clock();
                (self.receiver.insert(Receiver::new(number)).next, number)
            }
        };
        self.receiver.iter_mut().for_each(|receiver| receiver.fit_into(self.room));
        if number >= next {
            self.path.measure(now, numbering);
            self.sender.loss = numbering.loss;
            // With no echo, the neighbour has had no frame, and so knows no number.
            if numbering.echo != 0 {
                self.sender.on_wanted(numbering.wanted);
            }
        }
        number
    }
}
