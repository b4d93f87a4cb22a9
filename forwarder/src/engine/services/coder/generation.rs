//! All that a router knows of one generation while it is wanted.

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::coded::GenerationName;
use cairn_tlv::{Data, MAX_PACKET};
use smallvec::SmallVec;

use super::held::Held;
use super::place::Place;
use super::requesters::Requesters;
use super::signal::Signal;
use super::source::{FaceEstimates, Source};
use crate::engine::core::FaceId;

/// How long a generation outlasts its last use, for repeated requests and those on slower paths.
/// A face that reads it all over again does not count, or steady demand would keep it for ever,
/// outside the cache and with the sources of old orders.
const LINGER: Duration = Duration::from_secs(1);

/// Where the missing packets come from. A generation only ever moves down this list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// From the coded next hops.
    Coded,
    /// As plain segments, from any next hop.
    Plain,
    /// From nowhere: what is held is all that there is.
    Spent,
}

impl Stage {
    pub fn first(sources: &[Source]) -> Self {
        if sources.is_empty() { Self::Plain } else { Self::Coded }
    }
}

pub(super) struct Generation {
    pub name: GenerationName,
    pub content_hash: u64,
    pub stage: Stage,
    /// Whether its digests and segments are asked for with MustBeFresh.
    pub must_be_fresh: bool,
    pub held: Option<Held>,
    pub places: Vec<Place>,
    /// The places in the order in which packets stand for them: the cached ones first.
    pub order: Vec<u8>,
    /// The rank that the cache gave.
    pub cached_rank: usize,
    pub requesters: Requesters,
    /// Every face that has asked for it, coded or plain.
    pub downstreams: SmallVec<[FaceId; 4]>,
    /// More than one flow wants the content.
    pub shared: bool,
    pub sources: Vec<Source>,
    /// The sources are a controller's server routes.
    pub by_server_routes: bool,
    /// Consumers read enough of it to draw the whole. Until then their Interests go on plain.
    pub is_read: bool,
    /// Until when those are held back, to see how many more come.
    pub counts_until: Time,
    pub next_serial: u32,
    /// It has failed its check once.
    pub distrusts_coded: bool,
    /// The signal that the latest miss left for upstream.
    pub upward: Signal,
    /// A congestion mark that has yet to be passed on.
    pub congestion_mark: u64,
    pub last_used: Time,
    /// A part of it is to be pinned as coded packets, and that has not been seen to yet.
    pub is_under_pin: bool,
    /// The prefetcher waits for that part.
    pub is_pin_awaited: bool,
    pub has_filled_pin: bool,
    /// The cache has been offered nothing of it since its entries got their lasting form.
    pub is_settled: bool,
    /// The segments that it has, as far as those gathered tell where the content ends.
    pub expected: usize,
    /// Its place in the table, once it has one.
    pub slot: Option<u32>,
}

impl Generation {
    pub fn new(
        now: Time,
        name: GenerationName,
        content_hash: u64,
        must_be_fresh: bool,
        sources: Vec<Source>,
    ) -> Box<Self> {
        Box::new(Self {
            stage: Stage::first(&sources),
            places: (0..name.size).map(|_| Place::default()).collect(),
            expected: name.size.into(),
            slot: None,
            is_under_pin: false,
            is_pin_awaited: false,
            has_filled_pin: false,
            is_settled: false,
            name,
            content_hash,
            must_be_fresh,
            held: None,
            order: Vec::new(),
            cached_rank: 0,
            requesters: Requesters::default(),
            downstreams: SmallVec::new(),
            shared: false,
            sources,
            by_server_routes: false,
            is_read: false,
            counts_until: Time::ZERO,
            next_serial: 0,
            distrusts_coded: false,
            upward: Signal::default(),
            congestion_mark: 0,
            last_used: now,
        })
    }

    pub fn note_downstream(&mut self, face: FaceId) {
        if !self.downstreams.contains(&face) {
            self.downstreams.push(face);
        }
    }

