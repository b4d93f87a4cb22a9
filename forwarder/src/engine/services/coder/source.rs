//! One coded next hop's part in one generation.

use std::collections::VecDeque;

use cairn_strategies::Time;
use cairn_tlv::control::WHOLE;
use hashbrown::HashMap;

use super::estimate::{FaceEstimate, TRIES};
use crate::engine::core::{Core, FaceId, HashedName};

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
    /// Oldest first.
    pub requests: VecDeque<Request>,
    /// Innovative packets.
    pub received: usize,
    /// The most that it has to give.
    pub limit: usize,
    /// Time-outs since it last delivered.
    pub strikes: u8,
    /// An answer may yet come to a request that was given up.
    pub has_stragglers: bool,
    wasted: usize,
    last_delivery: Time,
}

impl Source {
    pub fn new(face: FaceId, quota: Option<(u8, u8)>) -> Self {
        Self {
            face,
            quota,
            probed: None,
            confirmed: false,
            requests: VecDeque::new(),
            received: 0,
            limit: usize::MAX,
            strikes: 0,
            has_stragglers: false,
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
        self.drawn() < self.limit && self.strikes < TRIES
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
        (self.confirmed, self.strikes) = (matching, 0);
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
        // Answers come in order, so the requests before this one are lost.
        let place = self.requests.iter().position(|request| request.serial == serial);
        let sent = place.map(|place| self.requests[place].sent);
        self.forget(place.map_or(0, |place| place + 1), estimates);
        estimates.entry(self.face).or_default().hear(now, sent);
        (self.strikes, self.last_delivery) = (0, now);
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
        let oldest = self.requests.front().map(|request| request.sent).or(self.probed);
        oldest.map_or(Time::NEVER, |sent| self.deadline_of(sent, estimates))
    }

    pub fn expire(&mut self, now: Time, estimates: &mut FaceEstimates) {
        if self.deadline(estimates) > now {
            return;
        }
        let is_lost = |request: &&Request| self.deadline_of(request.sent, estimates) <= now;
        self.forget(self.requests.iter().take_while(is_lost).count(), estimates);
        (self.probed, self.strikes, self.has_stragglers) =
            (None, self.strikes.saturating_add(1), true);
        if let Some(estimate) = estimates.get_mut(&self.face) {
            estimate.doubtful = true;
        }
    }

    pub fn abandon(&mut self, estimates: &mut FaceEstimates) {
        self.has_stragglers |= self.probed.take().is_some() || !self.requests.is_empty();
        self.forget(self.requests.len(), estimates);
    }

    fn deadline_of(&self, sent: Time, estimates: &FaceEstimates) -> Time {
        self.estimate(estimates).deadline(sent.max(self.last_delivery), self.strikes > 0)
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
