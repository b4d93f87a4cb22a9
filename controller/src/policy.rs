//! What works out orders, apart from the loop that gathers reports and hands orders out.

use std::time::Duration;

use bytes::Bytes;
use cairn_strategies::Capacity;
use cairn_tlv::control::{Activity, Demand, Orders, read_demand};
use cairn_tlv::{Name, NameBuf};

pub(crate) trait Policy: Send {
    /// The orders for each of the epoch's routers; `None` leaves those that stand.
    fn close_epoch(&mut self, epoch: &Epoch) -> Vec<Option<Orders>>;

    /// Whether an epoch should end as soon as a router joins or changes.
    fn follows_network(&self) -> bool {
        false
    }
}

/// What the routers that are alive have reported since the last epoch.
#[derive(Default)]
pub(crate) struct Epoch {
    /// In order of name.
    pub routers: Vec<RouterEpoch>,
    /// The share of a full epoch that it lacks, as the first ones are short.
    pub short_by: f64,
    /// The Interests from consumers that the next is to have.
    pub next_requests: u64,
}

#[derive(Default)]
pub(crate) struct RouterEpoch {
    pub name: String,
    /// Whether it runs the controller's strategy. If not, it has no demand and takes no orders.
    pub follows: bool,
    pub neighbours: Vec<String>,
    pub serves: Vec<NameBuf>,
    pub capacity: Capacity,
    /// Of that, in its unit, what the contents that an operator expects take.
    pub expected_room: u64,
    pub entries: u64,
    pub bytes: u64,
    pub evictions: u64,
    /// The links from it to the controller.
    pub distance: u16,
    /// The time that its reports cover, and their sums. `floor` is the highest, and what is no count
    /// the latest.
    pub covered: Duration,
    pub activity: Activity,
    /// Each has been checked.
    pub parts: Vec<Bytes>,
    /// The policy's last for this router.
    pub orders: Orders,
}

impl RouterEpoch {
    /// A content may come up several times.
    pub fn visit_demand(&self, mut visit: impl FnMut(Name<'_>, Demand)) {
        for part in &self.parts {
            let _ = read_demand(part, &mut visit);
        }
    }
}
