//! A content that is spread over caches in coded parts.

use super::costs::Costs;
use super::forecast::Wanted;

/// The segments that routers code together, unless they are set otherwise.
const GENERATION: u64 = 32;
/// What coding adds to each packet and its Interest, with its share of the digests.
const CODING_BYTES: f64 = 200.0;
/// A draw is followed this far. What lies farther counts as coming from a server.
const MAX_LINKS: u8 = 8;

/// Routers go by `R`: numbers, or names.
#[derive(Clone)]
pub(super) struct Coded<R = usize> {
    /// Each holder, with its share of the content.
    pub parts: Vec<(R, f64)>,
    /// Each router, a neighbour, and the share that it draws from there.
    pub draws: Vec<(R, R, f64)>,
}

impl<R> Coded<R> {
    pub fn renamed<S>(&self, rename: impl Fn(&R) -> Option<S>) -> Option<Coded<S>> {
        let parts = self.parts.iter().map(|(holder, share)| Some((rename(holder)?, *share)));
        let draws =
            self.draws.iter().map(|(by, via, share)| Some((rename(by)?, rename(via)?, *share)));
        Some(Coded { parts: parts.collect::<Option<_>>()?, draws: draws.collect::<Option<_>>()? })
    }
}

impl Coded {
    /// The packets that a part takes, with the lists of digests.
    pub fn packets(wanted: &Wanted, share: f64) -> u64 {
        (share * wanted.packets as f64).ceil() as u64 + wanted.packets.div_ceil(GENERATION)
    }

    /// What the routers that draw on the parts save, before the cost of keeping these.
    pub fn saving(&self, costs: &Costs, wanted: &Wanted) -> f64 {
        let overhead = 1.0 + CODING_BYTES / wanted.packet_size.max(1) as f64;
        let draws = |router: &usize| self.draws.iter().any(|draw| draw.0 == *router);
        let saved = costs.routers().filter(draws).map(|router| {
            let cost = overhead * self.cost(wanted, router, 1.0, MAX_LINKS);
            let packets = wanted.requests[router] * wanted.packets as f64;
            packets * (Costs::of_server(wanted, router) - cost) - costs.of_row(wanted, router)
        });
        saved.sum()
    }

    /// Whether it saves more than its room is worth.
    pub fn pays(&self, costs: &Costs, wanted: &Wanted) -> bool {
        let cost = |&(holder, share): &(usize, f64)| {
            costs.of_copy(wanted, holder, Self::packets(wanted, share), true)
        };
        self.saving(costs, wanted) > self.parts.iter().map(cost).sum()
    }

    /// The links that `amount` of the content crosses on its way to a router, summed.
    fn cost(&self, wanted: &Wanted, router: usize, amount: f64, links_left: u8) -> f64 {
        let held = self.parts.iter().find(|part| part.0 == router).map_or(0.0, |part| part.1);
        let lacking = (amount - held).max(0.0);
        let draws = || self.draws.iter().filter(move |draw| draw.0 == router);
        let offered: f64 = draws().map(|draw| draw.2).sum();
        if lacking == 0.0 || offered == 0.0 || links_left == 0 {
            return lacking * Costs::of_server(wanted, router);
        }
        let drawn = draws().map(|&(_, via, share)| {
            let part = lacking * share / offered;
            part + self.cost(wanted, via, part, links_left - 1)
        });
        drawn.sum()
    }
}