    /// Whether it may answer an Interest with MustBeFresh, now or when its digests come.
    pub fn is_fresh(&self, now: Time) -> bool {
        self.held.as_ref().map_or(self.must_be_fresh, |held| held.fresh_until > now)
    }

    /// The place that a requester's `nth` packet, counted from 1, stands for. Segments that passed
    /// plain come last, as it is likely to have them.
    pub fn place_of(&self, nth: usize) -> usize {
        let order = self.order.iter().map(|&place| usize::from(place));
        let has_passed =
            |&place: &usize| self.places[place].has_passed || self.places[place].is_passing();
        let places = order.clone().filter(|place| !has_passed(place));
        places.chain(order.filter(has_passed)).take(nth.max(1)).last().unwrap_or(0)
    }

    /// Gives the packet that has just raised the rank a place to stand for: its `own` if it is a
    /// segment and that is free, and else the next for which no plain one is on its way.
    pub fn assign_place(&mut self, own: Option<usize>) -> usize {
        let rank = self.held.as_ref().map_or(0, |held| held.decoder.rank());
        let Some(free @ [_, ..]) = self.order.get_mut(rank.saturating_sub(1)..) else { return 0 };
        let mut places = free.iter().map(|&place| usize::from(place));
        let chosen = (places.clone().position(|place| Some(place) == own))
            .or_else(|| places.position(|place| !self.places[place].is_passing()));
        free[..=chosen.unwrap_or(0)].rotate_right(1);
        free[0].into()
    }

    /// Keeps a plain segment until there are digests.
    pub fn gather(&mut self, place: usize, data: &Data, fresh_until: Time) {
        self.places[place].gathered = Some((data.wire.to_vec(), fresh_until));
        self.places[place].is_plain = true;
        let left =
            data.final_segment().map(|last| last.saturating_add(1).saturating_sub(self.name.first));
        self.expected = left.unwrap_or(u64::MAX).min(self.expected as u64) as usize;
    }

    pub fn is_awaited(&self) -> bool {
        self.places.iter().any(|place| place.awaited.is_some())
    }

    pub fn has_consumers(&self) -> bool {
        self.is_read && self.is_awaited()
    }

    pub fn has_cached(&self) -> bool {
        self.places.iter().any(|place| place.cached)
    }

    pub fn is_borrowed(&self) -> bool {
        self.held.as_ref().is_some_and(|held| held.is_borrowed)
    }

    /// Whether this router wants it for itself.
    pub fn is_wanted_whole(&self) -> bool {
        self.is_pin_awaited || self.has_consumers()
    }

    pub fn is_wanted(&self) -> bool {
        self.is_wanted_whole() || self.requesters.are_waiting()
    }

    /// One whose digests alone have gone out is about to be wanted again.
    pub fn is_idle(&self) -> bool {
        let has_served = self.requesters.is_empty()
            || self.requesters.0.iter().any(|requester| requester.served > 0);
        !self.is_wanted() && !self.is_awaited() && (has_served || self.held.is_none())
    }

    pub fn has_quotas(&self) -> bool {
        self.sources.iter().any(|source| source.quota.is_some())
    }

    /// The sources that may be asked for more. One that itself asks here would wait for ever,
    /// unless a plan says otherwise.
    pub fn usable_sources(&self) -> impl Iterator<Item = (usize, &Source)> {
        self.sources.iter().enumerate().filter(|(_, source)| {
            self.stage == Stage::Coded
                && source.has_more()
                && (source.quota.is_some() || !self.downstreams.contains(&source.face))
        })
    }

    pub fn outstanding(&self) -> usize {
        self.sources.iter().map(|source| source.requests.len()).sum()
    }

    /// The packets that a source is to give of this generation, which may be a short one.
    pub fn quota_of(&self, source: &Source) -> usize {
        let count = self.held.as_ref().map_or(0, Held::count);
        source.quota.map_or(0, |(packets, of)| (usize::from(packets) * count).div_ceil(of.into()))
    }

