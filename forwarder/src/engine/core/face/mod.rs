//! Faces as the engine knows them: their settings, their counters and the link layer.

mod congestion;
mod link_service;
mod properties;
mod reassembly;
mod repair;
mod repaired;
mod silence;
mod table;

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::management::{Persistency, face_flags};
use cairn_tlv::{Headers, Packet};

use self::congestion::Backlog;
pub use self::congestion::Queued;
pub use self::link_service::Sent;
pub use self::properties::{FaceProperties, FaceScope, LinkType, PeerRole};
pub use self::reassembly::Reassembled;
pub use self::reassembly::Reassembly;
pub use self::repair::LinkStatus;
use self::repair::Repair;
use self::silence::Silence;
pub use self::table::FaceChange;
pub use self::table::FaceTable;
use super::{DropReason, Traffic};

/// A handle on a face. That of a destroyed face matches no later one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FaceId {
    number: u32,
    slot: u32,
}

impl FaceId {
    /// What IncomingFaceId says of Data that comes from the cache.
    pub const CACHE_NUMBER: u64 = 254;

    /// Marks the PIT records of a service, which asks for Data or has promised some.
    pub const SERVICE: Self = Self { number: 0, slot: u32::MAX };

    /// The FaceId of the management protocol.
    #[inline]
    pub fn number(self) -> u64 {
        self.number.into()
    }

    /// A small index for the driver's own tables. It is used again after the face is destroyed.
    #[inline]
    pub fn slot(self) -> usize {
        self.slot as usize
    }
}

/// Of the process at the other end of a Unix socket.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Credentials {
    pub user: u32,
    pub group: u32,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FaceSettings {
    pub properties: FaceProperties,
    pub persistency: Persistency,
    pub remote_uri: String,
    pub local_uri: String,
    pub credentials: Option<Credentials>,
    /// The largest frame sent. A stream has its transport's, and any other face may have less.
    pub mtu: usize,
    /// Bits of [`face_flags`].
    pub flags: u64,
    pub marking_interval: Duration,
    /// The queue length, in bytes, past which packets are marked.
    pub congestion_threshold: usize,
}

impl FaceSettings {
    pub const MIN_MTU: usize = 64;

    /// NFD's defaults, with no URIs.
    pub fn new(properties: FaceProperties, persistency: Persistency) -> Self {
        Self {
            properties,
            persistency,
            remote_uri: String::new(),
            local_uri: String::new(),
            credentials: None,
            mtu: properties.mtu,
            flags: face_flags::CONGESTION_MARKING,
            marking_interval: Duration::from_millis(100),
            congestion_threshold: 65536,
        }
    }

    #[inline]
    pub fn is_local(&self) -> bool {
        self.properties.scope == FaceScope::Local
    }

    pub fn is_internal(&self) -> bool {
        self.properties.peer == PeerRole::Management
    }

    #[inline]
    pub fn carries_signals(&self) -> bool {
        !self.is_local() && !self.has(face_flags::NO_SIGNALS)
    }

    /// Whether another host has made it, unasked.
    pub fn is_stranger(&self) -> bool {
        self.persistency == Persistency::OnDemand && !self.is_local()
    }

    /// Whether another forwarder may be at its far end.
    pub fn is_to_router(&self) -> bool {
        self.properties.peer == PeerRole::Any
    }

    #[inline]
    fn has(&self, flag: u64) -> bool {
        self.flags & flag != 0
    }
}

#[derive(Debug)]
pub struct Face {
    pub id: FaceId,
    pub settings: FaceSettings,
    pub received: Traffic,
    pub sent: Traffic,
    /// False while a permanent face has no connection, or the network refuses a face's datagrams.
    pub up: bool,
    pub last_heard: Time,
    pub silence: Silence,
    backlog: Backlog,
    next_sequence: u64,
    repair: Option<Box<Repair>>,
    /// The neighbour took part in link repair when the link was last in use.
    was_repaired: bool,
}

impl Face {
    #[inline]
    pub fn is_local(&self) -> bool {
        self.settings.is_local()
    }

    #[inline]
    pub fn is_under_repair(&self) -> bool {
        self.repair.is_some()
    }

    #[inline]
    pub fn heard(&mut self, now: Time, bytes: usize) {
        self.last_heard = now;
        self.received.bytes += bytes as u64;
    }

    /// Counts a packet in, and holds its headers to what this face may use.
    #[inline]
    pub fn admit(
        &mut self,
        now: Time,
        packet: &Packet,
        headers: &mut Headers,
    ) -> Result<(), DropReason> {
        self.silence.end(now);
        if !self.settings.carries_signals() {
            headers.signal = None;
        }
        let (counter, may_choose_face) = match packet {
            Packet::Interest(_) => {
                (&mut self.received.interests, self.settings.has(face_flags::LOCAL_FIELDS))
            }
            Packet::Data(_) => (&mut self.received.data, false),
            Packet::Nack(..) => (&mut self.received.nacks, false),
        };
        *counter += 1;
        let forbidden = (headers.next_hop_face.is_some() && !may_choose_face)
            || (headers.no_cache && !matches!(packet, Packet::Data(_)));
        if forbidden { Err(DropReason::ForbiddenHeader) } else { Ok(()) }
    }

    /// Whether it has been given Data or asked for some, and heard from lately. A flood of
    /// unanswerable packets does not make it so.
    pub fn is_in_use(&self, now: Time) -> bool {
        const SILENCE_MILLIS: u64 = 10_000;
        self.sent.data + self.sent.interests > 0
            && now < self.last_heard.after_millis(SILENCE_MILLIS)
    }

    /// Whether it may give way to a new face.
    pub fn is_dispensable(&self, now: Time) -> bool {
        match self.settings.is_stranger() {
            true => !self.is_in_use(now),
            false => self.settings.persistency == Persistency::OnDemand && self.received.bytes == 0,
        }
    }

    /// When the face ends if its peer stays silent.
    pub fn expiry(&self, idle: Duration) -> Option<Time> {
        let FaceSettings { properties, persistency, .. } = self.settings;
        (!properties.is_stream && persistency == Persistency::OnDemand)
            .then(|| self.last_heard + idle)
    }
}
