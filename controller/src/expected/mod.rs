//! Demand that an operator announces, as for a release at a set hour. Each expected content is
//! prefetched along a tree, and pinned until its time is over. This is a layer beside the policy:
//! its steps join a router's orders whenever they change, and no epoch need end.

mod command;
mod entry;
mod schedule;
mod status;
mod tree;

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::NameBuf;
use cairn_tlv::control::{self, Expectation, Prefetched, Refused, Step};

pub(crate) use self::command::Commands;
pub use self::command::Operator;
use self::entry::{Entry, Members, millis};
pub use self::status::ExpectedStatus;
use crate::network::Network;
use crate::router_table::Member;

pub const MAX_EXPECTED: usize = 1000;
/// Of all expectations together: the routers that they name or, with none named, that there are.
const MAX_PAIRS: usize = 1_000_000;
/// Expectations of one content that begin this near each other are one. In milliseconds, like the
/// next three.
const SAME_TIME: u64 = 1000;
/// Routers get a schedule this long before it starts: some reports ahead, and too short a time for
/// clocks to drift.
const NOTICE: u64 = 900_000;
/// Routers that start describe themselves several times, and each new tree would cost orders.
const SETTLING: u64 = 500;
/// No expectation waits longer for the network to settle, nor at all this near its time.
const URGENT: u64 = 2000;
/// Of the expectations that have ended, and of warnings that nobody has taken.
const MAX_REMEMBERED: usize = 100;

#[derive(Default)]
pub(crate) struct Expected {
    /// In order of time.
    entries: Vec<Entry>,
    ended: VecDeque<ExpectedStatus>,
    /// How often routers have described themselves anew.
    changes: u64,
    /// The first and the last time of the latest run of changes.
    unsettled: (u64, u64),
    /// An entry has gone, so that some router's steps are out of date.
    has_cancelled: bool,
    pub warnings: VecDeque<String>,
}

impl Expected {
    /// Joins it to one of the same content and time, if there is one.
    pub fn add(&mut self, now: Time, mut new: Expectation, routers: usize) -> Result<(), String> {
        check(millis(now), &new)?;
        let pairs =
            |it: &Expectation| if it.routers.is_empty() { routers } else { it.routers.len() };
        let known: usize = self.entries.iter().map(|entry| pairs(&entry.expectation)).sum();
        let same = self.entries.iter().position(|Entry { expectation: old, .. }| {
            old.content == new.content && old.from.abs_diff(new.from) <= SAME_TIME
        });
        if known + pairs(&new) > MAX_PAIRS || same.is_none() && self.entries.len() >= MAX_EXPECTED {
            return Err(format!(
                "{MAX_EXPECTED} contents, and {MAX_PAIRS} pairs of a content and a router, can be \
                 expected at once; cancel some"
            ));
        }
        let mut entry = same.map(|place| self.entries.remove(place)).unwrap_or_default();
        if let Some(old) = same.map(|_| std::mem::take(&mut entry.expectation)) {
            let is_for_all = new.routers.is_empty() || old.routers.is_empty();
            new.routers = if is_for_all { Vec::new() } else { [new.routers, old.routers].concat() };
            (new.from, new.until) = (old.from, new.until.max(old.until));
            (new.size, new.ahead) = (new.size.or(old.size), new.ahead.or(old.ahead));
            entry.schedule.take_if(|schedule| schedule.start > millis(now));
        }
        new.routers.sort_unstable();
        new.routers.dedup();
        let place = self.entries.partition_point(|entry| entry.expectation.from <= new.from);
        self.entries.insert(place, Entry { expectation: new, is_current: false, ..entry });
        Ok(())
    }

    /// Returns how many expectations the content had.
    fn cancel(&mut self, content: &NameBuf) -> usize {
        let gone = self.entries.extract_if(.., |entry| entry.expectation.content == *content);
        let count = gone.count();
        // There may now be room for others.
        self.entries.iter_mut().for_each(|entry| entry.is_current &= entry.no_room.is_empty());
        self.has_cancelled |= count > 0;
        count
    }

