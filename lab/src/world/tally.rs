//! Adds up what became of each request. `docs/metrics.md` defines the figures.

use cairn_strategies::Time;
use hdrhistogram::Histogram;

use super::event_queue::Trail;
use crate::results::{Moment, NodeCounters, NodeResult, Outcomes, PrefixResult, Run};
use crate::setup::{Role, Setup};
use crate::workload::Request;

/// The timeline has between half this many points and this many.
const MAX_MOMENTS: usize = 40;

/// How a segment was answered. A download has the last, in this order, that any segment has.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Outcome {
    Cache,
    Aggregated,
    Origin,
    Failed,
}

/// One request's figures.
pub(super) struct Download {
    pub node: usize,
    pub class: usize,
    pub size: u64,
    pub segments: u64,
    pub counted: bool,
    pub outcome: Outcome,
    is_first: bool,
    started: Time,
    deadline: Time,
    hops: u64,
    bytes_from_caches: u64,
}

impl Download {
    #[inline]
    pub fn new(request: &Request, segments: u64, counted: bool, started: Time) -> Self {
        let Request { node, class, size, is_first, .. } = *request;
        Self {
            node,
            class,
            size,
            segments,
            counted,
            outcome: Outcome::Cache,
            is_first,
            started,
            deadline: request.deadline.map_or(Time::NEVER, |deadline| Time::ZERO + deadline),
            hops: 0,
            bytes_from_caches: 0,
        }
    }

    #[inline]
    pub fn add_segment(&mut self, outcome: Outcome, hops: u32, size: u16) {
        self.outcome = self.outcome.max(outcome);
        self.hops += u64::from(hops);
        self.bytes_from_caches += if outcome == Outcome::Cache { size.into() } else { 0 };
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    /// By [`Outcome`].
    outcomes: [u64; 4],
    bytes: u64,
    bytes_from_caches: u64,
    segments: u64,
    /// This and the following two leave out the requests that failed.
    hops: f64,
    hops_to_origin: f64,
    delay_nanos: f64,
}

impl Sums {
    #[inline]
    fn add(&mut self, other: &Self) {
        self.outcomes.iter_mut().zip(other.outcomes).for_each(|(sum, more)| *sum += more);
        self.bytes += other.bytes;
        self.bytes_from_caches += other.bytes_from_caches;
        self.segments += other.segments;
        self.hops += other.hops;
        self.hops_to_origin += other.hops_to_origin;
        self.delay_nanos += other.delay_nanos;
    }

    fn requests(&self) -> u64 {
        self.outcomes.iter().sum()
    }

    fn per_request(&self, outcome: Outcome) -> Option<f64> {
        ratio(self.outcomes[outcome as usize] as f64, self.requests() as f64)
    }

    fn per_answer(&self, sum: f64) -> Option<f64> {
        ratio(sum, (self.requests() - self.outcomes[Outcome::Failed as usize]) as f64)
    }
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

#[derive(Clone)]
struct ClassTally {
    sums: Sums,
    origin_answers: u64,
    /// In microseconds, to three digits.
    delays: Histogram<u64>,
}

impl ClassTally {
    fn new() -> Self {
        let delays = Histogram::new(3).expect("three digits are within the library's range");
        Self { sums: Sums::default(), origin_answers: 0, delays }
    }

    fn outcomes(&self) -> Outcomes {
        let Self { sums, origin_answers, delays } = self;
        let [cache_hits, aggregated, origin_hits, failed] = sums.outcomes;
        let percentile = |share: f64| {
            let micros = delays.median_equivalent(delays.value_at_quantile(share));
            let step = 10u64.pow(micros.checked_ilog10().unwrap_or(0).saturating_sub(2));
            (!delays.is_empty()).then(|| ((micros + step / 2) / step * step) as f64 / 1000.0)
        };
        Outcomes {
            requests: sums.requests(),
            cache_hits,
            origin_hits,
            aggregated,
            failed,
            hit_ratio: sums.per_request(Outcome::Cache),
            byte_hit_ratio: ratio(sums.bytes_from_caches as f64, sums.bytes as f64),
            origin_load: ratio(*origin_answers as f64, sums.segments as f64),
            mean_hops: sums.per_answer(sums.hops),
            hop_reduction: ratio(sums.hops_to_origin - sums.hops, sums.hops_to_origin),
            mean_delay_ms: sums.per_answer(sums.delay_nanos / 1e6),
            p50_delay_ms: percentile(0.5),
            p95_delay_ms: percentile(0.95),
            p99_delay_ms: percentile(0.99),
        }
    }
}

pub(super) struct Tally {
    began: Time,
    classes: Vec<ClassTally>,
    /// By node: its own requests, and its answers as an origin.
    nodes: Vec<(Sums, u64)>,
    /// Stretches of `per_moment` requests, each with the time at which it ended.
    moments: Vec<(Sums, Time)>,
    per_moment: u64,
    /// Of each node's first request for each released content.
    first: Sums,
    /// The requests that missed their deadlines.
    pub late: u64,
}

impl Tally {
    pub fn new(setup: &Setup) -> Self {
        Self {
            began: Time::ZERO,
            classes: vec![ClassTally::new(); setup.classes.len()],
            nodes: vec![Default::default(); setup.nodes.len()],
            moments: Vec::new(),
            per_moment: 50,
            first: Sums::default(),
            late: 0,
        }
    }

