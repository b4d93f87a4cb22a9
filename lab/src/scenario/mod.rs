//! One point of an experiment: every setting, checked and typed.

pub(crate) mod belady;
mod catalogue;
mod keys;
mod plan;
mod release;
mod settings;
mod tables;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use cairn_controller::EpochLength;
use cairn_forwarder::engine::GenerationSize;
use cairn_forwarder::quote;
use cairn_strategies::{Capacity, Registry, Spec, parse_bytes, suggest};
use cairn_tlv::NameBuf;

pub(crate) use self::catalogue::{Catalogue, WorkloadKind};
pub(crate) use self::keys::keys;
pub use self::keys::{Arity, KEYS, Key};
pub use self::plan::read_plan;
pub(crate) use self::plan::{Listed, Planned};
pub(crate) use self::release::{Notice, Release};
pub(crate) use self::settings::Setting;
pub use self::settings::Settings;
pub(crate) use self::tables::{LinkChoices, NodeChoices};
use crate::error::{At, Result};
use crate::topology::{Generator, LinkTraits, Topology};
use crate::trace::{Columns, recording_hosts, trace_files};
use crate::units;

const MAX_REQUESTS: u64 = 1_000_000_000_000;
const MAX_PREFIXES: usize = 1000;

/// A value that can be checked only once the topology is known, with the place to blame.
#[derive(Debug, Clone)]
pub(crate) struct Placed<T> {
    pub value: T,
    pub place: String,
}

impl<T> Placed<T> {
    fn new(value: T, place: &str) -> Self {
        Self { value, place: place.to_owned() }
    }
}

#[derive(Debug, Clone)]
pub(crate) enum TopologySource {
    File(PathBuf),
    Generated(Generator),
    /// Those that have recorded the trace, each on its own before one origin.
    Hosts(Vec<String>),
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum CacheSize {
    Exact(Capacity),
    /// Of all content.
    Share(f64),
}

/// When requests start.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Pace {
    /// This many are under way.
    Concurrent(u64),
    /// A Poisson process with this many a second.
    Rate(f64),
    Timed,
}

/// `None` stands for the default that [`KEYS`] names.
#[derive(Debug, Clone, Default)]
pub(crate) struct Scenario {
    pub title: Option<String>,
    pub topology: Option<Placed<TopologySource>>,
    pub requesters: Option<Placed<Vec<String>>>,
    pub multipath: bool,
    pub coded: bool,
    pub generation: GenerationSize,
    pub no_delay: bool,
    pub link: LinkTraits,
    pub cache: Option<CacheSize>,
    /// Each as it was written, and parsed.
    pub strategies: Vec<(String, Spec)>,
    pub evictions: Vec<String>,
    pub plan: Option<Arc<Planned>>,
    pub controller: Option<Placed<String>>,
    pub epoch: EpochLength,
    pub catalogue: Catalogue,
    pub release: Release,
    pub segment_size: Option<u64>,
    pub trace: Option<Vec<PathBuf>>,
    pub columns: Columns,
    pub requests: Option<u64>,
    pub warmup: u64,
    pub pace: Option<Pace>,
    pub window: Option<u64>,
    pub timeout: Option<Duration>,
    pub retries: Option<u64>,
    pub seed: Option<u64>,
    pub seeds: Option<u64>,
    pub explain: Option<NameBuf>,
    pub nodes: Vec<(Placed<String>, NodeChoices)>,
    pub links: Vec<(Placed<String>, LinkChoices)>,
    pub prefixes: Vec<(NameBuf, Catalogue)>,
    /// Of settings that have no effect.
    pub warnings: Vec<String>,
}

type Applied<T = ()> = Result<T, String>;

