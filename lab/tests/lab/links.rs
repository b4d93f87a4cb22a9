//! Bursts, jitter and reordering, as a scenario states them.

use crate::support::{sim, try_sim};

const PAIR: &str =
    "topology = 'line:2'\norigin = 'n0'\nstrategy = 'none'\ndelay = '10ms'\nrequests = 2000\n";

fn figures(scenario: &str, key: &str) -> Vec<f64> {
    let results = sim(&format!("{PAIR}{scenario}"));
    results["runs"].as_array().unwrap().iter().map(|run| run[key].as_f64().unwrap()).collect()
}

#[test]
fn bursts_outlast_retransmissions() {
    let failed = figures("loss = '5%'\n[sweep]\nburst = [1, 20]", "failed");
    assert!(failed[0] < 3.0 && failed[1] > 15.0, "{failed:?}");
}

#[test]
fn jitter_and_reordering_add_their_mean_delay_each_way() {
    for (scenario, expected) in [
        ("jitter = '4ms'", 24.0),
        ("jitter = '4ms'\nno-delay = true", 0.0),
        ("reorder = '25%'", 25.0),
        ("reorder = 1\n[link.'n0:n1']\nreorder = '10%'\nreorder-delay = '5ms'", 21.0),
    ] {
        let delay = figures(scenario, "mean_delay_ms")[0];
        assert!((delay - expected).abs() < 0.4, "{scenario}: {delay}");
    }
}

#[test]
fn settings_that_cannot_work_say_so() {
    for (scenario, words) in [
        ("loss = '80%'\nburst = 2", "link n0:n1: so much loss needs a burst of at least 4 packets"),
        ("loss = '10%'\nburst = 2\ngap-loss = '20%'", "between gap-loss and burst-loss"),
        ("burst = 0.5", "not a number from 1"),
    ] {
        let error = try_sim(&format!("{PAIR}{scenario}"), &[]).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
    let results = sim(&format!("{PAIR}burst = 8\nreorder-delay = '1ms'")).to_string();
    assert!(results.contains("burst has no effect without loss"), "{results}");
    assert!(results.contains("reorder-delay has no effect without reorder"), "{results}");
}
