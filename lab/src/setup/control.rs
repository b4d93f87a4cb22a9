//! The controller of a run whose strategy needs one.

use cairn_controller::EpochLength;
use cairn_forwarder::engine::Membership;
use cairn_planner::Saved;
use cairn_strategies::{ControllerPolicy, Needs, Planner, Registry, Spec};
use cairn_tlv::NameBuf;
use cairn_tlv::control::{self, Key};

use super::Setup;
use crate::error::{At, Error, Result};
use crate::scenario::read_plan;
use crate::topology::Routes;

pub(crate) struct ControllerSetup {
    pub node: usize,
    pub strategy: Spec,
    pub(super) needs: Needs,
    pub plan: Option<Saved>,
    pub epoch: EpochLength,
    /// For `sim` only. It is fixed, as tickets come from it and change the size of deflated messages.
    pub key: Key,
    pub(super) prefix: NameBuf,
    pub(super) routes: Routes,
}

impl ControllerSetup {
    /// Whether it hears of a scheduled release beforehand.
    pub fn takes_notice(&self) -> bool {
        matches!(self.needs.controller, Some(ControllerPolicy::Planner(Planner::Proactive)))
    }
}

impl Setup<'_> {
    pub fn membership(&self, node: usize) -> Option<Membership> {
        let key = self.controller.as_ref()?.key.clone();
        Some(Membership { name: self.topology.nodes[node].name.clone(), key })
    }

    pub fn has_saved_plan(&self) -> bool {
        self.controller.as_ref().is_some_and(|controller| controller.plan.is_some())
    }

    /// Whether routers may ask for Data of their own accord.
    pub fn routers_ask(&self) -> bool {
        self.uses_coding()
            || self.controller.as_ref().is_some_and(|controller| controller.needs.planned_routes)
    }

    /// Where the scenario says, or else at the first origin.
    pub(super) fn controller_node(&self) -> Result<usize> {
        let Some(stated) = &self.scenario.controller else { return Ok(self.classes[0].origins[0]) };
        let node = self.topology.find(&stated.value).at(&stated.place)?;
        let takes_part = self.nodes[node].role != super::Role::CutOff;
        takes_part.then_some(node).ok_or("that node can reach no origin").at(&stated.place)
    }

    pub(super) fn add_controller(&mut self, registry: &Registry) -> Result<()> {
        let specs = self.nodes.iter().flat_map(|node| &node.strategies).map(|chosen| &chosen.1);
        let mut controlled = specs.filter(|spec| registry.needs(spec).controller.is_some());
        let Some(strategy) = controlled.next().cloned() else { return Ok(()) };
        if let Some(other) = controlled.find(|other| **other != strategy) {
            return Err(Error(format!(
                "{strategy} and {other} both need the controller; keep one in a run"
            )));
        }
        for node in &self.topology.nodes {
            control::check_router_name(&node.name).at(&node.name)?;
        }
        let (node, delays) =
            (self.controller_node()?, self.links.iter().map(|link| link.delay).collect::<Vec<_>>());
        let of_scenario = self.scenario.plan.as_ref().map(|plan| &plan.saved);
        let plan = match strategy.argument("plan") {
            Some(path) => Some(read_plan(path.as_ref())?),
            None => of_scenario.filter(|saved| saved.planner() == strategy.name()).cloned(),
        };
        self.controller = Some(ControllerSetup {
            node,
            needs: registry.needs(&strategy),
            strategy,
            plan,
            epoch: self.scenario.epoch,
            key: Key::new([0; 32]),
            prefix: control::prefix(),
            routes: Routes::towards(&[node], &self.topology.neighbours(), &delays),
        });
        Ok(())
    }
}
