//! Prices for the room in each cache, at which the contents, each choosing its cheapest tree,
//! just fill the caches: column generation.
//!
//! Growing a tree is dear and comparing known trees is cheap, so the two alternate: many small
//! steps of the prices over the known trees (the *columns*), then new trees at those prices.

use rand::SeedableRng;
use rand_pcg::Pcg64;

use super::ascent::Ascent;
use super::budget::Budget;
use super::choice::Choice;
use super::problem::Problem;
use super::tree::Tree;

const MAX_COLUMNS: usize = 24;
/// Up to this stride, prices stay within a few strides of where they start.
const SHORT_STRIDE: f64 = 0.1;
/// A tree this close to its bound is good enough.
const TIGHT: f64 = 5e-4;
/// Of a sum's size, what its rounding errors may come to.
const ROUNDING: f64 = 1e-12;

#[derive(Clone)]
pub(super) struct Column {
    pub tree: Tree,
    /// How often it was the cheapest while the prices settled, from 0 to 1.
    pub share: f64,
}

#[derive(Clone)]
pub(super) struct Pricing {
    /// By node; infinite where there is no room.
    pub prices: Vec<f64>,
    /// By demand. The first uses no cache, so it always fits.
    pub columns: Vec<Vec<Column>>,
    /// By demand, the chunks that have no tree yet.
    pub wanted: Vec<u64>,
    pub room: Vec<u64>,
    /// What a cached chunk typically saves, which gives the prices their scale.
    saving: f64,
    random: Pcg64,
}

impl Pricing {
    pub fn new(problem: &Problem, budget: &Budget) -> Self {
        let uncached = problem.demands.iter().map(|demand| {
            let tree = Tree::at_prices(problem, demand, |_| f64::INFINITY, budget);
            vec![Column { tree, share: 1.0 }]
        });
        let free = |&room: &u64| if room > 0 { 0.0 } else { f64::INFINITY };
        let mut pricing = Self {
            prices: problem.capacity.iter().map(free).collect(),
            columns: uncached.collect(),
            wanted: problem.demands.iter().map(|demand| demand.chunks()).collect(),
            room: problem.capacity.clone(),
            saving: 0.0,
            random: Pcg64::seed_from_u64(0),
        };
        pricing.grow_trees(problem, budget);
        let savings = pricing.columns.iter().filter_map(|columns| {
            let cached = &columns.get(1)?.tree;
            Some((columns[0].tree.cost - cached.cost) / cached.holders.len() as f64)
        });
        let mut savings: Vec<_> = savings.collect();
        savings.sort_by(f64::total_cmp);
        pricing.saving = savings.get(savings.len() / 2).copied().unwrap_or(0.0);
        pricing
    }

    /// Gives each content that still wants room a column for the present prices.
    pub fn grow_trees(&mut self, problem: &Problem, budget: &Budget) {
        for (number, demand) in problem.demands.iter().enumerate() {
            if self.wanted[number] > 0 && !budget.used(0.8) {
                let tree = Tree::at_prices(problem, demand, |node| self.prices[node], budget);
                self.column(number, tree);
            }
        }
    }

    /// A lower bound on every plan, which holds at any prices: what the contents would pay at
    /// least, less the price of all the room. The trees that turn up on the way become columns.
    /// A content whose bound is short of its best tree gets up to `retries` further ascents.
    pub fn bound(&mut self, problem: &Problem, retries: usize, budget: &Budget) -> f64 {
        let mut paid = 0.0;
        for (number, demand) in problem.demands.iter().enumerate().take_while(|_| !budget.used(0.8))
        {
            let mut ascent = Ascent::new(problem, demand, &self.prices, budget);
            for retry in 0..=retries {
                let (_, least) = cheapest(&self.columns[number], &self.prices);
                if least <= ascent.bound * (1.0 + TIGHT) || budget.used(0.8) {
                    break;
                }
                if let Some(tree) = ascent.tree(problem, demand, &mut self.random, budget) {
                    self.column(number, tree);
                }
                if retry < retries {
                    let columns = &self.columns[number];
                    let guide = &columns[cheapest(columns, &self.prices).0].tree;
                    let next = ascent.retry(problem, demand, guide, &mut self.random, budget);
                    ascent = if next.bound >= ascent.bound { next } else { ascent };
                }
            }
            paid += demand.chunks() as f64 * ascent.bound;
        }
        let caches = problem.capacity.iter().zip(&self.prices).filter(|(room, _)| **room > 0);
        let rent: f64 = caches.map(|(&room, price)| room as f64 * price).sum();
        (paid - rent - ROUNDING * (paid + rent)).max(0.0)
    }

