//! Fetches a content's segments and writes them out in order.

use std::collections::BTreeMap;
use std::io::Write;
use std::time::Instant;

use cairn_tlv::{Component, Data, InterestBuilder, NackReason, Name, NameBuf, Packet};
use tokio::time::timeout_at;

use crate::pipeline::Pipeline;
use crate::{Connection, Error};

/// How far a transfer has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Fetched {
    /// Written out, like `segments`.
    pub bytes: u64,
    pub segments: u64,
    /// Once a segment has stated it.
    pub total_segments: Option<u64>,
    pub retransmissions: u64,
    pub congestion_marks: u64,
}

struct Transfer<'a, W> {
    prefix: &'a NameBuf,
    pipeline: Pipeline,
    /// Segments that came before their turn.
    early: BTreeMap<u64, Vec<u8>>,
    output: W,
    fetched: Fetched,
    /// The latest Nack since any Data came.
    refusal: Option<NackReason>,
}

/// Fetches all segments under `prefix`, with at most `max_window` Interests under way.
pub async fn fetch(
    connection: &mut Connection,
    prefix: &NameBuf,
    max_window: u32,
    output: impl Write,
    mut progress: impl FnMut(&Fetched),
) -> Result<Fetched, Error> {
    let (pipeline, early, fetched) =
        (Pipeline::new(max_window), BTreeMap::new(), Fetched::default());
    let mut transfer = Transfer { prefix, pipeline, early, output, fetched, refusal: None };
    while !transfer.pipeline.is_done() {
        transfer.request(Instant::now(), &mut connection.outgoing)?;
        connection.flush().await?;
        let deadline = transfer.pipeline.poll_timeout().unwrap_or_else(Instant::now);
        timeout_at(deadline.into(), connection.fill()).await.unwrap_or(Ok(()))?;
        let now = Instant::now();
        while let Some(handled) = connection
            .next(|packet, headers, _| transfer.receive(now, packet, headers.congestion_mark > 0))?
        {
            handled?;
        }
        progress(&transfer.fetched);
    }
    transfer.output.flush().map_err(Error::Output)?;
    Ok(transfer.fetched)
}

pub(crate) fn check(data: &Data) -> Result<(), Error> {
    let unusable = |reason| Err(Error::BadData { name: data.name.to_buf(), reason });
    if data.content_type == Data::APPLICATION_NACK {
        unusable("its producer says that there is no such content")
    } else if data.fails_digest_signature() {
        unusable("it does not match its digest; erase it from the caches on the way and try again")
    } else {
        Ok(())
    }
}

impl<W: Write> Transfer<'_, W> {
    fn request(&mut self, now: Instant, out: &mut Vec<u8>) -> Result<(), Error> {
        self.pipeline.handle_timeout(now).map_err(|segment| {
            let name = self.prefix.clone().with_segment(segment);
            self.refusal.map_or(Error::Timeout(name.clone()), |reason| Error::nacked(name, reason))
        })?;
        while let Some(segment) = self.pipeline.poll_request(now) {
            let name = self.prefix.clone().with_segment(segment);
            InterestBuilder::new(name.as_name(), rand::random()).put(out);
        }
        self.fetched.retransmissions = self.pipeline.retransmissions;
        Ok(())
    }

    fn receive(&mut self, now: Instant, packet: Packet, marked: bool) -> Result<(), Error> {
        match packet {
            Packet::Data(data) => self.on_data(now, &data, marked),
            Packet::Nack(interest, reason) => self.on_nack(now, interest.name, reason),
            Packet::Interest(_) => Ok(()),
        }
    }

    fn on_data(&mut self, now: Instant, data: &Data, marked: bool) -> Result<(), Error> {
        let Some(segment) = self.segment_of(data.name) else { return Ok(()) };
        // Until the end is known, the requests may overshoot it. The producer can say so.
        let past_the_end =
            data.content_type == Data::APPLICATION_NACK && segment > self.fetched.segments;
        if past_the_end || !self.pipeline.handle_data(now, segment, data.final_segment(), marked) {
            return Ok(());
        }
        check(data)?;
        self.refusal = None;
        self.fetched.congestion_marks += u64::from(marked);
        self.fetched.total_segments = self.pipeline.last.map(|last| last.saturating_add(1));
        if segment != self.fetched.segments {
            self.early.insert(segment, data.content.to_vec());
            return Ok(());
        }
        self.write(data.content)?;
        while Some(self.fetched.segments) != self.fetched.total_segments
            && let Some(content) = self.early.remove(&self.fetched.segments)
        {
            self.write(&content)?;
        }
        Ok(())
    }

    /// A refused segment is asked for again when its time is up, as a route may come back.
    fn on_nack(&mut self, now: Instant, name: Name<'_>, reason: NackReason) -> Result<(), Error> {
        let Some(segment) = self.segment_of(name) else { return Ok(()) };
        self.refusal = Some(reason);
        match reason {
            NackReason::NoRoute if self.fetched.segments == 0 => {
                return Err(Error::NoRoute(self.prefix.clone()));
            }
            NackReason::Congestion => drop(self.pipeline.handle_congestion(now, segment)),
            _ => {}
        }
        Ok(())
    }

    fn write(&mut self, content: &[u8]) -> Result<(), Error> {
        self.fetched.segments += 1;
        self.fetched.bytes += content.len() as u64;
        self.output.write_all(content).map_err(Error::Output)
    }

    fn segment_of(&self, name: Name<'_>) -> Option<u64> {
        let tail = name.strip_prefix(self.prefix.as_name()).filter(|tail| tail.len() == 1)?;
        tail.last()?.number(Component::SEGMENT)
    }
}
