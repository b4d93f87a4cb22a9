//! The `nccm` planner, judged by checks that share no code with it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use cairn_planner::nccm::{Content, Instance, Method, Options, Plan, plan};
use cairn_planner::{Error, InstanceLink, InstanceNode};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

// Nodes are named by their numbers throughout.
fn names(nodes: &[usize]) -> Vec<String> {
    nodes.iter().map(usize::to_string).collect()
}

fn number(name: &str) -> usize {
    name.parse().unwrap()
}

fn node(name: usize, capacity: u64, cache_cost: f64) -> InstanceNode {
    InstanceNode { name: name.to_string(), capacity, cache_cost }
}

fn link(from: usize, to: usize, cost: f64, back: f64) -> InstanceLink {
    InstanceLink {
        from: from.to_string(),
        to: to.to_string(),
        cost,
        cost_back: Some(back),
        capacity: None,
    }
}

/// Served by node 0.
fn content(name: &str, chunks: u64, requesters: &[usize]) -> Content {
    let (servers, requesters) = (names(&[0]), names(requesters));
    Content { name: name.into(), chunks, servers, requesters, ..Content::default() }
}

fn arcs(instance: &Instance) -> BTreeMap<(usize, usize), f64> {
    let both = |link: &InstanceLink| {
        let (from, to) = (number(&link.from), number(&link.to));
        [((from, to), link.cost), ((to, from), link.cost_back.unwrap())]
    };
    instance.links.iter().flat_map(both).collect()
}

/// Node 0 serves, 1 to 4 are caches with `room`, and 5 to 10 each sit under a pair of the caches.
fn pairs_of_caches(room: u64, contents: usize) -> Instance {
    let mut instance = Instance { nodes: vec![node(0, 0, 1.0)], ..Instance::default() };
    instance.nodes.extend((1..5).map(|cache| node(cache, room, 1.0)));
    instance.links.extend((1..5).map(|cache| link(0, cache, 30.0, 30.0)));
    for (edge, pair) in (5..).zip([[1, 2], [1, 3], [1, 4], [2, 3], [2, 4], [3, 4]]) {
        instance.nodes.push(node(edge, 0, 1.0));
        instance.links.extend(pair.map(|cache| link(cache, edge, 1.0, 30.0)));
    }
    let wanted = |c| content(&format!("/{c}"), 2, &[5, 6, 7, 8, 9, 10]);
    Instance { contents: (0..contents).map(wanted).collect(), ..instance }
}

/// A random tree with `chords` tries at further links.
fn random(seed: u64, nodes: usize, chords: usize, contents: usize, chunks: u64) -> Instance {
    let random = &mut Pcg64::seed_from_u64(seed);
    let mut ends: Vec<_> = (1..nodes).map(|to| (random.random_range(0..to), to)).collect();
    for _ in 0..chords {
        let pair = (random.random_range(0..nodes), random.random_range(0..nodes));
        ends.extend(Some(pair).filter(|pair| pair.0 < pair.1 && !ends.contains(pair)));
    }
    let mut instance = Instance::default();
    for (from, to) in ends {
        let cost = random.random_range(0..9) as f64;
        instance.links.push(link(from, to, cost, cost + random.random_range(0..3) as f64));
    }
    for name in 0..nodes {
        let capacity = random.random_range(0..=1 + contents as u64 / 8);
        instance.nodes.push(node(name, capacity, random.random()));
    }
    for name in 0..contents {
        let requesters: Vec<_> = (0..nodes).filter(|_| random.random_range(0..nodes) < 3).collect();
        instance.contents.push(Content {
            weight: random.random_range(1..4) as f64,
            cache_cost: [("1".into(), random.random())].into(),
            ..content(&format!("/{name}"), random.random_range(1..=chunks), &requesters)
        });
    }
    instance
}

/// From the last node but one to the last.
fn max_flow(mut spare: Vec<Vec<f64>>) -> f64 {
    let (source, sink, mut total) = (spare.len() - 2, spare.len() - 1, 0.0);
    loop {
        let (mut before, mut queue) = (BTreeMap::from([(source, source)]), vec![source]);
        while !queue.is_empty() {
            let from = queue.remove(0);
            for to in (0..=sink).filter(|&to| spare[from][to] > 1e-9) {
                queue.extend((!before.contains_key(&to)).then_some(to));
                before.entry(to).or_insert(from);
            }
        }
        if !before.contains_key(&sink) {
            return total;
        }
        let back = |node: &usize| Some(before[node]).filter(|&node| node != source);
        let path: Vec<_> = std::iter::successors(Some(sink), back).collect();
        let flow = path.iter().map(|to| spare[before[to]][*to]).fold(f64::INFINITY, f64::min);
        for to in path {
            spare[before[&to]][to] -= flow;
            spare[to][before[&to]] += flow;
        }
        total += flow;
    }
}

