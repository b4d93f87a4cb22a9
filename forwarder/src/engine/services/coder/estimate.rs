//! How an upstream face has been answering, over all generations.

use std::time::Duration;

use cairn_strategies::Time;

const FIRST_TIMEOUT: Duration = Duration::from_secs(1);
/// Below the floor, a pause in a neighbour's process would pass for loss.
const TIMEOUT_RANGE: (Duration, Duration) = (Duration::from_millis(20), Duration::from_secs(4));
/// An upstream is given up after this many time-outs in a row, and no sooner than [`PATIENCE`].
pub(super) const TRIES: u8 = 4;
pub(super) const PATIENCE: Duration = Duration::from_millis(1400);

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct FaceEstimate {
    /// Requests for coded packets that are under way.
    pub outstanding: usize,
    /// The last thing that happened was a time-out, or a sign that the peer does not code.
    pub doubtful: bool,
    /// Its link is repaired, so packets come late and out of order, but are seldom lost.
    pub is_repaired: bool,
    /// The smoothed round trip and its variation.
    round_trip: Option<(Duration, Duration)>,
    last_heard: Time,
    /// When the newest request that has been answered was sent.
    answered_up_to: Time,
}

impl FaceEstimate {
    /// An answer has come. `sent` is when it was asked for, if that is certain.
    pub fn hear(&mut self, now: Time, sent: Option<Time>) {
        (self.doubtful, self.last_heard) = (false, now);
        let Some(sent) = sent else { return };
        self.answered_up_to = self.answered_up_to.max(sent);
        let sample = now - sent;
        // The weights are those of RFC 6298.
        self.round_trip = Some(match self.round_trip {
            Some((mean, spread)) => {
                (mean - mean / 8 + sample / 8, spread - spread / 4 + mean.abs_diff(sample) / 4)
            }
            None => (sample, sample / 2),
        });
    }

    /// When a request that has been waiting since `sent` counts as lost, after so many time-outs
    /// in a row. Every second one doubles the wait, as on a lossy link two are common.
    pub fn deadline(&self, sent: Time, timeouts: u8) -> Time {
        let timeout = self.round_trip.map_or(FIRST_TIMEOUT, |(mean, spread)| {
            let usual = (mean + (spread * 4).max(mean)).max(TIMEOUT_RANGE.0);
            let doublings = (timeouts / 2).min(8) + u8::from(self.is_repaired);
            (usual * (1 << doublings)).min(TIMEOUT_RANGE.1)
        });
        // While only older requests are being answered, this one is in a queue.
        let since = if self.answered_up_to <= sent { sent.max(self.last_heard) } else { sent };
        since + timeout
    }
}
