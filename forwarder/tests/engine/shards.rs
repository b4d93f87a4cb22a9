//! A front and its shards do what one engine does.

use std::collections::VecDeque;

use cairn_forwarder::engine::*;
use cairn_forwarder::sharding::{self, Batch, Dispatcher, Shards};
use cairn_strategies::{Capacity, Random, Registry, Time};
use cairn_tlv::management::route_flags;
use cairn_tlv::*;
use rand::{RngExt, SeedableRng};

use crate::harness::*;

struct Team {
    shards: Vec<(Engine, Batch)>,
    dispatcher: Dispatcher,
    now: Time,
}

impl Shards for Team {
    fn batch(&mut self, shard: usize) -> &mut Batch {
        &mut self.shards[shard].1
    }

    fn visit<R>(
        &mut self,
        shard: usize,
        out: &mut Outbox,
        visit: impl FnOnce(&mut Engine, &mut Outbox) -> R,
    ) -> R {
        let (engine, batch) = &mut self.shards[shard];
        batch.give_to(self.now, engine, out);
        visit(engine, out)
    }
}

impl Team {
    fn led_by(front: &mut Engine) -> Self {
        let mut shards: Vec<_> = (0..3).map(|_| Rig::new().engine).collect();
        front.lead(&mut shards, Registry::default());
        Self {
            shards: shards.into_iter().map(|engine| (engine, Batch::default())).collect(),
            dispatcher: Dispatcher::default(),
            now: Time::ZERO,
        }
    }

    fn send(&mut self, front: &mut Rig, from: FaceId, wire: &[u8]) -> Frames {
        let mut out = Outbox::default();
        self.now = front.now;
        let mut dispatcher = std::mem::take(&mut self.dispatcher);
        dispatcher.handle_frame(front.now, (&mut front.engine, self), (from, wire), &mut out);
        self.dispatcher = dispatcher;
        (0..3).for_each(|shard| self.visit(shard, &mut out, |_, _| {}));
        out.frames().map(|(face, wire)| (face, wire.to_vec())).collect()
    }

    fn absorb(&mut self, front: &mut Rig) {
        sharding::absorb(
            &mut front.engine,
            &mut self.shards.iter_mut().map(|shard| &mut shard.0).collect::<Vec<_>>(),
        );
    }
}

/// Of several cached packets under a prefix either may answer, and of several Interests that went
/// upstream, a Data packet with no signal may be taken to answer either.
fn outline(frames: Frames) -> (Vec<(FaceId, bool)>, Option<Vec<u8>>) {
    let signal = |wire| Some(Frame::decode(wire).unwrap().headers.signal?.body.to_vec());
    let mut kinds: Vec<_> =
        frames.iter().map(|frame| (frame.0, Frame::holds_data(&frame.1))).collect();
    kinds.sort();
    (kinds, if let [only] = &frames[..] { signal(&only.1) } else { None })
}

#[test]
fn random_traffic_meets_the_same_fate() {
    for seed in 0..30 {
        let mut random = Random::seed_from_u64(seed);
        let mut rigs = [Rig::new(), Rig::new()];
        let mut team = Team::led_by(&mut rigs[1].engine);
        let [faces, _] = rigs.each_mut().map(|rig| {
            rig.engine.set(Command::SetCapacity(Capacity::Packets(3000)));
            rig.engine
                .change(Command::SetStrategy(
                    name("/"),
                    strategy(["lce", "none"][seed as usize % 2]),
                ))
                .unwrap();
            rig.engine.change(Command::SetStrategy(name("/0"), strategy("lcd"))).unwrap();
            [rig.upstream(0), rig.udp(), rig.udp(), rig.udp(), rig.application()]
        });
        for nonce in 0..600 {
            let depth = random.random_range(1..4);
            let mut wanted = (0..depth)
                .fold(name("/"), |longer, _| longer.with(random.random_range(0..4).to_string()));
            if random.random_bool(0.2) {
                wanted = wanted.with_segment(random.random_range(0..2));
            }
            let reply = DataBuilder::new(wanted.as_name(), b"x").freshness(100).build();
            let exact = wanted.clone().with_implicit_digest(&Data::implicit_digest(&reply));
            let request = InterestBuilder::new(wanted.as_name(), nonce).lifetime(300);
            let (from, wire) = match random.random_range(0..10) {
                0..3 => (0, reply),
                3 => (1, reply),
                4 => (2, InterestBuilder::new(exact.as_name(), nonce).lifetime(300).build()),
                _ => {
                    let request = request
                        .can_be_prefix(random.random())
                        .must_be_fresh(random.random_bool(0.7));
                    (random.random_range(1..5), request.build())
                }
            };
            let pause = random.random_range(0..20);
            rigs.iter_mut().for_each(|rig| drop(rig.wait(pause)));
            let alone = rigs[0].send(faces[from], &wire);
            let together = team.send(&mut rigs[1], faces[from], &wire);
            assert_eq!(outline(alone), outline(together), "seed {seed}, step {nonce}");
        }
        team.absorb(&mut rigs[1]);
        let [alone, together] = rigs.each_ref().map(|rig| {
            let (counters, load) = (rig.engine.snapshot().counters(), rig.engine.snapshot().load());
            let drops: Vec<_> = counters.drops().collect();
            (
                counters.satisfied,
                counters.aggregated,
                drops,
                load.cached,
                load.pending,
                rig.engine.snapshot().strategies(),
            )
        });
        assert_eq!(alone, together);
    }
}

#[test]
fn limits_are_divided_and_all_of_a_coded_content_meets_in_one_shard() {
    let mut front = Rig::new();
    let mut team = Team::led_by(&mut front.engine);
    let (producer, downstream) = (front.upstream(0), front.udp());
    let mut decoder = Rig::new();
    let (consumer, upstream) = (decoder.application(), decoder.udp());
    let mut coded = Route::new(upstream, 0);
    // Under a quota, no segment goes plain.
    (coded.flags, coded.quota) = (coded.flags | route_flags::CODED, Some(32));
    decoder.route("/", coded);
    let segment = |name: Name| DataBuilder::new(name, &[7; 500]).final_segment(3).build();
    let ask = |n: u32| interest(&format!("/{}/seg={}", n / 4, n % 4), n);
    let (mut upward, mut delivered): (VecDeque<_>, _) =
        ((0..80).flat_map(|n| decoder.send(consumer, &ask(n))).collect(), 0);
    while let Some((face, wire)) = upward.pop_front() {
        if face == consumer {
            delivered += usize::from(wire == segment(Data::decode(&wire).unwrap().name));
            continue;
        }
        let mut sent = VecDeque::from(team.send(&mut front, downstream, &wire));
        while let Some((face, wire)) = sent.pop_front() {
            match face == producer {
                true => sent.extend(team.send(
                    &mut front,
                    producer,
                    &segment(Frame::peek_name(&wire).unwrap()),
                )),
                false => upward.extend(decoder.send(upstream, &wire)),
            }
        }
    }
    team.absorb(&mut front);
    assert_eq!((delivered, front.engine.snapshot().counters().coding.sent), (80, 80));
    let capacities = team.shards.iter().map(|shard| shard.0.snapshot().cache().capacity().units());
    assert_eq!(capacities.collect::<Vec<_>>(), [34, 33, 33]);
    let counts: Vec<_> =
        team.shards.iter().map(|shard| shard.0.snapshot().cache().count()).collect();
    assert!(!counts.contains(&0), "{counts:?}");
}
