//! The emulator: one real `cairn run` at every node, on the system's clock.
//!
//! Every link is a UDP socket of this process, to which both its routers send, so that the world
//! can delay and lose packets without root.

mod alarm;
mod observer;
mod wiring;

use std::path::Path;
use std::time::{Duration, Instant};

use cairn_strategies::Time;

use self::alarm::Alarm;
use self::observer::Observer;
use self::wiring::{Sent, Wiring};
use crate::Control;
use crate::error::{Error, Result};
use crate::results::Run;
use crate::setup::Setup;
use crate::world::{Step, World};

/// Each takes a process and a few descriptors.
pub(crate) const MAX_NODES: usize = 1000;
/// How soon a stop is noticed while nothing happens.
const LONGEST_WAIT: Duration = Duration::from_millis(100);

pub(crate) fn run(setup: &Setup, binary: &Path, control: &Control) -> Result<Run> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime
        .map_err(|error| Error::at("cannot start the emulator", error))?
        .block_on(play(setup, binary, control))
}

async fn play(setup: &Setup<'_>, binary: &Path, control: &Control) -> Result<Run> {
    let mut world = World::new(setup, control)?;
    let mut wiring = Wiring::start(setup, binary, control).await?;
    let (mut observer, mut alarm, mut at_start) =
        (Observer::new(setup.lifetime()), Alarm::default(), Vec::new());
    let mut epoch = Instant::now();
    loop {
        let now = Time::ZERO + epoch.elapsed();
        world.agenda.advance(now);
        match world.step(now)? {
            Step::Deliver(delivery) => {
                observer.entering(now, &delivery);
                wiring.deliver(delivery).await?;
            }
            Step::Wait(until) => {
                let wake = epoch + (until.min(now + LONGEST_WAIT) - Time::ZERO);
                let Some(Sent { node, port, bytes }) =
                    alarm.unless(wake, wiring.next_sent()).await.transpose()?
                else {
                    continue;
                };
                world.agenda.advance(Time::ZERO + epoch.elapsed());
                let trail = observer.leaving(node, port, &bytes);
                world.emit(node, port, bytes, trail);
            }
            Step::Measure => {
                // The world's clock stands still meanwhile.
                let paused = Instant::now();
                at_start = wiring.counters().await?;
                epoch += paused.elapsed();
            }
            Step::Done => break,
        }
    }
    let at_end = wiring.counters().await?;
    let counted: Vec<_> =
        at_end.into_iter().zip(at_start).map(|(end, start)| end.since(start)).collect();
    world.finish(&counted, wiring.diversity().await?)
}
