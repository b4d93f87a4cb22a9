//! Learns the name of the router behind each face, from which the controller learns the topology.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::control::{self, Hello, Refusal};
use cairn_tlv::management::Persistency;
use cairn_tlv::{Data, Frame, Headers, Interest, NackReason, NameBuf};
use rand::Rng;

use super::Agent;
use crate::engine::face::Sent;
use crate::engine::pipeline::Arrival;
use crate::engine::{DropReason, Engine, FaceId, Outbox};

const FIRST_RETRY: Duration = Duration::from_millis(100);
/// Between greetings, once they are answered or have long been ignored.
const INTERVAL: Duration = Duration::from_secs(600);
/// A neighbour is forgotten once it has ignored this many.
const TRIES: u32 = 4;

#[derive(Default)]
struct Neighbour {
    name: Option<String>,
    /// The name of the last greeting, which holds a fresh challenge.
    awaited: NameBuf,
    unanswered: u32,
    due: Time,
}

#[derive(Default)]
pub(in crate::engine) struct Neighbours(BTreeMap<FaceId, Neighbour>);

impl Neighbours {
    pub fn face_of(&self, name: &str) -> Option<FaceId> {
        self.0.iter().find(|(_, own)| own.name.as_deref() == Some(name)).map(|(&face, _)| face)
    }

    pub fn knows(&self, face: FaceId) -> bool {
        self.0.get(&face).is_some_and(|own| own.name.is_some())
    }

    /// Sorted, and each once.
    pub fn names(&self) -> Vec<String> {
        let names: BTreeSet<_> = self.0.values().filter_map(|own| own.name.clone()).collect();
        names.into_iter().collect()
    }
}

impl Engine {
    /// Strangers are greeted only once they have shown that they hold the key.
    pub(super) fn greet_neighbours(&mut self, agent: &mut Agent, out: &mut Outbox) {
        let known = &mut self.neighbours.0;
        known.retain(|&face, _| self.faces.get(face).is_some_and(|face| face.up));
        for face in self.faces.iter().filter(|face| face.up && face.settings.is_to_router()) {
            if face.settings.persistency != Persistency::OnDemand {
                known.entry(face.id).or_default();
            }
        }
        let due = known.iter().filter(|own| own.1.due <= self.now).map(|own| *own.0);
        due.collect::<Vec<_>>().into_iter().for_each(|face| self.greet(agent, face, out));
    }

    fn greet(&mut self, agent: &mut Agent, face: FaceId, out: &mut Outbox) {
        let (name, hello) = (control::hello_name(self.nonces.next_u64()), agent.hello());
        let wire = agent.own.key.sign_interest(name.as_name(), self.nonces.next_u32(), &hello);
        let neighbour = self.neighbours.0.entry(face).or_default();
        neighbour.name.take_if(|_| neighbour.unanswered >= TRIES);
        neighbour.awaited = Frame::peek_name(&wire).unwrap_or_default().to_buf();
        neighbour.due =
            self.now + (FIRST_RETRY * (1 << neighbour.unanswered.min(16))).min(INTERVAL);
        neighbour.unanswered = neighbour.unanswered.saturating_add(1);
        let interest = (Sent::Interest, &wire[..]);
        self.faces.send(self.now, face, interest, &mut Headers::default(), &mut self.counters, out);
    }

    pub(in crate::engine) fn on_hello(
        &mut self,
        arrival: &Arrival,
        interest: &Interest,
        out: &mut Outbox,
    ) -> Result<(), DropReason> {
        let answered = self.with_agent(|engine, agent| {
            let claimed = match agent.own.key.verify_interest(interest).and_then(read_name) {
                Ok(claimed) => claimed,
                Err(refusal) => return agent.refused.count(refusal),
            };
            let answer = agent.own.key.sign_data(interest.name, &agent.hello());
            let mut headers =
                Headers { pit_token: arrival.headers.pit_token, ..Headers::default() };
            let Self { now, faces, counters, .. } = engine;
            faces.send(*now, arrival.from, (Sent::Data, &answer), &mut headers, counters, out);
            // A greeting may be a replay, so only an answer to this router's own is believed.
            let known = engine.neighbours.0.get(&arrival.from);
            if known.is_none_or(|own| own.name.as_ref() != Some(&claimed) && own.unanswered != 1) {
                engine.neighbours.0.entry(arrival.from).or_default().unanswered = 0;
                engine.greet(agent, arrival.from, out);
            }
        });
        answered.ok_or_else(|| {
            self.refuse(arrival, interest, NackReason::NoRoute, out);
            DropReason::NoRoute
        })
    }

    pub(in crate::engine) fn on_hello_answer(
        &mut self,
        from: FaceId,
        data: &Data,
    ) -> Result<(), DropReason> {
        let agent = self.agent.as_mut().ok_or(DropReason::UnsolicitedData)?;
        let asked =
            self.neighbours.0.get_mut(&from).filter(|own| own.awaited.as_name() == data.name);
        let neighbour = asked.ok_or(DropReason::UnsolicitedData)?;
        match agent.own.key.verify_data(data).and_then(read_name) {
            Ok(name) => {
                *neighbour =
                    Neighbour { name: Some(name), due: self.now + INTERVAL, ..Neighbour::default() }
            }
            Err(refusal) => agent.refused.count(refusal),
        }
        Ok(())
    }
}

impl Agent {
    fn hello(&self) -> Vec<u8> {
        control::seal(&Hello { router: self.own.name.clone() })
    }
}

fn read_name(sealed: &[u8]) -> Result<String, Refusal> {
    let name = control::open::<Hello>(sealed)?.router;
    control::check_router_name(&name).map(|()| name).or(Err(Refusal::Oversized))
}
