//! Equation 5: a content's network popularity, the sum of its local popularity at every router.

use crate::history::{History, Pair};

#[derive(Default)]
pub(super) struct NetworkPopularity {
    /// By content.
    sums: Vec<f64>,
    /// Those that have had requests.
    routers: usize,
    /// That of the last content in the top share.
    least: f64,
}

impl NetworkPopularity {
    /// `top` is the share of the known contents that pass the filter.
    pub fn of(history: &History, top: f64) -> Self {
        let mut sums = vec![0.0; history.contents.capacity()];
        let requests = |pair: &Pair| history.content(pair).requests(pair.interests);
        for pairs in history.pairs.values() {
            let total: f64 = pairs.iter().map(requests).sum();
            pairs.iter().for_each(|pair| sums[pair.content as usize] += requests(pair) / total);
        }
        let mut known: Vec<_> = history.contents.iter().map(|(id, _)| sums[id]).collect();
        let least = match (known.len() as f64 * top).ceil() as usize {
            0 => 0.0,
            kept => *known.select_nth_unstable_by(kept - 1, |one, other| other.total_cmp(one)).1,
        };
        Self { sums, routers: history.pairs.len(), least }
    }

    /// The mean over the routers, so that all contents' shares add up to 1.
    #[inline]
    pub fn share(&self, pair: &Pair) -> f64 {
        self.sum(pair) / self.routers.max(1) as f64
    }

    /// Contents that tie with the last of the top share are in it too.
    #[inline]
    pub fn is_top(&self, pair: &Pair) -> bool {
        self.sum(pair) >= self.least
    }

    fn sum(&self, pair: &Pair) -> f64 {
        self.sums.get(pair.content as usize).copied().unwrap_or(0.0)
    }
}
