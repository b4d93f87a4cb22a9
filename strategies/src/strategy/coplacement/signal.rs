//! What routers tell each other. `docs/signals.md` gives the format.

use std::fmt;

use super::solver::{Candidate, MAX_ROUTERS};

const BID_SIZE: usize = 7;

/// What a router would lose by making room.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Price {
    NoCache,
    PerPacket(f64),
    /// An Interest does not know the size of its Data. Up to `free` bytes cost nothing.
    PerByte {
        price: f64,
        free: u16,
    },
}

/// One router's part of an Interest's signal. The requester's router comes first.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Bid {
    pub demand: f64,
    pub price: Price,
}

/// The upper half of a 32-bit float keeps two digits, which is finer than the counts are sure.
fn to_short(number: f64) -> [u8; 2] {
    (((number.clamp(0.0, 1e30) as f32).to_bits().saturating_add(0x8000) >> 16) as u16).to_be_bytes()
}

fn from_short(bytes: [u8; 2]) -> Option<f64> {
    Some(f32::from_be_bytes([bytes[0], bytes[1], 0, 0]))
        .filter(|number| (0.0..2e30).contains(number))
        .map(f64::from)
}

impl Bid {
    /// Writes `below` with this bid added. If it is full, a new path starts here, and the router
    /// below decides for the old one when Data comes with no bits left.
    pub fn extend(self, below: &[u8], signal: &mut Vec<u8>) {
        if below.len() < MAX_ROUTERS * BID_SIZE {
            signal.extend_from_slice(below);
        }
        let (kind, price, free) = match self.price {
            Price::NoCache => (0, 0.0, 0),
            Price::PerPacket(price) => (1, price, 0),
            Price::PerByte { price, free } => (2, price, free),
        };
        let ([a, b], [c, d], [e, f]) = (to_short(self.demand), to_short(price), free.to_be_bytes());
        signal.extend_from_slice(&[kind, a, b, c, d, e, f]);
    }

    /// Each bid of a signal, or `None` in place of one that is malformed.
    pub fn all(signal: &[u8]) -> impl Iterator<Item = Option<Self>> {
        signal.chunks(BID_SIZE).map(|bytes| {
            let &[kind, a, b, c, d, e, f] = bytes else { return None };
            let price = match (kind, from_short([c, d])?) {
                (0, _) => Price::NoCache,
                (1, price) => Price::PerPacket(price),
                (2, price) => Price::PerByte { price, free: u16::from_be_bytes([e, f]) },
                _ => return None,
            };
            Some(Self { demand: from_short([a, b])?, price })
        })
    }

    /// `demand` is the bid's own or more.
    pub fn candidate(self, demand: f64, size: usize) -> Candidate {
        let cost = match self.price {
            Price::NoCache => f64::INFINITY,
            Price::PerPacket(price) => price,
            Price::PerByte { free, .. } if size <= free.into() => 0.0,
            Price::PerByte { price, .. } => price * size as f64,
        };
        // Where a copy costs nothing, a tie goes to storing it.
        Candidate { demand, cost: if cost == 0.0 { -1e-9 * demand } else { cost } }
    }
}

/// A Data packet's signal.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Bits {
    /// The routers still to come.
    pub routers: u8,
    /// From the next of them to the nearest copy above it.
    pub hops: u8,
    /// The lowest is the next router's.
    pub bits: u64,
}

impl Bits {
    pub fn read(signal: &[u8]) -> Option<Self> {
        let (&[routers, hops], bits) = signal.split_first_chunk()?;
        let valid = (1..=MAX_ROUTERS).contains(&routers.into())
            && bits.len() == usize::from(routers).div_ceil(8);
        valid.then(|| Self {
            routers,
            hops,
            bits: bits.iter().fold(0, |all, &byte| all << 8 | u64::from(byte)),
        })
    }

    /// With no routers left, there is no signal.
    pub fn write(self, signal: &mut Vec<u8>) {
        if self.routers > 0 {
            signal.extend_from_slice(&[self.routers, self.hops]);
            signal.extend_from_slice(
                &self.bits.to_be_bytes()[8 - usize::from(self.routers).div_ceil(8)..],
            );
        }
    }
}

impl fmt::Display for Bid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.price {
            Price::NoCache => f.write_str("-"),
            Price::PerPacket(price) => write!(f, "{:.2}/{price:.2}", self.demand),
            Price::PerByte { price, .. } => write!(f, "{:.2}/{price:.1e}", self.demand),
        }
    }
}

/// The next router's bit comes first.
impl fmt::Display for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("bits ")?;
        (0..self.routers).try_for_each(|router| write!(f, "{}", self.bits >> router & 1))
    }
}
