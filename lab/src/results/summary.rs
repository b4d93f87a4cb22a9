//! The figures that runs are compared by, and their means over seeds.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{Results, Run};

#[derive(Serialize)]
pub struct Metric {
    /// The field of a run.
    pub key: &'static str,
    pub label: &'static str,
    pub higher_is_better: bool,
    /// The decimals worth showing.
    pub decimals: usize,
    #[serde(skip)]
    pub(crate) read: fn(&Run) -> Option<f64>,
}

macro_rules! metrics {
    ($($key:literal $label:literal $higher:literal $decimals:literal |$run:ident| $value:expr,)*) => {
        pub const METRICS: &[Metric] = &[$(
            Metric { key: $key, label: $label, higher_is_better: $higher, decimals: $decimals, read: |$run| $value },
        )*];
    };
}

metrics! {
    "mean_hops" "mean hops" false 3 |run| run.outcomes.mean_hops,
    "hit_ratio" "hit ratio" true 3 |run| run.outcomes.hit_ratio,
    "byte_hit_ratio" "byte hit ratio" true 3 |run| run.outcomes.byte_hit_ratio,
    "origin_load" "origin load" false 3 |run| run.outcomes.origin_load,
    "hop_reduction" "hop reduction" true 3 |run| run.outcomes.hop_reduction,
    "mean_delay_ms" "mean delay (ms)" false 2 |run| run.outcomes.mean_delay_ms,
    "p50_delay_ms" "median delay (ms)" false 2 |run| run.outcomes.p50_delay_ms,
    "p95_delay_ms" "p95 delay (ms)" false 2 |run| run.outcomes.p95_delay_ms,
    "p99_delay_ms" "p99 delay (ms)" false 2 |run| run.outcomes.p99_delay_ms,
    "first_delay_ms" "first delay (ms)" false 2 |run| run.first_delay_ms,
    "link_bytes" "bytes on all links" false 0 |run| Some(run.link_bytes as f64),
    "max_link_bytes" "bytes on the busiest link" false 0 |run| Some(run.max_link_bytes as f64),
    "mean_utilisation" "mean link utilisation" false 4 |run| run.mean_utilisation,
    "signal_bytes" "signalling bytes" false 0 |run| Some(run.signal_bytes as f64),
    "controller_bytes" "controller bytes" false 0 |run| run.controller_bytes.map(|bytes| bytes as f64),
    "controller_share" "controller share" false 4 |run| run.controller_share,
    "orders_in_force" "orders in force" true 2 |run| run.orders_in_force,
    "coded_bytes" "coded bytes" false 0 |run| run.coded_waste.and(Some(run.coded_bytes as f64)),
    "coded_waste" "coded waste" false 3 |run| run.coded_waste,
    "cache_writes" "cache writes" false 0 |run| Some(run.cache_writes as f64),
    "cache_ratio" "cache ratio" false 3 |run| run.cache_ratio,
    "hits_per_write" "hits per write" true 3 |run| run.hits_per_write,
    "diversity" "diversity" true 3 |run| run.diversity,
    "content_diversity" "content diversity" true 4 |run| run.content_diversity,
    "aggregated" "aggregated" true 0 |run| Some(run.outcomes.aggregated as f64),
    "transfers_planned" "transfers planned" false 0 |run| run.transfers_planned.map(|count| count as f64),
    "transfers_made" "transfers made" true 0 |run| run.transfers_made.map(|count| count as f64),
    "late" "late" false 0 |run| run.late.map(|count| count as f64),
    "retransmissions" "retransmissions" false 0 |run| Some(run.retransmissions as f64),
    "failed" "failed" false 0 |run| Some(run.outcomes.failed as f64),
}

/// The runs that differ only in their seed.
#[derive(Serialize)]
pub(crate) struct Summary<'a> {
    pub strategy: &'a str,
    pub eviction: &'a str,
    pub parameters: &'a Map<String, Value>,
    pub seeds: usize,
    /// For each metric, `mean` and `ci95`: half the width of the mean's 95% interval.
    #[serde(flatten)]
    pub metrics: Map<String, Value>,
    #[serde(skip)]
    pub runs: Vec<&'a Run>,
}

impl Results {
    /// In the order of the runs.
    pub(crate) fn summary(&self) -> Vec<Summary<'_>> {
        let (mut groups, mut places) = (Vec::<Vec<&Run>>::new(), HashMap::new());
        for run in &self.runs {
            let key = (&run.strategy, &run.eviction, &run.parameters);
            let place = *places.entry(key).or_insert(groups.len());
            groups.resize(groups.len().max(place + 1), Vec::new());
            // A strategy that is named twice repeats its runs, which is no further evidence.
            if groups[place].iter().all(|known| known.seed != run.seed) {
                groups[place].push(run);
            }
        }
        groups.into_iter().map(Summary::of).collect()
    }
}

impl<'a> Summary<'a> {
    fn of(runs: Vec<&'a Run>) -> Self {
        let estimate = |metric: &Metric| {
            let (mean, ci95) =
                estimate(&runs.iter().filter_map(|run| (metric.read)(run)).collect::<Vec<_>>());
            (metric.key.to_owned(), json!({"mean": mean, "ci95": ci95}))
        };
        let Run { strategy, eviction, parameters, .. } = runs[0];
        let metrics = METRICS.iter().map(estimate).collect();
        Self { strategy, eviction, parameters, seeds: runs.len(), metrics, runs }
    }
}

/// The mean, and half the width of its 95% interval.
pub(crate) fn estimate(values: &[f64]) -> (Option<f64>, Option<f64>) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (
        (count > 0.0).then_some(mean),
        (count > 1.0).then(|| student_t(values.len() - 1) * (variance / count).sqrt()),
    )
}

/// The 97.5% point of Student's distribution: from a table, and then by its series in 1/degrees.
fn student_t(degrees: usize) -> f64 {
    const FIRST: [f64; 9] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365, 2.306, 2.262];
    let step = (degrees as f64).recip();
    let series = 1.95996 + step * (2.3723 + step * (2.8225 + step * 2.5559));
    FIRST.get(degrees - 1).copied().unwrap_or(series)
}

#[cfg(test)]
mod tests {
    #[test]
    fn intervals_follow_students_distribution() {
        assert_eq!(super::estimate(&[4.0]), (Some(4.0), None));
        assert_eq!(super::estimate(&[1.0, 3.0]), (Some(2.0), Some(12.706)));
        for (degrees, published) in [(10, 2.228), (30, 2.042), (120, 1.980)] {
            assert!((super::student_t(degrees) - published).abs() < 0.001);
        }
    }
}
