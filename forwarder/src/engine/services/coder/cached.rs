//! A generation's part in the cache: what it starts with, and what it leaves there.
//!
//! Each entry is a Data packet named as a segment. Its content is the generation's size in one
//! byte, and then the content of the coded packet or of the digests.

use std::time::Duration;

use cairn_strategies::{Cache, EntryId, Time, Verdict};
use cairn_tlv::coded::{Digests, GenerationName};
use cairn_tlv::{Data, DataBuilder, Name};

use super::generation::{Generation, Stage};
use super::held::Held;
use super::segments;
use crate::engine::core::{Core, Form, Found, HashedName, Variants};

/// A part of a generation cannot be checked, so a corrupt one would otherwise do harm for ever.
const UNCHECKED_LIFETIME: Duration = Duration::from_secs(300);

pub(super) fn wrap(name: Name<'_>, size: u8, content: &[u8], freshness: u64) -> Vec<u8> {
    let content = [&[size], content].concat();
    let data = DataBuilder::new(name, &content).freshness(freshness);
    let mut wire = Vec::with_capacity(data.size());
    data.put_unsigned(&mut wire);
    wire
}

/// The generation's size, and the content that was wrapped.
fn unwrap(wire: &[u8]) -> Option<(u8, &[u8])> {
    Data::decode(wire).ok()?.content.split_first().map(|(&size, content)| (size, content))
}

/// Takes the digests from the cache, or makes them if every segment is there.
pub(super) fn load_cached(core: &mut Core, generation: &mut Generation) {
    let is_usable = |found: &Found| !generation.must_be_fresh || found.fresh_until > core.now();
    let mut plain = Vec::new();
    let mut held = None;
    for place in 0..generation.places.len() {
        let usable = variants_at(core, generation, place).into_iter().filter(is_usable);
        let segments = usable.clone().filter(|found| found.form == Form::Plain);
        let mut lists = usable;
        held = held.or_else(|| lists.find_map(|found| read_digests(core, generation, found)));
        plain.extend(segments.max_by_key(|found| found.fresh_until).map(|found| (place, found)));
    }
    if let Some(held) = held {
        return hold(core, generation, held);
    }
    for (place, found) in plain {
        if let Ok(data) = Data::decode(core.store().wire(found.id)) {
            generation.gather(place, &data, found.fresh_until);
        }
    }
    if !segments::code_gathered(core, generation) {
        generation.stage = Stage::Spent;
    }
}

/// Whether the cache has digests for the generation, as it does beside a coded part.
pub(super) fn has_digests(core: &Core, name: &GenerationName, must_be_fresh: bool) -> bool {
    let first = name.segment(0);
    let variants = core.store().variants(&core.hash(first.as_name(), &mut Vec::new()));
    variants.into_iter().any(|found| {
        found.form == Form::Digests
            && (!must_be_fresh || found.fresh_until > core.now())
            && unwrap(core.store().wire(found.id)).is_some_and(|wrapped| wrapped.0 == name.size)
    })
}

fn read_digests(core: &Core, generation: &Generation, found: Found) -> Option<Held> {
    let wire = (found.form == Form::Digests).then(|| core.store().wire(found.id))?;
    let (_, content) = unwrap(wire).filter(|wrapped| wrapped.0 == generation.name.size)?;
    let digests = Digests::decode(&generation.name, content).ok()?;
    Held::new(digests, Data::decode(wire).ok()?.freshness, found.fresh_until)
}

/// Gives a generation its digests, and with them all that the cache holds of it.
pub(super) fn hold(core: &mut Core, generation: &mut Generation, mut held: Held) {
    let was_whole = held.decoder.is_complete();
    let variants: Vec<_> =
        (0..held.count()).map(|place| variants_at(core, generation, place)).collect();
    let can_be_checked =
        variants.iter().all(|forms| forms.iter().any(|found| found.form != Form::Digests));
    for (index, found) in variants.into_iter().enumerate() {
        let place = &mut generation.places[index];
        let gathered = place.gathered.take();
        (place.fetch, place.is_plain) = (None, was_whole);
        for Found { id, form, fresh_until } in found {
            let wire = core.store().wire(id);
            match form {
                Form::Unchecked if fresh_until <= core.now() && !can_be_checked => {
                    core.store_mut().drop_entry(id)
                }
                Form::Coded | Form::Unchecked => {
                    let added = unwrap(wire).and_then(|(_, content)| held.add_coded(content));
                    place.cached |= added == Some(true);
                }
                Form::Plain if was_whole => place.cached |= !place.counted,
                Form::Plain => {
                    let added = held.add_segment(index, wire);
                    place.is_plain |= added.is_some();
                    place.cached |= added == Some(true);
                }
                Form::Digests => {}
            }
        }
        if let Some((wire, _)) = gathered.filter(|_| !place.is_plain) {
            place.is_plain = held.add_segment(index, &wire).is_some();
        }
    }
    generation.places[held.count()..].iter_mut().for_each(|place| place.fetch = None);
    generation.order = (0..held.count() as u8).collect();
    generation.order.sort_by_key(|&place| {
        let place = &generation.places[usize::from(place)];
        (!place.cached, !place.is_plain)
    });
    (generation.cached_rank, generation.held) = (held.decoder.rank(), Some(held));
}

