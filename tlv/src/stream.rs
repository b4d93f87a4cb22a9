//! Cuts a byte stream into frames.

use crate::MAX_PACKET;
use crate::element::take_number;

/// Past this, a declared length is more likely noise than an overgrown packet.
const MOST_SKIPPED: u64 = 1 << 20;

/// What comes next on a stream.
#[derive(Debug, PartialEq, Eq)]
pub enum Piece<'a> {
    Frame(&'a [u8]),
    /// A frame over the size limit. Its bytes are passed over.
    Oversized,
    /// The frames' boundaries are lost, so the stream is of no further use.
    Garbage,
}

/// Finds frames in the bytes read from a stream. The caller keeps what is left over.
#[derive(Debug, Default)]
pub struct Deframer {
    to_skip: usize,
}

impl Deframer {
    /// Takes the next piece off `input`; `None` if more bytes must be read first.
    #[inline]
    pub fn take<'a>(&mut self, input: &mut &'a [u8]) -> Option<Piece<'a>> {
        let skipped = self.to_skip.min(input.len());
        self.to_skip -= skipped;
        *input = &input[skipped..];

        let mut value = *input;
        take_number(&mut value).ok()?;
        let length = take_number(&mut value).ok()?;
        if length > MOST_SKIPPED {
            return Some(Piece::Garbage);
        }
        let size = input.len() - value.len() + length as usize;
        if size > MAX_PACKET {
            self.to_skip = size;
            return Some(Piece::Oversized);
        }
        let (frame, rest) = input.split_at_checked(size)?;
        *input = rest;
        Some(Piece::Frame(frame))
    }
}
