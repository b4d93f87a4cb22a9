//! Everything in a run but the forwarders: links, consumers, producers, and their measurement.
//!
//! Like the engine it is a state machine. A driver takes [`Delivery`]s out with [`World::step`],
//! gives them to its forwarders, and puts what those send back in with [`World::emit`].

mod channel;
mod consumers;
mod event_queue;
mod links;
mod origins;
mod provenance;
mod steering;
mod tally;

use std::time::Duration;

use cairn_controller::{Controller, Settings};
use cairn_planner::Saved;
use cairn_strategies::{Random, Time};
use cairn_tlv::{Frame, Interest, Packet, control};
use rand::RngExt;
use rand_distr::Exp1;

use self::consumers::Consumers;
use self::event_queue::EventQueue;
pub(crate) use self::event_queue::{Delivery, Trail};
use self::links::Links;
use self::origins::Origins;
pub(crate) use self::provenance::Observer;
use self::provenance::Provenance;
use self::tally::Tally;
use crate::driver::Control;
use crate::error::{Error, Result};
use crate::results::{Diversity, NodeCounters, Run};
use crate::scenario::Pace;
use crate::setup::{CONSUMER_PORT, FIRST_LINK_PORT, PRODUCER_PORT, Role, Setup, Stream};
use crate::workload::{ReleaseRequests, Request, Workload};

/// Between one request and the next, so that time moves on even where links take none.
const THINKING_TIME: Duration = Duration::from_micros(1);

/// The packet in a frame that is not a fragment.
#[inline]
pub(crate) fn decode(frame: &[u8]) -> Option<Packet<'_>> {
    Frame::decode(frame).and_then(|frame| Packet::decode(frame.payload, &frame.headers)).ok()
}

pub(crate) enum Step {
    Deliver(Delivery),
    /// The warm-up is over: the driver should note the forwarders' counters.
    Measure,
    /// Nothing is due before this time, which is past the horizon.
    Wait(Time),
    Done,
}

pub(crate) struct World<'a> {
    setup: &'a Setup<'a>,
    control: &'a Control,
    pub events: EventQueue,
    links: Links<'a>,
    consumers: Consumers<'a>,
    origins: Origins<'a>,
    tally: Tally,
    /// Only in a run with coding.
    provenance: Option<Box<Provenance>>,
    /// Only in the simulator: the emulator starts a process.
    controller: Option<Box<Controller>>,
    workload: Workload<'a>,
    release: ReleaseRequests<'a>,
    /// The next request, and the earliest time at which it may start.
    request: Request,
    request_due: Time,
    started: u64,
    measuring: bool,
    arrivals: Random,
}

impl<'a> World<'a> {
    /// `lag` is how long the driver's forwarders may take to answer one frame with another.
    pub fn new(setup: &'a Setup<'a>, control: &'a Control, lag: Duration) -> Result<Self> {
        let mut world = Self {
            setup,
            control,
            events: EventQueue::default(),
            links: Links::new(setup),
            consumers: Consumers::new(setup),
            origins: Origins::new(setup),
            tally: Tally::new(setup),
            provenance: setup.uses_coding().then(|| Box::new(Provenance::new(setup, lag))),
            controller: None,
            workload: Workload::new(setup)?,
            release: ReleaseRequests::new(setup),
            request: Request::default(),
            request_due: Time::ZERO,
            started: 0,
            measuring: false,
            arrivals: Stream::Arrivals.of(setup.seed),
        };
        world.release.contents().for_each(|content| world.origins.on_request(&content));
        world.draw_request()?;
        Ok(world)
    }

    /// Runs the controller, if there is one, behind its node's producer port.
    pub fn host_controller(&mut self) -> Result<()> {
        if let Some(controller) = &self.setup.controller {
            let mut settings = Settings::new(controller.key.clone(), self.setup.seed);
            (settings.strategy, settings.epoch) =
                (Some(controller.strategy.clone()), controller.epoch);
            settings.plan = controller.plan.clone();
            if controller.takes_notice() {
                settings.expected = self.release.expectations();
            }
            self.controller = Some(Box::new(Controller::new(settings).map_err(Error)?));
        }
        Ok(())
    }

    /// For a driver whose links have their own delays, bandwidths and losses. Outages stay here.
    pub fn leave_shaping_to_driver(&mut self) {
        self.links.shapes = false;
    }

