//! Keeps the controller's messages to a small share of the bytes on the links. This matters where
//! contents are tiny; with segments of some kilobytes there is always enough.

/// Of the budget: for reports without their demand, and for the demand. The rest is for joining, and
/// for orders.
const PART_FOR_REPORTS: f64 = 0.25;
const PART_FOR_DEMAND: f64 = 0.3;
/// Typical sizes: a report with no demand and its acknowledgement, a greeting and its answer, and
/// one deflated row of a list.
const REPORT_BYTES: f64 = 340.0;
const GREETING_BYTES: f64 = 270.0;
pub(crate) const ROW_BYTES: f64 = 3.5;
/// The links from a router to the controller, until the network is known.
pub(crate) const ASSUMED_DISTANCE: u16 = 2;

#[derive(Default)]
pub(crate) struct Budget {
    /// Of the links' bytes.
    share: f64,
    /// In bytes, times the links that they cross.
    earned: f64,
    spent: f64,
    /// The sum of all routers' distances to the controller.
    pub distances: u64,
    /// The first orders do not wait for what it cost the routers to join.
    pub has_ordered: bool,
}

impl Budget {
    pub fn new(share: f64) -> Self {
        Self { share, ..Self::default() }
    }

    pub fn earn(&mut self, link_bytes: u64) {
        self.earned += self.share * link_bytes as f64;
    }

    pub fn spend(&mut self, bytes: usize, distance: u16) {
        self.spent += bytes as f64 * f64::from(distance);
    }

    pub fn spend_on_greetings(&mut self, count: usize) {
        self.spent += GREETING_BYTES * count as f64;
    }

    pub fn allows_orders(&self) -> bool {
        !self.has_ordered || self.earned >= self.spent
    }

    /// In seconds, where the links carry `byte_rate` in each.
    pub fn shortest_period(&self, byte_rate: f64) -> f64 {
        REPORT_BYTES * self.distances as f64
            / (self.share * PART_FOR_REPORTS * byte_rate).max(f64::EPSILON)
    }

    /// The bytes of traffic that earn a router one row of demand.
    pub fn bytes_per_row(&self, distance: u16) -> u64 {
        (ROW_BYTES * f64::from(distance) / (self.share * PART_FOR_DEMAND)) as u64
    }
}
