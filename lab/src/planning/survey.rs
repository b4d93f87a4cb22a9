//! A scenario's network and the requests that `sim` would send over it, in the planners' terms.

use std::collections::{BTreeMap, BTreeSet};
use std::str::FromStr;

use cairn_forwarder::quote;
use cairn_planner::{InstanceLink, InstanceNode};
use cairn_strategies::{Capacity, Registry};

use crate::error::{Error, Result};
use crate::scenario::{Scenario, Setting};
use crate::setup::{Role, Setup};
use crate::units::segments;
use crate::workload::{Request, Workload};
use crate::{Driver, Experiment, Settings};

/// The planners take no larger capacity.
const MAX_CAPACITY: f64 = 1e9;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LinkCost {
    Hop,
    /// In milliseconds.
    Delay,
}

impl FromStr for LinkCost {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.trim().to_lowercase().as_str() {
            "hop" => Ok(Self::Hop),
            "delay" => Ok(Self::Delay),
            _ => Err(format!("{} is no kind of cost; give hop or delay", quote(text))),
        }
    }
}

/// A planner's defaults for the workload, and its bound, which suit its speed.
pub(super) struct Scale {
    pub objects: u64,
    pub requests: u64,
    pub most_requests: u64,
}

/// Makes one planner's instance from a scenario.
pub(super) struct Survey {
    settings: Settings,
    link_cost: LinkCost,
    /// The command that makes the instance.
    pub about: String,
    /// What was left out or mended on the way.
    pub warnings: Vec<String>,
    pub seed: u64,
}

/// The requests for one content.
pub(super) struct Wanted {
    pub servers: Vec<String>,
    pub size: u64,
    pub by_node: BTreeMap<String, f64>,
}

/// A scenario in the planners' terms.
pub(super) struct Findings {
    /// Each with its name.
    pub caches: Vec<(String, Capacity)>,
    pub links: Vec<InstanceLink>,
    pub prefixes: Vec<String>,
    pub segment_size: u64,
}

impl Survey {
    /// `settings` sweep nothing.
    pub fn new(settings: Settings, seed: u64, link_cost: LinkCost, about: String) -> Self {
        Self { settings, link_cost, about, warnings: Vec::new(), seed }
    }

    pub fn settings(&self) -> &[Setting] {
        &self.settings.fixed
    }

    pub fn scenario(&self) -> Result<Scenario> {
        Scenario::from_settings(self.settings.fixed.iter(), &Registry::default())
    }

    /// The network alone.
    pub fn network(&mut self) -> Result<Findings> {
        let experiment = self.experiment(self.settings.clone())?;
        let setup = experiment.first_setup()?;
        self.warnings.clone_from(&setup.warnings);
        Ok(Findings::new(&setup, self.link_cost))
    }

    fn experiment(&self, mut settings: Settings) -> Result<Experiment> {
        settings.set("--seed", "seed", vec![self.seed.to_string()]);
        settings.set("--seeds", "seeds", vec!["1".to_owned()]);
        Experiment::new(settings, Driver::Sim, Registry::default(), String::new())
    }

    /// Shows `visit` each request that follows the warm-up. There is at least one.
    pub fn walk(
        &mut self,
        scale: Scale,
        mut visit: impl FnMut(&Setup, &Request),
    ) -> Result<Findings> {
        let mut settings = self.settings.clone();
        let states = |key| self.settings.fixed.iter().any(|setting| setting.key == key);
        for (key, default) in [("objects", scale.objects), ("requests", scale.requests)] {
            if !states(key) && !states("trace") {
                settings.set(&format!("--{key}"), key, vec![default.to_string()]);
            }
        }
        let experiment = self.experiment(settings)?;
        let setup = experiment.first_setup()?;
        if !setup.classes.iter().all(|class| class.contents.is_zipf()) {
            return Err(Error(
                "a planner takes the zipf workload or a trace; remove `workload`".to_owned(),
            ));
        }
        let (most, warmup) = (scale.most_requests, setup.scenario.warmup);
        let too_many =
            || Error(format!("this planner takes {most} requests at most; lower --requests"));
        if setup.scenario.requests.is_some_and(|requests| requests > most) {
            return Err(too_many());
        }
        let (mut workload, mut request, mut seen) = (Workload::new(&setup)?, Request::default(), 0);
        while workload.next(&mut request)? {
            seen += 1;
            if seen > warmup + most {
                return Err(too_many());
            } else if seen > warmup {
                visit(&setup, &request);
            }
        }
        if seen <= warmup {
            return Err(Error("no request follows the warm-up; lower --warmup".to_owned()));
        }
        self.warnings = [setup.warnings.clone(), workload.warnings()].concat();
        Ok(Findings::new(&setup, self.link_cost))
    }
}

impl Findings {
    fn new(setup: &Setup, link_cost: LinkCost) -> Self {
        let takes_part = |node: usize| setup.nodes[node].role != Role::CutOff;
        let links = setup.links.iter().filter(|link| link.ends.iter().all(|end| takes_part(end.0)));
        let links = links.map(|link| InstanceLink {
            from: name(setup, link.ends[0].0),
            to: name(setup, link.ends[1].0),
            cost: match link_cost {
                LinkCost::Hop => 1.0,
                LinkCost::Delay => link.delay.as_nanos() as f64 / 1e6,
            },
            cost_back: None,
            capacity: None,
        });
        let nodes = (0..setup.nodes.len()).filter(|&node| takes_part(node));
        Self {
            caches: nodes.map(|node| (name(setup, node), setup.nodes[node].capacity)).collect(),
            links: links.collect(),
            prefixes: setup.classes.iter().map(|class| class.prefix.to_string()).collect(),
            segment_size: setup.segment_size,
        }
    }

    /// Each capacity is in the planner's units, of which a content of some size takes `units`. A
    /// cache holds the same share of the wanted contents as it does in the scenario.
    pub fn nodes(
        &self,
        wanted: &BTreeMap<String, Wanted>,
        units: impl Fn(u64) -> u64,
        cache_cost: f64,
    ) -> Vec<InstanceNode> {
        let total = |of: &dyn Fn(u64) -> u64| {
            wanted.values().map(|content| of(content.size) as f64).sum::<f64>()
        };
        let (units, bytes) = (total(&units), total(&|size| size.max(1)));
        let packets = total(&|size| segments(size, self.segment_size));
        let node = |(name, capacity): &(String, Capacity)| {
            let whole = if matches!(capacity, Capacity::Bytes(_)) { bytes } else { packets };
            let capacity = (capacity.units() as f64 * units / whole).min(MAX_CAPACITY) as u64;
            InstanceNode { name: name.clone(), capacity, cache_cost }
        };
        self.caches.iter().map(node).collect()
    }
}

pub(super) fn name(setup: &Setup, node: usize) -> String {
    setup.topology.nodes[node].name.clone()
}

/// Adds a request to `wanted`, and gives the names of its node and its content.
pub(super) fn count(
    wanted: &mut BTreeMap<String, Wanted>,
    setup: &Setup,
    request: &Request,
) -> (String, String) {
    let (node, content) = (name(setup, request.node), request.name.to_string());
    let entry = wanted.entry(content.clone()).or_insert_with(|| {
        let origins = BTreeSet::from_iter(&setup.classes[request.class].origins);
        let servers = origins.into_iter().map(|&origin| name(setup, origin)).collect();
        Wanted { servers, size: request.size, by_node: BTreeMap::new() }
    });
    *entry.by_node.entry(node.clone()).or_default() += 1.0;
    (node, content)
}
