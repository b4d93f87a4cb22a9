//! One coded next hop's part in one generation.

use std::collections::VecDeque;
use std::time::Duration;

use cairn_coding::MAX_GENERATION;
use cairn_strategies::Time;
use cairn_tlv::control::WHOLE;
use hashbrown::HashMap;

use super::estimate::{FaceEstimate, PATIENCE, TRIES};
use crate::engine::core::{Core, FaceId, HashedName};

/// Well short of [`PATIENCE`], or requesters would give this router up while it waits.
const SILENT_AFTER: Duration = Duration::from_millis(600);

pub(super) type FaceEstimates = HashMap<FaceId, FaceEstimate>;

pub(super) struct Request {
    pub serial: u32,
    pub sent: Time,
    /// How many packets this source will have given once it is answered.
    pub nth: usize,
}

pub(super) struct Source {
    pub face: FaceId,
    /// So many packets out of so many.
    pub quota: Option<(u8, u8)>,
    /// When the digests were asked for, until they come.
    pub probed: Option<Time>,
    /// It has given the same digests as this router holds.
    pub confirmed: bool,
    /// It has been asked for the digests, or been lent them.
    pub knows_digests: bool,
    /// Oldest first.
    pub requests: VecDeque<Request>,
    /// Innovative packets.
    pub received: usize,
    /// The most that it has to give.
    pub limit: usize,
    /// Time-outs since it last delivered.
    pub strikes: u8,
    /// How long those have taken.
    pub silence: Duration,
    /// An answer may yet come to a request that was given up.
    pub has_stragglers: bool,
    /// Requests that have timed out. A late answer to one shows that the round trip has grown.
    overdue: VecDeque<Request>,
    wasted: usize,
    last_delivery: Time,
    last_strike: Time,
}

impl Source {
    pub fn new(face: FaceId, quota: Option<(u8, u8)>) -> Self {
        Self {
            face,
            quota,
            probed: None,
            confirmed: false,
            knows_digests: false,
            requests: VecDeque::new(),
            received: 0,
            limit: usize::MAX,
            strikes: 0,
            has_stragglers: false,
            silence: Duration::ZERO,
            overdue: VecDeque::new(),
            last_strike: Time::ZERO,
            wasted: 0,
            last_delivery: Time::ZERO,
        }
    }

    /// Those from which a plan draws a content, each with its share.
    pub fn planned(core: &Core, name: &HashedName) -> impl Iterator<Item = Self> {
        let hops = core.planned_routes().directive(name).into_iter().flat_map(|route| &route.hops);
        hops.filter(|hop| hop.share > 0).filter_map(|hop| {
            Some(Self::new(core.planned_face(hop.neighbour)?, Some((hop.share, WHOLE))))
        })
    }

    /// Those that lead to the servers of a content. A holder keeps to its pin.
    pub fn towards_servers(core: &Core, name: &HashedName) -> impl Iterator<Item = Self> {
        let neighbours = core.planned_routes().towards_servers(name);
        let is_usable = !neighbours.is_empty() && core.cache().pins().share_of(name) == 0;
        let neighbours = if is_usable { neighbours } else { &[] };
        let faces = neighbours.iter().filter_map(|name| core.router_names().face_of(name));
        faces.filter(|&face| core.is_up(face)).map(|face| Self::new(face, None))
    }

    /// The packets that it has given or been asked for.
    pub fn drawn(&self) -> usize {
        self.received + self.requests.len()
    }

    pub fn has_more(&self) -> bool {
        self.drawn() < self.limit && (self.strikes < TRIES || self.silence < PATIENCE)
    }

    /// It loses its quota to the others, and no answer waits for it.
    pub fn is_silent(&self) -> bool {
        self.strikes >= 2 && self.silence >= SILENT_AFTER
    }

    pub fn estimate(&self, estimates: &FaceEstimates) -> FaceEstimate {
        estimates.get(&self.face).copied().unwrap_or_default()
    }

    pub fn ask(&mut self, now: Time, serial: u32, estimates: &mut FaceEstimates) {
        self.requests.push_back(Request { serial, sent: now, nth: self.drawn() + 1 });
        estimates.entry(self.face).or_default().outstanding += 1;
    }

    pub fn on_digests(&mut self, now: Time, matching: bool, estimates: &mut FaceEstimates) {
        let sent = self.probed.take().filter(|_| self.strikes == 0);
        estimates.entry(self.face).or_default().hear(now, sent);
        (self.confirmed, self.strikes, self.silence) = (matching, 0, Duration::ZERO);
        if !matching {
            self.limit = 0;
            self.abandon(estimates);
        }
    }

