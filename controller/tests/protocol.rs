//! Routers' engines and a controller, in virtual time.

use cairn_controller::{Controller, Settings};
use cairn_forwarder::engine::*;
use cairn_strategies::{Capacity, Registry, Time};
use cairn_tlv::control::{self, Acknowledgement, Key, MAX_REPORT, Orders, Refused, Report};
use cairn_tlv::management::Persistency;
use cairn_tlv::*;

fn key() -> Key {
    Key::new([7; 32])
}

fn controller(seed: u64) -> Controller {
    let mut settings = Settings::new(key(), seed);
    settings.epoch.requests = 100;
    Controller::new(settings).unwrap()
}

/// A router with room for two packets, whose one upstream is the producer and the controller.
struct Router {
    engine: Engine,
    consumer: FaceId,
    upstream: FaceId,
}

impl Router {
    fn new(name: &str, session: u64) -> Self {
        let strategy =
            Registry::default().build(&"baic:model=counts,others=none".parse().unwrap()).unwrap();
        let mut setup = EngineSetup::new(strategy, Capacity::Packets(2), session);
        setup.membership = Some(Membership { name: name.to_owned(), key: key() });
        let mut engine = Engine::new(setup);
        let settings = FaceSettings::new(FaceProperties::APPLICATION, Persistency::Persistent);
        let [consumer, upstream] =
            [(); 2].map(|()| engine.add_face(Time::ZERO, settings.clone()).unwrap());
        engine
            .apply(
                Command::AddRoute(NameBuf::default(), Route::new(upstream, 0)),
                &mut Outbox::default(),
            )
            .unwrap();
        Self { engine, consumer, upstream }
    }

    fn status(&self) -> AgentStatus {
        self.engine.snapshot().agent_status().unwrap()
    }
}

type Forger = Box<dyn FnMut(Vec<u8>) -> Vec<u8>>;

struct Net {
    now: Time,
    routers: Vec<Router>,
    controller: Option<Controller>,
    /// Every report that was sent, and every answer from the controller.
    reports: Vec<Vec<u8>>,
    answers: Vec<Vec<u8>>,
    forge: Forger,
    nonce: u32,
}

impl Net {
    fn new(names: &[&str]) -> Self {
        let routers = names.iter().map(|name| Router::new(name, 1)).collect();
        let (reports, answers) = Default::default();
        let (controller, forge) = (Some(controller(1)), Box::new(|answer| answer));
        let mut net =
            Self { now: Time::ZERO, routers, controller, reports, answers, forge, nonce: 0 };
        net.wait(50);
        net
    }

    /// A network whose first router has been told to keep /a and /b.
    fn labelled(names: &[&str]) -> Self {
        let mut net = Self::new(names);
        net.teach();
        net
    }

    fn teach(&mut self) {
        (0..60).for_each(|_| self.ask(&["/a", "/b"]));
        self.wait(3000);
    }

    fn ask(&mut self, names: &[&str]) {
        for name in names {
            let (name, mut out): (NameBuf, _) = (name.parse().unwrap(), Outbox::default());
            self.nonce += 1;
            let Router { engine, consumer, .. } = &mut self.routers[0];
            engine.handle_frame(
                self.now,
                *consumer,
                &InterestBuilder::new(name.as_name(), self.nonce).build(),
                &mut out,
            );
            self.serve(0, out);
        }
    }

    /// Whether the first router refuses contents that have no label, however often they come.
    fn follows_labels(&mut self) -> bool {
        self.ask(&["/a", "/b"]);
        let (before, name) = (
            self.routers[0].engine.snapshot().cache_counters().writes,
            format!("/new/{}", self.nonce),
        );
        self.ask(&[&*name; 12]);
        self.routers[0].engine.snapshot().cache_counters().writes == before
    }

