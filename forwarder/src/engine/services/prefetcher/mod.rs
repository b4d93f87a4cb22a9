//! Fetches contents into the cache before anyone asks for them: for an operator, to fill a plan's
//! pins, on a plan's schedule, or because they are expected.

mod expected;
mod job;
mod jobs;
mod schedule;

use std::time::Duration;

use cairn_strategies::{Cache, Time, Verdict};
use cairn_tlv::coded::{GenerationName, split_segment};
use cairn_tlv::control::WHOLE;
use cairn_tlv::{Data, Interest, InterestBuilder, Name, NameBuf};

use self::expected::Expected;
use self::job::{Flight, Job, Purpose};
use self::jobs::{Jobs, MAX_OPERATOR_JOBS};
pub use self::jobs::{PrefetchOutcome, PrefetchStatus};
use self::schedule::Schedule;
use crate::engine::core::{
    Core, Counted, FaceId, Incoming, IncomingData, NO_ROOM, Refusal, Scope, Transmission,
    check_prefix, is_metadata,
};
use crate::engine::pipeline::{self, Context, Event, Service};

const TIMEOUT: Duration = Duration::from_secs(1);
const TRIES: u8 = 4;
/// A generation's own time-outs end well within this.
const CODED_TIMEOUT: Duration = Duration::from_secs(30);
/// Cached segments that one call passes over, so that packets never wait long for it.
const MAX_STEPS: usize = 128;

#[derive(Default)]
pub struct Prefetcher {
    jobs: Jobs,
    schedule: Schedule,
    expected: Expected,
    /// `None` until the first job or plan.
    deadline: Option<Time>,
}

impl Prefetcher {
    /// Starts an operator's prefetch, and returns the number that its outcome will have.
    pub fn start(&mut self, now: Time, name: NameBuf, via: Option<FaceId>) -> Result<u64, Refusal> {
        check_prefix(&name)?;
        if name.as_name().is_empty() || Scope::of(name.as_name()) != Scope::Global {
            return Err(Refusal::NotContent);
        }
        if self.jobs.active.iter().filter(|job| job.purpose == Purpose::Operator).count()
            >= MAX_OPERATOR_JOBS
        {
            return Err(Refusal::PrefetchesFull);
        }
        self.deadline = Some(now);
        Ok(self.jobs.add(name, via, Purpose::Operator))
    }

    pub fn status(&self) -> PrefetchStatus {
        self.jobs.status()
    }

    fn advance(&mut self, cx: &mut Context) {
        let (now, mut steps) = (cx.core.now(), 0);
        self.jobs.retry_pins(now);
        while steps < MAX_STEPS {
            self.jobs.start_queued();
            let sent = (0..self.jobs.active.len()).filter(|&job| self.advance_job(cx, job)).count();
            if sent + self.jobs.finish_ended(now, |job| note_fill(cx.core, job)) == 0 {
                break;
            }
            steps += 1;
        }
        self.jobs.ended_expected.drain(..).for_each(|job| self.expected.on_ended(cx.core, job));
        let due = if steps == MAX_STEPS { now } else { self.jobs.deadline() };
        let due = due.min(self.expected.deadline());
        self.deadline = Some(due.min(self.schedule.deadline()).max(now.after_nanos(1000)));
    }

    /// Takes one step, if one is due.
    fn advance_job(&mut self, cx: &mut Context, index: usize) -> bool {
        let (now, job) = (cx.core.now(), &mut self.jobs.active[index]);
        let share =
            cx.core.cache().pins().share_of(&cx.core.hash(job.content.as_name(), &mut Vec::new()));
        let (is_coded, size) = ((1..WHOLE).contains(&share), cx.core.generation_size().get());
        job.fill_window(if is_coded { size.into() } else { 1 });
        let due = job.flights.iter_mut().find(|flight| flight.due <= now);
        let Some(flight) = due.filter(|_| job.failure.is_none()) else { return false };
        let is_coded = is_coded && flight.segment.is_some();
        (flight.tries, flight.due) =
            (flight.tries + 1, now + if is_coded { CODED_TIMEOUT } else { TIMEOUT });
        let flight = *flight;
        // Only the first try keeps to the planned neighbour.
        job.via.take_if(|_| flight.tries > 1 && job.purpose != Purpose::Operator);
        let name = job.name_of(flight);
        match GenerationName::of_segment(name.as_name(), size).filter(|_| is_coded) {
            _ if flight.tries > TRIES => job.give_up("no answer came"),
            Some((generation, _)) => {
                cx.request(Event::PinCoded(generation))
                    .iter()
                    .for_each(|event| _ = self.on_event(cx, event));
            }
            None => fetch(cx, job, &name, flight).unwrap_or_else(|why| job.give_up(why)),
        }
        true
    }
}

