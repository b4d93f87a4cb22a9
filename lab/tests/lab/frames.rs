//! Proactive plans from a scenario: their repositories, and what one frame leaves to the next.

use std::path::Path;

use cairn_lab::Settings;
use cairn_lab::planning::{PROACTIVE, Study};
use cairn_planner::Saved;
use cairn_planner::proactive::{Instance, Plan};

/// The last frame, for one content on a line of nine nodes with the origin at one end.
fn plan(scenario: &str) -> (Instance, Plan) {
    let text = format!("topology = 'line:9'\norigin = 'n0'\nobjects = 1\ncache = 1\n{scenario}");
    let settings = Settings::parse(&text, Path::new("s.toml")).unwrap();
    let study = Study::new(&PROACTIVE, settings, None, String::new()).unwrap();
    match study.one_plan("a test", None).unwrap().0 {
        Saved::Proactive(instance, plan) => (instance, plan),
        other => panic!("{other:?}"),
    }
}

#[test]
fn repositories_go_to_the_centre_of_the_demand_or_of_each_cluster() {
    let servers = |keys: &str| {
        let requesters = "requester = ['n1', 'n2', 'n3', 'n6', 'n7', 'n8']\nrequests = 30";
        plan(&format!("{requesters}\n{keys}")).1.servers["/content/1"].join(" ")
    };
    assert_eq!(servers(""), "n0");
    assert_eq!(servers("repositories = 'central'"), "n3");
    assert_eq!(servers("repositories = 'clusters'\nstore-cost = 2"), "n2 n7");
}

#[test]
fn caches_carry_over_and_the_baseline_has_no_popularity() {
    let frames = "requester = 'n4'\ndeadline = 0\nframes = 2\nrequests = 24";
    let (instance, carried) = plan(frames);
    assert_eq!(
        (&instance.contents[0].cached[..], carried.transfers.len()),
        (&["n4".to_owned()][..], 0)
    );
    let (_, emptied) = plan(&format!("{frames}\nempty-caches = true"));
    assert_eq!(emptied.transfers.len(), 4);
    // A popularity of 1 halves the price of storage.
    let (_, baseline) = plan(&format!("{frames}\nbaseline = true"));
    assert!((carried.cost - 7.5).abs() < 1e-6 && baseline.cost == 15.0, "{carried:?} {baseline:?}");
}
