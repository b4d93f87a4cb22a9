//! Counts the demand for each content until the controller hears of it, for the strategies that
//! one steers.

use std::collections::VecDeque;

use cairn_tlv::coded::split_segment;
use cairn_tlv::control::{Demand, Report, Shape, put_demand};
use cairn_tlv::{Name, NameBuf};
use hashbrown::HashMap;
use rand::RngExt;

use crate::{Packet, Random};

/// Between two reports. Further contents go uncounted, and the popular ones seldom come that late.
const MAX_CONTENTS: usize = 32_768;
const MAX_NAME_BYTES: usize = 4 << 20;
/// Sizes are rounded up to this, so that most rows of a report share theirs.
const SIZE_STEP: usize = 32;

/// A Data name without its segment number, and that number.
#[inline]
pub(crate) fn content_of(name: Name<'_>) -> (Name<'_>, u64) {
    split_segment(name).unwrap_or((name, 0))
}

/// Which contents are reported when there are too many.
pub(crate) enum Selection<'a> {
    MostRequested,
    /// Each with a chance that follows its count, which is raised to make up for those left out.
    /// So the counts of all routers add up without bias.
    Sample(&'a mut Random),
}

#[derive(Default)]
pub(crate) struct DemandTable {
    counts: HashMap<Vec<u8>, Demand>,
    name_bytes: usize,
    from_consumers: u64,
    /// What the present round of reports has yet to carry, sorted.
    unsent: VecDeque<(NameBuf, Demand)>,
}

impl DemandTable {
    /// Counts an Interest that has crossed so many links. If it is a hit, the copy lies `depth`
    /// links from the producer's router.
    pub fn count(&mut self, interest: &Packet, hops: u8, depth: u8) {
        self.from_consumers += u64::from(hops == 0);
        let (content, segment) = content_of(interest.name);
        let Some(row) = self.row(content) else { return };
        row.interests = row.interests.saturating_add(1);
        row.from_consumers = row.from_consumers.saturating_add((hops == 0).into());
        row.hops = row.hops.saturating_add(hops.into());
        if interest.entry.is_some() {
            (row.hits, row.held) = (row.hits.saturating_add(1), true);
            widen(&mut row.shape, depth, segment, interest.size);
        }
    }

    /// Notes the size of Data whose Interest has been counted, and whether it is stored.
    pub fn measure(&mut self, data: &Packet, depth: u8, is_stored: bool) {
        let (content, segment) = content_of(data.name);
        if let Some(row) = self.counts.get_mut(content.as_bytes()) {
            row.held |= is_stored;
            widen(&mut row.shape, depth, segment, data.size);
        }
    }

    /// As [`Strategy::report`](crate::Strategy::report).
    pub fn report(&mut self, report: &mut Report, rows: usize, selection: Selection) -> bool {
        if self.unsent.is_empty() {
            let named = |(name, row): (Vec<u8>, _)| Some((Name::decode(&name).ok()?.to_buf(), row));
            self.unsent.extend(self.counts.drain().filter_map(named));
            self.unsent.make_contiguous().sort_unstable_by(|one, other| one.0.cmp(&other.0));
            self.name_bytes = 0;
            let activity = report.activity.get_or_insert_default();
            activity.requests = std::mem::take(&mut self.from_consumers);
            activity.floor = self.select(rows, selection).into();
        }
        let (mut demand, unsent) = (Vec::new(), self.unsent.iter());
        let sent = put_demand(&mut demand, unsent.map(|(name, row)| (name.as_name(), *row)));
        self.unsent.drain(..sent);
        report.demand = demand.into();
        !self.unsent.is_empty()
    }

    /// Keeps about `rows` contents. Returns the count from which none is left out.
    fn select(&mut self, rows: usize, mut selection: Selection) -> u32 {
        let is_sample = matches!(selection, Selection::Sample(_));
        let chance = |row: &Demand, floor: u32| match row.interests >= floor {
            true => 1.0,
            false if is_sample => f64::from(row.interests) / f64::from(floor),
            false => 0.0,
        };
        let fits = |&floor: &u32| {
            self.unsent.iter().map(|(_, row)| chance(row, floor)).sum::<f64>() <= rows as f64
        };
        let mut floors =
            std::iter::successors(Some(1u32), |floor| floor.checked_add(floor / 4 + 1));
        let floor = floors.find(fits).unwrap_or(u32::MAX);
        let above = self.unsent.iter().filter(|(_, row)| row.interests >= floor).count();
        let mut spare = rows.saturating_sub(above);
        self.unsent.retain_mut(|(_, row)| match &mut selection {
            Selection::MostRequested if row.interests >= floor => true,
            // Many may tie just below the floor, and a single request says nothing.
            Selection::MostRequested => {
                let is_kept = spare > 0 && row.interests >= (floor - floor / 4 - 1).max(2);
                spare -= usize::from(is_kept);
                is_kept
            }
            Selection::Sample(random) => {
                let is_kept = random.random_bool(chance(row, floor));
                // What the controller has no use for would only make the rows differ.
                let interests = row.interests.max(floor);
                *row = Demand {
                    interests,
                    from_consumers: interests,
                    shape: row.shape,
                    ..Demand::default()
                };
                is_kept
            }
        });
        floor
    }

    fn row(&mut self, content: Name<'_>) -> Option<&mut Demand> {
        let name = content.as_bytes();
        if self.counts.len() >= MAX_CONTENTS
            || self.name_bytes >= MAX_NAME_BYTES
            || !Demand::can_report(content)
        {
            return self.counts.get_mut(name);
        }
        Some(self.counts.entry_ref(name).or_insert_with(|| {
            self.name_bytes += name.len();
            Demand::default()
        }))
    }
}

fn widen(shape: &mut Shape, depth: u8, segment: u64, size: usize) {
    let packets = u32::try_from(segment).unwrap_or(u32::MAX).saturating_add(1);
    let packet_size = size.next_multiple_of(SIZE_STEP) as u16;
    *shape = Shape {
        depth,
        packets: shape.packets.max(packets),
        packet_size: shape.packet_size.max(packet_size),
    };
}
