//! `cairn cache`

use anyhow::{Result, ensure};
use cairn_client::Connection;
use cairn_forwarder::CacheStatus;
use cairn_strategies::{Capacity, Spec};
use cairn_tlv::NameBuf;
use cairn_tlv::management::{CachedPacket, Parameters};
use indicatif::HumanBytes;
use serde_json::json;

use crate::output::{Format, table};
use crate::target::{self, Target};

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
        /// See `cairn strategies`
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
}

pub async fn run(args: Args) -> Result<()> {
    let forwarder = &mut args.target.connect().await?;
    match args.action.unwrap_or(Action::Show) {
        Action::Show => {}
        Action::List { prefix } => return list(forwarder, &prefix, args.format).await,
        Action::Set { prefix, strategy, eviction, size } => {
            ensure!(
                strategy.is_some() || prefix.as_name().is_empty(),
                "the size and the eviction hold for the whole cache; leave out the prefix"
            );
            let change = Parameters {
                cache_strategy: strategy.map(|spec| spec.to_string()),
                cache_eviction: eviction,
                cache_size: size.map(|size| size.to_string()),
                ..about(&prefix)
            };
            forwarder.command("cairn/cache/set", &change).await?;
        }
        Action::Unset { prefix } => {
            drop(forwarder.command("cairn/cache/unset", &about(&prefix)).await?)
        }
        Action::Erase { prefix } => {
            let erased = erase(forwarder, &prefix).await?;
            return args
                .format
                .print(&json!({"erased": erased}), || format!("erased {erased} packets"));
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

pub fn summary(cache: &CacheStatus) -> String {
    let (entries, bytes) = (cache.entries, HumanBytes(cache.bytes));
    let fill = match cache.max_bytes {
        Some(limit) => format!("{bytes} of {}, {entries} packets", HumanBytes(limit)),
        None => format!("{entries} of {} packets, {bytes}", cache.max_entries.unwrap_or(0)),
    };
    let (hits, misses) = (cache.counters.hits, cache.counters.misses);
    let admits = if cache.admits { "" } else { "; admitting is off" };
    let serves = if cache.serves { "" } else { "; serving is off" };
    format!("{fill}; {hits} hits, {misses} misses{admits}{serves}")
}

fn describe(cache: &CacheStatus) -> String {
    let rows = cache.strategies.iter().map(|own| {
        [own.prefix.to_string(), own.strategy.clone(), own.hits.to_string(), own.misses.to_string()]
    });
    let strategies = table(&["prefix", "strategy", ">hits", ">misses"], rows);
    format!("{}; eviction {}\n\n{strategies}", summary(cache), cache.eviction)
}
