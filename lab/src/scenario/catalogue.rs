//! What is stated about the contents under one prefix, or about all.

use std::time::Duration;

use cairn_forwarder::quote;
use cairn_strategies::{Registry, Spec, suggest};
use cairn_tlv::NameBuf;

use super::{Applied, MAX_REQUESTS, Placed, Scenario, Setting, bytes, only, strategy, unknown};
use crate::error::{Error, Result};
use crate::limits::{MAX_CONTENT_SIZE, MAX_TRACKED};
use crate::units;

const ZIPF_KEYS: &[&str] = &["objects", "zipf", "plateau", "shift-every", "shift-share"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum WorkloadKind {
    Zipf,
    Live,
    Video,
    News,
}

impl WorkloadKind {
    const ALL: [Self; 4] = [Self::Zipf, Self::Live, Self::Video, Self::News];

    fn name(self) -> &'static str {
        match self {
            Self::Zipf => "zipf",
            Self::Live => "live",
            Self::Video => "video",
            Self::News => "news",
        }
    }

    fn keys(self) -> impl Iterator<Item = &'static str> {
        let (shared, specific): (&[&str], &[&str]) = match self {
            Self::Zipf => (ZIPF_KEYS, &[]),
            Self::Live => (&[], &["viewers", "stay", "lag"]),
            Self::Video => (ZIPF_KEYS, &["viewers", "stay", "film-length"]),
            Self::News => (&[], &["volume", "pareto", "lifetime"]),
        };
        shared.iter().chain(specific).copied()
    }

    pub fn takes(self, key: &str) -> bool {
        self.keys().any(|known| known == key)
    }

    /// The names of those that take a key.
    fn taking(key: &str) -> Vec<&'static str> {
        Self::ALL.into_iter().filter(|kind| kind.takes(key)).map(Self::name).collect()
    }

    fn parse(text: &str) -> Applied<Self> {
        let found =
            Self::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(text.trim()));
        let remedy = || suggest(text, Self::ALL.map(Self::name));
        found.ok_or_else(|| format!("unknown workload {}; {}", quote(text), remedy()))
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Catalogue {
    pub origins: Option<Placed<Vec<String>>>,
    pub workload: Option<WorkloadKind>,
    pub objects: Option<u64>,
    pub zipf: Option<f64>,
    pub plateau: Option<f64>,
    pub shift_every: Option<u64>,
    pub shift_share: Option<f64>,
    pub viewers: Option<u64>,
    pub stay: Option<u64>,
    pub lag: Option<u64>,
    pub film_length: Option<u64>,
    pub volume: Option<f64>,
    pub pareto: Option<f64>,
    pub lifetime: Option<u64>,
    pub size: Option<(u64, u64)>,
    /// `Some(None)` states that the contents do not expire.
    pub freshness: Option<Option<Duration>>,
    pub share: Option<f64>,
    pub strategy: Option<Spec>,
    pub coded: Option<bool>,
}

impl Catalogue {
    pub fn workload_under(&self, common: &Self) -> WorkloadKind {
        self.workload.or(common.workload).unwrap_or(WorkloadKind::Zipf)
    }

