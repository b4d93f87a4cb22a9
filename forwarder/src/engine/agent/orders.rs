//! Fetches the controller's orders, puts them in force, and lets them expire.

use cairn_strategies::Time;
use cairn_tlv::InterestBuilder;
use cairn_tlv::control::{self, Acknowledgement, MAX_ORDERS, ORDERS_SEGMENT, Orders, Refusal};
use rand::Rng;

use super::Agent;
use crate::engine::{Engine, Outbox};

/// After this many tries at a segment, the orders have most likely been replaced.
const TRIES: u32 = 2;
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

pub(super) struct InForce {
    pub ticket: u64,
    pub version: u64,
    /// The strategy instance that got them.
    hook: Option<u32>,
    expires: Time,
}

impl InForce {
    pub fn deadline(&self) -> Time {
        self.expires
    }
}

impl Engine {
    /// Renews the orders in force if they still stand, or else starts to fetch those that do.
    pub(super) fn on_orders_offered(&mut self, agent: &mut Agent, said: &Acknowledgement) {
        let (expires, hook) =
            (self.now.after_millis(said.lease.min(LONGEST_LEASE)), self.caching.controlled_id());
        let standing = agent.in_force.as_mut();
        match standing
            .filter(|own| (own.ticket, own.version, own.hook) == (said.ticket, said.orders, hook))
        {
            Some(standing) => standing.expires = expires,
            None if said.orders == 0 => {}
            None if said.size > MAX_ORDERS as u64 => agent.refused.count(Refusal::Oversized),
            None => {
                let (version, size) = (said.orders, said.size as usize);
                agent.download = Some(Download {
                    version,
                    size,
                    clock: (said.clock, self.now),
                    expires,
                    bytes: Vec::new(),
                });
            }
        }
    }

    pub(super) fn next_orders_interest(&mut self, agent: &mut Agent) -> Option<Vec<u8>> {
        agent.download.take_if(|_| agent.tries >= TRIES);
        let download = agent.download.as_ref()?;
        let name = control::orders_name(&agent.own.name, agent.ticket, download.version);
        let name = name.with_segment((download.bytes.len() / ORDERS_SEGMENT) as u64);
        Some(InterestBuilder::new(name.as_name(), self.nonces.next_u32()).build())
    }

    pub(super) fn on_orders_segment(
        &mut self,
        agent: &mut Agent,
        content: &[u8],
        out: &mut Outbox,
    ) -> Result<(), Refusal> {
        let Some(download) = &mut agent.download else { return Ok(()) };
        let expected = (download.size - download.bytes.len()).min(ORDERS_SEGMENT);
        if content.len() != expected {
            return Err(if content.len() > expected {
                Refusal::Oversized
            } else {
                Refusal::Malformed
            });
        }
        download.bytes.extend_from_slice(content);
        agent.tries = 0;
        let Some(whole) = agent.download.take_if(|own| own.bytes.len() == own.size) else {
            return Ok(());
        };
        match control::open::<Orders>(&whole.bytes) {
            Ok(orders) => {
                self.caching.call_controlled(self.now, |own, router| {
                    own.on_orders(router, orders.labels.as_deref())
                });
                let (theirs, ours) = whole.clock;
                self.carry_out(&orders, |time| ours.after_millis(time.saturating_sub(theirs)), out);
                let (Download { version, expires, .. }, hook) =
                    (whole, self.caching.controlled_id());
                agent.in_force = Some(InForce { ticket: agent.ticket, version, hook, expires });
            }
            Err(refusal) => agent.refused.count(refusal),
        }
        Ok(())
    }

    pub(super) fn expire_orders(&mut self, agent: &mut Agent, out: &mut Outbox) {
        if agent.in_force.take_if(|orders| orders.expires <= self.now).is_some() {
            self.caching.call_controlled(self.now, |own, router| own.on_orders(router, None));
            self.carry_out(&Orders::default(), |_| Time::NEVER, out);
        }
    }
}
