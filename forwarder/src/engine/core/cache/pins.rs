//! Pins: prefixes whose packets are exempt from eviction, whatever the strategy says.

use std::collections::HashSet;

use cairn_strategies::{Cache, Capacity, Time, Verdict};
use cairn_tlv::control::{ROWS_IN_WHOLE, WHOLE};
use cairn_tlv::{Data, Name, NameBuf};
use serde::{Deserialize, Serialize};

use super::NO_ROOM;
use super::store::{Form, Store};
use crate::engine::core::name_hash::{HashedName, NameHasher};
use crate::engine::core::table::PrefixTable;

const MAX_LISTED: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pinner {
    Operator,
    Plan,
    Schedule,
    Expected,
}

/// How the fetching of a pin's content has ended.
pub type Fill = Result<(), &'static str>;

#[derive(Debug, Clone, Copy, Default)]
struct Pin {
    /// For each [`Pinner`], the share of every generation that it wants kept, out of [`WHOLE`].
    shares: [u8; 4],
    /// For the plan's share, as the controller counts rows.
    first_row: Option<u64>,
    fill: Option<Fill>,
}

/// The coded packets that are to be pinned of one generation.
#[derive(Debug, Clone, Copy)]
pub struct PinnedPart {
    pub packets: usize,
    /// Their vectors are the Vandermonde matrix's rows from this one on, or else random.
    pub first_row: Option<u8>,
}

impl Pin {
    fn share(self) -> u8 {
        self.shares.into_iter().max().unwrap_or(0)
    }

    fn is_by(self, pinner: Pinner) -> bool {
        self.shares[pinner as usize] > 0
    }

