//! The policies that carry out plans: one saved beforehand, or a new one for each epoch's demand.

mod builder;
mod live;
mod nccm;
mod replicas;
mod rows;
mod schedule;
mod server_routes;

use cairn_planner::Saved;
use cairn_strategies::{PlanOptions, Planner};
use cairn_tlv::NameBuf;
use cairn_tlv::control::Orders;

use self::builder::OrdersBuilder;
use self::schedule::Timing;
pub use self::schedule::peak_contents;
pub(crate) use self::server_routes::ServerRoutes;
use crate::network::Network;
use crate::policy::{Epoch, Policy};

pub(crate) fn build(
    planner: Planner,
    options: PlanOptions,
    saved: Option<Saved>,
) -> Result<Box<dyn Policy>, String> {
    let Some(saved) = saved else {
        return Ok(Box::new(live::Live::new(planner, options)));
    };
    let contents = contents_of(&saved)?;
    Ok(Box::new(Fixed { saved, contents, options }))
}

/// The prefixes that a plan's contents stand for.
pub fn contents_of(saved: &Saved) -> Result<Vec<NameBuf>, String> {
    let names: Vec<_> = match saved {
        Saved::Nccm(instance, _) => instance.contents.iter().map(|content| &content.name).collect(),
        Saved::Proactive(instance, _) => {
            instance.contents.iter().map(|content| &content.name).collect()
        }
        Saved::Replicas(instance, _) => instance.contents.iter().collect(),
    };
    if names.is_empty() {
        return Err("the plan has no contents; list their prefixes under `contents`".to_owned());
    }
    let prefix = |name: &String| {
        let prefix: NameBuf =
            name.parse().map_err(|error| format!("a content of the plan: {error}"))?;
        let fits =
            (1..=16).contains(&prefix.as_name().len()) && prefix.as_name().as_bytes().len() <= 200;
        fits.then_some(prefix).ok_or_else(|| {
            format!("the plan's content {name:?} must have 1 to 16 components, and up to 200 bytes")
        })
    };
    names.into_iter().map(prefix).collect()
}

struct Fixed {
    saved: Saved,
    contents: Vec<NameBuf>,
    options: PlanOptions,
}

impl Policy for Fixed {
    fn close_epoch(&mut self, epoch: &Epoch) -> Vec<Option<Orders>> {
        let mut builder = OrdersBuilder::default();
        match &self.saved {
            Saved::Nccm(instance, plan) => nccm::enter(&mut builder, instance, plan),
            Saved::Proactive(instance, plan) => {
                let timing = Timing { start: self.options.start, slot: self.options.slot };
                schedule::enter(&mut builder, (instance, plan), timing, true);
            }
            Saved::Replicas(instance, plan) => {
                replicas::enter(&mut builder, instance, plan, &self.contents)
            }
        }
        // A server with no producer of its own is a repository, which keeps a copy.
        let network = Network::of(epoch.routers.iter());
        for (content, server) in self.servers() {
            let producers =
                network.servers_of(content.as_name()).map_or(&[][..], |served| served.1);
            if network.number(server).is_some_and(|number| !producers.contains(&number)) {
                builder.pin_whole(server, &content);
            }
        }
        builder.into_orders(epoch, &self.contents)
    }

    fn follows_network(&self) -> bool {
        true
    }
}

impl Fixed {
    fn servers(&self) -> Vec<(NameBuf, &String)> {
        let listed: Vec<_> = match &self.saved {
            Saved::Nccm(instance, _) => {
                instance.contents.iter().map(|content| (&content.name, &content.servers)).collect()
            }
            Saved::Proactive(_, plan) => plan.servers.iter().collect(),
            Saved::Replicas(..) => Vec::new(),
        };
        let named = listed
            .into_iter()
            .filter_map(|(name, servers)| Some((name.parse::<NameBuf>().ok()?, servers)));
        named
            .flat_map(|(name, servers)| servers.iter().map(move |server| (name.clone(), server)))
            .collect()
    }
}
