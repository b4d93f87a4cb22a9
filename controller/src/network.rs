//! The network as its routers describe it.

use std::collections::{HashMap, VecDeque};

use cairn_planner::{InstanceLink, InstanceNode};
use cairn_tlv::{Name, NameBuf};
use petgraph::adj::UnweightedList;
use petgraph::visit::{Bfs, IntoNeighbors, NodeCount, VisitMap, Visitable};

use crate::policy::RouterEpoch;

pub(crate) struct Network<'a> {
    pub names: Vec<&'a str>,
    /// A link counts once both its ends report it.
    neighbours: UnweightedList<usize>,
    /// The routers at which producers have registered each prefix.
    servers: HashMap<&'a [u8], Vec<usize>>,
}

/// A router's path to the nearest of some others.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ShortestPath {
    pub links: u16,
    /// The router itself, if it is one of them.
    pub next: usize,
}

/// The paths to `ends`, where `below` has an edge from each router to those that may draw from it.
/// Of equal paths, the one from the earlier end and over the earlier edge wins.
pub(crate) fn paths_to(
    ends: impl IntoIterator<Item = usize>,
    below: &UnweightedList<usize>,
) -> Vec<Option<ShortestPath>> {
    let mut paths = vec![None; below.node_count()];
    let mut search = Bfs { stack: VecDeque::new(), discovered: below.visit_map() };
    for end in ends.into_iter().filter(|&end| search.discovered.visit(end)) {
        paths[end] = Some(ShortestPath { links: 0, next: end });
        search.stack.push_back(end);
    }
    while let Some(next) = search.next(below) {
        let onward =
            paths[next].map(|path| ShortestPath { links: path.links.saturating_add(1), next });
        below.neighbors(next).for_each(|router| paths[router] = paths[router].or(onward));
    }
    paths
}

/// A graph from each node's successors, whose order it keeps.
pub(crate) fn graph_of(successors: impl IntoIterator<Item = Vec<usize>>) -> UnweightedList<usize> {
    let mut graph = UnweightedList::new();
    for nodes in successors {
        graph.add_node_from_edges(nodes.into_iter().map(|node| (node, ())));
    }
    graph
}

impl<'a> Network<'a> {
    pub fn of(routers: impl Iterator<Item = &'a RouterEpoch>) -> Self {
        let routers: Vec<_> = routers.collect();
        let numbers: HashMap<_, _> =
            routers.iter().zip(0..).map(|(router, number)| (&router.name, number)).collect();
        let linked = |router: &&RouterEpoch| {
            let known = router
                .neighbours
                .iter()
                .filter(|name| **name != router.name)
                .filter_map(|name| numbers.get(name).copied());
            let mut linked: Vec<usize> = known
                .filter(|&other: &usize| routers[other].neighbours.contains(&router.name))
                .collect();
            linked.sort_unstable();
            linked.dedup();
            linked
        };
        let mut servers = HashMap::<_, Vec<_>>::new();
        for (number, router) in routers.iter().enumerate() {
            router.serves.iter().for_each(|prefix| {
                servers.entry(prefix.as_name().as_bytes()).or_default().push(number)
            });
        }
        Self {
            names: routers.iter().map(|router| &*router.name).collect(),
            neighbours: graph_of(routers.iter().map(linked)),
            servers,
        }
    }

    /// The longest prefix of the name that is served, and where.
    pub fn servers_of(&self, name: Name<'_>) -> Option<(NameBuf, &[usize])> {
        let mut prefixes = (0..=name.len()).rev().map(|length| name.prefix(length));
        prefixes
            .find_map(|prefix| Some((prefix.to_buf(), &self.servers.get(prefix.as_bytes())?[..])))
    }

    pub fn paths_to(&self, ends: impl IntoIterator<Item = usize>) -> Vec<Option<ShortestPath>> {
        paths_to(ends, &self.neighbours)
    }

    pub fn number(&self, name: &str) -> Option<usize> {
        self.names.binary_search(&name).ok()
    }

    pub fn neighbours_of(&self, router: usize) -> impl Iterator<Item = usize> {
        self.neighbours.neighbors(router)
    }

    pub fn names_of(&self, routers: impl IntoIterator<Item = usize>) -> Vec<String> {
        routers.into_iter().map(|router| self.names[router].to_owned()).collect()
    }

    /// For a planner, with a cost of 1 for each link and each cache.
    pub fn describe(
        &self,
        capacity: impl Fn(usize) -> u64,
    ) -> (Vec<InstanceNode>, Vec<InstanceLink>) {
        let node = |(number, name): (usize, &&str)| InstanceNode {
            name: name.to_string(),
            capacity: capacity(number).min(1_000_000),
            cache_cost: 1.0,
        };
        let links = self.neighbours.node_indices().flat_map(|from| {
            self.neighbours.neighbors(from).filter(move |&to| from < to).map(move |to| {
                let (from, to) = (self.names[from].to_owned(), self.names[to].to_owned());
                InstanceLink { from, to, cost: 1.0, cost_back: None, capacity: None }
            })
        });
        (self.names.iter().enumerate().map(node).collect(), links.collect())
    }
}