    /// Of a generation of `count` packets.
    fn part(self, count: usize) -> Option<PinnedPart> {
        let share = Some(self.share()).filter(|share| (1..WHOLE).contains(share))?;
        let packets = (count * usize::from(share)).div_ceil(WHOLE.into());
        // An operator's larger share would run into the next holder's rows.
        let assigned = self.first_row.filter(|_| self.shares[Pinner::Plan as usize] == share);
        let stretch = (count as u64).div_ceil(ROWS_IN_WHOLE);
        let first_row = assigned.and_then(|first| u8::try_from(first.checked_mul(stretch)?).ok());
        let first_row = first_row.filter(|&first| usize::from(first) + packets <= 256);
        Some(PinnedPart { packets, first_row })
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PinStatus {
    pub prefix: NameBuf,
    /// Of every generation.
    pub share: f64,
    pub by_operator: bool,
    /// For a part, the first of its coding vectors; `None` if they are random.
    #[serde(default)]
    pub first_row: Option<u8>,
    /// Why the cache holds less than the share.
    #[serde(default)]
    pub failure: Option<String>,
}

/// It names the newest version, and each answer has a name of its own, so pins would pile up.
pub fn is_metadata(name: Name<'_>) -> bool {
    name.encoded_components().any(|component| component == b"\x20\x08metadata")
}

pub struct Pins {
    table: PrefixTable<Pin>,
    hasher: NameHasher,
}

impl Pins {
    pub(super) fn new(hasher: NameHasher) -> Self {
        Self { table: PrefixTable::new(hasher.clone()), hasher }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.table.len() == 0
    }

    /// Out of [`WHOLE`].
    pub fn share_of(&self, name: &HashedName) -> u8 {
        self.table.longest(name).map_or(0, |row| self.table[row].share())
    }

    /// Of the generation of `count` packets that starts with this name, if only a part is pinned.
    pub fn part_of(&self, name: &HashedName, count: usize) -> Option<PinnedPart> {
        self.table[self.table.longest(name)?].part(count)
    }

    /// Whether a part has been fetched for this very prefix, and its share and vectors still stand.
    pub fn has_filled_part(&self, prefix: &NameBuf) -> bool {
        let pin = self.table.exact(prefix.as_name()).map(|row| self.table[row]);
        pin.is_some_and(|pin| pin.share() < WHOLE && pin.fill == Some(Ok(())))
    }

    pub(super) fn note_fill(&mut self, name: &HashedName, fill: Fill) {
        if let Some(row) = self.table.longest(name) {
            self.table[row].fill = Some(fill);
        }
    }

    pub(super) fn assign_row(&mut self, prefix: &NameBuf, first_row: Option<u64>) {
        let Some(row) = self.table.exact(prefix.as_name()) else { return };
        let pin = &mut self.table[row];
        if std::mem::replace(&mut pin.first_row, first_row) != first_row {
            pin.fill = None;
        }
    }

    pub fn prefixes_of(&self, pinner: Pinner) -> Vec<NameBuf> {
        let pins = self.table.sorted().into_iter().filter(|(_, pin)| pin.is_by(pinner));
        pins.map(|(prefix, _)| prefix.to_buf()).collect()
    }

    /// The operator's first, and then those that have failed.
    pub fn status(&self, generation_size: u8) -> Vec<PinStatus> {
        let mut pins = self.table.sorted();
        pins.sort_by_key(|(_, pin)| {
            (!pin.is_by(Pinner::Operator), pin.fill.is_none_or(|fill| fill.is_ok()))
        });
        let status = |(prefix, pin): (Name<'_>, &Pin)| PinStatus {
            prefix: prefix.to_buf(),
            share: f64::from(pin.share()) / f64::from(WHOLE),
            by_operator: pin.is_by(Pinner::Operator),
            first_row: pin.part(generation_size.into()).and_then(|part| part.first_row),
            failure: pin.fill.and_then(Result::err).map(str::to_owned),
        };
        pins.into_iter().take(MAX_LISTED).map(status).collect()
    }

    /// Gives the store another capacity, and notes the pins that lose packets by it.
    pub(super) fn resize(&mut self, store: &mut Store, capacity: Capacity) {
        let pinned_under = |store: &Store, prefix| {
            let entries =
                store.entries_under(&self.hasher.hash(prefix, &mut Vec::new()), usize::MAX);
            entries.iter().filter(|&&id| store.entry(id).is_some_and(|entry| entry.pinned)).count()
        };
        let before: Vec<_> = self.table.iter().map(|pin| pinned_under(store, pin.1)).collect();
        store.set_capacity(capacity);
        let pins = self.table.iter().zip(before);
        let cut = pins.filter(|(pin, before)| pinned_under(store, pin.1) < *before);
        for row in cut.map(|(pin, _)| pin.0).collect::<Vec<_>>() {
            self.table[row].fill = Some(Err(NO_ROOM));
        }
    }

    /// The old ones go first, to make room.
    pub(super) fn replace(&mut self, store: &mut Store, pinner: Pinner, pins: &[(NameBuf, u8)]) {
        let wanted: HashSet<_> = pins.iter().map(|(prefix, _)| prefix).collect();
        for prefix in self.prefixes_of(pinner).iter().filter(|prefix| !wanted.contains(prefix)) {
            self.set(store, prefix, pinner, 0);
        }
        pins.iter().for_each(|(prefix, share)| self.set(store, prefix, pinner, *share));
    }

    /// Takes away pins of a plan, if they leave no room for a packet of this size.
    pub(super) fn displace_planned(&mut self, store: &mut Store, size: usize) {
        if store.can_hold(size) {
            return;
        }
        // Some more, so that the pins are not listed again for every packet.
        let capacity = store.capacity();
        let wanted = capacity.cost(size).max(capacity.units() / 32);
        for pinner in [Pinner::Plan, Pinner::Schedule] {
            for prefix in self.prefixes_of(pinner) {
                if capacity.units() - store.pinned >= wanted {
                    return;
                }
                self.set(store, &prefix, pinner, 0);
            }
        }
    }

    /// A share of 0 takes the pin away.
    pub(super) fn set(&mut self, store: &mut Store, prefix: &NameBuf, pinner: Pinner, share: u8) {
        let pins = &mut self.table;
        let before = pins.exact(prefix.as_name()).map_or(Pin::default(), |row| pins[row]);
        let mut pin = before;
        pin.shares[pinner as usize] = share.min(WHOLE);
        pin.fill = pin.fill.filter(|_| pin.share() == before.share());
        match pin.share() {
            0 => pins.remove(prefix.as_name()),
            _ => pins.insert(prefix.clone(), pin),
        }
        if pin.share() == before.share() {
            return;
        }
        let mut hashes = Vec::new();
        for id in store.entries_under(&self.hasher.hash(prefix.as_name(), &mut hashes), usize::MAX)
        {
            let name = store.name(id).unwrap_or_default();
            let is_pinned = !is_metadata(name)
                && self.share_of(&self.hasher.hash(name, &mut hashes)) == WHOLE
                && store.form(id) == Form::Plain;
            let was_pinned = store.entry(id).is_some_and(|entry| entry.pinned);
            store.set_pinned(id, is_pinned);
            match pinner {
                _ if is_pinned || !was_pinned => {}
                // A schedule counts on the room, and on its transfers.
                Pinner::Schedule => store.drop_entry(id),
                Pinner::Plan => store.demote(id),
                Pinner::Operator | Pinner::Expected => {}
            }
        }
    }

    /// Pins the Data if it lies under a pin, and else does as `verdict` says. Returns false if it
    /// should be in the cache and is not.
    pub(super) fn keep(
        &mut self,
        now: Time,
        store: &mut Store,
        (data, name): (&Data, &HashedName),
        verdict: Verdict,
    ) -> bool {
        let verdict = match self.share_of(name) {
            _ if is_metadata(data.name) => Verdict::Skip,
            0 => verdict,
            WHOLE => Verdict::Pin,
            _ => Verdict::Skip,
        };
        if verdict == Verdict::Skip {
            return true;
        }
        store.offer(now, data, name, verdict);
        let kept = store.variants(name).into_iter().find(|found| store.wire(found.id) == data.wire);
        kept.filter(|_| verdict == Verdict::Pin).inspect(|found| store.set_pinned(found.id, true));
        if kept.is_none() && verdict == Verdict::Pin {
            self.note_fill(name, Err(NO_ROOM));
        }
        kept.is_some()
    }
}