    /// Moves the clock on to the next thing that a driver must do, but not past `horizon`.
    #[inline]
    pub fn step(&mut self, horizon: Time) -> Result<Step> {
        let step = self.next_step(horizon)?;
        if let Step::Deliver(delivery) = &step {
            self.enter(delivery);
        }
        Ok(step)
    }

    /// A frame reaches its forwarder.
    #[inline(always)]
    pub fn enter(&mut self, delivery: &Delivery) {
        if let Some(provenance) = &mut self.provenance {
            provenance.entering(self.events.now, delivery);
        }
    }

    /// The driver's link has lost a frame on its way to this port.
    pub fn lose(&mut self, node: usize, port: usize, trail: Trail) {
        let (link, end) = self.setup.nodes[node].links[port - FIRST_LINK_PORT];
        self.links.count_loss((link, 1 - end), trail);
    }

    /// As [`step`](Self::step), for a driver whose deliveries take time or get lost. It then calls
    /// [`enter`](Self::enter) or [`lose`](Self::lose) for each.
    #[inline(always)]
    pub fn next_step(&mut self, horizon: Time) -> Result<Step> {
        loop {
            if let Some(delivery) = self.events.pop_immediate() {
                return Ok(Step::Deliver(delivery));
            }
            self.control.check()?;
            let release = self.release.next_time();
            if self.request_due.min(release) == Time::NEVER && self.consumers.is_idle() {
                return Ok(Step::Done);
            }
            let has_turn = !matches!(self.setup.pace, Pace::Concurrent(most) if self.consumers.under_way() >= most);
            let start = match &self.setup.scenario.plan {
                // A schedule's first transfers come before its first request.
                Some(plan) if !self.measuring => Time::ZERO + plan.start,
                // So do the prefetches for a release.
                None if !self.measuring && release != Time::NEVER => Time::ZERO,
                _ if has_turn => self.request_due.min(release),
                _ => release,
            };
            let (arrival, retry) = (self.events.next_time(), self.consumers.next_retry());
            let next = arrival.min(retry).min(start);
            if next > horizon {
                return Ok(Step::Wait(next));
            }
            self.events.advance(next);
            if next == arrival
                && let Some(delivery) = self.events.pop_timed()
            {
                return Ok(Step::Deliver(delivery));
            } else if next == retry {
                self.consumers.retry(&mut self.events, &mut self.tally);
            } else if self.started == self.setup.scenario.warmup && !self.measuring {
                self.measuring = true;
                self.tally.begin(self.events.now);
                return Ok(Step::Measure);
            } else if let Some(request) = (next == release).then(|| self.release.next()).flatten() {
                self.origins.on_request(&request);
                self.consumers.start(&request, true, &mut self.events)?;
            } else {
                self.start_request()?;
            }
        }
    }

    /// Takes a frame that a node's forwarder sent on a port, because of the packet with `trail`.
    #[inline]
    pub fn emit(&mut self, node: usize, port: usize, bytes: Vec<u8>, mut trail: Trail) {
        if let Some(provenance) = &mut self.provenance {
            trail = provenance.leaving(self.events.now, (node, port), &bytes, self.measuring);
            // An origin has no cache, whatever it still holds of a generation.
            trail.from_origin |= self.setup.nodes[node].role == Role::Origin;
        }
        if self.setup.controller.is_some() {
            // Reports and prefetches belong to no request.
            (trail.is_control, trail.counted) =
                (Frame::peek_name(&bytes).is_some_and(control::is_control), self.measuring);
        }
        if let Some(link_port) = port.checked_sub(FIRST_LINK_PORT) {
            return self.links.carry(
                self.setup.nodes[node].links[link_port],
                bytes,
                trail,
                &mut self.events,
                self.provenance.as_deref_mut(),
            );
        }
        match (port, decode(&bytes)) {
            (CONSUMER_PORT, Some(Packet::Data(data))) => {
                self.consumers.on_data(node, data.name, trail, &mut self.events, &mut self.tally);
            }
            (PRODUCER_PORT, Some(Packet::Interest(interest))) if trail.is_control => {
                self.control(node, &interest)
            }
            (PRODUCER_PORT, Some(Packet::Interest(interest))) => {
                self.produce(node, &interest, trail)
            }
            // After a Nack a consumer waits for its timer, as a route may come back.
            _ => {}
        }
        self.events.recycle(bytes);
    }

