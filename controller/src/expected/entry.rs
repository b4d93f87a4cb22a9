//! One expectation, with what has been scheduled for it.

use std::collections::{BTreeMap, BTreeSet};

use cairn_strategies::{Capacity, Time};
use cairn_tlv::control::Expectation;

use super::schedule::{Part, Schedule};
use crate::network::Network;
use crate::router_table::Member;

/// A content's packets are taken to be this large until a router has seen them.
const USUAL_SEGMENT: u64 = 8000;
/// From a router's report until it has fetched its orders.
const ORDERS_DELAY: u64 = 300;

pub(super) type Members = BTreeMap<String, Member>;

pub(super) fn millis(time: Time) -> u64 {
    (time - Time::ZERO).as_millis() as u64
}

#[derive(Default)]
pub(super) struct Entry {
    pub expectation: Expectation,
    /// As a router has found them: the content's packets, and their size.
    pub measured: Option<(u64, u64)>,
    pub schedule: Option<Schedule>,
    /// The schedule is for the present network and expectations.
    pub is_current: bool,
    /// Its routers' orders have the schedule.
    pub is_ordered: bool,
    /// Of the routers that want it, those without room, and those that get their orders too late.
    pub no_room: BTreeSet<String>,
    pub late: BTreeSet<String>,
    pub has_server: bool,
    /// The problems that have been logged.
    pub logged: Vec<String>,
}

impl Entry {
    pub fn bytes(&self) -> Option<u64> {
        let measured = self.measured.map(|(packets, size)| packets.saturating_mul(size));
        measured.or(self.expectation.size)
    }

    /// In the capacity's unit. A content of unknown size takes the least that any can.
    pub fn cost(&self, capacity: Capacity) -> u64 {
        let bytes = self.bytes().unwrap_or(0).max(1);
        match (capacity, self.measured) {
            (Capacity::Bytes(_), _) => bytes,
            (_, Some((packets, _))) => packets,
            _ => bytes.div_ceil(USUAL_SEGMENT),
        }
    }

    /// The routers that hold the content at some time from `first` to `last`.
    pub fn holders(&self, (first, last): (u64, u64)) -> impl Iterator<Item = &String> {
        let timely =
            move |schedule: &&Schedule| schedule.start <= last && first < self.expectation.until;
        self.schedule.iter().filter(timely).flat_map(move |schedule| {
            schedule.parts.iter().filter_map(move |(router, part)| {
                let (from, until) = schedule.span(part, &self.expectation);
                (from <= last && first < until).then_some(router)
            })
        })
    }

    /// About from when until when it takes room, before it has a schedule.
    pub fn rough_span(&self, network: &Network) -> (u64, u64) {
        let Expectation { content, from, until, .. } = &self.expectation;
        let servers = network.servers_of(content.as_name()).map_or(&[][..], |served| served.1);
        let paths = network.paths_to(servers.iter().copied());
        let farthest = paths.iter().flatten().map(|path| path.links).max().unwrap_or(1);
        (from.saturating_sub(Schedule::length(&self.expectation, farthest.into())), *until)
    }

    /// Schedules it anew, where `taken` is the room that others take at each router. Once the
    /// prefetch has begun, routers are only added. Returns the planner's work.
    pub fn plan(&mut self, now: u64, network: &Network, members: &Members, taken: &[u64]) -> u64 {
        let member = |router: usize| &members[network.names[router]];
        let fits = |router: usize| {
            let (epoch, capacity) = (&member(router).epoch, member(router).epoch.capacity);
            epoch.follows && taken[router].saturating_add(self.cost(capacity)) <= capacity.units()
        };
        let has_room: Vec<_> = (0..network.names.len()).map(fits).collect();
        let mut wanting: Vec<_> = match &self.expectation.routers[..] {
            [] => (0..has_room.len()).filter(|&at| member(at).epoch.capacity.units() > 0).collect(),
            named => named.iter().filter_map(|name| network.number(name)).collect(),
        };
        wanting.retain(|&router| member(router).epoch.follows);
        let (wanting, full): (Vec<_>, Vec<_>) = wanting.iter().partition(|&&at| has_room[at]);
        self.no_room = network.names_of(full).into_iter().collect();
        let served = network.servers_of(self.expectation.content.as_name());
        let servers = served.as_ref().map_or(&[][..], |served| served.1);
        (self.has_server, self.is_current, self.is_ordered) = (served.is_some(), true, false);

        let told = |name: &str| millis(members[name].next_report).max(now) + ORDERS_DELAY;
        let (from, before) = (self.expectation.from, self.schedule.as_ref());
        let is_new = |name: &String| before.is_none_or(|before| !before.parts.contains_key(name));
        let names = network.names_of(wanting.iter().copied());
        self.late.extend(names.iter().filter(|name| is_new(name) && told(name) > from).cloned());
        if let Some(begun) = self.schedule.as_mut().filter(|schedule| schedule.start <= now) {
            for name in names {
                begun.parts.entry(name).or_insert(Part::DIRECT).is_wanted = true;
            }
            self.no_room.retain(|name| !begun.parts.contains_key(name));
            return 0;
        }
        let (mut schedule, work) = Schedule::along_tree(network, servers, &wanting, &has_room);
        // The same tree keeps its times, so that no router needs new orders.
        if self.schedule.as_ref().is_none_or(|before| before.parts != schedule.parts) {
            let earliest = schedule.parts.keys().map(|name| told(name)).max().unwrap_or(now);
            schedule.set_times(&self.expectation, earliest);
            self.schedule = Some(schedule).filter(|schedule| !schedule.parts.is_empty());
        }
        work
    }
}
