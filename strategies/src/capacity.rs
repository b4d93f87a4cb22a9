//! The size of a cache, in packets or in bytes.

use std::fmt;
use std::str::FromStr;

/// How much a cache may hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Capacity {
    /// A number of packets, whatever their size.
    Packets(u64),
    /// The sum of the packets' encoded sizes.
    Bytes(u64),
}

impl Capacity {
    /// The most packets that any cache holds.
    #[doc(hidden)]
    pub const MAX_PACKETS: u64 = 1_000_000_000;
    const MAX_BYTES: u64 = 1 << 42;

    /// The limit, in the capacity's own unit.
    #[inline]
    pub fn units(self) -> u64 {
        let (Self::Packets(units) | Self::Bytes(units)) = self;
        units
    }

    /// The units that a packet of `size` bytes takes up.
    #[inline]
    pub fn cost(self, size: usize) -> u64 {
        match self {
            Self::Packets(_) => 1,
            Self::Bytes(_) => size as u64,
        }
    }
}

impl Default for Capacity {
    fn default() -> Self {
        Self::Packets(65536)
    }
}

const UNITS: [(&str, u64); 9] = [
    ("TiB", 1 << 40),
    ("TB", 1_000_000_000_000),
    ("GiB", 1 << 30),
    ("GB", 1_000_000_000),
    ("MiB", 1 << 20),
    ("MB", 1_000_000),
    ("KiB", 1 << 10),
    ("kB", 1000),
    ("B", 1),
];

/// Reads an amount such as `64KiB`, `1.5 GB` or `512`, which is in bytes.
pub fn parse_bytes(text: &str) -> Option<u64> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let known = UNITS.iter().find(|row| row.0.eq_ignore_ascii_case(unit)).map(|row| row.1);
    let factor = if unit.is_empty() { 1 } else { known? };
    let number: f64 = number.trim().replace('_', "").parse().ok()?;
    (number >= 0.0).then(|| (number * factor as f64).round() as u64)
}

impl FromStr for Capacity {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let capacity = if text.ends_with(['B', 'b']) {
            parse_bytes(text).filter(|&bytes| bytes <= Self::MAX_BYTES).map(Self::Bytes)
        } else {
            let packets = text.replace('_', "").parse().ok();
            packets.filter(|&packets| packets <= Self::MAX_PACKETS).map(Self::Packets)
        };
        capacity.ok_or_else(|| {
            format!(
                "{text:?} is not a cache size; give up to 1000000000 packets, as in 65536, \
                 or up to 4TiB, as in 512MiB"
            )
        })
    }
}

impl fmt::Display for Capacity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Bytes(bytes) = *self else { return write!(f, "{}", self.units()) };
        let whole = UNITS.into_iter().find(|row| bytes >= row.1 && bytes % row.1 == 0);
        let (unit, factor) = whole.unwrap_or(("B", 1));
        write!(f, "{}{unit}", bytes / factor)
    }
}

impl<'de> serde::Deserialize<'de> for Capacity {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(serde::Deserialize)]
        #[serde(untagged, expecting = "a packet count, or bytes in quotes such as \"2GiB\"")]
        enum Written {
            Count(i64),
            Text(String),
        }
        let text = match Written::deserialize(deserializer)? {
            Written::Count(count) => count.to_string(),
            Written::Text(text) => text,
        };
        text.parse().map_err(serde::de::Error::custom)
    }
}
