//! What routers' consumers are expected to ask for.

use std::collections::BTreeMap;

use cairn_tlv::NameBuf;
use hashbrown::HashMap;

use super::popularity::Popularity;
use crate::history::History;
use crate::network::{Network, ShortestPath};
use crate::policy::Epoch;

/// A copy must pay for itself within this many epochs. The forecast covers them.
pub(super) const HORIZON: f64 = 3.0;
/// How far routers' tastes differ, from 0 to 1, until two epochs show it.
const ASSUMED_LOCALITY: f64 = 0.02;

#[derive(Clone)]
pub(super) struct Wanted {
    pub name: NameBuf,
    pub packets: u64,
    pub packet_size: u64,
    /// By router: the requests, and the path to a server.
    pub requests: Vec<f64>,
    pub to_servers: Vec<Option<ShortestPath>>,
}

pub(super) struct Demand {
    /// The most popular first.
    pub contents: Vec<Wanted>,
    /// Each router's share of all requests.
    pub shares: Vec<f64>,
    /// The time that the forecast covers.
    pub seconds: f64,
}

/// Aged sums for one router.
#[derive(Default, Clone, Copy)]
struct Load {
    interests: f64,
    seconds: f64,
}

#[derive(Default)]
pub(super) struct Forecast {
    history: History,
    popularity: Popularity,
    loads: BTreeMap<String, Load>,
    /// Of the pairs of requests for one content in different epochs: those from one router, and all.
    repeats: (f64, f64),
    /// Aged: the requests for whole contents, and the Interests that they took.
    requests: (f64, f64),
}

impl Forecast {
    /// Takes in an epoch, and returns the `most` contents that are wanted most and have a server.
    pub fn learn(&mut self, epoch: &Epoch, network: &Network, most: usize) -> Demand {
        self.history.absorb(epoch);
        let newest = self.count_newest();
        self.history.age();
        self.popularity.learn(&newest, &self.history);
        let rates = self.learn_rates(epoch);
        let total_rate = rates.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let shares: Vec<_> = rates.iter().map(|rate| rate / total_rate).collect();
        let interests = HORIZON * epoch.next_requests as f64;
        let per_interest = self.requests.0 / self.requests.1.max(f64::MIN_POSITIVE);

        let floor = epoch.routers.iter().map(|router| router.activity.floor).max().unwrap_or(0);
        let by_chance = (floor as f64 * per_interest).max(1.0);
        let served = self.popularity.shares(by_chance).filter_map(|(id, share)| {
            let content = &self.history.contents[id as usize];
            let can_be_ordered = content.packets > 0 && (1..=32).contains(&content.name().len());
            let (_, servers) = network.servers_of(content.name()).filter(|_| can_be_ordered)?;
            let wanted = Wanted {
                name: content.name().to_buf(),
                packets: content.packets.into(),
                packet_size: content.packet_size.into(),
                requests: vec![0.0; shares.len()],
                to_servers: network.paths_to(servers.iter().copied()),
            };
            (share > 0.0).then_some(((id, share * interests * per_interest), wanted))
        });
        let (totals, mut contents): (Vec<_>, Vec<_>) = served.take(most).unzip();
        self.spread(network, &shares, &totals, &mut contents);
        Demand { contents, shares, seconds: interests / total_rate }
    }

    /// The epoch's requests for each content, by its number.
    fn count_newest(&mut self) -> Vec<f32> {
        let history = &self.history;
        let (mut newest, mut earlier) =
            (vec![0.0; history.contents.capacity()], vec![0.0; history.contents.capacity()]);
        let kept = f64::from(history.retention);
        self.repeats = (self.repeats.0 * kept, self.repeats.1 * kept);
        self.requests = (self.requests.0 * kept, self.requests.1 * kept);
        for pair in history.pairs.values().flatten() {
            let [new, old] = [pair.newest.interests, pair.interests]
                .map(|interests| history.content(pair).requests(interests));
            newest[pair.content as usize] += new as f32;
            earlier[pair.content as usize] += old;
            self.repeats.0 += new * old;
            self.requests.0 += new;
            self.requests.1 += f64::from(pair.newest.interests);
        }
        self.repeats.1 +=
            newest.iter().zip(earlier).map(|(&new, old)| f64::from(new) * old).sum::<f64>();
        newest
    }

    /// Each router's Interests in a second. Routers report at different times, so each is measured
    /// over the time that its own reports cover.
    fn learn_rates(&mut self, epoch: &Epoch) -> Vec<f64> {
        let (mut earlier, kept) =
            (std::mem::take(&mut self.loads), f64::from(self.history.retention));
        let rates = epoch.routers.iter().map(|router| {
            let (last, mut listed) = (earlier.remove(&router.name).unwrap_or_default(), 0.0);
            router.visit_demand(|_, row| listed += f64::from(row.interests));
            let interests =
                if router.activity.floor > 1 { router.activity.requests as f64 } else { listed };
            let load = Load {
                interests: last.interests * kept + interests,
                seconds: last.seconds * kept + router.covered.as_secs_f64(),
            };
            self.loads.insert(router.name.clone(), load);
            load.interests / load.seconds.max(1e-3)
        });
        rates.collect()
    }

    /// Shares out each content's requests. A router's own few requests for a content count only as
    /// far as tastes have been seen to differ; for the rest it asks like everyone else.
    fn spread(
        &self,
        network: &Network,
        shares: &[f64],
        totals: &[(u32, f64)],
        contents: &mut [Wanted],
    ) {
        let places: HashMap<_, _> = totals.iter().map(|total| total.0).zip(0usize..).collect();
        for (router, name) in network.names.iter().enumerate() {
            for pair in self.history.pairs_of(name) {
                if let Some(&place) = places.get(&pair.content) {
                    contents[place].requests[router] =
                        self.history.content(pair).requests(pair.interests);
                }
            }
        }
        // The weight of a Dirichlet prior, from how often two requests share a router beyond chance.
        let by_chance: f64 = shares.iter().map(|share| share * share).sum();
        let locality = match self.repeats {
            (_, 0.0) => ASSUMED_LOCALITY,
            (together, all) => (together / all - by_chance) / (1.0 - by_chance).max(1e-9),
        };
        let prior = 1.0 / locality.clamp(1e-6, 0.9) - 1.0;
        for (content, &(_, total)) in contents.iter_mut().zip(totals) {
            let seen: f64 = content.requests.iter().sum();
            for ((requests, share), path) in
                content.requests.iter_mut().zip(shares).zip(&content.to_servers)
            {
                *requests =
                    path.map_or(0.0, |_| total * (*requests + prior * share) / (seen + prior));
            }
        }
    }
}
