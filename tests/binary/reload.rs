use std::cell::Cell;
use std::fs;

use cairn_tlv::Packet;
use serde_json::Value;

use crate::support::*;

fn column(rows: &Value, key: &str) -> Vec<String> {
    rows.as_array().unwrap().iter().map(|row| row[key].to_string().replace('"', "")).collect()
}

#[tokio::test]
async fn twenty_reloads_under_load_lose_no_request() {
    let mut network = network(&[&[]]).await;
    produce(&network.routers[0], "/a", 100).await;
    let route = format!("[[route]]\nprefix = \"/a\"\nuri = \"udp://{}\"\n", network.routers[0].udp);
    let path = start_configured(&mut network, &route).await;
    let router = &mut network.routers[1];
    router.control.express(&interest("/a/kept")).await.unwrap();
    let (mut consumer, answered, is_over) =
        (router.connect().await.unwrap(), Cell::new(0), Cell::new(false));
    let faces = column(&json(on(router, &["face"])).await, "id");

    // Nothing is asked twice, so one lost packet stops it for good.
    let load = async {
        let mut sent = 0;
        while !is_over.get() || answered.get() < sent {
            while !is_over.get() && sent < answered.get() + 32 {
                consumer.outgoing.extend(interest(&format!("/a/{sent}")));
                sent += 1;
            }
            consumer.flush().await.unwrap();
            consumer.fill().await.unwrap();
            while let Some(is_data) =
                consumer.next(|packet, _, _| matches!(packet, Packet::Data(_))).unwrap()
            {
                assert!(is_data);
                answered.set(answered.get() + 1);
            }
        }
    };
    let reloads = async {
        for round in 0..20 {
            let strategy = ["lce", "lcd", "adaptive"][round % 3];
            let good = format!(
                "{route}cost = {round}\n[cache]\nstrategy = \"{strategy}\"\nsize = {}\n",
                10_000_000 + round
            );
            let broken =
                ["[cache", "[cache]\nstrategy = \"nope\"", "[metrics]\nlisten = \"192.0.2.1:1\""];
            let is_broken = round % 3 == 1;
            let config = if is_broken { broken[round / 3 % 3] } else { &good };
            assert_eq!(reload(router, &path, config).await.is_some(), is_broken, "{config}");
            let size = router.status().await.unwrap().cache.max_entries;
            assert_eq!(size, Some(10_000_000 + (round - usize::from(is_broken)) as u64));
            let so_far = answered.get();
            eventually(async || answered.get() > so_far + 50).await;
        }
        is_over.set(true);
    };
    in_time(async { tokio::join!(load, reloads) }).await;

    let status = router.status().await.unwrap();
    assert_eq!((status.host.reloads.applied, status.host.reloads.refused), (13, 7));
    assert_eq!(column(&json(on(router, &["face"])).await, "id")[..3], faces[..3]);
    router.control.express(&interest("/a/kept")).await.unwrap();
    assert_eq!(router.status().await.unwrap().cache.counters.hits, 1);
}

#[tokio::test]
async fn a_reload_changes_what_the_file_states_and_keeps_what_commands_added() {
    let route = |prefix| format!("[[route]]\nprefix = \"{prefix}\"\nuri = \"udp://127.0.0.1:9\"\n");
    let mut network = network(&[]).await;
    let path = start_configured(
        &mut network,
        &(route("/old") + "[[prefix]]\nname = \"/old\"\nstrategy = \"none\""),
    )
    .await;
    let router = &mut network.routers[0];
    output(on(router, &["route", "add", "/by-hand", "udp://127.0.0.1:9"])).await;
    let listen = "[listen]\ntcp = [\"127.0.0.1:0\"]\n[coding]\ngeneration = 8\n";
    assert_eq!(reload(router, &path, &(route("/new") + listen)).await, None);

    let mut prefixes = column(&json(on(router, &["route"])).await, "prefix");
    prefixes.retain(|prefix| !prefix.starts_with("/localhost"));
    prefixes.sort();
    assert_eq!(prefixes, ["/by-hand", "/new"]);
    let status = router.status().await.unwrap();
    assert_eq!(status.cache.strategies.len(), 1);
    assert_eq!(status.host.reloads.need_restart, ["coding.generation"]);
    let tcp = status.listening.iter().find_map(|uri| uri.strip_prefix("tcp4://")).unwrap();
    std::net::TcpStream::connect(tcp).unwrap();

    assert_eq!(reload(router, &path, "").await, None);
    assert_eq!(router.status().await.unwrap().listening.len(), 2);
}

#[tokio::test]
async fn a_reload_that_fails_halfway_leaves_nothing_behind() {
    let mut network = network(&[]).await;
    let path = start_configured(&mut network, "").await;
    let router = &mut network.routers[0];
    let before = router.status().await.unwrap();
    let config = "[listen]\ntcp = [\"127.0.0.1:0\"]\n[limits]\npit = 5\n[record]\npath = \"no/such/folder.csv\"\n\
        [[route]]\nprefix = \"/a\"\nuri = \"udp://127.0.0.1:9\"";
    assert!(reload(router, &path, config).await.unwrap().contains("cannot record"));
    let after = router.status().await.unwrap();
    assert_eq!(
        (after.listening, after.faces, after.routes, after.limits),
        (before.listening, before.faces, before.routes, before.limits)
    );
}

#[tokio::test]
async fn a_reload_reads_a_script_again() {
    let mut network = network(&[]).await;
    let script = network.folder().join("mine.lua");
    fs::write(&script, "function on_data() return false end").unwrap();
    let config = "[cache]\nstrategy = \"./mine.lua\"";
    let path = start_configured(&mut network, config).await;
    let router = &mut network.routers[0];
    produce(router, "/a", 1).await;
    router.control.express(&interest("/a/1")).await.unwrap();
    fs::write(&script, "function on_data() return true end").unwrap();
    assert_eq!(reload(router, &path, config).await, None);
    router.control.express(&interest("/a/2")).await.unwrap();
    assert_eq!(router.status().await.unwrap().cache.entries, 1);
}