    /// Moves the prices by subgradient steps. Each is a fraction of the price, which shrinks from
    /// `stride` to a tenth of that, so that cheap and dear caches settle equally fast.
    pub fn settle(&mut self, steps: usize, stride: f64, budget: &Budget) {
        let open: Vec<_> = (0..self.room.len()).filter(|&node| self.room[node] > 0).collect();
        let mean = open.iter().map(|&node| self.prices[node]).sum::<f64>() / open.len() as f64;
        // Lets a price of zero move.
        let floor = if mean > 0.0 { 0.2 * mean } else { 0.2 * self.saving };
        // Far from the prices that the columns were grown at, they mislead. Near them, few can win.
        let drift = if stride > SHORT_STRIDE { 1e9 } else { 3.0 * stride };
        let mut choice = Choice::new(&self.columns, &self.wanted, &self.prices, drift, floor);

        let [mut swing, mut taken, mut sums] = [(); 3].map(|()| vec![0.0; self.room.len()]);
        let (starts, mut total) = (self.prices.clone(), 0.0);
        for step in (0..steps).take_while(|step| step % 16 > 0 || !budget.used(0.8)) {
            budget.spend(choice.work() + 4 * open.len());
            taken.fill(0.0);
            // The later steps count for more.
            let weight = ((step + 1) * (step + 2)) as f64;
            total += weight;
            choice.choose(&self.prices, weight, &mut taken);
            let stride = stride / (1.0 + 9.0 * step as f64 / steps as f64);
            for &node in &open {
                let excess = taken[node] - self.room[node] as f64;
                swing[node] +=
                    (excess * excess - swing[node]) * (1.0 / (step + 3) as f64).max(0.03);
                let change = excess / (swing[node] + 1.0).sqrt();
                let price = &mut self.prices[node];
                let (start, play) = (starts[node], drift * (starts[node] + floor));
                *price += stride * change * (*price + floor);
                *price = price.min(start + play).max(start - play).max(0.0);
                sums[node] += weight * *price;
            }
        }
        if total > 0.0 {
            choice.share_out(&mut self.columns, total);
            // The steps circle the best prices, so their mean lies nearer than the last.
            open.iter().for_each(|&node| self.prices[node] = sums[node] / total);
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

    fn column(&mut self, demand: usize, tree: Tree) {
        let (columns, prices) = (&mut self.columns[demand], &self.prices);
        if let Some(known) = columns.iter_mut().find(|column| column.tree.holders == tree.holders) {
            if tree.cost < known.tree.cost {
                known.tree = tree;
            }
        } else if tree.cost < columns[0].tree.cost {
            if columns.len() == MAX_COLUMNS {
                let cost = |place: &usize| columns[*place].tree.priced_cost(prices);
                let dearest = (1..MAX_COLUMNS).max_by(|a, b| cost(a).total_cmp(&cost(b)));
                columns.swap_remove(dearest.expect("there are several columns"));
            }
            columns.push(Column { tree, share: 0.0 });
        }
    }
}

/// The place of the cheapest column, and its cost with the prices.
pub(super) fn cheapest(columns: &[Column], prices: &[f64]) -> (usize, f64) {
    let costs = columns.iter().map(|column| column.tree.priced_cost(prices)).enumerate();
    costs.fold((0, f64::INFINITY), |least, next| if next.1 < least.1 { next } else { least })
}
