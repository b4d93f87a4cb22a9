//! A message on the wire: one byte of version, and then its fields, plain or deflated.

use std::io::Read;

use flate2::Compression;
use flate2::bufread::{DeflateDecoder, DeflateEncoder};

use super::{MAX_REPORT, Refusal};
use crate::management::Record;

const VERSION: u8 = 1;
const DEFLATED: u8 = VERSION | 0x80;
/// Shorter messages have nothing that repeats.
const WORTH_DEFLATING: usize = 100;

pub fn seal(message: &impl Record) -> Vec<u8> {
    [&[VERSION], &message.encode_fields()[..]].concat()
}

/// The shorter of the two forms, for a peer that has shown that it reads both.
pub fn seal_deflated(message: &impl Record) -> Vec<u8> {
    let (plain, mut deflated) = (seal(message), vec![DEFLATED]);
    let deflate = |out| DeflateEncoder::new(&plain[1..], Compression::default()).read_to_end(out);
    let is_shorter = plain.len() > WORTH_DEFLATING
        && deflate(&mut deflated).is_ok_and(|size| size + 1 < plain.len());
    if is_shorter { deflated } else { plain }
}

/// Any message but orders.
pub fn open<R: Record>(sealed: &[u8]) -> Result<R, Refusal> {
    open_within(sealed, MAX_REPORT)
}

/// A deflated message may not grow past `limit` bytes.
pub fn open_within<R: Record>(sealed: &[u8], limit: usize) -> Result<R, Refusal> {
    let mut inflated = Vec::new();
    let fields = match sealed {
        [VERSION, fields @ ..] => fields,
        [DEFLATED, deflated @ ..] => {
            let mut bounded = DeflateDecoder::new(deflated).take(limit as u64 + 1);
            let size = bounded.read_to_end(&mut inflated).or(Err(Refusal::Malformed))?;
            (size <= limit).then_some(&inflated[..]).ok_or(Refusal::Oversized)?
        }
        _ => return Err(Refusal::UnknownVersion),
    };
    R::decode_fields(fields).or(Err(Refusal::Malformed))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::Report;

    #[test]
    fn a_deflated_message_opens_unless_it_is_cut_short_or_grows_past_the_limit() {
        let report = |size| Report { demand: vec![7; size].into(), ..Report::default() };
        let sealed = seal_deflated(&report(5000));
        assert!(sealed.len() < 100);
        assert_eq!(open(&sealed), Ok(report(5000)));
        assert_eq!(open::<Report>(&sealed[..sealed.len() / 2]), Err(Refusal::Malformed));
        assert_eq!(open::<Report>(&seal_deflated(&report(1 << 20))), Err(Refusal::Oversized));
    }
}
