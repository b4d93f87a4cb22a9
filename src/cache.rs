//! `cairn cache`

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use cairn_client::Connection;
use cairn_forwarder::engine::PrefetchOutcome;
use cairn_forwarder::{CacheStatus, lacks_controller, read_script};
use cairn_strategies::{Capacity, Registry, Spec};
use cairn_tlv::NameBuf;
use cairn_tlv::management::{CachedPacket, Parameters};
use indicatif::HumanBytes;
use serde_json::json;

use crate::output::{self, Format, counted, printable, table};
use crate::target::{self, FaceName, Target};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Show the cache and each prefix's strategy (the default)
    Show,
    /// List the cached packets, up to 16 MiB of names
    List {
        #[arg(default_value = "/")]
        prefix: NameBuf,
    },
    /// Change a strategy, the eviction or the size; what is cached stays
    #[command(group = clap::ArgGroup::new("change").required(true).multiple(true))]
    Set {
        /// The prefix that the strategy is for
        #[arg(default_value = "/")]
        prefix: NameBuf,
        /// One of `cairn strategies`, or a script as in ./mine.lua:key=value
        #[arg(long, value_name = "SPEC", group = "change")]
        strategy: Option<Spec>,
        #[arg(long, value_name = "NAME", group = "change")]
        eviction: Option<String>,
        /// In packets, or in bytes as in 2GiB
        #[arg(long, value_name = "SIZE", group = "change", alias = "cache")]
        size: Option<Capacity>,
    },
    /// Have a prefix follow the strategy of the prefix above it again
    Unset { prefix: NameBuf },
    /// Drop all cached packets under a prefix
    Erase { prefix: NameBuf },
    /// Keep all that is cached under a prefix, or comes later, from eviction
    Pin {
        prefix: NameBuf,
        /// Keep only this many coded packets of each generation; a prefetch or a coded transfer brings them
        #[arg(long, value_name = "PACKETS", value_parser = clap::value_parser!(u64).range(1..=128))]
        quota: Option<u64>,
    },
    /// Take a pin away; what is cached stays until it is evicted
    Unpin { prefix: NameBuf },
    /// Have the forwarder fetch a content into its cache, and wait until it has
    Prefetch {
        #[arg(value_parser = target::content_name)]
        name: NameBuf,
        /// Ask this face, given as a URI or an id [default: by the routes]
        #[arg(long, value_name = "FACE")]
        from: Option<FaceName>,
    },
}

pub async fn run(args: Args, registry: &Registry) -> Result<()> {
    let forwarder = &mut args.target.connect().await?;
    match args.action.unwrap_or(Action::Show) {
        Action::Show => {}
        Action::List { prefix } => return list(forwarder, &prefix, args.format).await,
        Action::Set { prefix, strategy, eviction, size } => {
            ensure!(
                strategy.is_some() || prefix.as_name().is_empty(),
                "the size and the eviction hold for the whole cache; leave out the prefix"
            );
            let strategy = strategy.map(|spec| read_script(spec, Path::new("")));
            let strategy = strategy.transpose().map_err(anyhow::Error::msg)?;
            if let Some(script) = strategy.as_ref().and_then(Spec::script) {
                forwarder.stage_script(script.source()).await?;
            }
            let change = Parameters {
                cache_strategy: strategy.as_ref().map(Spec::to_string),
                cache_eviction: eviction,
                cache_size: size.map(|size| size.to_string()),
                ..about(&prefix)
            };
            forwarder.command("cairn/cache/set", &change).await?;
            let is_controlled = |spec: &Spec| registry.needs(spec).controller.is_some();
            if let Some(spec) = strategy.filter(is_controlled)
                && target::status(forwarder).await?.controller.is_none()
            {
                output::note(format_args!("warning: {}", lacks_controller(&spec)));
            }
        }
        Action::Unset { prefix } => {
            drop(forwarder.command("cairn/cache/unset", &about(&prefix)).await?)
        }
        Action::Pin { prefix, quota } => drop(
            forwarder.command("cairn/cache/pin", &Parameters { quota, ..about(&prefix) }).await?,
        ),
        Action::Unpin { prefix } => {
            drop(forwarder.command("cairn/cache/unpin", &about(&prefix)).await?)
        }
        Action::Prefetch { name, from } => {
            let outcome = prefetch(forwarder, &name, from).await?;
            return args.format.print(&outcome, || {
                format!("prefetched {}: {}", outcome.name, counted(outcome.packets, "packet"))
            });
        }
        Action::Erase { prefix } => {
            let erased = erase(forwarder, &prefix).await?;
            return args.format.print(&json!({"erased": erased}), || {
                format!("erased {}", counted(erased, "packet"))
            });
        }
    }
    let cache = target::status(forwarder).await?.cache;
    args.format.print(&cache, || describe(&cache))
}

fn about(prefix: &NameBuf) -> Parameters {
    Parameters { name: Some(prefix.clone()), ..Parameters::default() }
}

