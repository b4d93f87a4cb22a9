//! The faces that exist.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use cairn_strategies::Time;
use slab::Slab;

use super::repaired::Repaired;
use super::{Face, FaceId, FaceSettings, Queued};
use crate::engine::core::{Limits, Traffic};

const INTERNAL_NUMBER: u32 = 1;
/// NFD reserves the numbers below this.
const FIRST_NUMBER: u32 = 256;

/// Something that happened to a face.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FaceChange {
    /// One of the constants, which are the management protocol's codes.
    pub kind: u64,
    pub face: FaceId,
    pub settings: FaceSettings,
}

impl FaceChange {
    pub const CREATED: u64 = 1;
    pub const DESTROYED: u64 = 2;
    pub const UP: u64 = 3;
    pub const DOWN: u64 = 4;
}

pub struct FaceTable {
    faces: Slab<Face>,
    by_number: BTreeMap<u32, FaceId>,
    last_number: u32,
    changes: VecDeque<FaceChange>,
    /// What destroyed faces had received and sent.
    retired: (Traffic, Traffic),
    limits: Limits,
    /// The bytes in all queues.
    queued: usize,
    /// Keeps the numbers of these fragments apart from those of other shards.
    pub first_sequence: u64,
    /// No face falls idle before this.
    pub idle_deadline: Time,
    pub internal: Option<FaceId>,
    pub repaired: Repaired,
}

impl FaceTable {
    pub fn new(limits: &Limits) -> Self {
        Self {
            faces: Slab::new(),
            by_number: BTreeMap::new(),
            last_number: FIRST_NUMBER - 1,
            changes: VecDeque::new(),
            retired: Default::default(),
            limits: limits.clone(),
            queued: 0,
            first_sequence: 0,
            idle_deadline: Time::NEVER,
            internal: None,
            repaired: Repaired::default(),
        }
    }

    pub fn set_limits(&mut self, limits: &Limits) {
        (self.limits, self.idle_deadline) = (limits.clone(), Time::ZERO);
    }

    /// The bytes that may now wait for one face.
    #[inline]
    pub fn queue_limit(&self) -> usize {
        let Limits { queue_bytes, all_queues_bytes, faces, .. } = self.limits;
        if self.queued < all_queues_bytes {
            queue_bytes
        } else {
            queue_bytes.min(all_queues_bytes / faces)
        }
    }

    fn idle(&self) -> Duration {
        Duration::from_secs(self.limits.idle_seconds as u64)
    }

    #[inline]
    pub fn get(&self, id: FaceId) -> Option<&Face> {
        self.faces.get(id.slot()).filter(|face| face.id == id)
    }

    #[inline]
    pub fn get_mut(&mut self, id: FaceId) -> Option<&mut Face> {
        self.faces.get_mut(id.slot()).filter(|face| face.id == id)
    }

    pub(super) fn with_repaired(&mut self, id: FaceId) -> Option<(&mut Face, &mut Repaired)> {
        Some((self.faces.get_mut(id.slot()).filter(|face| face.id == id)?, &mut self.repaired))
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.limits
    }

    pub fn by_number(&self, number: u64) -> Option<&Face> {
        self.get(*self.by_number.get(&number.try_into().ok()?)?)
    }

    /// In order of number.
    pub fn iter(&self) -> impl Iterator<Item = &Face> {
        self.by_number.values().filter_map(|&id| self.get(id))
    }

    pub fn has_room(&self, settings: &FaceSettings) -> bool {
        // Strangers may not take the last eighth, or they could lock the operator out.
        let reserve = if settings.is_stranger() { self.limits.faces.div_ceil(8) } else { 0 };
        settings.is_internal()
            || self.faces.len() - usize::from(self.internal.is_some()) < self.limits.faces - reserve
    }

    /// A face or none, for any number.
    pub fn sample(&self, number: u32) -> Option<&Face> {
        self.faces.get(number as usize % self.faces.capacity().max(1))
    }

