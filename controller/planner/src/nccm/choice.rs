//! The contents' choice among their columns, laid out for the many steps of the prices.

use super::pricing::{Column, cheapest};

/// A column that has a chance of being the cheapest.
struct Candidate {
    /// Among its demand's columns.
    place: usize,
    cost: f64,
    /// Where its holders end in `Choice::holders`.
    end: usize,
    /// The sum of the weights of the steps at which it was the cheapest.
    chosen: f64,
}

struct Bidder {
    demand: usize,
    chunks: f64,
    /// Where its candidates end.
    end: usize,
}

#[derive(Default)]
pub(super) struct Choice {
    bidders: Vec<Bidder>,
    candidates: Vec<Candidate>,
    holders: Vec<u32>,
}

impl Choice {
    /// Keeps the columns that could be the cheapest if each price moved by the share `drift` of
    /// itself and `floor`.
    pub fn new(
        columns: &[Vec<Column>],
        wanted: &[u64],
        prices: &[f64],
        drift: f64,
        floor: f64,
    ) -> Self {
        let mut choice = Self::default();
        for (demand, columns) in columns.iter().enumerate().filter(|(d, _)| wanted[*d] > 0) {
            let (best, least) = cheapest(columns, prices);
            let best = &columns[best].tree;
            let play =
                |cost: f64, own: f64, holders: usize| drift * (cost - own + floor * holders as f64);
            let most = least + play(least, best.cost, best.holders.len());
            for (place, Column { tree, .. }) in columns.iter().enumerate() {
                let cost = tree.priced_cost(prices);
                if cost.is_finite() && cost - play(cost, tree.cost, tree.holders.len()) <= most {
                    choice.holders.extend(tree.holders.iter().map(|&node| node as u32));
                    let end = choice.holders.len();
                    choice.candidates.push(Candidate { place, cost: tree.cost, end, chosen: 0.0 });
                }
            }
            let (chunks, end) = (wanted[demand] as f64, choice.candidates.len());
            choice.bidders.push(Bidder { demand, chunks, end });
        }
        choice
    }

    /// The steps that one `choose` takes.
    pub fn work(&self) -> usize {
        2 * self.candidates.len() + self.holders.len() / 2
    }

    /// Gives each content its cheapest column, and adds the room that it takes to `taken`.
    pub fn choose(&mut self, prices: &[f64], weight: f64, taken: &mut [f64]) {
        let (mut first, mut start) = (0, 0);
        for bidder in &self.bidders {
            let (mut least, mut best) = (f64::INFINITY, (first, start));
            for (at, candidate) in (first..).zip(&self.candidates[first..bidder.end]) {
                let holders = self.holders[start..candidate.end].iter();
                let cost = holders.fold(candidate.cost, |sum, &node| sum + prices[node as usize]);
                if cost < least {
                    (least, best) = (cost, (at, start));
                }
                start = candidate.end;
            }
            let chosen = &mut self.candidates[best.0];
            chosen.chosen += weight;
            self.holders[best.1..chosen.end]
                .iter()
                .for_each(|&node| taken[node as usize] += bidder.chunks);
            first = bidder.end;
        }
    }

    /// Tells each column how often it was the cheapest, of steps whose weights add up to `total`.
    pub fn share_out(&self, columns: &mut [Vec<Column>], total: f64) {
        let mut first = 0;
        for bidder in &self.bidders {
            let columns = &mut columns[bidder.demand];
            columns.iter_mut().for_each(|column| column.share = 0.0);
            for candidate in &self.candidates[first..bidder.end] {
                columns[candidate.place].share = candidate.chosen / total;
            }
            first = bidder.end;
        }
    }
}
