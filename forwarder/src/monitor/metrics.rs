//! Prometheus's text format. It is written here because `prometheus-client` escapes no label value,
//! and writes only OpenMetrics, which `promtool` faults.

use std::fmt::Write;

use super::Snapshot;
use super::snapshot::FaceRow;
use crate::engine::{StrategyStatus, Traffic};
use crate::status::Status;

type Labels = Vec<(&'static str, String)>;

#[derive(Default)]
struct Page(String);

/// A metric that is written once it is given its samples.
#[must_use]
struct Metric<'a> {
    text: &'a mut String,
    name: &'a str,
    help: &'a str,
}

impl Page {
    /// A name that ends in `_total` is a counter's.
    fn metric<'a>(&'a mut self, name: &'a str, help: &'a str) -> Metric<'a> {
        Metric { text: &mut self.0, name, help }
    }

    fn traffic(&mut self, stem: &str, whose: &str, rows: &[(Labels, Traffic, Traffic)]) {
        let with =
            |labels: &Labels, key, text: &str| [&labels[..], &[(key, text.to_owned())]].concat();
        let directed = rows.iter().flat_map(|(labels, received, sent)| {
            [(with(labels, "direction", "in"), received), (with(labels, "direction", "out"), sent)]
        });
        let packets = directed.clone().flat_map(|(labels, traffic)| {
            [("interest", traffic.interests), ("data", traffic.data), ("nack", traffic.nacks)]
                .map(|(kind, count)| (with(&labels, "type", kind), count))
        });
        self.metric(&format!("{stem}packets_total"), &format!("Packets that crossed {whose}."))
            .labelled(packets);
        let help = format!("Bytes of the frames that crossed {whose}.");
        self.metric(&format!("{stem}bytes_total"), &help)
            .labelled(directed.map(|(labels, traffic)| (labels, traffic.bytes)));
    }
}

impl Metric<'_> {
    fn labelled(self, samples: impl IntoIterator<Item = (Labels, u64)>) {
        let Self { text, name, help } = self;
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(text, "# HELP cairn_{name} {help}\n# TYPE cairn_{name} {kind}");
        for (labels, value) in samples {
            let pairs = labels.iter().map(|(key, text)| format!("{key}=\"{}\"", escape(text)));
            let pairs = pairs.collect::<Vec<_>>().join(",");
            let labels = if pairs.is_empty() { pairs } else { format!("{{{pairs}}}") };
            let _ = writeln!(text, "cairn_{name}{labels} {value}");
        }
    }

    fn one(self, value: impl TryInto<u64>) {
        self.optional(value.try_into().ok());
    }

    fn optional(self, value: Option<u64>) {
        if let Some(value) = value {
            self.labelled([(Vec::new(), value)]);
        }
    }

    fn by(self, label: &'static str, samples: impl IntoIterator<Item = (impl ToString, u64)>) {
        self.labelled(
            samples.into_iter().map(|(text, value)| (vec![(label, text.to_string())], value)),
        );
    }
}

fn escape(label: &str) -> String {
    label.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n")
}

pub(super) fn render(Snapshot { status, faces, .. }: &Snapshot) -> String {
    let mut page = Page::default();
    put_process(&mut page, status);
    put_faces(&mut page, status, faces);
    put_tables(&mut page, status);
    put_cache(&mut page, status);
    put_coding(&mut page, status);
    put_controller(&mut page, status);
    page.0
}

fn put_process(page: &mut Page, status: &Status) {
    let reloads = &status.host.reloads;
    page.metric("build_info", "The version that runs.").by("version", [(&*status.version, 1)]);
    page.metric("uptime_seconds", "Time since the start.").one(status.uptime_seconds);
    page.metric("reloads_total", "Reloads of the configuration.")
        .by("result", [("applied", reloads.applied), ("refused", reloads.refused)]);
    page.metric("last_reload_successful", "0 while the last reload stands refused.")
        .one(reloads.error.is_none());
    page.metric("worker_packets_total", "Packets that each of several workers was given.")
        .by("worker", status.host.worker_packets.iter().copied().enumerate());
    if let Some(record) = &status.host.record {
        page.metric("recorded_requests_total", "Rows of the trace.")
            .by("result", [("written", record.written), ("lost", record.lost)]);
    }
}

fn put_faces(page: &mut Page, status: &Status, faces: &[FaceRow]) {
    let labels = |face: &FaceRow| vec![("face", face.id.to_string()), ("uri", face.uri.clone())];
    let rows: Vec<_> = faces.iter().map(|face| (labels(face), face.received, face.sent)).collect();
    page.traffic("", "any face", &[(Vec::new(), status.received, status.sent)]);
    page.traffic("face_", "this face", &rows);
    page.metric("face_up", "0 while a permanent face has no connection.")
        .labelled(faces.iter().map(|face| (labels(face), face.up.into())));
    page.metric("drops_total", "Packets that went no further.")
        .by("reason", status.drops.iter().map(|(reason, &count)| (reason, count)));
    page.metric("congestion_marks_total", "Packets marked because their face had a queue.")
        .one(status.congestion_marks);
    page.metric("signal_bytes_total", "Bytes of the signals sent.").one(status.signals.bytes_sent);
    page.metric("signals_dropped_total", "Signals left off for lack of room.")
        .one(status.signals.dropped);
}

