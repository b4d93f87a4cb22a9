use std::fs;
use std::path::{Path, PathBuf};

use cairn_lab::Network;
use cairn_tlv::{Data, DataBuilder, InterestBuilder};
use serde_json::Value;
use tokio::process::Command;

use crate::support::*;

const LCD: &str = "examples/strategies/lcd.lua";
const SMALL: &str = "--topology tree:2x2 --origin n0 --no-delay --cache 8 --objects 60 --requests 400 --timeout 60s";

fn command(line: &str) -> Command {
    cairn(&line.split(' ').collect::<Vec<_>>())
}

fn write(folder: &Path, name: &str, source: &str) -> PathBuf {
    fs::write(folder.join(name), source).unwrap();
    folder.join(name)
}

/// Each with the line to blame, and the cause.
const FAULTY: [(&str, &str, &str); 4] = [
    ("function on_data(data)\n  return nil + 1\nend", "bad.lua:2:", "arithmetic"),
    (
        "function on_interest()\n\n  while true do end\nend\nfunction on_data() end",
        "bad.lua:3:",
        "endless",
    ),
    (
        "\nfunction on_data()\n  local s = 'x'\n  while true do s = s .. s end\nend",
        "bad.lua:2:",
        "memory",
    ),
    (
        "hoard = {}\nfunction on_data()\n  hoard[#hoard + 1] = ('x'):rep(1 << 22)\nend",
        "bad.lua:2:",
        "memory",
    ),
];

#[tokio::test]
async fn the_lcd_script_gives_the_counts_of_lcd() {
    assert!(fs::read_to_string(LCD).unwrap().lines().count() < 25);
    for driver in ["sim", "emulate"] {
        let flags =
            format!("{driver} {SMALL} --set node.n1.cache=0 --strategy lcd --strategy {LCD}");
        let runs = &json(command(&flags)).await["runs"];
        assert!(runs[0]["cache_hits"].as_u64() > Some(0));
        for key in
            ["cache_hits", "origin_hits", "mean_hops", "cache_writes", "signal_bytes", "links"]
        {
            assert_eq!(runs[0][key], runs[1][key], "{key} in {driver}");
        }
        for (node, counts) in runs[0]["nodes"].as_object().unwrap() {
            assert_eq!(counts["hits"], runs[1]["nodes"][node]["hits"]);
        }
    }
}

#[tokio::test]
async fn the_examples_and_the_starter_beat_no_caching_and_repeat() {
    let folder = tempfile::tempdir().unwrap();
    let starter = folder.path().join("mine");
    output(cairn(&["strategies", "new", text(&starter)])).await;
    fails(cairn(&["strategies", "new", text(&starter)]), &["mine.lua exists"]).await;
    let examples = ["threshold.lua:period=50", "admit.lua:prefix=/content", "bits.lua:copies=2"];
    let specs = examples.map(|name| format!("examples/strategies/{name}"));
    for spec in specs.into_iter().chain([format!("{}.lua:every=1", text(&starter))]) {
        let line = format!("sim {SMALL} --strategy {spec}");
        let (first, second) = (json(command(&line)).await, json(command(&line)).await);
        assert!(first["runs"][0]["cache_hits"].as_u64() > Some(40), "{spec}");
        assert_eq!(first, second);
    }
    for refusing in ["prefix=/cont", "bytes=50"] {
        let run = json(command(&format!(
            "sim {SMALL} --strategy examples/strategies/admit.lua:{refusing}"
        )))
        .await;
        assert_eq!(run["runs"][0]["cache_writes"], 0);
    }
}

#[tokio::test]
async fn a_fault_stops_an_experiment_with_its_line() {
    let folder = tempfile::tempdir().unwrap();
    for (source, place, cause) in FAULTY {
        let path = write(folder.path(), "bad.lua", source);
        fails(command(&format!("sim {SMALL} --strategy {}", text(&path))), &[place, cause]).await;
    }
    let path = write(folder.path(), "bad.lua", FAULTY[0].0);
    fails(command(&format!("emulate {SMALL} --strategy {}", text(&path))), &["bad.lua:2:"]).await;
}

#[tokio::test]
async fn files_name_scripts_from_their_own_folder() {
    let folder = tempfile::tempdir().unwrap();
    let script =
        write(folder.path(), "all.lua", "\u{feff}function on_data()\r\n return true\r\nend");
    let scenario =
        write(folder.path(), "s.toml", "strategy = ['./all.lua', 'lce']\nrequests = 500");
    let saved = folder.path().join("saved.json");
    let simulate = || cairn(&["sim", text(&scenario), "-o", text(&saved)]);
    let runs = &json(simulate()).await["runs"];
    assert_eq!(runs[0]["nodes"], runs[1]["nodes"]);

    let config = write(folder.path(), "c.toml", "[[prefix]]\nname = '/a'\nstrategy = 'all.lua'");
    let mut network = network(&[&["--config", text(&config)]]).await;
    let status = network.routers[0].status().await.unwrap();
    assert_eq!(status.cache.strategies[1].strategy, text(&script));

    fs::write(&script, "function on_data() end").unwrap();
    fails(simulate(), &["saved.json"]).await;
}

