//! Lists of contents. Each name gives only what it does not share with the one before, so a sorted
//! list is small.

use super::{MAX_PART, Refusal};
use crate::Name;
use crate::element::{put_number, take_number};

const HELD: u8 = 1;
const HAS_HITS: u8 = 2;
const HAS_FROM_CONSUMERS: u8 = 4;
const NEW_SHAPE: u8 = 8;
/// Longer contents go unreported.
const MAX_NAME: usize = 1000;

/// What a router has seen of a content's Data. It is all zeros if none has come.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Shape {
    /// The links from here to the producer's router.
    pub depth: u8,
    /// The content has at least this many.
    pub packets: u32,
    /// The bytes in the largest, roughly.
    pub packet_size: u16,
}

/// A router's counts for one content.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Demand {
    pub interests: u32,
    pub hits: u32,
    /// The Interests that came from this router's own consumers.
    pub from_consumers: u32,
    /// The links that the Interests had crossed, summed.
    pub hops: u32,
    /// The cache has answered from it, or stored it.
    pub held: bool,
    pub shape: Shape,
}

impl Demand {
    pub fn can_report(content: Name<'_>) -> bool {
        content.as_bytes().len() <= MAX_NAME
    }
}

/// All of a content, in the unit of shares.
pub const WHOLE: u8 = 128;
/// A controller does not know the size of generations, and shares out coding vectors as for this
/// one. Routers stretch the numbers for a larger one.
pub const ROWS_IN_WHOLE: u64 = 32;

/// A router's part in the plan for one prefix.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Directive {
    /// The share of every generation that it pins.
    pub pin: u8,
    /// It falls along the plain hops.
    pub distance: u16,
    pub hops: Vec<Hop>,
}

impl Directive {
    pub fn pins_part(&self) -> bool {
        (1..WHOLE).contains(&self.pin)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hop {
    /// A place in the orders' list of neighbours.
    pub neighbour: u16,
    /// The share of every generation that is drawn from there; 0 for plain Interests.
    pub share: u8,
}

pub fn put_directives<'a>(rows: impl Iterator<Item = (Name<'a>, &'a Directive)>) -> Vec<u8> {
    let (mut list, mut previous) = (Vec::new(), Name::default());
    for (name, Directive { pin, distance, hops }) in rows {
        put_name(&mut list, std::mem::replace(&mut previous, name), name);
        let fixed = [u64::from(*pin), u64::from(*distance), hops.len() as u64];
        let hops = hops.iter().flat_map(|hop| [hop.neighbour.into(), hop.share.into()]);
        fixed.into_iter().chain(hops).for_each(|number| put_number(&mut list, number));
    }
    list
}

pub fn read_directives(
    mut list: &[u8],
    mut visit: impl FnMut(Name<'_>, Directive),
) -> Result<(), Refusal> {
    let mut name = Vec::new();
    while !list.is_empty() {
        let name = take_name(&mut list, &mut name).ok_or(Refusal::Malformed)?;
        visit(name, take_directive(&mut list).ok_or(Refusal::Malformed)?);
    }
    Ok(())
}

fn take_directive(input: &mut &[u8]) -> Option<Directive> {
    let share = |input: &mut &[u8]| take(input).filter(|&share| share <= WHOLE);
    let (pin, distance, count) = (share(input)?, take(input)?, take::<u16>(input)?);
    let hops = (0..count).map(|_| Some(Hop { neighbour: take(input)?, share: share(input)? }));
    Some(Directive { pin, distance, hops: hops.collect::<Option<_>>()? })
}

pub fn put_names<'a>(names: impl IntoIterator<Item = Name<'a>>) -> Vec<u8> {
    let (mut list, mut previous) = (Vec::new(), Name::default());
    for name in names {
        put_name(&mut list, std::mem::replace(&mut previous, name), name);
    }
    list
}

pub fn read_names(mut list: &[u8], mut visit: impl FnMut(Name<'_>)) -> Result<(), Refusal> {
    let mut name = Vec::new();
    while !list.is_empty() {
        visit(take_name(&mut list, &mut name).ok_or(Refusal::Malformed)?);
    }
    Ok(())
}

/// Writes rows until one report is full. Returns how many.
pub fn put_demand<'a>(out: &mut Vec<u8>, rows: impl Iterator<Item = (Name<'a>, Demand)>) -> usize {
    let (mut previous, mut shape, mut count) = (Name::default(), Shape::default(), 0);
    for (name, row) in rows {
        let start = out.len();
        put_name(out, std::mem::replace(&mut previous, name), name);
        let is_new = std::mem::replace(&mut shape, row.shape) != row.shape;
        let flags = [
            (row.held, HELD),
            (row.hits > 0, HAS_HITS),
            (row.from_consumers > 0, HAS_FROM_CONSUMERS),
            (is_new, NEW_SHAPE),
        ];
        out.push(flags.iter().map(|&(is_set, flag)| u8::from(is_set) * flag).sum());
        let counts = [row.hits, row.from_consumers].into_iter().filter(|&count| count > 0);
        let shape = [shape.depth.into(), shape.packets, shape.packet_size.into()]
            .into_iter()
            .filter(|_| is_new);
        for number in [row.interests, row.hops].into_iter().chain(counts).chain(shape) {
            put_number(out, number.into());
        }
        if out.len() > MAX_PART {
            out.truncate(start);
            break;
        }
        count += 1;
    }
    count
}

pub fn read_demand(
    mut part: &[u8],
    mut visit: impl FnMut(Name<'_>, Demand),
) -> Result<(), Refusal> {
    let (mut name, mut shape) = (Vec::new(), Shape::default());
    while !part.is_empty() {
        let name = take_name(&mut part, &mut name).ok_or(Refusal::Malformed)?;
        visit(name, take_row(&mut part, &mut shape).ok_or(Refusal::Malformed)?);
    }
    Ok(())
}

fn take_row(input: &mut &[u8], shape: &mut Shape) -> Option<Demand> {
    let flags = *input.split_off_first()?;
    let has = |flag: u8| flags & flag != 0;
    let (interests, hops) = (take(input)?, take(input)?);
    let hits = if has(HAS_HITS) { take(input)? } else { 0 };
    let from_consumers = if has(HAS_FROM_CONSUMERS) { take(input)? } else { 0 };
    if has(NEW_SHAPE) {
        *shape = Shape { depth: take(input)?, packets: take(input)?, packet_size: take(input)? };
    }
    Some(Demand { interests, hits, from_consumers, hops, held: has(HELD), shape: *shape })
}

fn take<T: TryFrom<u64>>(input: &mut &[u8]) -> Option<T> {
    take_number(input).ok()?.try_into().ok()
}

fn put_name(out: &mut Vec<u8>, previous: Name<'_>, name: Name<'_>) {
    let bytes = name.as_bytes();
    let shared =
        previous.as_bytes().iter().zip(bytes).take_while(|(one, other)| one == other).count();
    put_number(out, shared as u64);
    put_number(out, (bytes.len() - shared) as u64);
    out.extend_from_slice(&bytes[shared..]);
}

/// `name` holds the one before.
fn take_name<'a>(input: &mut &[u8], name: &'a mut Vec<u8>) -> Option<Name<'a>> {
    let (shared, length): (usize, usize) = (take(input)?, take(input)?);
    (shared <= name.len() && length <= MAX_NAME - shared).then_some(())?;
    name.truncate(shared);
    name.extend_from_slice(input.split_off(..length)?);
    Name::decode(name).ok()
}