fn cache_cost(instance: &Instance, content: &Content, node: usize) -> f64 {
    *content.cache_cost.get(&node.to_string()).unwrap_or(&instance.nodes[node].cache_cost)
}

/// Plans, and checks that the plan fits, delivers, and costs what it says.
fn verified(instance: &Instance, options: &Options) -> Plan {
    let plan = plan(instance, options).unwrap();
    let (source, arcs) = (instance.nodes.len(), arcs(instance));
    let (mut cost, mut used) = (0.0, vec![0; source]);
    for content in &instance.contents {
        let mut spare = vec![vec![0.0; source + 2]; source + 2];
        for placed in plan.placement.iter().filter(|placed| placed.content == content.name) {
            assert!(placed.chunks <= content.chunks && !content.servers.contains(&placed.node));
            let node = number(&placed.node);
            spare[source][node] = placed.chunks as f64;
            used[node] += placed.chunks;
            cost += placed.chunks as f64 * cache_cost(instance, content, node);
        }
        for load in plan.loads.iter().filter(|load| load.content == content.name) {
            let (from, to) = (number(&load.from), number(&load.to));
            spare[from][to] = load.chunks;
            cost += load.chunks * content.weight * arcs[&(from, to)];
        }
        let chunks = content.chunks as f64;
        content.servers.iter().for_each(|server| spare[source][number(server)] = chunks);
        let requesters = content.requesters.iter().map(std::slice::from_ref);
        for routers in requesters.chain(content.multihomed.iter().map(Vec::as_slice)) {
            let mut spare = spare.clone();
            routers.iter().for_each(|router| spare[number(router)][source + 1] = chunks);
            assert!(max_flow(spare) > chunks - 1e-6, "{routers:?} lack {}", content.name);
        }
    }
    assert!(instance.nodes.iter().zip(used).all(|(node, used)| used <= node.capacity));
    assert!((cost - plan.cost).abs() <= 1e-9 * cost, "{cost} is reported as {}", plan.cost);
    assert!((0.0..=plan.cost).contains(&plan.lower_bound));
    plan
}

/// What reaches `node`, other than from `skip`, on a network without cycles.
fn gets(node: usize, skip: usize, held: &[u64], loads: &[((usize, usize), u64)]) -> u64 {
    let entering = loads.iter().filter(|((from, to), _)| *to == node && *from != skip);
    let passed = entering.map(|&((from, _), load)| load.min(gets(from, node, held, loads)));
    passed.sum::<u64>() + if node == 0 { u32::MAX.into() } else { held[node] }
}

/// Tries every placement with every load in whole chunks, on a network without cycles.
fn brute_force(instance: &Instance) -> f64 {
    let (nodes, mut arcs) = (instance.nodes.len(), arcs(instance));
    arcs.retain(|&(_, to), _| to != 0);
    let mut cheapest = BTreeMap::from([(vec![0; nodes], 0.0)]);
    for content in &instance.contents {
        let (base, mut next) = (content.chunks + 1, BTreeMap::new());
        for code in 0..base.pow(nodes as u32 - 1) {
            let held: Vec<_> =
                (0..nodes as u32).map(|v| code * base / base.pow(v) % base).collect();
            let mut cost: f64 =
                (0..nodes).map(|v| held[v] as f64 * cache_cost(instance, content, v)).sum();
            let mut least = f64::INFINITY;
            for loading in 0..base.pow(arcs.len() as u32) {
                let digits = (0..).map(|place| loading / base.pow(place) % base);
                let loads: Vec<_> = arcs.keys().copied().zip(digits).collect();
                let price: f64 = loads.iter().map(|(arc, load)| *load as f64 * arcs[arc]).sum();
                let served = |r: &String| gets(number(r), nodes, &held, &loads) >= content.chunks;
                if price < least && content.requesters.iter().all(served) {
                    least = price;
                }
            }
            cost += content.weight * least;
            for (used, before) in &cheapest {
                let used: Vec<u64> = used.iter().zip(&held).map(|(a, b)| a + b).collect();
                if used.iter().zip(&instance.nodes).all(|(used, node)| *used <= node.capacity) {
                    let best = next.entry(used).or_insert(f64::INFINITY);
                    *best = best.min(before + cost);
                }
            }
        }
        cheapest = next;
    }
    cheapest.into_values().fold(f64::INFINITY, f64::min)
}

