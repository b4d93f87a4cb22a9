//! Where a coded packet, or a segment that was decoded, came from.
//!
//! Each packet of a generation that leaves a node on a port takes the trail of one that came in
//! after that port asked. If none is left, it came from the node itself, unless it only takes the
//! place of an earlier one.

use std::collections::VecDeque;
use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::Packet;
use cairn_tlv::coded::{CodedRequest, GenerationName, Wanted};
use lru::LruCache;

use super::REMEMBERED;
use crate::world::Trail;

const MAX_ARRIVALS: usize = 256;
/// A port that asks this long after its last answer asks anew.
const SILENCE: Duration = Duration::from_secs(1);

struct Cursor {
    port: usize,
    /// The number of the next arrival that it takes.
    next: usize,
    expires: Time,
    sent: Sent,
}

/// What a port has been sent since it began to read a generation.
#[derive(Default)]
struct Sent {
    count: usize,
    /// The last arrival that it took.
    last: Option<Trail>,
    has_own: bool,
    /// The coded packets that its link has lost.
    lost: Vec<Trail>,
}

/// One generation at one node.
#[derive(Default)]
struct Passage {
    /// The latest ones, each with whether a port has taken it.
    arrivals: VecDeque<(Trail, bool)>,
    total: usize,
    /// The last one was coded already.
    is_relayed: bool,
    cursors: Vec<Cursor>,
    /// After this the node no longer codes it, and its segments go by their names alone.
    coded_until: Time,
}

pub(super) struct Passages {
    generation_size: u8,
    /// How long a port may wait for an answer.
    patience: Duration,
    passages: LruCache<(usize, GenerationName), Passage>,
}

impl Passages {
    pub fn new(generation_size: u8, lifetime: Duration) -> Self {
        let patience = lifetime.max(SILENCE);
        Self { generation_size, patience, passages: LruCache::sparse(REMEMBERED) }
    }

    pub fn entering(
        &mut self,
        now: Time,
        (node, port): (usize, usize),
        packet: &Packet,
        trail: Trail,
    ) {
        let Some((generation, wanted)) = self.generation_of(packet) else { return };
        let passage = self.passages.get_or_insert_mut((node, generation), Passage::default);
        let expires = now + self.patience;
        if wanted.is_some() {
            passage.coded_until = expires;
        }
        match packet {
            Packet::Interest(interest) => {
                let cursor = passage.cursor_for(now, port);
                cursor.expires = expires;
                // A requester that has had packets, and now has none, reads the generation again.
                if let Ok(CodedRequest { received, ahead, .. }) = CodedRequest::decode(interest)
                    && (received, ahead) == (0, 0)
                    && cursor.sent.count > cursor.sent.lost.len()
                {
                    cursor.sent = Sent::default();
                }
            }
            _ if wanted == Some(Wanted::Digests) => {}
            _ => {
                passage.arrivals.push_back((trail, false));
                passage.arrivals.drain(..passage.arrivals.len().saturating_sub(MAX_ARRIVALS));
                (passage.total, passage.is_relayed) = (passage.total + 1, wanted.is_some());
            }
        }
    }

    /// The trail of a segment or a coded packet, if it has one from elsewhere.
    pub fn leaving(
        &mut self,
        now: Time,
        (node, port): (usize, usize),
        packet: &Packet,
    ) -> Option<Trail> {
        let (generation, wanted) = self.generation_of(packet)?;
        let size = usize::from(generation.size);
        let passage = self.passages.get_mut(&(node, generation))?;
        if wanted.is_some() {
            passage.coded_until = now + self.patience;
        }
        matches!(packet, Packet::Data(_)).then_some(())?;
        let cursor = passage.cursors.iter_mut().find(|cursor| cursor.port == port)?;
        let oldest = passage.total - passage.arrivals.len();
        (cursor.next, cursor.expires) = (cursor.next.max(oldest), now + SILENCE);
        (wanted != Some(Wanted::Digests)).then_some(())?;
        let sent = &mut cursor.sent;
        sent.count += 1;
        let Some((trail, is_taken)) = passage.arrivals.get_mut(cursor.next - oldest) else {
            // A relay that had packets of its own would have begun with those.
            let is_surplus = sent.count > size || passage.is_relayed && !sent.has_own;
            let repeated =
                wanted.and_then(|_| sent.lost.pop().or(sent.last.filter(|_| is_surplus)));
            sent.has_own |= repeated.is_none();
            return repeated;
        };
        cursor.next += 1;
        let is_shared = std::mem::replace(is_taken, true) || trail.fetch == Trail::OTHER_FETCH;
        let fetch = if is_shared { Trail::OTHER_FETCH } else { Trail::OWN_FETCH };
        sent.last = Some(Trail { fetch, ..*trail });
        sent.last.filter(|_| now < passage.coded_until)
    }

    /// A packet that left with this trail has not arrived in its turn.
    pub fn give_back(&mut self, (node, port): (usize, usize), packet: &Packet, trail: Trail) {
        if let (Packet::Data(_), Some((generation, Some(Wanted::Coded(_))))) =
            (packet, self.generation_of(packet))
            && let Some(passage) = self.passages.get_mut(&(node, generation))
            && let Some(cursor) = passage.cursors.iter_mut().find(|cursor| cursor.port == port)
            && cursor.sent.lost.len() < MAX_ARRIVALS
        {
            cursor.sent.lost.push(trail);
        }
    }

    /// The generation that a packet is of, and what of it unless that is a plain segment.
    fn generation_of(&self, packet: &Packet) -> Option<(GenerationName, Option<Wanted>)> {
        let name = match packet {
            Packet::Interest(interest) => interest.name,
            Packet::Data(data) => data.name,
            Packet::Nack(..) => return None,
        };
        match GenerationName::decode(name) {
            Ok((generation, wanted)) => Some((generation, Some(wanted))),
            Err(_) => Some((GenerationName::of_segment(name, self.generation_size)?.0, None)),
        }
    }
}

impl Passage {
    fn cursor_for(&mut self, now: Time, port: usize) -> &mut Cursor {
        self.cursors.retain(|it| now < it.expires || it.next < self.total && it.port != port);
        let known = self.cursors.iter().position(|cursor| cursor.port == port);
        let place = known.unwrap_or_else(|| {
            self.cursors.push(Cursor {
                port,
                next: self.total,
                expires: now,
                sent: Sent::default(),
            });
            self.cursors.len() - 1
        });
        &mut self.cursors[place]
    }
}
