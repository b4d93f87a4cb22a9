//! Mixed load on three routers, with faces and routes coming and going. `SOAK_MINUTES=30` makes it a soak.

use std::time::{Duration, Instant};

use cairn_client::{Connection, Error};
use cairn_lab::Network;
use cairn_tlv::management::{Parameters, route_flags};
use cairn_tlv::*;
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::support::*;

/// Its size and its bytes follow from its name.
fn packet(name: Name<'_>) -> Vec<u8> {
    let sum =
        name.as_bytes().iter().fold(0, |sum: usize, &byte| (sum * 31 + usize::from(byte)) % 4000);
    DataBuilder::new(name, &vec![sum as u8; sum]).freshness(2000).final_segment(7).build()
}

/// Returns how many got no Data.
async fn download(consumer: &mut Connection, prefix: &NameBuf, random: &mut StdRng) -> u64 {
    let (range, mut missed) = ([20, 2000, u64::MAX][random.random_range(0..3)], 0);
    let content = prefix.clone().with_sequence(random.random_range(0..range));
    for segment in 0..8 {
        let (wanted, is_open) =
            (content.clone().with_segment(segment), segment == 0 && random.random());
        let request = InterestBuilder::new(
            if is_open { content.as_name() } else { wanted.as_name() },
            random.random(),
        );
        match consumer
            .express(&request.can_be_prefix(is_open).must_be_fresh(random.random_bool(0.1)).build())
            .await
        {
            Ok(reply) => {
                let name = Data::decode(&reply).unwrap().name;
                assert!(reply == packet(name) && (is_open || name == wanted.as_name()));
            }
            Err(Error::Timeout(_)) => missed += 1,
            Err(error) => panic!("{error}"),
        }
    }
    missed
}

async fn round(network: &mut Network, random: &mut StdRng, number: u64) -> u64 {
    // Some prefixes come back, and some are never seen again.
    let prefix =
        name("/soak").with_sequence(if number.is_multiple_of(4) { number } else { number % 8 });
    let mut producer = network.routers[0].connect().await.unwrap();
    producer.register(&prefix).await.unwrap();
    let producer = tokio::spawn(async move {
        let answer = |interest: &Interest, out: &mut Vec<u8>| {
            let first = interest.can_be_prefix.then(|| interest.name.to_buf().with_segment(0));
            out.extend(packet(first.as_ref().map_or(interest.name, NameBuf::as_name)));
            Ok(())
        };
        drop(producer.serve(answer).await);
    });
    let (mut faces, coded) =
        (Vec::new(), if random.random_bool(0.3) { route_flags::CODED } else { 0 });
    for near in [1, 2] {
        let remote = Endpoint { protocol: Protocol::Udp, address: network.routers[near - 1].udp };
        let (control, mtu) =
            (&mut network.routers[near].control, Some(random.random_range(1200..8800)));
        let face =
            control.ensure_face(remote, Parameters { mtu, ..Parameters::default() }).await.unwrap();
        let route =
            Parameters { flags: Some(coded), expires: Some(60_000), ..Parameters::default() };
        control.add_route(&prefix, face, route).await.unwrap();
        faces.push(face);
    }
    let mut missed = 0;
    for _ in 0..20 {
        let router = &network.routers[random.random_range(0..3)];
        missed += download(&mut router.connect().await.unwrap(), &prefix, random).await;
        let stranger = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
        let noise =
            if random.random() { interest(&format!("/nowhere/{number}")) } else { vec![5, 9, 7] };
        stranger.send_to(&noise, router.udp).unwrap();
    }
    if random.random_bool(0.2) {
        let face = Parameters { face_id: Some(faces[1]), ..Parameters::default() };
        network.routers[2].control.command("nfd/faces/destroy", &face).await.unwrap();
    }
    producer.abort();
    missed
}

#[tokio::test]
async fn memory_levels_off_and_no_reply_is_wrong() {
    let rounds =
        std::env::var("SOAK_MINUTES").map_or(30, |minutes| 1200 * minutes.parse::<u64>().unwrap());
    let mut pace = tokio::time::interval(Duration::from_millis(50));
    let flags: [&[&str]; 3] = [
        &["--cache", "5000", "--strategy", "lce"],
        &["--cache", "8MiB", "--workers", "2"],
        &["--cache", "5000"],
    ];
    let (mut network, mut random) = (network(&flags).await, StdRng::seed_from_u64(1));
    let (start, mut missed, mut samples) = (Instant::now(), 0, Vec::new());
    for number in 1..=rounds {
        pace.tick().await;
        missed += round(&mut network, &mut random, number).await;
        if number.is_multiple_of(rounds.div_ceil(30)) {
            let sizes: Vec<_> =
                network.routers.iter().map(|router| memory(router, "VmRSS") >> 10).collect();
            println!(
                "{} s, {} requests, {missed} unanswered, KiB: {sizes:?}",
                start.elapsed().as_secs(),
                number * 160
            );
            samples.push(sizes.iter().sum::<u64>());
        }
    }
    assert!(missed <= rounds * 160 / 100);
    // A short run ends before the tables have filled.
    let (half, last) = (samples[samples.len() / 2], samples[samples.len() - 1]);
    assert!(rounds < 5000 || last < half + half / 10, "{samples:?}");
}
