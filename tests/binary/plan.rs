use std::fs;
use std::path::Path;
use std::process::Stdio;

use cairn_planner::Saved;
use serde_json::{Value, json};
use tokio::process::Command;

use crate::support::*;

const LINE: &str = r#"{"store_cost": 3, "demand": {"a": 1, "b": 1, "ç": 1},
    "nodes": [{"name": "a"}, {"name": "b"}, {"name": "ç"}],
    "links": [{"from": "a", "to": "b"}, {"from": "b", "to": "ç"}]}"#;

fn plan(folder: &Path, line: &str) -> Command {
    let mut command = cairn(&["plan"]);
    command.args(line.split(' ')).current_dir(folder);
    command
}

fn folder_with(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| fs::write(folder.path().join(name), text).unwrap());
    folder
}

#[tokio::test]
async fn an_instance_gives_a_summary_and_a_file_that_can_be_planned_again() {
    let folder = folder_with(&[]);
    let here = folder.path();
    let utf16 =
        format!("\u{feff}{LINE}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    fs::write(here.join("line.json"), utf16).unwrap();

    let summary = output(plan(here, "replicas line.json -o plan.json --time-limit 1min")).await;
    assert!(summary.contains("cost 5 with 1 replica, at radius 1"), "{summary}");
    let printed = output(plan(here, "replicas plan.json --json")).await;
    assert_eq!(printed, fs::read_to_string(here.join("plan.json")).unwrap());
    let printed: Value = serde_json::from_str(&printed).unwrap();
    assert_eq!(printed["clusters"], json!({"b": ["a", "b", "ç"]}));
    assert_eq!((&printed["format"], &printed["planner"]), (&json!(1), &json!("replicas")));
}

#[tokio::test]
async fn an_instance_from_the_lab_gives_the_same_plan_once_it_is_saved() {
    let folder = folder_with(&[("lab.toml", "topology = \"tree:2x2\"\ncache = 2\nobjects = 5")]);
    let here = folder.path();
    for planner in ["nccm", "proactive", "replicas"] {
        let flags = "lab.toml --requests 20 --save-instance made.json --report plan.html --json";
        let made = output(plan(here, &format!("{planner} {flags}"))).await;
        assert_eq!(made, output(plan(here, &format!("{planner} made.json --json"))).await);
        let saved = Saved::read(&made).unwrap();
        assert_eq!((saved.planner(), saved.nodes().len()), (planner, 7));
        let page = fs::read_to_string(here.join("plan.html")).unwrap();
        assert!(page.contains(&format!("cairn plan {planner} lab.toml --requests 20\"")));
    }
}

#[tokio::test]
async fn a_trace_becomes_each_planners_demand() {
    let trace = "time,node,name\n0,c,/warm\n1,c,/f\n2,c,/f\n3,b,/f\n4,c,/g\n";
    let folder = folder_with(&[("trace.csv", trace), ("net.txt", "a b 2\nb c 7\nx y 1\n")]);
    let instance = async |flags: &str| {
        let lab = "--topology net.txt --origin a --trace trace.csv --warmup 1 --cache 1";
        json(plan(folder.path(), &format!("{flags} {lab}"))).await["instance"].take()
    };

    let nccm = instance("nccm --chunks 4 --link-cost delay").await;
    let first = &nccm["contents"][0];
    assert_eq!((&first["rates"], &first["weight"]), (&json!({"b": 1.0, "c": 2.0}), &json!(1.5)));
    assert_eq!(
        (&nccm["nodes"][1]["capacity"], &nccm["links"][1]["cost"]),
        (&json!(4), &json!(7.0))
    );

    let proactive = instance("proactive --slots 5 --deadline 0").await;
    let slots = proactive["requests"].as_array().unwrap().iter().map(|request| &request["slot"]);
    assert_eq!(slots.collect::<Vec<_>>(), [2, 3, 4, 5]);

    let replicas = instance("replicas").await;
    assert_eq!(replicas["demand"], json!({"b": 0.25, "c": 0.75}));
    assert_eq!(replicas["nodes"].as_array().unwrap().len(), 3);
}

#[tokio::test]
async fn the_method_and_the_threshold_reach_the_planner() {
    let folder = folder_with(&[]);
    let cost = async |flags: &str| {
        let lab = "nccm --topology line:4 --origin n0 --requester n3 --objects 1 --requests 10";
        json(plan(folder.path(), &format!("{lab} {flags}"))).await["cost"].as_f64().unwrap()
    };
    let costs = [
        cost("--method default").await,
        cost("--method no-cache").await,
        cost("--requester n2 --threshold 1").await,
    ];
    assert_eq!(costs, [1.0, 30.0, 0.0]);
}

#[tokio::test]
async fn a_sweep_gives_the_figures_of_each_plan_and_their_means() {
    let scenario = "topology = \"ba:8\"\nobjects = 5\nrequests = 20\nseeds = 2";
    let folder = folder_with(&[("lab.toml", scenario)]);
    let run = |line: String| plan(folder.path(), &line);
    for (planner, key) in
        [("nccm", "cache-cost"), ("proactive", "transport-weight"), ("replicas", "store-cost")]
    {
        let sweep = format!("{planner} lab.toml --sweep {key}=0.5,3");
        let results = json(run(sweep.clone())).await;
        let cost = |run: usize| results["runs"][run]["cost"].as_f64().unwrap();
        let last = json(run(format!("{planner} lab.toml --{key} 3 --seed 2 --seeds 1"))).await;
        assert!(last["cost"] == cost(3) && cost(1) < cost(3), "{results}");
        let mean = results["summary"][1]["cost"]["mean"].as_f64().unwrap();
        assert!((mean - (cost(2) + cost(3)) / 2.0).abs() < 1e-9);
        let csv = output(run(format!("{sweep} --csv"))).await;
        assert!(csv.starts_with(&format!("sweep.{key},seed,cost,")) && csv.lines().count() == 5);
        assert!(output(run(sweep)).await.contains('±'));
    }
}

#[tokio::test]
async fn the_papers_generator_follows_its_settings() {
    let folder = folder_with(&[]);
    let instance = async |flags: &str| {
        let line = format!("nccm --generate --method no-cache --per-node 3 {flags}");
        json(plan(folder.path(), &line)).await["instance"].take()
    };
    let list = |instance: &Value, name: &str| instance[name].as_array().unwrap().clone();
    let (fine, coarse) = (instance("--chunk-size 5").await, instance("--chunk-size 10").await);
    let mut requests = 0;
    for (fine, coarse) in list(&fine, "contents").iter().zip(list(&coarse, "contents")) {
        let chunks = fine["chunks"].as_u64().unwrap();
        assert!(chunks <= 60 && coarse["chunks"] == chunks.div_ceil(2));
        requests += list(fine, "requesters").len();
    }
    assert_eq!(requests, 3 * list(&fine, "nodes").len());
    assert_eq!(list(&instance("--topology grid:3x4").await, "links").len(), 17);
}

#[tokio::test]
async fn mistakes_take_one_line() {
    let folder = folder_with(&[
        ("line.json", LINE),
        ("apart.json", &LINE.replace(r#"{"from": "a", "to": "b"}, "#, "")),
        ("typo.json", &LINE.replace("links", "lnks")),
        ("sweep.toml", "[sweep]\ncache = [1, 2]"),
    ]);
    for (line, phrases) in [
        ("replicas apart.json", &["apart.json: infeasible", "\"b\""][..]),
        ("replicas typo.json", &["typo.json: line 3, column", "lnks"]),
        ("replicas missing.json", &["missing.json"]),
        ("nccm line.json", &["line.json", "cairn plan replicas"]),
        ("replicas line.json --cache 5", &["--cache", "line.json"]),
        ("replicas line.json --store-cost 5", &["--store-cost", "line.json"]),
        ("replicas line.json --time-limit 30", &["30s"]),
        ("replicas line.json -o no/such.json", &["no/such.json"]),
        ("nccm --method best", &["lagrangian"]),
        ("nccm --requests 1e9", &["--requests"]),
        ("nccm sweep.toml -o plan.json", &["sweep.toml:2", "--set cache="]),
        ("nccm --sweep methd=default", &["--sweep methd", "method"]),
        ("nccm --set slots=3", &["cairn plan proactive"]),
        ("nccm --sweep chunks=1,0", &["--sweep chunks", "1 to 10000"]),
        ("nccm --seeds 10000 --sweep cache=1,2,3,4,5,6,7,8,9,10,11", &["100000 runs"]),
        ("nccm --per-node 3", &["--per-node", "--generate"]),
        ("nccm --generate --cache 3", &["--cache", "generate"]),
        ("nccm --generate --objects 3", &["--per-node"]),
        ("nccm --generate --density 0.001 --intensity 0.1", &["connected"]),
        ("proactive --topology line:9 --origin n0 --slots 3", &["--slots 8"]),
    ] {
        fails(plan(folder.path(), line), phrases).await;
    }
    let failed = plan(folder.path(), "replicas apart.json --json").output().await.unwrap();
    assert_eq!((failed.status.code(), failed.stdout), (Some(1), Vec::new()));
}

#[tokio::test]
async fn ctrl_c_ends_the_planning_and_leaves_no_plan() {
    let folder = folder_with(&[]);
    let here = folder.path();
    let flags = "--topology ba:2000 --max-replicas 1000 --save-instance made.json -o plan.json";
    let mut child = plan(here, &format!("replicas {flags}")).stdout(Stdio::null()).spawn().unwrap();
    eventually(async || here.join("made.json").exists()).await;
    signal(child.id().unwrap(), "INT").await;
    assert_eq!(in_time(child.wait()).await.unwrap().code(), Some(130));
    assert_eq!(fs::read_dir(here).unwrap().count(), 1);
}
