//! When an epoch ends, and how often routers report.

use std::time::Duration;

use cairn_strategies::Time;

/// More would cost traffic, and fewer would blur the epochs' edges.
const REPORTS_PER_EPOCH: f64 = 10.0;
const PERIOD_RANGE: (Duration, Duration) = (Duration::from_millis(10), Duration::from_secs(120));
/// Orders outlast this many periods and this long besides, which covers some lost reports.
const LEASE: (u32, Duration) = (3, Duration::from_secs(5));

/// An epoch ends with whichever comes first.
#[derive(Debug, Clone, Copy)]
pub struct EpochLength {
    /// Interests from consumers, in the whole network.
    pub requests: u64,
    pub time: Duration,
}

impl Default for EpochLength {
    fn default() -> Self {
        Self { requests: 100_000, time: Duration::from_secs(3600) }
    }
}

pub(crate) struct Pace {
    length: EpochLength,
    began: Time,
    pub requests: u64,
    /// How long the last epoch took.
    pub last_span: Duration,
}

impl Pace {
    pub fn new(length: EpochLength) -> Self {
        Self { length, began: Time::ZERO, requests: 0, last_span: Duration::ZERO }
    }

    pub fn is_due(&self, now: Time) -> bool {
        self.requests >= self.length.requests || now - self.began >= self.length.time
    }

    pub fn begin_epoch(&mut self, now: Time) {
        *self = Self { began: now, last_span: now - self.began, ..Self::new(self.length) };
    }

    /// A share of the epoch as long as it looks to be. With little to go by it starts short, and
    /// grows with the silence.
    pub fn period(&self, now: Time) -> Duration {
        let elapsed = (now - self.began).as_secs_f64();
        let projected = elapsed * self.length.requests as f64 / self.requests.max(1) as f64;
        let known = self.last_span.as_secs_f64();
        let is_early = elapsed < known / 2.0 && self.requests < self.length.requests / 2;
        let span = if is_early { known } else { projected.min(known.max(elapsed * 3.0)) };
        let span = span.min(self.length.time.as_secs_f64());
        Duration::from_secs_f64(span / REPORTS_PER_EPOCH).clamp(PERIOD_RANGE.0, PERIOD_RANGE.1)
    }

    pub fn lease(period: Duration) -> Duration {
        period * LEASE.0 + LEASE.1
    }
}
