//! A slotted schedule for the demand that each epoch forecasts.

use std::collections::BTreeMap;

use cairn_planner::proactive::{self, Content, Instance, Options, Popularity, Request};
use cairn_strategies::{PlanOptions, Time};
use cairn_tlv::control::Orders;

use super::builder::OrdersBuilder;
use super::forecast::{Forecast, Wanted, room};
use super::schedule::{Timing, enter};
use crate::network::Network;
use crate::policy::{Epoch, Policy};

/// What is left of a popularity after a frame.
const MEMORY: f64 = 0.7;
const MAX_REQUESTS: usize = 5000;

/// Each epoch is a frame, and its demand is the forecast for the next.
pub(super) struct Proactive {
    options: PlanOptions,
    popularity: Popularity,
    /// By content, the nodes that hold it at the end of the last plan.
    cached: BTreeMap<String, Vec<String>>,
}

impl Proactive {
    pub fn new(options: PlanOptions) -> Self {
        Self { options, popularity: Popularity::new(MEMORY), cached: BTreeMap::new() }
    }

    /// Reports do not say when requests came, so they are spread evenly, up to the last slot. A
    /// single one is no forecast.
    fn requests(&self, wanted: &[Wanted], network: &Network) -> Vec<Request> {
        let pairs = wanted.iter().flat_map(|content| {
            content.rates.iter().enumerate().map(move |(router, &rate)| (rate, content, router))
        });
        let mut pairs: Vec<_> = pairs
            .filter(|&(rate, content, router)| rate >= 2.0 && content.fill_cost(router).is_some())
            .collect();
        pairs.sort_by(|one, other| other.0.total_cmp(&one.0));
        let slots = self.options.slots;
        let requests = pairs.into_iter().flat_map(|(rate, content, router)| {
            let count = (rate as u32).min(slots);
            (1..=count).map(move |nth| Request {
                node: network.names[router].to_owned(),
                content: content.name.to_string(),
                slot: nth * slots / count,
                deadline: None,
            })
        });
        requests.take(MAX_REQUESTS).collect()
    }
}

impl Policy for Proactive {
    fn close_epoch(&mut self, epoch: &Epoch) -> Vec<Option<Orders>> {
        let network = Network::of(epoch.routers.iter());
        let wanted = Forecast::default().by_history(epoch, &network, self.options.contents);
        let names: Vec<_> = wanted.iter().map(|content| content.name.to_string()).collect();
        let frame = wanted.iter().zip(&names).flat_map(|(content, name)| {
            network
                .names
                .iter()
                .zip(&content.rates)
                .map(move |(&node, &rate)| (node, &**name, rate))
        });
        self.popularity.learn(frame.filter(|row| row.2 > 0.0));
        let contents = wanted.iter().zip(names).map(|(forecast, name)| {
            let mut cached = self.cached.remove(&name).unwrap_or_default();
            cached.retain(|node| {
                network.number(node).is_some_and(|router| forecast.fill_cost(router).is_some())
            });
            let mut content = Content {
                name,
                servers: network.names_of(forecast.servers()),
                cached,
                ..Content::default()
            };
            self.popularity.fill(&mut content);
            content.popularity.retain(|node, _| network.number(node).is_some());
            content
        });
        let contents = contents.collect();
        let (room, largest) =
            (room(epoch, &wanted), wanted.iter().map(|content| content.packets).max().unwrap_or(1));
        // A quarter is left for what is only relayed.
        let (nodes, links) = network.describe(|router| room[router] * 3 / 4 / largest);
        let PlanOptions { slots, transport_weight, .. } = self.options;
        let requests = self.requests(&wanted, &network);
        let instance = Instance {
            nodes,
            links,
            slots,
            transport_weight,
            contents,
            requests,
            ..Instance::default()
        };
        let plan = match proactive::plan(&instance, &Options { quick: true, ..Options::default() })
        {
            Ok(plan) => plan,
            Err(error) => return super::keep_orders(&error),
        };
        self.cached.clear();
        for stored in plan.stored.iter().filter(|stored| stored.slots.contains(&slots)) {
            self.cached.entry(stored.content.clone()).or_default().push(stored.node.clone());
        }
        // Every router asks for its orders within one period.
        let start = (epoch.now - Time::ZERO + epoch.period * 5 / 4).as_secs_f64();
        let mut builder = OrdersBuilder::default();
        enter(
            &mut builder,
            (&instance, &plan),
            Timing { start, slot: epoch.span.as_secs_f64() / f64::from(slots) },
            false,
        );
        builder.into_orders(epoch, &[])
    }
}
