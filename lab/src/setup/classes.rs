//! The prefixes of a run, each with its contents and its origins.

use std::time::Duration;

use cairn_strategies::Random;
use cairn_tlv::NameBuf;
use rand::{Rng, RngExt};

use super::{Setup, Stream};
use crate::contents::Contents;
use crate::error::{At, Error, Result};
use crate::limits::MAX_TRACKED;
use crate::memory::MemoryWatch;
use crate::scenario::{Catalogue, Pace, Placed, Release, WorkloadKind};
use crate::topology::Routes;

/// The contents under one prefix, who has them and who wants them.
pub(crate) struct Class {
    pub prefix: NameBuf,
    pub contents: Contents,
    pub origins: Vec<usize>,
    pub routes: Routes,
    /// Whether its routes are coded, at nodes that do not say.
    pub coded: bool,
    /// Each with its weight.
    pub requesters: Vec<(usize, f64)>,
}

impl Class {
    /// The nodes on the least-delay route from this one to an origin, both included.
    pub fn path(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&at| Some(self.routes.next_hops[at].first()?.node))
    }
}

impl Setup<'_> {
    pub(super) fn add_classes(&mut self) -> Result<()> {
        let (scenario, neighbours) = (self.scenario, self.topology.neighbours());
        let delays: Vec<_> = self.links.iter().map(|link| link.delay).collect();
        let mut stated = scenario.prefixes.clone();
        // A trace may hold any name.
        let catch_all =
            if scenario.trace.is_some() { NameBuf::default() } else { NameBuf::of(&["content"]) };
        if stated.is_empty()
            || (scenario.trace.is_some() && stated.iter().all(|entry| entry.0 != catch_all))
        {
            stated.push((catch_all, Catalogue::default()));
        }
        if let Release { time: Some(_), objects, size, .. } = scenario.release {
            let (objects, size, workload) = (Some(objects), Some(size), Some(WorkloadKind::Zipf));
            // Its requests are not drawn with the others.
            let (share, shift_every) = (Some(0.0), Some(0));
            let released =
                Catalogue { objects, size, workload, share, shift_every, ..Catalogue::default() };
            stated.push((Release::prefix(), released));
        }
        let mut random = Stream::Origins.of(self.seed);
        let common = self.find_origins(scenario.catalogue.origins.as_ref(), &mut random)?;
        let mut sizes = Stream::Sizes.of(self.seed);
        let share = |catalogue: &Catalogue| catalogue.share.unwrap_or(1.0);
        let requests_per_share = scenario.total_requests().unwrap_or(0) as f64
            / stated.iter().map(|entry| share(&entry.1)).sum::<f64>();
        for (prefix, catalogue) in stated {
            // Each has a route at every node.
            MemoryWatch::default()
                .step(|| format!("with routes for {} prefixes", self.classes.len()))?;
            let origins = match &catalogue.origins {
                Some(names) => self.find_origins(Some(names), &mut random)?,
                None => common.clone(),
            };
            let requests = requests_per_share * share(&catalogue);
            let contents =
                Contents::new(&catalogue, &scenario.catalogue, requests, sizes.next_u64())?;
            let routes = Routes::towards(&origins, &neighbours, &delays);
            let coded = catalogue.coded.unwrap_or(scenario.coded);
            self.classes.push(Class {
                prefix,
                contents,
                origins,
                routes,
                coded,
                requesters: Vec::new(),
            });
        }
        if self.classes.iter().map(|class| class.contents.tracked()).sum::<u64>() > MAX_TRACKED {
            return Err(Error(format!(
                "the viewers and lifetimes of all prefixes may add up to {MAX_TRACKED}; lower them"
            )));
        }
        Ok(())
    }

    /// The class of a scheduled release.
    pub fn release_class(&self) -> Option<usize> {
        self.scenario.release.time.map(|_| self.classes.len() - 1)
    }

    fn find_origins(
        &self,
        names: Option<&Placed<Vec<String>>>,
        random: &mut Random,
    ) -> Result<Vec<usize>> {
        let degree = |node: usize| self.nodes[node].links.len();
        let hosts = || (0..self.nodes.len()).filter(|&node| !self.topology.nodes[node].is_switch);
        let hub = hosts().min_by_key(|&node| std::cmp::Reverse(degree(node))).unwrap_or(0);
        let Some(Placed { value: names, place }) = names else { return Ok(vec![hub]) };
        let mut origins = Vec::new();
        for name in names {
            origins.push(match self.topology.find(name) {
                // From the hub's part of the network, as a sparse one has many stray nodes.
                Err(_) if name == "random" => {
                    let delays = vec![Duration::ZERO; self.links.len()];
                    let paths = Routes::towards(&[hub], &self.topology.neighbours(), &delays).paths;
                    let free: Vec<_> = hosts()
                        .filter(|node| paths[*node].is_some() && !origins.contains(node))
                        .collect();
                    free.get(random.random_range(..free.len().max(1))).copied().unwrap_or(hub)
                }
                found => found.at(place)?,
            });
        }
        Ok(origins)
    }

    /// Where `freshness` did not mean what a user would think, in a run that has lasted this long.
    pub fn freshness_warnings(&self, lasted: Duration) -> impl Iterator<Item = String> {
        self.classes.iter().filter_map(move |class| {
            let period = class.contents.freshness.filter(|period| !period.is_zero())?;
            if period > lasted {
                Some(format!(
                    "the freshness of {} has no effect, as the run is over before {period:?} have passed; \
                     shorten it, or spread the requests with --rate",
                    class.prefix
                ))
            } else {
                matches!(self.pace, Pace::Concurrent(_)).then(|| {
                    "time passes only while requests are under way, so how much goes stale depends \
                     on delays and hits; give --rate to compare strategies under freshness"
                        .to_owned()
                })
            }
        })
    }
}
