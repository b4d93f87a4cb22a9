//! How far a controller's orders steered a run, and at what cost.

use crate::results::{NodeCounters, Run};
use crate::setup::Setup;

/// A controller may pass its share of the bytes by a little, as a plan goes out whole.
const TOLERANCE: f64 = 1.2;

/// Fills in `orders_in_force`, and warns where the figures are not the strategy's own.
pub(super) fn judge(setup: &Setup, counters: &[NodeCounters], run: &mut Run) {
    let Some(controller) = &setup.controller else { return };
    let caches = counters.iter().zip(&setup.nodes).filter(|entry| entry.1.capacity.units() > 0);
    let (steered, all) = caches.fold((0, 0), |(steered, all), (node, _)| {
        (steered + node.interests_under_orders, all + node.hits + node.misses)
    });
    run.orders_in_force = (all > 0).then(|| steered as f64 / all as f64);
    let strategy = &controller.strategy;
    if counters.iter().all(|node| node.interests_under_orders == 0) {
        run.warnings.push(format!(
            "{strategy}: no orders took effect, so the routers ran adaptive; either the run ended \
             too soon (give more --requests or a shorter --epoch), or the controller found nothing \
             worth ordering"
        ));
    } else if controller.plan.is_none()
        && run.controller_share > Some(controller.epoch.control_share * TOLERANCE)
    {
        run.warnings.push(format!(
            "{strategy}: the controller's messages took more than --control-share, as there is so \
             little traffic; give more --requests, a larger --size or a longer --epoch-time"
        ));
    }
}
