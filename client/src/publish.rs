//! Serves a file as versioned segments, with metadata that names the version.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::time::SystemTime;

use cairn_tlv::management::unix_millis;
use cairn_tlv::{Component, DataBuilder, Interest, MAX_PACKET, NameBuf};

use crate::Error;
use crate::discovery::metadata_name;

/// Short, so that a new version is found at once.
const METADATA_FRESHNESS_MILLIS: u64 = 10;

/// A file on offer. Segments are read and signed on demand, so it can be of any size.
pub struct Publication {
    /// The name without its version: the prefix to register.
    pub prefix: NameBuf,
    pub versioned: NameBuf,
    pub size: u64,
    pub segments: u64,
    file: File,
    modified: SystemTime,
    freshness: u64,
    /// Holds one segment's content.
    buffer: Vec<u8>,
}

fn unreadable(error: io::Error) -> Error {
    Error::Publication(format!("cannot read the file: {error}"))
}

impl Publication {
    /// The version is the present time, unless `name` ends in one. `freshness` is in milliseconds.
    pub fn new(
        name: NameBuf,
        file: File,
        segment_size: usize,
        freshness: u64,
    ) -> Result<Self, Error> {
        let (prefix, versioned) = match name.as_name().last() {
            Some(last) if last.kind() == Component::VERSION => {
                (name.as_name().parent().to_buf(), name)
            }
            _ => (name.clone(), name.with_version(unix_millis())),
        };
        let found = file.metadata().map_err(unreadable)?;
        let (size, modified) = (found.len(), found.modified().map_err(unreadable)?);
        let segments = size.div_ceil(segment_size.max(1) as u64).max(1);

        let longest = versioned.clone().with_segment(segments - 1);
        let buffer = vec![0; segment_size.clamp(1, MAX_PACKET)];
        let largest = DataBuilder::new(longest.as_name(), &buffer)
            .freshness(freshness)
            .final_segment(segments - 1);
        // The metadata holds the name twice.
        if longest.as_name().as_bytes().len() > 4000 {
            return Err(Error::Publication(
                "the name is longer than 4000 bytes; shorten it".to_owned(),
            ));
        }
        if largest.size() > MAX_PACKET {
            let most = MAX_PACKET - (largest.size() - buffer.len());
            let message = format!(
                "with this name a segment holds at most {most} bytes; lower --segment-size"
            );
            return Err(Error::Publication(message));
        }
        Ok(Self { prefix, versioned, size, segments, file, modified, freshness, buffer })
    }

    /// Appends the Data that answers `interest`, if there is any.
    pub fn answer(&mut self, interest: &Interest, out: &mut Vec<u8>) -> Result<(), Error> {
        let (name, versioned) = (interest.name, self.versioned.as_name());
        let first_after = name.strip_prefix(versioned).and_then(|tail| tail.components().next());
        if let Some(segment) = first_after.and_then(|part| part.number(Component::SEGMENT)) {
            return self.put_segment(segment, out);
        }
        if interest.can_be_prefix && versioned.starts_with(name) {
            return self.put_segment(0, out);
        }
        let metadata = metadata_name(self.prefix.as_name());
        if interest.can_be_prefix && name == metadata.as_name() {
            let name = metadata.with_version(unix_millis()).with_segment(0);
            let data = DataBuilder::pointing_at(name.as_name(), versioned);
            data.freshness(METADATA_FRESHNESS_MILLIS).final_segment(0).put(out);
        }
        Ok(())
    }

    fn put_segment(&mut self, segment: u64, out: &mut Vec<u8>) -> Result<(), Error> {
        if segment >= self.segments {
            return Ok(());
        }
        let offset = segment * self.buffer.len() as u64;
        let length = (self.size - offset).min(self.buffer.len() as u64) as usize;
        let read = self.file.read_exact_at(&mut self.buffer[..length], offset);
        // One version must never mix the bytes of two.
        let found = self.file.metadata().map_err(unreadable)?;
        if (found.len(), found.modified().map_err(unreadable)?) != (self.size, self.modified) {
            let message = "the file has changed; serve it again to publish a new version";
            return Err(Error::Publication(message.to_owned()));
        }
        read.map_err(unreadable)?;
        let name = self.versioned.clone().with_segment(segment);
        let data = DataBuilder::new(name.as_name(), &self.buffer[..length]);
        data.freshness(self.freshness).final_segment(self.segments - 1).put(out);
        Ok(())
    }
}
