//! A scenario's requests as a run of frames. Each frame's instance has the popularity that all
//! frames so far have taught, and the copies that the last plan has left.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use cairn_planner::Graph;
use cairn_planner::proactive::{Content, Instance, Plan, Popularity, Request, place_repositories};
use rand::seq::IndexedRandom;

use crate::error::{At, Error, Result};
use crate::planning::survey::{Scale, Survey, Wanted, count};
use crate::setup::Stream;

/// Of frames × contents × nodes², as each content is clustered anew in each frame.
const MAX_CLUSTERING: usize = 50_000_000;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Repositories {
    Origins,
    RandomOrigin,
    /// With the price of a repository, one in each cluster.
    ByPopularity(Option<f64>),
}

/// What the instances need beyond the scenario.
#[derive(Debug, Clone, Copy)]
pub(super) struct Model {
    pub slots: u32,
    pub deadline: u32,
    pub transport_weight: f64,
    pub cache_cost: f64,
    pub link_capacity: Option<u64>,
    pub frames: usize,
    pub memory: f64,
    pub carries_over: bool,
    pub local_weight: f64,
    pub is_baseline: bool,
    pub repositories: Repositories,
}

pub(super) struct Frames {
    model: Model,
    /// With no contents or requests.
    network: Instance,
    wanted: BTreeMap<String, Wanted>,
    /// Of all frames, with no slots yet.
    requests: Vec<Request>,
    /// The first slot from which any request can be met in time.
    first_slot: u32,
    made: usize,
    popularity: Popularity,
}

impl Frames {
    pub fn new(survey: &mut Survey, model: Model) -> Result<Self> {
        let Model { slots, deadline, transport_weight, local_weight, frames, .. } = model;
        let (mut wanted, mut requests) = (BTreeMap::new(), Vec::new());
        let scale = Scale { objects: 10, requests: 70 * frames as u64, most_requests: 100_000 };
        let found = survey.walk(scale, |setup, request| {
            let (node, content) = count(&mut wanted, setup, request);
            requests.push(Request { node, content, ..Request::default() });
        })?;
        if requests.len() < frames {
            return Err(Error(format!("{frames} frames need as many requests; raise --requests")));
        }
        let (mut nodes, mut links) = (found.nodes(&wanted, |_| 1, model.cache_cost), found.links);
        links.iter_mut().for_each(|link| link.capacity = model.link_capacity);
        if matches!(model.repositories, Repositories::ByPopularity(Some(_)))
            && (frames * wanted.len()).saturating_mul(nodes.len().pow(2)) > MAX_CLUSTERING
        {
            return Err(Error(format!(
                "for clusters, frames × contents × nodes² may be {MAX_CLUSTERING}; lower one"
            )));
        }
        if model.repositories != Repositories::Origins {
            // An origin no longer has every content, so it needs a cache like any other node.
            let origins: BTreeSet<_> = wanted.values().flat_map(|it| &it.servers).collect();
            let largest = nodes.iter().map(|node| node.capacity).max().unwrap_or(0);
            let former = nodes.iter_mut().filter(|node| origins.contains(&node.name));
            former.for_each(|node| node.capacity = largest);
        }
        if model.repositories == Repositories::RandomOrigin {
            let mut random = Stream::Repositories.of(survey.seed);
            for Wanted { servers, .. } in wanted.values_mut() {
                *servers = servers.choose(&mut random).cloned().into_iter().collect();
            }
        }
        let graph = Graph::new(&nodes, &links).at("the network")?;
        let hops = farthest_request(&graph, &wanted, model.repositories).at("the network")?;
        if hops > slots {
            return Err(Error(format!(
                "a request is {hops} hops from its origin, and a hop takes a slot; give --slots {hops} or more"
            )));
        }
        let about = Some(survey.about.clone());
        let network = Instance {
            about,
            nodes,
            links,
            slots,
            deadline,
            transport_weight,
            local_weight,
            ..Instance::default()
        };
        let first_slot = hops.saturating_sub(deadline).max(1);
        // The first frame has no past to remember.
        let popularity = Popularity::new(0.0);
        Ok(Self { model, network, wanted, requests, first_slot, made: 0, popularity })
    }