#[test]
fn small_plans_match_brute_force_and_no_bound_exceeds_it() {
    for seed in 0..40 {
        let instance = random(seed, 4, 0, 3, 2);
        let optimum = brute_force(&instance);
        for method in Method::ALL {
            let plan = verified(&instance, &Options { method, ..Options::default() });
            assert!(plan.lower_bound <= optimum + 1e-9, "{method} on seed {seed}");
            let near = plan.cost <= optimum * 1.001 + 1e-9;
            assert!(near || method != Method::Priced, "seed {seed}: {} for {optimum}", plan.cost);
        }
    }
}

#[test]
fn coding_beats_every_uncoded_plan() {
    // Coded, any two caches hold both chunks: 4 cached and 12 sent. Uncoded, some pair holds the
    // same chunk or less, and its requester needs a link that costs 30.
    let instance = pairs_of_caches(1, 1);
    assert!((verified(&instance, &Options::default()).cost - 16.0).abs() < 1e-6);
    assert!(verified(&instance, &Options { uncoded: true, ..Options::default() }).cost > 30.0);
}

/// The paper's Fig. 1 with plain links and one server: the caches 1, 2 and 3 alternate with the
/// requesters 4, 5 and 6 on a ring.
fn ring(contents: usize, chunks: u64) -> Instance {
    let room = |name| if (1..4).contains(&name) { contents as u64 * chunks } else { 0 };
    let ends = [(0, 7), (7, 1), (1, 4), (4, 2), (2, 5), (5, 3), (3, 6), (6, 1)];
    Instance {
        nodes: (0..8).map(|name| node(name, room(name), 1.0)).collect(),
        links: ends.map(|(from, to)| link(from, to, 1.0, 1.0)).into(),
        contents: (0..contents).map(|c| content(&format!("/{c}"), chunks, &[4, 5, 6])).collect(),
        ..Instance::default()
    }
}

#[test]
fn quick_plans_code_and_ignore_the_time_limit() {
    // Two chunks cost 9 when coded, and a chunk costs 5 on a tree.
    let quick = Options { quick: true, time_limit: Some(Duration::ZERO), ..Options::default() };
    for (contents, chunks, each) in [(1, 2, 9.0), (5, 3, 14.0), (20, 4, 18.0)] {
        let plan = verified(&ring(contents, chunks), &quick);
        assert!((plan.cost - each * contents as f64).abs() < 1e-6 && !plan.timed_out, "{plan:?}");
    }
}

#[test]
fn quick_algorithm_2_plans_small_instances_and_names_its_limit() {
    let options = Options { quick: true, method: Method::Lagrangian, ..Options::default() };
    assert!(verified(&pairs_of_caches(1, 1), &options).cost < 30.0);
    let refusal = plan(&random(1, 30, 50, 200, 4), &options).unwrap_err().to_string();
    assert!(refusal.contains("allows 40000"), "{refusal}");
}

#[test]
fn coded_contents_share_the_caches() {
    let plan = verified(&pairs_of_caches(6, 6), &Options::default());
    assert!((plan.cost - 6.0 * 16.0).abs() < 1e-6, "{}", plan.cost);
}

#[test]
fn larger_plans_are_near_their_bound_and_repeatable() {
    let instance = random(1, 30, 50, 80, 4);
    for (quick, gap) in [(false, 1.02), (true, 1.05)] {
        let options = Options { quick, ..Options::default() };
        let first = verified(&instance, &options);
        assert!(first.cost <= first.lower_bound * gap, "{} {}", first.cost, first.lower_bound);
        assert_eq!(plan(&instance, &options).unwrap(), first);
    }
}

#[test]
fn trees_come_within_a_hundredth_of_the_bound_where_many_paths_tie() {
    let mut instance = random(3, 60, 120, 300, 1);
    instance.links.iter_mut().for_each(|link| (link.cost, link.cost_back) = (1.0, Some(1.0)));
    instance.nodes.iter_mut().for_each(|node| (node.capacity, node.cache_cost) = (3, 0.1));
    let plan = verified(&instance, &Options { uncoded: true, ..Options::default() });
    assert!(plan.cost <= plan.lower_bound * 1.01, "{} {}", plan.cost, plan.lower_bound);
}

