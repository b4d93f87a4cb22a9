//! Works out which packet made a forwarder send another, by the names of all that enter and leave
//! it. The simulator knows this directly, except in a run with coding.

use std::collections::HashMap;
use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::{Name, NameBuf, Packet};

use crate::world::Trail;

/// An Interest that has been sent to a node and is not yet answered.
struct Asked {
    port: usize,
    nonce: Option<u32>,
    trail: Trail,
    time: Time,
    /// False while it is not known whether link repair has brought it in.
    has_entered: bool,
    /// The Data that has come in for it, and when.
    answer: Option<(Trail, Time)>,
}

/// One name at one node.
#[derive(Default)]
struct Pending {
    /// Oldest first.
    asked: Vec<Asked>,
    /// Data for them that a link has lost, and that link repair may bring in.
    missing: Option<Trail>,
}

#[derive(Clone, Copy)]
pub(crate) struct Cause {
    pub trail: Trail,
    /// False for Data that leaves when none has come in for its port, as from the cache.
    pub is_passed_on: bool,
}

pub(crate) struct Observer {
    pending: HashMap<(usize, NameBuf), Pending>,
    lifetime: Duration,
    /// How long a forwarder may take to answer one packet with another.
    lag: Duration,
    next_sweep: Time,
}

impl Observer {
    pub fn new(lifetime: Duration, lag: Duration) -> Self {
        Self { pending: HashMap::new(), lifetime, lag, next_sweep: Time::ZERO }
    }

    pub fn entering(&mut self, now: Time, at: (usize, usize), packet: &Packet, trail: Trail) {
        self.note(now, at, packet, trail, true);
    }

    /// The packet is lost or late, and may enter unseen.
    pub fn missing(&mut self, now: Time, at: (usize, usize), packet: &Packet, trail: Trail) {
        self.note(now, at, packet, trail, false);
    }

    pub fn awaits(&self, node: usize, name: Name<'_>, fetch: u32) -> bool {
        let pending = self.pending.get(&(node, name.to_buf()));
        pending.is_some_and(|pending| pending.asked.iter().any(|asked| asked.trail.fetch == fetch))
    }

    pub fn leaving(
        &mut self,
        now: Time,
        (node, port): (usize, usize),
        packet: &Packet,
    ) -> Option<Cause> {
        match packet {
            Packet::Interest(interest) | Packet::Nack(interest, _) => {
                let list = &mut self.pending.get_mut(&(node, interest.name.to_buf()))?.asked;
                let same_nonce = list.iter().rposition(|asked| asked.nonce == interest.nonce);
                let place = same_nonce.or(list.len().checked_sub(1))?;
                if same_nonce.is_some() {
                    (list[place].has_entered, list[place].answer) = (true, None);
                }
                Some(Cause { trail: list[place].trail, is_passed_on: true })
            }
            Packet::Data(data) => {
                let key = (node, data.name.to_buf());
                let pending = self.pending.get_mut(&key)?;
                let cause = pending.take_answered(now, port, self.lag);
                if pending.asked.is_empty() {
                    self.pending.remove(&key);
                }
                cause
            }
        }
    }

    fn note(
        &mut self,
        now: Time,
        (node, port): (usize, usize),
        packet: &Packet,
        trail: Trail,
        has_entered: bool,
    ) {
        let is_live = |asked: &Asked| now < asked.time + self.lifetime;
        if now >= self.next_sweep {
            self.pending.retain(|_, pending| pending.asked.iter().any(is_live));
            self.next_sweep = now + self.lifetime;
        }
        match packet {
            Packet::Interest(interest) => {
                let pending = self.pending.entry((node, interest.name.to_buf())).or_default();
                let nonce = interest.nonce;
                pending.asked.retain(|old| is_live(old) && (old.port, old.nonce) != (port, nonce));
                let asked = Asked { port, nonce, trail, time: now, has_entered, answer: None };
                pending.asked.push(asked);
            }
            Packet::Data(data) => match self.pending.get_mut(&(node, data.name.to_buf())) {
                Some(pending) if has_entered => pending.answer(now, trail, self.lag),
                Some(pending) => pending.missing = pending.missing.or(Some(trail)),
                None => {}
            },
            Packet::Nack(..) => {}
        }
    }
}

impl Pending {
    fn answer(&mut self, now: Time, trail: Trail, lag: Duration) {
        self.missing = None;
        let Some((port, fetch)) = self.asked.first().map(|it| (it.port, it.trail.fetch)) else {
            return;
        };
        // Data that the forwarder has had time to pass on, and has not, it has dropped.
        let is_open = |asked: &&mut Asked| asked.answer.is_none_or(|(_, came)| came + lag <= now);
        for asked in self.asked.iter_mut().filter(is_open) {
            let fetch = match trail.fetch {
                // Decoding has lost the number, so it goes to the one that asked first.
                Trail::OWN_FETCH if asked.port == port => fetch,
                Trail::OWN_FETCH => Trail::OTHER_FETCH,
                number => number,
            };
            asked.answer = Some((Trail { fetch, ..trail }, now));
        }
    }

    fn take_answered(&mut self, now: Time, port: usize, lag: Duration) -> Option<Cause> {
        let newest = self.asked.iter().rposition(|asked| asked.port == port)?;
        let is_recent = |time: Time| now <= time + lag;
        let answers = self.asked.iter().enumerate().filter(|(_, asked)| asked.port == port);
        let mut answers = answers.filter_map(|(place, asked)| {
            let is_sure = place == newest && asked.has_entered && self.missing.is_none();
            asked.answer.filter(|&(_, came)| is_sure || is_recent(came))
        });
        if let Some((trail, _)) = answers.next_back() {
            self.asked.retain(|asked| asked.port != port || asked.answer.is_none());
            return Some(Cause { trail, is_passed_on: true });
        }
        if let Some(trail) = self.missing {
            self.answer(now, trail, lag);
            return self.take_answered(now, port, lag);
        }
        let is_hit = |it: &Asked| it.port == port && it.has_entered && is_recent(it.time);
        let hit = self.asked.iter().rposition(is_hit).unwrap_or(newest);
        Some(Cause { trail: self.asked.remove(hit).trail, is_passed_on: false })
    }
}
