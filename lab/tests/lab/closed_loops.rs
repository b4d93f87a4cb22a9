//! The strategies that plan from live demand.

use serde_json::Value;

use crate::support::*;

const PLANNERS: &str = "strategy = ['adaptive', 'nccm', 'replicas', 'proactive']\n";

fn figures(results: &Value, key: &str) -> Vec<f64> {
    results["runs"].as_array().unwrap().iter().map(|run| run[key].as_f64().unwrap_or(0.0)).collect()
}

fn warns(run: &Value, words: &str) -> bool {
    run["warnings"].as_array().unwrap().iter().any(|line| line.as_str().unwrap().contains(words))
}

#[test]
fn orders_come_early_cost_little_and_beat_the_default_strategy() {
    let scenario = "topology = 'ba:15'\nobjects = 300\ncache = 15\nsize = 4000\nrequests = 20000";
    let results = sim(&format!("{PLANNERS}{scenario}"));
    let [origin, bytes, in_force, share] =
        ["origin_load", "link_bytes", "orders_in_force", "controller_share"]
            .map(|key| figures(&results, key));
    for run in 1..4 {
        assert!(
            origin[run] < 0.92 * origin[0] && bytes[run] < 1.02 * bytes[0],
            "{origin:?} {bytes:?}"
        );
        assert!(in_force[run] > 0.8 && share[run] < 0.03, "{in_force:?} {share:?}");
    }
}

#[test]
fn a_run_without_orders_says_so_and_gives_the_default_strategys_hits() {
    let results = sim(&format!("{PLANNERS}topology = 'line:4'\ncache = 20\nrequests = 900"));
    let hits = figures(&results, "cache_hits");
    assert!(hits[0] > 0.0 && hits.iter().all(|&count| (count / hits[0] - 1.0).abs() < 0.2));
    assert!((1..4).all(|run| warns(&results["runs"][run], "no orders took effect")));
}

#[test]
fn plans_do_little_harm_to_requests_that_they_cannot_foretell() {
    for workload in ["workload = 'live'", "workload = 'news'", "freshness = '1s'\nrate = 100"] {
        let scenario = format!("topology = 'ba:10'\nsize = 4000\nrequests = 15000\n{workload}");
        let bytes = figures(&sim(&format!("{PLANNERS}{scenario}")), "link_bytes");
        assert!(bytes.iter().all(|&moved| moved < 1.08 * bytes[0]), "{workload}: {bytes:?}");
    }
}

#[test]
fn each_router_gets_copies_of_what_it_asks_for() {
    // Each end of a line asks for 200 contents of its own. Pins grow as the forecast proves itself,
    // so the run has four epochs.
    let rank = |row: u32| 200f64.powf((f64::from(row / 2) * 0.618_034).fract()) as u32;
    let rows: Vec<_> =
        (0..16_000).map(|row| format!("0,n{},/{}/{}", row % 2 * 2, row % 2, rank(row))).collect();
    let run = |strategy: &str| {
        let scenario = "topology = 'line:3'\norigin = 'n1'\nsize = 4000\ncache = 20\nwarmup = 5000";
        replay(&format!("{scenario}\nstrategy = '{strategy}'"), &rows.join(" "))
    };
    for strategy in ["nccm", "replicas", "proactive"] {
        let run = run(strategy);
        // The best 20 draw 57% of a router's requests, and the best 10 draw 45%.
        assert!(run["hit_ratio"].as_f64() > Some(0.53), "{strategy}: {}", run["hit_ratio"]);
        assert!(run["nodes"]["n0"]["pinned"].as_u64() > Some(12), "{strategy}");
    }
}

#[test]
fn thin_traffic_stretches_short_epochs_unless_the_share_allows_them() {
    let scenario = "topology = 'ba:30'\nstrategy = 'replicas'\nrequests = 30000\nepoch = 500\n\
                    sweep.control-share = ['2.5%', '100%']";
    let results = sim(scenario);
    let share = figures(&results, "controller_share");
    assert!(share[0] < 0.04 && share[1] > 0.2, "{share:?}");
    assert_eq!([0, 1].map(|run| warns(&results["runs"][run], "over twice as long")), [true, false]);
}
