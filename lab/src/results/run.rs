//! The figures of one run. `docs/metrics.md` defines them; one that has no meaning is `None`.

use std::collections::BTreeMap;

use cairn_forwarder::Status;
use serde::{Deserialize, Serialize};

use super::Diversity;
use crate::Event;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Run {
    /// Its place in the whole experiment.
    pub(crate) index: usize,
    pub(crate) strategy: String,
    pub(crate) eviction: String,
    pub(crate) seed: u64,
    /// The swept settings.
    pub(crate) parameters: serde_json::Map<String, serde_json::Value>,
    #[serde(flatten)]
    pub(crate) outcomes: Outcomes,
    pub(crate) first_delay_ms: Option<f64>,
    pub(crate) retransmissions: u64,
    pub(crate) cache_writes: u64,
    pub(crate) diversity: Option<f64>,
    pub(crate) content_diversity: Option<f64>,
    pub(crate) link_bytes: u64,
    pub(crate) max_link_bytes: u64,
    pub(crate) signal_bytes: u64,
    #[serde(default)]
    pub(crate) coded_packets: u64,
    #[serde(default)]
    pub(crate) coded_bytes: u64,
    pub(crate) coded_waste: Option<f64>,
    pub(crate) controller_bytes: Option<u64>,
    pub(crate) controller_share: Option<f64>,
    pub(crate) orders_in_force: Option<f64>,
    pub(crate) late: Option<u64>,
    pub(crate) transfers_planned: Option<u64>,
    pub(crate) transfers_made: Option<u64>,
    pub(crate) mean_utilisation: Option<f64>,
    pub(crate) cache_ratio: Option<f64>,
    pub(crate) hits_per_write: Option<f64>,
    pub(crate) seconds: f64,
    pub(crate) warnings: Vec<String>,
    pub(crate) prefixes: BTreeMap<String, PrefixResult>,
    pub(crate) nodes: BTreeMap<String, NodeResult>,
    pub(crate) links: Vec<LinkResult>,
    pub(crate) timeline: Vec<Moment>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) explanation: Vec<Event>,
}

impl Run {
    /// What `explain` found, under a heading that tells this run from the others.
    pub fn explanation(&self) -> Option<(String, &[Event])> {
        let mut heading = format!("{} with {}, seed {}", self.strategy, self.eviction, self.seed);
        for (key, value) in &self.parameters {
            heading += &format!(", {key} {}", value.as_str().unwrap_or_default());
        }
        (!self.explanation.is_empty()).then_some((heading, &self.explanation))
    }

    /// Of what has kept a release's contents from some routers.
    pub(crate) fn warn_of_expected(&mut self, status: &cairn_controller::Status) {
        let troubled: Vec<_> =
            status.expected.iter().filter(|it| !it.problems.is_empty()).collect();
        let Some(first) = troubled.first() else { return };
        let (content, more) = (&first.content, troubled.len() - 1);
        self.warnings.extend(first.problems.iter().map(|problem| format!("{content}: {problem}")));
        self.warnings
            .extend((more > 0).then(|| format!("{more} more released contents have problems")));
    }

    /// `nodes` are the names of all nodes in order, and `catalogue` the number of all contents.
    pub(crate) fn set_diversity<'a>(
        &mut self,
        diversity: &Diversity,
        nodes: impl Iterator<Item = &'a String>,
        catalogue: Option<f64>,
    ) {
        let share = |contents: usize| catalogue.map(|all| contents as f64 / all);
        (self.diversity, self.content_diversity) = (diversity.ratio(), share(diversity.contents()));
        for (node, name) in nodes.enumerate() {
            if let Some(result) = self.nodes.get_mut(name) {
                result.content_diversity = share(diversity.contents_at(node));
            }
        }
    }

    pub(crate) fn set_links(&mut self, links: Vec<LinkResult>) {
        self.link_bytes = links.iter().map(|link| link.bytes).sum();
        self.max_link_bytes = links.iter().map(|link| link.bytes).max().unwrap_or(0);
        let loads: Vec<_> = links.iter().filter_map(|link| link.utilisation).collect();
        self.mean_utilisation =
            (!loads.is_empty()).then(|| loads.iter().sum::<f64>() / loads.len() as f64);
        self.links = links;
    }
}

