//! The front gives each packet to the shard of its content. So an Interest, its Data and the coded
//! packets of its generation all meet in one.

use cairn_strategies::Time;
use cairn_tlv::coded::GenerationName;
use cairn_tlv::{Component, Frame, Headers, Name, Packet};

use super::Shards;
use crate::engine::name_hash::HashedName;
use crate::engine::scope::Scope;
use crate::engine::{DropReason, Engine, FaceId, Outbox};

impl Engine {
    /// A front's [`Engine::handle_frame`].
    #[inline]
    pub fn sort_frame(
        &mut self,
        now: Time,
        from: FaceId,
        wire: &[u8],
        shards: &mut impl Shards,
        out: &mut Outbox,
    ) {
        self.advance(now);
        self.update_shards(shards, out);
        let received = self.receive(from, wire, |front, frame, packet, headers| {
            let Some(shard) = front.choose_shard(from, (packet, headers), shards, out)? else {
                return front.dispatch(from, packet, headers, out);
            };
            let reassembled = if headers.fragment.is_some() { packet } else { &[] };
            shards.parcels(shard).push(from, frame, reassembled);
            Ok(())
        });
        self.finish_packet(received);
    }

    /// `None` for what the front handles itself.
    #[inline]
    fn choose_shard(
        &mut self,
        from: FaceId,
        (wire, headers): (&[u8], &Headers),
        shards: &mut impl Shards,
        out: &mut Outbox,
    ) -> Result<Option<usize>, DropReason> {
        let Some(name) = Frame::peek_name(wire) else { return Ok(None) };
        match Scope::of(name) {
            Scope::Coding => {
                let Ok((generation, _)) = GenerationName::decode(name) else { return Ok(None) };
                let (segment, mut hashes) = (generation.segment(0), Vec::new());
                return Ok(Some(self.home(&self.hasher.hash(segment.as_name(), &mut hashes))));
            }
            scope if !scope.is_cached() => return Ok(None),
            _ => {}
        }
        let (packet, mut hashes) =
            (Packet::decode(wire, headers)?, std::mem::take(&mut self.spare_hashes));
        let name = self.hasher.hash(name, &mut hashes);
        let mut shard = self.home(&name);
        match &packet {
            // All that extends a segment's name has the same home.
            Packet::Interest(interest)
                if interest.can_be_prefix && segment_depth(name.name).is_none() =>
            {
                shard = self.place_open_interest((interest, &name), shard, shards, out);
            }
            Packet::Data(data) => self.gather_open_entries(from, (data, &name), shard, shards, out),
            _ => {}
        }
        self.spare_hashes = hashes;
        Ok(Some(shard))
    }

    #[inline]
    fn home(&self, name: &HashedName) -> usize {
        let content =
            segment_depth(name.name).map_or(name.data_name().1, |depth| name.hashes[depth]);
        // Similar names have hashes that lie evenly apart, which one multiplication would keep.
        let stir = |hash: u64| (hash ^ (hash >> 32)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
        let mixed = stir(stir(content)) >> 32;
        ((mixed * self.front.as_ref().map_or(1, |front| front.shards as u64)) >> 32) as usize
    }
}

/// The components before the first segment number.
#[inline]
fn segment_depth(name: Name<'_>) -> Option<usize> {
    name.components().position(|component| component.kind() == Component::SEGMENT)
}
