//! Planned routes, which lead to a pinned copy rather than to the origin.
//!
//! Routers get new plans at different times, so no plan's routes can be trusted to be free of loops.
//! Instead an Interest takes them only from its first router, and carries that router's distance to
//! the copy. The next keeps to the plan only if it is nearer. Wherever the plan ends short of the
//! Data, the Interest goes on by ordinary routes, under a new nonce, as it may turn back.

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::control::Directive;
use cairn_tlv::{Headers, Interest, NameBuf};
use hashbrown::HashMap;
use rand::Rng;

use crate::engine::face::Sent;
use crate::engine::forwarding::FIRST_HOLD_MILLIS;
use crate::engine::name_hash::{HashedName, NameHasher};
use crate::engine::pipeline::Arrival;
use crate::engine::table::{PitSlot, PrefixTable, Upstream};
use crate::engine::{Engine, FaceId, Outbox};

/// A planned face that has been silent for the first time since it was asked is passed over, until
/// it is heard again or the second time is up.
const SILENCE: (Duration, Duration) = (Duration::from_secs(1), Duration::from_secs(10));

pub(super) struct PlannedRoutes {
    table: PrefixTable<Directive>,
    /// The names that directives refer to by number.
    pub(super) neighbours: Vec<String>,
    /// When each face was first asked since it was last heard.
    asked: HashMap<FaceId, Time>,
}

impl PlannedRoutes {
    pub(super) fn new(hasher: &NameHasher) -> Self {
        Self {
            table: PrefixTable::new(hasher.clone()),
            neighbours: Vec::new(),
            asked: HashMap::new(),
        }
    }

    pub(super) fn insert(&mut self, prefix: NameBuf, directive: Directive) {
        if !directive.hops.is_empty() {
            self.table.insert(prefix, directive);
        }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }
}

impl Engine {
    /// Forwards a recorded Interest if a plan has any bearing on it. Returns whether it had.
    pub(in crate::engine) fn forward_by_plan(
        &mut self,
        slot: PitSlot,
        arrival: &Arrival,
        (interest, name): (&Interest, &HashedName),
        out: &mut Outbox,
    ) -> bool {
        if interest.has_hint()
            || interest.hop_limit == Some(0)
            || arrival.headers.next_hop_face.is_some()
        {
            return false;
        }
        if arrival.local && self.is_held(name.name, self.now.after_millis(interest.lifetime)) {
            return true;
        }
        let stated = arrival.headers.plan_distance;
        let limit = stated.or((!self.neighbours.knows(arrival.from)).then_some(u16::MAX));
        let (now, entry) = (self.now, &self.pit[slot]);
        let pending = || entry.upstreams.iter().filter(move |own| own.is_pending(now));
        // The same sender again means that the plan has failed it.
        let is_overdue =
            |own: &Upstream| own.downstream == arrival.from || own.sent + SILENCE.0 <= now;
        let planned = limit
            .and_then(|limit| self.planned_hop(name, limit))
            .filter(|hop| hop.0 != arrival.from);
        if let Some((face, distance)) = planned.filter(|_| !pending().any(is_overdue)) {
            // An Interest that waited for one on another path might wait for itself.
            if pending().any(|own| !own.is_planned || own.face == face) {
                self.counters.aggregated += 1;
            } else {
                self.note_asked(face);
                self.send_planned(slot, arrival.from, face, Some(distance), out);
            }
            return true;
        }
        if stated.is_none() && !pending().any(|own| own.is_planned) {
            return false;
        }
        if pending()
            .any(|own| !own.is_planned && now < own.sent.after_millis(own.hold_millis.into()))
        {
            self.counters.aggregated += 1;
            return true;
        }
        let hops = self.rib.next_hops(name).iter().map(|hop| hop.face);
        let usable =
            hops.filter(|&face| self.is_up(face) && (face != arrival.from || stated.is_some()));
        let least_tried = usable.min_by_key(|&face| entry.upstream(face).map(|own| own.sent));
        least_tried.map(|face| self.send_planned(slot, arrival.from, face, None, out)).is_some()
    }

    /// The faces from which a plan draws a content's coded packets, each with its share.
    pub(in crate::engine) fn planned_sources(
        &self,
        name: &HashedName,
    ) -> impl Iterator<Item = (FaceId, u8)> {
        let routes = &self.standing.routes;
        let hops = routes.table.longest(name).into_iter().flat_map(|row| &routes.table[row].hops);
        hops.filter(|hop| hop.share > 0)
            .filter_map(|hop| Some((self.planned_face(hop.neighbour)?, hop.share)))
    }

    /// Sends a downstream's Interest with a plan's distance, or else off the plan with a new nonce.
    pub(super) fn send_planned(
        &mut self,
        slot: PitSlot,
        from: FaceId,
        to: FaceId,
        distance: Option<u16>,
        out: &mut Outbox,
    ) {
        let entry = &mut self.pit[slot];
        let Some(sender) = entry.downstream(from) else { return };
        let Ok(interest) = Interest::decode(sender.interest()) else { return };
        let nonce = if distance.is_some() { sender.nonce } else { self.nonces.next_u32() };
        let mut headers = Headers {
            plan_distance: distance,
            incoming_face: Some(from.number()),
            ..Headers::default()
        };
        let wire = interest.with_nonce(nonce);
        self.faces.send(
            self.now,
            to,
            (Sent::Interest, &wire),
            &mut headers,
            &mut self.counters,
            out,
        );
        let (expires, is_planned) = (sender.expires, distance.is_some());
        let (sent, hold_millis) = (self.now, FIRST_HOLD_MILLIS);
        entry.set_upstream(Upstream {
            face: to,
            nonce,
            downstream: from,
            sent,
            expires,
            hold_millis,
            nack: None,
            is_planned,
        });
    }

    /// The plain next hop, and this router's distance, if that is below `limit`.
    fn planned_hop(&self, name: &HashedName, limit: u16) -> Option<(FaceId, u16)> {
        let routes = &self.standing.routes;
        let directive = &routes.table[routes.table.longest(name)?];
        let hop =
            directive.hops.first().filter(|hop| hop.share == 0 && directive.distance < limit)?;
        let face = self.planned_face(hop.neighbour)?;
        let is_silent =
            self.unanswered_since(face).is_some_and(|asked| asked + SILENCE.0 <= self.now);
        (!is_silent).then_some((face, directive.distance))
    }

    fn planned_face(&self, neighbour: u16) -> Option<FaceId> {
        let name = self.standing.routes.neighbours.get(usize::from(neighbour))?;
        self.neighbours.face_of(name).filter(|&face| self.is_up(face))
    }

    fn unanswered_since(&self, face: FaceId) -> Option<Time> {
        let (asked, heard) =
            (*self.standing.routes.asked.get(&face)?, self.faces.get(face)?.last_heard);
        (heard < asked && self.now < asked + SILENCE.1).then_some(asked)
    }

    fn note_asked(&mut self, face: FaceId) {
        let since = self.unanswered_since(face).unwrap_or(self.now);
        self.standing.routes.asked.insert(face, since);
    }
}
