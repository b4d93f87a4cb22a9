//! The neighbours that want a generation coded, and what it takes to serve them.

use std::collections::VecDeque;
use std::ops::Range;

use cairn_coding::{MAX_GENERATION, Span};
use cairn_strategies::Time;
use cairn_tlv::coded::GenerationId;

use super::signal::Signal;
use crate::engine::core::FaceId;

/// An Interest that waits for its answer.
pub(super) struct Waiting {
    pub interest: Vec<u8>,
    pub token: Vec<u8>,
    pub expires: Time,
}

/// What the strategy made of a request.
pub(super) enum Seen {
    /// Nothing yet, as the digests are missing. With the request's signal.
    Not(Signal),
    /// With the signal for the answer.
    Hit(Signal),
    /// With the strategy instance, and the signals as they came and as they went upstream.
    Miss { hook: u32, below: Vec<u8>, onward: Signal },
}

/// A request for one coded packet.
pub(super) struct Request {
    pub waiting: Waiting,
    pub serial: u32,
    pub id: GenerationId,
    /// The requester's earlier requests that were unanswered when it held `span`.
    pub ahead: usize,
    /// How many packets the requester will have had from here once this is answered.
    pub nth: usize,
    /// Where in the Interest its span is written.
    pub stated_span: Range<usize>,
    /// `None` until the digests tell the length of its vectors.
    pub span: Option<Span>,
    pub seen: Seen,
}

impl Request {
    /// The packets that this router must gain before it can add to the requester's rank.
    pub fn lack(&self, held: &Span) -> usize {
        (self.ahead + 1).saturating_sub(self.span.as_ref().map_or(0, |theirs| held.gain(theirs)))
    }
}

pub(super) struct Requester {
    pub face: FaceId,
    pub flow: u32,
    /// It has no other source.
    pub sole: bool,
    /// It has lent its digests, which also says that it has no other source.
    pub has_lent: bool,
    pub digests: Option<Waiting>,
    /// Answered in this order.
    pub requests: VecDeque<Request>,
    /// The `nth` of the newest request that was answered.
    pub served: usize,
    /// It has asked from the beginning once more.
    pub is_repeating: bool,
    /// The vectors that it has been sent.
    pub given: Option<Span>,
    /// The serials of the last requests that were answered.
    answered: VecDeque<u32>,
}

impl Requester {
    fn new(face: FaceId) -> Self {
        let (flow, sole, digests, requests, served, is_repeating, given) = Default::default();
        let (has_lent, answered) = Default::default();
        Self {
            face,
            flow,
            sole,
            has_lent,
            digests,
            requests,
            served,
            is_repeating,
            given,
            answered,
        }
    }

    /// Notes that a request is about to be answered, and forgets what no longer holds.
    pub fn note_answer(&mut self, request: &Request) {
        // A serial comes again when the requester has started anew.
        if self.answered.contains(&request.serial) {
            (self.is_repeating, self.given) = (true, None);
            self.answered.clear();
        }
        let is_overtaken = self.answered.iter().any(|&serial| serial > request.serial);
        if !is_overtaken {
            self.served = request.nth;
            // With nothing ahead, its span tells all: what else it was sent is lost.
            self.given.take_if(|_| request.ahead == 0);
        }
        self.answered.drain(..self.answered.len().saturating_sub(2 * MAX_GENERATION));
        self.answered.push_back(request.serial);
    }

    /// Adds a request. It counts the older ones that are still wanted; the rest were given up.
    pub fn push(&mut self, request: Request) {
        let older = self.requests.partition_point(|other| other.serial < request.serial);
        if self.requests.get(older).is_some_and(|other| other.serial == request.serial) {
            self.requests.remove(older);
        }
        let given_up = older.saturating_sub(request.ahead);
        self.requests.insert(older, request);
        self.requests.drain(..given_up);
    }

    /// The packets that it has had or asked for.
    pub fn asked(&self) -> usize {
        self.requests.back().map_or(self.served, |request| request.nth)
    }
}

#[derive(Default)]
pub(super) struct Requesters(pub Vec<Requester>);

impl Requesters {
    pub fn of_face(&mut self, face: FaceId) -> &mut Requester {
        let place =
            self.0.iter().position(|requester| requester.face == face).unwrap_or_else(|| {
                self.0.push(Requester::new(face));
                self.0.len() - 1
            });
        &mut self.0[place]
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn includes(&self, face: FaceId) -> bool {
        self.0.iter().any(|requester| requester.face == face)
    }

    pub fn are_waiting(&self) -> bool {
        self.0.iter().any(|requester| requester.digests.is_some() || !requester.requests.is_empty())
    }

    /// The one that has asked for most, of those that wait for coded packets.
    pub fn neediest(&self) -> Option<&Requester> {
        self.0
            .iter()
            .filter(|requester| !requester.requests.is_empty())
            .max_by_key(|requester| requester.asked())
    }

    /// The sum of `count` over the requesters of one flow.
    pub fn over_flow(&self, flow: u32, count: impl Fn(&Requester) -> usize) -> usize {
        self.0.iter().filter(|requester| requester.flow == flow).map(count).sum()
    }

    /// The largest need of any requester, not their sum: one packet serves them all. Only
    /// requesters on different paths of one flow add up, as they must not be given the same.
    pub fn lack(&self, held: &Span, by_flow: bool) -> usize {
        let of_asker = |requester: &Requester| {
            let ends =
                requester.requests.front()?.lack(held).max(requester.requests.back()?.lack(held));
            let flow = if by_flow { self.over_flow(requester.flow, Requester::asked) } else { 0 };
            Some(ends.max(flow.saturating_sub(held.rank())))
        };
        self.0.iter().filter_map(of_asker).max().unwrap_or(0)
    }

    /// Has the waiting requests checked anew, against the digests that come next.
    pub fn forget_digests(&mut self) {
        for requester in &mut self.0 {
            requester.given = None;
            for request in &mut requester.requests {
                (request.span, request.seen) = (None, Seen::Not(Signal::default()));
            }
        }
    }

    pub fn deadline(&self) -> Time {
        self.waiting().map(|waiting| waiting.expires).min().unwrap_or(Time::NEVER)
    }

    pub fn expire(&mut self, now: Time) {
        for requester in &mut self.0 {
            requester.digests.take_if(|waiting| waiting.expires <= now);
            requester.requests.retain(|request| request.waiting.expires > now);
        }
    }

    /// Roughly what they take in memory, in a generation of `size`.
    pub fn bytes(&self, size: usize) -> usize {
        let each = record_bytes(size);
        self.waiting().map(|waiting| waiting.interest.len() + each).sum::<usize>()
            + self.0.len() * each
    }

    fn waiting(&self) -> impl Iterator<Item = &Waiting> {
        self.0.iter().flat_map(|requester| {
            requester
                .digests
                .iter()
                .chain(requester.requests.iter().map(|request| &request.waiting))
        })
    }
}

/// Of a requester, or of one of its requests, in a generation of this size.
fn record_bytes(size: usize) -> usize {
    size_of::<Request>() + size * size
}

/// The most that one more Interest can add to [`Requesters::bytes`].
pub(super) fn room_for(interest_size: usize, size: u8) -> usize {
    interest_size + 2 * record_bytes(size.into())
}
