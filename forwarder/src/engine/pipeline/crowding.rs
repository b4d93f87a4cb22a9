//! The PIT is full: an Interest pushes out one of a face that holds more, so that a flood hurts only
//! its own sender.

use cairn_tlv::{Headers, NackReason};
use rand::Rng;

use crate::engine::face::Sent;
use crate::engine::table::PitSlot;
use crate::engine::{DropReason, Engine, FaceId, Outbox};

/// Entries are drawn at random, which finds a face the sooner the more it holds.
const DRAWS: usize = 32;

impl Engine {
    /// Returns whether there is room now. `pending` is the entry that the Interest would join.
    #[cold]
    pub(super) fn make_pit_room(
        &mut self,
        pending: Option<PitSlot>,
        from: FaceId,
        size: usize,
        out: &mut Outbox,
    ) -> bool {
        let wanted = self.pit.shares.share(from, (1, size));
        for _ in (0..DRAWS).take_while(|_| wanted <= 0.5) {
            let Some(slot) = self.pit.sample(self.nonces.next_u32()) else { break };
            let holds_more = |face| {
                face != FaceId::ENGINE
                    && (self.faces.get(face).is_none()
                        || self.pit.shares.share(face, (0, 0)) > wanted)
            };
            let downstreams = &self.pit[slot].downstreams;
            let ends_pending = downstreams.len() == 1 && Some(slot) == pending;
            if let Some(place) =
                downstreams.iter().position(|own| holds_more(own.face) && !ends_pending)
            {
                self.push_out(slot, place, out);
                if self.pit.has_room(pending, from, size, false) {
                    return true;
                }
            }
        }
        false
    }

    fn push_out(&mut self, slot: PitSlot, place: usize, out: &mut Outbox) {
        let victim = &self.pit[slot].downstreams[place];
        if self.faces.get(victim.face).is_some() {
            let nack = Some(NackReason::Congestion);
            let mut headers = Headers { pit_token: victim.token(), nack, ..Headers::default() };
            let refused = (Sent::Nack, victim.interest());
            self.faces.send(self.now, victim.face, refused, &mut headers, &mut self.counters, out);
        }
        self.counters.count_drop(DropReason::PitFull);
        match self.pit[slot].downstreams.len() {
            1 => self.finish_unsatisfied(slot),
            _ => self.pit.remove_downstream(slot, place),
        }
    }
}
