//! Reports, and what their acknowledgements say.

use cairn_strategies::Cache;
use cairn_tlv::control::{self, Acknowledgement, Description, MAX_PART, Refusal, Report};
use rand::Rng;

use super::{Agent, UNROUTED_PAUSE};
use crate::engine::Engine;
use crate::engine::scope::Scope;

/// In milliseconds, whatever the controller says.
const PERIOD_RANGE: (u64, u64) = (10, 3_600_000);

impl Engine {
    /// The Interest that carries the report in hand, or else a new one.
    pub(super) fn next_report(&mut self, agent: &mut Agent) -> Vec<u8> {
        if agent.report.is_none() {
            agent.report = Some(self.make_report(agent));
        }
        let report =
            agent.report.iter().map(|own| Report { ticket: agent.ticket, ..own.0.clone() });
        let parameters: Vec<_> = report.flat_map(|report| control::seal(&report)).collect();
        let name = control::report_name(&agent.own.name, agent.number + 1);
        agent.own.key.sign_interest(name.as_name(), self.nonces.next_u32(), &parameters)
    }

    /// A description that has changed goes ahead of the demand, as each may fill a report.
    fn make_report(&mut self, agent: &mut Agent) -> (Report, bool) {
        let description = Some(self.describe()).filter(|new| Some(new) != agent.described.as_ref());
        let mut demand = Vec::new();
        let has_more = description.is_some()
            || self
                .caching
                .call_controlled(self.now, |own, router| own.report(router, &mut demand))
                == Some(true);
        demand.truncate(MAX_PART);
        let unrouted = std::mem::take(&mut agent.unrouted.0);
        if !unrouted.is_empty() {
            agent.unrouted.1 = self.now + UNROUTED_PAUSE;
        }
        let store = &self.caching.store;
        let report = Report {
            session: agent.session,
            orders: agent
                .in_force
                .as_ref()
                .filter(|own| own.ticket == agent.ticket)
                .map_or(0, |own| own.version),
            entries: store.count() as u64,
            bytes: store.bytes(),
            evictions: store.counters.evictions,
            description,
            demand: demand.into(),
            unrouted,
            ..Report::default()
        };
        (report, has_more)
    }

    /// Neighbours and prefixes that would not fit one report are left out.
    fn describe(&self) -> Description {
        let (strategy, mut neighbours) =
            (self.caching.controlled_or_root().to_string(), self.neighbours.names());
        let mut bytes = strategy.len();
        let mut fits = |size: usize| {
            bytes += size + 4;
            bytes <= MAX_PART
        };
        neighbours.retain(|name| fits(name.len()));
        let applications = self
            .faces
            .iter()
            .filter(|face| face.settings.kind.is_local() && !self.neighbours.knows(face.id));
        let prefixes = applications
            .flat_map(|face| self.rib.prefixes_of(face.id))
            .filter(|prefix| Scope::of(prefix.as_name()) == Scope::Global);
        let serves = prefixes
            .take_while(|prefix| fits(prefix.as_name().as_bytes().len()))
            .cloned()
            .collect();
        Description {
            strategy,
            cache: self.caching.store.capacity().to_string(),
            neighbours,
            serves,
        }
    }

    pub(super) fn on_acknowledgement(
        &mut self,
        agent: &mut Agent,
        said: Acknowledgement,
    ) -> Result<(), Refusal> {
        // A controller that has started afresh knows nothing of this router.
        if std::mem::replace(&mut agent.ticket, said.ticket) != said.ticket {
            agent.described = None;
            // Only a second refusal in a row waits, lest two routers of one name take turns for ever.
            if !std::mem::replace(&mut agent.challenged, true) {
                agent.tries = 0;
            }
            // A description may have waited long for the controller.
            if agent.report.as_ref().is_some_and(|own| own.0.description.is_some()) {
                agent.report = Some(self.make_report(agent));
            }
            return Ok(());
        }
        let Some((taken, has_more)) = agent.report.take() else { return Ok(()) };
        (agent.number, agent.tries, agent.challenged) = (agent.number + 1, 0, false);
        agent.described = taken.description.or(agent.described.take());
        agent.next_round = self.now.after_millis(said.period.clamp(PERIOD_RANGE.0, PERIOD_RANGE.1));
        if has_more || agent.described.is_none() {
            agent.report = Some(self.make_report(agent));
        }
        self.on_orders_offered(agent, &said);
        Ok(())
    }
}
