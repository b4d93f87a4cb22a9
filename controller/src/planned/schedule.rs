//! Slotted schedules as orders: a transfer is a timed prefetch, and a stored slot a timed pin.

use std::collections::{BTreeMap, BTreeSet};

use cairn_planner::proactive::{Instance, Plan};
use cairn_tlv::NameBuf;
use cairn_tlv::control::Step;

use super::builder::OrdersBuilder;

/// In seconds of the controller's clock.
#[derive(Debug, Clone, Copy)]
pub(super) struct Timing {
    pub start: f64,
    pub slot: f64,
}

impl Timing {
    /// In milliseconds. Slot 0 is all the time before the first.
    fn start_of(self, slot: u32) -> u64 {
        slot.checked_sub(1).map_or(0, |before| {
            ((self.start + f64::from(before) * self.slot) * 1000.0).round() as u64
        })
    }
}

/// By node and content, the slots in which the node has the content or sends it on.
fn presence<'a>(
    instance: &'a Instance,
    plan: &'a Plan,
) -> BTreeMap<(&'a String, &'a String), BTreeSet<u32>> {
    let cached = instance
        .contents
        .iter()
        .flat_map(|content| content.cached.iter().map(move |node| (node, &content.name, 0)));
    let stored = plan.stored.iter().flat_map(|stored| {
        stored.slots.iter().map(move |&slot| (&stored.node, &stored.content, slot))
    });
    let moved = plan.transfers.iter().flat_map(|transfer| {
        [&transfer.from, &transfer.to].map(|node| (node, &transfer.content, transfer.slot))
    });
    let mut presence = BTreeMap::<_, BTreeSet<_>>::new();
    for (node, content, slot) in cached.chain(stored).chain(moved) {
        if !plan.servers.get(content).is_some_and(|servers| servers.contains(node)) {
            presence.entry((node, content)).or_default().insert(slot);
        }
    }
    presence
}

/// The most contents that a node has in any slot. Those that it only relays come on top of its
/// capacity.
pub fn peak_contents(instance: &Instance, plan: &Plan) -> BTreeMap<String, u64> {
    let (mut counts, mut peaks) = (BTreeMap::<_, u64>::new(), BTreeMap::<String, u64>::new());
    for ((node, _), slots) in presence(instance, plan) {
        slots.into_iter().for_each(|slot| *counts.entry((node, slot)).or_default() += 1);
    }
    for ((node, _), count) in counts {
        peaks.entry(node.clone()).and_modify(|peak| *peak = count.max(*peak)).or_insert(count);
    }
    peaks
}

/// With `holds`, a request that the plan meets in a later slot waits for that transfer.
pub(super) fn enter(
    builder: &mut OrdersBuilder,
    (instance, plan): (&Instance, &Plan),
    timing: Timing,
    holds: bool,
) {
    let step = |kind: u64, content: &String, first: u32, last: u32| {
        let (from, until) = (timing.start_of(first), timing.start_of(last + 1));
        Step {
            kind,
            content: content.parse::<NameBuf>().unwrap_or_default(),
            from,
            until,
            ..Step::default()
        }
    };
    for ((node, content), slots) in presence(instance, plan) {
        for run in Vec::from_iter(slots).chunk_by(|one, next| one + 1 == *next) {
            builder.schedule(node, step(Step::PIN, content, run[0], run[run.len() - 1]));
            if run[0] == 0 {
                builder.schedule(node, step(Step::FETCH, content, 0, 0));
            }
        }
    }
    let mut windows = BTreeMap::<_, Vec<_>>::new();
    for request in instance.requests.iter().filter(|_| holds) {
        let last = request.slot.saturating_add(request.deadline.unwrap_or(instance.deadline));
        windows.entry((&request.node, &request.content)).or_default().push(request.slot..=last);
    }
    for transfer in &plan.transfers {
        let open = windows.get(&(&transfer.to, &transfer.content)).into_iter().flatten();
        let hold = open
            .filter(|window| window.contains(&transfer.slot))
            .map(|window| timing.start_of(*window.start()))
            .min();
        let fetch = step(Step::FETCH, &transfer.content, transfer.slot, transfer.slot);
        builder.schedule(&transfer.to, Step { via: Some(transfer.from.clone()), hold, ..fetch });
    }
}
