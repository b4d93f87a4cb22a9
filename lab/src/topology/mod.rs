//! Networks as files and generators describe them.

mod centrality;
mod edge_list;
mod generators;
mod graphml;
mod instance;
mod mini_ndn;
mod ndnsim;
mod rocketfuel;
mod routes;

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use cairn_forwarder::{FileError, read_text};
use cairn_strategies::{Capacity, suggest};

pub(crate) use self::centrality::betweenness;
pub(crate) use self::generators::Generator;
pub(crate) use self::routes::Routes;
use crate::units;

const MAX_NODES: usize = 100_000;
const MAX_LINKS: usize = 1_000_000;

/// A mistake in a file, and its line.
type Fault = (usize, String);

#[derive(Debug, Clone)]
pub(crate) struct Node {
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
}

impl LinkTraits {
    pub const KEYS: [&str; 4] = ["delay", "bandwidth", "queue", "loss"];

    /// Returns whether the key is one of [`Self::KEYS`].
    pub fn set(&mut self, key: &str, text: &str) -> Result<bool, String> {
        match key {
            "delay" => self.delay = Some(units::duration(text)?),
            "bandwidth" => self.bandwidth = Some(units::bandwidth(text)?),
            "queue" => self.queue = Some(units::count(text, 0..=1_000_000)?),
            "loss" => self.loss = Some(units::share(text)?),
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
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Topology {
    pub nodes: Vec<Node>,
    /// Each pair of nodes at most once.
    pub links: Vec<([usize; 2], LinkTraits)>,
    pub warnings: Vec<String>,
    by_name: HashMap<String, usize>,
    by_ends: HashMap<[usize; 2], usize>,
}

/// The links of a topology file, each as the names of its ends.
pub fn read_links(path: &Path) -> Result<Vec<[String; 2]>, FileError> {
    let topology = Topology::read(path)?;
    Ok(topology
        .links
        .iter()
        .map(|link| link.0.map(|node| topology.nodes[node].name.clone()))
        .collect())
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
        let text = read_text(path)?;
        let has_line =
            |wanted: fn(&str) -> bool| content_lines(&text).any(|(_, line)| wanted(line));
        let parsed = if text.trim_start().starts_with('{') {
            instance::parse(&text)
        } else if text.contains("<graphml") {
            graphml::parse(&text)
        } else if has_line(|line| {
            ["[nodes]", "[links]"].iter().any(|name| line.eq_ignore_ascii_case(name))
        }) {
            mini_ndn::parse(&text)
        } else if has_line(|line| line.eq_ignore_ascii_case("router")) {
            ndnsim::parse(&text)
        } else if has_line(|line| line.contains(" @") && line.contains("->")) {
            rocketfuel::parse(&text)
        } else {
            edge_list::parse(
                &text,
                path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv")),
            )
        };
        let topology =
            parsed.map_err(|(line, message)| FileError::new(path, Some(line), message))?;
        if topology.nodes.is_empty() {
            return Err(FileError::new(path, None, "it describes no node; is it the right file?"));
        }
        Ok(topology)
    }

    /// The node of this name. Letter case matters only where two names differ by it alone.
    pub fn find(&self, name: &str) -> Result<usize, String> {
        if let Some(&node) = self.by_name.get(name) {
            return Ok(node);
        }
        let lower = name.to_lowercase();
        let mut alike =
            (0..self.nodes.len()).filter(|&node| self.nodes[node].name.to_lowercase() == lower);
        match (alike.next(), alike.next()) {
            (Some(node), None) => Ok(node),
            _ => Err(format!(
                "unknown node {name:?}; {}",
                suggest(name, self.nodes.iter().map(|node| &*node.name))
            )),
        }
    }

    /// The two nodes of `a:b`. Names may hold colons themselves.
    pub fn find_pair(&self, text: &str) -> Result<[usize; 2], String> {
        let mut result = Err(format!("{text:?} is not a link; write it as NODE:NODE"));
        for (at, _) in text.match_indices(':').take(8) {
            result = result.or_else(|_| {
                Ok([self.find(text[..at].trim())?, self.find(text[at + 1..].trim())?])
            });
        }
        result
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
            return Err(format!("a network may have {MAX_NODES} nodes"));
        }
        if self.by_name.insert(name.to_owned(), self.nodes.len()).is_some() {
            return Err(format!("the node {name:?} is declared twice; rename or remove one"));
        }
        self.nodes.push(Node { name: name.to_owned(), cache: None, is_switch: false });
        Ok(self.nodes.len() - 1)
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
                return Err(format!("a network may have {MAX_LINKS} links"));
            }
            None => {
                self.by_ends.insert([a.min(b), a.max(b)], self.links.len());
                self.links.push(([a, b], traits));
            }
        }
        Ok(())
    }
}

/// Each line that holds more than a comment, trimmed, with its number.
fn content_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let uncommented = text.lines().map(|line| {
        let starts_comment =
            |&(at, _): &(usize, &str)| at == 0 || line[..at].ends_with(char::is_whitespace);
        line.match_indices('#').find(starts_comment).map_or(line, |(at, _)| &line[..at]).trim()
    });
    (1..).zip(uncommented).filter(|(_, line)| !line.is_empty())
}
