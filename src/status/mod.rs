//! `cairn status`

mod watch;

use std::time::Duration;

use anyhow::Result;
use cairn_forwarder::engine::{AgentStatus, LinkStatus, Traffic};
use cairn_forwarder::{CacheStatus, Status};
use indicatif::{FormattedDuration, HumanBytes};

use crate::output::{Format, counted, printable};
use crate::target::{self, Target};

#[derive(clap::Args)]
pub struct Args {
    /// Keep showing it, with rates and plots, anew after every so many seconds
    #[arg(long, value_name = "SECONDS", num_args = 0..=1, default_missing_value = "1", value_parser = watch::period)]
    watch: Option<Duration>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    format: Format,
}

pub async fn run(args: Args) -> Result<()> {
    if let Some(period) = args.watch {
        return watch::run(&args.target, period, args.format).await;
    }
    let status = target::status(&mut args.target.connect().await?).await?;
    args.format.print(&status, || describe(&status))
}

fn describe(status: &Status) -> String {
    let Status { pit, cache, signals, limits, .. } = status;
    let traffic = |Traffic { interests, data, nacks, bytes, .. }| {
        let (interests, nacks) = (counted(interests, "Interest"), counted(nacks, "Nack"));
        format!("{interests}, {data} Data, {nacks}, {}", HumanBytes(bytes))
    };
    let drops = status.drops.iter().filter(|row| *row.1 > 0);
    let drops: Vec<_> = drops.map(|(reason, count)| format!("{count} {reason}")).collect();
    let strategies: Vec<_> =
        cache.strategies.iter().map(|row| format!("{} on {}", row.strategy, row.prefix)).collect();
    let coding = status.coding.counters;
    let controller = status.controller.as_ref().map_or("none".to_owned(), |agent| {
        let heard = agent
            .silent_ms
            .map_or("never heard".to_owned(), |millis| format!("heard {} s ago", millis / 1000));
        let orders = agent
            .orders
            .map_or("no orders".to_owned(), |version| format!("orders of version {version}"));
        let advice =
            if agent.unanswered { format!("; {}", AgentStatus::SILENCE) } else { String::new() };
        format!("{heard} by {}; {orders}; refused {}{advice}", agent.name, agent.refused)
    });
    let uptime = FormattedDuration(Duration::from_secs(status.uptime_seconds));
    let pending = format!(
        "{} of {}; {} satisfied, {} unsatisfied, {} aggregated",
        pit.entries, limits.pit, pit.satisfied, pit.unsatisfied, pit.aggregated
    );
    let (signal_bytes, trouble) = (HumanBytes(signals.bytes_sent), crate::cache::trouble(cache));
    let rows = [
        ("cairn", format!("{}, up {uptime}", status.version)),
        ("listening", status.listening.join(", ")),
        ("faces", format!("{} of {}", status.faces, limits.faces)),
        ("routes", format!("{} of {}", status.routes, limits.routes)),
        ("received", traffic(status.received)),
        ("sent", traffic(status.sent)),
        ("pending", pending),
        ("cache", crate::cache::summary(cache)),
        ("hit ratio", hit_ratio(cache)),
        ("strategy", format!("{}; eviction {}{trouble}", strategies.join(", "), cache.eviction)),
        ("signals", format!("{signal_bytes} sent, {} left off", signals.dropped)),
        (
            "coding",
            format!(
                "{} sent, {} received ({} innovative), {} decoded; {}, {}",
                coding.sent,
                coding.received,
                coding.innovative,
                coding.decoded,
                counted(coding.fallbacks, "fallback"),
                counted(coding.mismatches, "mismatch")
            ),
        ),
        ("controller", controller),
        ("congestion", format!("{} marked", counted(status.congestion_marks, "packet"))),
        ("dropped", if drops.is_empty() { "nothing".to_owned() } else { drops.join(", ") }),
    ];
    let rows =
        rows.into_iter().chain(status.coding.links.iter().map(link_row)).chain(host_rows(status));
    rows.map(|(label, text)| format!("{label:12}{}", printable(&text)))
        .collect::<Vec<_>>()
        .join("\n")
}

fn link_row(link: &LinkStatus) -> (&'static str, String) {
    let state = match link.loss.zip(link.round_trip_ms) {
        Some((loss, round_trip)) => {
            let queue = if link.congested { ", congested" } else { "" };
            format!("{:.1}% loss, {round_trip:.1} ms round trip{queue}", 100.0 * loss)
        }
        None => "the neighbour does not answer link repair".to_owned(),
    };
    ("coded link", format!("face {}: {state}", link.face))
}

fn hit_ratio(cache: &CacheStatus) -> String {
    let requests = cache.counters.hits.saturating_add(cache.counters.misses);
    let percent = |hits: u64| format!("{:.1}%", 100.0 * hits as f64 / requests as f64);
    let actual = percent(cache.counters.hits);
    match cache.lru_hits {
        _ if requests == 0 => "no requests yet".to_owned(),
        Some(hits) => format!("{actual}; plain LRU would have had about {}", percent(hits)),
        None => format!("{actual}; this forwarder has no estimate for plain LRU"),
    }
}

/// Only those that have something to say.
fn host_rows(Status { host, .. }: &Status) -> impl Iterator<Item = (&'static str, String)> {
    let counts = &host.reloads;
    let error = counts.error.as_ref().map(|why| format!("; the last was refused: {why}"));
    let waiting = (!counts.need_restart.is_empty())
        .then(|| format!("; waiting for a restart: {}", counts.need_restart.join(", ")));
    let reloads = (counts.applied + counts.refused > 0).then(|| {
        let remarks: String = error.into_iter().chain(waiting).collect();
        format!("{} applied, {} refused{remarks}", counts.applied, counts.refused)
    });
    let record = host.record.as_ref().map(|record| {
        format!("{} to {}; {} lost", counted(record.written, "request"), record.path, record.lost)
    });
    let shares: Vec<_> = host.worker_packets.iter().map(u64::to_string).collect();
    let workers = (!shares.is_empty()).then(|| format!("{} packets", shares.join(" + ")));
    let rows = [
        ("workers", workers),
        ("page", host.metrics.clone()),
        ("recorded", record),
        ("reloads", reloads),
    ];
    rows.into_iter().filter_map(|(label, text)| Some((label, text?)))
}
