//! The NDNLPv2 header of link repair, which numbers the frames between two coding neighbours.
//! `docs/link-repair.md` gives the format.

use twox_hash::XxHash3_64;

use crate::element::{DecodeError, Result, element_size, put_header};
use crate::link::{LP_PACKET, REPAIR};

const CHECKSUM: usize = 8;
const STATUS: u8 = 0;
const PROBE: u8 = 1;
const MISSING: u8 = 2;
const COMBINATION: u8 = 3;

/// The most frames that one combination covers.
pub const MAX_BLOCK: usize = 32;
/// By how much a combination's frame is longer than the longest that it covers, at most.
pub const COMBINATION_OVERHEAD: usize = 10 + Numbering::SIZE + 6 + MAX_BLOCK;

/// What every frame says. Numbers and times wrap around.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Numbering {
    /// The frame's own, or in a frame with no packet, that of the next frame with one.
    pub number: u32,
    /// The first of the receiver's frames that the sender may still ask for.
    pub wanted: u32,
    /// The sender's clock, in microseconds.
    pub time: u32,
    /// The receiver's last `time`, plus how long ago that came; 0 for none.
    pub echo: u32,
    /// The loss on the way to the sender, in 512ths, for which it wants combinations.
    pub loss: u8,
}

/// What a frame with no packet adds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Message<'a> {
    Status,
    /// A status that asks for one in return.
    Probe,
    /// Frames to send again, each as two bytes that count from [`Numbering::wanted`].
    Missing(&'a [u8]),
    /// The sum of consecutive frames, each padded with zeros and multiplied by its coefficient.
    Combination {
        first: u32,
        vector: &'a [u8],
        payload: &'a [u8],
    },
}

impl Numbering {
    pub const SIZE: usize = CHECKSUM + 17;

    /// The header's value, with room for the checksum.
    pub fn encode(&self) -> [u8; Self::SIZE] {
        let mut value = [0; Self::SIZE];
        let words = [self.number, self.wanted, self.time, self.echo].map(u32::to_be_bytes);
        value[CHECKSUM..Self::SIZE - 1].copy_from_slice(words.as_flattened());
        value[Self::SIZE - 1] = self.loss;
        value
    }

    /// Reads the header's value. The message is `None` in a frame that holds a packet.
    pub fn decode(value: &[u8]) -> Result<(Self, Option<Message<'_>>)> {
        let (fixed, rest) =
            value.split_first_chunk::<{ Self::SIZE }>().ok_or(DecodeError::Truncated)?;
        let words = fixed[CHECKSUM..].as_chunks().0;
        let [number, wanted, time, echo] =
            std::array::from_fn(|word| u32::from_be_bytes(words[word]));
        let message = match *rest {
            [] => None,
            [STATUS] => Some(Message::Status),
            [PROBE] => Some(Message::Probe),
            [MISSING, ref list @ ..] if list.len() % 2 == 0 => Some(Message::Missing(list)),
            [COMBINATION, a, b, c, d, count, ref rest @ ..]
                if (1..=MAX_BLOCK).contains(&count.into()) && rest.len() > count.into() =>
            {
                let (vector, payload) = rest.split_at(count.into());
                Some(Message::Combination {
                    first: u32::from_be_bytes([a, b, c, d]),
                    vector,
                    payload,
                })
            }
            _ => return Err(DecodeError::BadValue),
        };
        Ok((Self { number, wanted, time, echo, loss: fixed[Self::SIZE - 1] }, message))
    }

    /// Appends a whole frame that holds no packet.
    pub fn put_message(&self, out: &mut Vec<u8>, message: Message) {
        let parts: [&[u8]; 5] = match message {
            Message::Status => [&[STATUS], &[], &[], &[], &[]],
            Message::Probe => [&[PROBE], &[], &[], &[], &[]],
            Message::Missing(list) => [&[MISSING], list, &[], &[], &[]],
            Message::Combination { first, vector, payload } => {
                [&[COMBINATION], &first.to_be_bytes(), &[vector.len() as u8], vector, payload]
            }
        };
        let (start, size) =
            (out.len(), Self::SIZE + parts.iter().map(|part| part.len()).sum::<usize>());
        put_header(out, LP_PACKET, element_size(REPAIR, size));
        put_header(out, REPAIR, size);
        let value = out.len() - start;
        out.extend_from_slice(&self.encode());
        parts.iter().for_each(|part| out.extend_from_slice(part));
        sign(&mut out[start..], value);
    }
}

/// Fills in the checksum of a frame whose header is the last before a payload of this size.
pub fn seal(frame: &mut [u8], payload: usize) {
    sign(frame, frame.len() - element_size(crate::link::FRAGMENT, payload) - Numbering::SIZE);
}

/// Whether a frame is as it was sent. `value` is its header's, and lies within it.
pub fn is_intact(frame: &[u8], value: &[u8]) -> bool {
    let at = value.as_ptr().addr().wrapping_sub(frame.as_ptr().addr());
    at <= frame.len().saturating_sub(CHECKSUM) && value.starts_with(&checksum(frame, at))
}

fn sign(frame: &mut [u8], at: usize) {
    let checksum = checksum(frame, at);
    frame[at..at + CHECKSUM].copy_from_slice(&checksum);
}

/// Of all but the checksum's own place.
fn checksum(frame: &[u8], at: usize) -> [u8; CHECKSUM] {
    let after = frame.get(at + CHECKSUM..).unwrap_or_default();
    (XxHash3_64::oneshot(&frame[..at]).rotate_left(1) ^ XxHash3_64::oneshot(after)).to_be_bytes()
}
