//! Each node's routes: the least-delay ones, or those that the scenario states.

use cairn_tlv::NameBuf;
use cairn_tlv::management::route_flags;

use super::{ControllerSetup, PRODUCER_PORT, Setup};
use crate::error::{At, Error, Result};

/// With `multipath`.
const MAX_ROUTES: usize = 8;

#[derive(Default)]
pub(super) struct Routing {
    /// `None` leaves it to each prefix.
    coded: Option<bool>,
    /// The links that take the place of the least-delay routes, each with its quota.
    via: Vec<(usize, Option<u8>)>,
}

pub(crate) struct PortRoute<'a> {
    pub prefix: &'a NameBuf,
    pub port: usize,
    pub cost: u64,
    /// Never inheritance: a longer prefix may have other origins.
    pub flags: u64,
    pub quota: Option<u8>,
}

impl Setup<'_> {
    pub fn routes_of(&self, node: usize) -> impl Iterator<Item = PortRoute<'_>> {
        let Routing { coded, via } = &self.nodes[node].routing;
        let computed = if self.scenario.multipath { MAX_ROUTES } else { 1 };
        let to_controller = self.controller.iter().flat_map(move |controller| {
            let hops = controller.routes.next_hops[node].iter().take(MAX_ROUTES).zip(0..);
            hops.map(move |(hop, cost)| PortRoute {
                prefix: &controller.prefix,
                port: self.port_on(hop.link, node),
                cost,
                flags: 0,
                quota: None,
            })
        });
        let to_origins = self.classes.iter().flat_map(move |class| {
            let nearer = class.routes.next_hops[node].iter().map(|hop| (hop.link, None));
            let links =
                via.iter().copied().chain(nearer.take(if via.is_empty() { computed } else { 0 }));
            let coded = coded.unwrap_or(class.coded);
            let flags = if coded { route_flags::CODED } else { 0 };
            let ports = links.map(move |(link, quota)| {
                (self.port_on(link, node), flags, quota.filter(|_| coded))
            });
            let local = class.origins.contains(&node).then_some((PRODUCER_PORT, 0, None));
            let routes = local.into_iter().chain(ports).zip(0..);
            routes.map(|((port, flags, quota), cost)| PortRoute {
                prefix: &class.prefix,
                port,
                cost,
                flags,
                quota,
            })
        });
        to_origins.chain(to_controller)
    }

    pub fn uses_coding(&self) -> bool {
        let cuts = |controller: &ControllerSetup| {
            controller.needs.coding
                && self.classes.iter().any(|class| {
                    class.contents.size.1 > self.segment_size
                        || class.contents.film_length().is_some()
                })
        };
        let by_prefix = self.has_coded_class();
        self.nodes.iter().any(|node| node.routing.coded.unwrap_or(by_prefix))
            || self.controller.as_ref().is_some_and(cuts)
    }

    pub(super) fn choose_routing(&mut self) -> Result<()> {
        let by_prefix = self.has_coded_class();
        for (node, choices) in self.choices.iter().enumerate() {
            let (coded, mut via) = (choices.coded.unwrap_or(by_prefix), Vec::new());
            for (name, place) in
                choices.via.iter().flat_map(|via| via.value.iter().map(|name| (name, &via.place)))
            {
                let other = self.topology.find(name).at(place)?;
                let here = &self.topology.nodes[node].name;
                let link = self.topology.link_between([node, other]);
                let link = link.ok_or_else(|| format!("{here} has no link to {name}")).at(place)?;
                via.push((link, None));
            }
            if let Some(quotas) = &choices.quotas {
                if quotas.value.len() != via.len() {
                    return Err(Error::at(&quotas.place, "give one quota for each node in `via`"));
                }
                for (hop, &quota) in via.iter_mut().zip(&quotas.value) {
                    hop.1 = Some(quota);
                    self.scenario.generation.check_quota(coded, hop.1).at(&quotas.place)?;
                }
            }
            self.nodes[node].routing = Routing { coded: choices.coded, via };
        }
        Ok(())
    }

    fn has_coded_class(&self) -> bool {
        self.classes.iter().any(|class| class.coded)
    }

    fn port_on(&self, link: usize, node: usize) -> usize {
        let [a, b] = self.links[link].ends;
        if a.0 == node { a.1 } else { b.1 }
    }
}
