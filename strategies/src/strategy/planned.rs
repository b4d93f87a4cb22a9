//! The strategies that follow a controller's plan: `nccm`, `proactive` and `replicas`. The engine
//! carries out the plan's pins, prefetches and routes. The strategy reports what this router's own
//! consumers ask for, and leaves the rest of the cache, and all other contents, to `adaptive`.

use cairn_tlv::Name;
use cairn_tlv::control::{Report, read_names};
use hashbrown::HashSet;

use super::adaptive::Adaptive;
use crate::demand_table::{DemandTable, Selection};
use crate::{
    Arguments, Carrier, ControllerPolicy, Packet, Planner, Router, SpecError, Strategy,
    StrategyKind, Verdict,
};

/// The parameters, all of which are for the controller. Each strategy has only some.
#[derive(Debug, Clone, Default)]
pub struct PlanOptions {
    /// The file of a saved plan.
    pub plan: Option<String>,
    /// The most contents that one plan covers.
    pub contents: usize,
    /// Draw what no plan covers from all of the nearest servers.
    pub several_servers: bool,
    pub threshold: f64,
    pub chunks: u64,
    pub coding: bool,
    /// Plan by the paper's Algorithm 2.
    pub lagrangian: bool,
    /// In seconds, like `start`.
    pub slot: f64,
    pub start: f64,
    /// Of a cache's room, as a multiple of what it is worth to `adaptive`.
    pub room_price: f64,
}

impl PlanOptions {
    pub fn read(planner: Planner, arguments: &Arguments) -> Result<Self, SpecError> {
        let mut options = Self {
            plan: Some(arguments.text("plan").to_owned()).filter(|path| !path.is_empty()),
            contents: arguments.number("contents", 1.0..=10_000.0)? as usize,
            room_price: 1.0,
            ..Self::default()
        };
        if planner == Planner::Nccm {
            options.several_servers =
                arguments.choice("servers", &[("one", false), ("several", true)])?;
            options.threshold = arguments.number("threshold", 0.0..=1e9)?;
            options.chunks = arguments.number("chunks", 1.0..=32.0)? as u64;
            options.coding = arguments.choice("coding", &[("true", true), ("false", false)])?;
            options.lagrangian =
                arguments.choice("method", &[("default", false), ("lagrangian", true)])?;
        } else if planner == Planner::Proactive {
            options.slot = arguments.number("slot", 0.01..=86_400.0)?;
            options.start = arguments.number("start", 0.0..=1e7)?;
            arguments.number("slots", 1.0..=100.0)?;
            options.room_price = 2.0 / arguments.number("weight", 0.0..=1e6)?.max(1e-6);
        }
        Ok(options)
    }
}

pub(super) fn kinds() -> [StrategyKind; 3] {
    let kind = |name, planner, summary, contents| {
        StrategyKind::new(name, summary, move |arguments| {
            PlanOptions::read(planner, arguments).map(|_| Planned::default())
        })
        .prefers("hit-density")
        .learns()
        .needs(|needs| {
            needs.controller = Some(ControllerPolicy::Planner(planner));
            needs.planned_routes = true;
        })
        .parameter("plan", "", "a saved plan, in place of one for each epoch's demand")
        .parameter("contents", contents, "the most contents that an epoch's plan covers")
    };
    [
        kind(
            "nccm",
            Planner::Nccm,
            "Pin and route as a controller's minimum-cost plan says, with coding",
            "2000",
        )
        .needs(|needs| needs.coding = true)
        .parameter("servers", "one", "one or several, to draw a content that no plan covers from")
        .parameter("threshold", "0.3", "the requests in an epoch that make a router a requester")
        .parameter("chunks", "2", "the parts into which a typical content may be cut")
        .parameter("coding", "true", "whether live plans may spread a content as coded parts")
        .parameter(
            "method",
            "default",
            "the planner for live demand: default or lagrangian",
        ),
        kind(
            "proactive",
            Planner::Proactive,
            "Prefetch and hold contents by a controller's schedule",
            "2000",
        )
        .parameter("slots", "15", "no effect: learned demand has no times, and so needs no slots")
        .parameter("weight", "2", "the worth of a hop against a cache's room; higher pins more")
        .parameter("slot", "1", "the seconds in a saved plan's slot")
        .parameter(
            "start",
            "2",
            "the seconds from the controller's start to its first slot",
        ),
        kind(
            "replicas",
            Planner::Replicas,
            "Pin copies at the heads of a controller's clusters",
            "2000",
        ),
    ]
}

#[derive(Default)]
struct Planned {
    adaptive: Adaptive,
    demand_table: DemandTable,
    /// The prefixes that are stored only where they are pinned.
    reserved: HashSet<Box<[u8]>>,
}

impl Planned {
    fn is_reserved(&self, name: Name<'_>) -> bool {
        let mut ends = name.encoded_components().scan(0, |end, component| {
            *end += component.len();
            Some(*end)
        });
        !self.reserved.is_empty() && ends.any(|end| self.reserved.contains(&name.as_bytes()[..end]))
    }
}

impl Strategy for Planned {
    fn on_interest(&mut self, _: &mut Router, interest: &Packet, _: &mut Vec<u8>) {
        if interest.from_consumer {
            self.demand_table.count(interest, 0, 1);
        }
    }

    fn on_answer(&mut self, router: &mut Router, answer: &Packet, downstream: &mut Vec<u8>) {
        if !self.is_reserved(answer.name) {
            self.adaptive.on_answer(router, answer, downstream);
        }
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, downstream: &mut Vec<u8>) -> Verdict {
        self.demand_table.measure(data, 1, false);
        if self.is_reserved(data.name) {
            return Verdict::Skip;
        }
        self.adaptive.on_data(router, data, downstream)
    }

    fn accepts(&self, signal: &[u8], carrier: Carrier) -> bool {
        self.adaptive.accepts(signal, carrier)
    }

    fn describe(&self, signal: &[u8], carrier: Carrier) -> Option<String> {
        self.adaptive.describe(signal, carrier)
    }

    fn on_orders(&mut self, _: &mut Router, orders: Option<&[u8]>) {
        self.reserved.clear();
        let _ = read_names(orders.unwrap_or_default(), |name| {
            self.reserved.extend([name.as_bytes().into()])
        });
    }

    fn report(&mut self, router: &mut Router, report: &mut Report, rows: usize) -> bool {
        self.demand_table.report(report, rows, Selection::Sample(router.random))
    }
}
