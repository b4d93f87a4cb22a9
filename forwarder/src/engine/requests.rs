//! The requests that the engine has answered, for a driver that records them.

use cairn_strategies::{EntryId, Time};
use cairn_tlv::{Data, Interest, Name};

use super::pipeline::Arrival;
use super::table::PitSlot;
use super::{Engine, FaceId};

/// One request, and how it was answered.
#[derive(Debug, Clone, Copy)]
pub struct Answered {
    pub time: Time,
    pub nonce: u32,
    /// Of the Data.
    pub bytes: u16,
    pub from_application: bool,
    pub is_hit: bool,
    pub must_be_fresh: bool,
}

/// A batch, in the order of the answers.
#[derive(Debug, Default)]
pub struct Requests {
    rows: Vec<(Answered, u16)>,
    /// Of the Data, back to back.
    names: Vec<u8>,
}

impl Requests {
    #[inline]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The memory that the batch takes.
    #[inline]
    pub fn bytes(&self) -> usize {
        self.names.len() + size_of_val(&self.rows[..])
    }

    pub fn iter(&self) -> impl Iterator<Item = (Name<'_>, Answered)> {
        self.rows.iter().scan(&self.names[..], |rest, &(row, length)| {
            Some((Name::decode(rest.split_off(..usize::from(length))?).ok()?, row))
        })
    }

    /// An empty batch with as much room as this one has used.
    pub fn successor(&self) -> Self {
        Self {
            rows: Vec::with_capacity(self.rows.len()),
            names: Vec::with_capacity(self.names.len()),
        }
    }

    pub(super) fn append(&mut self, other: &mut Self) {
        self.rows.append(&mut other.rows);
        self.names.append(&mut other.names);
    }

    #[inline]
    fn push(&mut self, name: &[u8], answered: Answered) {
        self.rows.push((answered, name.len() as u16));
        self.names.extend_from_slice(name);
    }
}

impl Engine {
    /// While this is on, answered requests gather in `recording`, and the driver must take them.
    pub fn set_recording(&mut self, is_on: bool) {
        self.recording = is_on.then(Requests::default);
        self.replicate(move |shard, _| shard.set_recording(is_on));
    }

    pub(super) fn record_hit(&mut self, arrival: &Arrival, interest: &Interest, entry: EntryId) {
        let (Some(requests), store) = (&mut self.recording, &self.caching.store) else { return };
        let answered = Answered {
            time: self.now,
            nonce: interest.nonce.unwrap_or_default(),
            bytes: store.wire(entry).len() as u16,
            from_application: arrival.local,
            is_hit: true,
            must_be_fresh: interest.must_be_fresh,
        };
        requests.push(store.name_bytes(entry), answered);
    }

    pub(super) fn record_misses(&mut self, satisfied: &[PitSlot], from: FaceId, data: &Data) {
        let Some(requests) = &mut self.recording else { return };
        for entry in satisfied.iter().map(|&slot| &self.pit[slot]) {
            for waiting in
                entry.downstreams.iter().filter(|own| own.expires > self.now && own.face != from)
            {
                let Some(face) = self.faces.get(waiting.face) else { continue };
                let answered = Answered {
                    time: self.now,
                    nonce: waiting.nonce,
                    bytes: data.wire.len() as u16,
                    from_application: face.settings.kind.is_local(),
                    is_hit: false,
                    must_be_fresh: entry.must_be_fresh,
                };
                requests.push(data.name.as_bytes(), answered);
            }
        }
    }
}
