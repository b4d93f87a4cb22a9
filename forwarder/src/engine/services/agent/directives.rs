//! Carries out the part of a controller's orders that is not for the cache strategy: routes and pins.

use std::collections::HashSet;

use cairn_strategies::Time;
use cairn_tlv::NameBuf;
use cairn_tlv::control::{self, Orders, WHOLE};

use crate::engine::core::{FaceId, Pinner, Route, check_prefix};
use crate::engine::pipeline::{self, Context, Event};

/// Who made a route that the controller gave because there was none.
const CONTROLLER_ORIGIN: u64 = 200;
/// Any other route that appears goes first.
const CONTROLLER_COST: u64 = 1_000_000;

#[derive(Default)]
pub(super) struct Directives {
    /// The ordinary routes that the controller has given.
    routes: Vec<(NameBuf, FaceId)>,
}

impl Directives {
    /// `clock` is the controller's time in milliseconds, and this router's at the same moment.
    pub fn replace(&mut self, cx: &mut Context, orders: Orders, clock: (u64, Time)) {
        cx.core.planned_routes_mut().replace_server_routes(&orders.server_routes);
        let is_idle =
            orders.directives.is_empty() && orders.steps.is_empty() && orders.routes.is_empty();
        if is_idle && !cx.core.planned_routes().in_use {
            return;
        }
        let (mut pinned, mut planned) = (Vec::new(), Vec::new());
        let (mut parts, mut first_rows) = (Vec::new(), orders.first_rows.into_iter());
        // What precedes a malformed row stands, and any part of a plan is safe.
        let _ = control::read_directives(&orders.directives, |prefix, directive| {
            let prefix = prefix.to_buf();
            parts.extend(directive.pins_part().then(|| (prefix.clone(), first_rows.next())));
            if check_prefix(&prefix).is_ok() {
                pinned.extend((directive.pin > 0).then(|| (prefix.clone(), directive.pin)));
                planned.push((prefix, directive));
            }
        });
        cx.core.planned_routes_mut().replace(orders.neighbours, planned);
        cx.core.cache_mut().replace_pins(Pinner::Plan, &pinned);
        parts.iter().for_each(|(prefix, row)| cx.core.cache_mut().assign_row(prefix, *row));
        if let Some(list) = &orders.prefetched {
            let mut listed = HashSet::new();
            let _ = control::read_names(list, |name| _ = listed.insert(name.to_buf()));
            // Passing Data cannot fill a coded pin.
            pinned.retain(|(prefix, share)| *share < WHOLE || listed.contains(prefix));
        }
        cx.publish(Event::Plan { pinned, steps: orders.steps, clock });

        for (prefix, face) in self.routes.drain(..) {
            cx.core.remove_route(&prefix, face, Some(CONTROLLER_ORIGIN));
        }
        for given in orders.routes {
            let Some(face) = cx.core.router_names().face_of(&given.via) else { continue };
            let route = Route {
                origin: Some(CONTROLLER_ORIGIN),
                flags: 0,
                ..Route::new(face, CONTROLLER_COST)
            };
            if pipeline::add_route(cx, &given.prefix, route).is_ok() {
                self.routes.push((given.prefix, face));
            }
        }
    }
}