async fn list(forwarder: &mut Connection, prefix: &NameBuf, format: Format) -> Result<()> {
    let mut packets = forwarder.records::<CachedPacket>("cairn/cache/list").await?;
    packets.retain(|packet| packet.name.as_name().starts_with(prefix.as_name()));
    packets.sort_by(|one, other| one.name.cmp(&other.name));
    let listing = packets
        .iter()
        .map(|packet| json!({"name": packet.name, "bytes": packet.size, "hits": packet.hits}));
    format.print(&listing.collect::<Vec<_>>(), || {
        let row = |packet: &CachedPacket| {
            [packet.name.to_string(), packet.size.to_string(), packet.hits.to_string()]
        };
        table(&["name", ">bytes", ">hits"], packets.iter().map(row))
    })
}

async fn erase(forwarder: &mut Connection, prefix: &NameBuf) -> Result<u64> {
    let mut erased = 0u64;
    loop {
        let reply = forwarder.command("nfd/cs/erase", &about(prefix)).await?;
        erased = erased.saturating_add(reply.count.unwrap_or(0));
        // Capacity says that the forwarder stopped at its limit for one command.
        if reply.capacity.is_none() {
            return Ok(erased);
        }
    }
}

async fn prefetch(
    forwarder: &mut Connection,
    name: &NameBuf,
    from: Option<FaceName>,
) -> Result<PrefetchOutcome> {
    let face_id = match from {
        Some(face) => Some(face.find(forwarder).await?.face_id),
        None => None,
    };
    let number = forwarder
        .command("cairn/cache/prefetch", &Parameters { face_id, ..about(name) })
        .await?
        .count;
    loop {
        let status = target::status(forwarder).await?.cache.prefetch;
        match status.recent.into_iter().find(|outcome| Some(outcome.number) == number) {
            Some(PrefetchOutcome { failure: Some(why), packets, .. }) => {
                bail!("cannot prefetch {name}: {why}, after {}", counted(packets, "packet"))
            }
            Some(outcome) => return Ok(outcome),
            None => ensure!(
                status.unfinished > 0,
                "too many other prefetches have ended since to tell how this one did"
            ),
        }
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

pub fn summary(cache: &CacheStatus) -> String {
    let (entries, bytes) = (cache.entries, HumanBytes(cache.bytes));
    let fill = match cache.max_bytes {
        Some(limit) => format!("{bytes} of {}, {}", HumanBytes(limit), counted(entries, "packet")),
        None => {
            format!("{entries} of {}, {bytes}", counted(cache.max_entries.unwrap_or(0), "packet"))
        }
    };
    let (hits, misses) =
        (counted(cache.counters.hits, "hit"), counted(cache.counters.misses, "miss"));
    let admits = if cache.admits { "" } else { "; admitting is off" };
    let serves = if cache.serves { "" } else { "; serving is off" };
    let pinned = match (cache.pinned, cache.max_bytes) {
        (0, _) => String::new(),
        (bytes, Some(_)) => format!(", {} pinned", HumanBytes(bytes)),
        (packets, None) => format!(", {packets} pinned"),
    };
    let unfilled = match cache.pins.iter().filter(|pin| pin.failure.is_some()).count() {
        0 => String::new(),
        count => format!(" ({} not filled)", counted(count, "pin")),
    };
    format!("{fill}{pinned}{unfilled}; {hits}, {misses}{admits}{serves}")
}

/// Empty while no strategy has failed.
pub fn trouble(cache: &CacheStatus) -> String {
    let (faults, fallbacks) =
        (counted(cache.trouble.faults, "fault"), counted(cache.trouble.fallbacks, "fallback"));
    let tell = |last: &String| format!("; {faults}, {fallbacks}, last {}", printable(last));
    cache.trouble.last_fault.as_ref().map(tell).unwrap_or_default()
}

fn describe(cache: &CacheStatus) -> String {
    let rows = cache.strategies.iter().map(|row| {
        [row.prefix.to_string(), row.strategy.clone(), row.hits.to_string(), row.misses.to_string()]
    });
    let strategies = table(&["prefix", "strategy", ">hits", ">misses"], rows);
    let rows = cache.pins.iter().map(|pin| {
        let by = if pin.by_operator { "hand" } else { "the controller" };
        let share = format!("{:.0}%", pin.share * 100.0);
        let (share, remark) = match (&pin.failure, pin.first_row) {
            (Some(why), _) => (format!("under {share}"), format!(", but {why}")),
            (None, Some(row)) => (share, format!(", with vectors from row {row}")),
            (None, None) if pin.share < 1.0 => (share, ", with random vectors".to_owned()),
            (None, None) => (share, String::new()),
        };
        [pin.prefix.to_string(), share, format!("{by}{remark}")]
    });
    let pins = if cache.pins.is_empty() {
        String::new()
    } else {
        format!("\n\n{}", table(&["pinned", ">share", "by"], rows))
    };
    format!(
        "{}; eviction {}{}\n\n{strategies}{pins}",
        summary(cache),
        cache.eviction,
        trouble(cache)
    )
}
