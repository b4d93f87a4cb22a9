//! Prices for the room in each cache, at which the contents, each choosing its cheapest tree,
//! just fill the caches.
//!
//! Growing a tree is dear and comparing known trees is cheap, so the two alternate: many small
//! steps of the prices over the trees on offer, then new trees at those prices.

use super::ascent::Ascent;
use super::budget::Budget;
use super::problem::Problem;
use super::tree::Tree;

const MAX_OFFERS: usize = 24;
/// Of a sum's size, what its rounding errors may come to.
const ROUNDING: f64 = 1e-12;

#[derive(Clone)]
pub(super) struct Offer {
    pub tree: Tree,
    /// How often it was the cheapest while the prices settled, from 0 to 1.
    pub share: f64,
}

#[derive(Clone)]
pub(super) struct Market {
    /// By node; infinite where there is no room.
    pub prices: Vec<f64>,
    /// By demand. The first uses no cache, so it always fits.
    pub offers: Vec<Vec<Offer>>,
    /// By demand, the chunks that have no tree yet.
    pub wanted: Vec<u64>,
    pub room: Vec<u64>,
    /// What a cached chunk typically saves, which gives the prices their scale.
    saving: f64,
}

impl Market {
    pub fn new(problem: &Problem, budget: &Budget) -> Self {
        let uncached = problem.demands.iter().map(|demand| {
            let tree = Tree::at_prices(problem, demand, |_| f64::INFINITY, budget);
            vec![Offer { tree, share: 1.0 }]
        });
        let free = |&room: &u64| if room > 0 { 0.0 } else { f64::INFINITY };
        let mut market = Self {
            prices: problem.capacity.iter().map(free).collect(),
            offers: uncached.collect(),
            wanted: problem.demands.iter().map(|demand| demand.chunks()).collect(),
            room: problem.capacity.clone(),
            saving: 0.0,
        };
        market.grow_trees(problem, budget);
        let savings = market.offers.iter().filter_map(|offers| {
            let cached = &offers.get(1)?.tree;
            Some((offers[0].tree.cost - cached.cost) / cached.holders.len() as f64)
        });
        let mut savings: Vec<_> = savings.collect();
        savings.sort_by(f64::total_cmp);
        market.saving = savings.get(savings.len() / 2).copied().unwrap_or(0.0);
        market
    }

    /// Offers each content that still wants room a tree for the present prices.
    pub fn grow_trees(&mut self, problem: &Problem, budget: &Budget) {
        for (number, demand) in problem.demands.iter().enumerate() {
            if self.wanted[number] > 0 && !budget.used(0.8) {
                let tree = Tree::at_prices(problem, demand, |node| self.prices[node], budget);
                self.offer(number, tree);
            }
        }
    }

    /// A lower bound on every plan, which holds at any prices: what the contents would pay at
    /// least, less the price of all the room. The trees that turn up on the way go on offer.
    pub fn bound(&mut self, problem: &Problem, budget: &Budget) -> f64 {
        let mut paid = 0.0;
        for (number, demand) in problem.demands.iter().enumerate() {
            if budget.used(0.8) {
                break;
            }
            let ascent = Ascent::new(problem, demand, &self.prices, budget);
            paid += demand.chunks() as f64 * ascent.bound;
            if let Some(tree) = ascent.tree(problem, demand, budget) {
                self.offer(number, tree);
            }
        }
        let caches = problem.capacity.iter().zip(&self.prices).filter(|(room, _)| **room > 0);
        let rent: f64 = caches.map(|(&room, price)| room as f64 * price).sum();
        (paid - rent - ROUNDING * (paid + rent)).max(0.0)
    }

    /// Moves the prices by subgradient steps. Each is a fraction of the price, which shrinks from
    /// `stride` to a tenth of that, so that cheap and dear caches settle equally fast.
    pub fn settle(&mut self, steps: usize, stride: f64, budget: &Budget) {
        let open: Vec<_> = (0..self.room.len()).filter(|&node| self.room[node] > 0).collect();
        let active: Vec<_> = (0..self.wanted.len()).filter(|&d| self.wanted[d] > 0).collect();
        let mean = open.iter().map(|&node| self.prices[node]).sum::<f64>() / open.len() as f64;
        // Lets a price of zero move.
        let floor = if mean > 0.0 { 0.2 * mean } else { 0.2 * self.saving };
        let offers = active.iter().flat_map(|&demand| &self.offers[demand]);
        let work: usize = offers.map(|offer| 2 + offer.tree.holders.len() / 2).sum();

        let mut swing = vec![0.0; self.room.len()];
        let mut taken = vec![0.0; self.room.len()];
        for step in 0..steps {
            if budget.used(0.8) {
                break;
            }
            budget.spend(work + 4 * open.len());
            taken.fill(0.0);
            // An average in which the later steps count for more.
            let blend = 3.0 / (step + 3) as f64;
            for &demand in &active {
                let offers = &mut self.offers[demand];
                let (cheapest, _) = cheapest(offers, &self.prices);
                offers.iter_mut().for_each(|offer| offer.share *= 1.0 - blend);
                offers[cheapest].share += blend;
                for &node in &offers[cheapest].tree.holders {
                    taken[node] += self.wanted[demand] as f64;
                }
            }
            let stride = stride / (1.0 + 9.0 * step as f64 / steps as f64);
            for &node in &open {
                let excess = taken[node] - self.room[node] as f64;
                swing[node] += (excess * excess - swing[node]) * (blend / 3.0).max(0.03);
                let change = excess / (swing[node] + 1.0).sqrt();
                let price = &mut self.prices[node];
                *price = (*price + stride * change * (*price + floor)).max(0.0);
            }
        }
    }

    /// Gives `chunks` of a demand to a tree that has room for them.
    pub fn take(&mut self, demand: usize, tree: &Tree, chunks: u64) {
        self.wanted[demand] -= chunks;
        for &node in &tree.holders {
            self.room[node] -= chunks;
            if self.room[node] == 0 {
                self.prices[node] = f64::INFINITY;
            }
        }
    }

    fn offer(&mut self, demand: usize, tree: Tree) {
        let (offers, prices) = (&mut self.offers[demand], &self.prices);
        if let Some(known) = offers.iter_mut().find(|offer| offer.tree.holders == tree.holders) {
            if tree.cost < known.tree.cost {
                known.tree = tree;
            }
        } else if tree.cost < offers[0].tree.cost {
            if offers.len() == MAX_OFFERS {
                let cost = |place: &usize| offers[*place].tree.priced_cost(prices);
                let dearest = (1..MAX_OFFERS).max_by(|a, b| cost(a).total_cmp(&cost(b)));
                offers.swap_remove(dearest.expect("there are several offers"));
            }
            offers.push(Offer { tree, share: 0.0 });
        }
    }
}

/// The place of the cheapest offer, and its cost with the prices.
pub(super) fn cheapest(offers: &[Offer], prices: &[f64]) -> (usize, f64) {
    let costs = offers.iter().map(|offer| offer.tree.priced_cost(prices)).enumerate();
    costs.fold((0, f64::INFINITY), |least, next| if next.1 < least.1 { next } else { least })
}
