//! Pins: prefixes whose packets are exempt from eviction, whatever the strategy says.

use std::collections::HashMap;

use cairn_strategies::{Cache, Verdict};
use cairn_tlv::control::WHOLE;
use cairn_tlv::{Data, Name, NameBuf};
use serde::{Deserialize, Serialize};

use crate::engine::name_hash::HashedName;
use crate::engine::table::Form;
use crate::engine::{Engine, Refusal};

const MAX_OPERATOR_PINS: usize = 1024;
const MAX_LISTED: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Pinner {
    Operator,
    Plan,
    Schedule,
}

/// For each [`Pinner`], the share of every generation that it wants kept, out of [`WHOLE`].
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Pin([u8; 3]);

impl Pin {
    fn share(self) -> u8 {
        self.0.into_iter().max().unwrap_or(0)
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PinStatus {
    pub prefix: NameBuf,
    /// Of every generation.
    pub share: f64,
    pub by_operator: bool,
}

/// It names the newest version, and each answer has a name of its own, so pins would pile up.
pub(super) fn is_metadata(name: Name<'_>) -> bool {
    name.encoded_components().any(|component| component == b"\x20\x08metadata")
}

impl Engine {
    /// Pins what is cached under a prefix, and what comes later. With a quota, it is that many mixes
    /// of each generation, which only a prefetch brings.
    pub fn pin(&mut self, prefix: &NameBuf, quota: Option<u8>) -> Result<(), Refusal> {
        Self::check_prefix(prefix)?;
        self.coder.size.check_quota(true, quota)?;
        if self.pins_of(Pinner::Operator).iter().filter(|own| *own != prefix).count()
            >= MAX_OPERATOR_PINS
        {
            return Err(Refusal::PinsFull);
        }
        let share = quota.map_or(WHOLE, |quota| {
            (u16::from(quota) * u16::from(WHOLE) / u16::from(self.coder.size.get())) as u8
        });
        self.set_pin(prefix, Pinner::Operator, share);
        self.wake_standing();
        let prefix = prefix.clone();
        self.replicate(move |shard, _| _ = shard.pin(&prefix, quota));
        Ok(())
    }

    pub fn unpin(&mut self, prefix: &NameBuf) -> Result<(), Refusal> {
        let is_pinned = self.pins_of(Pinner::Operator).contains(prefix);
        is_pinned.then(|| self.set_pin(prefix, Pinner::Operator, 0)).ok_or(Refusal::NotPinned)?;
        let prefix = prefix.clone();
        self.replicate(move |shard, _| _ = shard.unpin(&prefix));
        Ok(())
    }

    /// The operator's first.
    pub fn pins(&self) -> Vec<PinStatus> {
        let mut pins = self.standing.pins.sorted();
        pins.sort_by_key(|(_, pin)| pin.0[Pinner::Operator as usize] == 0);
        let status = |(prefix, pin): (Name<'_>, &Pin)| PinStatus {
            prefix: prefix.to_buf(),
            share: f64::from(pin.share()) / f64::from(WHOLE),
            by_operator: pin.0[Pinner::Operator as usize] > 0,
        };
        pins.into_iter().take(MAX_LISTED).map(status).collect()
    }

    /// The old ones go first, to make room.
    pub(super) fn replace_pins(&mut self, pinner: Pinner, pins: &[(NameBuf, u8)]) {
        let wanted: HashMap<_, _> = pins.iter().map(|(prefix, share)| (prefix, share)).collect();
        for prefix in self.pins_of(pinner).iter().filter(|prefix| !wanted.contains_key(prefix)) {
            self.set_pin(prefix, pinner, 0);
        }
        pins.iter().for_each(|(prefix, share)| self.set_pin(prefix, pinner, *share));
    }

    /// A share of 0 takes the pin away.
    pub(super) fn set_pin(&mut self, prefix: &NameBuf, pinner: Pinner, share: u8) {
        let pins = &mut self.standing.pins;
        let before = pins.exact(prefix.as_name()).map_or(Pin::default(), |row| pins[row]);
        let mut pin = before;
        pin.0[pinner as usize] = share.min(WHOLE);
        match pin.share() {
            0 => pins.remove(prefix.as_name()),
            _ => pins.insert(prefix.clone(), pin),
        }
        if pin.share() == before.share() {
            return;
        }
        let mut hashes = Vec::new();
        for id in self
            .caching
            .store
            .entries_under(&self.hasher.hash(prefix.as_name(), &mut hashes), usize::MAX)
        {
            let store = &self.caching.store;
            let name = store.name(id).unwrap_or_default();
            let share = if is_metadata(name) {
                0
            } else {
                self.pinned_share(&self.hasher.hash(name, &mut hashes))
            };
            let was_pinned = store.entry(id).is_some_and(|entry| entry.pinned);
            let is_pinned = share == WHOLE && store.form(id) == Form::Plain;
            let store = &mut self.caching.store;
            store.set_pinned(id, is_pinned);
            match pinner {
                _ if is_pinned || !was_pinned => {}
                // A schedule counts on the room, and on its transfers.
                Pinner::Schedule => store.drop_entry(id),
                Pinner::Plan => store.demote(id),
                Pinner::Operator => {}
            }
        }
    }

    /// Out of [`WHOLE`].
    pub(in crate::engine) fn pinned_share(&self, name: &HashedName) -> u8 {
        self.standing.pins.longest(name).map_or(0, |row| self.standing.pins[row].share())
    }

    /// Pins the Data if it lies under a pin, and else does as `verdict` says. Returns false if it
    /// should be in the cache and is not.
    pub(in crate::engine) fn keep(
        &mut self,
        data: &Data,
        name: &HashedName,
        verdict: Verdict,
    ) -> bool {
        let verdict = match self.pinned_share(name) {
            _ if is_metadata(data.name) => Verdict::Skip,
            0 => verdict,
            WHOLE => Verdict::Pin,
            _ => Verdict::Skip,
        };
        if verdict == Verdict::Skip {
            return true;
        }
        let store = &mut self.caching.store;
        store.offer(self.now, data, name, verdict);
        let kept = store.variants(name).into_iter().find(|found| store.wire(found.id) == data.wire);
        kept.filter(|_| verdict == Verdict::Pin).inspect(|found| store.set_pinned(found.id, true));
        kept.is_some()
    }

    fn pins_of(&self, pinner: Pinner) -> Vec<NameBuf> {
        let own =
            self.standing.pins.sorted().into_iter().filter(|(_, pin)| pin.0[pinner as usize] > 0);
        own.map(|(prefix, _)| prefix.to_buf()).collect()
    }
}
