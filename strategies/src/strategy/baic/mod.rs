//! BAIC: a router admits the contents that the controller has labelled as matching it, and others
//! only while it has free room. With no valid labels it stores everything.
//!
//! Cai, Wang, Li, Cheng and Cao, "Adaptive caching strategy based on big data learning in ICN",
//! Journal of Internet Technology, 2018.

mod options;

use cairn_tlv::Name;
use cairn_tlv::control::read_names;
use hashbrown::HashSet;

pub use self::options::{BaicModel, BaicOptions};
use crate::demand_table::{DemandTable, content_of};
use crate::{Carrier, ControllerPolicy, Packet, Router, Strategy, StrategyKind, Verdict};

pub(super) fn kind() -> StrategyKind {
    let kind = StrategyKind::new(
        "baic",
        "Admit the contents that a controller has learned to match",
        |arguments| BaicOptions::read(arguments).map(|_| Baic::default()),
    )
    .needs(|needs| needs.controller = Some(ControllerPolicy::Baic));
    options::declare(kind)
}

#[derive(Default)]
struct Baic {
    demand_table: DemandTable,
    labels: Option<HashSet<Box<[u8]>>>,
}

impl Baic {
    fn matches(&self, name: Name<'_>) -> bool {
        self.labels.as_ref().is_none_or(|labels| labels.contains(content_of(name).0.as_bytes()))
    }
}

impl Strategy for Baic {
    fn on_interest(&mut self, router: &mut Router, interest: &Packet, upstream: &mut Vec<u8>) {
        self.demand_table.on_interest(router, interest, upstream);
    }

    fn on_answer(&mut self, router: &mut Router, answer: &Packet, downstream: &mut Vec<u8>) {
        self.demand_table.on_answer(router, answer, downstream);
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
        let has_room = router.cache.free() >= router.cache.capacity().cost(data.size);
        self.demand_table.on_data(router, data, has_room || self.matches(data.name), downstream)
    }

    fn accepts(&self, signal: &[u8], _: Carrier) -> bool {
        DemandTable::accepts(signal)
    }

    fn on_orders(&mut self, router: &mut Router, orders: Option<&[u8]>) {
        let mut labels = HashSet::new();
        let read =
            orders.map(|list| read_names(list, |name| labels.extend([name.as_bytes().into()])));
        self.labels = (read == Some(Ok(()))).then_some(labels);
        // What has lost its label goes first, or under `lfu` its old hits would keep it for ever.
        let (cache, mut unlisted) = (&*router.cache, Vec::new());
        cache.entries(&mut |entry| {
            if entry.value.is_some() && cache.name(entry.id).is_some_and(|name| !self.matches(name))
            {
                unlisted.push(entry.id);
            }
        });
        unlisted.into_iter().for_each(|id| router.cache.demote(id));
    }

    fn report(&mut self, _: &mut Router, report: &mut Vec<u8>) -> bool {
        self.demand_table.report(report)
    }
}
