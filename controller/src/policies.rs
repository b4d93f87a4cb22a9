//! Makes the policy that a strategy's registry entry asks for.

use cairn_planner::Saved;
use cairn_strategies::{BaicOptions, ControllerPolicy, PlanOptions, Registry, Spec};

use crate::baic::Baic;
use crate::planned;
use crate::policy::Policy;

/// The policy behind a strategy, with the strategy's main name.
pub(crate) fn build(
    spec: &Spec,
    plan: Option<Saved>,
    seed: u64,
) -> Result<(String, Box<dyn Policy>), String> {
    let registry = Registry::default();
    let arguments = registry.arguments(spec).map_err(|error| error.to_string())?;
    let (name, needs) = (arguments.strategy(), registry.needs(spec));
    let policy: Box<dyn Policy> = match needs.controller {
        Some(ControllerPolicy::Planner(planner)) => {
            let options =
                PlanOptions::read(planner, &arguments).map_err(|error| error.to_string())?;
            if options.plan.is_some() && plan.is_none() {
                return Err(
                    "a router's plan is not read; give it to the controller with --plan".to_owned()
                );
            }
            if spec.argument("slots").is_some() {
                tracing::warn!("{name}: `slots` has no effect, as learned demand has no times");
            }
            if let Some(other) = plan.as_ref().map(Saved::planner).filter(|other| *other != name) {
                return Err(format!("the plan is for {other}, not for {name}"));
            }
            let several_servers = options.several_servers;
            let policy = planned::build(planner, options, plan)?;
            if several_servers { Box::new(planned::ServerRoutes(policy)) } else { policy }
        }
        _ if plan.is_some() => return Err(format!("{name} takes no plan")),
        Some(ControllerPolicy::Baic) => Box::new(Baic::new(
            BaicOptions::read(&arguments).map_err(|error| error.to_string())?,
            seed,
        )),
        None => {
            let controlled = registry
                .strategies()
                .iter()
                .map(|kind| kind.about())
                .filter(|about| about.controlled);
            let names: Vec<_> = controlled.map(|about| &*about.name).collect();
            return Err(format!("{name} needs no controller; these do: {}", names.join(", ")));
        }
    };
    Ok((name.to_owned(), policy))
}

pub(crate) fn is_controlled(spec: &Spec) -> bool {
    Registry::default().needs(spec).controller.is_some()
}
