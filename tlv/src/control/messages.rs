//! The messages, field by field.

use bytes::Bytes;

use super::expected::Prefetched;
use crate::NameBuf;
use crate::management::record::{Field, Fields, Record, Value, record};

record! {
    /// The parameters of a router's report.
    Report = 128 {
        /// Chosen at random when the router starts.
        session: u64 = 130,
        /// From the controller's last acknowledgement; 0 before the first.
        ticket: u64 = 132,
        /// The version of the orders in force; 0 for none.
        orders: u64 = 134,
        /// The packets and the bytes in the cache.
        entries: u64 = 136,
        bytes: u64 = 138,
        /// Since the router started.
        evictions: u64 = 140,
        /// Only when it has changed.
        description: Option<Description> = 142,
        /// Rows of [`Demand`](super::Demand) since the last report.
        demand: Bytes = 144,
        /// Names for which it has had no route.
        unrouted: Vec<NameBuf> = 7,
        /// A router that sends this also reads deflated orders.
        activity: Option<Activity> = 152,
        /// Only those that have changed.
        prefetched: Vec<Prefetched> = 160,
    }
}

record! {
    /// What a router has seen since its last report.
    Activity = 152 {
        /// Interests from its own consumers, whether or not the demand lists them.
        requests: u64 = 130,
        /// The bytes that have come from other routers.
        link_bytes: u64 = 132,
        /// The hits on what no pin holds.
        unpinned_hits: u64 = 134,
        /// The room that pins take now, in the cache's unit.
        pinned: u64 = 136,
        /// Contents with fewer Interests than this were left out of the demand, or sampled.
        floor: u64 = 138,
        /// Of the Interests that found their Data here, the percentage for which it was stale.
        stale_percent: Option<u64> = 140,
    }
}

record! {
    Description = 142 {
        /// As the command line takes it, like `cache`.
        strategy: String = 130,
        cache: String = 132,
        neighbours: Vec<String> = 134,
        /// The prefixes that its applications have registered.
        serves: Vec<NameBuf> = 7,
        /// 1 if the controller is one of its applications.
        has_controller: Option<u64> = 136,
    }
}

record! {
    /// The answer to a report.
    Acknowledgement = 128 {
        /// If this is not the report's, the report was not taken, and must be sent again with it.
        ticket: u64 = 132,
        /// In milliseconds: until the next report, and until the orders expire.
        period: u64 = 146,
        lease: u64 = 148,
        /// The version of the router's orders, 0 for none, and their size in bytes.
        orders: u64 = 134,
        size: u64 = 138,
        /// The controller's time in milliseconds, which its schedules go by.
        clock: u64 = 150,
        /// The router may list one content for so many bytes from other routers; 0 for no limit. A
        /// controller that sends this also reads deflated reports.
        bytes_per_row: Option<u64> = 152,
    }
}

record! {
    Orders = 128 {
        /// For the strategy, as a list of names.
        labels: Option<Bytes> = 130,
        /// Rows of [`Directive`](super::Directive), and the neighbours that they refer to.
        directives: Bytes = 132,
        neighbours: Vec<String> = 134,
        steps: Vec<Step> = 136,
        routes: Vec<GivenRoute> = 138,
        /// For each directive that pins a part, where its coding vectors begin among the rows of the
        /// Vandermonde matrix. See [`ROWS_IN_WHOLE`](super::ROWS_IN_WHOLE).
        first_rows: Vec<u64> = 170,
        /// If given, the whole pins that are fetched at once. The others fill as Data passes.
        prefetched: Option<Bytes> = 160,
        /// Coded next hops towards a prefix's servers. An empty `via` says that there are none.
        server_routes: Vec<GivenRoute> = 172,
    }
}

record! {
    /// A timed pin or prefetch.
    Step = 136 {
        kind: u64 = 130,
        content: NameBuf = 7,
        /// By the controller's clock, like `hold`.
        from: u64 = 132,
        until: u64 = 134,
        /// The neighbour to fetch from, if not by the ordinary route.
        via: Option<String> = 136,
        /// From then on, consumers' Interests wait for this prefetch.
        hold: Option<u64> = 138,
    }
}

impl Step {
    pub const PIN: u64 = 1;
    pub const FETCH: u64 = 2;
    /// A pin and a prefetch in one, which a plan's pins make room for, and whose end drops nothing.
    pub const KEEP: u64 = 3;
}

record! {
    /// An ordinary route.
    GivenRoute = 138 {
        prefix: NameBuf = 7,
        via: String = 130,
    }
}

record! {
    /// What a router says of itself to a neighbour, asking or answering.
    Hello = 128 {
        router: String = 130,
    }
}