    pub fn add(&mut self, now: Time, settings: FaceSettings) -> FaceId {
        let internal = settings.is_internal();
        let number = if internal { INTERNAL_NUMBER } else { self.next_number() };
        let id = FaceId { number, slot: self.faces.vacant_key() as u32 };
        let (received, sent, silence, backlog) = Default::default();
        // A restarted forwarder's fragments should not join those that it sent before.
        let next_sequence = now.as_nanos().rotate_left(20) ^ self.first_sequence;
        let face = Face {
            id,
            settings,
            received,
            sent,
            up: true,
            last_heard: now,
            silence,
            backlog,
            next_sequence,
            repair: None,
            was_repaired: false,
        };
        self.faces.insert(face);
        self.by_number.insert(number, id);
        self.watch_idleness(id);
        if internal {
            self.internal = Some(id);
        } else {
            self.announce(FaceChange::CREATED, id);
        }
        id
    }

    pub fn remove(&mut self, id: FaceId) {
        if self.get(id).is_some() {
            self.announce(FaceChange::DESTROYED, id);
            self.by_number.remove(&id.number);
            let face = self.faces.remove(id.slot());
            self.queued -= face.backlog.queued.driver;
            self.retired.0 += face.received;
            self.retired.1 += face.sent;
        }
    }

    pub fn configure(&mut self, id: FaceId, settings: FaceSettings) {
        if let Some(face) = self.get_mut(id) {
            face.settings = settings;
            self.watch_idleness(id);
        }
    }

    pub fn set_up(&mut self, id: FaceId, up: bool) {
        if let Some(face) = self.get_mut(id).filter(|face| face.up != up) {
            face.up = up;
            self.announce(if up { FaceChange::UP } else { FaceChange::DOWN }, id);
        }
    }

    pub fn queued(&self, id: FaceId) -> Queued {
        self.get(id).map(|face| face.backlog.queued).unwrap_or_default()
    }

    pub fn set_queued(&mut self, now: Time, id: FaceId, queued: Queued) {
        if let Some(face) = self.get_mut(id) {
            let before = face.backlog.queued.driver;
            face.backlog.set(now, queued, &face.settings);
            self.queued = self.queued - before + queued.driver;
        }
    }

    pub fn expiry(&self, id: FaceId) -> Option<Time> {
        self.get(id)?.expiry(self.idle())
    }

    /// The faces that have been silent for too long.
    pub fn idle_faces(&mut self, now: Time) -> Vec<FaceId> {
        if now < self.idle_deadline {
            return Vec::new();
        }
        let expiries = || self.iter().filter_map(|face| Some((face.id, face.expiry(self.idle())?)));
        let idle = expiries().filter(|pair| pair.1 <= now).map(|pair| pair.0).collect();
        let next = expiries().map(|pair| pair.1).filter(|&time| time > now).min();
        // The scan covers every face, so it runs once a second at most.
        self.idle_deadline = next.map_or(Time::NEVER, |next| next.max(now.after_millis(1000)));
        idle
    }

    /// What all faces, past ones too, have received and sent, less the internal one's share.
    pub fn totals(&self) -> (Traffic, Traffic) {
        let (mut received, mut sent) = self.retired;
        for face in self.iter().filter(|face| Some(face.id) != self.internal) {
            received += face.received;
            sent += face.sent;
        }
        (received, sent)
    }

    /// Moves a shard's counts of traffic here.
    pub fn absorb(&mut self, shard: &mut Self) {
        let (received, sent) = std::mem::take(&mut shard.retired);
        self.retired.0 += received;
        self.retired.1 += sent;
        for (_, face) in &mut shard.faces {
            if let Some(total) = self.get_mut(face.id) {
                total.received += std::mem::take(&mut face.received);
                total.sent += std::mem::take(&mut face.sent);
            }
        }
    }

    pub fn poll_change(&mut self) -> Option<FaceChange> {
        let change = self.changes.pop_front();
        // Changes are rare, and a simulation may hold 100,000 tables.
        if self.changes.is_empty() {
            self.changes.shrink_to_fit();
        }
        change
    }

    fn watch_idleness(&mut self, id: FaceId) {
        self.idle_deadline = self.idle_deadline.min(self.expiry(id).unwrap_or(Time::NEVER));
    }

    fn announce(&mut self, kind: u64, id: FaceId) {
        if let Some(face) = self.get(id) {
            self.changes.push_back(FaceChange { kind, face: id, settings: face.settings.clone() });
        }
    }

    fn next_number(&mut self) -> u32 {
        loop {
            self.last_number = self.last_number.checked_add(1).unwrap_or(FIRST_NUMBER);
            if !self.by_number.contains_key(&self.last_number) {
                return self.last_number;
            }
        }
    }
}
