//! CoPlacement: an Interest gathers each router's demand for the name and its cost of making room.
//! The node that answers works out the best placement, and its Data carries one bit for each router.
//!
//! It comes from a paper on cache placement in cooperative hierarchical caching. `docs/choosing.md`
//! says how this reading differs from the printed one.

mod demand;
mod signal;
mod solver;

pub(super) use self::demand::{Demand, Record};
use self::signal::{Bid, Bits, Price};
pub(super) use self::solver::Solver;
use self::solver::{Candidate, MAX_ROUTERS};
use crate::{Capacity, Carrier, Packet, Router, Strategy, StrategyKind, Verdict};

pub(super) fn kind() -> StrategyKind {
    const SOLVERS: &[(&str, Solver)] =
        &[("dpopt", Solver::DpOpt), ("dpdiv", Solver::DpDiv), ("greedy", Solver::Greedy)];
    StrategyKind::new(
        "coplacement",
        "Solve for the best copies on the path; for steady demand",
        |arguments| Ok(CoPlacement::new(PlainCounts, arguments.choice("solver", SOLVERS)?)),
    )
    .prefers("nrc")
    .parameter("solver", "dpopt", "dpopt or dpdiv, which are exact, or greedy")
}

/// How counts become demand. This is all that sets `adaptive` apart.
pub(super) trait Model: Send {
    /// What is taken off a newcomer's count.
    const DISCOUNT: f64;

    /// The worth of saving so many hops.
    fn worth(hops: usize) -> f64;

    /// What turns a count into the unit that routers share.
    fn unit(demand: &Demand, router: &Router) -> f64;

    /// Runs after each Interest. Returns whether to halve the counts.
    fn age(&mut self, demand: &mut Demand, router: &mut Router) -> bool;
}

/// Counts since the router's start.
struct PlainCounts;

impl Model for PlainCounts {
    const DISCOUNT: f64 = 0.0;

    fn worth(hops: usize) -> f64 {
        hops as f64
    }

    fn unit(demand: &Demand, _: &Router) -> f64 {
        demand.seen / demand.total
    }

    /// Only so that the sketch does not fill with noise.
    fn age(&mut self, demand: &mut Demand, _: &mut Router) -> bool {
        demand.total > 4.0 * demand.counters()
    }
}

pub(super) struct CoPlacement<M> {
    model: M,
    solver: Solver,
    demand: Demand,
    /// Kept for its memory.
    path: Vec<Candidate>,
}

impl<M: Model> CoPlacement<M> {
    pub fn new(model: M, solver: Solver) -> Self {
        Self { model, solver, demand: Demand::default(), path: Vec::new() }
    }

    fn newcomer_count(estimate: f64) -> f64 {
        estimate.max(1.0) - M::DISCOUNT
    }

    fn bid(&self, estimate: f64, router: &mut Router) -> Bid {
        if !router.cache.can_hold(0) {
            return Bid { demand: 0.0, price: Price::NoCache };
        }
        let unit = M::unit(&self.demand, router);
        let (capacity, free) =
            (router.cache.capacity(), router.cache.free().min(u16::MAX.into()) as u16);
        let mut price = 0.0;
        router.cache.victims(usize::from(free) + 1, &mut |victim| {
            let Record { count, penalty, .. } = self.demand.record(&victim);
            price = count * penalty * unit / capacity.cost(victim.size) as f64;
        });
        let price = match capacity {
            Capacity::Packets(_) => Price::PerPacket(price),
            Capacity::Bytes(_) => Price::PerByte { price, free },
        };
        Bid { demand: Self::newcomer_count(estimate) * unit, price }
    }
}

impl<M: Model> Strategy for CoPlacement<M> {
    fn on_timer(&mut self, router: &mut Router) {
        self.demand.since = router.now;
    }

    fn on_interest(&mut self, router: &mut Router, interest: &Packet, upstream: &mut Vec<u8>) {
        self.demand.count_interest(router.cache);
        let entry = interest.entry.and_then(|id| router.cache.entry(id));
        // The sketch's count of a stored name matters only after an eviction.
        let estimate = if entry.is_some() && self.demand.has_room {
            0
        } else {
            self.demand.count_name(interest.key)
        };
        if let Some(entry) = entry {
            let record = self.demand.record(&entry);
            let record = Record { count: record.count + 1.0, last_hit: self.demand.seen, ..record };
            self.demand.update(&entry, record, router.cache);
        } else {
            self.bid(estimate.into(), router).extend(interest.signal, upstream);
        }
        if self.model.age(&mut self.demand, router) || estimate == u16::MAX {
            self.demand.halve(router.now, router.cache);
        }
    }

    fn on_answer(&mut self, router: &mut Router, answer: &Packet, downstream: &mut Vec<u8>) {
        let (path, mut demand) = (&mut self.path, 0.0f64);
        path.clear();
        path.extend(Bid::all(answer.signal).take(MAX_ROUTERS).flatten().map(|bid| {
            // All that a router asks for passes those above it, whatever their counts say.
            demand = demand.max(bid.demand);
            bid.candidate(demand, answer.size)
        }));
        path.reverse();
        let Some(first) = path.first() else { return };
        // A router with no cache that answers for its producer is itself the node that answers.
        let skipped = usize::from(
            answer.entry.is_none() && !router.cache.can_hold(0) && first.cost.is_infinite(),
        );
        let bits = self.solver.solve(&path[skipped..], M::worth) << skipped;
        Bits { routers: path.len() as u8, hops: 1 - skipped as u8, bits }.write(downstream);
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
        // With no bits, the Interest came before this strategy did.
        let has_room = || router.cache.free() >= router.cache.capacity().cost(data.size);
        let own = Bits::read(data.signal).unwrap_or_else(|| Bits {
            routers: 1,
            hops: 1,
            bits: has_room().into(),
        });
        let stores = own.bits & 1 == 1 && router.cache.can_hold(data.size);
        let hops = if stores { 1 } else { own.hops.saturating_add(1) };
        Bits { routers: own.routers - 1, hops, bits: own.bits >> 1 }.write(downstream);
        if !stores {
            return Verdict::Skip;
        }
        let count = Self::newcomer_count(self.demand.estimate(data.key));
        let penalty = M::worth(usize::from(own.hops).clamp(1, MAX_ROUTERS));
        self.demand.verdict(
            Record { count, penalty, last_hit: self.demand.seen },
            data.size,
            router.cache,
        )
    }

    fn prefetch(&self, key: u64) {
        self.demand.prefetch(key);
    }

    fn describe(&self, signal: &[u8], carrier: Carrier) -> Option<String> {
        if carrier == Carrier::Data {
            return Bits::read(signal).map(|bits| bits.to_string());
        }
        let bids: Vec<_> = Bid::all(signal).flatten().map(|bid| bid.to_string()).collect();
        Some(format!("demand/price {}", bids.join(" ")))
    }

    fn accepts(&self, signal: &[u8], carrier: Carrier) -> bool {
        if carrier == Carrier::Interest {
            Bid::all(signal).all(|bid| bid.is_some())
        } else {
            Bits::read(signal).is_some()
        }
    }
}
