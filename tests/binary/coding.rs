use std::fs;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use cairn_forwarder::engine::CodingCounters;
use cairn_lab::Network;
use cairn_strategies::Random;
use rand::{RngExt, SeedableRng};
use tokio::process::Child;

use crate::files::*;
use crate::support::*;

const SIZE: usize = 320 * 8000;

async fn coded_route(network: &Network, from: usize, to: SocketAddr) {
    output(on(
        &network.routers[from],
        &["route", "add", "/file", &format!("udp://{to}"), "--coded"],
    ))
    .await;
}

async fn counters(network: &mut Network, router: usize) -> CodingCounters {
    network.routers[router].status().await.unwrap().coding.counters
}

/// Router 0 draws from three others, over links that `passes` makes for each.
async fn three_sources<F>(passes: impl Fn(usize) -> F) -> (Network, Vec<Child>, Vec<u8>)
where
    F: FnMut(&mut [u8]) -> bool + Send + 'static,
{
    let network = network(&[&["--strategy", "none"][..]; 4]).await;
    let (_, content) = put(&network, SIZE).await;
    let mut servers = Vec::new();
    for source in 1..=3 {
        servers.push(put_again(&network, source, "/file/v=1").await);
        coded_route(&network, 0, link(network.routers[source].udp, passes(source)).await).await;
    }
    (network, servers, content)
}

/// Router 0 has one coded route to the last, over links that `passes` makes for each hop.
async fn coded_line<F>(hops: usize, passes: impl Fn(usize) -> F) -> (Network, Child, Vec<u8>)
where
    F: FnMut(&mut [u8]) -> bool + Send + 'static,
{
    let network = network(&vec![&["--strategy", "none"][..]; hops + 1]).await;
    let (server, content) = put(&network, SIZE).await;
    for hop in 0..hops {
        coded_route(&network, hop, link(network.routers[hop + 1].udp, passes(hop)).await).await;
    }
    (network, server, content)
}

fn ten_percent_loss(link: usize) -> impl FnMut(&mut [u8]) -> bool {
    let mut random = Random::seed_from_u64(link as u64);
    move |_| !random.random_bool(0.1)
}

#[tokio::test]
async fn each_lossy_link_of_a_line_is_repaired() {
    let (mut network, _server, content) = coded_line(3, ten_percent_loss).await;
    get_and_compare(&network, &content).await;
    for hop in 0..3 {
        let [near, far] =
            [counters(&mut network, hop).await, counters(&mut network, hop + 1).await];
        assert!(near.repaired + far.resent > 0 && near.fallbacks == 0, "{near:?} {far:?}");
    }
}

#[tokio::test]
async fn no_flipped_bit_on_a_coded_route_reaches_the_consumer() {
    let (mut network, _server, content) = coded_line(1, |_| {
        let mut random = Random::seed_from_u64(1);
        move |datagram: &mut [u8]| {
            if datagram.len() > 8000 && random.random_bool(0.2) {
                // Half of the flips are in the headers.
                let reach = if random.random_bool(0.5) { 100 } else { datagram.len() };
                datagram[random.random_range(..reach)] ^= 1 << random.random_range(..8u8);
            }
            true
        }
    })
    .await;
    // `cairn get` gives up at the first segment that does not match its signature.
    get_and_compare(&network, &content).await;
    assert!(counters(&mut network, 0).await.mismatches > 0);
}

#[tokio::test]
async fn three_sources_share_the_work_and_waste_little() {
    let (mut network, _servers, content) = three_sources(|_| |_: &mut _| true).await;
    get_and_compare(&network, &content).await;
    let coded = counters(&mut network, 0).await;
    assert!(
        coded.decoded >= 320 && coded.innovative as f64 >= 0.95 * coded.received as f64,
        "{coded:?}"
    );
    for source in 1..=3 {
        assert!(counters(&mut network, source).await.sent > 0);
    }
}

#[tokio::test]
async fn three_sources_deliver_with_ten_percent_loss() {
    let (mut network, _servers, content) = three_sources(ten_percent_loss).await;
    get_and_compare(&network, &content).await;
    assert!(counters(&mut network, 0).await.decoded > 0);
}

#[tokio::test]
async fn three_sources_deliver_when_one_is_killed_halfway() {
    // The links stop halfway until the source is dead.
    let allowance = Arc::new(AtomicUsize::new(SIZE / 2));
    let (mut network, _servers, content) = three_sources(|_| {
        let allowance = allowance.clone();
        move |datagram: &mut [u8]| {
            let spend = |left: usize| left.checked_sub(datagram.len());
            allowance.fetch_update(Ordering::Relaxed, Ordering::Relaxed, spend).is_ok()
        }
    })
    .await;
    let kill = async {
        eventually(async || allowance.load(Ordering::Relaxed) < 8000).await;
        signal(network.routers[1].process_id(), "KILL").await;
        allowance.store(usize::MAX, Ordering::Relaxed);
    };
    tokio::join!(get_and_compare(&network, &content), kill);
    assert!(counters(&mut network, 0).await.decoded > 160);
}