/// The entry that makes a request for this place a hit.
pub(super) fn cached_for(
    core: &Core,
    generation: &Generation,
    place: usize,
    name: &HashedName,
) -> Option<EntryId> {
    let state = &generation.places[place];
    let held =
        generation.held.as_ref().filter(|_| state.cached || state.stored || state.is_plain)?;
    let mut variants = core.store().variants(name).into_iter();
    variants
        .find(|&found| found.form == Form::Plain || vector_of(core, held, found).is_some())
        .map(|found| found.id)
}

/// The size of the generation of which the cache holds a coded packet under this segment's name.
pub(super) fn size_of_cached_generation(core: &Core, name: &HashedName) -> Option<u8> {
    let variants = core.store().variants(name).into_iter();
    let mut coded = variants.filter(|found| matches!(found.form, Form::Coded | Form::Unchecked));
    coded.find_map(|found| Some(unwrap(core.store().wire(found.id))?.0))
}

/// Carries out a verdict on a coded packet. It is recoded when the generation ends.
pub(super) fn store_coded(
    core: &mut Core,
    generation: &mut Generation,
    (place, name): (usize, &HashedName),
    content: &[u8],
    verdict: Verdict,
) {
    if generation.places.iter().all(|place| !place.stored) {
        store_digests(core, generation, verdict);
    }
    let kept_as = form_of_coded(core, generation);
    let wire = wrap(name.name, generation.name.size, content, 0);
    if let Ok(data) = Data::decode(&wire) {
        core.store_mut().offer_as(&data, name, kept_as, verdict);
        (generation.places[place].stored, generation.is_settled) = (true, false);
    }
}

/// Carries out a verdict on a source symbol by storing the segment. Its age is unknown, so it is
/// stale.
pub(super) fn store_segment(
    core: &mut Core,
    generation: &mut Generation,
    (place, name): (usize, &HashedName),
    verdict: Verdict,
) {
    let held = generation.held.as_mut();
    if let Some(data) = held.and_then(|held| held.checked_segment(&generation.name, place)) {
        let kept_as = (Form::Plain, core.now());
        core.store_mut().offer_as(&data, name, kept_as, verdict);
    }
}

/// Coded packets are of no use without their digests, so these are kept whatever the strategy
/// says.
pub(super) fn store_digests(core: &mut Core, generation: &Generation, verdict: Verdict) {
    let Some(held) = &generation.held else { return };
    let (first, mut hashes) = (generation.name.segment(0), Vec::new());
    let name = core.hash(first.as_name(), &mut hashes);
    let wire = wrap(name.name, generation.name.size, held.digests.content(), held.freshness);
    let store = core.store_mut();
    for found in store.variants(&name).into_iter().filter(|found| found.form == Form::Digests) {
        if store.wire(found.id) == wire {
            store.touch(found.id);
            if verdict == Verdict::Pin {
                store.set_pinned(found.id, true);
            }
        } else if unwrap(store.wire(found.id))
            .is_some_and(|wrapped| wrapped.0 == generation.name.size)
        {
            store.drop_entry(found.id);
        }
    }
    if let Ok(data) = Data::decode(&wire) {
        store.offer_as(&data, &name, (Form::Digests, held.fresh_until), verdict);
    }
}

/// Any of them may be what made the generation fail its check.
pub(super) fn drop_cached_coded(core: &mut Core, generation: &Generation) {
    let Some(held) = &generation.held else { return };
    for (_, found) in entries_of(core, generation, held) {
        if found.form == Form::Unchecked {
            core.store_mut().drop_entry(found.id);
        }
    }
}

/// The segments and coded packets of this generation that the cache holds, each with its place.
pub(super) fn entries_of(core: &Core, generation: &Generation, held: &Held) -> Vec<(usize, Found)> {
    let places = (0..held.count()).flat_map(|place| {
        variants_at(core, generation, place).into_iter().map(move |found| (place, found))
    });
    let belongs = |&(place, found): &(usize, Found)| match found.form {
        Form::Plain => {
            let segment = held.segment(place).filter(|_| held.checked);
            segment.is_some_and(|data| data.wire == core.store().wire(found.id))
        }
        _ => vector_of(core, held, found).is_some(),
    };
    places.filter(belongs).collect()
}

/// Decoding makes nothing fresher than the generation was.
pub(super) fn limit_freshness(core: &mut Core, name: &HashedName, wire: &[u8], until: Time) {
    let store = core.store_mut();
    for found in store.variants(name) {
        if found.fresh_until > until && store.wire(found.id) == wire {
            store.set_fresh_until(found.id, until);
        }
    }
}

fn variants_at(core: &Core, generation: &Generation, place: usize) -> Variants {
    let segment = generation.name.segment(place);
    core.store().variants(&core.hash(segment.as_name(), &mut Vec::new()))
}

/// The coding vector of an entry that is a coded packet of this generation.
pub(super) fn vector_of<'a>(core: &'a Core, held: &Held, found: Found) -> Option<&'a [u8]> {
    matches!(found.form, Form::Coded | Form::Unchecked).then_some(())?;
    Some(held.digests.split_coded(unwrap(core.store().wire(found.id))?.1)?.0)
}

pub(super) fn form_of_coded(core: &Core, generation: &Generation) -> (Form, Time) {
    match &generation.held {
        Some(held) if held.checked => (Form::Coded, held.fresh_until),
        _ => (Form::Unchecked, core.now() + UNCHECKED_LIFETIME),
    }
}
