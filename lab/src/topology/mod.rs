//! Networks as files and generators describe them.

mod centrality;
mod file;
mod generators;
mod routes;

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use cairn_forwarder::{FileError, quote};
use cairn_strategies::{Capacity, suggest};

pub(crate) use self::centrality::{betweenness, betweenness_sources};
pub(crate) use self::generators::Generator;
pub(crate) use self::routes::Routes;
use crate::units;

const MAX_NODES: usize = 100_000;
const MAX_LINKS: usize = 1_000_000;

#[derive(Debug, Clone)]
pub(crate) struct TopologyNode {
    pub name: String,
    pub cache: Option<Capacity>,
    /// A Mininet switch only forwards.
    pub is_switch: bool,
}

/// What is stated about a link. The scenario fills in the rest.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LinkTraits {
    pub delay: Option<Duration>,
    /// In bits per second.
    pub bandwidth: Option<f64>,
    /// In packets.
    pub queue: Option<u64>,
    pub loss: Option<f64>,
    /// The mean length of one, in packets.
    pub burst: Option<f64>,
    pub burst_loss: Option<f64>,
    pub gap_loss: Option<f64>,
    pub jitter: Option<Duration>,
    pub reorder: Option<f64>,
    pub reorder_delay: Option<Duration>,
}

impl LinkTraits {
    pub const KEYS: [&str; 10] = [
        "delay",
        "bandwidth",
        "queue",
        "loss",
        "burst",
        "burst-loss",
        "gap-loss",
        "jitter",
        "reorder",
        "reorder-delay",
    ];