    /// The next frame, after the one that was planned `last`.
    pub fn next(&mut self, last: Option<&(Instance, Plan)>) -> Result<Instance> {
        let [from, to] =
            [0, 1].map(|end| (self.made + end) * self.requests.len() / self.model.frames);
        let mut requests = self.requests[from..to].to_vec();
        let span = (self.model.slots - self.first_slot + 1) as usize;
        for (index, request) in requests.iter_mut().enumerate() {
            request.slot = self.first_slot + (index * span / (to - from)) as u32;
        }
        self.popularity.learn(requests.iter().map(|it| (&*it.node, &*it.content, 1.0)));
        self.popularity.set_memory(self.model.memory);
        self.made += 1;

        let names: BTreeSet<_> = requests.iter().map(|request| &request.content).collect();
        let content = |name: &String| {
            let (name, servers) = (name.clone(), self.wanted[name].servers.clone());
            let mut content = Content { name, servers, ..Content::default() };
            self.popularity.fill(&mut content);
            content
        };
        let contents = names.into_iter().map(content).collect();
        let mut instance = Instance { contents, requests, ..self.network.clone() };
        if let Repositories::ByPopularity(store_cost) = self.model.repositories {
            place_repositories(&mut instance, store_cost).at("the repositories")?;
        }
        if let Some((_, plan)) = last.filter(|_| self.model.carries_over) {
            carry_over(&mut instance, plan);
        }
        for content in instance.contents.iter_mut().filter(|_| self.model.is_baseline) {
            (content.popularity, content.global_popularity) = Default::default();
        }
        Ok(instance)
    }
}

/// A node keeps what it stored or received in the last slot, as far as its cache holds that.
fn carry_over(instance: &mut Instance, before: &Plan) {
    let Instance { nodes, contents, slots, .. } = instance;
    let mut room: HashMap<_, _> = nodes.iter().map(|node| (&node.name, node.capacity)).collect();
    let stored = before.stored.iter().filter(|it| it.slots.contains(slots));
    let received = before.transfers.iter().filter(|it| it.slot == *slots);
    let held =
        (stored.map(|it| (&it.node, &it.content))).chain(received.map(|it| (&it.to, &it.content)));
    for (node, name) in held {
        if let Ok(place) = contents.binary_search_by(|content| content.name.cmp(name))
            && !contents[place].servers.contains(node)
            && let Some(room @ 1..) = room.get_mut(node)
        {
            *room -= 1;
            contents[place].cached.push(node.clone());
        }
    }
}

/// The most hops that can lie between a request and its content. Where repositories are chosen,
/// any node may be one, so that every choice meets the same requests in the same slots.
fn farthest_request(
    graph: &Graph,
    wanted: &BTreeMap<String, Wanted>,
    repositories: Repositories,
) -> Result<u32, cairn_planner::Error> {
    let number = |name: &String| graph.number(name, || "a request".to_owned());
    let (mut hops_from, mut farthest) = (BTreeMap::new(), 0.0f64);
    for content in wanted.values() {
        let servers = content.servers.iter().map(number).collect::<Result<Vec<_>, _>>()?;
        for node in content.by_node.keys() {
            let node = number(node)?;
            let hops: &Vec<f32> = hops_from.entry(node).or_insert_with(|| {
                graph.distances(node, |_| 1.0).into_iter().map(|hops| hops as f32).collect()
            });
            // The planner names a request that no server can reach.
            let reachable = |hops: &f32| hops.is_finite();
            let way = match repositories {
                Repositories::Origins => {
                    servers.iter().map(|&at| hops[at]).filter(reachable).reduce(f32::min)
                }
                _ => hops.iter().copied().filter(reachable).reduce(f32::max),
            };
            farthest = farthest.max(way.unwrap_or(0.0).into());
        }
    }
    Ok(farthest as u32)
}