    /// `count` is the number of packets in the generation.
    pub fn on_coded_packet(
        &mut self,
        now: Time,
        serial: u32,
        innovative: bool,
        count: usize,
        estimates: &mut FaceEstimates,
    ) {
        let estimate = estimates.entry(self.face).or_default();
        let is_it = |request: &Request| request.serial == serial;
        let answered = self.requests.iter().chain(&self.overdue).find(|request| is_it(request));
        estimate.hear(now, answered.map(|request| request.sent));
        let is_repaired = estimate.is_repaired;
        if let Some(place) = self.requests.iter().position(is_it)
            && let Some(Request { sent, .. }) = self.requests.remove(place)
        {
            self.count_off(1, estimates);
            // Answers come in order, so the requests before this one are lost. On a repaired link
            // that holds only for those that had been waiting at a time-out before it.
            let is_lost = |earlier: &&Request| {
                !is_repaired || (earlier.sent < self.last_strike && self.last_strike <= sent)
            };
            self.forget(self.requests.range(..place).take_while(is_lost).count(), estimates);
        }
        (self.strikes, self.silence, self.last_delivery) = (0, Duration::ZERO, now);
        *if innovative { &mut self.received } else { &mut self.wasted } += 1;
        // Nothing else would end the requests to a source that keeps repeating itself.
        if self.wasted > count + usize::from(TRIES) {
            self.limit = 0;
        }
    }

    /// `None` stands for the request for the digests. Returns whether there was such a request.
    pub fn on_refusal(&mut self, serial: Option<u32>, estimates: &mut FaceEstimates) -> bool {
        let Some(serial) = serial else {
            let was_asked = self.probed.take().is_some();
            self.limit = if was_asked { 0 } else { self.limit };
            return was_asked;
        };
        let place = self.requests.iter().position(|request| request.serial == serial);
        let Some(request) = place.and_then(|place| self.requests.remove(place)) else {
            return self.has_stragglers;
        };
        self.limit = self.limit.min(request.nth - 1);
        self.count_off(1, estimates);
        true
    }

    /// When its oldest request counts as lost.
    pub fn deadline(&self, estimates: &FaceEstimates) -> Time {
        self.oldest().map_or(Time::NEVER, |sent| self.deadline_of(sent, estimates))
    }

    /// The first time-out gives up only the oldest request, as the rest may be merely late.
    pub fn expire(&mut self, now: Time, estimates: &mut FaceEstimates) {
        let Some(oldest) = self.oldest().filter(|_| self.deadline(estimates) <= now) else {
            return;
        };
        let is_due = |request: &&Request| self.deadline_of(request.sent, estimates) <= now;
        let due = self.requests.iter().take_while(is_due).count();
        let lost = if self.strikes == 0 { due.min(1) } else { due };
        self.overdue.extend(self.requests.drain(..lost));
        self.overdue.drain(..self.overdue.len().saturating_sub(MAX_GENERATION));
        self.count_off(lost, estimates);
        self.silence += now - self.waiting_since(oldest);
        (self.probed, self.has_stragglers) = (None, true);
        (self.strikes, self.last_strike) = (self.strikes.saturating_add(1), now);
        if let Some(estimate) = estimates.get_mut(&self.face) {
            estimate.doubtful = true;
        }
    }

    pub fn abandon(&mut self, estimates: &mut FaceEstimates) {
        self.has_stragglers |= self.probed.take().is_some() || !self.requests.is_empty();
        self.forget(self.requests.len(), estimates);
    }

    fn oldest(&self) -> Option<Time> {
        self.requests.front().map(|request| request.sent).or(self.probed)
    }

    fn waiting_since(&self, sent: Time) -> Time {
        sent.max(self.last_delivery).max(self.last_strike)
    }

    fn deadline_of(&self, sent: Time, estimates: &FaceEstimates) -> Time {
        self.estimate(estimates).deadline(self.waiting_since(sent), self.strikes)
    }

    fn forget(&mut self, oldest: usize, estimates: &mut FaceEstimates) {
        self.requests.drain(..oldest);
        self.count_off(oldest, estimates);
    }

    fn count_off(&self, requests: usize, estimates: &mut FaceEstimates) {
        if let Some(estimate) = estimates.get_mut(&self.face) {
            estimate.outstanding = estimate.outstanding.saturating_sub(requests);
        }
    }
}
