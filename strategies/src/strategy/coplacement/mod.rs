//! CoPlacement: an Interest gathers each router's demand for the name and its cost of making room.
//! The node that answers works out the best placement, and its Data carries one bit for each router.
//!
//! From Li, Chan, Feng, Chen and Lu, "Analysis and performance study for coordinated hierarchical
//! cache placement strategies", 2010. `docs/paper-coplacement.md` says how this reading differs.

mod demand;
mod signal;
mod solver;

use self::demand::{Demand, Record};
use self::signal::{Bid, Bits, Price};
use self::solver::{Candidate, MAX_ROUTERS, Solver};
use crate::{Capacity, Carrier, Packet, Router, Strategy, StrategyKind, Verdict};

pub(super) fn kind() -> StrategyKind {
    const SOLVERS: &[(&str, Solver)] =
        &[("dpopt", Solver::DpOpt), ("dpdiv", Solver::DpDiv), ("greedy", Solver::Greedy)];
    StrategyKind::new(
        "coplacement",
        "Solve for the best copies on the path; for steady demand",
        |arguments| {
            let solver = arguments.choice("solver", SOLVERS)?;
            Ok(CoPlacement { solver, demand: Demand::default(), path: Vec::new() })
        },
    )
    .prefers("nrc")
    .parameter("solver", "dpopt", "dpopt or dpdiv, which are exact, or greedy")
}

struct CoPlacement {
    solver: Solver,
    demand: Demand,
    /// Kept for its memory.
    path: Vec<Candidate>,
}

impl CoPlacement {
    fn bid(&self, estimate: f64, router: &mut Router) -> Bid {
        if !router.cache.can_hold(0) {
            return Bid { demand: 0.0, price: Price::NoCache };
        }
        let unit = self.demand.unit();
        let (capacity, free) =
            (router.cache.capacity(), router.cache.free().min(u16::MAX.into()) as u16);
        let mut price = 0.0;
        router.cache.victims(usize::from(free) + 1, &mut |victim| {
            let Record { count, penalty } = self.demand.record(&victim);
            price = count * penalty * unit / capacity.cost(victim.size) as f64;
        });
        let price = match capacity {
            Capacity::Packets(_) => Price::PerPacket(price),
            Capacity::Bytes(_) => Price::PerByte { price, free },
        };
        Bid { demand: estimate.max(1.0) * unit, price }
    }
}

impl Strategy for CoPlacement {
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
            let record = Record { count: record.count + 1.0, ..record };
            self.demand.update(&entry, record, router.cache);
        } else {
            self.bid(estimate.into(), router).extend(interest.signal, upstream);
        }
        if self.demand.is_crowded() || estimate == u16::MAX {
            self.demand.halve(router.cache);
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
        let bits = self.solver.solve(&path[skipped..]) << skipped;
        Bits { routers: path.len() as u8, hops: 1 - skipped as u8, bits }.write(downstream);
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
        // With no bits, the Interest came before this strategy did.
        let has_room = || router.cache.free() >= router.cache.capacity().cost(data.size);
        let decision = Bits::read(data.signal).unwrap_or_else(|| Bits {
            routers: 1,
            hops: 1,
            bits: has_room().into(),
        });
        let stores = decision.bits & 1 == 1 && router.cache.can_hold(data.size);
        let hops = if stores { 1 } else { decision.hops.saturating_add(1) };
        Bits { routers: decision.routers - 1, hops, bits: decision.bits >> 1 }.write(downstream);
        if !stores {
            return Verdict::Skip;
        }
        let count = self.demand.estimate(data.key).max(1.0);
        let penalty = usize::from(decision.hops).clamp(1, MAX_ROUTERS) as f64;
        self.demand.verdict(Record { count, penalty }, data.size, router.cache)
    }

    fn preload(&self, key: u64) {
        self.demand.preload(key);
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
