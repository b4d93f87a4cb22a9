//! All that one run needs, with every default filled in and every name resolved.

mod classes;
mod control;
mod impairments;
mod routing;
mod strategies;

use std::sync::Arc;
use std::time::Duration;

use cairn_strategies::{Capacity, EvictionKind, Random, Spec};
use cairn_tlv::NameBuf;
use rand::{Rng, SeedableRng};

pub(crate) use self::classes::Class;
pub(crate) use self::control::ControllerSetup;
pub(crate) use self::impairments::Impairments;
use self::routing::Routing;
use crate::error::{At, Error, Result};
use crate::scenario::{CacheSize, NodeChoices, Pace, Placed, Scenario};
use crate::topology::Topology;

/// A node's faces are its *ports*: these two, and then one for each link.
pub(crate) const CONSUMER_PORT: usize = 0;
pub(crate) const PRODUCER_PORT: usize = 1;
pub(crate) const FIRST_LINK_PORT: usize = 2;

/// The separate streams of chance that one seed gives, so that no use of one shifts another: every
/// strategy meets the same requests.
#[derive(Clone, Copy)]
pub(crate) enum Stream {
    Topology,
    Origins,
    Nodes,
    Requests,
    Sizes,
    Shifts,
    Arrivals,
    Losses,
    Release,
    Repositories,
    Delays,
}

impl Stream {
    pub fn of(self, seed: u64) -> Random {
        Random::seed_from_u64(seed ^ (self as u64).rotate_right(4))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Origin,
    Router,
    /// It can reach no origin, and takes no part.
    CutOff,
}

pub(crate) struct NodeSetup {
    pub role: Role,
    pub capacity: Capacity,
    /// The root prefix's strategy comes first.
    pub strategies: Vec<(NameBuf, Spec)>,
    pub eviction: Option<EvictionKind>,
    /// Whether it has a cache, and a root strategy that uses one.
    pub stores: bool,
    pub seed: u64,
    /// The link behind each link port, and which of its two ends this node is.
    pub links: Vec<(usize, usize)>,
    routing: Routing,
}

pub(crate) struct LinkSetup {
    /// Each end's node and port.
    pub ends: [(usize, usize); 2],
    pub delay: Duration,
    pub bandwidth: Option<f64>,
    pub queue: usize,
    pub impairments: Impairments,
    pub outages: Vec<(Duration, Duration)>,
}

pub(crate) struct Setup<'a> {
    pub scenario: &'a Scenario,
    pub topology: Arc<Topology>,
    pub seed: u64,
    pub nodes: Vec<NodeSetup>,
    pub links: Vec<LinkSetup>,
    pub classes: Vec<Class>,
    pub controller: Option<ControllerSetup>,
    pub pace: Pace,
    pub segment_size: u64,
    pub timeout: Duration,
    pub warnings: Vec<String>,
    /// What the scenario says of each node, until it is equipped.
    pub choices: Vec<NodeChoices>,
}

impl<'a> Setup<'a> {
    /// The network and the workload, with no strategies yet.
    pub fn new(scenario: &'a Scenario, topology: Arc<Topology>, seed: u64) -> Result<Self> {
        let mut setup = Self {
            scenario,
            seed,
            nodes: Vec::new(),
            links: Vec::new(),
            classes: Vec::new(),
            controller: None,
            pace: scenario.pace.unwrap_or(Pace::Concurrent(1)),
            segment_size: scenario.segment_size.unwrap_or(8000),
            timeout: Duration::ZERO,
            warnings: [&scenario.warnings[..], &topology.warnings].concat(),
            choices: Vec::new(),
            topology,
        };
        setup.add_nodes_and_links()?;
        setup.add_classes()?;
        setup.choices = setup.node_choices()?;
        setup.choose_routing()?;
        setup.assign_roles()?;
        setup.size_caches()?;
        setup.controller_node()?;
        let delays = setup.classes.iter().flat_map(|class| class.routes.paths.iter().flatten());
        let longest = delays.map(|path| path.1).max().unwrap_or_default();
        setup.timeout =
            scenario.timeout.unwrap_or(longest.saturating_mul(8).max(Duration::from_secs(1)));
        if scenario.no_delay {
            for link in &mut setup.links {
                (link.delay, link.bandwidth) = (Duration::ZERO, None);
                link.impairments.jitter = Duration::ZERO;
            }
        }
        Ok(setup)
    }

    /// Interests outlive their retransmission, so that routers know what they have tried.
    pub fn lifetime(&self) -> Duration {
        self.timeout.saturating_mul(4)
    }

    /// How many contents or chunks the origins have, if that is fixed and known.
    pub fn catalogue(&self) -> Option<f64> {
        if self.scenario.trace.is_some() || self.scenario.plan.is_some() {
            return None;
        }
        let size = |Class { contents, .. }: &Class| {
            let chunks = contents.film_length().or(contents.is_zipf().then_some(1))?;
            Some(contents.objects as f64 * chunks as f64)
        };
        self.classes.iter().map(size).sum()
    }

    fn node_choices(&self) -> Result<Vec<NodeChoices>> {
        let mut choices = vec![NodeChoices::default(); self.topology.nodes.len()];
        for (name, stated) in &self.scenario.nodes {
            choices[self.topology.find(&name.value).at(&name.place)?] = stated.clone();
        }
        Ok(choices)
    }

