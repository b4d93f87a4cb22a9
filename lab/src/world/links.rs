//! Links: a drop-tail queue, a transmitter and a channel in each direction.

use std::collections::VecDeque;

use cairn_strategies::{Random, Time};
use cairn_tlv::Frame;

use super::channel::Channel;
use super::event_queue::{Delivery, EventQueue, Trail};
use super::provenance::Provenance;
use crate::results::LinkResult;
use crate::setup::{LinkSetup, Role, Setup, Stream};

#[derive(Default, Clone)]
struct Direction {
    /// When each packet that is waiting or being sent will have left.
    departures: VecDeque<Time>,
    channel: Channel,
    bytes: u64,
    packets: u64,
    dropped: u64,
}

pub(super) struct Links<'a> {
    setup: &'a Setup<'a>,
    /// By link, and by the end that sends.
    directions: Vec<[Direction; 2]>,
    losses: Random,
    delays: Random,
    pub controller_bytes: u64,
    /// False if frames are only counted here, and stopped by outages.
    pub shapes: bool,
}

impl<'a> Links<'a> {
    pub fn new(setup: &'a Setup<'a>) -> Self {
        Self {
            setup,
            directions: vec![Default::default(); setup.links.len()],
            losses: Stream::Losses.of(setup.seed),
            delays: Stream::Delays.of(setup.seed),
            controller_bytes: 0,
            shapes: true,
        }
    }

    /// Sends a frame from one end of a link to the other.
    #[inline]
    pub fn carry(
        &mut self,
        (index, end): (usize, usize),
        bytes: Vec<u8>,
        mut trail: Trail,
        events: &mut EventQueue,
        provenance: Option<&mut Provenance>,
    ) {
        let (link, direction) = (&self.setup.links[index], &mut self.directions[index][end]);
        let (now, counted) = (events.now, u64::from(trail.counted));
        let arrival = if self.shapes {
            direction.enqueue(link, now, bytes.len()).map(|departure| {
                let due = departure + link.delay;
                direction.channel.arrival(&link.impairments, due, &mut self.delays)
            })
        } else {
            Some(now)
        };
        if arrival.is_some() {
            direction.bytes += counted * bytes.len() as u64;
            direction.packets += counted;
            self.controller_bytes += counted * u64::from(trail.is_control) * bytes.len() as u64;
        }
        let survives = |&arrival: &Time| {
            let is_down = link
                .outages
                .iter()
                .any(|&(from, to)| Time::ZERO + from <= arrival && now < Time::ZERO + to);
            !(is_down
                || self.shapes && direction.channel.loses(&link.impairments, &mut self.losses))
        };
        let arrival = arrival.filter(survives);
        trail.hops = trail.hops.saturating_add(Frame::holds_data(&bytes).into());
        let (node, port) = link.ends[1 - end];
        let mut delivery = Delivery { node, port, bytes, trail };
        if let Some(provenance) = provenance {
            let may_be_missed = match arrival {
                None => true,
                Some(arrival) if self.shapes => {
                    direction.channel.has_held(&link.impairments, arrival)
                }
                Some(_) => link.impairments.loss > 0.0 || link.bandwidth.is_some(),
            };
            if may_be_missed {
                provenance.missing(now, link.ends[end], &mut delivery);
            }
        }
        if let Some(arrival) = arrival {
            return events.push_timed(arrival, delivery);
        }
        direction.dropped += counted;
        events.recycle(delivery.bytes);
    }

    pub fn count_loss(&mut self, (index, end): (usize, usize), trail: Trail) {
        self.directions[index][end].dropped += u64::from(trail.counted);
    }

    pub fn results(&self, seconds: f64) -> Vec<LinkResult> {
        let used = self.setup.links.iter().zip(&self.directions);
        let used = used.filter(|(link, _)| self.setup.nodes[link.ends[0].0].role != Role::CutOff);
        let result = |(link, [forth, back]): (&LinkSetup, &[Direction; 2])| LinkResult {
            ends: link.ends.map(|end| self.setup.topology.nodes[end.0].name.clone()),
            bytes: forth.bytes + back.bytes,
            packets: forth.packets + back.packets,
            dropped: forth.dropped + back.dropped,
            utilisation: link
                .bandwidth
                .filter(|_| seconds > 0.0)
                .map(|bits| forth.bytes.max(back.bytes) as f64 * 8.0 / bits / seconds),
        };
        used.map(result).collect()
    }
}

impl Direction {
    /// When the packet's last bit leaves; `None` if the queue is full.
    #[inline]
    fn enqueue(&mut self, link: &LinkSetup, now: Time, size: usize) -> Option<Time> {
        let Some(bits_per_second) = link.bandwidth else { return Some(now) };
        while self.departures.pop_front_if(|departure| *departure <= now).is_some() {}
        // The packet that is being sent takes no place in the queue.
        if self.departures.len() > link.queue {
            return None;
        }
        let sending = (size as f64 * 8e9 / bits_per_second).round() as u64;
        let departure = self.departures.back().copied().unwrap_or(now).after_nanos(sending);
        self.departures.push_back(departure);
        Some(departure)
    }
}
