//! Where the routers differ from what the strategy or a saved plan takes for granted.

use std::collections::BTreeSet;

use cairn_planner::Saved;
use cairn_strategies::Time;

use crate::Controller;
use crate::router_table::Member;

/// In one warning.
const MAX_LISTED: usize = 5;

/// The network that a saved plan was made for.
pub(crate) struct PlannedNetwork {
    nodes: BTreeSet<String>,
    links: Vec<[String; 2]>,
}

impl PlannedNetwork {
    pub fn of(plan: &Saved) -> Self {
        Self {
            nodes: plan.nodes().iter().map(|node| node.name.clone()).collect(),
            links: plan.links().iter().map(|link| [link.from.clone(), link.to.clone()]).collect(),
        }
    }
}

impl Controller {
    /// One line for each kind. They are also true for a moment while routers start.
    pub fn mismatches(&self, now: Time) -> Vec<String> {
        let members = &self.router_table.members;
        let alive = |name: &String| members.get(name).filter(|member| now < member.expires);
        let routers = || members.values().filter(|member| now < member.expires);
        let mut warnings = Vec::new();
        if let Some((_, strategy)) = &self.strategy {
            let others = routers().filter(|member| self.runs_other_strategy(member));
            warnings.extend(listed(others.map(|member| &member.epoch.name)).map(|names| {
                format!("no orders go to {names}, whose strategy is not {strategy}; set --strategy {strategy} there")
            }));
        }
        let Some(plan) = &self.planned_network else { return warnings };
        if let Some(nodes) = listed(plan.nodes.iter().filter(|node| alive(node).is_none())) {
            let names = routers().map(|member| &member.epoch.name);
            let hint = listed(names.filter(|name| !plan.nodes.contains(*name)))
                .map(|names| format!(" (the plan does not know {names})"));
            warnings.push(format!(
                "no router reports as the plan's {nodes}{}; check each router's --name, its key and \
                 its route for /cairn/control",
                hint.unwrap_or_default()
            ));
        }
        let lacks_face = |one, other| {
            alive(other).and(alive(one)).is_some_and(|one| !one.epoch.neighbours.contains(other))
        };
        let missing = plan.links.iter().filter(|[a, b]| lacks_face(a, b) || lacks_face(b, a));
        warnings.extend(listed(missing.map(|[a, b]| format!("{a} - {b}"))).map(|links| {
            format!(
                "no face joins the ends of the plan's link {links}; add a route or a face there"
            )
        }));
        warnings
    }

    pub(crate) fn runs_other_strategy(&self, member: &Member) -> bool {
        let names = self.strategy.as_ref().zip(member.strategy.as_ref());
        names.is_some_and(|((_, own), theirs)| own != theirs.name())
    }
}

/// `None` if there are none. Routers choose their names, so these are quoted.
fn listed(mut names: impl Iterator<Item = impl AsRef<str>>) -> Option<String> {
    let quoted = names.by_ref().take(MAX_LISTED).map(|name| format!("{:?}", name.as_ref()));
    let first = quoted.collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => Some(first).filter(|first| !first.is_empty()),
        more => Some(format!("{first} and {more} more")),
    }
}
