//! Fetches the controller's orders, puts them in force, and lets them expire.

use cairn_strategies::Time;
use cairn_tlv::InterestBuilder;
use cairn_tlv::control::{self, Acknowledgement, MAX_ORDERS, ORDERS_SEGMENT, Orders, Refusal};

use super::directives::Directives;
use crate::engine::core::Core;
use crate::engine::pipeline::Context;

/// In milliseconds.
const LONGEST_LEASE: u64 = 86_400_000;

pub(super) struct Download {
    version: u64,
    size: usize,
    /// The controller's time, and this router's at the same moment.
    clock: (u64, Time),
    expires: Time,
    bytes: Vec<u8>,
}

struct InForce {
    ticket: u64,
    version: u64,
    /// The strategy instance that got them.
    hook: Option<u32>,
    expires: Time,
}

fn interests(core: &Core) -> u64 {
    core.store().counters.hits + core.store().counters.misses
}

#[derive(Default)]
pub(super) struct OrderState {
    download: Option<Download>,
    in_force: Option<InForce>,
    directives: Directives,
    /// Interests under earlier orders, and the cache's count when the present ones began to steer it.
    steered: (u64, Option<u64>),
}

impl OrderState {
    pub fn version(&self) -> Option<u64> {
        self.in_force.as_ref().map(|orders| orders.version)
    }

    pub fn interests_under_orders(&self, core: &Core) -> u64 {
        self.steered.0 + self.steered.1.map_or(0, |start| interests(core).saturating_sub(start))
    }

    /// 0 if those in force came under another ticket.
    pub fn version_under(&self, ticket: u64) -> u64 {
        self.in_force
            .as_ref()
            .filter(|orders| orders.ticket == ticket)
            .map_or(0, |orders| orders.version)
    }

    pub fn deadline(&self) -> Time {
        self.in_force.as_ref().map_or(Time::NEVER, |orders| orders.expires)
    }

    pub fn is_downloading(&self) -> bool {
        self.download.is_some()
    }

    pub fn cancel_download(&mut self) {
        self.download = None;
    }

    /// Renews the orders in force if they still stand, or else starts to fetch those that do.
    pub fn on_offer(&mut self, core: &Core, said: &Acknowledgement) -> Result<(), Refusal> {
        let expires = core.now().after_millis(said.lease.min(LONGEST_LEASE));
        let offered = (said.ticket, said.orders, core.cache().caching.controlled_id());
        match self
            .in_force
            .as_mut()
            .filter(|orders| (orders.ticket, orders.version, orders.hook) == offered)
        {
            Some(orders) => orders.expires = expires,
            None if said.orders == 0 => {}
            None if said.size > MAX_ORDERS as u64 => return Err(Refusal::Oversized),
            None => {
                let (version, size, clock) =
                    (said.orders, said.size as usize, (said.clock, core.now()));
                self.download = Some(Download { version, size, clock, expires, bytes: Vec::new() });
            }
        }
        Ok(())
    }

    pub fn next_interest(&self, core: &mut Core, router: &str, ticket: u64) -> Option<Vec<u8>> {
        let download = self.download.as_ref()?;
        let name = control::orders_name(router, ticket, download.version);
        let name = name.with_segment((download.bytes.len() / ORDERS_SEGMENT) as u64);
        Some(InterestBuilder::new(name.as_name(), core.nonce()).build())
    }

    /// Returns the download once it is whole.
    pub fn on_segment(&mut self, content: &[u8]) -> Result<Option<Download>, Refusal> {
        let Some(download) = &mut self.download else { return Ok(None) };
        let expected = (download.size - download.bytes.len()).min(ORDERS_SEGMENT);
        if content.len() != expected {
            return Err(if content.len() > expected {
                Refusal::Oversized
            } else {
                Refusal::Malformed
            });
        }
        download.bytes.extend_from_slice(content);
        Ok(self.download.take_if(|download| download.bytes.len() == download.size))
    }

    pub fn enforce(
        &mut self,
        cx: &mut Context,
        whole: Download,
        ticket: u64,
    ) -> Result<(), Refusal> {
        let Download { version, clock, expires, bytes, .. } = whole;
        let orders = control::open_within::<Orders>(&bytes, MAX_ORDERS)?;
        let steers = orders.labels.as_ref().is_some_and(|labels| !labels.is_empty())
            || !orders.directives.is_empty()
            || !orders.server_routes.is_empty()
            || !orders.steps.is_empty();
        self.steered = (self.interests_under_orders(cx.core), steers.then(|| interests(cx.core)));
        cx.core.give_orders(orders.labels.as_deref());
        self.directives.replace(cx, orders, clock);
        let hook = cx.core.cache().caching.controlled_id();
        self.in_force = Some(InForce { ticket, version, hook, expires });
        Ok(())
    }

    pub fn expire(&mut self, cx: &mut Context) {
        if self.in_force.take_if(|orders| orders.expires <= cx.core.now()).is_some() {
            self.steered = (self.interests_under_orders(cx.core), None);
            cx.core.give_orders(None);
            self.directives.replace(cx, Orders::default(), (0, Time::NEVER));
        }
    }
}
