//! When an epoch ends, and how often routers report.

use std::time::Duration;

use cairn_strategies::Time;

use crate::budget::Budget;

/// More would cost traffic, and fewer would blur the epochs' edges.
const REPORTS_PER_EPOCH: f64 = 10.0;
const PERIOD_RANGE: (Duration, Duration) = (Duration::from_millis(10), Duration::from_secs(360));
/// Orders outlast this many periods and this long besides, which covers some lost reports.
const LEASE: (u32, Duration) = (3, Duration::from_secs(5));
/// The requests in the first epoch. Each later one is as long as all before it, up to the full length.
const FIRST_EPOCH: u64 = 1000;
/// The longest period, as a multiple of the time since the start. Without requests to go by it
/// grows slowly, as they may be just about to come.
const GROWTH_WHEN_IDLE: f64 = 0.3;
const GROWTH_WHEN_BUSY: f64 = 6.0;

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

/// Sums over about the last two reports of each router.
#[derive(Default)]
struct Recent {
    requests: f64,
    link_bytes: f64,
    /// The time that the reports cover, over the number of routers.
    seconds: f64,
}

pub(crate) struct Pace {
    length: EpochLength,
    began: Time,
    pub requests: u64,
    /// In all epochs that have ended.
    earlier_requests: u64,
    recent: Recent,
    /// Whether orders come from the demand. If not, traffic is no guide to the period.
    pub learns: bool,
    pub budget: Budget,
}

impl Pace {
    pub fn new(length: EpochLength) -> Self {
        let (recent, budget) = Default::default();
        let began = Time::ZERO;
        Self { length, began, requests: 0, earlier_requests: 0, recent, learns: true, budget }
    }

    /// One of `routers` has had so many requests and bytes in the time since its last report.
    pub fn count(&mut self, requests: u64, link_bytes: u64, covered: Duration, routers: usize) {
        self.requests = self.requests.saturating_add(requests);
        self.budget.earn(link_bytes);
        let (recent, routers) = (&mut self.recent, routers.max(1) as f64);
        let kept = 1.0 - 0.5 / routers;
        recent.requests = recent.requests * kept + requests as f64;
        recent.link_bytes = recent.link_bytes * kept + link_bytes as f64;
        recent.seconds = recent.seconds * kept + covered.as_secs_f64() / routers;
    }

    /// A short epoch waits until most routers have reported, and its orders can be afforded.
    pub fn is_due(&self, now: Time) -> bool {
        let is_ripe = || now - self.began >= self.period(now) && self.budget.allows_orders();
        self.short_by(now) == 0.0
            || (self.learns && self.requests >= self.requests_due() && is_ripe())
    }

    /// The share of a full epoch that the present one lacks.
    pub fn short_by(&self, now: Time) -> f64 {
        let by_requests = self.requests as f64 / self.length.requests as f64;
        let by_time = (now - self.began).div_duration_f64(self.length.time);
        (1.0 - by_requests.max(by_time)).max(0.0)
    }

    pub fn begin_epoch(&mut self, now: Time) {
        let requests = std::mem::take(&mut self.requests);
        (self.began, self.earlier_requests) = (now, self.earlier_requests.saturating_add(requests));
    }

    /// The requests at which the present epoch ends.
    pub fn requests_due(&self) -> u64 {
        self.earlier_requests.max(FIRST_EPOCH).min(self.length.requests)
    }

    /// A share of the epoch, or as much longer as the budget needs, up to a full epoch.
    pub fn period(&self, now: Time) -> Duration {
        let Recent { requests, link_bytes, seconds } = self.recent;
        let time_for = |count: u64| count as f64 * seconds / (requests + 1.0);
        let affordable = self.budget.shortest_period(link_bytes / seconds.max(1e-6));
        let wanted = (time_for(self.requests_due()) / REPORTS_PER_EPOCH)
            .max(affordable.min(time_for(self.length.requests)));
        let is_busy = self.learns && requests >= 0.5;
        let growth = if is_busy { GROWTH_WHEN_BUSY } else { GROWTH_WHEN_IDLE };
        let longest = (growth * (now - Time::ZERO).as_secs_f64())
            .min(self.length.time.as_secs_f64() / REPORTS_PER_EPOCH);
        Duration::from_secs_f64(wanted.min(longest)).clamp(PERIOD_RANGE.0, PERIOD_RANGE.1)
    }

    pub fn lease(period: Duration) -> Duration {
        period * LEASE.0 + LEASE.1
    }
}
