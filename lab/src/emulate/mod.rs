//! The emulator: one real `cairn run` at every node, on the system's clock.
//!
//! Every link is a UDP socket of this process, to which both its routers send, so that the world
//! can delay and lose packets without root. Under Mininet, each forwarder is on a host of its own,
//! and its packets cross Mininet's links as well.

mod alarm;
mod crossing;
mod hosts;
mod prompt;
mod routers;
mod wiring;

use std::path::Path;
use std::time::{Duration, Instant};

use cairn_strategies::Time;

use self::alarm::Alarm;
use self::hosts::Hosts;
pub(crate) use self::prompt::serve;
use self::wiring::{Event, Frame, Wiring};
use crate::driver::Control;
use crate::error::{At, Result};
use crate::results::Run;
use crate::setup::Setup;
use crate::world::{Delivery, Observer, Step, World, decode};

/// Each takes a process and a few descriptors.
pub(crate) const MAX_NODES: usize = 1000;
/// How soon a stop is noticed while nothing happens.
const LONGEST_WAIT: Duration = Duration::from_millis(100);
/// How long a forwarder may take to answer one frame with another.
const LAG: Duration = Duration::from_millis(20);

/// `script` is the socket of the Mininet script, if that is to build the network.
pub(crate) fn run(
    setup: &Setup,
    binary: &Path,
    script: Option<&Path>,
    control: &Control,
) -> Result<Run> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.at("cannot start the emulator")?.block_on(play(setup, binary, script, control))
}

async fn play(
    setup: &Setup<'_>,
    binary: &Path,
    script: Option<&Path>,
    control: &Control,
) -> Result<Run> {
    let mut world = World::new(setup, control, LAG)?;
    let hosts = match script {
        Some(socket) => Some(Hosts::build(setup, socket).await?),
        None => None,
    };
    if hosts.as_ref().is_some_and(|hosts| hosts.shaped) {
        world.leave_shaping_to_driver();
    }
    let mut wiring = Wiring::start(setup, binary, hosts, control).await?;
    let (mut observer, mut alarm, mut at_start) =
        (Observer::new(setup.lifetime(), LAG), Alarm::default(), Vec::new());
    let mut epoch = Instant::now();
    loop {
        let now = Time::ZERO + epoch.elapsed();
        world.events.advance(now);
        let arrival = match world.next_step(now)? {
            Step::Deliver(delivery) => wiring.cross(delivery, &mut world).await?,
            Step::Wait(until) => {
                let wake = epoch + (until.min(now + LONGEST_WAIT) - Time::ZERO);
                let event = alarm.unless(wake, wiring.next_event()).await.transpose()?;
                world.events.advance(Time::ZERO + epoch.elapsed());
                match event {
                    Some(Event::Sent(Frame { node, port, bytes })) => {
                        let cause = decode(&bytes).and_then(|packet| {
                            observer.leaving(world.events.now, (node, port), &packet)
                        });
                        world.emit(node, port, bytes, cause.map(|it| it.trail).unwrap_or_default());
                        None
                    }
                    Some(Event::Crossed(frame, number)) => wiring.arrive(frame, number, &mut world),
                    None => None,
                }
            }
            Step::Measure => {
                // The world's clock stands still meanwhile.
                let paused = Instant::now();
                at_start = wiring.counters().await?;
                epoch += paused.elapsed();
                None
            }
            Step::Done => break,
        };
        if let Some(delivery) = arrival {
            world.enter(&delivery);
            let Delivery { node, port, ref bytes, trail } = delivery;
            if let Some(packet) = decode(bytes) {
                observer.entering(world.events.now, (node, port), &packet, trail);
            }
            wiring.deliver(delivery).await?;
        }
    }
    wiring.count_overdue(&mut world);
    let at_end = wiring.counters().await?;
    let counted: Vec<_> =
        at_end.into_iter().zip(at_start).map(|(end, start)| end.since(start)).collect();
    let mut run = world.finish(&counted, wiring.diversity().await?)?;
    if let Some(controller) = setup.controller.as_ref().filter(|it| it.takes_notice())
        && let Some(status) = wiring.controller_status(controller.node).await?
    {
        run.warn_of_expected(&status);
    }
    Ok(run)
}
