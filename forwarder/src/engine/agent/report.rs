//! Reports, and what their acknowledgements say.

use cairn_strategies::Cache;
use cairn_tlv::control::{self, Acknowledgement, Description, MAX_PART, Refusal, Report};
use rand::Rng;

use super::Agent;
use crate::engine::Engine;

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
    fn make_report(&mut self, agent: &Agent) -> (Report, bool) {
        let description =
            Some(self.describe(agent)).filter(|new| Some(new) != agent.described.as_ref());
        let mut demand = Vec::new();
        let has_more = description.is_some()
            || self
                .caching
                .call_controlled(self.now, |own, router| own.report(router, &mut demand))
                == Some(true);
        demand.truncate(MAX_PART);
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
            ..Report::default()
        };
        (report, has_more)
    }

    fn describe(&self, agent: &Agent) -> Description {
        let (mut neighbours, mut bytes) = (agent.neighbours.names(), 0);
        neighbours.retain(|name| {
            bytes += name.len() + 2;
            bytes <= MAX_PART
        });
        let strategy = self.caching.controlled_or_root().to_string();
        Description { strategy, cache: self.caching.store.capacity().to_string(), neighbours }
    }

    pub(super) fn on_acknowledgement(
        &mut self,
        agent: &mut Agent,
        said: Acknowledgement,
    ) -> Result<(), Refusal> {
        // A controller that has started afresh knows nothing of this router.
        if std::mem::replace(&mut agent.ticket, said.ticket) != said.ticket {
            agent.described = None;
            return Ok(());
        }
        let Some((taken, has_more)) = agent.report.take() else { return Ok(()) };
        (agent.number, agent.tries) = (agent.number + 1, 0);
        agent.described = taken.description.or(agent.described.take());
        agent.next_round = self.now.after_millis(said.period.clamp(PERIOD_RANGE.0, PERIOD_RANGE.1));
        if has_more || agent.described.is_none() {
            agent.report = Some(self.make_report(agent));
        }
        self.on_orders_offered(agent, &said);
        Ok(())
    }
}