    pub fn is_below_quota(&self, source: &Source) -> bool {
        source.drawn() < self.quota_of(source) && !source.is_silent()
    }

    pub fn has_open_quota(&self) -> bool {
        self.usable_sources().any(|(_, source)| self.is_below_quota(source))
    }

    /// Whether every answer must hold something from each source. That takes more packets, which
    /// server routes must not.
    pub fn combines_all_sources(&self) -> bool {
        self.shared && self.sources.len() > 1 && !self.by_server_routes
    }

    /// The packets short of full rank, less the plain segments that are on their way.
    pub fn missing(&self, held: &Held) -> usize {
        let passing = self.places[..held.count()].iter().filter(|place| place.is_passing());
        held.missing().saturating_sub(passing.count())
    }

    /// How many more packets it takes to serve all who wait.
    pub fn lack(&self, held: &Held) -> usize {
        let missing = self.missing(held);
        if self.is_wanted_whole() {
            return missing;
        }
        self.requesters.lack(held.decoder.span(), !self.has_quotas()).min(missing)
    }

    pub fn is_delivered(&self) -> bool {
        let count = self.held.as_ref().map_or(self.expected, Held::count);
        self.places[..count].iter().all(|place| place.delivered)
    }

    /// Nobody waits, and someone has had all of it.
    pub fn is_served(&self) -> bool {
        let count = self.held.as_ref().map_or(usize::MAX, Held::count);
        !self.is_wanted()
            && (self.requesters.0.iter().any(|requester| requester.served >= count)
                || self.is_delivered())
    }

    /// Forgets the packets, which have failed their check, and keeps the digests.
    pub fn start_again(&mut self) {
        (self.distrusts_coded, self.cached_rank) = (true, 0);
        self.held = self.held.take().and_then(Held::emptied);
        for place in &mut self.places {
            *place = Place { awaited: place.awaited, ..Place::default() };
        }
    }

    pub fn is_over(&self, now: Time) -> bool {
        let is_quiet = |source: &Source| {
            source.requests.is_empty() && source.probed.is_none() && !source.has_stragglers
        };
        let is_finished = || {
            self.is_delivered() && self.requesters.is_empty() && self.sources.iter().all(is_quiet)
        };
        // From now on requesters are to get the pinned packets, and not any others of the whole.
        let has_ended = self.has_filled_pin || self.last_used + LINGER <= now;
        !self.is_wanted() && !self.is_awaited() && (has_ended || is_finished())
    }

    pub fn deadline(&self, estimates: &FaceEstimates) -> Time {
        let sources = self.sources.iter().map(|source| source.deadline(estimates));
        let sources = sources.chain([super::passing::deadline(self, estimates)]);
        if !self.is_wanted() {
            let end = if self.is_awaited() { Time::NEVER } else { self.last_used + LINGER };
            return sources.fold(end, Time::min);
        }
        let fetches = self.places.iter().filter(|_| self.stage == Stage::Plain);
        let fetches = fetches.filter_map(|place| Some(place.fetch?.deadline(estimates)));
        sources.chain(fetches).fold(self.requesters.deadline(), Time::min)
    }

    /// Roughly what it takes in memory, or will once all its packets have come.
    pub fn bytes(&self) -> usize {
        let symbols = self
            .held
            .as_ref()
            .map(|held| held.count() * (held.digests.symbol_size() + 2 * held.count()));
        Self::bytes_for(&self.name, symbols) + self.requesters.bytes(self.places.len())
    }

    /// Without its requesters. Until the bytes of its `symbols` are known, they count as the most
    /// possible.
    pub fn bytes_for(name: &GenerationName, symbols: Option<usize>) -> usize {
        let (size, fixed) = (
            usize::from(name.size),
            size_of::<Self>() + 2 * name.content.as_name().as_bytes().len(),
        );
        fixed + symbols.unwrap_or(size * (MAX_PACKET + size)) + size * size_of::<Place>()
    }
}
