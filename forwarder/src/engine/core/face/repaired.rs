//! The faces whose links are under repair, and the way of their frames in and out.

use cairn_strategies::Time;
use cairn_tlv::management::face_flags;
use cairn_tlv::repair::{self, COMBINATION_OVERHEAD, Message, Numbering};
use cairn_tlv::{Frame, Headers, coded};

use super::repair::{LinkStatus, Output, Repair};
use super::{Face, FaceId, FaceTable};
use crate::engine::core::{CodingCounters, Counters, DropReason, Outbox};

/// In smaller frames the header would take too much.
const MIN_MTU: usize = 256;
/// What a number adds to a frame at most, with an LpPacket around a bare one.
pub(super) const NUMBER_BYTES: usize = 12 + Numbering::SIZE;

pub struct Repaired {
    /// False in a forwarder with several workers, which could not share one numbering.
    pub is_enabled: bool,
    faces: Vec<FaceId>,
    /// No link needs its timer before this.
    pub deadline: Time,
    /// Frames that have been decoded, with their padding, and have yet to enter.
    pub decoded: Vec<Vec<u8>>,
    /// A message has come, which may call for an answer at once.
    pub has_message: bool,
    /// Repair has started on a face, and the services have yet to learn of it.
    pub has_started: bool,
}

impl Repaired {
    pub fn is_in_use(&self) -> bool {
        !self.faces.is_empty()
    }
}

impl Default for Repaired {
    fn default() -> Self {
        let (faces, decoded) = Default::default();
        Self {
            is_enabled: true,
            faces,
            deadline: Time::NEVER,
            decoded,
            has_message: false,
            has_started: false,
        }
    }
}

/// Data that a link carries as it is counts as a coded packet, unless it is one in its own right.
fn is_source_symbol(frame: &[u8]) -> bool {
    Frame::holds_data(frame)
        && Frame::peek_name(frame).is_some_and(|name| !name.as_bytes().starts_with(coded::PREFIX))
}

impl FaceTable {
    /// Starts to repair a face's link. Returns false if it cannot be, or the neighbour takes no part.
    pub fn start_repair(&mut self, now: Time, id: FaceId, seed: impl FnOnce() -> u64) -> bool {
        let (is_enabled, room) = (self.repaired.is_enabled, self.repair_room());
        let Some(face) = self.get_mut(id).filter(|_| is_enabled) else { return false };
        if let Some(repair) = &face.repair {
            return !repair.is_absent;
        }
        let settings = &face.settings;
        if !settings.is_to_router()
            || settings.has(face_flags::NO_SIGNALS)
            || settings.mtu < MIN_MTU
        {
            return false;
        }
        let deadline = face.repair.insert(Box::new(Repair::new(now, seed(), room))).deadline();
        self.repaired.deadline = self.repaired.deadline.min(deadline);
        self.repaired.faces.push(id);
        self.repaired.has_started = true;
        true
    }

    /// Takes in a frame of a face under repair. Returns whether its packet, if any, is to be handled.
    pub fn check_in(
        &mut self,
        now: Time,
        (id, wire, frame): (FaceId, &[u8], &mut Frame),
        is_decoded: bool,
        counters: &mut CodingCounters,
    ) -> Result<bool, DropReason> {
        let room = self.repair_room();
        let Some((face, repaired)) = self.with_repaired(id) else { return Ok(true) };
        let Some(repair) = &mut face.repair else { return Ok(true) };
        let value = std::mem::take(&mut frame.headers.repair);
        if value.is_empty() {
            let is_answer = Frame::holds_data(wire) || frame.headers.nack.is_some();
            let had_room =
                wire.len() + NUMBER_BYTES <= face.settings.mtu && frame.headers.fragment.is_none();
            // Or taking the header off would get any Data past the checksum.
            if is_answer && repair.on_unnumbered_answer(now) && had_room && is_source_symbol(wire) {
                counters.mismatches += 1;
                return Err(DropReason::BadCoding);
            }
            return Ok(true);
        }
        if !repair::is_intact(wire, value) {
            counters.mismatches += 1;
            return Err(DropReason::BadCoding);
        }
        repair.room = room;
        let is_new = match (Numbering::decode(value).or(Err(DropReason::BadCoding))?, frame.payload)
        {
            ((numbering, None), [_, ..]) => {
                let is_new = repair.on_packet(now, (numbering, wire), is_decoded);
                let is_symbol = is_source_symbol(wire);
                counters.received += u64::from(is_symbol && !is_decoded);
                counters.innovative += u64::from(is_new && (is_symbol || is_decoded));
                counters.decoded += u64::from(is_new && is_symbol);
                counters.repaired += u64::from(is_new && is_decoded);
                is_new
            }
            ((numbering, Some(message)), []) if !is_decoded => {
                repair.on_message(now, (numbering, message), counters, &mut repaired.decoded);
                repaired.has_message = true;
                false
            }
            _ => return Err(DropReason::BadCoding),
        };
        if is_new && Frame::holds_data(wire) && repair.take_mark() {
            frame.headers.congestion_mark = 1;
        }
        repaired.deadline = repaired.deadline.min(repair.deadline());
        Ok(is_new)
    }