#[tokio::test]
async fn three_sources_deliver_when_one_corrupts_its_coded_packets() {
    let (mut network, _servers, content) = three_sources(|source| {
        move |datagram: &mut [u8]| {
            if source == 1
                && datagram.len() > 8000
                && datagram[..100].windows(3).any(|word| word == b"mix")
            {
                datagram[4000] ^= 1;
            }
            true
        }
    })
    .await;
    get_and_compare(&network, &content).await;
    assert!(counters(&mut network, 0).await.mismatches > 0);
}

#[tokio::test]
async fn two_partial_caches_deliver_a_file_whose_origin_has_gone() {
    let [first, second] =
        ["1", "2"].map(|seed| ["--strategy", "prob:p=0.6", "--generation", "128", "--seed", seed]);
    let edge = ["--strategy", "none", "--generation", "128"];
    let mut network = network(&[&edge, &first, &second, &edge]).await;
    let (_, content) = put(&network, 256 * 8000).await;
    let _server = put_again(&network, 3, "/file/v=1").await;
    let copy = network.folder().join("copy");
    for cache in [1, 2] {
        coded_route(&network, cache, network.routers[3].udp).await;
        coded_route(&network, 0, network.routers[cache].udp).await;
        output(on(&network.routers[cache], &["get", "/file/v=1", "-o", text(&copy)])).await;
        eventually(async || network.routers[cache].status().await.unwrap().coding.generations == 0)
            .await;
        assert!(network.routers[cache].status().await.unwrap().cache.entries < 180);
    }
    network.routers.pop();
    output(on(&network.routers[0], &["get", "/file/v=1", "-o", text(&copy)])).await;
    assert!(fs::read(copy).unwrap() == content);
}

#[tokio::test]
async fn coded_routes_come_from_the_file_and_the_command_line() {
    let mut network = network(&[]).await;
    let config = network.folder().join("cairn.toml");
    let route = "[[route]]\nprefix = '/a'\nuri = 'udp://127.0.0.1:9'\ncoded = true\nquota = 8\n";
    fs::write(&config, format!("coding.generation = 16\n{route}")).unwrap();
    network.start(&["--config", text(&config)]).await.unwrap();
    let router = &network.routers[0];
    let listed = json(on(router, &["route"])).await;
    assert_eq!((&listed[0]["coded"], &listed[0]["quota"]), (&true.into(), &8.into()));
    let add = ["route", "add", "/b", "udp://127.0.0.1:9", "--coded", "--quota", "17"];
    fails(on(router, &add), &["1 to 16 packets"]).await;
    let check = ["run", "--check", "--config", text(&config), "--generation"];
    fails(cairn(&[&check[..], &["4"]].concat()), &["route /a", "1 to 4 packets"]).await;
    fails(cairn(&[&check[..], &["129"]].concat()), &["1 to 128"]).await;
}

#[tokio::test]
async fn coding_beats_routing_on_the_butterfly() {
    let scenario = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/butterfly.toml");
    let results = json(cairn(&["sim", scenario, "--size", "20MB"])).await;
    for consumer in ["t1", "t2"] {
        // In links' rates: 160 Mbit at 100 Mbit/s take 1600 ms.
        let rate = |run: usize| {
            1600.0 / results["runs"][run]["nodes"][consumer]["mean_delay_ms"].as_f64().unwrap()
        };
        assert!(rate(0) < 1.5 && rate(1) >= 1.7, "{} {}", rate(0), rate(1));
    }
}

#[tokio::test]
async fn the_lab_measures_a_coded_line_as_a_plain_one() {
    for driver in ["sim", "emulate"] {
        let flags = "--topology line:4 --origin n0 --requester n3 --size 300kB --objects 1 --requests 1 --no-delay --coded";
        let results =
            json(cairn(&[&[driver], &flags.split(' ').collect::<Vec<_>>()[..]].concat())).await;
        let run = &results["runs"][0];
        let figures =
            ["mean_hops", "origin_load", "origin_hits"].map(|key| run[key].as_f64().unwrap());
        assert_eq!(figures, [3.0, 1.0, 1.0], "{driver}");
        assert!(run["coded_packets"].as_u64().unwrap() >= 3 * 38 && run["coded_waste"].is_f64());
    }
}
