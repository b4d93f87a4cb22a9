use std::fs;

use cairn_lab::Network;
use serde_json::Value;

use crate::files::*;
use crate::support::*;

fn example(name: &str) -> String {
    format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// Routers of these names under `nccm`, and the file of their key.
async fn controlled(names: &[&str]) -> (Network, String) {
    let mut network = network(&[]).await;
    let key = text(&network.folder().join("key")).to_owned();
    output(cairn(&["controller", "keygen", &key])).await;
    for name in names {
        network
            .start(&["--strategy", "nccm", "--controller-key", &key, "--name", name])
            .await
            .unwrap();
    }
    (network, key)
}

async fn fetch(network: &Network, router: usize, content: &[u8]) {
    let path = network.folder().join(format!("copy{router}"));
    output(on(&network.routers[router], &["get", "/file/v=1", "-o", text(&path)])).await;
    assert!(fs::read(path).unwrap() == content, "the copy differs");
}

async fn bytes_sent(network: &mut Network, routers: std::ops::Range<usize>) -> f64 {
    let mut bytes = 0;
    for router in routers {
        bytes += network.routers[router].status().await.unwrap().sent.bytes;
    }
    bytes as f64
}

#[tokio::test]
async fn three_coded_halves_serve_three_consumers_and_a_dead_cache_fails_none() {
    const SIZE: usize = 320 * 8000;
    let (mut network, key) = controlled(&["u0", "u1", "u2", "c0", "c1", "c2", "origin"]).await;
    for side in 0..3 {
        network.route(side, &name("/"), 3 + side).await.unwrap();
        network.route(side, &name("/"), 3 + (side + 1) % 3).await.unwrap();
        network.route(3 + side, &name("/"), 6).await.unwrap();
    }
    let (_, content) = put(&network, SIZE).await;
    let _server = put_again(&network, 6, "/file/v=1").await;
    network
        .start_controller(6, &["--key", &key, "--plan", &example("plans/nccm-ring.json")])
        .await
        .unwrap();
    for side in 0..3 {
        // Half of each of ten generations, and their digests.
        eventually(async || network.routers[3 + side].status().await.unwrap().cache.pinned == 170)
            .await;
        eventually(async || {
            let status = network.routers[side].status().await.unwrap();
            status.planned_routes == 1 && status.controller.unwrap().neighbours.len() == 2
        })
        .await;
    }
    let before = bytes_sent(&mut network, 3..7).await;
    tokio::join!(
        fetch(&network, 0, &content),
        fetch(&network, 1, &content),
        fetch(&network, 2, &content)
    );
    let chunks = (bytes_sent(&mut network, 3..7).await - before) / (SIZE / 2) as f64;
    assert!((6.0..6.9).contains(&chunks), "{chunks}");

    signal(network.routers[4].process_id(), "KILL").await;
    fetch(&network, 0, &content).await;
}

#[tokio::test]
async fn a_router_with_no_route_nacks_and_gets_one_from_the_controller() {
    let (mut network, key) = controlled(&["near", "middle", "far"]).await;
    for router in 0..2 {
        network.route(router, &name("/cairn/control"), router + 1).await.unwrap();
    }
    let (_server, content) = put(&network, 20_000).await;
    fails(on(&network.routers[0], &["get", "/file"]), &["no route"]).await;
    network.start_controller(2, &["--key", &key]).await.unwrap();
    eventually(async || {
        on(&network.routers[0], &["get", "/file"]).output().await.unwrap().stdout == content
    })
    .await;
}

#[tokio::test]
async fn an_operator_pins_and_prefetches_within_the_cache() {
    let mut network =
        network(&[&["--strategy", "lce", "--cache", "50"], &["--strategy", "none"]]).await;
    network.route(0, &name("/"), 1).await.unwrap();
    let (_server, content) = put(&network, 40 * 8000).await;
    let _other = put_again(&network, 1, "/other").await;
    let near = &network.routers[0];
    let pinned = async || json(on(near, &["cache"])).await["pinned"].as_u64().unwrap();
    output(on(near, &["cache", "pin", "/file"])).await;
    assert_eq!(json(on(near, &["cache", "prefetch", "/file"])).await["packets"], 40);
    output(on(near, &["get", "/other", "-o", "/dev/null"])).await;
    assert_eq!(json(on(near, &["cache", "list", "/file"])).await.as_array().unwrap().len(), 40);

    output(on(near, &["cache", "pin", "/other"])).await;
    fails(on(near, &["cache", "prefetch", "/other"]), &["no room"]).await;
    assert_eq!(pinned().await, 50);
    for prefix in ["/other", "/file"] {
        output(on(near, &["cache", "unpin", prefix])).await;
    }
    assert_eq!(pinned().await, 0);
    fails(on(near, &["cache", "unpin", "/file"]), &["not pinned"]).await;

    // A quarter of a generation of 32 and of one of 8, and their digests.
    output(on(near, &["cache", "pin", "/file", "--quota", "8"])).await;
    output(on(near, &["cache", "prefetch", "/file"])).await;
    assert_eq!(pinned().await, 12);
    get_and_compare(&network, &content).await;
    fails(on(&network.routers[1], &["cache", "prefetch", "/nowhere"]), &["no route"]).await;
}

#[tokio::test]
async fn a_schedule_meets_every_deadline_with_the_planned_transfers() {
    for size in ["100", "100kB"] {
        let results =
            json(cairn(&["sim", "--plan", &example("plans/proactive-frame.json"), "--size", size]))
                .await;
        let run = &results["runs"][0];
        assert_eq!(
            (&run["late"], &run["transfers_made"]),
            (&Value::from(0), &run["transfers_planned"])
        );
        assert!(run["transfers_made"].as_u64() > Some(20));
    }
}

#[tokio::test]
async fn real_routers_keep_to_a_schedule() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("chain.json");
    let instance = r#"{"slots": 2, "deadline": 1, "nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}],
        "links": [{"from": "a", "to": "b"}, {"from": "b", "to": "c"}],
        "contents": [{"name": "/f", "servers": ["a"]}], "requests": [{"node": "c", "content": "/f", "slot": 1}]}"#;
    fs::write(&path, instance).unwrap();
    let results =
        json(cairn(&["emulate", "--plan", text(&path), "--strategy", "proactive:start=4,slot=2"]))
            .await;
    let figures = ["late", "transfers_planned", "transfers_made"]
        .map(|key| results["runs"][0][key].as_u64().unwrap());
    assert_eq!(figures, [0, 2, 2]);
}

