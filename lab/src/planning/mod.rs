//! Runs a planner on an instance from a file or a scenario, once or over a sweep.
//!
//! Each planner is a module with one [`Planner`]: its keys, and a function that reads them. A
//! [`Study`] makes a `Job` for each point of the sweep and each seed.

mod choices;
mod job;
mod nccm;
mod proactive;
mod replicas;
mod results;
mod study;
mod survey;

use cairn_planner::Saved;

use self::choices::Choices;
use self::job::Job;
pub use self::job::SaveInstance;
pub use self::results::{PlanResults, PlanRun};
pub use self::study::Study;
use crate::error::Result;
use crate::scenario::{Key, keys};

pub const PLANNERS: &[&Planner] = &[&NCCM, &PROACTIVE, &REPLICAS];
pub use self::nccm::NCCM;
pub use self::proactive::PROACTIVE;
pub use self::replicas::REPLICAS;

/// The group of the keys that apply to any instance. All others make one.
const PLANNING: &str = "Planning";

const COMMON_KEYS: &[Key] = keys! {
    "Making an instance" {
        "link-cost" One "KIND" "What a link costs: hop for 1, or delay for its delay in milliseconds [default: hop]"
    }
};

/// Those of a simulation's keys that bear on a plan.
pub const SCENARIO_KEYS: &str = "topology origin requester delay cache objects zipf plateau size \
    segment-size shift-every shift-share trace columns requests warmup seed seeds";

pub struct Planner {
    pub name: &'static str,
    pub about: &'static str,
    own_keys: &'static [Key],
    /// Checks the values of its keys, and gives what plans with them.
    read: fn(&Choices) -> Result<Solve>,
}

type Solve = Box<dyn Fn(&mut Job) -> Result<Solved> + Send + Sync>;

struct Solved {
    saved: Saved,
    /// The columns of a sweep's table.
    figures: Vec<(&'static str, f64)>,
}

impl Planner {
    /// Its flags, each of which is also a key of a scenario.
    pub fn keys(&self) -> impl Iterator<Item = &'static Key> {
        self.own_keys.iter().chain(COMMON_KEYS)
    }

    fn key(&self, name: &str) -> Option<&'static Key> {
        self.keys().find(|key| key.name == name)
    }
}
