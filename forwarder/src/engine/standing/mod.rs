//! Standing orders, from a controller or an operator: pins, prefetches, planned routes, and a
//! schedule of these.

mod pins;
mod prefetch;
mod routes;
mod schedule;

use cairn_strategies::{Time, Verdict};
use cairn_tlv::control::{self, Orders};
use cairn_tlv::{Data, NameBuf};

pub use self::pins::PinStatus;
use self::pins::{Pin, Pinner};
pub(super) use self::prefetch::NO_ROOM;
pub use self::prefetch::{PrefetchOutcome, PrefetchStatus};
use self::prefetch::{Prefetcher, Purpose};
use self::routes::PlannedRoutes;
use self::schedule::Schedule;
use super::name_hash::{HashedName, NameHasher};
use super::table::PrefixTable;
use super::{Engine, FaceId, Outbox, Route};

/// Who made a route that the controller gave because there was none.
const CONTROLLER_ORIGIN: u64 = 200;
/// Any other route that appears goes first.
const CONTROLLER_COST: u64 = 1_000_000;

pub(super) struct Standing {
    /// False until the first order, so that other routers pay nothing.
    pub in_use: bool,
    /// Nothing is due before this.
    pub deadline: Time,
    pins: PrefixTable<Pin>,
    pub prefetcher: Prefetcher,
    routes: PlannedRoutes,
    schedule: Schedule,
    /// The ordinary routes that the controller has given.
    given_routes: Vec<(NameBuf, FaceId)>,
}

impl Standing {
    pub fn new(hasher: &NameHasher) -> Self {
        Self {
            in_use: false,
            deadline: Time::NEVER,
            pins: PrefixTable::new(hasher.clone()),
            prefetcher: Prefetcher::default(),
            routes: PlannedRoutes::new(hasher),
            schedule: Schedule::default(),
            given_routes: Vec::new(),
        }
    }
}

impl Engine {
    /// Puts a controller's orders in place of its last. `clock` turns its milliseconds into times.
    pub(super) fn carry_out(
        &mut self,
        orders: &Orders,
        clock: impl Fn(u64) -> Time,
        out: &mut Outbox,
    ) {
        let is_idle =
            orders.directives.is_empty() && orders.steps.is_empty() && orders.routes.is_empty();
        if is_idle && !self.standing.in_use {
            return;
        }
        self.standing.routes = PlannedRoutes::new(&self.hasher);
        self.standing.routes.neighbours = orders.neighbours.clone();
        let mut pins = Vec::new();
        // What precedes a malformed row stands, and any part of a plan is safe.
        let _ = control::read_directives(&orders.directives, |prefix, directive| {
            let prefix = prefix.to_buf();
            if Self::check_prefix(&prefix).is_ok() {
                pins.extend((directive.pin > 0).then(|| (prefix.clone(), directive.pin)));
                self.coder.in_use |= directive.hops.iter().any(|hop| hop.share > 0);
                self.standing.routes.insert(prefix, directive);
            }
        });
        self.standing.prefetcher.cancel_orders();
        self.replace_pins(Pinner::Plan, &pins);
        for (prefix, _) in pins {
            self.standing.prefetcher.add(prefix, None, Purpose::Pin);
        }
        self.replace_schedule(&orders.steps, clock);
        self.replace_given_routes(orders, out);
        self.wake_standing();
    }

    fn replace_given_routes(&mut self, orders: &Orders, out: &mut Outbox) {
        for (prefix, face) in std::mem::take(&mut self.standing.given_routes) {
            self.remove_route(&prefix, face, Some(CONTROLLER_ORIGIN));
        }
        for given in &orders.routes {
            let Some(face) = self.neighbours.face_of(&given.via) else { continue };
            let route = Route {
                origin: Some(CONTROLLER_ORIGIN),
                flags: 0,
                ..Route::new(face, CONTROLLER_COST)
            };
            if self.add_route(&given.prefix, route, out).is_ok() {
                self.standing.given_routes.push((given.prefix.clone(), face));
            }
        }
    }

    pub(super) fn run_standing_timer(&mut self, out: &mut Outbox) {
        if self.standing.deadline <= self.now {
            self.follow_schedule();
            self.advance_prefetches(out);
        }
    }

    /// Data has passed the pipeline, and may be pinned or have been prefetched.
    pub(super) fn on_ordered_data(
        &mut self,
        data: &Data,
        name: &HashedName,
        may_store: bool,
        out: &mut Outbox,
    ) {
        let is_prefetched = self.standing.prefetcher.awaits(data.name);
        let verdict = if is_prefetched { Verdict::Store } else { Verdict::Skip };
        let is_kept = may_store && self.keep(data, name, verdict);
        if is_prefetched {
            self.standing.prefetcher.on_data(data, is_kept);
            self.advance_prefetches(out);
        }
    }

    /// The prefixes that have a planned route.
    pub fn planned_routes(&self) -> usize {
        self.standing.routes.len()
    }

    pub(super) fn wake_standing(&mut self) {
        (self.standing.in_use, self.standing.deadline) = (true, self.now);
    }
}
