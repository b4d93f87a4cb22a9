//! Sizes caches as shares of a trace's objects, which takes a pass over the trace.

use std::collections::HashSet;
use std::hash::BuildHasher;

use cairn_strategies::Registry;
use foldhash::quality::FixedState;

use crate::driver::Driver;
use crate::error::{Error, Result};
use crate::experiment::Experiment;
use crate::scenario::Settings;
use crate::units::segments;
use crate::workload::{Request, Workload};

/// With fewer, the smallest cache would not hold one object.
const MIN_OBJECTS: usize = 400;
/// Their hashes take about 300 MB.
const MAX_OBJECTS: usize = 20_000_000;

/// A value of `cache` for each percentage of the distinct objects in the trace of `settings`.
/// It is in packets if all objects have one size, and else in bytes.
pub(super) fn caches(mut settings: Settings, percentages: &[f64]) -> Result<Vec<String>> {
    settings.swept.clear();
    let experiment = Experiment::new(settings, Driver::Sim, Registry::default(), String::new())?;
    let setup = experiment.first_setup()?;
    let (mut workload, mut request) = (Workload::new(&setup)?, Request::default());
    let (mut seen, mut bytes, mut least, mut most) = (HashSet::new(), 0.0, u64::MAX, 0);
    while seen.len() <= MAX_OBJECTS && workload.next(&mut request)? {
        if seen.insert(FixedState::default().hash_one(request.name.as_name())) {
            bytes += request.size as f64;
            (least, most) = (least.min(request.size), most.max(request.size));
        }
    }
    if !(MIN_OBJECTS..=MAX_OBJECTS).contains(&seen.len()) {
        let found = if seen.len() < MIN_OBJECTS { seen.len().to_string() } else { "more".into() };
        let needed = format!("{MIN_OBJECTS} to {MAX_OBJECTS} different objects");
        return Err(Error::at(
            "--trace",
            format!("the figure needs {needed}, not {found}; name another trace"),
        ));
    }
    let packets = seen.len() as f64 * segments(most, setup.segment_size) as f64;
    let (whole, unit) = if least == most { (packets, "") } else { (bytes, "B") };
    Ok(percentages.iter().map(|percent| format!("{:.0}{unit}", whole * percent / 100.0)).collect())
}
