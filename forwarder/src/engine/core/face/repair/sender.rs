//! The sending end: keeps numbered frames until they have arrived, and makes combinations of them.

use std::collections::VecDeque;

use cairn_coding::Decoder;
use cairn_strategies::{Random, Time};
use cairn_tlv::repair::{MAX_BLOCK, Message};

use super::frames::Frames;
use super::path::Path;
use super::{MAX_TRIES, extend};

/// A block gets combinations for its mean loss and this many standard deviations.
const MARGIN: f64 = 2.0;
/// The margin's share of a block at most. For a few frames, asking again is cheaper.
const MAX_MARGIN: f64 = 0.14;

pub(super) struct Sender {
    frames: Frames<Kept>,
    pub next: u64,
    /// As the neighbour last said, in 512ths.
    pub loss: u8,
    /// The first frame of the block that is being gathered, and when that ends.
    block: Option<(u64, Time)>,
    /// The part of a combination that earlier blocks were owed.
    owed: f64,
    asked: VecDeque<u64>,
    /// Probes since the last frame, and when the last of either was sent.
    probes: u8,
    last_sent: Time,
}

struct Kept {
    sent: Time,
    resends: u8,
}

impl Sender {
    pub fn new(first: u64) -> Self {
        let (frames, loss, block, owed, asked, probes, last_sent) = Default::default();
        Self { frames, next: first, loss, block, owed, asked, probes, last_sent }
    }

    /// Keeps a frame within `room` bytes. Given a time for its end, it starts a block if none has.
    pub fn keep(&mut self, now: Time, frame: &[u8], room: usize, block_ends: Option<Time>) {
        self.frames.insert(self.next, frame, Kept { sent: now, resends: 0 }, room);
        self.block =
            self.block.or(block_ends.filter(|_| self.loss > 0).map(|ends| (self.next, ends)));
        (self.probes, self.last_sent) = (0, now);
    }

    /// The neighbour needs no frame before this one.
    pub fn on_wanted(&mut self, wanted: u32) {
        let wanted = extend(self.next, wanted);
        if wanted <= self.next {
            // The block still needs its frames.
            self.frames.drop_before(self.block.map_or(wanted, |(first, _)| first.min(wanted)));
        }
    }

    pub fn on_missing(&mut self, wanted: u32, list: &[u8]) {
        let wanted = extend(self.next, wanted);
        let offsets = list.as_chunks().0.iter().map(|&bytes| u16::from_be_bytes(bytes));
        let numbers = offsets.map(|offset| wanted + u64::from(offset));
        let kept = numbers.filter(|&number| self.frames.get(number).is_some());
        self.asked = kept.take(self.frames.len()).collect();
    }

    /// The next frame that has been asked for.
    pub fn resend(&mut self) -> Option<&[u8]> {
        let number = std::iter::from_fn(|| self.asked.pop_front()).find(|&number| {
            self.frames.note_mut(number).is_some_and(|kept| {
                kept.resends = kept.resends.saturating_add(1);
                kept.resends <= MAX_TRIES
            })
        })?;
        self.frames.get(number)
    }

    pub fn has_block(&self) -> bool {
        self.block.is_some()
    }

    pub fn is_block_due(&self, now: Time) -> bool {
        self.block.is_some_and(|(first, ends)| ends <= now || self.next - first >= MAX_BLOCK as u64)
    }

    /// Ends the block. A status stands in for no combination, as it too shows a loss at the end.
    pub fn end_block(&mut self, random: &mut Random, mut send: impl FnMut(Message)) {
        let Some((first, _)) = self.block.take() else { return };
        let (count, loss) = ((self.next - first) as f64, f64::from(self.loss) / 512.0);
        let margin = (MARGIN * (count * loss).sqrt() / (1.0 - loss)).min(MAX_MARGIN * count);
        self.owed += count * loss / (1.0 - loss) + margin;
        let combinations = self.owed as usize;
        self.owed = self.owed.fract();
        let Some(mut whole) = (combinations > 0).then(|| self.block_of(first)).flatten() else {
            return send(Message::Status);
        };
        for _ in 0..combinations {
            if let Some((vector, payload)) = whole.recode(random) {
                send(Message::Combination { first: first as u32, vector, payload });
            }
        }
    }

    /// Whether to ask after frames that may have been lost with none behind them to show it.
    pub fn take_probe(&mut self, now: Time, path: &Path) -> bool {
        self.frames.drop_while(|kept| kept.sent + path.patience() <= now);
        let is_due = self.probe_time(path) <= now;
        if is_due {
            (self.probes, self.last_sent) = (self.probes + 1, now);
        }
        is_due
    }

    pub fn deadline(&self, path: &Path) -> Time {
        self.block.map_or(Time::NEVER, |(_, ends)| ends).min(self.probe_time(path))
    }

    pub fn clear(&mut self) {
        (self.frames, self.block) = Default::default();
    }

    fn probe_time(&self, path: &Path) -> Time {
        if self.frames.is_empty() || self.probes >= MAX_TRIES {
            return Time::NEVER;
        }
        self.last_sent + (path.timeout() + path.gathering_time()) * (1 + u32::from(self.probes) / 3)
    }

    fn block_of(&self, first: u64) -> Option<Decoder> {
        let frames: Vec<_> =
            (first..self.next).map(|number| self.frames.get(number)).collect::<Option<_>>()?;
        let mut whole =
            Decoder::new(frames.len(), frames.iter().map(|frame| frame.len()).max()?).ok()?;
        for (index, frame) in frames.into_iter().enumerate() {
            whole.add_source(index, frame).ok()?;
        }
        whole.decode().then_some(whole)
    }
}
