//! The prefetches that are under way or wait their turn, and how earlier ones ended.

use std::collections::VecDeque;
use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::coded::GenerationName;
use cairn_tlv::{Data, Name, NameBuf};
use serde::{Deserialize, Serialize};

use super::job::{Job, Purpose};
use crate::engine::core::{FaceId, NO_ROOM};

const MAX_ACTIVE: usize = 16;
pub(super) const MAX_OPERATOR_JOBS: usize = 64;
const RETRY_PINS_AFTER: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PrefetchStatus {
    /// Contents, like the next two.
    pub unfinished: usize,
    pub done: u64,
    pub failed: u64,
    /// Scheduled transfers that came from the planned neighbour within their slots.
    pub transfers: u64,
    /// The latest that an operator asked for.
    pub recent: VecDeque<PrefetchOutcome>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PrefetchOutcome {
    pub number: u64,
    pub name: NameBuf,
    pub packets: u64,
    pub failure: Option<String>,
}

#[derive(Default)]
pub(super) struct Jobs {
    pub active: Vec<Job>,
    queued: VecDeque<Job>,
    /// Pins whose contents did not come, and when to try again.
    resting: VecDeque<(Time, NameBuf)>,
    /// Those of expected contents that have ended, until they are taken.
    pub ended_expected: Vec<Job>,
    last_number: u64,
    status: PrefetchStatus,
}

impl Jobs {
    /// Returns the job's number. Only pins and expected contents, which go first, wait their turn.
    pub fn add(&mut self, name: NameBuf, via: Option<FaceId>, purpose: Purpose) -> u64 {
        self.last_number += 1;
        let job = Job::new(self.last_number, name, via, purpose);
        match purpose {
            Purpose::Pin => self.queued.push_back(job),
            Purpose::Expected => self.queued.push_front(job),
            Purpose::Operator | Purpose::Transfer(_) => self.active.push(job),
        }
        self.last_number
    }

    pub fn cancel_orders(&mut self) {
        self.active.retain(|job| job.purpose != Purpose::Pin);
        self.queued.retain(|job| job.purpose != Purpose::Pin);
        self.resting.clear();
    }

    pub fn cancel_expected(&mut self, content: &NameBuf) {
        let stays = |job: &Job| job.purpose != Purpose::Expected || job.asked != *content;
        self.active.retain(stays);
        self.queued.retain(stays);
    }

    pub fn awaits_expected(&self, name: Name<'_>) -> bool {
        let mut expected = self.active.iter().filter(|job| job.purpose == Purpose::Expected);
        expected.any(|job| job.flight_for(name).is_some())
    }

    pub fn awaits(&self, name: Name<'_>) -> bool {
        self.active.iter().any(|job| job.flight_for(name).is_some())
    }

    pub fn is_fetching(&self, content: &NameBuf) -> bool {
        self.active.iter().any(|job| job.asked == *content)
    }

    pub fn on_data(&mut self, data: &Data, failure: Option<&'static str>) {
        for job in self.active.iter_mut().filter(|job| job.flight_for(data.name).is_some()) {
            job.on_data(data);
            job.failure = job.failure.or(failure);
        }
    }

    /// A generation has been pinned, as so many coded packets, or cannot be.
    pub fn on_coded_pinned(
        &mut self,
        generation: &GenerationName,
        outcome: Result<(u64, Option<u64>), &'static str>,
    ) {
        for job in self.active.iter_mut().filter(|job| job.content == generation.content) {
            let Some(place) =
                job.flights.iter().position(|flight| flight.segment == Some(generation.first))
            else {
                continue;
            };
            job.flights.swap_remove(place);
            match outcome {
                Ok((packets, last)) => {
                    (job.packets, job.last) = (job.packets + packets, job.last.or(last))
                }
                Err(why) => job.give_up(why),
            }
        }
    }

    pub fn status(&self) -> PrefetchStatus {
        let unfinished = self.active.len() + self.queued.len() + self.resting.len();
        PrefetchStatus { unfinished, ..self.status.clone() }
    }

    /// Queues the pins whose rest is over.
    pub fn retry_pins(&mut self, now: Time) {
        while let Some((_, name)) = self.resting.pop_front_if(|resting| resting.0 <= now) {
            self.add(name, None, Purpose::Pin);
        }
    }

    pub fn start_queued(&mut self) {
        let room = MAX_ACTIVE.saturating_sub(self.active.len()).min(self.queued.len());
        self.active.extend(self.queued.drain(..room));
    }

    /// Shows each to `on_end`, and returns how many there were.
    pub fn finish_ended(&mut self, now: Time, on_end: impl FnMut(&Job)) -> usize {
        let ended: Vec<_> = self.active.extract_if(.., |job| job.is_over()).collect();
        let count = ended.len();
        ended.iter().for_each(on_end);
        ended.into_iter().for_each(|job| self.finish(now, job));
        count
    }

    fn finish(&mut self, now: Time, job: Job) {
        *if job.failure.is_some() { &mut self.status.failed } else { &mut self.status.done } += 1;
        match job.purpose {
            Purpose::Pin if job.failure.is_some_and(|why| why != NO_ROOM) => {
                self.resting.push_back((now + RETRY_PINS_AFTER, job.asked));
            }
            Purpose::Pin => {}
            Purpose::Expected => self.ended_expected.push(job),
            Purpose::Transfer(end) => {
                self.status.transfers +=
                    u64::from(job.failure.is_none() && job.via.is_some() && now <= end);
            }
            Purpose::Operator => {
                let (Job { number, content: name, packets, .. }, failure) =
                    (&job, job.failure.map(str::to_owned));
                let recent = &mut self.status.recent;
                recent.push_back(PrefetchOutcome {
                    number: *number,
                    name: name.clone(),
                    packets: *packets,
                    failure,
                });
                recent.drain(..recent.len().saturating_sub(MAX_OPERATOR_JOBS));
            }
        }
    }

    pub fn deadline(&self) -> Time {
        let flights = self.active.iter().flat_map(|job| &job.flights).map(|flight| flight.due);
        flights.chain(self.resting.front().map(|resting| resting.0)).min().unwrap_or(Time::NEVER)
    }
}