    fn wait(&mut self, millis: u64) {
        let end = self.now.after_millis(millis);
        while self.now < end {
            let due = self.routers.iter().map(|router| router.engine.poll_timeout()).min().unwrap();
            self.now = self.now.max(due.min(end));
            for index in 0..self.routers.len() {
                let mut out = Outbox::default();
                self.routers[index].engine.handle_timeout(self.now, &mut out);
                self.serve(index, out);
            }
        }
    }

    fn serve(&mut self, index: usize, sent: Outbox) {
        let upstream = self.routers[index].upstream;
        for (_, frame) in sent.frames().filter(|frame| frame.0 == upstream) {
            let name = Frame::peek_name(frame).unwrap();
            let answer = match control::is_control(name) {
                true => self.tell_controller(frame).map(&mut self.forge),
                false => Some(DataBuilder::new(name, b"content").build()),
            };
            let mut out = Outbox::default();
            answer.inspect(|answer| {
                self.routers[index].engine.handle_frame(self.now, upstream, answer, &mut out)
            });
            self.serve(index, out);
        }
    }

    fn tell_controller(&mut self, wire: &[u8]) -> Option<Vec<u8>> {
        let interest = Interest::decode(wire).unwrap();
        self.reports.extend(interest.parameters().map(|_| wire.to_vec()));
        let controller = self.controller.as_mut()?;
        let answer = controller.handle_interest(self.now, &interest);
        if let Some(job) = controller.poll_job(self.now) {
            controller.handle_outcome(job.run());
        }
        self.answers.extend(answer.clone());
        answer
    }

    fn status(&self) -> cairn_controller::Status {
        self.controller.as_ref().unwrap().status(self.now)
    }
}

#[test]
fn labels_arrive_and_are_renewed_while_nothing_happens() {
    let mut net = Net::new(&["r"]);
    assert!(!net.follows_labels());
    net.teach();
    net.wait(3_000_000);
    assert!(net.follows_labels());
    let status = net.status();
    let orders = status.routers[0].orders.as_ref().unwrap();
    assert!(orders.in_force && orders.labels == [NameBuf::of(&["a"]), NameBuf::of(&["b"])]);
    assert_eq!((status.refused, net.routers[0].status().refused), Default::default());
}

#[test]
fn a_router_falls_back_when_its_controller_dies_and_rejoins_the_next() {
    let mut net = Net::labelled(&["r"]);
    net.controller = None;
    net.wait(4000);
    assert!(net.follows_labels());
    net.wait(10_000);
    assert!(!net.follows_labels() && net.routers[0].status().orders.is_none());
    net.controller = Some(controller(2));
    net.wait(4000);
    net.teach();
    net.wait(10_000);
    assert!(net.follows_labels());
}

#[test]
fn a_router_that_restarts_or_stays_silent_holds_up_nobody() {
    let mut net = Net::new(&["r", "silent"]);
    net.routers.pop();
    net.wait(6000);
    net.teach();
    assert!(net.follows_labels());
    net.routers[0] = Router::new("r", 2);
    net.wait(10);
    assert!(net.follows_labels(), "the standing orders are given again");
    let routers = net.status().routers;
    assert_eq!(
        [(routers[0].alive, routers[0].restarts), (routers[1].alive, routers[1].restarts)],
        [(true, 1), (false, 0)]
    );
}

#[test]
fn replayed_reports_change_nothing_even_after_either_side_restarts() {
    for restarted in ["nobody", "router", "controller"] {
        let mut net = Net::labelled(&["r"]);
        let recorded = net.reports[1..].to_vec();
        match restarted {
            "router" => net.routers[0] = Router::new("r", 2),
            "controller" => net.controller = Some(controller(2)),
            _ => {}
        }
        net.wait(2000);
        let before = net.status();
        recorded.iter().for_each(|report| drop(net.tell_controller(report)));
        let after = net.status();
        assert_eq!(
            after.refused.replayed - before.refused.replayed,
            recorded.len() as u64,
            "{restarted}"
        );
        let figures = |status: &cairn_controller::Status| {
            (status.requests, status.epochs, status.routers[0].reports, status.routers[0].restarts)
        };
        assert_eq!(figures(&before), figures(&after), "{restarted}");
    }
}

