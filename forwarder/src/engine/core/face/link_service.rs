//! Turns a packet into frames that suit its face.

use cairn_strategies::Time;
use cairn_tlv::management::face_flags;
use cairn_tlv::repair::COMBINATION_OVERHEAD;
use cairn_tlv::{Fragment, Headers};

use super::repaired::NUMBER_BYTES;
use super::{Face, FaceId, FaceSettings, FaceTable};
use crate::engine::core::{Counters, DropReason, Outbox};

/// The kind of packet being sent.
#[derive(Debug, Clone, Copy)]
pub enum Sent {
    Interest,
    Data,
    Nack,
}

impl FaceTable {
    /// Sends a packet with those of `headers` that the face carries, or counts why it cannot.
    #[inline]
    pub fn send(
        &mut self,
        now: Time,
        to: FaceId,
        (kind, packet): (Sent, &[u8]),
        headers: &mut Headers,
        counters: &mut Counters,
        out: &mut Outbox,
    ) {
        let queue_limit = self.queue_limit();
        let Some(face) = self.get_mut(to).filter(|face| face.up) else {
            if to != FaceId::SERVICE {
                counters.count_drop(DropReason::FaceDown);
            }
            return;
        };
        if face.backlog.total() > 0 {
            if face.backlog.queued.driver >= queue_limit {
                return counters.count_drop(DropReason::QueueFull);
            }
            if face.backlog.marks_now(now, &face.settings, queue_limit) {
                headers.congestion_mark = 1;
                counters.congestion_marks += 1;
            }
        }
        if !face.settings.has(face_flags::LOCAL_FIELDS) {
            headers.incoming_face = None;
        }
        if !face.settings.carries_signals() {
            headers.signal = None;
        }
        if headers.frame_size(packet.len()) <= face.settings.mtu {
            face.put(now, (packet, headers), counters, out);
        } else if let Err(reason) = face.put_large(now, packet, headers, counters, out) {
            return counters.count_drop(reason);
        }
        counters.signal_bytes += headers.signal.map_or(0, |signal| signal.size() as u64);
        match kind {
            Sent::Interest => face.sent.interests += 1,
            Sent::Data => face.sent.data += 1,
            Sent::Nack => face.sent.nacks += 1,
        }
        if face.is_under_repair() {
            self.watch_repair(to);
        }
    }
}

impl Face {
    #[inline]
    fn put(
        &mut self,
        now: Time,
        frame: (&[u8], &Headers),
        counters: &mut Counters,
        out: &mut Outbox,
    ) {
        if self.is_under_repair() {
            self.put_numbered(now, frame, &mut counters.coding, out);
        } else {
            self.put_plain(frame.0, frame.1, out);
        }
    }

    #[inline]
    pub(super) fn put_plain(&mut self, payload: &[u8], headers: &Headers, out: &mut Outbox) {
        self.sent.bytes += out.push(self.id, |bytes| headers.put_frame(bytes, payload)) as u64;
    }

    /// Sends a packet that does not fit one frame together with its headers.
    fn put_large(
        &mut self,
        now: Time,
        packet: &[u8],
        headers: &mut Headers,
        counters: &mut Counters,
        out: &mut Outbox,
    ) -> Result<(), DropReason> {
        let (mtu, stream) = (self.settings.mtu, self.settings.properties.is_stream);
        let fits = |headers: &Headers| headers.frame_size(packet.len()) <= mtu;
        // A signal is never the reason to fragment: some receivers drop all fragments.
        if let Some(signal) = headers.signal
            && (stream || signal.size() > mtu / 2 || fits(&Headers { signal: None, ..*headers }))
        {
            headers.signal = None;
            counters.signals_dropped += 1;
        }
        // Peers close a stream over a large frame and do not reassemble on one, so headers go.
        if stream && !fits(headers) {
            (headers.congestion_mark, headers.incoming_face) = (0, None);
        }
        if stream && !fits(headers) {
            headers.pit_token = &[];
        }
        match (fits(headers), stream) {
            (true, _) => self.put(now, (packet, headers), counters, out),
            (false, true) => return Err(DropReason::Oversized),
            (false, false) => self.put_fragments(now, packet, headers, counters, out)?,
        }
        Ok(())
    }

    fn put_fragments(
        &mut self,
        now: Time,
        packet: &[u8],
        headers: &Headers,
        counters: &mut Counters,
        out: &mut Outbox,
    ) -> Result<(), DropReason> {
        // Each fragment leaves room for its number, and for a combination's header besides.
        let reserved = if self.is_under_repair() { NUMBER_BYTES + COMBINATION_OVERHEAD } else { 0 };
        let mtu = self.settings.mtu.saturating_sub(reserved).max(FaceSettings::MIN_MTU);
        // Index and count take one byte each unless the MTU is tiny.
        let widest = if mtu > 128 { 255 } else { Fragment::MAX_COUNT };
        let fragment = Some(Fragment { sequence: 0, index: widest, count: widest });
        let first_room = Headers { fragment, ..*headers }.room(mtu).min(packet.len());
        let room = Headers { fragment, ..Headers::default() }.room(mtu);
        let (first, rest) = packet.split_at(first_room);
        let count = 1 + rest.len().div_ceil(room.max(1));
        if first.is_empty() || count > widest.into() {
            return Err(DropReason::Oversized);
        }
        for (index, piece) in std::iter::once(first).chain(rest.chunks(room)).enumerate() {
            let carried = if index == 0 { *headers } else { Headers::default() };
            let (sequence, index, count) = (self.next_sequence, index as u16, count as u16);
            self.next_sequence = sequence.wrapping_add(1);
            let headers =
                Headers { fragment: Some(Fragment { sequence, index, count }), ..carried };
            self.put(now, (piece, &headers), counters, out);
        }
        Ok(())
    }
}