    /// The run's figures. `counters` are the forwarders' since [`Step::Measure`].
    pub fn finish(self, counters: &[NodeCounters], diversity: Option<Diversity>) -> Result<Run> {
        self.control.count_requests(self.started % self.control.batch);
        if !self.measuring {
            let warmup = self.setup.scenario.warmup;
            let why = if warmup > 0 {
                format!("the workload ends within the warm-up of {warmup}")
            } else {
                "the workload is empty".to_owned()
            };
            return Err(Error(format!("there are no requests to count: {why}")));
        }
        let late = self.tally.late;
        let mut run = self.tally.into_run(self.setup, self.events.now, counters);
        if let Some(diversity) = diversity {
            let nodes = self.setup.topology.nodes.iter().map(|node| &node.name);
            run.set_diversity(&diversity, nodes, self.setup.catalogue());
        }
        run.retransmissions = self.consumers.retransmissions;
        run.set_links(self.links.results(run.seconds));
        run.controller_bytes = self.setup.controller.as_ref().map(|_| self.links.controller_bytes);
        run.controller_share =
            run.controller_bytes.map(|bytes| bytes as f64 / run.link_bytes.max(1) as f64);
        if let Some(Saved::Proactive(_, plan)) =
            self.setup.scenario.plan.as_ref().map(|plan| &plan.saved)
        {
            run.late = Some(late);
            run.transfers_planned = Some(plan.transfers.len() as u64);
            run.transfers_made = Some(counters.iter().map(|node| node.transfers).sum());
        }
        run.warnings = [self.setup.warnings.clone(), self.workload.warnings()].concat();
        if let Some(controller) = &self.controller {
            run.warn_of_expected(&controller.status(self.events.now));
        }
        if let Some(controller) = self.controller.as_ref().filter(|_| self.setup.has_saved_plan()) {
            run.warnings.extend(controller.mismatches(self.events.now));
        }
        run.warnings.extend(self.setup.freshness_warnings(self.events.now - Time::ZERO));
        let warning = self.controller.and_then(|controller| controller.warning());
        run.warnings.extend(warning.map(str::to_owned));
        steering::judge(self.setup, counters, &mut run);
        Ok(run)
    }

    /// The controller answers. Its work takes no virtual time.
    fn control(&mut self, node: usize, interest: &Interest) {
        let Some(controller) = &mut self.controller else { return };
        if let Some(bytes) = controller.handle_interest(self.events.now, interest) {
            self.events.push_immediate(Delivery {
                node,
                port: PRODUCER_PORT,
                bytes,
                trail: Trail::default(),
            });
        }
        if let Some(job) = controller.poll_job(self.events.now) {
            controller.handle_outcome(job.run());
        }
    }

    #[inline]
    fn produce(&mut self, node: usize, interest: &Interest, trail: Trail) {
        let mut bytes = self.events.buffer();
        let is_consumers = self.provenance.is_some() && trail.is_of_a_fetch();
        if let Some(trail) = self.origins.answer(interest, (trail, is_consumers), &mut bytes) {
            self.tally.count_origin_answer(node, trail);
            self.events.push_immediate(Delivery { node, port: PRODUCER_PORT, bytes, trail });
        }
    }

    #[inline]
    fn start_request(&mut self) -> Result<()> {
        self.origins.on_request(&self.request);
        self.consumers.start(&self.request, self.measuring, &mut self.events)?;
        self.started += 1;
        if self.started.is_multiple_of(self.control.batch) {
            self.control.count_requests(self.control.batch);
        }
        self.draw_request()
    }

    #[inline]
    fn draw_request(&mut self) -> Result<()> {
        if !self.workload.next(&mut self.request)? {
            self.request_due = Time::NEVER;
            return Ok(());
        }
        self.request_due = match self.setup.pace {
            Pace::Concurrent(_) => self.events.now + THINKING_TIME,
            Pace::Rate(rate) => self
                .request_due
                .after_nanos((self.arrivals.sample::<f64, _>(Exp1) / rate * 1e9) as u64),
            Pace::Timed => Time::ZERO + self.request.time,
        };
        if self.request_due > Time::from_nanos(u64::MAX / 2) {
            return Err(Error(
                "the run would last over 292 years; check the rate, or that times are in seconds"
                    .to_owned(),
            ));
        }
        Ok(())
    }
}
