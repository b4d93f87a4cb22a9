//! The router's side of the controller. On a timer it sends reports; their acknowledgements say
//! when there are new orders to fetch. No packet ever waits for any of it.

mod directives;
mod neighbours;
mod orders;
mod report;

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::control::{self, Acknowledgement, Key, Refusal, Refused};
use cairn_tlv::{Data, Interest, Name, NameBuf, Packet};
use serde::{Deserialize, Serialize};

use self::neighbours::Neighbours;
use self::orders::OrderState;
use self::report::Reporter;
use crate::engine::core::{Arrival, Core, Counted, DropReason, IncomingData, Notice, Scope};
use crate::engine::pipeline::{self, Context, Service};

/// A first contact is tried again sooner than a report, as routes may be just about to come.
const FIRST_RETRY: [Duration; 2] = [Duration::from_millis(100), Duration::from_secs(1)];
const LONGEST_RETRY: Duration = Duration::from_secs(4);
/// The unanswered Interests after which the operator is told.
const TRIES_BEFORE_WARNING: u32 = 5;
/// In milliseconds, whatever the controller says.
const PERIOD_RANGE: (u64, u64) = (10, 3_600_000);
/// After this many tries at a segment of the orders, they have most likely been replaced.
const ORDERS_TRIES: u32 = 2;

/// Who a router is to its controller.
#[derive(Debug, Clone)]
pub struct Membership {
    pub name: String,
    pub key: Key,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct AgentStatus {
    pub name: String,
    pub neighbours: Vec<String>,
    /// Those that the controller has taken.
    pub reports: u64,
    /// Since it last answered.
    pub silent_ms: Option<u64>,
    /// Several reports in a row have had no valid answer.
    #[serde(default)]
    pub unanswered: bool,
    /// The version of the orders in force.
    pub orders: Option<u64>,
    /// The cache's hits and misses while orders were in force that had something for it to do.
    #[serde(default)]
    pub interests_under_orders: u64,
    pub refused: Refused,
}

impl AgentStatus {
    /// A controller ignores reports under another key, so a router cannot tell the causes apart.
    pub const SILENCE: &str = "the controller does not answer; check that it runs, that there is a \
        route to /cairn/control, and that both have the same key";
}

pub struct Agent {
    member: Membership,
    /// The controller's token for this run of the router.
    ticket: u64,
    /// The last answer asked for another ticket.
    challenged: bool,
    reporter: Reporter,
    orders: OrderState,
    neighbours: Neighbours,
    /// The name of the Interest under way.
    awaited: Option<NameBuf>,
    tries: u32,
    is_unanswered: bool,
    /// When the next Interest goes out, and when the next round of reports begins.
    next_try: Time,
    next_round: Time,
    last_heard: Option<Time>,
    refused: Refused,
}

impl Agent {
    pub fn new(member: Membership, session: u64) -> Self {
        Self {
            neighbours: Neighbours::new(&member.name),
            member,
            ticket: 0,
            challenged: false,
            reporter: Reporter::new(session),
            orders: OrderState::default(),
            awaited: None,
            tries: 0,
            is_unanswered: false,
            next_try: Time::ZERO,
            next_round: Time::ZERO,
            last_heard: None,
            refused: Refused::default(),
        }
    }

    pub fn status(&self, core: &Core) -> AgentStatus {
        AgentStatus {
            name: self.member.name.clone(),
            neighbours: core.router_names().names(),
            reports: self.reporter.taken,
            silent_ms: self.last_heard.map(|heard| (core.now() - heard).as_millis() as u64),
            unanswered: self.is_unanswered,
            orders: self.orders.version(),
            interests_under_orders: self.orders.interests_under_orders(core),
            refused: self.refused,
        }
    }

    /// Sends the next Interest, or the last one again.
    fn ask_controller(&mut self, cx: &mut Context) {
        if self.tries >= ORDERS_TRIES {
            self.orders.cancel_download();
            // Its successor may be a controller that reads no deflated reports.
            self.reporter.bytes_per_row = None;
        }
        let Membership { name, key } = &self.member;
        let wire = self.orders.next_interest(cx.core, name, self.ticket).unwrap_or_else(|| {
            let (number, sealed) =
                self.reporter.seal(cx.core, self.ticket, self.orders.version_under(self.ticket));
            key.sign_interest(
                control::report_name(name, number).as_name(),
                cx.core.nonce(),
                &sealed,
            )
        });
        let first = FIRST_RETRY[usize::from(self.ticket != 0)];
        self.next_try = cx.core.now() + (first * (1 << self.tries.min(6))).min(LONGEST_RETRY);
        if self.tries == TRIES_BEFORE_WARNING && !std::mem::replace(&mut self.is_unanswered, true) {
            cx.core.cache_mut().caching.notices.push(Notice::ControllerSilent);
        }
        self.tries = self.tries.saturating_add(1);
        let (Ok(interest), mut hashes) = (Interest::decode(&wire), Vec::new()) else { return };
        self.awaited = Some(interest.name.to_buf());
        let name = cx.core.hash(interest.name, &mut hashes);
        if let Err(reason) = pipeline::express(cx, (&interest, &name), Counted::Not, None) {
            cx.core.counters_mut().count_drop(reason);
        }
    }

