//! BAIC: a router admits the contents that the controller has labelled as matching it. The others
//! are left to `adaptive`, or as in the paper, admitted only while there is free room. With no valid
//! labels, `adaptive` decides all.
//!
//! Signals tell a router where it stands on the path. A sample of the Interests carry the
//! links that they have crossed. Data carries the links from its receiver to the server, and then
//! `adaptive`'s signal. Data with no signal is taken to have come straight from the server.
//!
//! Cai, Wang, Li, Cheng and Cao, "Adaptive caching strategy based on big data learning in ICN",
//! Journal of Internet Technology, 2018.

mod options;

use cairn_tlv::Name;
use cairn_tlv::control::{Report, read_names};
use hashbrown::HashSet;

pub use self::options::{BaicModel, BaicOptions};
use super::adaptive::Adaptive;
use crate::demand_table::{DemandTable, Selection, content_of};
use crate::{Carrier, ControllerPolicy, Packet, Router, Strategy, StrategyKind, Time, Verdict};

/// Of a router's own requests, one in this many gets a signal. One on every Interest would cost
/// more bytes than the caches save, if contents are small.
const SIGNAL_EVERY: u8 = 32;

pub(super) fn kind() -> StrategyKind {
    let summary = "Admit the contents that a controller has learned to match";
    let kind = StrategyKind::new("baic", summary, |arguments| {
        BaicOptions::read(arguments).map(|read| Baic { adapts: read.adapts, ..Baic::default() })
    })
    .prefers("hit-density")
    .learns()
    .needs(|needs| needs.controller = Some(ControllerPolicy::Baic));
    options::declare(kind)
}

#[derive(Default)]
struct Baic {
    adapts: bool,
    adaptive: Adaptive,
    demand_table: DemandTable,
    labels: Option<HashSet<Box<[u8]>>>,
    /// The links that the last Interest with a signal had crossed. It stands for those with none.
    sampled_hops: u8,
    /// The router's own requests, modulo [`SIGNAL_EVERY`].
    requests: u8,
    /// The Data that passed last: its key, the time, and this router's depth on its path.
    passing: Option<(u64, Time, u8)>,
}

impl Baic {
    /// `None` with no labels.
    fn matches(&self, name: Name<'_>) -> Option<bool> {
        Some(self.labels.as_ref()?.contains(content_of(name).0.as_bytes()))
    }
}

/// An entry that another strategy stored does not say, but it did come from somewhere.
fn stored_depth(router: &Router, hit: &Packet) -> u8 {
    let value = hit.entry.and_then(|id| router.cache.entry(id)?.value);
    value.map_or(1, |value| value[0] as u8)
}

/// `adaptive` sends no signal from a server's router that has no cache, and then none is needed.
fn prepend_depth(signal: &mut Vec<u8>, own_depth: u8) {
    if !signal.is_empty() {
        signal.insert(0, own_depth.saturating_add(1));
    }
}

impl Strategy for Baic {
    fn on_interest(&mut self, router: &mut Router, interest: &Packet, upstream: &mut Vec<u8>) {
        let hops = match interest.signal.first() {
            Some(&hops) => {
                self.sampled_hops = hops;
                upstream.push(hops.saturating_add(1));
                hops
            }
            None if interest.from_consumer => 0,
            None => self.sampled_hops,
        };
        if hops == 0 && upstream.is_empty() && interest.entry.is_none() {
            upstream.extend((self.requests == 0).then_some(1));
            self.requests = (self.requests + 1) % SIGNAL_EVERY;
        }
        self.demand_table.count(interest, hops, stored_depth(router, interest));
    }

    fn on_answer(&mut self, router: &mut Router, answer: &Packet, downstream: &mut Vec<u8>) {
        let shared =
            self.passing.filter(|passing| (passing.0, passing.1) == (answer.key, router.now));
        let depth = shared.map_or_else(|| stored_depth(router, answer), |passing| passing.2);
        self.adaptive.on_answer(router, answer, downstream);
        prepend_depth(downstream, depth);
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
        let (&depth, above) = data.signal.split_first().unwrap_or((&1, &[]));
        self.passing = Some((data.key, router.now, depth));
        let decided = match self.matches(data.name) {
            Some(false) if self.adapts => None,
            Some(false) => Some(router.cache.free() >= router.cache.capacity().cost(data.size)),
            matches => matches,
        };
        let stores = self.adaptive.decide(router, &data.with_signal(above), decided, downstream);
        prepend_depth(downstream, depth);
        self.demand_table.measure(data, depth, stores);
        if stores {
            Verdict::StoreRanked { rank: 1.0, value: [depth.into(), 0.0, 0.0] }
        } else {
            Verdict::Skip
        }
    }

    fn accepts(&self, signal: &[u8], carrier: Carrier) -> bool {
        matches!(signal, [_, above @ ..] if above.is_empty() || self.adaptive.accepts(above, carrier))
    }

    fn on_orders(&mut self, router: &mut Router, orders: Option<&[u8]>) {
        let mut labels = HashSet::new();
        let read =
            orders.map(|list| read_names(list, |name| labels.extend([name.as_bytes().into()])));
        self.labels = (read == Some(Ok(()))).then_some(labels);
        if self.adapts {
            return;
        }
        // What has lost its label goes first, or under `lfu` its old hits would keep it for ever.
        let (cache, mut unlisted) = (&*router.cache, Vec::new());
        cache.entries(&mut |entry| {
            let matches = cache.name(entry.id).and_then(|name| self.matches(name));
            if entry.value.is_some() && matches == Some(false) {
                unlisted.push(entry.id);
            }
        });
        unlisted.into_iter().for_each(|id| router.cache.demote(id));
    }

    fn report(&mut self, _: &mut Router, report: &mut Report, rows: usize) -> bool {
        self.demand_table.report(report, rows, Selection::MostRequested)
    }
}
