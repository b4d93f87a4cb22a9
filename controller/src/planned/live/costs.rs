//! What copies, routes and orders save and cost in the time of the forecast. The unit is one Data
//! packet crossing one link.

use cairn_strategies::Capacity;

use super::forecast::{Demand, Wanted};
use crate::budget::ROW_BYTES;
use crate::network::Network;
use crate::policy::Epoch;

/// An origin's answer costs this many links, so that a copy that is as near takes its load.
const ORIGIN_LINKS: f64 = 0.5;
/// This share of each cache stays with `adaptive`, which shows what the room is worth.
const UNPINNED_SHARE: f64 = 0.1;
/// A row of orders is sent again with each new plan, and must earn its bytes well over.
const ROW_SENDINGS: f64 = 8.0;
/// An Interest for orders, and the Data without its content.
const ENVELOPE_BYTES: f64 = 200.0;

#[derive(Clone)]
pub(super) struct Costs<'a> {
    epoch: &'a Epoch,
    pub network: &'a Network<'a>,
    pub contents: Vec<Wanted>,
    pub shares: Vec<f64>,
    /// By router, the units of its cache that the plan may pin.
    pub room: Vec<(Capacity, u64)>,
    /// By router, of one unit.
    prices: Vec<f64>,
    /// The share of requests that find a copy stale.
    staleness: f64,
    /// The links between any two routers.
    pub distances: Vec<Vec<f32>>,
}

impl<'a> Costs<'a> {
    /// `hits` is what each router's room would bring otherwise, for each unit.
    pub fn new(epoch: &'a Epoch, network: &'a Network, demand: Demand, hits: Vec<f64>) -> Self {
        let links_from = |router| {
            let paths = network.paths_to([router]).into_iter();
            paths.map(|path| path.map_or(f32::INFINITY, |path| path.links.into())).collect()
        };
        let Demand { contents, shares, .. } = demand;
        let price = |(router, hits): (usize, f64)| {
            let saved = contents.iter().map(|wanted| Self::of_server(wanted, router));
            hits * saved.sum::<f64>() / contents.len().max(1) as f64
        };
        let room = epoch.routers.iter().map(|router| {
            let free = router.capacity.units().saturating_sub(router.expected_room);
            (router.capacity, if router.follows { free } else { 0 })
        });
        let stale = epoch.routers.iter().zip(&shares).map(|(router, share)| {
            share * router.activity.stale_percent.unwrap_or(0).min(100) as f64 / 100.0
        });
        Self {
            staleness: stale.sum(),
            epoch,
            network,
            room: room.collect(),
            prices: hits.into_iter().enumerate().map(price).collect(),
            distances: (0..shares.len()).map(links_from).collect(),
            contents,
            shares,
        }
    }

    pub fn without_prices(&self) -> Self {
        Self { prices: vec![0.0; self.prices.len()], ..self.clone() }
    }

    pub fn routers(&self) -> std::ops::Range<usize> {
        0..self.shares.len()
    }

    /// The room for pins. A cache of a few contents has none to spare for `adaptive`.
    pub fn usable_room(&self, router: usize) -> u64 {
        let typical =
            self.contents.first().map_or(1, |first| self.units(first, router, first.packets));
        let room = self.room[router].1;
        room - (room as f64 * UNPINNED_SHARE) as u64 / typical * typical
    }

    /// Of one packet that a router has to fetch from a server.
    pub fn of_server(wanted: &Wanted, router: usize) -> f64 {
        wanted.to_servers[router].map_or(0.0, |path| f64::from(path.links) + ORIGIN_LINKS)
    }

    /// What a packet costs each router by way of a copy. If that is stale, the request goes on.
    pub fn through(&self, wanted: &Wanted, holder: usize) -> impl Iterator<Item = f32> + use<'_> {
        let onward = (self.staleness * Self::of_server(wanted, holder)) as f32;
        self.distances[holder].iter().map(move |links| links + onward)
    }

    /// A server needs no copy, and a router that reaches none could not fill one.
    pub fn can_hold(wanted: &Wanted, router: usize) -> bool {
        wanted.to_servers[router].is_some_and(|path| path.links > 0)
    }

    /// The room that so many of a content's packets take.
    pub fn units(&self, wanted: &Wanted, router: usize, packets: u64) -> u64 {
        packets * self.room[router].0.cost(wanted.packet_size as usize).max(1)
    }

    pub fn of_room(&self, router: usize, units: u64) -> f64 {
        self.prices[router] * units as f64
    }

    /// Of keeping so many packets, and unless they are there already, of fetching them.
    pub fn of_copy(&self, wanted: &Wanted, router: usize, packets: u64, is_held: bool) -> f64 {
        let filling = if is_held { 0.0 } else { packets as f64 * Self::of_server(wanted, router) };
        self.of_room(router, self.units(wanted, router, packets))
            + self.of_row(wanted, router)
            + filling
    }

    /// Of a content's row in a router's orders.
    pub fn of_row(&self, wanted: &Wanted, router: usize) -> f64 {
        ROW_SENDINGS * self.of_bytes(ROW_BYTES, router) / wanted.packet_size.max(1) as f64
    }

    /// Of sending each router so many rows.
    pub fn of_orders(&self, rows: impl Fn(usize) -> usize) -> f64 {
        let bytes =
            |router| self.of_bytes(ENVELOPE_BYTES + ROW_BYTES * rows(router) as f64, router);
        let packet_size = self.contents.first().map_or(1, |first| first.packet_size.max(1));
        self.routers().map(bytes).sum::<f64>() / packet_size as f64
    }

    fn of_bytes(&self, bytes: f64, router: usize) -> f64 {
        bytes * f64::from(self.epoch.routers[router].distance)
    }
}
