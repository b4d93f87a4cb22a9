//! From prices to a plan of whole chunks that fits the caches.

use super::budget::Budget;
use super::market::{Market, cheapest};
use super::problem::Problem;
use super::service::Service;
use super::tree::Tree;

/// A content's trees, each with its number of chunks.
type Shares = Vec<(Tree, u64)>;

/// Settles the contents in batches, the dearest first. The prices adjust between batches, so the
/// small contents make up for how the large ones were rounded. `batches` sets how finely.
pub(super) fn pack(
    problem: &Problem,
    mut market: Market,
    batches: usize,
    budget: &Budget,
) -> Vec<Service> {
    let prices = market.prices.clone();
    let stakes: Vec<_> = (market.offers.iter().zip(&market.wanted))
        .map(|(offers, &chunks)| chunks as f64 * cheapest(offers, &prices).1)
        .collect();
    let mut order: Vec<_> = (0..stakes.len()).collect();
    order.sort_by(|&a, &b| stakes[b].total_cmp(&stakes[a]));

    let mut shares = vec![Shares::new(); order.len()];
    let mut waiting = order.as_slice();
    while !waiting.is_empty() {
        let (batch, rest) = waiting.split_at(waiting.len().div_ceil(batches));
        for &demand in batch {
            shares[demand] = round(problem, &mut market, demand, budget);
        }
        waiting = rest;
        market.grow_trees(problem, budget);
        market.settle(30, 0.03, budget);
    }

    // Room that is left over is free, but goes first to those who would pay part of its price.
    let mut room = market.room;
    for discount in [0.7, 0.3, 0.0] {
        for &demand in &order {
            let price = |node: usize| discount * prices[node];
            use_spare_room(problem, demand, &mut shares[demand], &mut room, price, budget);
        }
    }
    shares.iter().map(|shares| Service::from_trees(shares)).collect()
}

/// Splits a content among its offers as the market did, as far as they fit.
fn round(problem: &Problem, market: &mut Market, demand: usize, budget: &Budget) -> Shares {
    let mut offers = std::mem::take(&mut market.offers[demand]);
    let uncached = offers[0].tree.clone();
    offers.sort_by(|a, b| b.share.total_cmp(&a.share));
    let all = market.wanted[demand] as f64;
    let mut shares = Shares::new();
    for offer in &offers {
        let due = market.wanted[demand].min((offer.share * all).round() as u64);
        let chunks = offer.tree.fitting(due, &market.room);
        if chunks > 0 {
            market.take(demand, &offer.tree, chunks);
            shares.push((offer.tree.clone(), chunks));
        }
    }
    // Each turn places the rest or fills a cache, which then closes.
    while market.wanted[demand] > 0 {
        let prices = &market.prices;
        let (place, known_cost) = cheapest(&offers, prices);
        let tree = if budget.used(1.0) {
            uncached.clone()
        } else {
            Some(Tree::at_prices(problem, &problem.demands[demand], |node| prices[node], budget))
                .filter(|tree| tree.priced_cost(prices) < known_cost)
                .unwrap_or_else(|| offers[place].tree.clone())
        };
        let chunks = tree.fitting(market.wanted[demand], &market.room);
        market.take(demand, &tree, chunks);
        shares.push((tree, chunks));
    }
    shares
}

/// Moves chunks to cheaper trees that use their own holders and the caches that have room.
fn use_spare_room(
    problem: &Problem,
    demand: usize,
    shares: &mut Shares,
    room: &mut [u64],
    price: impl Fn(usize) -> f64,
    budget: &Budget,
) {
    let mut next = 0;
    while next < shares.len() && !budget.used(1.0) {
        let (old, chunks) = &mut shares[next];
        let holds = |node: usize| old.holders.binary_search(&node).is_ok();
        let price = |node| if room[node] > 0 || holds(node) { price(node) } else { f64::INFINITY };
        let new = Tree::at_prices(problem, &problem.demands[demand], price, budget);
        if new.cost >= old.cost * (1.0 - 1e-9) {
            next += 1;
            continue;
        }
        let added = new.holders.iter().filter(|&&node| !holds(node));
        let moved = added.map(|&node| room[node]).fold(*chunks, u64::min);
        old.holders.iter().for_each(|&node| room[node] += moved);
        new.holders.iter().for_each(|&node| room[node] -= moved);
        if moved == *chunks {
            *old = new;
            next += 1;
        } else {
            *chunks -= moved;
            shares.push((new, moved));
        }
    }
}
