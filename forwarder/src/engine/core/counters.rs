//! What the engine counts. Strategies measure nothing themselves.

use std::ops::AddAssign;

use cairn_tlv::DecodeError;
use serde::{Deserialize, Serialize};

macro_rules! drop_reasons {
    ($($(#[$doc:meta])* $variant:ident = $name:literal,)*) => {
        /// Why a packet went no further.
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum DropReason {
            $($(#[$doc])* $variant,)*
        }

        const REASON_NAMES: &[&str] = &[$($name,)*];
    };
}

drop_reasons! {
    Malformed = "malformed",
    Oversized = "oversized",
    BadFragment = "bad_fragment",
    /// The rest of its fragments did not come in time.
    ReassemblyTimeout = "reassembly_timeout",
    ReassemblyFull = "reassembly_full",
    /// It carries a link header that its face, or its kind of packet, may not use.
    ForbiddenHeader = "forbidden_header",
    UnsolicitedData = "unsolicited_data",
    UnsolicitedNack = "unsolicited_nack",
    HopLimit = "hop_limit",
    Scope = "scope",
    DuplicateNonce = "duplicate_nonce",
    NoRoute = "no_route",
    PitFull = "pit_full",
    QueueFull = "queue_full",
    /// It came from a new peer when no more faces could be made.
    FacesFull = "faces_full",
    /// It came from outside the networks that may reach this forwarder.
    ForbiddenPeer = "forbidden_peer",
    FaceDown = "face_down",
    SendFailed = "send_failed",
    /// A packet of network coding with a wrong name, length, vector or signature.
    BadCoding = "bad_coding",
    /// It belongs to a generation with other digests than this router's.
    WrongGeneration = "wrong_generation",
    CodingFull = "coding_full",
}

impl From<DecodeError> for DropReason {
    fn from(error: DecodeError) -> Self {
        match error {
            DecodeError::Oversized => Self::Oversized,
            DecodeError::BadFragment => Self::BadFragment,
            _ => Self::Malformed,
        }
    }
}

/// The packets that crossed a face in one direction.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    pub interests: u64,
    pub data: u64,
    pub nacks: u64,
    /// Of whole frames, link headers included.
    pub bytes: u64,
}

/// Adds field by field. Leaving one out does not compile.
macro_rules! additive {
    ($name:ident: $($field:ident),*) => {
        impl AddAssign for $name {
            fn add_assign(&mut self, Self { $($field),* }: Self) {
                $(self.$field += $field;)*
            }
        }
    };
}

additive!(Traffic: interests, data, nacks, bytes);
additive!(CacheCounters: hits, misses, hit_bytes, writes, evictions);
additive!(CodingCounters: sent, received, innovative, decoded, bytes_sent, mismatches, fallbacks, repaired, resent);
additive!(Counters: satisfied, unsatisfied, aggregated, congestion_marks, signal_bytes, signals_dropped, nonces_forgotten, coding, drops);
additive!(Load: pending, unfinished, dead_nonces, cached, cached_bytes, pinned, generations, coding_bytes);

/// What the tables hold now.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Load {
    /// PIT entries.
    pub pending: usize,
    /// Packets that lack fragments.
    pub unfinished: usize,
    pub dead_nonces: usize,
    pub cached: usize,
    pub cached_bytes: u64,
    /// In the capacity's unit.
    pub pinned: u64,
    /// Those that are being coded or decoded, and their bytes.
    pub generations: usize,
    pub coding_bytes: usize,
}

#[derive(Debug, Clone, Default)]
struct Drops([u64; REASON_NAMES.len()]);

impl AddAssign for Drops {
    fn add_assign(&mut self, other: Self) {
        self.0.iter_mut().zip(other.0).for_each(|(count, more)| *count += more);
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CacheCounters {
    pub hits: u64,
    pub misses: u64,
    /// The bytes of the Data that the hits returned.
    pub hit_bytes: u64,
    pub writes: u64,
    pub evictions: u64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CodingCounters {
    /// Coded packets, like the next two.
    pub sent: u64,
    pub received: u64,
    /// Those received that added to what this router held.
    pub innovative: u64,
    /// Data packets that a coded link or decoding gave, and that passed their check.
    pub decoded: u64,
    /// Of coded packets and lists of digests.
    pub bytes_sent: u64,
    /// Generations that did not match their digests, and frames that did not match their checksum.
    pub mismatches: u64,
    /// Generations that coded next hops did not deliver, and that were fetched plain.
    pub fallbacks: u64,
    /// Frames that a link lost, and that were decoded from combinations.
    #[serde(default)]
    pub repaired: u64,
    /// Frames that a neighbour asked for again.
    #[serde(default)]
    pub resent: u64,
}

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Counters {
    /// PIT entries that Data ended.
    pub satisfied: u64,
    /// PIT entries that ended otherwise.
    pub unsatisfied: u64,
    /// Interests that waited for an earlier one's Data and were not sent on.
    pub aggregated: u64,
    pub congestion_marks: u64,
    pub signal_bytes: u64,
    /// Signals that were left off for lack of room.
    pub signals_dropped: u64,
    /// Dead nonces that were forgotten early for lack of room.
    pub nonces_forgotten: u64,
    pub coding: CodingCounters,
    drops: Drops,
}

impl Counters {
    #[inline]
    pub(crate) fn count_drop(&mut self, reason: DropReason) {
        self.drops.0[reason as usize] += 1;
    }

    pub fn dropped(&self, reason: DropReason) -> u64 {
        self.drops.0[reason as usize]
    }

    /// Each reason's name and count.
    pub fn drops(&self) -> impl Iterator<Item = (&'static str, u64)> {
        REASON_NAMES.iter().copied().zip(self.drops.0)
    }
}
