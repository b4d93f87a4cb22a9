use std::fs;
use std::path::Path;
use std::process::Stdio;

use serde_json::Value;
use tokio::process::Command;

use crate::support::*;

fn command(line: &str) -> Command {
    cairn(&line.split(' ').collect::<Vec<_>>())
}

/// The processes whose command line names a folder.
fn processes_in(folder: &Path) -> usize {
    let lines = fs::read_dir("/proc")
        .unwrap()
        .filter_map(|entry| fs::read(entry.ok()?.path().join("cmdline")).ok());
    lines.filter(|line| String::from_utf8_lossy(line).contains(text(folder))).count()
}

#[tokio::test]
async fn real_forwarders_give_the_simulators_counts() {
    let flags = "--topology tree:2x2 --origin n0 --no-delay --cache 8 --objects 60 --requests 300 --warmup 50 \
        --timeout 60s --set node.n1.cache=0 --strategy lcd --strategy mcd --strategy betw --strategy prob --strategy coplacement";
    let [simulated, emulated] = [
        json(command(&format!("sim {flags}"))).await,
        json(command(&format!("emulate {flags}"))).await,
    ];
    for (simulated, emulated) in
        simulated["runs"].as_array().unwrap().iter().zip(emulated["runs"].as_array().unwrap())
    {
        for key in [
            "requests",
            "cache_hits",
            "origin_load",
            "mean_hops",
            "cache_writes",
            "diversity",
            "content_diversity",
            "signal_bytes",
            "links",
        ] {
            assert_eq!(simulated[key], emulated[key], "{key} under {}", simulated["strategy"]);
        }
    }
}

#[tokio::test]
async fn real_forwarders_give_the_simulators_counts_for_a_mix_of_workloads() {
    let flags = "--topology tree:2x2 --origin n0 --no-delay --cache 30 --requests 400 --timeout 60s --strategy lcd \
        --set prefix./tv.workload=live --lag 5 --set prefix./films.workload=video --objects 3 --film-length 8 \
        --set prefix./news.workload=news --lifetime 20 --set prefix./tv.freshness=1h --set prefix./never.freshness=0";
    let simulated = json(command(&format!("sim {flags}"))).await;
    let emulated = json(command(&format!("emulate {flags}"))).await;
    for prefix in ["/tv", "/films", "/news", "/never"] {
        let [simulated, emulated] =
            [&simulated, &emulated].map(|results| &results["runs"][0]["prefixes"][prefix]);
        for key in ["requests", "cache_hits", "mean_hops"] {
            assert_eq!(simulated[key], emulated[key], "{key} of {prefix}");
        }
        assert_eq!(emulated["cache_hits"] == 0, prefix == "/never", "{prefix}");
    }
}

#[tokio::test]
async fn what_knows_the_future_is_listed_and_runs_in_sim_only() {
    let listing = output(command("strategies")).await;
    assert!(listing.contains("\nbelady ") && listing.contains("\noffline "), "{listing}");
    for choice in ["--strategy belady", "--eviction belady", "--strategy offline"] {
        output(command(&format!("sim --topology line:2 --requests 10 {choice}"))).await;
        fails(command(&format!("emulate --topology line:2 {choice}")), &["sim only"]).await;
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("cairn.sock");
        let run = command(&format!("run --unix {} --udp 127.0.0.1:0 {choice}", text(&socket)));
        fails(run, &["`cairn sim` only"]).await;
    }
}

#[tokio::test]
async fn the_emulator_delays_and_loses_packets() {
    let flags = "--topology line:3 --origin n0 --requester n2 --strategy none --delay 20ms --loss 5% --timeout 300ms --retries 15";
    let run = &json(command(&format!("emulate {flags} --requests 100 --concurrency 50 --zipf 0")))
        .await["runs"][0];
    assert!(
        run["p50_delay_ms"].as_f64() >= Some(80.0) && run["retransmissions"].as_u64() > Some(0),
        "{run}"
    );
    assert_eq!((&run["failed"], &run["mean_hops"]), (&0.into(), &2.0.into()));
}

