//! Announced demand, with one router's engine and a controller in virtual time.

use cairn_controller::{Controller, ExpectedStatus, Settings};
use cairn_forwarder::engine::{self, *};
use cairn_planner::Saved;
use cairn_strategies::{Capacity, Registry, Time};
use cairn_tlv::coded::split_segment;
use cairn_tlv::control::{self, Command, CommandAnswer, Expectation, Key};
use cairn_tlv::management::Persistency;
use cairn_tlv::*;

fn key() -> Key {
    Key::new([7; 32])
}

/// The router `r` has room for ten packets. Its one upstream is the controller, and a producer at
/// which `/N` has N segments.
struct Net {
    now: Time,
    engine: Engine,
    upstream: FaceId,
    controller: Controller,
    is_published: bool,
    /// The Data packets that the producer has sent.
    sent: u64,
}

fn router(strategy: &str, session: u64) -> (Engine, FaceId) {
    let strategy = Registry::default().build(&strategy.parse().unwrap()).unwrap();
    let mut setup = EngineSetup::new(strategy, Capacity::Packets(10), session);
    setup.membership = Some(Membership { name: "r".to_owned(), key: key() });
    let mut engine = Engine::new(setup);
    let settings = FaceSettings::new(FaceProperties::APPLICATION, Persistency::Persistent);
    let upstream = engine.add_face(Time::ZERO, settings).unwrap();
    let route = engine::Command::AddRoute(NameBuf::default(), Route::new(upstream, 0));
    engine.apply(route, &mut Outbox::default()).unwrap();
    (engine, upstream)
}

/// From one second to another, with a prefetch that begins 20 s before.
fn expectation(content: &str, from: u64, until: u64) -> Expectation {
    let (content, from, until) = (content.parse().unwrap(), from * 1000, until * 1000);
    Expectation { content, from, until, ahead: Some(20_000), ..Expectation::default() }
}

impl Net {
    fn new(expected: &[Expectation], plan: Option<Saved>) -> Self {
        let (engine, upstream) = router(plan.as_ref().map_or("proactive", Saved::planner), 1);
        let mut settings = Settings::new(key(), 1);
        (settings.expected, settings.plan) = (expected.to_vec(), plan);
        settings.epoch.time = std::time::Duration::from_secs(10);
        let controller = Controller::new(settings).unwrap();
        Self { now: Time::ZERO, engine, upstream, controller, is_published: true, sent: 0 }
    }

    fn run_until(&mut self, second: u64) {
        let end = Time::ZERO.after_millis(second * 1000);
        while self.now < end {
            self.now = self.now.max(self.engine.poll_timeout().min(end));
            let mut out = Outbox::default();
            self.engine.handle_timeout(self.now, &mut out);
            self.serve(&out);
        }
    }

    fn serve(&mut self, sent: &Outbox) {
        for (_, frame) in sent.frames() {
            let interest = Interest::decode(Frame::decode(frame).unwrap().payload).unwrap();
            let answer = match control::is_control(interest.name) {
                true => self.controller.handle_interest(self.now, &interest),
                false => self.is_published.then(|| self.produce(interest.name)),
            };
            if let Some(job) = self.controller.poll_job(self.now) {
                self.controller.handle_outcome(job.run());
            }
            let mut out = Outbox::default();
            answer
                .inspect(|data| self.engine.handle_frame(self.now, self.upstream, data, &mut out));
            self.serve(&out);
        }
    }

    fn produce(&mut self, name: Name<'_>) -> Vec<u8> {
        let (content, segment) = split_segment(name).unwrap_or((name, 0));
        let segments: u64 = content.to_buf().to_string()[1..].parse().unwrap();
        self.sent += 1;
        let name = content.to_buf().with_segment(segment);
        DataBuilder::new(name.as_name(), b"content").final_segment(segments - 1).build()
    }

    fn give(&mut self, wire: &[u8]) -> Option<CommandAnswer> {
        let answer = self.controller.handle_interest(self.now, &Interest::decode(wire).unwrap())?;
        control::open(key().verify_data(&Data::decode(&answer).unwrap()).unwrap()).ok()
    }

    /// With the ticket that the controller wants next.
    fn sign(&mut self, signer: &Key, command: Command) -> Vec<u8> {
        let signed = |key: &Key, command: &Command| {
            key.sign_interest(control::command_name(1).as_name(), 1, &control::seal(command))
        };
        let ticket = self.give(&signed(&key(), &Command::default())).unwrap().ticket;
        signed(signer, &Command { ticket, ..command })
    }