#[tokio::test]
async fn plans_that_follow_shifting_demand_fail_no_request_and_save_traffic() {
    let flags = "--topology ba:20 --objects 500 --cache 10 --requests 60k --epoch 5000 --shift-every 20k --retries 0";
    let scenario = example("planned.toml");
    let results =
        json(cairn(&[&["sim", &scenario], &flags.split(' ').collect::<Vec<_>>()[..]].concat()))
            .await;
    let figure = |run: usize, key: &str| results["runs"][run][key].as_f64().unwrap();
    assert_eq!([0, 1, 2, 3].map(|run| figure(run, "failed")), [0.0; 4]);
    assert!((1..4).all(|run| figure(run, "link_bytes") < figure(0, "link_bytes")));
}

#[tokio::test]
async fn learned_demand_fills_coded_caches_that_save_bytes() {
    let scenario = example("coded-caches.toml");
    for driver in ["sim", "emulate"] {
        // On a busy host the emulator's orders come late. The run grows until they cover most of it.
        let mut results = serde_json::Value::Null;
        for requests in ["1500", "2500", "4000"] {
            results = json(cairn(&[driver, &scenario, "--requests", requests, "-j2"])).await;
            if results["runs"][0]["orders_in_force"].as_f64() > Some(0.6) {
                break;
            }
        }
        let figure = |run: usize, key: &str| results["runs"][run][key].as_u64().unwrap();
        assert_eq!([figure(0, "failed"), figure(1, "coded_packets")], [0, 0], "{driver}");
        assert!(figure(0, "coded_packets") > 1000, "{driver}");
        assert!(figure(0, "link_bytes") < figure(1, "link_bytes"), "{driver}");
    }
}

#[tokio::test]
async fn a_controller_names_what_does_not_match_its_plan() {
    let (mut network, key) = controlled(&["origin", "c0", "u0", "typo"]).await;
    network.start(&["--strategy", "lce", "--controller-key", &key, "--name", "c1"]).await.unwrap();
    for router in 1..5 {
        network.route(router, &name("/"), 0).await.unwrap();
    }
    let plan = example("plans/nccm-ring.json");
    network.start_controller(0, &["--key", &key, "--plan", &plan]).await.unwrap();
    let warnings = [
        r#"no orders go to "c1", whose strategy is not nccm"#,
        r#"as the plan's "c2", "u1", "u2" (the plan does not know "typo")"#,
        r#"the plan's link "c0 - u0", "c1 - u0";"#,
    ];
    let has_all = |text: &str| warnings.iter().all(|warning| text.contains(warning));
    let log = network.folder().join("controller.log");
    eventually(async || has_all(&fs::read_to_string(&log).unwrap())).await;
    let status = output(on(&network.routers[0], &["controller", "status"])).await;
    assert!(has_all(&status) && status.contains("none, as it runs another strategy"), "{status}");
    assert!(status.contains("1 label, 1 pin"), "{status}");
}

#[tokio::test]
async fn a_pin_that_does_not_fit_is_not_shown_as_whole() {
    let mut network = network(&[&["--cache", "1"], &["--strategy", "none"]]).await;
    network.route(0, &name("/"), 1).await.unwrap();
    let (_server, content) = put(&network, 20_000).await;
    output(on(&network.routers[0], &["cache", "pin", "/file"])).await;
    get_and_compare(&network, &content).await;
    let cache = output(on(&network.routers[0], &["cache"])).await;
    assert!(cache.contains("under 100%  hand, but the cache has no room"), "{cache}");
    let status = output(on(&network.routers[0], &["status"])).await;
    assert!(
        status.contains("1 of 1 packet, ") && status.contains("(1 pin not filled)"),
        "{status}"
    );
}

#[tokio::test]
async fn two_servers_nearly_halve_the_time_for_few_more_bytes() {
    let results = json(cairn(&["sim", &example("two-servers.toml")])).await;
    let ratio = |key: &str| {
        let [one, several] = [0, 1].map(|run| results["runs"][run][key].as_f64().unwrap());
        several / one
    };
    assert!(ratio("mean_delay_ms") < 0.65 && ratio("link_bytes") < 1.06, "{results}");
    assert_eq!(results["runs"][1]["warnings"], serde_json::json!([]));
}