    /// Takes what a router's report says of its prefetches.
    pub fn on_report(&mut self, now: Time, router: &str, rows: Vec<Prefetched>, all: &mut Members) {
        let Some(Member { prefetched, expected, .. }) = all.get_mut(router) else { return };
        prefetched.extend(rows.iter().map(|row| (row.content.clone(), row.outcome)));
        if !prefetched.is_empty() {
            let ordered: hashbrown::HashSet<_> = expected.iter().map(|it| &it.content).collect();
            prefetched.retain(|content, _| ordered.contains(content));
        }
        for row in rows {
            for entry in self.entries.iter_mut().filter(|it| it.expectation.content == row.content)
            {
                if row.packets > 0 {
                    entry.measured = Some((row.packets, row.packet_size));
                }
                if row.outcome != Prefetched::READY {
                    log(entry, millis(now), all, &mut self.warnings);
                }
            }
        }
    }

    /// Brings schedules and orders up to date. `changes` counts the routers' descriptions.
    pub fn revise(
        &mut self,
        now: Time,
        changes: u64,
        members: &mut Members,
        refused: &mut Refused,
    ) {
        let now = millis(now);
        if std::mem::replace(&mut self.changes, changes) != changes {
            let is_waiting = self.entries.iter().any(|entry| !entry.is_current);
            self.unsettled = (if is_waiting { self.unsettled.0 } else { now }, now);
            self.entries.iter_mut().for_each(|entry| entry.is_current = false);
        }
        for entry in self.entries.extract_if(.., |entry| entry.expectation.until <= now) {
            remember(&mut self.ended, entry.status(now, members));
        }
        self.plan(now, members);
        let is_unsent = |entry: &Entry| !entry.is_ordered && is_near(entry, now);
        if std::mem::take(&mut self.has_cancelled) || self.entries.iter().any(is_unsent) {
            self.give_orders(now, members, refused);
        }
    }

    /// While an expectation lacks a schedule, routers must report often enough to get it in time.
    pub fn longest_period(&self, now: Time) -> Duration {
        let unplanned = self.entries.iter().find(|entry| !entry.is_current);
        let left = unplanned.map(|entry| entry.expectation.from.saturating_sub(millis(now)));
        left.map_or(Duration::MAX, |left| Duration::from_millis((left / 4).max(SETTLING)))
    }

    /// Notes at each router the room that expected contents take from now on, for so long.
    pub fn reserve_room(&self, now: Time, span: Duration, members: &mut Members) {
        members.values_mut().for_each(|member| member.epoch.expected_room = 0);
        for entry in &self.entries {
            for router in entry.holders((millis(now), millis(now + span))) {
                let Some(Member { epoch, prefetched, .. }) = members.get_mut(router) else {
                    continue;
                };
                if prefetched.get(&entry.expectation.content) != Some(&Prefetched::NO_ROOM) {
                    let room = epoch.expected_room.saturating_add(entry.cost(epoch.capacity));
                    epoch.expected_room = room.min(epoch.capacity.units());
                }
            }
        }
    }

    pub fn status(&self, now: Time, members: &Members) -> Vec<ExpectedStatus> {
        let standing = self.entries.iter().map(|entry| entry.status(millis(now), members));
        self.ended.iter().cloned().chain(standing).collect()
    }

    fn is_settled(&self, now: u64) -> bool {
        now >= (self.unsettled.1 + SETTLING).min(self.unsettled.0 + URGENT)
    }

