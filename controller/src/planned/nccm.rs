//! NCCM's plans as orders: a placement is a pin, and a load is a route or a quota against it.

use std::collections::HashMap;

use cairn_planner::nccm::{Instance, Load, Plan};
use cairn_tlv::NameBuf;
use cairn_tlv::control::WHOLE;

use super::builder::{OrdersBuilder, share};
use crate::network::{graph_of, paths_to};

pub(super) fn enter(builder: &mut OrdersBuilder, instance: &Instance, plan: &Plan) {
    let (mut placements, mut loads) = (HashMap::<_, Vec<_>>::new(), HashMap::<_, Vec<_>>::new());
    plan.placement
        .iter()
        .filter(|copy| copy.chunks > 0)
        .for_each(|copy| placements.entry(&copy.content).or_default().push(copy));
    plan.loads.iter().for_each(|load| loads.entry(&load.content).or_default().push(load));
    for content in &instance.contents {
        let Ok(name) = content.name.parse::<NameBuf>() else { continue };
        let (placed, mut loads) = (
            placements.remove(&content.name).unwrap_or_default(),
            loads.remove(&content.name).unwrap_or_default(),
        );
        loads.retain(|load| share(load.chunks, content.chunks) > 0);
        let is_whole = placed.iter().all(|copy| copy.chunks == content.chunks)
            && loads.iter().all(|load| share(load.chunks, content.chunks) == WHOLE);
        placed.iter().for_each(|copy| {
            builder.pin(&copy.node, &name, share(copy.chunks as f64, content.chunks))
        });
        if is_whole {
            enter_trees(
                builder,
                &name,
                content.servers.iter().chain(placed.iter().map(|copy| &copy.node)),
                &loads,
            );
        } else {
            loads.iter().for_each(|load| {
                builder.draw(&load.to, &name, &load.from, share(load.chunks, content.chunks))
            });
        }
    }
}

/// Whole loads make trees that grow from the holders, and plain Interests can follow them back.
fn enter_trees<'a>(
    builder: &mut OrdersBuilder,
    content: &NameBuf,
    holders: impl Iterator<Item = &'a String>,
    loads: &[&'a Load],
) {
    let mut names: Vec<_> = loads.iter().flat_map(|load| [&load.from, &load.to]).collect();
    names.sort_unstable();
    names.dedup();
    let (number, mut below) =
        (|name: &String| names.binary_search(&name).ok(), vec![Vec::new(); names.len()]);
    for (from, to) in loads.iter().filter_map(|load| number(&load.from).zip(number(&load.to))) {
        below[from].push(to);
    }
    for (name, path) in names.iter().zip(paths_to(holders.filter_map(number), &graph_of(below))) {
        path.filter(|path| path.links > 0)
            .inspect(|path| builder.route(name, content, names[path.next], path.links));
    }
}
