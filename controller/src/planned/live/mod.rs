//! Planning from live demand. Each epoch:
//!
//! 1. `forecast` says who will ask for what, and `prices` what the caches' room is worth without pins.
//! 2. The strategy's planner proposes copies: `multicast` for `nccm`, `clusters` for the other two.
//! 3. `placement` takes those that pay by `costs`, where requests come one at a time.
//! 4. The new plan goes out if it beats the standing one by more than it costs to send.

mod clusters;
mod coded;
mod costs;
mod forecast;
mod multicast;
mod placement;
mod popularity;
mod prices;

use cairn_planner::InstanceLink;
use cairn_strategies::{Capacity, PlanOptions, Planner};
use cairn_tlv::control::Orders;

use self::clusters::Clusters;
use self::costs::Costs;
use self::forecast::Forecast;
use self::placement::{Copies, Placement};
use self::prices::Prices;
use super::builder::OrdersBuilder;
use crate::network::Network;
use crate::policy::{Epoch, Policy};

/// The distances between all routers are kept in memory.
const MAX_ROUTERS: usize = 2000;
/// Of contents × routers², which the work follows.
const MAX_WORK: usize = 400_000_000;

/// All that a plan rests on besides demand: the links, and each router's room for pins.
type Ground = (Vec<InstanceLink>, Vec<(Capacity, u64)>);

pub(super) struct Live {
    planner: Planner,
    options: PlanOptions,
    forecast: Forecast,
    prices: Prices,
    clusters: Clusters,
    standing: Copies,
    /// Of the standing plan.
    ground: Option<Ground>,
    /// Why the last epoch had no plan, so that it is said once.
    failure: Option<String>,
}

impl Live {
    pub fn new(planner: Planner, options: PlanOptions) -> Self {
        let (forecast, prices, clusters, standing) = Default::default();
        Self { planner, options, forecast, prices, clusters, standing, ground: None, failure: None }
    }

    /// `None` leaves the standing orders.
    fn plan(&mut self, epoch: &Epoch) -> Result<Option<OrdersBuilder>, String> {
        let routers = epoch.routers.len();
        if routers > MAX_ROUTERS {
            return Err(format!("live demand is planned for up to {MAX_ROUTERS} routers"));
        }
        let network = Network::of(epoch.routers.iter());
        let most = self.options.contents.min(MAX_WORK / routers.max(1).pow(2));
        let demand = self.forecast.learn(epoch, &network, most);
        let mut prices = self.prices.learn(epoch, &demand);
        prices.iter_mut().for_each(|price| *price *= self.options.room_price);
        let costs = &Costs::new(epoch, &network, demand, prices);
        let ground = (network.describe(|_| 0).1, costs.room.clone());
        let standing = Placement::of_copies(costs, &self.standing);
        let placement = match self.planner {
            Planner::Nccm => multicast::place(costs, &standing, &self.options)?,
            Planner::Replicas => self.clusters.place(costs, &standing, false)?,
            Planner::Proactive => self.clusters.place(costs, &standing, true)?,
        };
        let mut builder = OrdersBuilder::default();
        placement.enter(&mut builder, self.planner == Planner::Proactive);
        let cost_of_sending = costs.of_orders(|router| builder.rows(network.names[router]));
        let is_outdated = self.ground.as_ref().is_some_and(|last| *last != ground);
        if !is_outdated && placement.saving - standing.saving <= cost_of_sending {
            return Ok(None);
        }
        (self.standing, self.ground) = (placement.into_copies(), Some(ground));
        Ok(Some(builder))
    }
}

impl Policy for Live {
    fn close_epoch(&mut self, epoch: &Epoch) -> Vec<Option<Orders>> {
        let outcome = self.plan(epoch);
        let failure = outcome.as_ref().err().cloned();
        if let Some(why) = failure.as_ref().filter(|_| failure != self.failure) {
            tracing::warn!("this epoch has no plan: {why}");
        }
        self.failure = failure;
        outcome.ok().flatten().map_or_else(Vec::new, |builder| builder.into_orders(epoch, &[]))
    }
}