    /// Sends what one link has due.
    pub fn poll_repair(
        &mut self,
        now: Time,
        id: FaceId,
        counters: &mut Counters,
        out: &mut Outbox,
    ) {
        let limit = self.queue_limit();
        let Some((face, repaired)) = self.with_repaired(id) else { return };
        let Some(mut repair) = face.repair.take() else { return };
        let (most, is_open) = (
            face.settings.mtu.saturating_sub(COMBINATION_OVERHEAD) / 2,
            face.up && face.backlog.queued.driver < limit,
        );
        repair.poll(now, most, &mut |output| {
            if is_open {
                face.put_output(output, &mut counters.coding, out);
            }
        });
        repaired.deadline = repaired.deadline.min(repair.deadline());
        face.repair = Some(repair);
    }

    pub fn run_repair_timers(&mut self, now: Time, counters: &mut Counters, out: &mut Outbox) {
        if now < self.repaired.deadline {
            return;
        }
        self.repaired.deadline = Time::NEVER;
        let mut faces = std::mem::take(&mut self.repaired.faces);
        faces.retain(|&id| {
            if let Some(face) = self.get_mut(id) {
                face.was_repaired = face.is_repaired();
                face.repair.take_if(|repair| repair.is_idle(now));
            }
            self.poll_repair(now, id, counters, out);
            self.get(id).is_some_and(|face| face.repair.is_some())
        });
        self.repaired.faces = faces;
    }

    pub fn repaired_links(&self, now: Time) -> Vec<LinkStatus> {
        let faces = self.repaired.faces.iter().filter_map(|&id| self.get(id));
        faces.filter_map(|face| Some(face.repair.as_ref()?.status(now, face.id.number()))).collect()
    }

    /// After a packet has gone out on a face under repair.
    pub(super) fn watch_repair(&mut self, id: FaceId) {
        let room = self.repair_room();
        if let Some((Face { repair: Some(repair), .. }, repaired)) = self.with_repaired(id) {
            (repair.room, repaired.deadline) = (room, repaired.deadline.min(repair.deadline()));
        }
    }

    /// Each link's share of the bytes for copies.
    fn repair_room(&self) -> usize {
        self.limits().coding_bytes / self.repaired.faces.len().max(1)
    }
}

impl Face {
    pub fn is_repaired(&self) -> bool {
        self.repair.as_ref().is_some_and(|repair| repair.is_mutual(self.was_repaired))
    }

    /// As `put`, with a number. A frame that has no room for one goes without, and is not repaired.
    pub(super) fn put_numbered(
        &mut self,
        now: Time,
        (payload, headers): (&[u8], &Headers),
        counters: &mut CodingCounters,
        out: &mut Outbox,
    ) {
        let size = Headers { repair: &[0; Numbering::SIZE], ..*headers }.frame_size(payload.len());
        let Some(mut repair) = self.repair.take_if(|_| size <= self.settings.mtu) else {
            return self.put_plain(payload, headers, out);
        };
        let is_combined = size + COMBINATION_OVERHEAD <= self.settings.mtu;
        if !is_combined {
            repair.end_block(now, &mut |output| self.put_output(output, counters, out));
        }
        let value = repair.numbering(now).encode();
        self.sent.bytes += out.push(self.id, |bytes| {
            let start = bytes.len();
            Headers { repair: &value, ..*headers }.put_frame(bytes, payload);
            repair::seal(&mut bytes[start..], payload.len());
            repair.on_sent(now, &bytes[start..], is_combined);
            if !repair.is_absent && is_source_symbol(&bytes[start..]) {
                (counters.sent, counters.bytes_sent) =
                    (counters.sent + 1, counters.bytes_sent + size as u64);
            }
        }) as u64;
        if repair.is_block_due(now) {
            repair.end_block(now, &mut |output| self.put_output(output, counters, out));
        }
        self.repair = Some(repair);
    }

    fn put_output(&mut self, output: Output, counters: &mut CodingCounters, out: &mut Outbox) {
        let is_combination = matches!(output, Output::Message(_, Message::Combination { .. }));
        // They would only add to this router's own queue.
        if is_combination && self.backlog.queued.driver > self.settings.congestion_threshold {
            return;
        }
        let size = out.push(self.id, |bytes| match output {
            Output::Message(numbering, message) => numbering.put_message(bytes, message),
            Output::Again(frame) => bytes.extend_from_slice(frame),
        }) as u64;
        self.sent.bytes += size;
        counters.resent += u64::from(matches!(output, Output::Again(_)));
        if is_combination || matches!(output, Output::Again(frame) if is_source_symbol(frame)) {
            (counters.sent, counters.bytes_sent) = (counters.sent + 1, counters.bytes_sent + size);
        }
    }
}
