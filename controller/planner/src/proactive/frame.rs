//! An instance in numbers, as a graph over time. Its vertices are *states*, a node in a slot. Its
//! arcs are *steps* from one slot to the next: over a link, or by storage from a node to itself.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};

use super::repository::Repositories;
use super::{Instance, by_content};
use crate::Error;

#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub from: usize,
    pub to: usize,
    /// Contents per slot; never 0.
    pub capacity: usize,
    /// For storage, before the discount for popularity.
    cost: f64,
}

impl Step {
    pub fn is_storage(&self) -> bool {
        self.from == self.to
    }
}

/// A content takes a step, and so is at the step's end in `slot`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Action {
    pub slot: usize,
    pub step: usize,
    pub content: usize,
}

/// A request, which is met if the node has the content in one of the slots `first..=last`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Demand {
    /// Its place in the instance.
    pub request: usize,
    pub node: usize,
    pub content: usize,
    pub first: usize,
    pub last: usize,
}

/// Where a content starts from.
pub(super) struct Sources {
    pub servers: Vec<usize>,
    pub cached: Vec<usize>,
    /// By node.
    pub serves: Vec<bool>,
}

pub(super) struct Frame<'a> {
    pub instance: &'a Instance,
    pub nodes: usize,
    pub slots: usize,
    pub steps: Vec<Step>,
    /// For each node, the steps that end there.
    pub entering: Vec<Vec<usize>>,
    /// By content.
    pub sources: Vec<Sources>,
    /// The requests that are not at a server, the most urgent first.
    pub demands: Vec<Demand>,
    /// Eq. 12's factor on the cost of storage, by content and node.
    discounts: Vec<Vec<f64>>,
}

impl<'a> Frame<'a> {
    pub fn new(instance: &'a Instance) -> Result<Self, Error> {
        let graph = instance.checked_graph()?;
        let number = |name: &String| graph.number(name, String::new);
        let (nodes, slots) = (instance.nodes.len(), instance.slots as usize);

        let room = |capacity: u64| capacity.min(instance.contents.len() as u64) as usize;
        let stores = instance.nodes.iter().enumerate().map(|(at, node)| Step {
            from: at,
            to: at,
            capacity: room(node.capacity),
            cost: node.cache_cost,
        });
        let transfers = graph.arcs.iter().map(|arc| Step {
            from: arc.from,
            to: arc.to,
            capacity: room(arc.capacity.unwrap_or(u64::MAX)),
            cost: instance.transport_weight * arc.cost,
        });
        let steps: Vec<_> = stores.chain(transfers).filter(|step| step.capacity > 0).collect();
        let mut entering = vec![Vec::new(); nodes];
        steps.iter().enumerate().for_each(|(index, step)| entering[step.to].push(index));

        let mut repositories = Repositories::new(&graph);
        let (mut sources, mut discounts) = (Vec::new(), Vec::new());
        for content in &instance.contents {
            let mut popularity = vec![0.0; nodes];
            for (node, &value) in &content.popularity {
                popularity[number(node)?] = value;
            }
            let mut servers = content.servers.iter().map(number).collect::<Result<Vec<_>, _>>()?;
            if servers.is_empty() {
                servers.push(repositories.pick(&popularity));
            }
            let mut serves = vec![false; nodes];
            servers.iter().for_each(|&server| serves[server] = true);
            let cached = content.cached.iter().map(number).collect::<Result<_, _>>()?;
            sources.push(Sources { servers, cached, serves });
            let local = instance.local_weight;
            let global = (1.0 - local) / (1.0 + content.global_popularity);
            discounts.push(popularity.iter().map(|here| local / (1.0 + here) + global).collect());
        }

        let names = instance.contents.iter().map(|content| &content.name);
        let contents: HashMap<_, _> = names.zip(0..).collect();
        let mut demands = Vec::new();
        for (index, request) in instance.requests.iter().enumerate() {
            let (node, content): (_, usize) = (number(&request.node)?, contents[&request.content]);
            let due = request.slot.saturating_add(request.deadline.unwrap_or(instance.deadline));
            let (first, last) = (request.slot as usize, slots.min(due as usize));
            if !sources[content].serves[node] {
                demands.push(Demand { request: index, node, content, first, last });
            }
        }
        demands.sort_by_key(|demand| (demand.last, Reverse(demand.first)));
        Ok(Self { instance, nodes, slots, steps, entering, sources, demands, discounts })
    }

    pub fn state(&self, slot: usize, node: usize) -> usize {
        slot * self.nodes + node
    }

    pub fn states(&self) -> usize {
        (self.slots + 1) * self.nodes
    }

    pub fn price(&self, action: Action) -> f64 {
        let Step { from, to, cost, .. } = self.steps[action.step];
        if from == to { cost * self.discounts[action.content][to] } else { cost }
    }

    /// Leaves out each demand whose window contains another's, as meeting that one meets both.
    pub fn essential_demands(&self) -> Vec<Demand> {
        let mut latest_start = HashMap::new();
        let mut demands = self.demands.clone();
        demands.retain(|demand| {
            let latest = latest_start.entry((demand.node, demand.content)).or_insert(0);
            let essential = demand.first > *latest;
            *latest = demand.first.max(*latest);
            essential
        });
        demands
    }

    /// The least cost of bringing a content to each state of an idle network; infinite if none.
    pub fn reach(&self, content: usize) -> Vec<f64> {
        let Sources { servers, cached, .. } = &self.sources[content];
        let mut costs = vec![f64::INFINITY; self.states()];
        servers.iter().chain(cached).for_each(|&node| costs[node] = 0.0);
        for slot in 1..=self.slots {
            servers.iter().for_each(|&node| costs[self.state(slot, node)] = 0.0);
            for (step, &Step { from, to, .. }) in self.steps.iter().enumerate() {
                let price = self.price(Action { slot, step, content });
                let (tail, head) = (self.state(slot - 1, from), self.state(slot, to));
                costs[head] = costs[head].min(costs[tail] + price);
            }
        }
        costs
    }

    /// The cost of meeting this demand alone, given its content's `reach`.
    pub fn cost_alone(&self, demand: &Demand, reach: &[f64]) -> f64 {
        let window = (demand.first..=demand.last).map(|slot| reach[self.state(slot, demand.node)]);
        window.fold(f64::INFINITY, f64::min)
    }

    /// A weak lower bound for each content: it costs at least what its dearest demand does alone.
    pub fn dearest_demands(&self, demands: &[Demand]) -> BTreeMap<usize, f64> {
        let dearest = |(content, demands): (usize, Vec<Demand>)| {
            let reach = self.reach(content);
            (content, demands.iter().map(|d| self.cost_alone(d, &reach)).fold(0.0, f64::max))
        };
        by_content(demands).into_iter().map(dearest).collect()
    }
}
