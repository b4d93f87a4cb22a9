//! The front gives each packet to the shard of its content. So an Interest, its Data and the coded
//! packets of its generation all meet in one.

use cairn_strategies::Time;
use cairn_tlv::coded::GenerationName;
use cairn_tlv::{Component, Frame, Name, Packet};

use super::batch::Shards;
use super::prefixes::PendingPrefixes;
use crate::engine::{Engine, FaceId, HashedName, Load, Outbox, Scope};

#[derive(Default)]
pub struct Dispatcher {
    prefixes: PendingPrefixes,
    /// Kept between packets only for its memory.
    hashes: Vec<u64>,
}

impl Dispatcher {
    /// A front's [`Engine::handle_frame`].
    #[inline]
    pub fn handle_frame(
        &mut self,
        now: Time,
        (front, shards): (&mut Engine, &mut impl Shards),
        (from, wire): (FaceId, &[u8]),
        out: &mut Outbox,
    ) {
        front.advance(now);
        update_shards(front, shards, out);
        let count = front.replicas.as_ref().map_or(0, |replicas| replicas.commands.len());
        front.receive(from, (wire, false), |front, frame, packet, headers| {
            let name = Frame::peek_name(packet).map(|name| (name, Scope::of(name)));
            let generation = name.filter(|(_, scope)| *scope == Scope::Coding);
            let generation = generation.and_then(|(name, _)| GenerationName::decode(name).ok());
            let Some((name, _)) =
                name.filter(|(_, scope)| scope.is_cached() || generation.is_some())
            else {
                return front.handle_packet(from, (packet, headers), None, out);
            };
            let name = front.core.hash(name, &mut self.hashes);
            let shard = if let Some((generation, _)) = generation {
                home(&front.core.hash(generation.segment(0).as_name(), &mut Vec::new()), count)
            } else {
                let home = home(&name, count);
                match &Packet::decode(packet, headers) {
                    Err(error) => return front.count_drop((*error).into()),
                    // All that extends a segment's name has the same home.
                    Ok(Packet::Interest(interest))
                        if interest.can_be_prefix && segment_depth(name.name).is_none() =>
                    {
                        self.prefixes.place((interest, &name), (home, count), shards, out)
                    }
                    Ok(Packet::Data(data)) => {
                        self.prefixes.gather(from, (data, &name), (home, count), shards, out);
                        home
                    }
                    Ok(_) => home,
                }
            };
            let reassembled = if headers.fragment.is_some() { packet } else { &[] };
            shards.batch(shard).push(from, (frame, reassembled), &name);
        });
    }
}

/// Repeats the front's commands in its shards. This must come before any further frame.
pub fn update_shards(front: &mut Engine, shards: &mut impl Shards, out: &mut Outbox) {
    let now = front.now();
    let Some(replicas) = &mut front.replicas else { return };
    for (index, commands) in replicas.commands.iter_mut().enumerate() {
        if !commands.is_empty() {
            shards.visit(index, out, |shard, out| {
                shard.advance(now);
                commands.drain(..).for_each(|command| _ = shard.apply(command, out));
                while shard.poll_face_change().is_some() {}
            });
        }
        shards.batch(index).backlogs.extend(&replicas.backlogs);
    }
    replicas.backlogs.clear();
}

/// Moves the counts, notices and recorded requests of all shards to the front.
pub fn absorb(front: &mut Engine, shards: &mut [&mut Engine]) {
    let mut load = Load::default();
    for shard in shards {
        shard.advance(front.now());
        load += shard.snapshot().load();
        front.core.absorb(&mut shard.core);
    }
    front.replicas.iter_mut().for_each(|replicas| replicas.load = load);
}

#[inline]
fn home(name: &HashedName, shards: usize) -> usize {
    let content = segment_depth(name.name).map_or(name.data_name().1, |depth| name.hashes[depth]);
    // Similar names have hashes that lie evenly apart, which one multiplication would keep.
    let scramble = |hash: u64| (hash ^ (hash >> 32)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    (((scramble(scramble(content)) >> 32) * shards as u64) >> 32) as usize
}

/// The components before the first segment number.
#[inline]
fn segment_depth(name: Name<'_>) -> Option<usize> {
    name.components().position(|component| component.kind() == Component::SEGMENT)
}
