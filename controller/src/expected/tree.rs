//! The tree along which one content reaches the routers that expect it, over each link once.

use std::collections::BTreeMap;

use cairn_planner::proactive::{self, Content, Instance, Options, Request};

use crate::network::Network;

/// A hop must cost more than any wait in a cache, or a link would carry the content twice.
const TRANSPORT_WEIGHT: f64 = 1e4;
/// Of requests × slots × steps in the planner's greedy pass, which routers' reports wait for.
pub(super) const MAX_WORK: u64 = 20_000_000;

/// By router, the neighbour that sends it the content, and the work that it took to find them.
/// Servers have none, nor have routers that reach no server.
pub(super) fn senders(
    network: &Network,
    servers: &[usize],
    wanting: &[usize],
    has_room: &[bool],
) -> (BTreeMap<usize, usize>, u64) {
    let paths = network.paths_to(servers.iter().copied());
    let distant = wanting.iter().filter_map(|&router| Some((paths[router]?.links, router)));
    let mut distant: Vec<_> = distant.filter(|(links, _)| *links > 0).collect();
    distant.sort_unstable();
    let Some(&(farthest, _)) = distant.last() else { return Default::default() };
    let (nodes, links) = network.describe(|router| has_room[router].into());
    // The nearest are served first. The spare slots let later ones go round by those that have it.
    let spare = u64::from(farthest);
    let (count, slots) = (distant.len() as u64, u64::from(farthest) + spare);
    let work = count * slots * (nodes.len() + 2 * links.len()) as u64;
    let request = |(order, &(links, router)): (u64, &(u16, usize))| Request {
        node: network.names[router].to_owned(),
        slot: (u64::from(links) + (order * (spare + 1)) / count) as u32,
        ..Request::default()
    };
    let servers = network.names_of(servers.iter().copied());
    let instance = Instance {
        slots: slots as u32,
        transport_weight: TRANSPORT_WEIGHT,
        contents: vec![Content { servers, ..Content::default() }],
        requests: (0..).zip(&distant).map(request).collect(),
        nodes,
        links,
        ..Instance::default()
    };
    let options = Options { quick: true, ..Options::default() };
    let plan = (work <= MAX_WORK).then(|| proactive::plan(&instance, &options).ok()).flatten();
    let Some(plan) = plan else {
        // The network is past the planner's limits, so each router takes its shortest path.
        let hops = (0..).zip(&paths).filter_map(|(router, path)| Some((router, (*path)?.next)));
        return (hops.filter(|(router, next)| router != next).collect(), paths.len() as u64);
    };
    // Only a router's first arrival counts, as it keeps the content from then on.
    let transfers = plan.transfers.iter().rev();
    let hops = transfers.filter_map(|hop| network.number(&hop.to).zip(network.number(&hop.from)));
    (hops.collect(), work)
}