#[tokio::test]
async fn an_interrupted_or_killed_emulation_leaves_no_process_or_socket() {
    for (name, files_left) in [("INT", 0), ("KILL", 1)] {
        let folder = tempfile::tempdir().unwrap();
        let mut emulation = command("emulate --topology line:4")
            .env("TMPDIR", folder.path())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let entries = |folder: &Path| {
            fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>()
        };
        let sockets = || {
            entries(folder.path())
                .iter()
                .flat_map(|part| entries(part))
                .filter(|file| text(file).ends_with(".sock"))
                .count()
        };
        eventually(async || sockets() == 4).await;
        assert_eq!(processes_in(folder.path()), 4);
        signal(emulation.id().unwrap(), name).await;
        in_time(emulation.wait()).await.unwrap();
        eventually(async || processes_in(folder.path()) == 0).await;
        assert_eq!((sockets(), entries(folder.path()).len()), (0, files_left));
    }
}

#[tokio::test]
async fn the_same_seed_gives_the_same_bytes_on_any_number_of_cores() {
    let line = "sim --requests 2000 --rate 3000 --loss 1% --strategy prob --strategy nccm \
                --eviction random --seeds 3 --json";
    let first = output(command(&format!("{line} -j1"))).await;
    assert!(first == output(command(&format!("{line} --jobs 3"))).await);
    let other: Value =
        serde_json::from_str(&output(command(&format!("{line} --seed 9"))).await).unwrap();
    assert_ne!(
        serde_json::from_str::<Value>(&first).unwrap()["runs"][0]["link_bytes"],
        other["runs"][0]["link_bytes"]
    );
}

#[tokio::test]
async fn shards_join_to_the_whole_and_a_missing_one_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let (line, part) = ("sim --requests 300 --sweep cache=1,5 --seeds 2 --json", |index| {
        format!("{}/{index}.json", text(folder.path()))
    });
    for index in 1..=3 {
        fs::write(part(index), output(command(&format!("{line} --shard {index}/3"))).await)
            .unwrap();
    }
    let joined = output(cairn(&["report", "--json", &part(3), &part(1), &part(2)])).await;
    assert!(joined == output(command(line)).await);
    fails(cairn(&["report", &part(1), &part(3)]), &["shard 2/3 is missing"]).await;
    fs::write(part(2), output(command(&format!("{line} --zipf 1 --shard 2/3"))).await).unwrap();
    fails(cairn(&["report", &part(1), &part(2)]), &["2.json", "another experiment"]).await;
}

#[tokio::test]
async fn an_interrupted_sweep_keeps_its_finished_runs_and_carries_on() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("results.json");
    let sweep = || command(&format!("sim --sweep requests=10,1e12,20 -j1 -o {}", text(&path)));
    let saved = || {
        fs::read(&path).map_or(0, |bytes| {
            serde_json::from_slice::<Value>(&bytes).unwrap()["runs"].as_array().unwrap().len()
        })
    };
    let running = sweep().stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    eventually(async || saved() == 1).await;
    signal(running.id().unwrap(), "TERM").await;
    let ended = in_time(running.wait_with_output()).await.unwrap();
    assert_eq!(
        (ended.status.code(), String::from_utf8(ended.stdout).unwrap().lines().count()),
        (Some(130), 2)
    );
    let mut rest = sweep();
    rest.args(["--shard", "3/3"]);
    output(rest).await;
    assert_eq!(saved(), 2);
}

#[tokio::test]
async fn a_nodes_name_stays_text_in_a_csv_cell() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("net.txt");
    fs::write(&path, "hub =SUM(\"a\",1) 1\nhub b 1\n").unwrap();
    let csv =
        output(command(&format!("sim --topology {} --requests 5 --csv --by node", text(&path))))
            .await;
    assert!(csv.contains(",\"'=SUM(\"\"a\"\",1)\","), "{csv}");
}

#[tokio::test]
async fn the_example_scenarios_run() {
    let examples = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    for path in
        examples.filter(|path| text(path).ends_with(".toml") && !path.ends_with("cairn.toml"))
    {
        let results = json(cairn(&[
            "sim",
            text(&path),
            "--requests",
            "100",
            "--warmup",
            "0",
            "--seeds",
            "1",
        ]))
        .await;
        let expected = match path.file_stem().and_then(|stem| stem.to_str()) {
            // Their traces have two rows.
            Some("butterfly" | "bottleneck") => 2,
            // A release brings requests of its own.
            Some("release") => 300,
            _ => 100,
        };
        assert_eq!(results["runs"][0]["requests"], expected, "{path:?}");
    }
}
