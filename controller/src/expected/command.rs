//! An operator's commands, on both sides. Each must carry a ticket, which the controller derives
//! from the key, its own random seed and the number of commands so far. So none passes twice.

use cairn_client::{Connection, Error};
use cairn_strategies::Time;
use cairn_tlv::control::{self, Command, CommandAnswer, Key, MAX_PART, Refusal, Refused};
use cairn_tlv::{Data, Interest};

use super::Expected;
use super::entry::{Members, millis};

/// For a command whose answer is lost, or whose ticket another operator has used meanwhile.
const TRIES: usize = 4;

pub(crate) struct Commands {
    key: Key,
    seed: u64,
    taken: u64,
}

impl Commands {
    pub fn new(key: Key, seed: u64) -> Self {
        Self { key, seed, taken: 0 }
    }

    /// Carries out a command, and returns its sealed answer. `changes` is as for [`Expected::revise`].
    pub fn answer(
        &mut self,
        (now, changes): (Time, u64),
        interest: &Interest,
        expected: &mut Expected,
        members: &mut Members,
        refused: &mut Refused,
    ) -> Result<Vec<u8>, Refusal> {
        let command: Command = control::open(self.key.verify_interest(interest)?)?;
        let mut answer = CommandAnswer { clock: millis(now), ..CommandAnswer::default() };
        if command.ticket == self.ticket() {
            self.taken += 1;
            answer.changed = Some(command.cancel.map_or(0, |name| expected.cancel(&name) as u64));
            let added =
                command.expect.as_ref().map(|new| expected.add(now, new.clone(), members.len()));
            expected.revise(now, changes, members, refused);
            match (added, command.expect) {
                (Some(Err(why)), _) => answer.refusal = Some(why),
                (_, Some(new)) => {
                    let of_content =
                        expected.entries.iter().filter(|it| it.expectation.content == new.content);
                    let entry = of_content.min_by_key(|it| it.expectation.from.abs_diff(new.from));
                    answer.changed = Some(1);
                    answer.warnings =
                        entry.map(|it| it.problems(millis(now), members)).unwrap_or_default();
                    answer
                        .warnings
                        .iter_mut()
                        .for_each(|text| text.truncate(text.floor_char_boundary(1000)));
                }
                _ => {}
            }
        } else if command.ticket != 0 {
            refused.count(Refusal::Replayed);
        }
        Ok(control::seal(&CommandAnswer { ticket: self.ticket(), ..answer }))
    }

    fn ticket(&self) -> u64 {
        let numbers = [self.seed, self.taken].map(u64::to_be_bytes);
        self.key.derive(&[b"command", numbers.as_flattened()]).max(1)
    }
}

/// Gives commands to a running controller, through any forwarder that has a route to it.
pub struct Operator {
    forwarder: Connection,
    key: Key,
    ticket: u64,
}

impl Operator {
    /// Also returns the controller's time in milliseconds.
    pub async fn connect(forwarder: Connection, key: Key) -> Result<(Self, u64), Error> {
        let mut operator = Self { forwarder, key, ticket: 0 };
        let clock = operator.exchange(&Command::default()).await?.clock;
        Ok((operator, clock))
    }

    pub async fn command(&mut self, command: &Command) -> Result<CommandAnswer, Error> {
        let mut outcome = self.exchange(command).await;
        for _ in 1..TRIES {
            if matches!(outcome, Ok(CommandAnswer { changed: None, .. }) | Err(Error::Timeout(_))) {
                outcome = self.exchange(command).await;
            }
        }
        outcome
    }

    async fn exchange(&mut self, command: &Command) -> Result<CommandAnswer, Error> {
        let name = control::command_name(rand::random());
        let sealed = control::seal(&Command { ticket: self.ticket, ..command.clone() });
        let fault = |reason| Error::BadData { name: control::prefix(), reason };
        if sealed.len() > MAX_PART {
            return Err(fault(
                "the routers' names exceed one packet; give them in several commands",
            ));
        }
        let interest = self.key.sign_interest(name.as_name(), rand::random(), &sealed);
        let wire = self.forwarder.express(&interest).await?;
        let content = Data::decode(&wire).ok().and_then(|data| self.key.verify_data(&data).ok());
        let answer: CommandAnswer = (content.and_then(|content| control::open(content).ok()))
            .ok_or_else(|| fault("it is not signed with this key, or is of another version"))?;
        self.ticket = answer.ticket;
        Ok(answer)
    }
}