#[test]
fn bad_reports_are_refused_and_counted() {
    let mut net = Net::new(&["r"]);
    let (name, sealed) = (control::report_name("r", 99), control::seal(&Report::default()));
    let signed = |key: Key, parameters: &[u8]| key.sign_interest(name.as_name(), 1, parameters);
    let cut_short = control::seal(&Report { demand: vec![0, 9].into(), ..Report::default() });
    for report in [
        signed(Key::new([8; 32]), &sealed),
        InterestBuilder::new(name.as_name(), 1).build_with(&sealed),
        signed(key(), &[sealed.clone(), vec![0; MAX_REPORT]].concat()),
        signed(key(), &[&[2], &sealed[1..]].concat()),
        signed(key(), &cut_short),
    ] {
        assert_eq!(net.tell_controller(&report), None);
    }
    let Refused { forged, oversized, unknown_version, malformed, .. } = net.status().refused;
    assert_eq!([forged, oversized, unknown_version, malformed], [2, 1, 1, 1]);
}

#[test]
fn bad_orders_are_refused_and_counted() {
    type Fault = fn(Name, &[u8]) -> Option<Vec<u8>>;
    type Counter = fn(Refused) -> u64;
    fn is_orders(content: &[u8]) -> bool {
        control::open::<Orders>(content).is_ok()
    }
    let faults: [(Fault, Counter); 4] = [
        (
            |name, content| is_orders(content).then(|| Key::new([8; 32]).sign_data(name, content)),
            |refused| refused.forged,
        ),
        (
            |name, content| {
                is_orders(content).then(|| key().sign_data(name, &[&[2], &content[1..]].concat()))
            },
            |refused| refused.unknown_version,
        ),
        (
            |name, content| is_orders(content).then(|| key().sign_data(name, &content.repeat(2))),
            |refused| refused.oversized,
        ),
        (
            |name, content| {
                let said: Acknowledgement = control::open(content).ok()?;
                Some(
                    key().sign_data(
                        name,
                        &control::seal(&Acknowledgement { size: 1 << 40, ..said }),
                    ),
                )
            },
            |refused| refused.oversized,
        ),
    ];
    for (fault, counter) in faults {
        let mut net = Net::new(&["r"]);
        net.forge = Box::new(move |answer| {
            let data = Data::decode(&answer).unwrap();
            fault(data.name, data.content).unwrap_or(answer.clone())
        });
        net.teach();
        assert!(!net.follows_labels() && counter(net.routers[0].status().refused) > 0);
        net.forge = Box::new(|answer| answer);
        net.wait(10_000);
        assert!(net.follows_labels());
    }
}

#[test]
fn replayed_answers_do_not_bring_expired_orders_back() {
    let mut net = Net::labelled(&["r"]);
    net.controller = None;
    net.wait(20_000);
    let Router { engine, upstream, .. } = &mut net.routers[0];
    net.answers
        .iter()
        .for_each(|answer| engine.handle_frame(net.now, *upstream, answer, &mut Outbox::default()));
    assert_eq!(net.routers[0].status().refused.replayed, net.answers.len() as u64);
    assert!(!net.follows_labels());
}

#[test]
fn reports_are_bounded_however_many_names_pass() {
    let mut net = Net::new(&["r"]);
    // The first release's controller sets no limit.
    net.forge = Box::new(|answer| {
        let data = Data::decode(&answer).unwrap();
        let Ok(said) = control::open::<Acknowledgement>(data.content) else { return answer };
        key().sign_data(data.name, &control::seal(&Acknowledgement { bytes_per_row: None, ..said }))
    });
    net.wait(100);
    net.reports.clear();
    (0..100_000).for_each(|index| net.ask(&[&format!("/content/{index}")]));
    net.wait(100);
    assert!(net.reports.iter().all(|report| report.len() < 7300));
    let bytes: usize = net.reports.iter().map(Vec::len).sum();
    assert!((100_000..400_000).contains(&bytes), "{bytes}");
}