    /// Returns whether the key is one of [`Self::KEYS`].
    pub fn set(&mut self, key: &str, text: &str) -> Result<bool, String> {
        match key {
            "delay" => self.delay = Some(units::duration(text)?),
            "bandwidth" => self.bandwidth = Some(units::bandwidth(text)?),
            "queue" => self.queue = Some(units::count(text, 0..=1_000_000)?),
            "loss" => self.loss = Some(units::share(text)?),
            "burst" => self.burst = Some(units::number(text, 1.0..=1e6)?),
            "burst-loss" => self.burst_loss = Some(units::share(text)?),
            "gap-loss" => self.gap_loss = Some(units::share(text)?),
            "jitter" => self.jitter = Some(units::duration(text)?),
            "reorder" => self.reorder = Some(units::share(text)?),
            "reorder-delay" => self.reorder_delay = Some(units::duration(text)?),
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub fn or(self, other: Self) -> Self {
        Self {
            delay: self.delay.or(other.delay),
            bandwidth: self.bandwidth.or(other.bandwidth),
            queue: self.queue.or(other.queue),
            loss: self.loss.or(other.loss),
            burst: self.burst.or(other.burst),
            burst_loss: self.burst_loss.or(other.burst_loss),
            gap_loss: self.gap_loss.or(other.gap_loss),
            jitter: self.jitter.or(other.jitter),
            reorder: self.reorder.or(other.reorder),
            reorder_delay: self.reorder_delay.or(other.reorder_delay),
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Topology {
    pub nodes: Vec<TopologyNode>,
    /// Each pair of nodes at most once.
    pub links: Vec<([usize; 2], LinkTraits)>,
    pub warnings: Vec<String>,
    by_name: HashMap<String, usize>,
    /// `None` where several nodes have it.
    by_lower_case: HashMap<String, Option<usize>>,
    by_ends: HashMap<[usize; 2], usize>,
}

/// The links of a topology file, each as the names of its ends.
pub fn read_links(path: &Path) -> Result<Vec<[String; 2]>, FileError> {
    let topology = Topology::read(path)?;
    let name = |node: usize| topology.nodes[node].name.clone();
    Ok(topology.links.iter().map(|link| link.0.map(name)).collect())
}

fn declared_twice(name: &str) -> String {
    format!("the node {} is declared twice; rename or remove one", quote(name))
}

impl Topology {
    /// The hub of a [`star`](Self::star).
    pub const UPSTREAM: &str = "(upstream)";

    pub fn star(hosts: &[String]) -> Result<Self, String> {
        let mut star = Self::default();
        let hub = star.add_node(Self::UPSTREAM)?;
        for host in hosts {
            let host = star.add_node(host)?;
            star.add_link([hub, host], LinkTraits::default())?;
        }
        Ok(star)
    }

    /// Tells the format from the content.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        file::read(path)
    }

    /// The node of this name. Letter case matters only where two names differ by it alone.
    pub fn find(&self, name: &str) -> Result<usize, String> {
        self.get(name).ok_or_else(|| {
            let remedy = suggest(name, self.nodes.iter().map(|node| &*node.name));
            format!("unknown node {}; {remedy}", quote(name))
        })
    }

    /// As [`find`](Self::find), without the search for a remedy, which looks at every node.
    pub fn get(&self, name: &str) -> Option<usize> {
        self.by_name.get(name).copied().or_else(|| *self.by_lower_case.get(&name.to_lowercase())?)
    }

    /// The two nodes of `a:b`. Names may hold colons themselves.
    pub fn find_pair(&self, text: &str) -> Result<[usize; 2], String> {
        let halves = text.match_indices(':').take(16);
        let halves = halves.map(|(at, _)| [text[..at].trim(), text[at + 1..].trim()]);
        // The way to cut it that finds the most nodes.
        let best =
            halves.min_by_key(|ends| ends.iter().filter(|name| self.get(name).is_none()).count());
        let [a, b] =
            best.ok_or_else(|| format!("{} is not a link; write it as NODE:NODE", quote(text)))?;
        Ok([self.find(a)?, self.find(b)?])
    }

    pub fn link_between(&self, [a, b]: [usize; 2]) -> Option<usize> {
        self.by_ends.get(&[a.min(b), a.max(b)]).copied()
    }

    /// For each node, its neighbours and the links to them.
    pub fn neighbours(&self) -> Vec<Vec<(usize, usize)>> {
        let mut neighbours = vec![Vec::new(); self.nodes.len()];
        for (link, &([a, b], _)) in self.links.iter().enumerate() {
            neighbours[a].push((b, link));
            neighbours[b].push((a, link));
        }
        neighbours
    }

    fn add_node(&mut self, name: &str) -> Result<usize, String> {
        if name.is_empty() || name.len() > 200 {
            return Err("a node's name must take 1 to 200 bytes".to_owned());
        }
        if self.nodes.len() == MAX_NODES {
            return Err(format!("a network may have {MAX_NODES} nodes; use a smaller one"));
        }
        if self.by_name.insert(name.to_owned(), self.nodes.len()).is_some() {
            return Err(declared_twice(name));
        }
        let alike = self.by_lower_case.entry(name.to_lowercase());
        alike.and_modify(|node| *node = None).or_insert(Some(self.nodes.len()));
        self.nodes.push(TopologyNode { name: name.to_owned(), cache: None, is_switch: false });
        Ok(self.nodes.len() - 1)
    }

    /// Puts the nodes in the order of `labels`, which lists each once. One with a label takes that
    /// as its name, with `#` and its old name if the label repeats.
    fn relabel(self, labels: &[(usize, Option<String>)]) -> Result<Self, String> {
        let mut uses = HashMap::<&str, usize>::new();
        for (old, label) in labels {
            *uses.entry(label.as_ref().unwrap_or(&self.nodes[*old].name)).or_default() += 1;
        }
        let (mut new, mut numbers) = (Self::default(), vec![0; labels.len()]);
        for (old, label) in labels {
            let node = &self.nodes[*old];
            numbers[*old] = new.add_node(&match label {
                Some(label) if uses[&**label] == 1 => label.clone(),
                Some(label) => format!("{label}#{}", node.name),
                None => node.name.clone(),
            })?;
            new.nodes[numbers[*old]].cache = node.cache;
        }
        // An old name still finds its node, unless it is another's label.
        for (name, old) in self.by_name {
            new.by_name.entry(name).or_insert(numbers[old]);
        }
        for (ends, traits) in self.links {
            new.add_link(ends.map(|end| numbers[end]), traits)?;
        }
        Ok(Self { warnings: self.warnings, ..new })
    }

    /// Two names that differ only in letter case.
    fn names_alike(&self) -> Option<[&str; 2]> {
        let mut names = self.nodes.iter().map(|node| (&*node.name, node.name.to_lowercase()));
        let (first, lower) = names.find(|entry| self.by_lower_case[&entry.1].is_none())?;
        Some([first, names.find(|entry| entry.1 == lower)?.0])
    }

    /// For formats in which a link declares its nodes.
    fn find_or_add(&mut self, name: &str) -> Result<usize, String> {
        self.by_name.get(name).copied().map_or_else(|| self.add_node(name), Ok)
    }

    /// Of several links between two nodes, the one with the least delay counts.
    fn add_link(&mut self, [a, b]: [usize; 2], traits: LinkTraits) -> Result<(), String> {
        match self.link_between([a, b]) {
            _ if a == b => {}
            Some(link) if traits.delay < self.links[link].1.delay => {
                self.links[link].1 = traits.or(self.links[link].1)
            }
            Some(link) => self.links[link].1 = self.links[link].1.or(traits),
            None if self.links.len() == MAX_LINKS => {
                return Err(format!("a network may have {MAX_LINKS} links; use a smaller one"));
            }
            None => {
                self.by_ends.insert([a.min(b), a.max(b)], self.links.len());
                self.links.push(([a, b], traits));
            }
        }
        Ok(())
    }
}
