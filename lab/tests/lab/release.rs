//! Scheduled releases, and the files that announce demand.

use std::time::Duration;

use cairn_lab::{Start, read_demand};
use serde_json::Value;

use crate::support::*;

/// The runs of `lce` and of `proactive`, with no other traffic.
fn release(scenario: &str) -> [Value; 2] {
    let common =
        "strategy = ['lce', 'proactive']\nrequests = 0\nrelease = '20s'\nrelease-for = '5s'";
    let mut results = sim(&format!("{common}\n{scenario}"));
    [0, 1].map(|run| results["runs"][run].take())
}

fn content_bytes(run: &Value) -> u64 {
    run["link_bytes"].as_u64().unwrap() - run["controller_bytes"].as_u64().unwrap_or(0)
}

#[test]
fn first_requests_wait_for_nothing_and_each_link_carries_the_content_once() {
    let [lce, proactive] = release("topology = 'line:4'\norigin = 'n0'\nrequester = 'n3'");
    // Two windows of segments, over three links of 5 ms and back.
    assert_figures(&lce, &[("first_delay_ms", 60.0)]);
    assert_figures(&proactive, &[("first_delay_ms", 0.0), ("hit_ratio", 1.0)]);
    assert!((600_000..612_000).contains(&content_bytes(&proactive)), "{proactive}");
}

#[test]
fn only_the_nodes_that_will_ask_get_a_copy() {
    let few = "topology = 'grid:4x4'\nrelease-requests = 4";
    let ([lce, exact], [_, all]) =
        (release(few), release(&format!("{few}\nrelease-notice = 'all'")));
    assert!(content_bytes(&exact) < content_bytes(&lce) * 101 / 100);
    assert!(content_bytes(&all) > 15 * 200_000);
}

#[test]
fn a_content_larger_than_the_caches_is_not_prefetched_and_the_run_says_so() {
    let [_, proactive] = release("topology = 'line:3'\ncache = 10\nrelease-requests = 1");
    assert!(proactive["warnings"].to_string().contains("does not fit"), "{proactive}");
    assert!(content_bytes(&proactive) < 210_000);
}

#[test]
fn a_demand_file_is_read_as_people_save_it() {
    let folder = tempfile::tempdir().unwrap();
    let read = |text: &str| {
        std::fs::write(folder.path().join("d.csv"), text).unwrap();
        read_demand(&folder.path().join("d.csv")).map(|read| read.0)
    };
    for text in [
        "content,time,routers,size,duration\n/film,2026-12-24T20:00Z,a b,1.5MB,90s",
        "/film,2026-12-24T21:00+01:00,\"a,b\",1500000,90",
        "\u{feff}Releases\r\n\r\nRouter;Name;Size (MB);At;For (s)\r\na;/film;1,5;1798142400;90\r\n;;;;\r\nb;/film;1,5;1798142400;90",
    ] {
        let [film] = &read(text).unwrap()[..] else { panic!("{text}") };
        assert_eq!(film.start, Start::At { seconds: 1_798_142_400.0, has_zone: true }, "{text}");
        assert_eq!((film.size, film.duration), (Some(1_500_000), Some(Duration::from_secs(90))));
        assert_eq!(film.routers, ["a", "b"]);
    }
    let error = read("content,time\n/a,10min\n/b,tonight").unwrap_err().to_string();
    assert!(error.contains("d.csv:3") && error.contains("\"tonight\""), "{error}");
}
