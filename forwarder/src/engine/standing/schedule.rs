//! Timed pins and prefetches.

use std::collections::VecDeque;

use cairn_strategies::Time;
use cairn_tlv::control::{Step, WHOLE};
use cairn_tlv::{Name, NameBuf};

use super::pins::Pinner;
use super::prefetch::Purpose;
use crate::engine::Engine;

/// At one moment they happen in this order, so that room is made before it is taken.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Event {
    Unpin,
    Pin,
    /// From when to when the transfer takes place.
    Hold(Time, Time),
    /// From a neighbour, and by when.
    Fetch(Option<String>, Time),
}

#[derive(Default)]
pub(super) struct Schedule {
    /// In order.
    events: VecDeque<(Time, Event, NameBuf)>,
    /// Contents that are about to come, each with the start and the end of its transfer.
    holds: Vec<(NameBuf, Time, Time)>,
}

impl Schedule {
    pub fn deadline(&self) -> Time {
        self.events.front().map_or(Time::NEVER, |first| first.0)
    }
}

impl Engine {
    pub(super) fn replace_schedule(&mut self, steps: &[Step], clock: impl Fn(u64) -> Time) {
        let (mut events, mut pinned) = (Vec::new(), Vec::new());
        for step in steps.iter().filter(|step| {
            Self::check_prefix(&step.content).is_ok() && !step.content.as_name().is_empty()
        }) {
            let (from, until) = (clock(step.from), clock(step.until));
            let mut add =
                |time: Time, event: Event| events.push((time, event, step.content.clone()));
            match step.kind {
                _ if until <= self.now => {}
                Step::PIN => {
                    if from <= self.now {
                        pinned.push((step.content.clone(), WHOLE))
                    } else {
                        add(from, Event::Pin)
                    }
                    add(until, Event::Unpin);
                }
                Step::FETCH => {
                    step.hold.inspect(|&hold| add(clock(hold), Event::Hold(from, until)));
                    add(from, Event::Fetch(step.via.clone(), until));
                }
                _ => {}
            }
        }
        events.sort();
        self.standing.schedule = Schedule { events: events.into(), holds: Vec::new() };
        self.replace_pins(Pinner::Schedule, &pinned);
    }

    pub(super) fn follow_schedule(&mut self) {
        let now = self.now;
        self.standing.schedule.holds.retain(|hold| now < hold.2);
        while let Some((_, event, content)) =
            self.standing.schedule.events.pop_front_if(|first| first.0 <= now)
        {
            match event {
                Event::Unpin => self.set_pin(&content, Pinner::Schedule, 0),
                Event::Pin => self.set_pin(&content, Pinner::Schedule, WHOLE),
                Event::Hold(from, until) => {
                    self.standing.schedule.holds.push((content, from, until))
                }
                Event::Fetch(via, until) => {
                    let via = via.and_then(|name| self.neighbours.face_of(&name));
                    self.standing.prefetcher.add(
                        content,
                        via.filter(|&face| self.is_up(face)),
                        Purpose::Transfer(until),
                    );
                }
            }
        }
    }

    /// Whether an Interest that lasts until `expires` should wait for a transfer.
    pub(super) fn is_held(&self, name: Name<'_>, expires: Time) -> bool {
        let mut holds = self.standing.schedule.holds.iter();
        holds.any(|(content, from, until)| {
            name.starts_with(content.as_name())
                && (self.now..=expires).contains(until)
                && (self.now < *from || self.standing.prefetcher.is_fetching(content))
        })
    }
}
