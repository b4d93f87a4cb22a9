//! Gathers each router's part of a plan, and turns it into orders.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use cairn_tlv::NameBuf;
use cairn_tlv::control::{self, Directive, Hop, Orders, Step, WHOLE};

use crate::policy::Epoch;

#[derive(Default)]
struct RouterOrders {
    directives: BTreeMap<NameBuf, Directive>,
    neighbours: Vec<String>,
    steps: Vec<Step>,
    prefetched: BTreeSet<NameBuf>,
}

#[derive(Default)]
pub(super) struct OrdersBuilder {
    routers: HashMap<String, RouterOrders>,
    fills_in_passing: bool,
}

/// A part of a content out of [`WHOLE`], rounded up, as too little would not decode.
pub(super) fn share(chunks: f64, of: u64) -> u8 {
    (chunks / of as f64 * f64::from(WHOLE) - 1e-3).ceil().clamp(0.0, WHOLE.into()) as u8
}

impl OrdersBuilder {
    pub fn pin(&mut self, router: &str, content: &NameBuf, share: u8) {
        self.of_router(router).directives.entry(content.clone()).or_default().pin = share;
    }

    pub fn pin_whole(&mut self, router: &str, content: &NameBuf) {
        self.pin(router, content, WHOLE);
    }

    /// Whole pins wait for their Data to pass, which costs no fetch, unless they are prefetched.
    pub fn fill_pins_in_passing(&mut self) {
        self.fills_in_passing = true;
    }

    pub fn prefetch(&mut self, router: &str, content: &NameBuf) {
        self.of_router(router).prefetched.insert(content.clone());
    }

    /// The contents that a router has orders for.
    pub fn rows(&self, router: &str) -> usize {
        self.routers.get(router).map_or(0, |orders| orders.directives.len())
    }

    /// Has a router ask a neighbour for a content, plain, at this distance from the copy.
    pub fn route(&mut self, router: &str, content: &NameBuf, via: &str, distance: u16) {
        self.add_hop(router, content, via, 0).distance = distance;
    }

    /// Has a router draw a share of each generation from a neighbour.
    pub fn draw(&mut self, router: &str, content: &NameBuf, via: &str, share: u8) {
        self.add_hop(router, content, via, share);
    }

    pub fn schedule(&mut self, router: &str, step: Step) {
        self.of_router(router).steps.push(step);
    }

    /// For each of the epoch's routers. They store `reserved` contents only where these are pinned.
    pub fn into_orders(mut self, epoch: &Epoch, reserved: &[NameBuf]) -> Vec<Option<Orders>> {
        let labels = Some(control::put_names(reserved.iter().map(NameBuf::as_name)).into());
        let rows = super::rows::assign(epoch, |router| Some(&self.routers.get(router)?.directives));
        let orders = epoch.routers.iter().zip(rows).map(|(router, first_rows)| {
            let RouterOrders { directives, neighbours, steps, prefetched } =
                self.routers.remove(&router.name).unwrap_or_default();
            let directives = control::put_directives(
                directives.iter().map(|(name, directive)| (name.as_name(), directive)),
            )
            .into();
            Some(Orders {
                labels: labels.clone(),
                directives,
                neighbours,
                steps,
                first_rows,
                prefetched: (self.fills_in_passing)
                    .then(|| control::put_names(prefetched.iter().map(NameBuf::as_name)).into()),
                ..Orders::default()
            })
        });
        orders.collect()
    }

    fn add_hop(&mut self, router: &str, content: &NameBuf, via: &str, share: u8) -> &mut Directive {
        let RouterOrders { directives, neighbours, .. } = self.of_router(router);
        let neighbour = neighbours.iter().position(|known| known == via).unwrap_or_else(|| {
            neighbours.push(via.to_owned());
            neighbours.len() - 1
        });
        let directive = directives.entry(content.clone()).or_default();
        directive.hops.push(Hop { neighbour: neighbour as u16, share });
        directive
    }

    fn of_router(&mut self, router: &str) -> &mut RouterOrders {
        self.routers.entry(router.to_owned()).or_default()
    }
}