    fn on_answer(&mut self, cx: &mut Context, data: &Data) -> Result<(), Refusal> {
        let content = self.member.key.verify_data(data)?;
        if !self.orders.is_downloading() {
            self.on_acknowledgement(cx.core, &control::open(content)?);
        } else if let Some(whole) = self.orders.on_segment(content).inspect(|_| self.tries = 0)? {
            self.orders
                .enforce(cx, whole, self.ticket)
                .unwrap_or_else(|refusal| self.refused.count(refusal));
        }
        Ok(())
    }

    fn on_acknowledgement(&mut self, core: &mut Core, said: &Acknowledgement) {
        let orders = self.orders.version_under(said.ticket);
        self.reporter.bytes_per_row = said.bytes_per_row;
        // A controller that has started afresh knows nothing of this router.
        if std::mem::replace(&mut self.ticket, said.ticket) != said.ticket {
            // Only a second refusal in a row waits, lest two routers of one name take turns for ever.
            if !std::mem::replace(&mut self.challenged, true) {
                self.tries = 0;
            }
            self.reporter.start_afresh(core, orders);
        } else if self.reporter.on_taken(core, orders) {
            (self.tries, self.challenged) = (0, false);
            self.next_round =
                core.now().after_millis(said.period.clamp(PERIOD_RANGE.0, PERIOD_RANGE.1));
            self.orders.on_offer(core, said).unwrap_or_else(|refusal| self.refused.count(refusal));
        }
    }
}

impl Service for Agent {
    fn is_active(&self, _: &Core) -> bool {
        true
    }

    fn deadline(&self) -> Time {
        self.next_try.min(self.orders.deadline())
    }

    fn on_timer(&mut self, cx: &mut Context) {
        self.orders.expire(cx);
        if self.next_try <= cx.core.now() {
            self.neighbours.greet_due(cx, &self.member.key);
            self.ask_controller(cx);
        }
    }

    fn scope(&self) -> Option<Scope> {
        Some(Scope::Greeting)
    }

    fn on_packet(
        &mut self,
        cx: &mut Context,
        arrival: &Arrival,
        packet: &Packet,
    ) -> Result<(), DropReason> {
        let key = &self.member.key;
        let outcome = match packet {
            Packet::Interest(interest) => self.neighbours.on_greeting(cx, key, arrival, interest),
            Packet::Data(data) if self.neighbours.awaits(arrival.from, data.name) => {
                self.neighbours.on_answer(cx.core, key, arrival.from, data)
            }
            Packet::Data(_) => return Err(DropReason::UnsolicitedData),
            // The neighbour has no controller.
            Packet::Nack(..) => Ok(()),
        };
        outcome.unwrap_or_else(|refusal| self.refused.count(refusal));
        Ok(())
    }

    fn on_data(&mut self, cx: &mut Context, incoming: &IncomingData) {
        let (data, scope) = (incoming.packet, incoming.scope);
        if scope != Scope::Controller
            || self.awaited.as_ref().is_none_or(|name| name.as_name() != data.name)
        {
            return;
        }
        // After a refusal the timer asks again.
        if let Err(refusal) = self.on_answer(cx, data) {
            return self.refused.count(refusal);
        }
        (self.awaited, self.last_heard) = (None, Some(cx.core.now()));
        if std::mem::take(&mut self.is_unanswered) {
            cx.core.cache_mut().caching.notices.push(Notice::ControllerHeard);
        }
        if !self.orders.is_downloading() && !self.reporter.has_report() {
            self.next_try = self.next_round;
        } else if self.tries <= 1 {
            self.ask_controller(cx);
        }
    }

    fn on_unsolicited_data(&mut self, incoming: &IncomingData) {
        if incoming.scope == Scope::Controller {
            self.refused.count(
                self.member.key.verify_data(incoming.packet).err().unwrap_or(Refusal::Replayed),
            );
        }
    }

    /// Asks the controller for a route, in the background.
    fn on_no_route(&mut self, core: &Core, name: Name<'_>) {
        let is_steered = self.ticket != 0 && core.cache().caching.controlled_id().is_some();
        if is_steered
            && Scope::of(name) == Scope::Global
            && let Some(earliest) = self.reporter.note_unrouted(name)
        {
            self.next_round = self.next_round.min(core.now().max(earliest));
            if self.awaited.is_none() {
                self.next_try = self.next_try.min(self.next_round);
            }
        }
    }
}
