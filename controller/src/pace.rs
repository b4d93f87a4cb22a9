//! When an epoch ends, and how often routers report.

use std::time::Duration;

use cairn_strategies::Time;

use crate::budget::Budget;

/// The most, and what is wanted even where it takes all the budget. Fewer make orders come late.
const REPORTS_PER_EPOCH: (f64, f64) = (10.0, 2.0);
/// Reports beyond the wanted ones may take this part of their budget.
const THRIFT: f64 = 0.2;
/// While the routers' distances sum to no more, they report in every epoch whatever it costs.
const SMALL_NETWORK: f64 = 10.0;
const PERIOD_RANGE: (Duration, Duration) = (Duration::from_millis(10), Duration::from_secs(3600));
/// Orders outlast this many periods and this long besides, which covers some lost reports.
const LEASE: (u32, Duration) = (3, Duration::from_secs(5));
/// The requests in the first epoch. Each later one is as long as all before it, up to the full length.
const FIRST_EPOCH: u64 = 1000;
/// The longest period, as a multiple of the time since the start. It grows slowly where reports
/// are cheap, and not so fast without requests to go by, as they may be just about to come.
const GROWTH_WHEN_CHEAP: f64 = 0.3;
const GROWTH_WHEN_IDLE: f64 = 2.0;
const GROWTH_WHEN_BUSY: f64 = 6.0;

/// An epoch ends with whichever comes first: the requests, or the time.
#[derive(Debug, Clone, Copy)]
pub struct EpochLength {
    /// Interests from consumers, in the whole network.
    pub requests: u64,
    pub time: Duration,
    /// Of the links' bytes, for the controller's messages. An epoch lasts longer than its requests if
    /// this does not pay for a report from each router.
    pub control_share: f64,
}

impl Default for EpochLength {
    fn default() -> Self {
        Self { requests: 100_000, time: Duration::from_secs(3600), control_share: 0.025 }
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
    /// The budget has made an epoch over twice as long as it was to be.
    pub is_stretched: bool,
}

impl Pace {
    pub fn new(length: EpochLength) -> Self {
        Self {
            length,
            began: Time::ZERO,
            requests: 0,
            earlier_requests: 0,
            recent: Recent::default(),
            learns: true,
            budget: Budget::new(length.control_share),
            is_stretched: false,
        }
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
        let has_heard = || now - self.began >= self.period(now);
        match self.short_by(now) {
            0.0 => !self.is_over_budget() || has_heard(),
            _ => {
                let has_requests = self.learns && self.requests >= self.requests_due();
                has_requests && has_heard() && self.budget.allows_orders()
            }
        }
    }

    /// The share of a full epoch that the present one lacks.
    pub fn short_by(&self, now: Time) -> f64 {
        let by_requests = self.requests as f64 / self.length.requests as f64;
        let by_time = (now - self.began).div_duration_f64(self.length.time);
        (1.0 - by_requests.max(by_time)).max(0.0)
    }

    pub fn begin_epoch(&mut self, now: Time) {
        let requests = std::mem::take(&mut self.requests);
        self.is_stretched |= requests / 2 > self.length.requests && self.is_over_budget();
        (self.began, self.earlier_requests) = (now, self.earlier_requests.saturating_add(requests));
    }

    /// The requests at which the present epoch ends.
    pub fn requests_due(&self) -> u64 {
        self.earlier_requests.max(FIRST_EPOCH).min(self.length.requests)
    }

    /// A share of the epoch, or as much longer as the budget needs.
    pub fn period(&self, now: Time) -> Duration {
        let (epoch, affordable) = (self.time_for(self.requests_due()), self.affordable_period());
        let wanted = (affordable / THRIFT)
            .min(epoch / REPORTS_PER_EPOCH.1)
            .max(epoch / REPORTS_PER_EPOCH.0)
            .max(affordable);
        let growth = match self.learns && self.budget.distances as f64 > SMALL_NETWORK {
            false => GROWTH_WHEN_CHEAP,
            true if self.recent.requests < 0.5 => GROWTH_WHEN_IDLE,
            true => GROWTH_WHEN_BUSY,
        };
        let longest = (growth * (now - Time::ZERO).as_secs_f64())
            .min(self.length.time.as_secs_f64() / REPORTS_PER_EPOCH.0);
        Duration::from_secs_f64(wanted.min(longest)).clamp(PERIOD_RANGE.0, PERIOD_RANGE.1)
    }

    pub fn lease(period: Duration) -> Duration {
        period * LEASE.0 + LEASE.1
    }

    /// In seconds, like the next.
    fn time_for(&self, requests: u64) -> f64 {
        requests as f64 * self.recent.seconds / (self.recent.requests + 1.0)
    }

    fn affordable_period(&self) -> f64 {
        let byte_rate = self.recent.link_bytes / self.recent.seconds.max(1e-6);
        let epochs = (self.budget.distances as f64 / SMALL_NETWORK).max(1.0).powi(2);
        self.budget.shortest_period(byte_rate).min(epochs * self.time_for(self.length.requests))
    }

    fn is_over_budget(&self) -> bool {
        self.affordable_period() > self.time_for(self.length.requests)
    }
}
