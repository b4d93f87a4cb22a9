//! The trails of a run with coding.
//!
//! There a frame cannot inherit the trail of the one that caused it: a repair frame may bring back
//! several lost packets, and a coded packet mixes many. So plain packets are followed by their
//! names, and coded ones by their generations.

mod observer;
mod passages;

use std::hash::BuildHasher;
use std::num::NonZeroUsize;
use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::{Frame, Packet, coded};
use foldhash::quality::FixedState;
use lru::LruCache;

pub(crate) use self::observer::Observer;
use self::passages::Passages;
use super::event_queue::{Delivery, Trail};
use crate::setup::Setup;

const REMEMBERED: NonZeroUsize = NonZeroUsize::new(1 << 17).expect("it is not zero");

pub(super) struct Provenance {
    observer: Observer,
    passages: Passages,
    /// Of the frames that link repair may send again, by node and header.
    numbered: LruCache<(usize, u64), Trail>,
}

/// A frame's packet, and the hash of its header if link repair has numbered it.
fn read(bytes: &[u8]) -> Option<(Packet<'_>, Option<u64>)> {
    let Frame { payload, headers, .. } = Frame::decode(bytes).ok()?;
    let header = Some(headers.repair).filter(|header| !header.is_empty());
    let packet = Packet::decode(payload, &headers).ok()?;
    Some((packet, header.map(|header| FixedState::default().hash_one(header))))
}

fn is_plain(packet: &Packet) -> bool {
    let name = match packet {
        Packet::Interest(interest) | Packet::Nack(interest, _) => interest.name,
        Packet::Data(data) => data.name,
    };
    !name.as_bytes().starts_with(coded::PREFIX)
}

impl Provenance {
    pub fn new(setup: &Setup, lag: Duration) -> Self {
        Self {
            observer: Observer::new(setup.lifetime(), lag),
            passages: Passages::new(setup.scenario.generation.get(), setup.lifetime()),
            numbered: LruCache::sparse(REMEMBERED),
        }
    }

    pub fn entering(&mut self, now: Time, &Delivery { node, port, ref bytes, trail }: &Delivery) {
        let Some((packet, _)) = read(bytes) else { return };
        if !trail.is_noted {
            self.note_in_passage(now, (node, port), &packet, trail);
        }
        if is_plain(&packet) {
            self.observer.entering(now, (node, port), &packet, trail);
        }
    }

    /// A frame from the port `from` is lost or late. Link repair may still get its packet to the
    /// forwarder, in frames that do not show it.
    pub fn missing(&mut self, now: Time, from: (usize, usize), delivery: &mut Delivery) {
        let &mut Delivery { node, port, ref bytes, ref mut trail } = delivery;
        let Some((packet, header)) = read(bytes).filter(|_| !trail.is_noted) else { return };
        self.passages.give_back(
            from,
            &packet,
            Trail { hops: trail.hops.saturating_sub(1), ..*trail },
        );
        if header.is_some() {
            self.note_in_passage(now, (node, port), &packet, *trail);
            if is_plain(&packet) {
                self.observer.missing(now, (node, port), &packet, *trail);
            }
            trail.is_noted = true;
        }
    }

    /// `counted` is for a frame that belongs to no one request.
    pub fn leaving(&mut self, now: Time, at: (usize, usize), bytes: &[u8], counted: bool) -> Trail {
        let own = Trail { fetch: Trail::OWN_FETCH, counted, ..Trail::default() };
        let Some((packet, header)) = read(bytes) else { return own };
        if let Some(&first) = header.and_then(|header| self.numbered.get(&(at.0, header))) {
            return Trail { is_noted: true, ..first };
        }
        let paired = self.passages.leaving(now, at, &packet).map(|it| Trail { counted, ..it });
        let named = is_plain(&packet).then(|| self.observer.leaving(now, at, &packet)).flatten();
        let trail = match named {
            Some(named) if named.is_passed_on => named.trail,
            _ => paired.or(named.map(|named| named.trail)).unwrap_or(own),
        };
        let trail = Trail { is_noted: false, ..trail };
        if let Some(header) = header {
            self.numbered.put((at.0, header), trail);
        }
        trail
    }

    fn note_in_passage(&mut self, now: Time, at: (usize, usize), packet: &Packet, trail: Trail) {
        let is_for_another = matches!(packet, Packet::Data(data)
            if trail.is_of_a_fetch() && !self.observer.awaits(at.0, data.name, trail.fetch));
        let fetch = if is_for_another { Trail::OTHER_FETCH } else { trail.fetch };
        self.passages.entering(now, at, packet, Trail { fetch, ..trail });
    }
}