/// An operator's prefetch may be for only one of the contents under a pin.
fn note_fill(core: &mut Core, job: &Job) {
    let mut hashes = Vec::new();
    let name = core.hash(job.asked.as_name(), &mut hashes);
    match job.failure {
        Some(why) if job.purpose == Purpose::Pin || why == NO_ROOM => {
            core.cache_mut().note_fill(&name, Err(why))
        }
        Some(_) => {}
        None => core.cache_mut().note_fill(&name, Ok(())),
    }
}

/// What the cache holds is not asked for, unless from a named face.
fn fetch(
    cx: &mut Context,
    job: &mut Job,
    name: &NameBuf,
    flight: Flight,
) -> Result<(), &'static str> {
    let builder = InterestBuilder::new(name.as_name(), cx.core.nonce());
    let (wire, mut hashes) = (builder.can_be_prefix(flight.segment.is_none()).build(), Vec::new());
    let interest = Interest::decode(&wire).or(Err("no Interest can have its name"))?;
    let is_expected = job.purpose == Purpose::Expected;
    if is_expected {
        expected::can_fit(cx.core, job).then_some(()).ok_or(NO_ROOM)?;
    }
    let (name, store) = (cx.core.hash(interest.name, &mut hashes), cx.core.store());
    let is_fetched = is_expected
        || job.via.is_none()
        || (flight.segment.is_some() && flight.segment == job.found);
    let cached = store.lookup(cx.core.now(), &interest, &name).filter(|_| is_fetched);
    if let Some(data) = cached.and_then(|id| Data::decode(store.wire(id)).ok()) {
        job.on_data(&data);
        return Ok(());
    }
    if is_expected {
        cx.core.cache_mut().make_room_for_expected(1);
    }
    cx.core.store().can_hold(1).then_some(()).ok_or(NO_ROOM)?;
    let hops: Vec<_> = cx.core.live_hops(&name).map(|hop| hop.face).collect();
    let Some(face) =
        job.via.or(hops.get(usize::from(flight.tries - 1) % hops.len().max(1)).copied())
    else {
        cx.tell_services(|service, cx| service.on_no_route(cx.core, name.name));
        return Err("there is no route for it");
    };
    let transmission = Transmission::planned(cx.core, face, job.via.map(|_| 0));
    // With no room in the PIT, the next try may find some.
    let _ = pipeline::express(cx, (&interest, &name), Counted::Not, Some(transmission));
    Ok(())
}

impl Service for Prefetcher {
    fn is_active(&self, _: &Core) -> bool {
        self.deadline.is_some()
    }

    fn deadline(&self) -> Time {
        self.deadline.unwrap_or(Time::NEVER)
    }

    fn on_timer(&mut self, cx: &mut Context) {
        self.schedule.follow(cx.core, &mut self.jobs);
        self.expected.follow(cx.core, &mut self.jobs);
        self.advance(cx);
    }

    fn expects(&self, now: Time, name: Name<'_>, by: Time) -> bool {
        self.schedule.expects(&self.jobs, name, now..=by)
    }

    fn on_data(&mut self, cx: &mut Context, incoming: &IncomingData) {
        let &Incoming { packet: data, name, scope, arrival } = incoming;
        if scope == Scope::Global && self.jobs.awaits(data.name) {
            let now = cx.core.now();
            if self.jobs.awaits_expected(data.name) {
                cx.core.cache_mut().make_room_for_expected(data.wire.len());
            }
            let is_kept = !arrival.headers.no_cache
                && cx.core.cache_mut().keep(now, (data, name), Verdict::Store);
            let is_uncodable = (1..WHOLE).contains(&cx.core.cache().pins().share_of(name))
                && split_segment(data.name).is_none()
                && !is_metadata(data.name);
            let failure = is_uncodable.then_some("it has no segments, so no part can be pinned");
            self.jobs.on_data(data, failure.or((!is_kept).then_some(NO_ROOM)));
            self.advance(cx);
        }
    }

    fn on_event(&mut self, cx: &mut Context, event: &Event) -> bool {
        match event {
            Event::Plan { pinned, steps, clock } => {
                self.jobs.cancel_orders();
                // No Interest gets a part from the cache, so even finding its content costs a fetch.
                pinned
                    .iter()
                    .filter(|(prefix, _)| !cx.core.cache().pins().has_filled_part(prefix))
                    .for_each(|(prefix, _)| _ = self.jobs.add(prefix.clone(), None, Purpose::Pin));
                self.schedule = Schedule::start(cx.core, steps, *clock);
                self.expected.replace(cx.core.now(), steps, *clock);
            }
            Event::CodedPinned(generation, outcome) => {
                self.jobs.on_coded_pinned(generation, *outcome)
            }
            Event::PinCoded(..) => return false,
        }
        self.deadline = Some(cx.core.now());
        true
    }
}
