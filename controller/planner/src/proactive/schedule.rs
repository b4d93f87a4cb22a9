//! A schedule that keeps every rule and capacity while it grows, one cheapest path at a time.

use std::collections::BTreeMap;

use super::by_content;
use super::frame::{Action, Demand, Frame};

/// In place of a step: the content is not in that state, or is there from the start.
const ABSENT: u32 = u32::MAX;
const GIVEN: u32 = u32::MAX - 1;

/// A finished schedule.
#[derive(Debug, Clone)]
pub(super) struct Outline {
    /// In the order of their slots.
    pub actions: Vec<Action>,
    pub cost: f64,
}

impl Outline {
    pub fn new(frame: &Frame, mut actions: Vec<Action>) -> Self {
        actions.sort_unstable();
        let cost = actions.iter().fold(0.0, |sum, &action| sum + frame.price(action));
        Self { actions, cost }
    }
}

#[derive(Clone)]
pub(super) struct Schedule<'a> {
    frame: &'a Frame<'a>,
    /// For each content in use, the step that brings it to each state.
    arrivals: BTreeMap<usize, Vec<u32>>,
    /// The number of contents on each step, by slot and step.
    loads: Vec<Vec<usize>>,
    /// For `connect`: from each state, the cost of the way to the demand, and its first step.
    onward: Vec<(f64, u32)>,
}

impl<'a> Schedule<'a> {
    pub fn new(frame: &'a Frame) -> Self {
        let loads = vec![vec![0; frame.steps.len()]; frame.slots + 1];
        let onward = vec![(f64::INFINITY, ABSENT); frame.states()];
        Self { frame, arrivals: BTreeMap::new(), loads, onward }
    }

    /// Takes as many of `actions`, which are in the order of their slots, as the rules allow, and
    /// mends the rest. `None` if that leaves a demand unmet.
    pub fn mend(frame: &'a Frame, actions: &[Action], demands: &[Demand]) -> Option<Outline> {
        let mut schedule = Self::new(frame);
        actions.iter().for_each(|&action| schedule.try_add(action));
        schedule.prune(demands);
        schedule.complete(demands, |action| frame.price(action)).then(|| schedule.outline())
    }

    /// Connects the demands in their order, each by the path that is cheapest at `price`, and says
    /// whether all of them are met.
    pub fn complete(&mut self, demands: &[Demand], price: impl Fn(Action) -> f64) -> bool {
        let mut all_met = true;
        for demand in demands {
            all_met &= self.meets(demand) || self.connect(demand, &price);
        }
        self.prune(demands);
        all_met
    }

    pub fn meets(&self, demand: &Demand) -> bool {
        let arrivals = self.arrivals.get(&demand.content);
        arrivals.is_some_and(|arrivals| copies_in_window(self.frame, arrivals, demand) > 0)
    }

    pub fn outline(&self) -> Outline {
        let mut actions = Vec::new();
        for (&content, arrivals) in &self.arrivals {
            for (state, &step) in arrivals.iter().enumerate().filter(|(_, step)| **step < GIVEN) {
                let slot = state / self.frame.nodes;
                actions.push(Action { slot, step: step as usize, content });
            }
        }
        Outline::new(self.frame, actions)
    }

    fn try_add(&mut self, Action { slot, step, content }: Action) {
        let (frame, way) = (self.frame, self.frame.steps[step]);
        let arrivals = self.arrivals.entry(content).or_insert_with(|| at_start(frame, content));
        let (tail, head) = (frame.state(slot - 1, way.from), frame.state(slot, way.to));
        let load = &mut self.loads[slot][step];
        if arrivals[tail] != ABSENT && arrivals[head] == ABSENT && *load < way.capacity {
            arrivals[head] = step as u32;
            *load += 1;
        }
    }

    /// Searches back in time from the demand's window, to the cheapest state that has the content.
    fn connect(&mut self, demand: &Demand, price: impl Fn(Action) -> f64) -> bool {
        let (frame, content) = (self.frame, demand.content);
        let arrivals = self.arrivals.entry(content).or_insert_with(|| at_start(frame, content));
        self.onward.fill((f64::INFINITY, ABSENT));
        let (mut least, mut start) = (f64::INFINITY, None);
        for slot in (1..=demand.last).rev() {
            if slot >= demand.first {
                self.onward[frame.state(slot, demand.node)] = (0.0, ABSENT);
            }
            for node in 0..frame.nodes {
                let (rest, _) = self.onward[frame.state(slot, node)];
                if rest >= least {
                    continue;
                }
                for &step in &frame.entering[node] {
                    let way = &frame.steps[step];
                    let tail = frame.state(slot - 1, way.from);
                    let cost = rest + price(Action { slot, step, content });
                    if cost < self.onward[tail].0 && self.loads[slot][step] < way.capacity {
                        self.onward[tail] = (cost, step as u32);
                        if cost < least && arrivals[tail] != ABSENT {
                            (least, start) = (cost, Some(tail));
                        }
                    }
                }
            }
        }
        let Some(mut state) = start else { return false };
        while self.onward[state].1 != ABSENT {
            let (slot, step) = (state / frame.nodes + 1, self.onward[state].1 as usize);
            self.try_add(Action { slot, step, content });
            state = frame.state(slot, frame.steps[step].to);
        }
        true
    }

    /// Drops, latest first, each action that feeds no other and is no demand's only copy.
    pub fn prune(&mut self, demands: &[Demand]) {
        let frame = self.frame;
        let demands = by_content(demands);
        for (content, arrivals) in &mut self.arrivals {
            let demands = demands.get(content).map_or(&[][..], Vec::as_slice);
            let mut feeds = vec![false; frame.states()];
            for state in (0..frame.states()).rev() {
                if arrivals[state] >= GIVEN {
                    continue;
                }
                let (slot, step) = (state / frame.nodes, arrivals[state] as usize);
                let way = frame.steps[step];
                let relies_on_it = |demand: &Demand| {
                    demand.node == way.to
                        && (demand.first..=demand.last).contains(&slot)
                        && copies_in_window(frame, arrivals, demand) == 1
                };
                if feeds[state] || demands.iter().any(relies_on_it) {
                    feeds[frame.state(slot - 1, way.from)] = true;
                } else {
                    arrivals[state] = ABSENT;
                    self.loads[slot][step] -= 1;
                }
            }
        }
    }
}

fn at_start(frame: &Frame, content: usize) -> Vec<u32> {
    let sources = &frame.sources[content];
    let mut arrivals = vec![ABSENT; frame.states()];
    sources.cached.iter().for_each(|&node| arrivals[node] = GIVEN);
    for slot in 0..=frame.slots {
        sources.servers.iter().for_each(|&node| arrivals[frame.state(slot, node)] = GIVEN);
    }
    arrivals
}

/// Counts no further than 2, which is all that callers need to know.
fn copies_in_window(frame: &Frame, arrivals: &[u32], demand: &Demand) -> usize {
    let window = (demand.first..=demand.last).map(|slot| arrivals[frame.state(slot, demand.node)]);
    window.filter(|&step| step != ABSENT).take(2).count()
}