    /// The packets that are pinned, and all that are cached.
    fn held(&self) -> (usize, usize) {
        let (cache, mut pinned) = (self.engine.snapshot().cache(), 0);
        cache.entries(&mut |entry| pinned += usize::from(entry.pinned));
        (pinned, cache.count())
    }

    fn status(&self) -> Vec<ExpectedStatus> {
        self.controller.status(self.now).expected
    }

    fn has_problem(&self, place: usize, phrase: &str) -> bool {
        self.status()[place].problems.iter().any(|problem| problem.contains(phrase))
    }
}

#[test]
fn a_content_is_fetched_once_in_time_and_then_left_to_the_cache() {
    let mut net = Net::new(&[expectation("/6", 3000, 3100), expectation("/6", 3050, 3200)], None);
    net.run_until(2975);
    assert_eq!((net.held(), &*net.status()[0].state), ((0, 0), "waiting"));
    net.run_until(2999);
    assert_eq!((net.held(), &*net.status()[0].state), ((6, 6), "pinned"));
    assert!(net.status()[0].bytes.is_some(), "the router has found its size");
    net.run_until(3190);
    assert_eq!(net.held(), (6, 6), "the later expectation still holds it");
    net.run_until(3210);
    assert_eq!((net.held(), net.sent, &*net.status()[1].state), ((0, 6), 6, "ended"));
}

#[test]
fn what_does_not_fit_is_not_fetched() {
    let stated = Expectation { size: Some(100_000), ..expectation("/13", 30, 60) };
    let mut net = Net::new(&[stated, expectation("/11", 31, 60)], None);
    net.run_until(40);
    assert!(net.has_problem(0, "does not fit") && net.has_problem(1, "does not fit"));
    assert_eq!((net.held().0, net.sent), (0, 1), "one packet tells the unknown size");
}

#[test]
fn a_content_that_is_published_late_is_still_fetched() {
    let mut net = Net::new(&[expectation("/4", 40, 60)], None);
    net.is_published = false;
    net.run_until(29);
    assert!(net.has_problem(0, "no producer has answered"));
    net.is_published = true;
    net.run_until(40);
    assert_eq!((net.held(), net.status()[0].problems.len()), ((4, 4), 0));
}

#[test]
fn a_router_that_restarts_fetches_again() {
    let mut net = Net::new(&[expectation("/4", 30, 100)], None);
    net.run_until(40);
    (net.engine, net.upstream) = router("proactive", 2);
    net.run_until(45);
    assert_eq!((net.held(), net.sent, net.status()[0].ready), ((4, 4), 8, 1));
}

#[test]
fn a_plans_pins_make_room() {
    let instance =
        r#"{"nodes": [{"name": "r"}], "links": [], "store_cost": 1, "contents": ["/10"]}"#;
    let mut net = Net::new(&[expectation("/4", 30, 60)], Saved::read(instance).ok());
    net.run_until(5);
    assert_eq!(net.held(), (10, 10));
    net.run_until(30);
    assert_eq!((net.held(), net.status()[0].ready), ((4, 10), 1));
}

#[test]
fn a_command_needs_the_key_and_passes_once() {
    let mut net = Net::new(&[], None);
    net.run_until(5);
    let routers = vec!["r".to_owned(), "nowhere".to_owned()];
    let expect = Some(Expectation { routers, ..expectation("/4", 5, 60) });
    let command = Command { expect, ..Command::default() };
    let forged = net.sign(&Key::new([8; 32]), command.clone());
    assert_eq!(net.give(&forged), None);

    let recorded = net.sign(&key(), command);
    let warnings = net.give(&recorded).unwrap().warnings.join("\n");
    assert!(
        warnings.contains("\"nowhere\"") && warnings.contains("after the set time"),
        "{warnings}"
    );
    net.run_until(10);
    assert_eq!(net.held(), (4, 4));

    let cancel = net.sign(&key(), Command { cancel: "/4".parse().ok(), ..Command::default() });
    assert_eq!(net.give(&cancel).unwrap().changed, Some(1));
    assert_eq!(net.give(&recorded).unwrap().changed, None);
    net.run_until(15);
    let refused = net.controller.status(net.now).refused;
    assert_eq!(
        (net.held(), net.status().len(), refused.forged, refused.replayed),
        ((0, 4), 0, 1, 1)
    );

    let over =
        net.sign(&key(), Command { expect: Some(expectation("/4", 1, 9)), ..Command::default() });
    assert!(net.give(&over).unwrap().refusal.unwrap().contains("is over"));
}