    /// Schedules the earliest entries that need it, and leaves the rest for the next report.
    fn plan(&mut self, now: u64, members: &Members) {
        let is_settled = self.is_settled(now);
        let is_due = |entry: &Entry| {
            !entry.is_current && (is_settled || entry.expectation.from <= now + URGENT)
        };
        if !self.entries.iter().any(is_due) {
            return;
        }
        let alive = members.values().filter(|member| now < millis(member.expires));
        let (network, mut work) = (Network::of(alive.map(|member| &member.epoch)), 0);
        for place in 0..self.entries.len() {
            if work < tree::MAX_WORK && is_due(&self.entries[place]) {
                let (taken, pairs) = self.room_taken(&self.entries[place], &network, members);
                // Looking up a router by its name takes as long as many of the planner's steps.
                work += 50 * (pairs + 10 * network.names.len() as u64);
                work += self.entries[place].plan(now, &network, members, &taken);
                log(&mut self.entries[place], now, members, &mut self.warnings);
            }
        }
    }

    /// By router, the room that other contents take during an entry's time; and their copies.
    fn room_taken(&self, entry: &Entry, network: &Network, members: &Members) -> (Vec<u64>, u64) {
        let (span, content) = (entry.rough_span(network), &entry.expectation.content);
        let (mut taken, mut copies) = (vec![0u64; network.names.len()], 0);
        for other in self.entries.iter().filter(|other| other.expectation.content != *content) {
            for router in other.holders(span).filter_map(|name| network.number(name)) {
                let cost = other.cost(members[network.names[router]].epoch.capacity);
                (taken[router], copies) = (taken[router].saturating_add(cost), copies + 1);
            }
        }
        (taken, copies)
    }

    fn give_orders(&mut self, now: u64, members: &mut Members, refused: &mut Refused) {
        let mut steps = BTreeMap::<&str, Vec<Step>>::new();
        self.entries.iter_mut().for_each(|entry| entry.is_ordered = is_near(entry, now));
        for Entry { expectation, schedule, .. } in self.entries.iter().filter(|it| it.is_ordered) {
            let Some(schedule) = schedule else { continue };
            for (router, part) in &schedule.parts {
                let step = Some(schedule.step(part, expectation)).filter(|step| now < step.until);
                steps.entry(router).or_default().extend(step);
            }
        }
        for (name, member) in members {
            // A step that has ended is no reason for new orders.
            member.expected.retain(|step| now < step.until);
            let steps = steps.remove(&**name).unwrap_or_default();
            if std::mem::replace(&mut member.expected, steps) != member.expected {
                member.revise_orders().unwrap_or_else(|refusal| refused.count(refusal));
            }
        }
    }
}

fn is_near(entry: &Entry, now: u64) -> bool {
    entry.schedule.as_ref().is_some_and(|schedule| schedule.start <= now + NOTICE)
}

fn check(now: u64, expectation: &Expectation) -> Result<(), String> {
    let Expectation { content, from, until, routers, .. } = expectation;
    let name = content.as_name();
    if !(1..=16).contains(&name.len()) || name.as_bytes().len() > 200 {
        return Err(
            "an expected content's name takes 1 to 16 components, and up to 200 bytes".into()
        );
    }
    if control::is_control(name) || name.as_bytes().starts_with(b"\x08\x09localhost") {
        return Err(format!("{content} is never cached; name a content"));
    }
    if *until <= now.max(*from) {
        return Err(format!(
            "the time for {content} is over; give a later one, or a longer duration"
        ));
    }
    routers.iter().try_for_each(|router| control::check_router_name(router).map_err(str::to_owned))
}

/// Warns once of each kind of problem that an entry has.
fn log(entry: &mut Entry, now: u64, members: &Members, warnings: &mut VecDeque<String>) {
    for problem in entry.problems(now, members) {
        let kind = problem.split('"').next().unwrap_or_default().to_owned();
        if !entry.logged.contains(&kind) {
            entry.logged.push(kind);
            remember(warnings, format!("{}: {problem}", entry.expectation.content));
        }
    }
}

fn remember<T>(latest: &mut VecDeque<T>, item: T) {
    latest.push_back(item);
    latest.drain(..latest.len().saturating_sub(MAX_REMEMBERED));
}
