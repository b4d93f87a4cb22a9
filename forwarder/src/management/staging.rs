//! Scripts on their way in. One is too long for a command, so it comes in pieces. The forwarder
//! never opens a path that a command names, as it may see files that the sender may not.

use std::num::NonZeroUsize;

use cairn_strategies::Script;
use cairn_tlv::management::Parameters;
use lru::LruCache;

use super::command::{Failure, Outcome, allow_only, required};
use crate::engine::FaceId;

const MAX_SENDERS: NonZeroUsize = NonZeroUsize::new(16).expect("it is not zero");

pub(super) struct Staging(LruCache<FaceId, Vec<u8>>);

impl Default for Staging {
    fn default() -> Self {
        Self(LruCache::new(MAX_SENDERS))
    }
}

impl Staging {
    /// `cache/stage`. Count is the piece's offset, so a command that is repeated does no harm.
    pub fn add(&mut self, given: Parameters, sender: FaceId) -> Outcome {
        allow_only!(given; count, script);
        let (offset, piece) =
            (required(&given.count, "Count")?, required(&given.script, "Script")?);
        let text = self.0.get_or_insert_mut(sender, Vec::new);
        if offset > text.len() as u64 {
            return Err(Failure::new(
                409,
                "an earlier piece of the script is missing; send it again",
            ));
        }
        if offset as usize + piece.len() > Script::MAX_BYTES {
            return Err(Failure::new(413, "a script may take 64 KiB; shorten it"));
        }
        text.truncate(offset as usize);
        text.extend_from_slice(&piece);
        Ok(Parameters { count: Some(text.len() as u64), ..Parameters::default() })
    }

    pub fn script_of(&self, sender: FaceId) -> Result<&str, Failure> {
        let text = self.0.peek(&sender).and_then(|text| str::from_utf8(text).ok());
        text.ok_or_else(|| {
            Failure::new(400, "send the script's text first, as `cairn cache set` does")
        })
    }
}
