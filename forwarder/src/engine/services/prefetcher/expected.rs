//! Contents that an operator expects to be asked for. Each is pinned for a time, fetched until it is
//! whole, and then left to the ordinary cache. New orders do not disturb what they still contain.

use std::collections::BTreeMap;
use std::time::Duration;

use cairn_strategies::{Cache, Time};
use cairn_tlv::NameBuf;
use cairn_tlv::control::{Prefetched, Step, WHOLE};

use super::job::{Job, Purpose};
use super::jobs::Jobs;
use crate::engine::core::{Core, NO_ROOM, Pinner, check_prefix};

/// The producer may publish the content at any moment.
const RETRY_AFTER: Duration = Duration::from_secs(5);

struct TimedPin {
    content: NameBuf,
    via: Option<String>,
    from: Time,
    until: Time,
}

#[derive(Default)]
pub(super) struct Expected {
    pins: Vec<TimedPin>,
    /// The contents whose time has come, each with when to fetch it next.
    due: BTreeMap<NameBuf, Time>,
    deadline: Option<Time>,
}

impl Expected {
    /// `clock` is the steps' time in milliseconds, and this router's at the same moment.
    pub fn replace(&mut self, now: Time, steps: &[Step], (theirs, ours): (u64, Time)) {
        let clock = |time: u64| ours.after_millis(time.saturating_sub(theirs));
        let is_valid = |step: &&Step| {
            step.kind == Step::KEEP
                && check_prefix(&step.content).is_ok()
                && !step.content.as_name().is_empty()
        };
        let pin = |step: &Step| TimedPin {
            content: step.content.clone(),
            via: step.via.clone(),
            // The clocks are matched anew with all orders, which must not undo what has begun.
            from: Some(clock(step.from))
                .filter(|&from| from > now + RETRY_AFTER || !self.due.contains_key(&step.content))
                .unwrap_or(now),
            until: clock(step.until),
        };
        self.pins = steps.iter().filter(is_valid).map(pin).collect();
        self.deadline = Some(now);
    }

    pub fn deadline(&self) -> Time {
        self.deadline.unwrap_or(Time::NEVER)
    }

    pub fn follow(&mut self, core: &mut Core, jobs: &mut Jobs) {
        let now = core.now();
        if self.deadline() > now {
            return;
        }
        self.pins.retain(|pin| now < pin.until);
        let begun = self.pins.iter().filter(|pin| pin.from <= now);
        let begun: BTreeMap<_, _> = begun.map(|pin| (&pin.content, &pin.via)).collect();
        for (content, _) in self.due.extract_if(.., |content, _| !begun.contains_key(content)) {
            jobs.cancel_expected(&content);
            core.cache_mut().pin(&content, Pinner::Expected, 0);
            core.cache_mut().prefetched.remove(&content);
        }
        for (content, via) in begun {
            let next_fetch = self.due.entry(content.clone()).or_insert(now);
            if *next_fetch <= now {
                *next_fetch = Time::NEVER;
                core.cache_mut().pin(content, Pinner::Expected, WHOLE);
                let via = via.as_ref().and_then(|name| core.router_names().face_of(name));
                jobs.add(content.clone(), via.filter(|&face| core.is_up(face)), Purpose::Expected);
            }
        }
        let changes = self.pins.iter().map(|pin| if now < pin.from { pin.from } else { pin.until });
        self.deadline = changes.chain(self.due.values().copied()).min();
    }

    /// Notes for the controller how a prefetch has ended.
    pub fn on_ended(&mut self, core: &mut Core, job: Job) {
        let Some(next_fetch) = self.due.get_mut(&job.asked) else { return };
        let outcome = match job.failure {
            None => Prefetched::READY,
            Some(NO_ROOM) => {
                // A part would hold the whole cache for as long as the content is expected.
                core.cache_mut().pin(&job.asked, Pinner::Expected, 0);
                Prefetched::NO_ROOM
            }
            Some(_) => {
                *next_fetch = core.now() + RETRY_AFTER;
                self.deadline = Some(self.deadline.unwrap_or(Time::NEVER).min(*next_fetch));
                Prefetched::UNAVAILABLE
            }
        };
        let whole = if job.failure.is_none() { job.packets } else { 0 };
        let packets = job.last.map_or(whole, |last| last.saturating_add(1));
        let (content, packet_size) = (job.asked, job.packet_size as u64);
        let row = Prefetched { content: content.clone(), outcome, packets, packet_size };
        core.cache_mut().prefetched.insert(content, row);
    }
}

/// Whether the segments before the last, if that is known, leave room in an empty cache.
pub(super) fn can_fit(core: &Core, job: &Job) -> bool {
    let capacity = core.store().capacity();
    job.last.unwrap_or(0).saturating_mul(capacity.cost(job.packet_size)) < capacity.units()
}
