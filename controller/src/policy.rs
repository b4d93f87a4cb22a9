//! What works out orders, apart from the loop that gathers reports and hands orders out.

use bytes::Bytes;
use cairn_strategies::{BaicOptions, Capacity, Registry, Spec};
use cairn_tlv::Name;
use cairn_tlv::control::{Demand, Orders, read_demand};

use crate::baic::Baic;

pub(crate) trait Policy: Send {
    /// The orders for each of the epoch's routers; `None` leaves those that stand.
    fn close_epoch(&mut self, epoch: &Epoch) -> Vec<Option<Orders>>;
}

/// What the routers that are alive have reported since the last epoch.
pub(crate) struct Epoch {
    pub routers: Vec<RouterEpoch>,
}

#[derive(Default)]
pub(crate) struct RouterEpoch {
    pub name: String,
    /// Whether it runs the controller's strategy. If not, it has no demand and takes no orders.
    pub follows: bool,
    pub neighbours: Vec<String>,
    pub capacity: Capacity,
    pub entries: u64,
    pub bytes: u64,
    pub evictions: u64,
    /// Each has been checked.
    pub parts: Vec<Bytes>,
}

impl RouterEpoch {
    /// A content may come up several times.
    pub fn visit_demand(&self, mut visit: impl FnMut(Name<'_>, Demand)) {
        for part in &self.parts {
            let _ = read_demand(part, &mut visit);
        }
    }
}

/// The policy behind a strategy, with the strategy's main name.
pub(crate) fn build(spec: &Spec, seed: u64) -> Result<(String, Box<dyn Policy>), String> {
    let registry = Registry::default();
    let arguments = registry.arguments(spec).map_err(|error| error.to_string())?;
    let policy = match arguments.strategy() {
        "baic" => Box::new(Baic::new(
            BaicOptions::read(&arguments).map_err(|error| error.to_string())?,
            seed,
        )),
        other => {
            let controlled = registry.strategies().iter().filter(|kind| kind.controlled);
            let names: Vec<_> = controlled.map(|kind| kind.name).collect();
            return Err(format!("{other} needs no controller; these do: {}", names.join(", ")));
        }
    };
    Ok((arguments.strategy().to_owned(), policy))
}
