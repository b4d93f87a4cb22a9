//! A plan in a few lines and one table.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use cairn_planner::{Saved, nccm, proactive, replicas};

use crate::output::{self, counted};

const MOST_ROWS: usize = 20;
const MOST_NAMES: usize = 4;

pub fn of(saved: &Saved) -> String {
    let body = match saved {
        Saved::Nccm(instance, plan) => placement(instance, plan),
        Saved::Proactive(instance, plan) => schedule(instance, plan),
        Saved::Replicas(_, plan) => clusters(plan),
    };
    let (nodes, links) = (saved.nodes().len(), saved.links().len());
    format!("{}, {}, {body}", counted(nodes, "node"), counted(links, "link"))
}

fn placement(instance: &nccm::Instance, plan: &nccm::Plan) -> String {
    let mut holders = BTreeMap::<_, Vec<_>>::new();
    let (mut cached, mut sent) = (BTreeMap::<_, u64>::new(), BTreeMap::<_, f64>::new());
    for placed in &plan.placement {
        holders.entry(&placed.content).or_default().push(&placed.node);
        *cached.entry(&placed.content).or_default() += placed.chunks;
    }
    plan.loads.iter().for_each(|load| *sent.entry(&load.content).or_default() += load.chunks);
    let mut contents: Vec<_> = instance.contents.iter().map(|content| &content.name).collect();
    contents.sort_by_key(|name| Reverse(cached.get(name)));
    let rows = contents.iter().map(|&name| {
        vec![
            name.clone(),
            cached.get(name).unwrap_or(&0).to_string(),
            rounded(*sent.get(name).unwrap_or(&0.0)),
            listed(holders.get(name).into_iter().flatten().copied()),
        ]
    });
    format!(
        "{}\n{}\n\n{}",
        counted(contents.len(), "content"),
        bounded(plan.cost, plan.lower_bound),
        table(&["content", ">chunks cached", ">chunk-hops", "holders"], rows)
    )
}

fn schedule(instance: &proactive::Instance, plan: &proactive::Plan) -> String {
    let mut slots = BTreeMap::<u32, [usize; 3]>::new();
    let mut count = |slot: u32, column: usize| slots.entry(slot).or_default()[column] += 1;
    instance.requests.iter().for_each(|request| count(request.slot, 0));
    plan.transfers.iter().for_each(|transfer| count(transfer.slot, 1));
    plan.stored.iter().flat_map(|stored| &stored.slots).for_each(|&slot| count(slot, 2));
    let rows = slots.iter().map(|(slot, counts)| {
        [slot.to_string()].into_iter().chain(counts.map(|count| count.to_string())).collect()
    });
    format!(
        "{}, {} in {}\n{}\n\n{}",
        counted(instance.contents.len(), "content"),
        counted(instance.requests.len(), "request"),
        counted(instance.slots as usize, "slot"),
        bounded(plan.cost, plan.lower_bound),
        table(&[">slot", ">requests", ">transfers", ">stored"], rows)
    )
}

fn clusters(plan: &replicas::Plan) -> String {
    let mut clusters: Vec<_> = plan.clusters.iter().collect();
    clusters.sort_by_key(|(_, members)| Reverse(members.len()));
    let rows = clusters.into_iter().map(|(head, members)| {
        let others = members.iter().filter(|&member| member != head);
        vec![head.clone(), members.len().to_string(), listed(others)]
    });
    format!(
        "up to {}\ncost {} with {}, at radius {}\n\n{}",
        counted(plan.curve.len(), "replica"),
        rounded(plan.cost),
        counted(plan.replicas, "replica"),
        rounded(plan.radius),
        table(&["head", ">nodes", "serves"], rows)
    )
}

fn bounded(cost: f64, lower_bound: f64) -> String {
    if cost <= lower_bound * (1.0 + 1e-6) {
        format!("cost {}, which is optimal", rounded(cost))
    } else {
        format!("cost {}; no plan costs less than {}", rounded(cost), rounded(lower_bound))
    }
}

fn table(headings: &[&str], rows: impl ExactSizeIterator<Item = Vec<String>>) -> String {
    let more = rows.len().saturating_sub(MOST_ROWS);
    let table = output::table(headings, rows.take(MOST_ROWS));
    if more > 0 { format!("{table}\nand {more} more, which --json lists") } else { table }
}

fn listed<'a>(mut names: impl Iterator<Item = &'a String>) -> String {
    let first = names.by_ref().take(MOST_NAMES).cloned().collect::<Vec<_>>().join("; ");
    match names.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

/// To six significant digits.
fn rounded(value: f64) -> String {
    format!("{value:.5e}").parse().unwrap_or(value).to_string()
}