#[tokio::test]
async fn explain_follows_a_name_from_its_copy_to_its_eviction() {
    let folder = tempfile::tempdir().unwrap();
    let trace = write(folder.path(), "t.csv", "time,node,name\n0,n2,/a\n1,n2,/a\n2,n1,/b\n");
    let line = format!(
        "sim --topology line:3 --origin n0 --cache 1 --strategy lcd --explain /a --trace {}",
        text(&trace)
    );
    let told = |event: &Value| {
        let words = ["node", "event", "signal_in", "cause"].map(|key| event[key].as_str());
        words.into_iter().flatten().collect::<Vec<_>>().join(" ")
    };
    let results = json(command(&line)).await;
    let events: Vec<_> =
        results["runs"][0]["explanation"].as_array().unwrap().iter().map(told).collect();
    let expected = "n2 miss, n1 miss, n0 miss, n0 passed, n1 stored unplaced, n2 passed placed, \
        n2 miss, n1 hit, n2 stored unplaced, n1 evicted unplaced /b";
    assert_eq!(events.join(", "), expected);
    assert!(output(command(&line)).await.contains("evicted for /b"));
}

/// A router with a producer of `/live`.
async fn live(strategy: &str) -> Network {
    let network = network(&[&["--strategy", strategy]]).await;
    let mut producer = network.routers[0].connect().await.unwrap();
    producer.register(&name("/live")).await.unwrap();
    tokio::spawn(async move {
        let answer = |interest: &cairn_tlv::Interest, out: &mut Vec<u8>| {
            out.extend(DataBuilder::new(interest.name, b"content").build());
            Ok(())
        };
        let _ = producer.serve(answer).await;
    });
    network
}

/// Asks once for each name, and checks each answer.
async fn request(network: &Network, numbers: impl Iterator<Item = u32>) {
    let mut consumer = network.routers[0].connect().await.unwrap();
    for number in numbers {
        let wanted = name(&format!("/live/{number}"));
        let interest = InterestBuilder::new(wanted.as_name(), rand::random()).lifetime(60_000);
        let reply = consumer.express(&interest.build()).await.unwrap();
        assert_eq!(Data::decode(&reply).unwrap().name, wanted.as_name());
    }
}

#[tokio::test]
async fn a_live_forwarder_loses_no_request_to_a_faulty_script() {
    for (source, place, cause) in FAULTY {
        let mut network = live("lce").await;
        let path = write(network.folder(), "bad.lua", source);
        let swap = output(on(&network.routers[0], &["cache", "set", "--strategy", text(&path)]));
        tokio::join!(request(&network, 0..300), swap);
        request(&network, 300..400).await;
        let status = network.routers[0].status().await.unwrap();
        let (trouble, last) =
            (&status.cache.trouble, status.cache.trouble.last_fault.as_ref().unwrap());
        assert_eq!((trouble.faults, trouble.fallbacks, status.pit.unsatisfied), (10, 1, 0));
        assert!(last.contains(place) && last.contains(cause), "{last}");
        assert_eq!(status.cache.strategies[0].strategy, "adaptive");
    }
}

#[tokio::test]
async fn a_swap_keeps_the_cache_and_a_script_that_does_not_load_changes_nothing() {
    let mut network = live(LCD).await;
    request(&network, 0..20).await;
    let broken = write(network.folder(), "bad.lua", "function on_data()\n  retrun true\nend");
    let refused = fails(
        on(&network.routers[0], &["cache", "set", "--strategy", text(&broken)]),
        &["bad.lua:2:"],
    );
    tokio::join!(request(&network, 20..200), refused);
    assert_eq!(network.routers[0].status().await.unwrap().cache.strategies[0].strategy, LCD);

    // Longer than one command can carry.
    let long = format!("{}function on_data() return false end", "-- é\n".repeat(9000));
    let never = write(network.folder(), "never.lua", &long);
    output(on(&network.routers[0], &["cache", "set", "--strategy", text(&never)])).await;
    request(&network, 0..220).await;
    let cache = network.routers[0].status().await.unwrap().cache;
    assert_eq!((cache.entries, cache.counters.hits, cache.trouble.faults), (200, 200, 0));
}

#[tokio::test]
async fn a_forwarder_opens_no_path_that_a_command_names() {
    let mut network = network(&[&[]]).await;
    let named = cairn_tlv::management::Parameters {
        cache_strategy: Some(LCD.into()),
        ..Default::default()
    };
    let control = &mut network.routers[0].control;
    let refusal = control.command("cairn/cache/set", &named).await.unwrap_err();
    assert!(refusal.to_string().contains("send the script's text"), "{refusal}");
    control.stage_script("\nfunction on_data(").await.unwrap();
    let refusal = control.command("cairn/cache/set", &named).await.unwrap_err();
    assert!(refusal.to_string().contains("lcd.lua:2:"), "{refusal}");
    assert!(control.stage_script(&" ".repeat(70_000)).await.is_err());
}
