//! All that a router knows of one generation while it is wanted.

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::coded::GenerationName;
use cairn_tlv::{Data, MAX_PACKET};
use smallvec::SmallVec;

use super::first_segment::FirstSegment;
use super::held::Held;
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

/// A plain segment that this router has asked for.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fetch {
    pub face: FaceId,
    /// `None` once it has been refused.
    pub sent: Option<Time>,
    pub tries: u8,
}

impl Fetch {
    pub fn deadline(&self, estimates: &FaceEstimates) -> Time {
        let estimate = estimates.get(&self.face).copied().unwrap_or_default();
        self.sent.map_or(Time::ZERO, |sent| estimate.deadline(sent, self.tries > 1))
    }
}

/// One segment's place. To strategies and the cache, each coded packet stands for one segment.
#[derive(Default)]
pub(super) struct Place {
    /// The cache had something here when the generation was opened.
    pub cached: bool,
    /// A coded packet has been stored here since.
    pub stored: bool,
    /// The signal of the coded packet that came for this place, until the strategy has seen it.
    pub arrival: Option<Signal>,
    pub fetch: Option<Fetch>,
    /// The plain segment has come, or was in the cache.
    pub is_plain: bool,
    /// The strategy has seen this router's own Interest, and must not count a requester's too.
    pub counted: bool,
    /// The segment and the end of its freshness, while there are no digests yet.
    pub gathered: Option<(Vec<u8>, Time)>,
    /// A plain Interest waits for it in the PIT.
    pub awaited: bool,
    pub delivered: bool,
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
    pub first_segment: Option<FirstSegment>,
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
            stage: if sources.is_empty() { Stage::Plain } else { Stage::Coded },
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
            first_segment: None,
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

    /// The place that the `nth` packet, counted from 1, stands for.
    pub fn place_of(&self, nth: usize) -> usize {
        self.order.get(nth.saturating_sub(1)).or(self.order.last()).map_or(0, |&place| place.into())
    }

    /// Keeps a plain segment until there are digests.
    pub fn gather(&mut self, place: usize, data: &Data, fresh_until: Time) {
        self.places[place].gathered = Some((data.wire.to_vec(), fresh_until));
        self.places[place].is_plain = true;
        let left =
            data.final_segment().map(|last| last.saturating_add(1).saturating_sub(self.name.first));
        self.expected = left.unwrap_or(u64::MAX).min(self.expected as u64) as usize;
    }

    pub fn has_consumers(&self) -> bool {
        self.places.iter().any(|place| place.awaited)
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
        !self.is_wanted() && (has_served || self.held.is_none())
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

    /// A source that has fallen silent loses its quota to the others.
    pub fn is_below_quota(&self, source: &Source) -> bool {
        source.drawn() < self.quota_of(source) && source.strikes < 2
    }

    pub fn has_open_quota(&self) -> bool {
        self.usable_sources().any(|(_, source)| self.is_below_quota(source))
    }

    /// Whether every answer must hold something from each source. That takes more packets, which
    /// server routes must not.
    pub fn combines_all_sources(&self) -> bool {
        self.shared && self.sources.len() > 1 && !self.by_server_routes
    }

    /// Until when the first segment is expected plain, in place of one coded packet.
    pub fn first_due(&self) -> Option<Time> {
        let Some(FirstSegment::Due(due)) = self.first_segment else { return None };
        Some(due)
    }

    /// How many more packets it takes to serve all who wait.
    pub fn lack(&self, held: &Held) -> usize {
        let missing = held.count() - held.decoder.rank();
        if self.is_wanted_whole() {
            return missing;
        }
        self.requesters.lack(held.decoder.span(), !self.has_quotas()).min(missing)
    }

    pub fn is_delivered(&self) -> bool {
        let count = self.held.as_ref().map_or(self.places.len(), Held::count);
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
        let held = self.held.take();
        self.held = held.and_then(|held| Held::new(held.digests, held.freshness, held.fresh_until));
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
        !self.is_wanted() && (has_ended || is_finished())
    }

    pub fn deadline(&self, estimates: &FaceEstimates) -> Time {
        let sources = self.sources.iter().map(|source| source.deadline(estimates));
        if !self.is_wanted() {
            return sources.fold(self.last_used + LINGER, Time::min);
        }
        let fetches = self.places.iter().filter(|_| self.stage == Stage::Plain);
        let fetches = fetches.filter_map(|place| Some(place.fetch?.deadline(estimates)));
        sources.chain(fetches).chain(self.first_due()).fold(self.requesters.deadline(), Time::min)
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
