//! BAIC's learner. Each epoch it pairs the features that held before with the cache viscosity that
//! followed, trains one classifier for all routers, and labels the contents that match each.

mod classifier;
mod features;
mod labels;
mod popularity;
mod strata;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use cairn_strategies::{BaicModel, BaicOptions, Random};
use cairn_tlv::control::Orders;
use rand::SeedableRng;

use self::classifier::Classifier;
use self::features::{Features, Normaliser, Rarity, RouterFeatures, newest_counts, viscosities};
use self::labels::{Labels, best_that_fit};
use self::popularity::NetworkPopularity;
use self::strata::Strata;
use crate::history::{History, Pair};
use crate::policy::{Epoch, Policy, RouterEpoch};

/// Of each class.
const LABELLED: usize = 1000;
const UNLABELLED: usize = 150;

pub(crate) struct Baic {
    options: BaicOptions,
    history: History,
    /// This and the next two are as they were at the end of the last epoch.
    nodes: BTreeMap<String, RouterFeatures>,
    network: NetworkPopularity,
    normaliser: Normaliser,
    labels: BTreeMap<String, Labels>,
    random: Random,
}

impl Baic {
    pub fn new(options: BaicOptions, seed: u64) -> Self {
        let (history, nodes, network, normaliser, labels) = Default::default();
        let random = Random::seed_from_u64(seed);
        Self { options, history, nodes, network, normaliser, labels, random }
    }

    /// The last epoch's features, labelled by the newest epoch's viscosity.
    fn labelled(&mut self, epoch: &Epoch) -> Vec<(Features, bool)> {
        let rarity = Rarity::among(epoch.routers.len());
        let (mut samples, normalise) =
            (Strata::new(LABELLED), self.normaliser.map(self.options.clip));
        for router in caching(epoch) {
            let Some(node) = self.nodes.get(&router.name) else { continue };
            let (pairs, history, network) =
                (self.history.pairs_of(&router.name), &self.history, &self.network);
            let viscosities = viscosities(pairs, history, &rarity, self.options.by_hits);
            let threshold = self.options.threshold.unwrap_or_else(|| {
                let answered =
                    viscosities.iter().copied().zip(pairs).filter(|scored| scored.0 > 0.0);
                best_that_fit(answered.collect(), history, router.capacity)
                    .last()
                    .map_or(0.0, |last| last.0)
            });
            let was_known = |pair: &Pair| pair.interests > 0.0 && network.is_top(pair);
            for (pair, &viscosity) in
                pairs.iter().zip(&viscosities).filter(|entry| was_known(entry.0))
            {
                let positive = viscosity > 0.0 && viscosity >= threshold;
                samples.offer(positive, &mut self.random, || {
                    (normalise(node.features(pair, history.content(pair))), positive)
                });
            }
        }
        samples.balanced()
    }

    /// The present features, half of them of pairs whose counts alone would admit them.
    fn unlabelled(&mut self, epoch: &Epoch) -> Vec<Features> {
        let (mut samples, normalise) =
            (Strata::new(UNLABELLED), self.normaliser.map(self.options.clip));
        for router in caching(epoch) {
            let (node, history, network) =
                (&self.nodes[&router.name], &self.history, &self.network);
            let counted: Vec<_> = candidates(history, network, router)
                .map(|pair| (history.content(pair).requests(pair.interests), pair))
                .collect();
            let stride = counted.len() / UNLABELLED + 1;
            let others: Vec<_> = counted.iter().copied().step_by(stride).collect();
            let best = best_that_fit(counted, history, router.capacity);
            let least = best.last().map_or(0.0, |last| last.0);
            for (count, pair) in others.into_iter().filter(|ranked| ranked.0 < least).chain(best) {
                samples.offer(count >= least, &mut self.random, || {
                    normalise(node.features(pair, history.content(pair)))
                });
            }
        }
        samples.balanced()
    }

    /// Ages the history, and describes the routers and the contents anew.
    fn advance(&mut self, epoch: &Epoch) {
        let newest = |router: &RouterEpoch| newest_counts(self.history.pairs_of(&router.name));
        let recent: Vec<_> = caching(epoch).map(newest).collect();
        self.history.age();
        self.network = NetworkPopularity::of(&self.history, self.options.top);
        (self.nodes, self.normaliser) = Default::default();
        let (history, rarity) = (&self.history, Rarity::among(epoch.routers.len()));
        for (router, recent) in caching(epoch).zip(recent) {
            let node = RouterFeatures::of(router, history, rarity.clone(), recent);
            for pair in candidates(history, &self.network, router) {
                self.normaliser.add(&node.features(pair, history.content(pair)));
            }
            self.nodes.insert(router.name.clone(), node);
        }
        // A router that comes back may have lost its orders.
        self.labels.retain(|name, _| self.nodes.contains_key(name));
    }

    /// With no classifier, as in the first epoch, the counts decide.
    fn label(&mut self, router: &RouterEpoch, classifier: Option<&Classifier>) -> Option<Orders> {
        let (node, history, network) =
            (self.nodes.get(&router.name)?, &self.history, &self.network);
        let normalise = self.normaliser.map(self.options.clip);
        let requests = |pair: &Pair| history.content(pair).requests(pair.interests);
        let score = |pair: &Pair| match classifier {
            Some(score) => score(&normalise(node.features(pair, history.content(pair)))),
            None => requests(pair),
        };
        let is_supported = |pair: &&Pair| {
            requests(pair).max(node.expected(pair, network)) >= self.options.evidence
        };
        let supported = candidates(history, network, router).filter(is_supported);
        let mut matching: Vec<_> = supported.map(|pair| (score(pair), pair)).collect();
        if self.options.by_sign && classifier.is_some() {
            matching.retain(|scored| scored.0 > 0.0);
            matching.sort_by(|one, other| other.0.total_cmp(&one.0));
        } else {
            matching = best_that_fit(matching, history, router.capacity);
        }
        let matching = matching.into_iter().map(|scored| scored.1).collect();
        self.labels.entry(router.name.clone()).or_default().revise(matching, history, node)
    }
}

impl Policy for Baic {
    fn close_epoch(&mut self, epoch: &Epoch) -> Vec<Option<Orders>> {
        self.history.absorb(epoch);
        let learns = self.options.model != BaicModel::Counts;
        let labelled = if learns { self.labelled(epoch) } else { Vec::new() };
        self.advance(epoch);
        let is_semi_supervised = self.options.model == BaicModel::S4vm;
        let unlabelled = if is_semi_supervised { self.unlabelled(epoch) } else { Vec::new() };
        let classifier = classifier::train(&self.options, &labelled, &unlabelled, &mut self.random);
        epoch.routers.iter().map(|router| self.label(router, classifier.as_ref())).collect()
    }
}

/// The routers that take orders and have a cache.
fn caching(epoch: &Epoch) -> impl Iterator<Item = &RouterEpoch> {
    epoch.routers.iter().filter(|router| router.follows && router.capacity.units() > 0)
}

/// A router's pairs for which there is Data, and whose contents are among the most popular.
fn candidates<'a>(
    history: &'a History,
    network: &NetworkPopularity,
    router: &RouterEpoch,
) -> impl Iterator<Item = &'a Pair> {
    let pairs = history.pairs_of(&router.name).iter();
    pairs.filter(|pair| pair.depth.is_some() && network.is_top(pair))
}
