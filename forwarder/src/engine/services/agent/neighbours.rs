//! Learns the name of the router behind each face, from which the controller learns the topology.

use std::collections::BTreeMap;
use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::control::{self, Hello, Key, Refusal};
use cairn_tlv::management::Persistency;
use cairn_tlv::{Data, Frame, Headers, Interest, Name, NameBuf};
use rand::Rng;

use crate::engine::core::{Arrival, Core, FaceId, Sent};
use crate::engine::pipeline::Context;

const FIRST_RETRY: Duration = Duration::from_millis(100);
/// Between greetings, once they are answered or have long been ignored. A neighbour that starts
/// anew greets first, so these can be rare.
const INTERVAL: Duration = Duration::from_secs(3600);
/// A neighbour is forgotten once it has ignored this many.
const TRIES: u32 = 4;

#[derive(Default)]
struct Greeting {
    /// Its name, which holds a fresh challenge.
    awaited: NameBuf,
    unanswered: u32,
    due: Time,
}

pub(super) struct Neighbours {
    /// This router's name, sealed.
    hello: Vec<u8>,
    greetings: BTreeMap<FaceId, Greeting>,
}

impl Neighbours {
    pub fn new(router: &str) -> Self {
        Self {
            hello: control::seal(&Hello { router: router.to_owned() }),
            greetings: BTreeMap::new(),
        }
    }

    /// Strangers are greeted only once they have shown that they hold the key.
    pub fn greet_due(&mut self, cx: &mut Context, key: &Key) {
        let lost: Vec<_> = self.greetings.extract_if(.., |&face, _| !cx.core.is_up(face)).collect();
        lost.into_iter().for_each(|(face, _)| cx.core.router_names_mut().set(face, None));
        for face in cx.core.faces().iter().filter(|face| face.up && face.settings.is_to_router()) {
            if face.settings.persistency != Persistency::OnDemand {
                self.greetings.entry(face.id).or_default();
            }
        }
        let due = self
            .greetings
            .iter()
            .filter(|(_, last)| last.due <= cx.core.now())
            .map(|(&face, _)| face);
        due.collect::<Vec<_>>().into_iter().for_each(|face| self.greet(cx, key, face));
    }

    pub fn on_greeting(
        &mut self,
        cx: &mut Context,
        key: &Key,
        arrival: &Arrival,
        interest: &Interest,
    ) -> Result<(), Refusal> {
        let (from, claimed) = (arrival.from, read_name(key.verify_interest(interest)?)?);
        let headers = Headers { pit_token: arrival.headers.pit_token, ..Headers::default() };
        cx.core.send(
            from,
            (Sent::Data, &key.sign_data(interest.name, &self.hello)),
            headers,
            cx.out,
        );
        // A greeting may be a replay, so only an answer to this router's own is believed.
        let is_news = cx.core.router_names().get(from) != Some(&claimed);
        if self.greetings.get(&from).is_none_or(|last| is_news && last.unanswered != 1) {
            self.greetings.entry(from).or_default().unanswered = 0;
            self.greet(cx, key, from);
        }
        Ok(())
    }

    pub fn awaits(&self, from: FaceId, name: Name<'_>) -> bool {
        self.greetings.get(&from).is_some_and(|last| last.awaited.as_name() == name)
    }

    pub fn on_answer(
        &mut self,
        core: &mut Core,
        key: &Key,
        from: FaceId,
        data: &Data,
    ) -> Result<(), Refusal> {
        core.router_names_mut().set(from, Some(read_name(key.verify_data(data)?)?));
        self.greetings.insert(from, Greeting { due: core.now() + INTERVAL, ..Greeting::default() });
        Ok(())
    }

    fn greet(&mut self, cx: &mut Context, key: &Key, face: FaceId) {
        let name = control::hello_name(cx.core.random().next_u64());
        let wire = key.sign_interest(name.as_name(), cx.core.nonce(), &self.hello);
        let greeting = self.greetings.entry(face).or_default();
        if greeting.unanswered >= TRIES {
            cx.core.router_names_mut().set(face, None);
        }
        greeting.awaited = Frame::peek_name(&wire).unwrap_or_default().to_buf();
        greeting.due =
            cx.core.now() + (FIRST_RETRY * (1 << greeting.unanswered.min(16))).min(INTERVAL);
        greeting.unanswered = greeting.unanswered.saturating_add(1);
        cx.core.send(face, (Sent::Interest, &wire), Headers::default(), cx.out);
    }
}

fn read_name(sealed: &[u8]) -> Result<String, Refusal> {
    let name = control::open::<Hello>(sealed)?.router;
    control::check_router_name(&name).map(|()| name).or(Err(Refusal::Oversized))
}
