//! Copies by NCCM's planner. Its model has all requesters share one multicast, and real requests
//! come apart. So its plan is a proposal, which is costed again and then topped up.

use cairn_planner::nccm::{self, Content, Instance, Method, Options, Plan};
use cairn_strategies::PlanOptions;
use hashbrown::HashMap;

use super::coded::Coded;
use super::costs::Costs;
use super::forecast::{HORIZON, Wanted};
use super::placement::Placement;

/// Larger contents are placed whole, without the planner.
const MAX_CHUNKS: u64 = 64;

pub(super) fn place<'a>(
    costs: &'a Costs,
    standing: &Placement,
    options: &PlanOptions,
) -> Result<Placement<'a>, String> {
    let (instance, plan) = propose(costs, standing, options)?;
    let (whole, mut coded) = read(costs, &instance, &plan);
    let plain = complete(costs, &whole, &[], standing);
    coded.retain(|(content, parts)| options.coding && parts.pays(costs, &costs.contents[*content]));
    if coded.is_empty() {
        return Ok(plain);
    }
    // Parts must beat whole copies in the same room. With prices they would also have to beat what
    // `adaptive` is credited with in caches that stay unpinned, most of which the copies take from it.
    let unpriced = costs.without_prices();
    let [with, without] =
        [&coded[..], &[]].map(|coded| complete(&unpriced, &whole, coded, standing).saving);
    if with <= without {
        return Ok(plain);
    }
    let mut placement = complete(costs, &whole, &coded, standing);
    placement.saving = plain.saving + with - without;
    Ok(placement)
}

fn complete<'a>(
    costs: &'a Costs,
    whole: &[(usize, usize)],
    coded: &[(usize, Coded)],
    standing: &Placement,
) -> Placement<'a> {
    let mut placement = Placement::empty(costs);
    for (content, parts) in coded {
        let is_held = standing.coded[*content].as_ref().is_some_and(|was| was.parts == parts.parts);
        placement.add_coded(*content, parts.clone(), is_held);
    }
    placement.add_best(whole.iter().copied(), standing);
    placement.fill_up(standing);
    placement
}

fn propose(
    costs: &Costs,
    standing: &Placement,
    options: &PlanOptions,
) -> Result<(Instance, Plan), String> {
    let mut sizes: Vec<_> = costs.contents.iter().map(|wanted| wanted.packets).collect();
    sizes.sort_unstable();
    let chunks = if options.coding { options.chunks } else { 1 };
    let packets_in_chunk = sizes.get(sizes.len() / 2).map_or(1, |median| median.div_ceil(chunks));
    let (nodes, links) = costs.network.describe(|router| {
        let chunk =
            costs.contents.first().map_or(1, |first| costs.units(first, router, packets_in_chunk));
        costs.usable_room(router) / chunk
    });
    let contents = (0..costs.contents.len())
        .map(|content| describe(costs, (content, standing), packets_in_chunk, options.threshold))
        .filter(|content| content.chunks <= MAX_CHUNKS && !content.requesters.is_empty());
    let mut instance =
        Instance { nodes, links, contents: contents.collect(), ..Instance::default() };
    let method = if options.lagrangian { Method::Lagrangian } else { Method::Priced };
    let uncoded = !options.coding || sizes.last() == Some(&1);
    // The planner gets as many of the most popular contents as its method can take.
    loop {
        match nccm::plan(&instance, &Options { method, uncoded, quick: true, ..Options::default() })
        {
            Ok(plan) => return Ok((instance, plan)),
            Err(_) if instance.contents.len() > 1 => {
                instance.contents.truncate(instance.contents.len() / 2)
            }
            Err(error) => return Err(error.to_string()),
        }
    }
}

fn describe(
    costs: &Costs,
    (content, standing): (usize, &Placement),
    packets_in_chunk: u64,
    threshold: f64,
) -> Content {
    let (wanted, network): (&Wanted, _) = (&costs.contents[content], costs.network);
    let is_server = |&router: &usize| wanted.to_servers[router].is_some_and(|path| path.links == 0);
    let requesters: Vec<_> =
        costs.routers().filter(|&router| wanted.requests[router] > threshold * HORIZON).collect();
    let requests: f64 = requesters.iter().map(|&router| wanted.requests[router]).sum();
    // The price of room is left out. A multicast pays for each link once, so it would outweigh a copy.
    let cache_cost =
        costs.routers().filter(|&router| Costs::can_hold(wanted, router)).map(|router| {
            let mut parts = standing.coded[content].iter().flat_map(|coded| &coded.parts);
            let is_held =
                standing.holders[content].contains(&router) || parts.any(|part| part.0 == router);
            let cost = if is_held { 0.0 } else { Costs::of_server(wanted, router) };
            (network.names[router].to_owned(), cost)
        });
    Content {
        name: wanted.name.to_string(),
        chunks: wanted.packets.div_ceil(packets_in_chunk),
        servers: network.names_of(costs.routers().filter(is_server)),
        weight: (requests / requesters.len().max(1) as f64).min(1e6),
        requesters: network.names_of(requesters),
        cache_cost: cache_cost.collect(),
        ..Content::default()
    }
}

/// Pairs of a content and a router that holds some of it, and the contents that are cut into parts.
type Proposal = (Vec<(usize, usize)>, Vec<(usize, Coded)>);

fn read(costs: &Costs, instance: &Instance, plan: &Plan) -> Proposal {
    let numbers: HashMap<_, _> =
        costs.contents.iter().map(|wanted| wanted.name.to_string()).zip(0..).collect();
    let mut read: HashMap<_, _> = instance
        .contents
        .iter()
        .map(|content| {
            (&content.name, (content.chunks as f64, Coded { parts: Vec::new(), draws: Vec::new() }))
        })
        .collect();
    let number = |name: &String| costs.network.number(name);
    for copy in plan.placement.iter().filter(|copy| copy.chunks > 0) {
        if let Some(((chunks, coded), holder)) = read.get_mut(&copy.content).zip(number(&copy.node))
        {
            coded.parts.push((holder, copy.chunks as f64 / *chunks));
        }
    }
    for load in plan.loads.iter().filter(|load| load.chunks > 1e-3) {
        if let Some(((chunks, coded), (by, via))) =
            read.get_mut(&load.content).zip(number(&load.to).zip(number(&load.from)))
        {
            coded.draws.push((by, via, load.chunks / *chunks));
        }
    }
    let (mut whole, mut cut) = (Vec::new(), Vec::new());
    for (content, (_, coded)) in instance
        .contents
        .iter()
        .filter_map(|content| Some((numbers[&content.name], read.remove(&content.name)?)))
    {
        whole.extend(coded.parts.iter().map(|part| (content, part.0)));
        if coded.parts.iter().any(|part| part.1 < 1.0) {
            cut.push((content, coded));
        }
    }
    (whole, cut)
}
