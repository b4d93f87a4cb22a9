//! Random instances with the settings of the NCCM paper's section 6.
//!
//! The network, the caches, the contents and the requests each draw from a stream of their own, so
//! a sweep of one setting leaves the rest of a seed's instance as it is.

use std::collections::{BTreeMap, BTreeSet};

use cairn_planner::nccm::{Content, Instance};
use cairn_planner::{InstanceLink, InstanceNode};
use cairn_strategies::Random;
use petgraph::unionfind::UnionFind;
use rand::RngExt;
use rand::seq::index::sample_weighted;
use rand_distr::Poisson;

use super::NCCM;
use crate::error::{At, Error, Result};
use crate::planning::Choices;
use crate::planning::survey::Survey;
use crate::setup::Stream;

const SIDE: f64 = 20.0;
/// Draws of a network, until one is connected.
const TRIES: usize = 1000;
/// Of nodes × objects: each pair has a cost of its own.
const MAX_PAIRS: u64 = 2_000_000;
const MAX_OBJECTS: u64 = 100_000;
/// The keys of a simulation that it takes.
const SHARED_KEYS: [&str; 6] = ["topology", "objects", "zipf", "seed", "seeds", "title"];

/// Sizes are in megabits.
pub(super) struct Generator {
    intensity: f64,
    density: f64,
    reach: f64,
    chunk_size: f64,
    max_cache: f64,
    max_size: f64,
    max_cache_cost: f64,
    per_node: u64,
    /// The place of a setting that shapes the Waxman network.
    shaped: Option<String>,
}

/// The nodes' names, and the links' ends.
type Network = (Vec<String>, Vec<[String; 2]>);

impl Generator {
    /// `None` without `generate`.
    pub fn read(choices: &Choices) -> Result<Option<Self>> {
        if !choices.switch("generate")? {
            let group = NCCM.key("generate").map(|key| key.group);
            let keys = NCCM.keys().filter(|key| Some(key.group) == group && key.name != "generate");
            return keys
                .filter_map(|key| choices.setting(key.name))
                .next()
                .map_or(Ok(None), |given| {
                    Err(Error::at(&given.place, format!("{} needs --generate", given.key)))
                });
        }
        let shaped = ["intensity", "density", "reach"].iter().find_map(|key| choices.setting(key));
        Ok(Some(Self {
            intensity: choices.number("intensity", 0.001..=0.5)?.unwrap_or(0.025),
            density: choices.number("density", 0.001..=1000.0)?.unwrap_or(0.7),
            reach: choices.number("reach", 0.001..=1000.0)?.unwrap_or(0.7),
            chunk_size: choices.number("chunk-size", 1.0..=1e6)?.unwrap_or(10.0),
            max_cache: choices.number("max-cache", 0.0..=1e9)?.unwrap_or(200.0),
            max_size: choices.number("max-size", 1.0..=1e6)?.unwrap_or(300.0),
            max_cache_cost: choices.number("max-cache-cost", 0.0..=1000.0)?.unwrap_or(0.05),
            per_node: choices.count("per-node", 1..=MAX_OBJECTS)?.unwrap_or(4),
            shaped: shaped.map(|setting| setting.place.clone()),
        }))
    }

    pub fn instance(&self, survey: &mut Survey) -> Result<Instance> {
        let is_shared = |key: &str| SHARED_KEYS.contains(&key) || key.starts_with("topology.");
        if let Some(other) = survey.settings().iter().find(|setting| !is_shared(&setting.key)) {
            let why = format!("{} does not go with generate; remove one", other.key);
            return Err(Error::at(&other.place, why));
        }
        let (scenario, seed) = (survey.scenario()?, survey.seed);
        let random = &mut Stream::Topology.of(seed);
        let (names, ends) = match (&scenario.topology, &self.shaped) {
            (None, _) => self.waxman(random)?,
            (Some(_), None) => {
                let found = survey.network()?;
                let names = found.caches.into_iter().map(|cache| cache.0);
                (
                    names.collect(),
                    found.links.into_iter().map(|link| [link.from, link.to]).collect(),
                )
            }
            (Some(_), Some(place)) => {
                return Err(Error::at(place, "a topology replaces the Waxman network; remove one"));
            }
        };
        let links = ends.into_iter().map(|[from, to]| {
            let cost = self.chunk_size * random.random::<f64>();
            InstanceLink { from, to, cost, cost_back: None, capacity: None }
        });
        let random = &mut Stream::Nodes.of(seed);
        let nodes = names.iter().map(|name| {
            let capacity = (self.max_cache * random.random::<f64>() / self.chunk_size) as u64;
            // Each content has its own cost at each node.
            InstanceNode { name: name.clone(), capacity, cache_cost: 0.0 }
        });
        let (objects, zipf) = (scenario.catalogue.objects, scenario.catalogue.zipf);
        Ok(Instance {
            about: Some(survey.about.clone()),
            nodes: nodes.collect(),
            links: links.collect(),
            contents: self.contents(&names, objects.unwrap_or(20), zipf.unwrap_or(0.0), seed)?,
        })
    }

