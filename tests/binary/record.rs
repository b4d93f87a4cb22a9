use std::fs;

use cairn_tlv::InterestBuilder;
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::support::*;

const HEADER: &str = "time,node,name,bytes,from,nonce,answer,fresh\n";

#[tokio::test]
async fn the_traces_of_a_live_network_replay_to_its_hit_counts() {
    const HOSTS: [&str; 4] = ["origin", "middle", "left", "right"];
    let mut network = network(&[]).await;
    let [traces, topology] = ["traces", "net.txt"].map(|name| network.folder().join(name));
    fs::create_dir(&traces).unwrap();
    fs::write(&topology, "origin middle\nmiddle left\nmiddle right").unwrap();
    for host in HOSTS {
        let size = if host == "origin" { "0" } else { "\"12kB\"" };
        let cache = format!("[cache]\nstrategy = \"lcd\"\nsize = {size}");
        let record =
            format!("[record]\nnode = \"{host}\"\npath = \"traces/{host}.csv\"\nsize = \"16KiB\"");
        start_configured(&mut network, &format!("{cache}\n{record}")).await;
    }
    produce(&network.routers[0], "/a", 1000).await;
    for (from, to) in [(1, 0), (2, 1), (3, 1)] {
        network.route(from, &name("/a"), to).await.unwrap();
    }
    let mut random = StdRng::seed_from_u64(1);
    for nonce in 0..1200 {
        let wanted = name(&format!(
            "/a/x,%22y/v={}",
            random.random_range(0..40).min(random.random_range(0..40))
        ));
        let request = InterestBuilder::new(wanted.as_name(), nonce).must_be_fresh(nonce % 10 == 0);
        network.routers[random.random_range(1..4)].control.express(&request.build()).await.unwrap();
    }
    let mut hits = Vec::new();
    for router in &mut network.routers {
        let counters = router.status().await.unwrap().cache.counters;
        let rows = counters.hits + counters.misses;
        eventually(async || router.status().await.unwrap().host.record.unwrap().written == rows)
            .await;
        hits.push(counters.hits);
    }
    assert!(hits[1..].iter().all(|&count| count > 50) && traces.join("middle.2.csv").exists());

    let replay = ["sim", "--trace", text(&traces), "--strategy", "lcd", "--cache", "12kB"];
    let whole = [&replay[..], &["--topology", text(&topology), "--origin", "origin"]].concat();
    let run = &json(cairn(&whole)).await["runs"][0];
    assert_eq!(run["requests"], 1200);
    assert_eq!(HOSTS.map(|host| run["nodes"][host]["hits"].as_u64().unwrap_or(0))[..], hits);

    // With no topology, each host meets all the requests that it has recorded.
    let rows = network.routers.iter_mut();
    let mut recorded = 0;
    for router in rows {
        recorded += router.status().await.unwrap().host.record.unwrap().written;
    }
    assert_eq!(json(cairn(&replay)).await["runs"][0]["requests"], recorded);
}

#[tokio::test]
async fn old_files_give_way_and_a_stop_loses_no_row() {
    let mut network = network(&[]).await;
    start_configured(&mut network, "[record]\npath = \"t.csv\"\nsize = \"16KiB\"\nfiles = 2").await;
    let folder = network.folder().to_owned();
    let router = &mut network.routers[0];
    produce(router, "/a", 1).await;
    for number in 0..1000 {
        router.control.express(&interest(&format!("/a/{number}"))).await.unwrap();
    }
    signal(router.process_id(), "TERM").await;
    let read = |file| fs::read_to_string(folder.join(file)).unwrap_or_default();
    eventually(async || read("t.csv").contains(",/a/999,")).await;
    assert!(read("t.1.csv").starts_with(HEADER) && read("t.1.csv").len() < 17_000);
    assert!(!folder.join("t.2.csv").exists());
}

#[tokio::test]
async fn mistakes_in_recording_and_replaying_are_explained() {
    let folder = tempfile::tempdir().unwrap();
    fails(cairn(&["sim", "--trace", text(folder.path())]), &["holds no trace"]).await;
    let path = folder.path().join("t.csv");
    fs::write(&path, "name\n/a\n").unwrap();
    fails(
        cairn(&["run", "--udp", "127.0.0.1:0", "--record", text(&path)]),
        &["not a recorded trace"],
    )
    .await;
    fails(
        cairn(&["sim", "--trace", text(&path), "--trace", text(&path)]),
        &["needs a time column"],
    )
    .await;
    fs::write(&path, format!("{HEADER}1,a,/a,90,app,1,hit,0\n2,a,/a,90,app,2,maybe,0")).unwrap();
    fails(cairn(&["sim", "--trace", text(&path)]), &["t.csv:3", "hit or miss"]).await;
}