fn put_tables(page: &mut Page, Status { pit, limits, faces, routes, planned_routes, .. }: &Status) {
    let tables = [
        ("faces", *faces, limits.faces),
        ("routes", *routes, limits.routes),
        ("pit", pit.entries, limits.pit),
    ];
    page.metric("table_entries", "Entries in a table.")
        .by("table", tables.map(|row| (row.0, row.1 as u64)));
    page.metric("table_limit", "The most entries that a table takes.")
        .by("table", tables.map(|row| (row.0, row.2 as u64)));
    page.metric("planned_routes", "Routes that a controller's plan has set.").one(*planned_routes);
    page.metric("pit_ended_total", "Pending entries that have ended.")
        .by("result", [("satisfied", pit.satisfied), ("unsatisfied", pit.unsatisfied)]);
    page.metric("pit_aggregated_total", "Interests that waited for an earlier one's Data.")
        .one(pit.aggregated);
}

fn put_cache(page: &mut Page, Status { cache, .. }: &Status) {
    let counters = cache.counters;
    page.metric("cache_hits_total", "Interests that the cache answered.").one(counters.hits);
    page.metric("cache_misses_total", "Interests that it could not answer.").one(counters.misses);
    page.metric(
        "cache_lru_hits_total",
        "An estimate of the hits that LRU of the same size, storing everything, would have had.",
    )
    .optional(cache.lru_hits);
    page.metric("cache_hit_bytes_total", "Bytes of the Data that hits returned.")
        .one(counters.hit_bytes);
    page.metric("cache_writes_total", "Packets stored.").one(counters.writes);
    page.metric("cache_evictions_total", "Packets evicted.").one(counters.evictions);
    page.metric("cache_entries", "Packets in the cache.").one(cache.entries);
    page.metric("cache_bytes", "Their bytes.").one(cache.bytes);
    page.metric("cache_limit_entries", "The cache's size, if it is given in packets.")
        .optional(cache.max_entries);
    page.metric("cache_limit_bytes", "The cache's size, if it is given in bytes.")
        .optional(cache.max_bytes);
    page.metric("cache_info", "The eviction in use.").by("eviction", [(&*cache.eviction, 1)]);
    let labels = |status: &StrategyStatus| {
        vec![("prefix", status.prefix.to_string()), ("strategy", status.strategy.clone())]
    };
    let strategies = cache.strategies.iter();
    page.metric("strategy_hits_total", "Hits since the strategy was chosen.")
        .labelled(strategies.clone().map(|status| (labels(status), status.hits)));
    page.metric("strategy_misses_total", "Misses since the strategy was chosen.")
        .labelled(strategies.map(|status| (labels(status), status.misses)));
    page.metric("strategy_faults_total", "Calls of a strategy that failed.")
        .one(cache.trouble.faults);
    page.metric("strategy_fallbacks_total", "Strategies that gave way to the default.")
        .one(cache.trouble.fallbacks);
    page.metric("prefetches_total", "Contents fetched ahead.")
        .by("result", [("done", cache.prefetch.done), ("failed", cache.prefetch.failed)]);
}

fn put_coding(page: &mut Page, Status { coding, .. }: &Status) {
    let counters = coding.counters;
    page.metric("coding_packets_total", "Coded packets.")
        .by("direction", [("in", counters.received), ("out", counters.sent)]);
    page.metric("coding_innovative_total", "Coded packets received that added to what was held.")
        .one(counters.innovative);
    page.metric("coding_decoded_total", "Data that coding gave, and that passed its check.")
        .one(counters.decoded);
    page.metric("coding_mismatches_total", "Generations and frames that failed their check.")
        .one(counters.mismatches);
    page.metric("coding_fallbacks_total", "Generations that were fetched plain after all.")
        .one(counters.fallbacks);
    page.metric("coding_repaired_total", "Lost frames that combinations gave back.")
        .one(counters.repaired);
    page.metric("coding_resent_total", "Frames that a neighbour asked for again.")
        .one(counters.resent);
    page.metric("coding_generations", "Generations in hand.").one(coding.generations);
    page.metric("coding_bytes", "Their bytes.").one(coding.bytes);
}

fn put_controller(page: &mut Page, status: &Status) {
    page.metric("controller_enabled", "1 if this router reports to a controller.")
        .one(status.controller.is_some());
    let Some(agent) = &status.controller else { return };
    page.metric("controller_reports_total", "Reports that the controller has taken.")
        .one(agent.reports);
    page.metric("controller_has_orders", "1 while orders are in force.")
        .one(agent.orders.is_some());
    page.metric("controller_silent_seconds", "Time since the controller last answered.")
        .optional(agent.silent_ms.map(|millis| millis / 1000));
    let refused = agent.refused;
    let refused = [
        ("forged", refused.forged),
        ("replayed", refused.replayed),
        ("oversized", refused.oversized),
        ("unknown_version", refused.unknown_version),
        ("malformed", refused.malformed),
    ];
    page.metric("controller_refused_total", "Messages from a controller that were refused.")
        .by("reason", refused);
}