    /// The paper does not say what becomes of a network in pieces. Here it is drawn again.
    fn waxman(&self, random: &mut Random) -> Result<Network> {
        let count = Poisson::new(self.intensity * SIDE * SIDE).at("intensity")?;
        for _ in 0..TRIES {
            let nodes = random.sample(count) as usize;
            let places: Vec<(f64, f64)> = (0..nodes).map(|_| random.random()).collect();
            let distance =
                |[a, b]: [usize; 2]| (places[a].0 - places[b].0).hypot(places[a].1 - places[b].1);
            let pairs = || (0..nodes).flat_map(|b| (0..b).map(move |a| [a, b]));
            let scale = self.reach * pairs().map(distance).fold(0.0, f64::max);
            let chance = |pair| self.density * (-distance(pair) / scale).exp();
            let links: Vec<_> =
                pairs().filter(|&pair| random.random::<f64>() < chance(pair)).collect();
            let mut parts = UnionFind::new(nodes);
            if nodes >= 2 && links.iter().filter(|[a, b]| parts.union(*a, *b)).count() == nodes - 1
            {
                let name = |node: usize| format!("n{node}");
                let ends = links.into_iter().map(|pair| pair.map(name));
                return Ok(((0..nodes).map(name).collect(), ends.collect()));
            }
        }
        Err(Error(format!("none of {TRIES} networks was connected; raise --density or --reach")))
    }

    /// Those that some node requests.
    fn contents(
        &self,
        nodes: &[String],
        objects: u64,
        zipf: f64,
        seed: u64,
    ) -> Result<Vec<Content>> {
        if objects > MAX_OBJECTS || objects * nodes.len() as u64 > MAX_PAIRS {
            return Err(Error(format!(
                "generate takes {MAX_OBJECTS} objects and {MAX_PAIRS} nodes × objects at most; \
                 lower --objects"
            )));
        }
        if self.per_node > objects {
            let wanted = self.per_node;
            return Err(Error(format!(
                "each node requests {wanted} of only {objects} objects; lower --per-node"
            )));
        }
        let random = &mut Stream::Requests.of(seed);
        let weights: Vec<_> = (1..=objects).map(|rank| (rank as f64).powf(-zipf)).collect();
        let mut requesters = vec![BTreeSet::new(); weights.len()];
        for node in nodes {
            let drawn =
                sample_weighted(random, weights.len(), |at| weights[at], self.per_node as usize);
            for at in drawn.at("zipf")? {
                requesters[at].insert(node.clone());
            }
        }
        let (random, mut contents) = (&mut Stream::Sizes.of(seed), Vec::new());
        for (number, requesters) in requesters.into_iter().enumerate() {
            let size = 1.0 + (self.max_size - 1.0) * random.random::<f64>();
            let server = &nodes[random.random_range(..nodes.len().div_ceil(10))];
            let most = self.max_cache_cost * self.chunk_size;
            let costs: Vec<_> = nodes.iter().map(|_| most * random.random::<f64>()).collect();
            contents.extend((!requesters.is_empty()).then(|| Content {
                name: format!("/content/{number}"),
                chunks: (size / self.chunk_size).ceil() as u64,
                servers: vec![server.clone()],
                requesters: requesters.into_iter().collect(),
                cache_cost: BTreeMap::from_iter(nodes.iter().cloned().zip(costs)),
                ..Content::default()
            }));
        }
        Ok(contents)
    }
}
