//! The state of a forwarder, as `/localhost/cairn/status` and `cairn status --json` give it.

use std::collections::BTreeMap;

use cairn_strategies::Capacity;
use cairn_tlv::management::cache_flags;
use serde::{Deserialize, Serialize};

use crate::engine::{
    AgentStatus, CacheCounters, CodingCounters, Engine, FaultStatus, GenerationSize, Limits,
    LinkStatus, PinStatus, PrefetchStatus, StrategyStatus, Traffic,
};
use crate::recorder::RecordStatus;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    pub version: String,
    pub uptime_seconds: u64,
    pub listening: Vec<String>,
    #[serde(flatten)]
    pub host: HostStatus,
    pub faces: usize,
    pub routes: usize,
    pub planned_routes: usize,
    pub received: Traffic,
    pub sent: Traffic,
    pub pit: PitStatus,
    pub cache: CacheStatus,
    pub coding: CodingStatus,
    /// `None` for a router that has none.
    pub controller: Option<AgentStatus>,
    pub signals: SignalStatus,
    pub congestion_marks: u64,
    /// Every reason, with the packets dropped for it.
    pub drops: BTreeMap<String, u64>,
    pub limits: Limits,
}

/// What the driver knows, and the engine does not.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HostStatus {
    /// The URL of the status page.
    pub metrics: Option<String>,
    pub reloads: ReloadStatus,
    pub record: Option<RecordStatus>,
    /// Those that each worker has been given, if there are several.
    pub worker_packets: Vec<u64>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReloadStatus {
    pub applied: u64,
    pub refused: u64,
    /// Why the last one was refused, if it was.
    pub error: Option<String>,
    /// The keys that have changed and that a reload cannot apply.
    pub need_restart: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PitStatus {
    pub entries: usize,
    pub satisfied: u64,
    pub unsatisfied: u64,
    pub aggregated: u64,
    pub nonces_forgotten: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CacheStatus {
    #[serde(flatten)]
    pub counters: CacheCounters,
    /// An estimate of the hits of LRU that stores everything. Older forwarders give none.
    pub lru_hits: Option<u64>,
    pub entries: usize,
    pub bytes: u64,
    /// One of the two limits is set.
    pub max_entries: Option<u64>,
    pub max_bytes: Option<u64>,
    pub eviction: String,
    pub admits: bool,
    pub serves: bool,
    pub strategies: Vec<StrategyStatus>,
    #[serde(flatten)]
    pub trouble: FaultStatus,
    /// In the limit's unit.
    pub pinned: u64,
    /// The first 1024.
    pub pins: Vec<PinStatus>,
    pub prefetch: PrefetchStatus,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CodingStatus {
    #[serde(flatten)]
    pub counters: CodingCounters,
    pub generation_size: GenerationSize,
    /// Those in hand, and their bytes.
    pub generations: usize,
    pub bytes: usize,
    #[serde(default)]
    pub links: Vec<LinkStatus>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SignalStatus {
    pub bytes_sent: u64,
    pub dropped: u64,
}

impl Status {
    pub fn of(engine: &Engine, listening: Vec<String>) -> Self {
        let snapshot = engine.snapshot();
        let (counters, (received, sent)) = (snapshot.counters(), snapshot.traffic());
        let (load, capacity) = (snapshot.load(), snapshot.cache().capacity());
        let in_bytes = matches!(capacity, Capacity::Bytes(_));
        Self {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            uptime_seconds: engine.now().as_nanos() / 1_000_000_000,
            listening,
            host: HostStatus::default(),
            faces: snapshot.faces().filter(|face| !face.settings.is_internal()).count(),
            routes: snapshot.route_count(),
            planned_routes: snapshot.planned_routes(),
            received,
            sent,
            pit: PitStatus {
                entries: load.pending,
                satisfied: counters.satisfied,
                unsatisfied: counters.unsatisfied,
                aggregated: counters.aggregated,
                nonces_forgotten: counters.nonces_forgotten,
            },
            cache: CacheStatus {
                counters: snapshot.cache_counters(),
                lru_hits: snapshot.lru_hits(),
                entries: load.cached,
                bytes: load.cached_bytes,
                max_entries: (!in_bytes).then_some(capacity.units()),
                max_bytes: in_bytes.then_some(capacity.units()),
                eviction: snapshot.eviction().name.to_owned(),
                admits: snapshot.cache_flags() & cache_flags::ADMIT != 0,
                serves: snapshot.cache_flags() & cache_flags::SERVE != 0,
                strategies: snapshot.strategies(),
                trouble: snapshot.strategy_faults().clone(),
                pinned: load.pinned,
                pins: snapshot.pins(),
                prefetch: snapshot.prefetch_status(),
            },
            coding: CodingStatus {
                counters: counters.coding,
                generation_size: snapshot.generation_size(),
                generations: load.generations,
                bytes: load.coding_bytes,
                links: snapshot.repaired_links(),
            },
            controller: snapshot.agent_status(),
            signals: SignalStatus {
                bytes_sent: counters.signal_bytes,
                dropped: counters.signals_dropped,
            },
            congestion_marks: counters.congestion_marks,
            drops: counters.drops().map(|(reason, count)| (reason.to_owned(), count)).collect(),
            limits: snapshot.limits().clone(),
        }
    }
}
