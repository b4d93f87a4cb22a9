//! Reports as a controller takes them and orders as a router does, all with valid signatures.

#![no_main]

use cairn_controller::{Controller, Settings};
use cairn_forwarder::engine::Membership;
use cairn_fuzz::{Rig, data, interest, name, sow, step, steps};
use cairn_strategies::Time;
use cairn_tlv::control::{
    self, Acknowledgement, Demand, Description, Directive, GivenRoute, Hello, Key, Orders, Report,
    Step,
};
use cairn_tlv::{Data, Frame, Interest};
use libfuzzer_sys::fuzz_target;

const STRATEGIES: [&str; 4] = ["baic", "nccm", "proactive", "replicas"];

fn key() -> Key {
    Key::new([7; 32])
}

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    let (content, mut demand) = (name("/a/b"), Vec::new());
    control::put_demand(
        &mut demand,
        [(content.as_name(), Demand { interests: 9, ..Demand::default() })].into_iter(),
    );
    let directive = Directive { pin: 9, ..Directive::default() };
    let orders = Orders {
        labels: Some(control::put_names([content.as_name()]).into()),
        directives: control::put_directives([(content.as_name(), &directive)].into_iter()).into(),
        neighbours: vec!["r1".to_owned()],
        steps: vec![Step {
            kind: Step::FETCH,
            content: content.clone(),
            until: 500,
            ..Step::default()
        }],
        server_routes: vec![GivenRoute { prefix: content.clone(), via: "r1".to_owned() }],
        routes: vec![GivenRoute { prefix: content, via: "r1".to_owned() }],
        first_rows: vec![250],
        ..Orders::default()
    };
    STRATEGIES.into_iter().zip(0..).flat_map(move |(strategy, number)| {
        let report = |router: u8| {
            let description = Some(Description {
                strategy: strategy.to_owned(),
                cache: "4".to_owned(),
                neighbours: vec![format!("r{}", 1 - router)],
                serves: (router == 1).then(|| name("/a")).into_iter().collect(),
                has_controller: (router == 1).then_some(1),
            });
            step(
                router,
                &control::seal(&Report {
                    description,
                    demand: demand.clone().into(),
                    ..Report::default()
                }),
            )
        };
        [
            [vec![number], report(1), report(0), report(0)].concat(),
            [vec![4 + number], control::seal(&orders)].concat(),
        ]
    })
}

fn take_reports(strategy: &str, input: &[u8]) {
    let mut settings = Settings::new(key(), 1);
    (settings.strategy, settings.epoch.requests) = (Some(strategy.parse().unwrap()), 10);
    let (mut controller, mut numbers) = (Controller::new(settings).unwrap(), [0; 4]);
    for ((router, sealed), second) in steps(input).zip(1..8) {
        let _ = (control::open::<Hello>(sealed), control::open::<Acknowledgement>(sealed));
        let Ok(mut report) = control::open::<Report>(sealed) else { continue };
        let (now, router) = (Time::ZERO.after_millis(second * 1000), router % 4);
        numbers[router] += 1;
        // The first try only earns the ticket.
        for _ in 0..2 {
            let name = control::report_name(&format!("r{router}"), numbers[router]);
            let wire = key().sign_interest(name.as_name(), 1, &control::seal(&report));
            let answer = controller.handle_interest(now, &Interest::decode(&wire).unwrap());
            let said = answer
                .map(|wire| control::open::<Acknowledgement>(Data::decode(&wire).unwrap().content));
            report.ticket = said.and_then(Result::ok).map_or(0, |said| said.ticket);
        }
        controller.poll_job(now).into_iter().for_each(|job| controller.handle_outcome(job.run()));
    }
}

fn take_orders(strategy: &str, sealed: &[u8]) {
    let membership = Membership { name: "r0".to_owned(), key: key() };
    let mut rig = Rig::new(strategy, |setup| setup.membership = Some(membership));
    let size = sealed.len() as u64;
    let offer = control::seal(&Acknowledgement {
        ticket: 1,
        period: 1000,
        lease: 200,
        orders: 1,
        size,
        clock: 0,
        bytes_per_row: Some(500),
    });
    let mut waiting = Vec::new();
    for nonce in 0..30 {
        let (face, frame) = waiting.pop().unwrap_or_else(|| (0, interest("/a/b/seg=0", nonce)));
        for (_, wire) in rig.send(face, &frame) {
            let Ok(request) = Interest::decode(Frame::decode(&wire).unwrap().payload) else {
                continue;
            };
            let answer = match request.name.components().nth(2).map(|part| part.value()) {
                Some(b"report") => key().sign_data(request.name, &offer),
                Some(b"orders") => key().sign_data(request.name, sealed),
                _ => data("/a/b/seg=0"),
            };
            waiting.push((1, answer));
        }
    }
}

fn play(input: &[u8]) {
    let Some((&choice, input)) = input.split_first() else { return };
    let take = if choice % 8 < 4 { take_reports } else { take_orders };
    take(STRATEGIES[usize::from(choice) % 4], input);
}

fuzz_target!(init: sow(seeds()), |input: &[u8]| play(input));
