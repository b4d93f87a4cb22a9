//! The figures of runs with coding, in which a packet's history must be worked out.

use serde_json::Value;

use crate::support::{assert_figures, replay, sim};

const LINE: &str =
    "topology = 'line:4'\norigin = 'n0'\nrequester = 'n3'\ndelay = '10ms'\ncoded = true
    timeout = '300ms'\nretries = 15\nsegment-size = 100\n";
const BAD_LINKS: [&str; 3] =
    ["loss = '10%'", "loss = '10%'\nburst = 3", "loss = '5%'\nreorder = '10%'\njitter = '2ms'"];

fn runs(scenario: &str) -> Vec<Value> {
    serde_json::from_value(sim(scenario)["runs"].take()).unwrap()
}

#[test]
fn on_clean_links_a_coded_run_has_the_plain_figures() {
    for traffic in
        ["size = 100", "size = '100..4000'\nfreshness = '200ms'", "workload = 'video'\nsize = 300"]
    {
        let runs = runs(&format!(
            "topology = 'ba:12'\nstrategy = 'lce'\nobjects = 40\ncache = 20\nsegment-size = 100
            rate = 500\nrequests = 300\nwarmup = 100\n{traffic}\n[sweep]\ncoded = [false, true]"
        ));
        assert!(runs[0]["aggregated"] != 0 && runs[0]["cache_hits"] != 0, "{traffic}");
        for key in ["cache_hits", "aggregated", "byte_hit_ratio", "mean_hops", "origin_load"] {
            assert_eq!(runs[0][key], runs[1][key], "{key} under {traffic}");
        }
    }
}

#[test]
fn what_a_bad_link_delivers_has_come_the_whole_way() {
    let by_generations = "size = '30kB'\nrequests = 1\nwindow = 64
        [node.n3]\nvia = 'n2'\nquota = 32";
    for traffic in [
        "size = 50\nrequests = 300\nrate = 1000",
        "size = '50kB'\nrequests = 1\nwindow = 64",
        by_generations,
    ] {
        for link in BAD_LINKS {
            let scenario = format!(
                "{LINE}strategy = 'none'\nobjects = 1e9\nzipf = 0\nseeds = 2\n{link}\n{traffic}"
            );
            for run in runs(&scenario) {
                let figures = ["mean_hops", "hit_ratio", "aggregated", "failed"];
                let figures = figures.map(|key| run[key].as_f64().unwrap());
                assert_eq!(figures, [3.0, 0.0, 0.0, 0.0], "{link}\n{traffic}");
                assert!(run["origin_load"].as_f64().unwrap() >= 1.0, "{link}\n{traffic}");
            }
        }
    }
}

#[test]
fn hits_and_the_warm_up_are_told_apart_on_a_bad_link() {
    let rows = |second: u32, prefix: &str| -> Vec<_> {
        (0..100).map(|item| format!("{second}.{item:03},n3,/{prefix}/{item}")).collect()
    };
    let rows = [rows(0, "old"), rows(20, "old"), rows(40, "new")].concat().join(" ");
    // A retransmission that overtook the repair would rightly be a hit.
    let line = LINE.replace("300ms", "5s");
    for link in BAD_LINKS {
        let caches = "strategy = 'lce'\ncache = 0\nnode.n1.cache = 500\nprefix.'/new'.size = 70";
        let run = replay(&format!("{line}{link}\ntimed = true\nwarmup = 100\n{caches}"), &rows);
        let (old, new) = (&run["prefixes"]["/"], &run["prefixes"]["/new"]);
        assert_figures(old, &[("cache_hits", 100.0), ("mean_hops", 2.0), ("origin_load", 0.0)]);
        assert_figures(new, &[("origin_hits", 100.0), ("mean_hops", 3.0)]);
        assert!((1.0..1.1).contains(&new["origin_load"].as_f64().unwrap()), "{link}: {new}");
    }
}

#[test]
fn of_two_requests_at_once_one_is_aggregated_on_a_bad_link() {
    let rows: Vec<_> = (0..200).map(|row| format!("0.{:03},n3,/a/{}", row / 2, row / 2)).collect();
    let run = replay(&format!("{LINE}loss = '10%'\ntimed = true\ncache = 0"), &rows.join(" "));
    assert_figures(&run, &[("origin_hits", 100.0), ("aggregated", 100.0), ("mean_hops", 3.0)]);
}

#[test]
fn a_prefix_says_whether_its_routes_are_coded() {
    let coded_packets = |name: &str| {
        let prefixes = "size = 5000\nprefix.'/plain'.coded = false";
        replay(&format!("{LINE}{prefixes}"), &format!("0,n3,{name}"))["coded_packets"].take()
    };
    assert!(coded_packets("/plain/a") == 0 && coded_packets("/other/a") != 0);
}