#[test]
fn algorithm_2_is_within_a_tenth_and_the_baselines_are_behind() {
    let instance = random(2, 10, 20, 20, 10);
    let cost = |method| verified(&instance, &Options { method, ..Options::default() }).cost;
    let best = cost(Method::Priced);
    assert!(cost(Method::Lagrangian) <= 1.1 * best);
    for method in [Method::NoCache, Method::RCache, Method::GCache] {
        assert!(cost(method) > best, "{method}");
        assert_eq!(method.to_string().to_uppercase().parse(), Ok(method));
    }
}

#[test]
fn a_time_limit_gives_a_valid_plan_promptly() {
    let instance = pairs_of_caches(7, 30);
    let reachable = verified(&instance, &Options { uncoded: true, ..Options::default() }).cost;
    for (method, millis) in Method::ALL.into_iter().flat_map(|m| [(m, 0), (m, 60)]) {
        let (start, time_limit) = (Instant::now(), Some(Duration::from_millis(millis)));
        let plan = verified(&instance, &Options { method, time_limit, ..Options::default() });
        assert!(start.elapsed() < Duration::from_secs(2), "{method}");
        assert!(plan.lower_bound <= reachable && (plan.timed_out || millis > 0));
    }
}

#[test]
fn the_threshold_picks_requesters_by_their_share_of_requests() {
    let mut instance = pairs_of_caches(0, 1);
    instance.contents[0].requesters.clear();
    instance.contents[0].rates = [("1".into(), 9.0), ("2".into(), 1.0), ("3".into(), 0.0)].into();
    let cost = |threshold| verified(&instance, &Options { threshold, ..Options::default() }).cost;
    assert_eq!([None, Some(0.1), Some(0.5), Some(1.0)].map(cost), [120.0, 120.0, 60.0, 0.0]);
}

#[test]
fn a_multihomed_consumer_draws_on_all_its_routers() {
    let mut instance = pairs_of_caches(1, 1);
    instance.contents[0].requesters.clear();
    instance.contents[0].multihomed = vec![names(&[1, 2]), names(&[2, 3]), names(&[1, 3])];
    let plan = verified(&instance, &Options::default());
    assert_eq!((plan.cost, plan.loads.len()), (3.0, 0));
}

#[test]
fn extreme_amounts_are_planned() {
    for seed in 0..10 {
        let mut instance = random(seed, 6, 6, 3, 1_000_000);
        instance.nodes[2].capacity = 1_000_000_000;
        instance.links[0].cost = 1e9;
        instance.links[1].cost = 1e-300;
        instance.contents[0].weight = 1e9;
        instance.contents[1].weight = 0.0;
        let plans =
            Method::ALL.map(|m| verified(&instance, &Options { method: m, ..<_>::default() }));
        assert!(
            plans.iter().all(|a| plans.iter().all(|b| a.lower_bound <= b.cost * (1.0 + 1e-12)))
        );
    }
}

#[test]
fn faults_are_refused_by_name() {
    let refusal = |spoil: fn(&mut Instance)| {
        let mut instance = pairs_of_caches(1, 2);
        spoil(&mut instance);
        assert_eq!(plan(&instance, &Options::default()).map(drop), instance.check());
        instance.check().unwrap_err()
    };
    let invalid = |words: &str, spoil| {
        let error = refusal(spoil);
        assert!(matches!(&error, Error::Invalid(text) if text.contains(words)), "{error}");
    };
    invalid("\"99\"", |i| i.contents[0].requesters.push("99".into()));
    invalid("\"5\" twice", |i| i.contents[0].requesters.push("5".into()));
    invalid("\"/0\" is listed twice", |i| i.contents[1].name = "/0".into());
    invalid("1 to 1000000", |i| i.contents[0].chunks = u64::MAX);
    invalid("weight", |i| i.contents[0].weight = f64::NAN);
    invalid("cache_cost", |i| i.contents[0].cache_cost = [("1".into(), -1.0)].into());
    invalid("multihomed", |i| i.contents[0].multihomed.push(Vec::new()));
    invalid("over the limit", |i| {
        i.nodes.extend((11..5000).map(|name| node(name, 0, 1.0)));
        i.contents.extend((2..2500).map(|name| content(&format!("/{name}"), 1, &[5])));
    });
    // The caches could serve the requesters, but nothing could fill them.
    let cut_off = refusal(|i| i.links.retain(|link| link.from != "0"));
    let named = |text: &str| text.contains("\"5\"") && text.contains("\"/0\"");
    assert!(matches!(cut_off, Error::Infeasible(text) if named(&text)));
}
