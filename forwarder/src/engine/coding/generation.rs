//! All that a router knows of one generation while it is wanted.

use std::time::Duration;

use cairn_coding::{Decoder, Span};
use cairn_strategies::{Random, Time};
use cairn_tlv::coded::{Digests, GenerationName};
use cairn_tlv::{Data, MAX_PACKET, WireSignal};
use smallvec::SmallVec;

use super::askers::Askers;
use super::source::{Links, Source};
use crate::engine::FaceId;

/// How long a generation outlasts its last use, for repeated requests and those on slower paths.
const LINGER: Duration = Duration::from_secs(1);
/// A random mix is stale with a chance of 1 in 256 at most, if any is new.
const DRAWS: usize = 8;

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

/// A strategy's signal, kept past the packet that carried it. An empty one counts as absent.
#[derive(Debug, Clone, Default)]
pub(super) struct Signal {
    pub tag: u32,
    pub body: Vec<u8>,
}

impl Signal {
    pub fn keep(signal: Option<WireSignal>) -> Self {
        signal
            .map(|signal| Self { tag: signal.tag, body: signal.body.to_vec() })
            .unwrap_or_default()
    }

    pub fn on_wire(&self, answers: Option<u32>) -> Option<WireSignal<'_>> {
        (!self.body.is_empty()).then_some(WireSignal { tag: self.tag, answers, body: &self.body })
    }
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
    pub fn deadline(&self, links: &Links) -> Time {
        let link = links.get(&self.face).copied().unwrap_or_default();
        self.sent.map_or(Time::ZERO, |sent| link.deadline(sent, self.tries > 1))
    }
}

/// One segment's place. To strategies and the cache, each coded packet stands for one segment.
#[derive(Default)]
pub(super) struct Place {
    /// The cache had something here when the generation was opened.
    pub cached: bool,
    /// A mix has been stored here since.
    pub stored: bool,
    /// The signal of the coded packet that came for this place, until the strategy has seen it.
    pub arrival: Option<Signal>,
    pub fetch: Option<Fetch>,
    /// The plain segment has come, or was in the cache.
    pub is_plain: bool,
    /// The strategy has seen this router's own Interest, and must not count an asker's too.
    pub counted: bool,
    /// The segment and the end of its freshness, while there are no digests yet.
    pub gathered: Option<(Vec<u8>, Time)>,
    /// A plain Interest waits for it in the PIT.
    pub awaited: bool,
    pub delivered: bool,
}

/// A generation's digests, and as much of it as has come.
pub(super) struct Held {
    pub digests: Digests,
    pub decoder: Decoder,
    /// The least of the segments' freshness periods, in milliseconds.
    pub freshness: u64,
    pub fresh_until: Time,
    pub has_mixes: bool,
    /// It is whole, and matches the digests.
    pub checked: bool,
}

impl Held {
    pub fn new(digests: Digests, freshness: u64, fresh_until: Time) -> Option<Self> {
        let decoder = Decoder::new(digests.count(), digests.symbol_size()).ok()?;
        Some(Self { digests, decoder, freshness, fresh_until, has_mixes: false, checked: false })
    }

    pub fn count(&self) -> usize {
        self.digests.count()
    }

    /// Takes a coded packet's content. Returns whether it was innovative, if it was valid.
    pub fn add_mix(&mut self, content: &[u8]) -> Option<bool> {
        let (vector, payload) = self.digests.split_mix(content)?;
        let innovative = self.decoder.add(vector, payload).ok()?;
        self.has_mixes |= innovative;
        Some(innovative)
    }

    /// Returns whether the segment was innovative, if it is the one that the digests list.
    pub fn add_segment(&mut self, place: usize, wire: &[u8]) -> Option<bool> {
        self.digests.lists(place, wire).then(|| self.decoder.add_source(place, wire).ok())?
    }

    /// The content of a coded packet that lies in neither span. It is added to `given`.
    pub fn novel_mix(
        &mut self,
        known: &Span,
        given: &mut Span,
        random: &mut Random,
    ) -> Option<Vec<u8>> {
        (0..DRAWS).find_map(|_| {
            let (vector, payload) = self.decoder.recode(random)?;
            let is_novel = !known.contains(vector) && given.insert(vector);
            is_novel.then(|| [&self.digests.id, vector, payload].concat())
        })
    }