impl Scenario {
    pub fn from_settings<'a>(
        settings: impl Iterator<Item = &'a Setting>,
        registry: &Registry,
    ) -> Result<Self> {
        let (mut scenario, mut settings) = (Self::default(), settings.collect::<Vec<_>>());
        // `topology.nodes` changes what `topology` has set.
        settings.sort_by_key(|setting| setting.key.contains('.'));
        for setting in &settings {
            scenario.apply(setting, registry).at(&setting.place)?;
        }
        scenario.check_workload_settings(&settings)?;
        scenario.release.check(&settings, &mut scenario.warnings)?;
        if let Some(setting) = settings.iter().rfind(|setting| setting.key == "plan")
            && let Some(path) = setting.file(&setting.values[0])
        {
            scenario.follow_plan(&path, &setting.place, registry)?;
        }
        scenario.default_to_recording_hosts()?;
        Ok(scenario)
    }

    fn default_to_recording_hosts(&mut self) -> Result<()> {
        let (None, Some(files)) = (&self.topology, &self.trace) else { return Ok(()) };
        let (hosts, place) = (recording_hosts(files, &self.columns)?, "trace".to_owned());
        if !hosts.is_empty() {
            let value = vec![Topology::UPSTREAM.to_owned()];
            self.catalogue.origins.get_or_insert(Placed { value, place: place.clone() });
            self.topology = Some(Placed { value: TopologySource::Hosts(hosts), place });
        }
        Ok(())
    }

    fn apply(&mut self, setting: &Setting, registry: &Registry) -> Applied {
        let Some((table, rest)) = setting.key.split_once('.') else {
            return self.apply_top(setting, registry);
        };
        if table == "topology" {
            let source =
                self.topology.get_or_insert_with(|| Self::default_topology(&setting.place));
            let TopologySource::Generated(generator) = &mut source.value else {
                return Err(format!("{} needs a generated topology, not a file", setting.key));
            };
            return generator.set(rest, only(setting)?);
        }
        let tables = ["node", "link", "prefix", "sweep"];
        if !tables[..3].contains(&table) {
            return Err(format!("unknown table {}; {}", quote(table), suggest(table, tables)));
        }
        let (name, key) = rest
            .rsplit_once('.')
            .ok_or_else(|| format!("write the table as [{table}.\"NAME\"]"))?;
        match table {
            "node" => entry(&mut self.nodes, name, &setting.place).set(key, setting, registry),
            "link" => entry(&mut self.links, name, &setting.place).set(key, setting),
            _ => self.prefix_entry(name)?.set_for_prefix(key, setting, registry),
        }
    }

    fn apply_top(&mut self, setting: &Setting, registry: &Registry) -> Applied {
        let (key, text) = (setting.key.as_str(), setting.values[0].as_str());
        let known = KEYS
            .iter()
            .find(|known| known.name == key)
            .ok_or_else(|| unknown(key, KEYS.iter().map(|known| known.name)))?;
        if known.arity != Arity::Many {
            only(setting)?;
        }
        let place = setting.place.clone();
        match key {
            "title" => self.title = Some(text.to_owned()),
            "topology" => self.topology = Some(Placed { value: topology_source(setting)?, place }),
            "requester" => self.requesters = Some(Placed { value: setting.values.clone(), place }),
            "multipath" => self.multipath = units::switch(text)?,
            "coded" => self.coded = units::switch(text)?,
            "generation" => self.generation = text.parse()?,
            "no-delay" => self.no_delay = units::switch(text)?,
            "cache" => self.cache = Some(cache_size(text)?),
            "strategy" => {
                let labelled = |text: &String| {
                    Ok((text.trim().to_owned(), strategy(text, setting, registry)?))
                };
                self.strategies = setting.values.iter().map(labelled).collect::<Applied<_>>()?;
            }
            "eviction" => {
                let parsed = setting.values.iter().map(|text| eviction(text, registry));
                self.evictions = parsed.collect::<Applied<_>>()?;
            }
            "controller" => self.controller = Some(Placed { value: text.to_owned(), place }),
            "epoch" => self.epoch.requests = units::epoch_requests(text)?,
            "epoch-time" => self.epoch.time = units::epoch_time(text)?,
            "control-share" => self.epoch.control_share = units::control_share(text)?,
            "segment-size" => self.segment_size = Some(bytes(text, 8000)?.max(1)),
            "trace" => {
                let given = setting.values.iter().filter_map(|value| setting.file(value));
                let files = given.map(|path| trace_files(&path)).collect::<Result<Vec<_>>>();
                self.trace = Some(files.map_err(|error| error.to_string())?.concat());
            }
            "columns" => self.columns = text.parse()?,
            "requests" => self.requests = Some(units::count(text, 0..=MAX_REQUESTS)?),
            "warmup" => self.warmup = units::count(text, 0..=MAX_REQUESTS)?,
            "rate" => self.set_pace(Pace::Rate(units::number(text, 0.001..=1e9)?))?,
            "concurrency" => self.set_pace(Pace::Concurrent(units::count(text, 1..=100_000)?))?,
            "timed" if units::switch(text)? => self.set_pace(Pace::Timed)?,
            "timed" | "plan" => {}
            "window" => self.window = Some(units::count(text, 1..=10_000)?),
            "timeout" => self.timeout = Some(units::duration(text)?.max(Duration::from_millis(1))),
            "retries" => self.retries = Some(units::count(text, 0..=15)?),
            "seed" => self.seed = Some(units::count(text, 0..=u64::MAX / 2)?),
            "explain" => self.explain = Some(text.parse().map_err(|error| format!("{error}"))?),
            "seeds" => self.seeds = Some(units::count(text, 1..=10_000)?),
            _ if self.release.set(key, text)? => {}
            _ => drop(self.link.set(key, text)? || self.catalogue.set(key, setting)?),
        }
        Ok(())
    }

    /// Whether a strategy or an eviction of this name is given anywhere.
    pub fn names(&self, name: &str) -> bool {
        let nodes = self.nodes.iter().map(|node| &node.1);
        let mut strategies = (self.strategies.iter().map(|labelled| &labelled.1))
            .chain(nodes.clone().filter_map(|node| node.strategy.as_ref()))
            .chain(self.prefixes.iter().filter_map(|prefix| prefix.1.strategy.as_ref()));
        let mut evictions =
            self.evictions.iter().chain(nodes.filter_map(|node| node.eviction.as_ref()));
        strategies.any(|spec| spec.name() == name) || evictions.any(|eviction| eviction == name)
    }

    pub fn default_topology(place: &str) -> Placed<TopologySource> {
        Placed::new(TopologySource::Generated(Generator::default()), place)
    }

    fn set_pace(&mut self, pace: Pace) -> Applied {
        match self.pace.replace(pace) {
            Some(other) if std::mem::discriminant(&other) != std::mem::discriminant(&pace) => {
                Err("give only one of rate, timed and concurrency".to_owned())
            }
            _ => Ok(()),
        }
    }

    fn prefix_entry(&mut self, name: &str) -> Applied<&mut Catalogue> {
        let name: NameBuf = name.parse().map_err(|error| format!("{error}"))?;
        if name.as_name().len() > 16 || name.as_name().as_bytes().len() > 200 {
            return Err("a prefix may have 16 components and 200 bytes".to_owned());
        }
        let at =
            self.prefixes.iter().position(|known| known.0 == name).unwrap_or(self.prefixes.len());
        if at == MAX_PREFIXES {
            return Err(format!("a scenario may have {MAX_PREFIXES} prefixes"));
        }
        self.prefixes.extend((at == self.prefixes.len()).then(|| (name, Catalogue::default())));
        Ok(&mut self.prefixes[at].1)
    }
}

