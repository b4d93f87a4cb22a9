//! The simulator: the forwarder's own engine at every node, in virtual time.

mod routers;

use std::time::Duration;

use cairn_forwarder::engine::{Notice, Outbox};
use cairn_strategies::{Registry, SlotHeap, Time};

use self::routers::{Router, Routers, fill};
use crate::belady::Foresight;
use crate::driver::Control;
use crate::error::{Error, Result};
use crate::explain::Explainer;
use crate::memory::MemoryWatch;
use crate::offline::Placement;
use crate::results::Run;
use crate::setup::Setup;
use crate::world::{Delivery, Step, Trail, World};

pub(crate) fn run(setup: &Setup, registry: &Registry, control: &Control) -> Result<Run> {
    let mut routers = Routers::new(setup, registry, Foresight::gather(setup, control)?);
    let (placement, mut memory) = (Placement::work_out(setup, control)?, MemoryWatch::default());
    let (mut timers, mut at_start) = (SlotHeap::default(), Vec::new());
    for node in 0..setup.nodes.len() {
        control.check()?;
        memory.step(|| progress(&routers, setup))?;
        let placement = placement.as_ref().filter(|_| Placement::is_for(setup, node));
        let must_stay = placement.is_some()
            || setup.scenario.explain.is_some()
            || routers.foresight.is_for(node)
            || setup.nodes[node].strategies.iter().any(|chosen| chosen.1.is_script());
        let router = routers.get(node)?;
        if let Some(placement) = placement {
            fill(router, placement.packets_at(node));
        }
        if must_stay || router.engine.poll_urgent_timeout() != Time::NEVER {
            router.timer = Time::ZERO;
            timers.set(node as u32, Time::ZERO);
        } else {
            routers.release(node);
        }
    }
    let mut warnings = Vec::from_iter(placement.and_then(|placement| placement.warning));
    let (mut world, mut outbox) = (World::new(setup, control, Duration::ZERO)?, Outbox::default());
    world.host_controller()?;
    let mut explainer = Explainer::new(setup, routers.engines());
    loop {
        memory.step(|| progress(&routers, setup))?;
        let (horizon, sleeper) = timers.first().unwrap_or((Time::NEVER, 0));
        let (woken, node) = match world.step(horizon)? {
            Step::Deliver(delivery) => {
                let (woken, router) = (delivery.node, routers.get(delivery.node)?);
                deliver(router, delivery, &mut world, &mut outbox, &mut explainer);
                (woken, router)
            }
            Step::Wait(_) => {
                world.events.advance(horizon);
                let (woken, router) = (sleeper as usize, routers.get(sleeper as usize)?);
                router.engine.handle_timeout(horizon, &mut outbox);
                if let Some(explainer) = &mut explainer {
                    explainer.observe(woken, &router.engine, None, &outbox);
                }
                emit_all(woken, &mut outbox, Trail::default(), &mut world);
                (woken, router)
            }
            Step::Measure => {
                at_start = routers.counters();
                continue;
            }
            Step::Done => break,
        };
        while let Some(notice) = node.engine.poll_notice() {
            pass_on(notice, &setup.topology.nodes[woken].name, node.engine.now())?;
        }
        // The engine's other deadlines send nothing, so they can wait for the node's next frame.
        let timer = node.engine.poll_urgent_timeout();
        if timer != std::mem::replace(&mut node.timer, timer) {
            if timer == Time::NEVER {
                timers.remove(woken as u32)
            } else {
                timers.set(woken as u32, timer)
            }
        }
    }
    let diversity = routers.diversity();
    let counted: Vec<_> =
        routers.counters().into_iter().zip(at_start).map(|(end, start)| end.since(start)).collect();
    // The results take the engines' memory.
    let foresight = routers.into_foresight();
    let mut run = world.finish(&counted, Some(diversity))?;
    warnings.extend(foresight.warnings(run.retransmissions));
    run.warnings.extend(warnings);
    if let Some(explainer) = explainer {
        run.warnings.extend(explainer.warning());
        run.explanation = explainer.events;
    }
    Ok(run)
}

fn progress(routers: &Routers, setup: &Setup) -> String {
    format!("with {} of its {} routers in use", routers.engines().count(), setup.nodes.len())
}

/// A fault ends the run, whose figures would no longer be the strategy's.
#[cold]
fn pass_on(notice: Notice, node: &str, now: Time) -> Result<()> {
    let millis = now.as_nanos() as f64 / 1e6;
    match notice {
        Notice::Log(line) => tracing::info!("{millis:.3} ms, {}: {line}", node.escape_debug()),
        Notice::Fault(why) => {
            return Err(Error(format!("{why} (on node {node}, at {millis:.3} ms)")));
        }
        Notice::FellBack(_) | Notice::ControllerSilent | Notice::ControllerHeard => {}
    }
    Ok(())
}

#[inline]
fn deliver(
    Router { engine, faces, .. }: &mut Router,
    delivery: Delivery,
    world: &mut World,
    outbox: &mut Outbox,
    explainer: &mut Option<Explainer>,
) {
    let Delivery { node, port, mut bytes, trail } = delivery;
    engine.handle_frame(world.events.now, faces[port], &bytes, outbox);
    if let Some(explainer) = explainer {
        explainer.observe(node, engine, Some((port, &bytes)), outbox);
    }
    if let Some(face) = outbox.take_only_frame(&mut bytes) {
        return world.emit(node, face.slot(), bytes, trail);
    }
    world.events.recycle(bytes);
    emit_all(node, outbox, trail, world);
}

fn emit_all(node: usize, outbox: &mut Outbox, trail: Trail, world: &mut World) {
    for (face, frame) in outbox.frames() {
        let mut bytes = world.events.buffer();
        bytes.extend_from_slice(frame);
        world.emit(node, face.slot(), bytes, trail);
    }
    outbox.clear();
}