    fn add_nodes_and_links(&mut self) -> Result<()> {
        let mut seeds = Stream::Nodes.of(self.seed);
        self.nodes.resize_with(self.topology.nodes.len(), || NodeSetup {
            role: Role::CutOff,
            capacity: Capacity::Packets(0),
            strategies: Vec::new(),
            eviction: None,
            stores: false,
            seed: seeds.next_u64(),
            links: Vec::new(),
            routing: Routing::default(),
        });
        let mut stated = vec![None; self.topology.links.len()];
        for (name, choices) in &self.scenario.links {
            let ends = self.topology.find_pair(&name.value).at(&name.place)?;
            let link = self.topology.link_between(ends);
            let link = link.ok_or_else(|| format!("the topology has no link {}", name.value));
            stated[link.at(&name.place)?] = Some(choices);
        }
        let mut all_traits = Vec::new();
        for (link, (&(nodes, in_file), choices)) in
            self.topology.links.iter().zip(stated).enumerate()
        {
            let traits =
                choices.map_or(in_file, |stated| stated.traits.or(in_file)).or(self.scenario.link);
            let ends = [0, 1].map(|end| {
                self.nodes[nodes[end]].links.push((link, end));
                (nodes[end], FIRST_LINK_PORT + self.nodes[nodes[end]].links.len() - 1)
            });
            let delay = traits.delay.unwrap_or(Duration::from_millis(5));
            let impairments = Impairments::new(&traits, delay).map_err(|why| {
                let [a, b] = nodes.map(|node| &self.topology.nodes[node].name);
                Error::at(format!("link {a}:{b}"), why)
            })?;
            all_traits.push(traits);
            self.links.push(LinkSetup {
                ends,
                delay,
                bandwidth: traits.bandwidth,
                queue: traits.queue.unwrap_or(1000) as usize,
                impairments,
                outages: choices.map(|choices| choices.outages.clone()).unwrap_or_default(),
            });
        }
        self.warnings.extend(impairments::warnings(&all_traits));
        Ok(())
    }

    fn assign_roles(&mut self) -> Result<()> {
        for (index, node) in self.nodes.iter_mut().enumerate() {
            if self.classes.iter().any(|class| class.origins.contains(&index)) {
                node.role = Role::Origin;
            } else if self.classes.iter().any(|class| class.routes.paths[index].is_some()) {
                node.role = Role::Router;
            }
        }
        let cut_off: Vec<_> = (self.nodes.iter().zip(&self.topology.nodes))
            .filter_map(|(router, node)| (router.role == Role::CutOff).then_some(&*node.name))
            .collect();
        if !cut_off.is_empty() {
            let (count, more) = (cut_off.len(), if cut_off.len() > 5 { ", ..." } else { "" });
            let names = cut_off[..count.min(5)].join(", ");
            self.warnings.push(format!(
                "nodes that can reach no origin are left out ({count}): {names}{more}"
            ));
        }
        let (wanted, choices) = (self.wanted_requesters()?, &self.choices);
        for class in &mut self.classes {
            let able = (0..wanted.len())
                .filter(|&node| wanted[node] && class.routes.paths[node].is_some());
            class.requesters = able
                .map(|node| (node, choices[node].weight.unwrap_or(1.0)))
                .filter(|requester| requester.1 > 0.0)
                .collect();
            if class.requesters.is_empty() && self.scenario.plan.is_none() {
                return Err(Error(format!(
                    "there are no requests, as no requester can reach an origin of {}; check the topology and the origin",
                    class.prefix
                )));
            }
        }
        Ok(())
    }

    fn wanted_requesters(&self) -> Result<Vec<bool>> {
        let is_host = |node: usize| {
            self.nodes[node].role == Role::Router && !self.topology.nodes[node].is_switch
        };
        let Some(Placed { value: names, place }) = &self.scenario.requesters else {
            return Ok((0..self.nodes.len()).map(is_host).collect());
        };
        let mut wanted = vec![false; self.nodes.len()];
        for name in names {
            match self.topology.find(name) {
                Err(_) if name == "leaves" => {
                    (0..wanted.len()).for_each(|node| {
                        wanted[node] |= is_host(node) && self.nodes[node].links.len() == 1
                    });
                }
                found => wanted[found.at(place)?] = true,
            }
        }
        Ok(wanted)
    }

    fn size_caches(&mut self) -> Result<()> {
        for (index, choices) in self.choices.iter().enumerate() {
            let node = &self.topology.nodes[index];
            let in_file = node.cache.or(node.is_switch.then_some(Capacity::Packets(0)));
            self.nodes[index].capacity =
                match choices.cache.or(in_file.map(CacheSize::Exact)).or(self.scenario.cache) {
                    // A plan's servers keep other contents as any node does.
                    _ if self.nodes[index].role != Role::Router && self.scenario.plan.is_none() => {
                        Capacity::Packets(0)
                    }
                    Some(CacheSize::Exact(capacity)) => capacity,
                    Some(CacheSize::Share(share)) => self.share_of_content(share)?,
                    None => Capacity::Packets(100),
                };
        }
        Ok(())
    }

    /// In packets if all contents have one size, and else in bytes.
    fn share_of_content(&self, share: f64) -> Result<Capacity> {
        if self.scenario.trace.is_some() {
            return Err(Error(
                "a trace's total size is not known beforehand; give the cache in packets or bytes"
                    .to_owned(),
            ));
        }
        let (mut packets, mut bytes, size) = (0.0, 0.0, self.classes[0].contents.size);
        for Class { prefix, contents, .. } in &self.classes {
            let (class_packets, class_bytes) = contents.total(prefix, self.segment_size);
            (packets, bytes) = (packets + class_packets, bytes + class_bytes);
        }
        let equal =
            size.0 == size.1 && self.classes.iter().all(|class| class.contents.size == size);
        let (whole, unit) = if equal { (packets, "") } else { (bytes, "B") };
        format!("{:.0}{unit}", whole * share).parse().map_err(Error)
    }
}