fn entry<'a, T: Default>(
    table: &'a mut Vec<(Placed<String>, T)>,
    name: &str,
    place: &str,
) -> &'a mut T {
    let at = table.iter().rposition(|known| known.0.value == name).unwrap_or(table.len());
    if at == table.len() {
        table.push((Placed::new(name.to_owned(), place), T::default()));
    }
    &mut table[at].1
}

pub(crate) fn only(setting: &Setting) -> Applied<&str> {
    let Setting { key, values, .. } = setting;
    match &values[..] {
        [value] => Ok(value),
        _ => Err(format!("{key} takes one value; to compare several, list them under [sweep]")),
    }
}

fn unknown<'a>(key: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    format!("unknown key {}; {}", quote(key), suggest(key, known))
}

fn topology_source(setting: &Setting) -> Applied<TopologySource> {
    let text = only(setting)?;
    match setting.file(text) {
        Some(path) if path.exists() || text.contains(['/', '.']) && !text.contains(':') => {
            Ok(TopologySource::File(path))
        }
        _ => Generator::parse(text)
            .map(|parsed| parsed.map(TopologySource::Generated))
            .unwrap_or_else(|| {
                let remedy = suggest(text.split(':').next().unwrap_or(text), Generator::names());
                Err(format!("{} is neither a file nor a generator; {remedy}", quote(text)))
            }),
    }
}

fn cache_size(text: &str) -> Applied<CacheSize> {
    if text.trim().ends_with('%') {
        units::share(text).map(CacheSize::Share)
    } else {
        text.parse().map(CacheSize::Exact)
    }
}

fn bytes(text: &str, most: u64) -> Applied<u64> {
    let amount = parse_bytes(text).filter(|&amount| amount <= most);
    amount.ok_or_else(|| {
        format!("{} is not a size of up to {most} bytes; write it as in 1200 or 8kB", quote(text))
    })
}

fn strategy(text: &str, setting: &Setting, registry: &Registry) -> Applied<Spec> {
    let built = registry.build(&setting.strategy(text)?);
    built.map(|built| built.spec).map_err(|error| error.to_string())
}

fn eviction(text: &str, registry: &Registry) -> Applied<String> {
    if text.trim().eq_ignore_ascii_case(belady::NAME) {
        return Ok(belady::NAME.to_owned());
    }
    registry.eviction(text).map(|kind| kind.name.to_owned()).map_err(|error| error.to_string())
}
