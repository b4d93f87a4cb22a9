//! The link layer's receiving side: frames become whole packets.

use cairn_tlv::{Frame, Headers, Packet};
use rand::Rng;
use smallvec::SmallVec;

use super::face::Reassembled;
use super::name_hash::HashedName;
use super::state::Core;
use super::table::PRELOADED;
use super::{DropReason, FaceId, Outbox};

/// What a frame has brought.
pub enum Received {
    /// It is idle, or a fragment of a packet that is still unfinished.
    Nothing,
    /// Its own payload is a packet.
    Whole,
    Reassembled(Reassembled),
}

impl Core {
    /// Counts a frame in unless link repair has decoded it, and reads it into `frame`.
    #[inline(always)]
    pub fn receive<'a>(
        &mut self,
        from: FaceId,
        (wire, is_decoded): (&'a [u8], bool),
        frame: &mut Frame<'a>,
    ) -> Result<Received, DropReason> {
        let face = self.faces.get_mut(from).ok_or(DropReason::FaceDown)?;
        face.heard(self.now, if is_decoded { 0 } else { wire.len() });
        frame.read(wire)?;
        let is_stream = face.settings.properties.is_stream;
        let is_repaired = face.is_under_repair() || !frame.headers.repair.is_empty();
        if (is_repaired && !self.check_in(from, wire, frame, is_decoded)?)
            || frame.payload.is_empty()
        {
            return Ok(Received::Nothing);
        }
        let Some(fragment) = frame.headers.fragment else { return Ok(Received::Whole) };
        if is_stream {
            return Err(DropReason::BadFragment);
        }
        let piece = (fragment, wire, frame.payload);
        let whole = self.reassembly.add(self.now, from, piece, &mut self.counters)?;
        self.timers.expire_by(self.reassembly.deadline());
        Ok(whole.map_or(Received::Nothing, Received::Reassembled))
    }

    /// Starts link repair on a face. Returns false if it cannot be, or the neighbour takes no part.
    pub fn repairs(&mut self, face: FaceId) -> bool {
        self.faces.start_repair(self.now, face, || self.random.next_u64())
    }

    /// Whether the neighbour has shown that it takes part in link repair.
    pub fn is_repaired(&self, face: FaceId) -> bool {
        self.faces.get(face).is_some_and(|face| face.is_repaired())
    }

    /// Sends what link repair has due: on one face, or with `None` on all.
    pub fn poll_repair(&mut self, face: Option<FaceId>, out: &mut Outbox) {
        match face {
            Some(face) => self.faces.poll_repair(self.now, face, &mut self.counters, out),
            None => self.faces.run_repair_timers(self.now, &mut self.counters, out),
        }
    }

    #[inline(never)]
    fn check_in(
        &mut self,
        from: FaceId,
        wire: &[u8],
        frame: &mut Frame,
        is_decoded: bool,
    ) -> Result<bool, DropReason> {
        if is_decoded && frame.headers.repair.is_empty() {
            self.counters.coding.mismatches += 1;
            return Err(DropReason::BadCoding);
        }
        self.repairs(from);
        self.faces.check_in(self.now, (from, wire, frame), is_decoded, &mut self.counters.coding)
    }

    /// Counts a packet in, and holds its headers to what its face may use. Returns whether the
    /// face is local.
    #[inline]
    pub fn admit(
        &mut self,
        from: FaceId,
        packet: &Packet,
        headers: &mut Headers,
    ) -> Result<bool, DropReason> {
        let face = self.faces.get_mut(from).ok_or(DropReason::FaceDown)?;
        face.admit(self.now, packet, headers).map(|()| face.is_local())
    }

    /// Warms the processor's cache for packets that are about to be handled; it changes nothing.
    /// A hit in a large cache otherwise spends most of its time waiting for memory.
    #[inline]
    pub fn preload<'a>(&mut self, packets: impl Iterator<Item = (HashedName<'a>, &'a [u8])>) {
        let (mut keys, mut routes) =
            (SmallVec::<[_; PRELOADED]>::new(), SmallVec::<[_; PRELOADED]>::new());
        let caching = &mut self.cache.caching;
        for (name, wire) in packets {
            caching.preload(&name);
            if Frame::holds_data(wire) {
                caching.store.preload_fetch(name.hash);
            } else {
                keys.push(name.hash);
                routes.extend(self.rib.fib.preload_name(&name));
            }
        }
        caching.store.expect(&keys);
        self.rib.fib.expect(&routes);
    }
}