/// What became of a set of requests.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Outcomes {
    pub requests: u64,
    pub cache_hits: u64,
    pub origin_hits: u64,
    pub aggregated: u64,
    pub failed: u64,
    pub hit_ratio: Option<f64>,
    pub byte_hit_ratio: Option<f64>,
    pub origin_load: Option<f64>,
    pub mean_hops: Option<f64>,
    pub hop_reduction: Option<f64>,
    pub mean_delay_ms: Option<f64>,
    pub p50_delay_ms: Option<f64>,
    pub p95_delay_ms: Option<f64>,
    pub p99_delay_ms: Option<f64>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct PrefixResult {
    #[serde(flatten)]
    pub outcomes: Outcomes,
    /// If the prefix has one of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub strategy: Option<String>,
}

/// What a node's forwarder has counted.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct NodeCounters {
    pub hits: u64,
    pub misses: u64,
    pub writes: u64,
    pub evictions: u64,
    pub entries: u64,
    pub signal_bytes: u64,
    pub coded_received: u64,
    pub coded_innovative: u64,
    pub coded_bytes_sent: u64,
    pub pinned: u64,
    pub transfers: u64,
    pub interests_under_orders: u64,
}

impl From<&Status> for NodeCounters {
    fn from(status: &Status) -> Self {
        let (cache, coding) = (status.cache.counters, status.coding.counters);
        Self {
            hits: cache.hits,
            misses: cache.misses,
            writes: cache.writes,
            evictions: cache.evictions,
            entries: status.cache.entries as u64,
            signal_bytes: status.signals.bytes_sent,
            coded_received: coding.received,
            coded_innovative: coding.innovative,
            coded_bytes_sent: coding.bytes_sent,
            pinned: status.cache.pinned,
            transfers: status.cache.prefetch.transfers,
            interests_under_orders: (status.controller.as_ref())
                .map_or(0, |agent| agent.interests_under_orders),
        }
    }
}

impl NodeCounters {
    pub fn since(self, start: Self) -> Self {
        Self {
            hits: self.hits - start.hits,
            misses: self.misses - start.misses,
            writes: self.writes - start.writes,
            evictions: self.evictions - start.evictions,
            entries: self.entries,
            signal_bytes: self.signal_bytes - start.signal_bytes,
            coded_received: self.coded_received - start.coded_received,
            coded_innovative: self.coded_innovative - start.coded_innovative,
            coded_bytes_sent: self.coded_bytes_sent - start.coded_bytes_sent,
            pinned: self.pinned,
            // The first may just precede the start, by the routers' clocks.
            transfers: self.transfers,
            interests_under_orders: self.interests_under_orders - start.interests_under_orders,
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct NodeResult {
    #[serde(flatten)]
    pub counters: NodeCounters,
    pub cache: String,
    pub origin: bool,
    pub origin_answers: u64,
    pub content_diversity: Option<f64>,
    /// This and what follows is of the node's own requests.
    pub requests: u64,
    pub failed: u64,
    pub hit_ratio: Option<f64>,
    pub mean_hops: Option<f64>,
    pub mean_delay_ms: Option<f64>,
    /// Both are given if the node has a strategy or an eviction of its own.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub strategy: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub eviction: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct LinkResult {
    pub ends: [String; 2],
    pub bytes: u64,
    pub packets: u64,
    pub dropped: u64,
    pub utilisation: Option<f64>,
}

/// A stretch of a run, which ends after `requests` requests and `seconds` seconds.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Moment {
    pub requests: u64,
    pub seconds: f64,
    pub hit_ratio: Option<f64>,
    pub mean_hops: Option<f64>,
    pub mean_delay_ms: Option<f64>,
    pub failed: u64,
}