    /// Sets one of the keys that the top level has too. Returns whether it is one.
    pub(super) fn set(&mut self, key: &str, setting: &Setting) -> Applied<bool> {
        let count = |range| units::count(only(setting)?, range).map(Some);
        let number = |range| units::number(only(setting)?, range).map(Some);
        match key {
            "origin" => self.origins = Some(Placed::new(setting.values.clone(), &setting.place)),
            "workload" => self.workload = Some(WorkloadKind::parse(only(setting)?)?),
            "objects" => self.objects = count(1..=1_000_000_000)?,
            "zipf" => self.zipf = number(0.0..=10.0)?,
            "plateau" => self.plateau = number(0.0..=1e9)?,
            "shift-every" => self.shift_every = count(0..=MAX_REQUESTS)?,
            "shift-share" => self.shift_share = Some(units::share(only(setting)?)?),
            "viewers" => self.viewers = count(1..=MAX_TRACKED)?,
            "stay" => self.stay = count(1..=MAX_REQUESTS)?,
            "lag" => self.lag = count(0..=1_000_000_000)?,
            "film-length" => self.film_length = count(1..=1_000_000)?,
            "volume" => self.volume = number(1.0..=1e6)?,
            "pareto" => self.pareto = number(1.1..=100.0)?,
            "lifetime" => {
                self.lifetime = count(1..=MAX_TRACKED)
                    .map_err(|why| format!("{why}; a lifetime is counted in requests"))?
            }
            "size" => {
                self.size =
                    Some(units::range(only(setting)?, |text| bytes(text, MAX_CONTENT_SIZE))?)
            }
            "freshness" => self.freshness = Some(freshness(only(setting)?)?),
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub(super) fn set_for_prefix(
        &mut self,
        key: &str,
        setting: &Setting,
        registry: &Registry,
    ) -> Applied {
        match key {
            "share" => {
                self.share = Some(units::number(only(setting)?.trim_end_matches('%'), 1e-9..=1e9)?)
            }
            "strategy" => self.strategy = Some(strategy(only(setting)?, setting, registry)?),
            "coded" => self.coded = Some(units::switch(only(setting)?)?),
            _ if self.set(key, setting)? => {}
            _ => {
                let mut known =
                    vec!["share", "strategy", "coded", "origin", "workload", "size", "freshness"];
                for key in WorkloadKind::ALL.into_iter().flat_map(WorkloadKind::keys) {
                    known.extend((!known.contains(&key)).then_some(key));
                }
                return Err(unknown(key, known));
            }
        }
        Ok(())
    }
}

fn freshness(text: &str) -> Applied<Option<Duration>> {
    if text.trim().eq_ignore_ascii_case("none") {
        return Ok(None);
    }
    let period = units::duration(text).map_err(|why| format!("{why}, or as none"))?;
    if !period.subsec_nanos().is_multiple_of(1_000_000) {
        return Err(format!("a FreshnessPeriod is in whole milliseconds; round {}", quote(text)));
    }
    Ok(Some(period))
}

impl Scenario {
    /// With the warm-up; `None` for a whole trace.
    pub fn total_requests(&self) -> Option<u64> {
        self.requests
            .or(self.plan.as_ref().map(|plan| plan.requests.len() as u64))
            .or(self.trace.is_none().then_some(100_000))
            .map(|counted| counted + self.warmup)
    }

    /// Refuses a setting that does not go with the source of the requests. One that only misses its
    /// workload gets a warning, as a sweep may have that workload at another point.
    pub(super) fn check_workload_settings(&mut self, settings: &[&Setting]) -> Result<()> {
        let has_plan = settings.iter().any(|setting| setting.key == "plan");
        for setting in settings.iter().filter(|setting| setting.values != ["false"]) {
            let (table, key) = setting.key.rsplit_once('.').unwrap_or(("", &setting.key));
            let is_synthetic = key == "workload" || !WorkloadKind::taking(key).is_empty();
            let fault = match self.trace {
                Some(_) if is_synthetic || key == "share" => "does not go with a trace; remove one",
                None if ["columns", "timed"].contains(&key) => "needs a trace",
                // The scenario that a plan was made from may go with it.
                None if has_plan && is_synthetic && !ZIPF_KEYS.contains(&key) => {
                    "does not go with a plan, which has its own requests; remove one"
                }
                _ => {
                    let why = is_synthetic.then(|| self.why_unused(table, key)).flatten();
                    let warning = |why| format!("{}: {key} has no effect {why}", setting.place);
                    self.warnings.extend(why.map(warning));
                    continue;
                }
            };
            return Err(Error::at(&setting.place, format!("{} {fault}", setting.key)));
        }
        Ok(())
    }

    fn why_unused(&self, table: &str, key: &str) -> Option<String> {
        let prefix = table.strip_prefix("prefix.").and_then(|name| name.parse::<NameBuf>().ok());
        let reached =
            self.prefixes.iter().filter(|entry| prefix.as_ref().is_none_or(|p| entry.0 == *p));
        let mut reached: Vec<_> = reached.map(|entry| &entry.1).collect();
        if key == "workload" {
            let is_overridden = prefix.is_none()
                && !reached.is_empty()
                && reached.iter().all(|catalogue| catalogue.workload.is_some());
            return is_overridden.then(|| "as every prefix names its own".to_owned());
        }
        reached.extend(reached.is_empty().then_some(&self.catalogue));
        let is_used = |kind: &WorkloadKind| {
            reached.iter().any(|catalogue| catalogue.workload_under(&self.catalogue) == *kind)
        };
        let used: Vec<_> = WorkloadKind::ALL.into_iter().filter(is_used).collect();
        let names: Vec<_> = used.iter().map(|kind| kind.name()).collect();
        used.iter().all(|kind| !kind.takes(key)).then(|| {
            let takers = WorkloadKind::taking(key).join(" and ");
            format!("on the {} workload; it is for {takers}", names.join(" or "))
        })
    }
}