    pub fn begin(&mut self, now: Time) {
        self.began = now;
    }

    #[inline]
    pub fn count_origin_answer(&mut self, node: usize, trail: Trail) {
        self.classes[usize::from(trail.class)].origin_answers += u64::from(trail.counted);
        self.nodes[node].1 += u64::from(trail.counted);
    }

    #[inline]
    pub fn count(&mut self, download: &Download, setup: &Setup, now: Time) {
        let &Download { node, class, size: bytes, segments, outcome, bytes_from_caches, .. } =
            download;
        if !download.counted {
            return;
        }
        let mut sums = Sums { bytes, bytes_from_caches, segments, ..Sums::default() };
        sums.outcomes[outcome as usize] = 1;
        self.late += u64::from(now > download.deadline || outcome == Outcome::Failed);
        if outcome != Outcome::Failed {
            let nanos = now.as_nanos() - download.started.as_nanos();
            sums.hops = download.hops as f64 / segments as f64;
            sums.hops_to_origin =
                setup.classes[class].routes.paths[node].map_or(0, |path| path.0).into();
            sums.delay_nanos = nanos as f64;
            // The histogram grows to fit, and microseconds cannot pass its range.
            let _ = self.classes[class].delays.record(nanos / 1000);
        }
        if download.is_first {
            self.first.add(&sums);
        }
        self.classes[class].sums.add(&sums);
        self.nodes[node].0.add(&sums);
        self.add_to_timeline(&sums, now);
    }

    #[inline]
    fn add_to_timeline(&mut self, sums: &Sums, now: Time) {
        if let Some(last) =
            self.moments.last_mut().filter(|last| last.0.requests() < self.per_moment)
        {
            last.0.add(sums);
            last.1 = now;
            return;
        }
        if self.moments.len() == MAX_MOMENTS {
            let merged = self.moments.chunks_exact(2).map(|pair| {
                let mut later = pair[1];
                later.0.add(&pair[0].0);
                later
            });
            (self.moments, self.per_moment) = (merged.collect(), self.per_moment * 2);
        }
        self.moments.push((*sums, now));
    }

    pub fn into_run(mut self, setup: &Setup, now: Time, counters: &[NodeCounters]) -> Run {
        let (mut run, mut all) = (Run::default(), ClassTally::new());
        for (tally, class) in self.classes.iter().zip(&setup.classes) {
            let result = PrefixResult { outcomes: tally.outcomes(), strategy: None };
            run.prefixes.insert(class.prefix.to_string(), result);
            all.sums.add(&tally.sums);
            all.origin_answers += tally.origin_answers;
            all.delays += &tally.delays;
        }
        run.outcomes = all.outcomes();
        run.first_delay_ms = self.first.per_answer(self.first.delay_nanos / 1e6);
        run.seconds = (now - self.began).as_secs_f64();
        for (node, &(sums, origin_answers)) in
            self.nodes.iter().enumerate().filter(|entry| setup.nodes[entry.0].role != Role::CutOff)
        {
            let counters = counters[node];
            run.cache_writes += counters.writes;
            run.signal_bytes += counters.signal_bytes;
            run.coded_packets += counters.coded_received;
            run.coded_bytes += counters.coded_bytes_sent;
            let result = NodeResult {
                counters,
                origin: setup.nodes[node].role == Role::Origin,
                cache: setup.nodes[node].capacity.to_string(),
                origin_answers,
                content_diversity: None,
                requests: sums.requests(),
                failed: sums.outcomes[Outcome::Failed as usize],
                hit_ratio: sums.per_request(Outcome::Cache),
                mean_hops: sums.per_answer(sums.hops),
                mean_delay_ms: sums.per_answer(sums.delay_nanos / 1e6),
                strategy: None,
                eviction: None,
            };
            run.nodes.insert(setup.topology.nodes[node].name.clone(), result);
        }
        run.cache_ratio = ratio(run.cache_writes as f64, all.sums.segments as f64);
        run.hits_per_write =
            ratio(counters.iter().map(|node| node.hits as f64).sum(), run.cache_writes as f64);
        let innovative: u64 = counters.iter().map(|node| node.coded_innovative).sum();
        run.coded_waste = ratio((run.coded_packets - innovative) as f64, run.coded_packets as f64);
        // A short last stretch would be mostly noise, so it joins the one before.
        if let [.., before, last] = &mut self.moments[..]
            && last.0.requests() < self.per_moment / 2
        {
            before.0.add(&last.0);
            before.1 = last.1;
            self.moments.pop();
        }
        let mut requests = 0;
        run.timeline.extend(self.moments.iter().map(|&(sums, end)| {
            requests += sums.requests();
            Moment {
                requests,
                seconds: (end - self.began).as_secs_f64(),
                hit_ratio: sums.per_request(Outcome::Cache),
                mean_hops: sums.per_answer(sums.hops),
                mean_delay_ms: sums.per_answer(sums.delay_nanos / 1e6),
                failed: sums.outcomes[Outcome::Failed as usize],
            }
        }));
        run
    }
}
