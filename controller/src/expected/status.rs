//! What has become of each expectation, and what stands in its way.

use cairn_tlv::NameBuf;
use cairn_tlv::control::{Expectation, Prefetched};
use serde::{Deserialize, Serialize};

use super::entry::{Entry, Members, millis};

/// Of the routers that share a problem.
const MAX_NAMED: usize = 3;

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ExpectedStatus {
    pub content: NameBuf,
    /// `waiting`, `prefetching`, `pinned` or `ended`.
    pub state: String,
    /// By the controller's clock: when the prefetch begins, and when the demand begins and ends.
    pub prefetch_ms: Option<u64>,
    pub from_ms: u64,
    pub until_ms: u64,
    pub bytes: Option<u64>,
    /// Those that are to pin it, those of them that have reported it whole, and those that only
    /// pass it on.
    pub routers: usize,
    pub ready: usize,
    pub relays: usize,
    pub problems: Vec<String>,
}

impl Entry {
    pub fn status(&self, now: u64, members: &Members) -> ExpectedStatus {
        let Expectation { content, from, until, .. } = &self.expectation;
        let (routers, start) = (self.pinning().count(), self.schedule.as_ref().map(|it| it.start));
        let ready = self.reporting(Prefetched::READY, members).count();
        let state = match start {
            _ if now >= *until => "ended",
            Some(_) if ready == routers => "pinned",
            Some(start) if start <= now => "prefetching",
            _ => "waiting",
        };
        ExpectedStatus {
            content: content.clone(),
            state: state.to_owned(),
            prefetch_ms: start,
            from_ms: *from,
            until_ms: *until,
            bytes: self.bytes(),
            routers,
            ready,
            relays: self.schedule.as_ref().map_or(0, |schedule| schedule.parts.len() - routers),
            problems: self.problems(now, members),
        }
    }

    pub fn problems(&self, now: u64, members: &Members) -> Vec<String> {
        let (mut unknown, mut other_strategy) = (Vec::new(), Vec::new());
        for name in &self.expectation.routers {
            match members.get(name).filter(|member| now < millis(member.expires)) {
                None => unknown.push(name),
                Some(member) if !member.epoch.follows => other_strategy.push(name),
                Some(_) => {}
            }
        }
        let full = self.no_room.iter().chain(self.reporting(Prefetched::NO_ROOM, members));
        let lacking = self.reporting(Prefetched::UNAVAILABLE, members);
        let faults = [
            (
                unknown,
                "no report comes from",
                "check the name, as `cairn controller status` has it",
            ),
            (other_strategy, "another strategy runs on", "run the controller's strategy there"),
            (full.collect(), "it does not fit the cache of", "enlarge it, or expect less at once"),
            (
                self.late.iter().collect(),
                "the orders come after the set time at",
                "announce it earlier",
            ),
            (
                lacking.collect(),
                "no producer has answered",
                "the prefetch is tried again and again",
            ),
        ];
        let occurring = faults.into_iter().filter(|fault| !fault.0.is_empty());
        let mut problems: Vec<_> = occurring
            .map(|(routers, what, remedy)| format!("{what} {}; {remedy}", list(&routers)))
            .collect();
        if self.is_current && self.schedule.is_none() && problems.is_empty() {
            problems.push("no router has a cache and runs the controller's strategy".to_owned());
        } else if self.schedule.is_some() && !self.has_server {
            problems
                .push("no router reports its producer, so each asks by its own route".to_owned());
        }
        problems
    }

    fn pinning(&self) -> impl Iterator<Item = &String> {
        let parts = self.schedule.iter().flat_map(|schedule| &schedule.parts);
        parts.filter_map(|(name, part)| part.is_wanted.then_some(name))
    }

    fn reporting(&self, outcome: u64, members: &Members) -> impl Iterator<Item = &String> {
        self.pinning().filter(move |&name| {
            let outcomes = members.get(name).map(|member| &member.prefetched);
            outcomes.and_then(|outcomes| outcomes.get(&self.expectation.content)) == Some(&outcome)
        })
    }
}

fn list(routers: &[&String]) -> String {
    let named: Vec<_> = routers.iter().take(MAX_NAMED).map(|name| format!("{name:?}")).collect();
    match routers.len() - named.len() {
        0 => named.join(", "),
        more => format!("{} and {more} more", named.join(", ")),
    }
}
