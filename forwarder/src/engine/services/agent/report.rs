//! What a router tells its controller.

use std::collections::BTreeMap;
use std::time::Duration;

use cairn_strategies::{Cache, Time};
use cairn_tlv::control::{self, Activity, Description, MAX_PART, MAX_REPORT, Prefetched, Report};
use cairn_tlv::management::Record;
use cairn_tlv::{Name, NameBuf};

use crate::engine::core::{Core, Scope};

const MAX_UNROUTED: usize = 4;
/// Only this much of an unrouted name is reported.
const UNROUTED_BYTES: usize = 200;
const UNROUTED_PAUSE: Duration = Duration::from_millis(200);
/// Contents that a report may list, however little traffic there has been.
const MIN_ROWS: u64 = 32;
/// The bytes by which a report's numbers and lengths may yet grow.
const ROOM_FOR_COUNTS: usize = 100;

/// Where a method takes `orders`, that is the version in force, or 0.
#[derive(Default)]
pub(super) struct Reporter {
    session: u64,
    /// The report that has yet to be taken, and whether another follows it at once.
    report: Option<(Report, bool)>,
    /// The reports that the controller has taken.
    pub taken: u64,
    /// The description that the controller has.
    described: Option<Description>,
    /// Names that have had no route, and when a report may next be sent early for their sake.
    unrouted: Vec<NameBuf>,
    next_early: Time,
    /// As the controller last said.
    pub bytes_per_row: Option<u64>,
    /// The counts at the last report.
    link_bytes: u64,
    unpinned_hits: u64,
    /// What the controller has been told of expected contents.
    prefetched: BTreeMap<NameBuf, Prefetched>,
    hits: u64,
    stale_misses: u64,
}

impl Reporter {
    pub fn new(session: u64) -> Self {
        Self { session, ..Self::default() }
    }

    pub fn has_report(&self) -> bool {
        self.report.is_some()
    }

    /// The number and the bytes of the report in hand, or else of a new one.
    pub fn seal(&mut self, core: &mut Core, ticket: u64, orders: u64) -> (u64, Vec<u8>) {
        let report = self.report.take().unwrap_or_else(|| self.make(core, orders));
        let report = Report { ticket, ..self.report.insert(report).0.clone() };
        let seal =
            if self.bytes_per_row.is_some() { control::seal_deflated } else { control::seal };
        (self.taken + 1, seal(&report))
    }

    /// The controller has acknowledged the report in hand. Returns false if there is none.
    pub fn on_taken(&mut self, core: &mut Core, orders: u64) -> bool {
        let Some((report, has_more)) = self.report.take() else { return false };
        self.taken += 1;
        self.described = report.description.or(self.described.take());
        if has_more || self.described.is_none() {
            self.report = Some(self.make(core, orders));
        }
        true
    }

    /// The controller knows nothing of this router.
    pub fn start_afresh(&mut self, core: &mut Core, orders: u64) {
        self.described = None;
        self.prefetched.clear();
        // A description may have waited long for the controller.
        if let Some((waiting, _)) = self.report.take_if(|report| report.0.demand.is_empty()) {
            self.unrouted.splice(..0, waiting.unrouted);
            self.unrouted.truncate(MAX_UNROUTED);
            self.report = Some(self.make(core, orders));
        }
    }

    /// Returns the earliest time for a report that names it, unless there is no room.
    pub fn note_unrouted(&mut self, name: Name<'_>) -> Option<Time> {
        (self.unrouted.len() < MAX_UNROUTED).then_some(())?;
        let mut prefixes = (0..=name.len().min(32)).rev().map(|length| name.prefix(length));
        self.unrouted.extend(
            prefixes.find(|prefix| prefix.as_bytes().len() <= UNROUTED_BYTES).map(Name::to_buf),
        );
        self.unrouted.dedup();
        Some(self.next_early)
    }

