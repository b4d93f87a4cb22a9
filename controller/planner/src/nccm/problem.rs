//! An instance that has been checked, with numbers in place of names.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use petgraph::unionfind::UnionFind;

use super::adjacency::Adjacency;
use super::{Content, Instance};
use crate::network::{check_amount, refuse};
use crate::{Error, Graph};

const MAX_CONTENTS: usize = 100_000;
const MAX_CHUNKS: u64 = 1_000_000;
/// Of the routers that the multi-homed consumers of one content name, in all.
const MAX_MULTIHOMED: usize = 1000;
/// Of requested contents × (nodes + 2 × links), which is what the first plan takes to make.
const MAX_SIZE: usize = 10_000_000;

pub(super) struct Problem<'a> {
    pub instance: &'a Instance,
    pub graph: Graph,
    pub adjacency: Adjacency,
    pub capacity: Vec<u64>,
    /// The contents that have somewhere to go.
    pub demands: Vec<Demand<'a>>,
}

pub(super) struct Demand<'a> {
    pub content: &'a Content,
    pub servers: BTreeSet<usize>,
    /// Each must get all the chunks, through any of its routers. A requester is a sink of one.
    pub sinks: Vec<Vec<usize>>,
    cache_cost: BTreeMap<usize, f64>,
}

impl<'a> Problem<'a> {
    pub fn new(instance: &'a Instance, threshold: f64) -> Result<Self, Error> {
        let graph = Graph::new(&instance.nodes, &instance.links)?;
        check_contents(&instance.contents)?;
        if !(0.0..=1.0).contains(&threshold) {
            return Err(Error::Invalid(format!(
                "the threshold is {threshold:?}; give a share of all requests, from 0 to 1"
            )));
        }
        let requests: f64 = instance.contents.iter().flat_map(|c| c.rates.values()).sum();
        let popular = |rate: f64| rate > 0.0 && rate / requests >= threshold;
        let demands = instance.contents.iter().map(|content| Demand::new(content, &graph, popular));
        let mut demands = demands.collect::<Result<Vec<_>, _>>()?;
        demands.retain(|demand| !demand.sinks.is_empty());

        let capacity = instance.nodes.iter().map(|node| node.capacity).collect();
        let size = demands.len().saturating_mul(instance.nodes.len() + graph.arcs.len());
        if size > MAX_SIZE {
            return Err(Error::Invalid(format!(
                "requested contents × (nodes + 2 × links) is {size}, over the limit of \
                 {MAX_SIZE}; plan fewer contents, or raise the threshold"
            )));
        }
        let adjacency = Adjacency::new(&graph);
        let mut problem = Self { instance, graph, adjacency, capacity, demands };
        problem.drop_cut_off_routers()?;
        Ok(problem)
    }

    pub fn nodes(&self) -> usize {
        self.capacity.len()
    }

    /// The steps that one search of the network takes.
    pub fn network_size(&self) -> usize {
        self.nodes() + self.adjacency.arcs.len()
    }

    pub fn cache_cost(&self, demand: &Demand, node: usize) -> f64 {
        demand.cache_cost.get(&node).copied().unwrap_or(self.instance.nodes[node].cache_cost)
    }

    pub fn arc_cost(&self, demand: &Demand, arc: usize) -> f64 {
        demand.content.weight * self.graph.arcs[arc].cost
    }

    /// What it costs to start a chunk at each node, when a cache's room costs `price` on top of
    /// its cache cost. An infinite price closes the cache.
    pub fn start_costs(&self, demand: &Demand, price: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut costs: Vec<_> = self.instance.nodes.iter().map(|node| node.cache_cost).collect();
        demand.cache_cost.iter().for_each(|(&node, &cost)| costs[node] = cost);
        costs.iter_mut().enumerate().for_each(|(node, cost)| *cost += price(node));
        demand.servers.iter().for_each(|&server| costs[server] = 0.0);
        costs
    }

    /// A cache that no server reaches could never be filled, so it cannot stand in for one.
    fn drop_cut_off_routers(&mut self) -> Result<(), Error> {
        let mut parts = UnionFind::new(self.nodes());
        for arc in &self.graph.arcs {
            parts.union(arc.from, arc.to);
        }
        for Demand { content, servers, sinks, .. } in &mut self.demands {
            let served: HashSet<_> = servers.iter().map(|&server| parts.find(server)).collect();
            for sink in sinks {
                let name = &self.instance.nodes[sink[0]].name;
                sink.retain(|&router| served.contains(&parts.find(router)));
                if sink.is_empty() {
                    return Err(Error::Infeasible(format!(
                        "requester {name:?} has no path to a server of {:?}; add a link or a server",
                        content.name
                    )));
                }
            }
        }
        Ok(())
    }
}

impl<'a> Demand<'a> {
    fn new(
        content: &'a Content,
        graph: &Graph,
        popular: impl Fn(f64) -> bool,
    ) -> Result<Self, Error> {
        let place = |field: &str| format!("`{field}` of content {:?}", content.name);
        let numbers = |names: &[String], field: &str| {
            let mut numbers = BTreeSet::new();
            for name in names {
                if !numbers.insert(graph.number(name, || place(field))?) {
                    return refuse(format!("{} lists {name:?} twice; keep one", place(field)));
                }
            }
            Ok(numbers)
        };
        let amounts = |by_name: &BTreeMap<String, f64>, field: &str| {
            let numbered = by_name.iter().map(|(name, &amount)| {
                check_amount(amount, || format!("{} at {name:?}", place(field)))?;
                Ok((graph.number(name, || place(field))?, amount))
            });
            numbered.collect::<Result<BTreeMap<_, _>, Error>>()
        };

        let servers = numbers(&content.servers, "servers")?;
        let mut requesters = numbers(&content.requesters, "requesters")?;
        let rates = amounts(&content.rates, "rates")?;
        requesters.extend(rates.iter().filter(|(_, rate)| popular(**rate)).map(|(node, _)| node));
        let mut sinks: BTreeSet<_> = requesters.iter().map(|&node| vec![node]).collect();
        for routers in &content.multihomed {
            if routers.is_empty() {
                return refuse(format!("{} has an empty list; name a router", place("multihomed")));
            }
            sinks.insert(numbers(routers, "multihomed")?.into_iter().collect());
        }
        sinks.retain(|sink| !sink.iter().any(|router| servers.contains(router)));
        let cache_cost = amounts(&content.cache_cost, "cache_cost")?;
        Ok(Self { content, servers, sinks: sinks.into_iter().collect(), cache_cost })
    }

    pub fn chunks(&self) -> u64 {
        self.content.chunks
    }
}

/// The checks that need no network.
fn check_contents(contents: &[Content]) -> Result<(), Error> {
    if contents.len() > MAX_CONTENTS {
        let count = contents.len();
        return refuse(format!("`contents` has {count} entries; give at most {MAX_CONTENTS}"));
    }
    let mut names = HashSet::new();
    for Content { name, chunks, weight, multihomed, .. } in contents {
        let refuse = |fault: String| refuse(format!("content {name:?} {fault}"));
        if !names.insert(name) {
            return refuse("is listed twice; keep one".into());
        }
        if !(1..=MAX_CHUNKS).contains(chunks) {
            return refuse(format!("has {chunks} chunks; give 1 to {MAX_CHUNKS}"));
        }
        if multihomed.iter().map(Vec::len).sum::<usize>() > MAX_MULTIHOMED {
            return refuse(format!("has too long a `multihomed`; name {MAX_MULTIHOMED} at most"));
        }
        check_amount(*weight, || format!("the weight of content {name:?}"))?;
    }
    Ok(())
}
