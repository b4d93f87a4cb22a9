//! What the times in a neighbour's frames tell of the link: its round trip, and whether a queue
//! stands on the way here.

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::repair::Numbering;

const FIRST_ROUND_TRIP: Duration = Duration::from_millis(40);
const LONGEST_ROUND_TRIP: Duration = Duration::from_secs(4);
/// A queue stands if this many frames in a row were delayed. Fewer would take jitter for one.
const SAMPLES: usize = 8;
/// The delay that counts as a queue: this, or a quarter of the least round trip.
const LEAST_QUEUE: Duration = Duration::from_millis(5);
/// The least delay is that of the last one or two such spans, as clocks drift and routes change.
const BASE_SPAN: Duration = Duration::from_secs(30);

#[derive(Default)]
pub(super) struct Path {
    /// The smoothed round trip, its variation, and the least.
    round_trip: Option<[Duration; 3]>,
    /// The neighbour's last time, and when it came.
    last: Option<(u32, Time)>,
    /// The first frame's delay, which holds the difference of the clocks. Others count from it.
    first_delay: u32,
    delays: [i32; SAMPLES],
    next_sample: usize,
    /// The least delay of the present span and of the one before, and when the present one ends.
    base: ([i32; 2], Time),
}

pub(super) fn micros(now: Time) -> u32 {
    (now.as_nanos() / 1000) as u32
}

impl Path {
    /// Takes in a frame that has come straight from the neighbour, not late and not a second time.
    pub fn measure(&mut self, now: Time, numbering: &Numbering) {
        let delay = micros(now).wrapping_sub(numbering.time);
        if self.last.replace((numbering.time, now)).is_none() {
            (self.first_delay, self.delays, self.base) = (delay, [0; _], ([0; 2], now + BASE_SPAN));
        }
        let delay = delay.wrapping_sub(self.first_delay) as i32;
        (self.delays[self.next_sample], self.next_sample) =
            (delay, (self.next_sample + 1) % SAMPLES);
        let ([present, _], ends) = self.base;
        if now >= ends {
            self.base = ([delay, present], now + BASE_SPAN);
        }
        self.base.0[0] = self.base.0[0].min(delay);

        let sample = Duration::from_micros(micros(now).wrapping_sub(numbering.echo).into());
        if numbering.echo != 0 && sample < LONGEST_ROUND_TRIP {
            // The weights are those of RFC 6298.
            self.round_trip = Some(self.round_trip.map_or(
                [sample, sample / 4, sample],
                |[mean, spread, least]| {
                    let spread = spread - spread / 4 + mean.abs_diff(sample) / 4;
                    [mean - mean / 8 + sample / 8, spread, least.min(sample)]
                },
            ));
        }
    }

    /// The neighbour has started anew, with another clock.
    pub fn forget_clock(&mut self) {
        self.last = None;
    }

    pub fn echo(&self, now: Time) -> u32 {
        self.last
            .map_or(0, |(time, came)| time.wrapping_add((now - came).as_micros() as u32).max(1))
    }

    pub fn round_trip(&self) -> Duration {
        self.round_trip.map_or(FIRST_ROUND_TRIP, |[mean, ..]| mean)
    }

    /// After this an answer counts as lost.
    pub fn timeout(&self) -> Duration {
        let spread = self.round_trip.map_or(FIRST_ROUND_TRIP / 4, |[_, spread, _]| spread);
        self.round_trip() + (spread * 4).max(Duration::from_millis(2))
    }

    /// How long a block waits for more frames, and a status for a frame to ride on.
    pub fn gathering_time(&self) -> Duration {
        (self.round_trip() / 4).clamp(Duration::from_millis(2), Duration::from_millis(20))
    }

    /// How long a frame is worth sending again.
    pub fn patience(&self) -> Duration {
        (self.round_trip() * 8).max(Duration::from_secs(1))
    }

    pub fn is_congested(&self, now: Time) -> bool {
        let least = self.round_trip.map_or(Duration::ZERO, |[.., least]| least);
        let [delay, base] =
            [&self.delays[..], &self.base.0].map(|all| all.iter().min().copied().unwrap_or(0));
        let queue = Duration::from_micros(delay.saturating_sub(base).max(0) as u64);
        // After a silence as long as the queue was, it has drained.
        queue > LEAST_QUEUE.max(least / 4) && self.last.is_some_and(|(_, came)| now - came < queue)
    }
}