    /// A long description goes ahead of the demand, as each may fill a report.
    fn make(&mut self, core: &mut Core, orders: u64) -> (Report, bool) {
        let (now, store) = (core.now(), core.store());
        let mut report = Report {
            session: self.session,
            orders,
            entries: store.count() as u64,
            bytes: store.bytes(),
            evictions: store.counters.evictions,
            description: Some(describe(core)).filter(|new| Some(new) != self.described.as_ref()),
            unrouted: std::mem::take(&mut self.unrouted),
            activity: Some(Activity::default()),
            ..Report::default()
        };
        if !report.unrouted.is_empty() {
            self.next_early = now + UNROUTED_PAUSE;
        }
        let is_long = report.description.is_some()
            && report.encode_fields().len() > MAX_REPORT - MAX_PART - ROOM_FOR_COUNTS;
        if is_long {
            return (report, true);
        }
        let activity = self.activity(core);
        let rows = activity.link_bytes.checked_div(self.bytes_per_row.unwrap_or(0));
        let rows = rows.map_or(usize::MAX, |rows| rows.max(MIN_ROWS) as usize);
        report.activity = Some(activity);
        let has_more = (core.cache_mut().caching)
            .call_controlled(now, |strategy, router| strategy.report(router, &mut report, rows));
        report.demand.truncate(MAX_PART);
        report.prefetched = self.new_outcomes(core, MAX_PART - report.demand.len());
        (report, has_more == Some(true))
    }

    /// The part that the strategy does not know.
    fn activity(&mut self, core: &Core) -> Activity {
        let (store, routers) = (core.store(), core.router_names());
        let links = core.faces().iter().filter(|face| !face.is_local() || routers.knows(face.id));
        let link_bytes = links.map(|face| face.received.bytes).sum();
        // The sum falls when a face goes.
        let since = |last: &mut u64, new: u64| new.saturating_sub(std::mem::replace(last, new));
        let stale = since(&mut self.stale_misses, store.stale_misses);
        let found = stale + since(&mut self.hits, store.counters.hits);
        Activity {
            stale_percent: (stale > 0).then(|| stale * 100 / found),
            link_bytes: since(&mut self.link_bytes, link_bytes),
            unpinned_hits: since(&mut self.unpinned_hits, store.unpinned_hits),
            pinned: store.pinned,
            ..Activity::default()
        }
    }

    /// The outcomes of prefetches that the controller lacks, as far as they fit so many bytes.
    fn new_outcomes(&mut self, core: &Core, mut room: usize) -> Vec<Prefetched> {
        let outcomes = &core.cache().prefetched;
        self.prefetched.retain(|content, told| outcomes.get(content) == Some(told));
        let new = outcomes.values().filter(|row| !self.prefetched.contains_key(&row.content));
        let fits = |row: &&Prefetched| {
            room.checked_sub(row.encode().len()).inspect(|&left| room = left).is_some()
        };
        let rows: Vec<_> = new.take_while(fits).cloned().collect();
        self.prefetched.extend(rows.iter().map(|row| (row.content.clone(), row.clone())));
        rows
    }
}

/// Neighbours and prefixes that would not fit one report are left out.
fn describe(core: &Core) -> Description {
    let (caching, routers) = (&core.cache().caching, core.router_names());
    let (strategy, mut neighbours) = (caching.controlled_or_root().to_string(), routers.names());
    let mut bytes = strategy.len();
    let mut fits = |size: usize| {
        bytes += size + 4;
        bytes <= MAX_PART
    };
    neighbours.retain(|name| fits(name.len()));
    let applications =
        core.faces().iter().filter(|face| face.is_local() && !routers.knows(face.id));
    let prefixes: Vec<_> = applications.flat_map(|face| core.rib().prefixes_of(face.id)).collect();
    let scope = |prefix: &&NameBuf| Scope::of(prefix.as_name());
    let has_controller = prefixes.iter().any(|prefix| scope(prefix) == Scope::Controller);
    let served = prefixes.into_iter().filter(|prefix| scope(prefix) == Scope::Global);
    Description {
        strategy,
        cache: caching.store.capacity().to_string(),
        neighbours,
        serves: served.take_while(|name| fits(name.as_name().as_bytes().len())).cloned().collect(),
        has_controller: has_controller.then_some(1),
    }
}