    pub fn segment(&self, place: usize) -> Option<Data<'_>> {
        Data::decode_padded(self.decoder.symbol(place)?).ok()
    }

    pub fn awaits_check(&self) -> bool {
        self.decoder.is_complete() && !self.checked
    }

    /// Names are checked too, or a first coder could put any Data into a cache.
    pub fn check(&mut self, name: &GenerationName) -> bool {
        self.checked = (0..self.count()).all(|place| {
            self.segment(place).is_some_and(|data| {
                let padding = &self.decoder.symbol(place).unwrap_or_default()[data.wire.len()..];
                data.name == name.segment(place).as_name()
                    && padding.iter().all(|&byte| byte == 0)
                    && (!self.has_mixes || self.digests.lists(place, data.wire))
            })
        });
        self.checked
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
    pub askers: Askers,
    /// Every face that has asked for it, coded or plain.
    pub downstreams: SmallVec<[FaceId; 4]>,
    /// More than one flow wants the content.
    pub shared: bool,
    pub sources: Vec<Source>,
    pub next_serial: u32,
    /// It has failed its check once.
    pub distrusts_mixes: bool,
    /// The signal that the latest miss left for upstream.
    pub upward: Signal,
    /// A congestion mark that has yet to be passed on.
    pub congestion_mark: u64,
    pub last_used: Time,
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
            name,
            content_hash,
            must_be_fresh,
            held: None,
            order: Vec::new(),
            cached_rank: 0,
            askers: Askers::default(),
            downstreams: SmallVec::new(),
            shared: false,
            sources,
            next_serial: 0,
            distrusts_mixes: false,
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

    pub fn has_consumers(&self) -> bool {
        self.places.iter().any(|place| place.awaited)
    }

    pub fn is_wanted(&self) -> bool {
        self.has_consumers() || self.askers.are_waiting()
    }

    /// One whose digests alone have gone out is about to be wanted again.
    pub fn is_idle(&self) -> bool {
        let has_served =
            self.askers.is_empty() || self.askers.0.iter().any(|asker| asker.served > 0);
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

    /// Whether every answer must hold something from each source.
    pub fn mixes_all_sources(&self) -> bool {
        self.shared && self.sources.len() > 1
    }

    /// How many more packets it takes to serve all who wait.
    pub fn lack(&self, held: &Held) -> usize {
        let missing = held.count() - held.decoder.rank();
        if self.has_consumers() {
            return missing;
        }
        self.askers.lack(held.decoder.span(), !self.has_quotas()).min(missing)
    }

    pub fn is_delivered(&self) -> bool {
        let count = self.held.as_ref().map_or(self.places.len(), Held::count);
        self.places[..count].iter().all(|place| place.delivered)
    }

    /// Forgets the packets, which have failed their check, and keeps the digests.
    pub fn start_again(&mut self) {
        (self.distrusts_mixes, self.cached_rank) = (true, 0);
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
        let is_finished =
            || self.is_delivered() && self.askers.is_empty() && self.sources.iter().all(is_quiet);
        !self.is_wanted() && (self.last_used + LINGER <= now || is_finished())
    }

    pub fn deadline(&self, links: &Links) -> Time {
        let sources = self.sources.iter().map(|source| source.deadline(links));
        if !self.is_wanted() {
            return sources.fold(self.last_used + LINGER, Time::min);
        }
        let fetches = self.places.iter().filter(|_| self.stage == Stage::Plain);
        let fetches = fetches.filter_map(|place| Some(place.fetch?.deadline(links)));
        sources.chain(fetches).fold(self.askers.deadline(), Time::min)
    }

    /// Roughly what it takes in memory, or will once all its packets have come.
    pub fn bytes(&self) -> usize {
        let size = self.places.len();
        let symbols = self.held.as_ref().map_or(size * MAX_PACKET, |held| {
            held.count() * (held.digests.symbol_size() + 2 * held.count())
        });
        let own = size_of::<Self>() + 2 * self.name.content.as_name().as_bytes().len();
        own + symbols + size * size_of::<Place>() + self.askers.bytes(size)
    }
}
