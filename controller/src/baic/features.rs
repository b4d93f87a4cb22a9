//! The six features of a pair of a router and a content, and its cache viscosity.

use std::sync::Arc;

use cairn_strategies::Capacity;
use hashbrown::HashMap;

use super::popularity::NetworkPopularity;
use crate::history::{Content, Counts, History, Pair};
use crate::policy::RouterEpoch;

/// NW, CD, CR, RR, LP and RV.
pub(super) type Features = [f64; 6];

/// Equation 9's constant: this many standard deviations either way span 0 to 1.
const SPREAD: f64 = 3.0;

/// What all pairs of one router have in common.
pub(super) struct RouterFeatures {
    degree: f64,
    cache_ratio: f64,
    replacement_ratio: f64,
    /// The aged requests for all contents.
    requests: f64,
    rarity: Rarity,
    /// By content, for the last epoch alone.
    recent: HashMap<u32, Counts>,
}

/// What the history is about to fold into its aged counts, by content.
pub(super) fn newest_counts(pairs: &[Pair]) -> HashMap<u32, Counts> {
    let requested = pairs.iter().filter(|pair| pair.newest.interests > 0.0);
    requested.map(|pair| (pair.content, pair.newest)).collect()
}

impl RouterFeatures {
    pub fn of(
        router: &RouterEpoch,
        history: &History,
        rarity: Rarity,
        recent: HashMap<u32, Counts>,
    ) -> Self {
        let (used, evicted) = match router.capacity {
            // Evicted packets are taken to be as large as those that are left.
            Capacity::Bytes(_) => {
                let size = router.bytes as f64 / router.entries.max(1) as f64;
                (router.bytes as f64, router.evictions as f64 * size)
            }
            _ => (router.entries as f64, router.evictions as f64),
        };
        let (capacity, pairs) =
            (router.capacity.units().max(1) as f64, history.pairs_of(&router.name));
        Self {
            degree: router.neighbours.len() as f64,
            cache_ratio: used / capacity,
            replacement_ratio: evicted / capacity,
            requests: pairs.iter().map(|pair| history.content(pair).requests(pair.interests)).sum(),
            rarity,
            recent,
        }
    }

    pub fn recent(&self, pair: &Pair) -> Counts {
        self.recent.get(&pair.content).copied().unwrap_or_default()
    }

    /// The pair's aged requests if this router had the tastes of the whole network.
    pub fn expected(&self, pair: &Pair, network: &NetworkPopularity) -> f64 {
        self.requests * network.share(pair)
    }

    #[inline]
    pub fn features(&self, pair: &Pair, content: &Content) -> Features {
        let (depth, below) =
            (f64::from(pair.depth.unwrap_or(0)), f64::from(pair.hops / pair.interests));
        let weight = if depth > 0.0 { depth / (depth + below) } else { 0.0 };
        let popularity = content.requests(pair.interests) / self.requests;
        let viscosity = popularity * self.rarity.of(content.requesters);
        [weight, self.degree, self.cache_ratio, self.replacement_ratio, popularity, viscosity]
    }
}

/// The logarithm of all routers over some of them. A table, as it is needed millions of times.
#[derive(Clone)]
pub(super) struct Rarity(Arc<[f64]>);

impl Rarity {
    pub fn among(routers: usize) -> Self {
        Self((0..routers).map(|some| (routers as f64 / some.max(1) as f64).ln()).collect())
    }

    #[inline]
    fn of(&self, some: u32) -> f64 {
        self.0.get(some as usize).copied().unwrap_or(0.0)
    }
}

/// The cache viscosity of each of a router's pairs in the newest epoch. The router counts itself
/// among the holders, and unless `by_hits`, every Interest as one that it would have answered.
pub(super) fn viscosities(
    pairs: &[Pair],
    history: &History,
    rarity: &Rarity,
    by_hits: bool,
) -> Vec<f64> {
    let answers = |pair: &Pair| {
        history.content(pair).requests(if by_hits {
            pair.newest.hits
        } else {
            pair.newest.interests
        })
    };
    let total: f64 = pairs.iter().map(answers).sum();
    let viscosity = |pair: &Pair| match answers(pair) {
        0.0 => 0.0,
        requests => {
            requests / total
                * rarity.of(history.content(pair).holders + u32::from(!pair.newest.held))
        }
    };
    pairs.iter().map(viscosity).collect()
}

/// Gauss normalisation, by the mean and the deviation of each feature over all pairs.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Normaliser {
    count: f64,
    sums: Features,
    squares: Features,
}

impl Normaliser {
    #[inline]
    pub fn add(&mut self, features: &Features) {
        self.count += 1.0;
        for (index, feature) in features.iter().enumerate() {
            self.sums[index] += feature;
            self.squares[index] += feature * feature;
        }
    }

    /// Equations 9 and 10, but in deviations from the mean, the scale that suits the solver.
    pub fn map(&self, clip: bool) -> impl Fn(Features) -> Features + use<> {
        let means = self.sums.map(|sum| sum / self.count);
        let scales: Features = std::array::from_fn(|index| {
            let square = means[index] * means[index];
            let variance = self.squares[index] / self.count - square;
            // A feature that all pairs share says nothing, whatever rounding leaves of it.
            if variance > square * 1e-9 { variance.sqrt().recip() } else { 0.0 }
        });
        let limit = if clip { SPREAD } else { f64::INFINITY };
        move |features| {
            std::array::from_fn(|index| {
                ((features[index] - means[index]) * scales[index]).clamp(-limit, limit)
            })
        }
    }
}
