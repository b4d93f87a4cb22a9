//! Each figure against a case worked out on paper, and one against theory.

use crate::support::*;

/// n0 (the origin) - n1 - n2, with 10 ms to a link.
const LINE: &str = "topology = 'line:3'\norigin = 'n0'\ndelay = '10ms'\n";
/// For a name such as /a, with 100 bytes of content.
const INTEREST: f64 = 17.0;
const DATA: f64 = 148.0;

#[test]
fn four_requests_under_lce() {
    // The origin answers /a (2 hops); n1 has it (0); the origin answers /b for n1 (1), which
    // replaces /a there; n1 answers /b for n2 (1), which replaces /a there too.
    let run =
        replay(&format!("{LINE}strategy = 'lce'\ncache = 1"), "0,n2,/a 0,n1,/a 0,n1,/b 0,n2,/b");
    assert_figures(
        &run,
        &[
            ("requests", 4.0),
            ("cache_hits", 2.0),
            ("origin_hits", 2.0),
            ("aggregated", 0.0),
            ("failed", 0.0),
            ("hit_ratio", 0.5),
            ("byte_hit_ratio", 0.5),
            ("origin_load", 0.5),
            ("mean_hops", 1.0),
            ("hop_reduction", 1.0 - 4.0 / 6.0),
            ("mean_delay_ms", 20.0),
            ("p50_delay_ms", 20.0),
            ("p95_delay_ms", 40.0),
            ("p99_delay_ms", 40.0),
            ("link_bytes", 4.0 * (INTEREST + DATA)),
            ("max_link_bytes", 2.0 * (INTEREST + DATA)),
            ("cache_writes", 4.0),
            ("diversity", 0.5),
            ("signal_bytes", 0.0),
        ],
    );
    assert_figures(
        &run["nodes"]["n1"],
        &[
            ("hits", 2.0),
            ("misses", 2.0),
            ("evictions", 1.0),
            ("requests", 2.0),
            ("mean_hops", 0.5),
        ],
    );
    assert_figures(&run["nodes"]["n0"], &[("hits", 0.0), ("origin_answers", 2.0)]);
}

#[test]
fn content_diversity_is_the_share_of_the_catalogue_in_a_cache() {
    // Each content is two packets. In the end n1 has all four contents, and n2 the last one.
    let settings = "strategy = 'lce'\nrequester = 'n2'\nobjects = 4\nzipf = 0\nsize = 16000\n\
        requests = 100\ncache = 8\nnode.n2.cache = 2";
    let run = sim(&format!("{LINE}{settings}"))["runs"][0].take();
    assert_figures(&run, &[("content_diversity", 1.0), ("diversity", 0.8)]);
    for (node, share) in [("n0", 0.0), ("n1", 1.0), ("n2", 0.25)] {
        assert_figures(&run["nodes"][node], &[("content_diversity", share)]);
    }
    assert!(replay(LINE, "0,n2,/a")["content_diversity"].is_null(), "a trace has no catalogue");
}

#[test]
fn the_warm_up_fills_caches_and_is_not_counted() {
    // One Data crosses one link, with a signal of 4 + 4 + 4 + 1 bytes in 4 more of framing.
    let run = replay(&format!("{LINE}strategy = 'lcd'\nwarmup = 1"), "0,n2,/a 0,n2,/a");
    assert_figures(
        &run,
        &[
            ("requests", 1.0),
            ("origin_load", 0.0),
            ("mean_hops", 1.0),
            ("cache_writes", 1.0),
            ("signal_bytes", 13.0),
            ("link_bytes", INTEREST + DATA + 17.0),
        ],
    );
}

#[test]
fn an_aggregated_request_waits_for_anothers_data() {
    // n2's Interest reaches n1 at 10 ms, and n1 asks at 15 ms. Data is back at n1 at 30 ms.
    let run = replay(&format!("{LINE}timed = true"), "0,n2,/a 0.015,n1,/a");
    assert_figures(
        &run,
        &[
            ("aggregated", 1.0),
            ("origin_hits", 1.0),
            ("hit_ratio", 0.0),
            ("origin_load", 0.5),
            ("mean_hops", 1.5),
            ("mean_delay_ms", (40.0 + 15.0) / 2.0),
        ],
    );
}

#[test]
fn a_retry_counts_once_as_a_request_and_twice_at_the_origin() {
    // The origin's Data is lost at 20 ms; the retry leaves at 100 ms and is answered 40 ms later.
    let run =
        replay(&format!("{LINE}timeout = '100ms'\nlink.'n0:n1'.down = '25ms..50ms'"), "0,n2,/a");
    assert_figures(
        &run,
        &[
            ("requests", 1.0),
            ("origin_hits", 1.0),
            ("retransmissions", 1.0),
            ("origin_load", 2.0),
            ("mean_hops", 2.0),
            ("mean_delay_ms", 140.0),
        ],
    );
    assert_figures(&run["links"][0], &[("packets", 4.0), ("dropped", 1.0)]);
}

#[test]
fn a_dead_link_fails_a_request_unless_there_is_a_backup_route() {
    let square =
        "topology = 'grid:2x2'\norigin = 'n0'\ndelay = '10ms'\nlink.'n0:n1'.down = '0s..'\n";
    let run = replay(square, "0,n3,/a");
    assert_figures(&run, &[("failed", 1.0), ("retransmissions", 3.0), ("seconds", 4.0)]);
    assert!(run["mean_hops"].is_null());
    assert_figures(
        &replay(&format!("{square}multipath = true"), "0,n3,/a"),
        &[("failed", 0.0), ("mean_delay_ms", 1040.0)],
    );
}

#[test]
fn bandwidth_queues_packets_and_a_full_queue_drops() {
    // At 8 kbit/s a byte takes 1 ms. The second Data waits for the first; the third finds no room.
    let slow = "topology = 'line:2'\norigin = 'n0'\nstrategy = 'lce'\ndelay = 0\nbandwidth = '8kbps'\nqueue = 1\nretries = 0\ntimed = true";
    let run = replay(slow, "0,n1,/a 0.02,n1,/b 0.04,n1,/c");
    let delays = [INTEREST + DATA, INTEREST + 2.0 * DATA - 20.0];
    assert_figures(&run, &[("failed", 1.0), ("mean_delay_ms", (delays[0] + delays[1]) / 2.0)]);
    assert_figures(&run["links"][0], &[("dropped", 1.0), ("utilisation", 2.0 * DATA / 1040.0)]);
}

#[test]
fn a_content_of_many_segments_is_one_request() {
    // /a has 3 segments. n1's cache holds the last two, of 8000 and 4000 bytes, and they are hit
    // before the first returns. /b is another prefix, with another origin.
    let scenario = "topology = 'line:4'\norigin = 'n0'\nsize = 20000\ncache = 0\nstrategy = 'lce'\nnode.n1.cache = 2\n\
        [prefix.'/b']\norigin = 'n3'\nsize = 10\nstrategy = 'none'";
    let run = replay(scenario, "0,n2,/a 0,n2,/a 0,n1,/b");
    assert_figures(
        &run["prefixes"]["/"],
        &[
            ("requests", 2.0),
            ("cache_hits", 0.0),
            ("byte_hit_ratio", 12_000.0 / 40_000.0),
            ("origin_load", 4.0 / 6.0),
            ("mean_hops", (2.0 + 4.0 / 3.0) / 2.0),
        ],
    );
    assert_figures(&run["prefixes"]["/b"], &[("requests", 1.0), ("mean_hops", 2.0)]);
    assert_figures(&run["nodes"]["n3"], &[("origin_answers", 1.0)]);
}

#[test]
fn loss_costs_retransmissions_at_its_rate() {
    let run = &sim(
        "topology = 'line:2'\nloss = '10%'\ncache = 0\nrequests = 20000\nretries = 15\nrate = 10",
    )["runs"][0];
    // A try succeeds with probability 0.81.
    let tries = 1.0 + run["retransmissions"].as_f64().unwrap() / 20_000.0;
    assert!((tries - 1.0 / 0.81).abs() < 0.02 && run["failed"] == 0, "{tries}");
    assert!((run["seconds"].as_f64().unwrap() / 2000.0 - 1.0).abs() < 0.03);
}

#[test]
fn one_lru_cache_is_within_a_percent_of_ches_approximation() {
    for (objects, zipf, cache) in [(2000, 0.8, 200.0), (5000, 1.0, 100.0)] {
        let weights: Vec<_> = (1..=objects).map(|rank| f64::from(rank).powf(-zipf)).collect();
        let held = |time: f64| weights.iter().map(move |weight| 1.0 - (-weight * time).exp());
        let (mut low, mut high) = (0.0, 1e9);
        for _ in 0..100 {
            let time: f64 = (low + high) / 2.0;
            *(if held(time).sum::<f64>() < cache { &mut low } else { &mut high }) = time;
        }
        let expected = held(low).zip(&weights).map(|(held, weight)| held * weight).sum::<f64>()
            / weights.iter().sum::<f64>();
        let scenario = format!(
            "topology = 'line:2'\nstrategy = 'lce'\nobjects = {objects}\nzipf = {zipf}\ncache = {cache}\nwarmup = 5000\nrequests = 300000"
        );
        let measured = sim(&scenario)["runs"][0]["hit_ratio"].as_f64().unwrap();
        assert!((measured / expected - 1.0).abs() < 0.01, "{measured} against {expected}");
    }
}

#[test]
fn shifting_popularity_defeats_a_cache_that_never_forgets() {
    let results = sim(
        "topology = 'line:2'\nstrategy = 'lce'\neviction = 'lfu'\nzipf = 1.1\nrequests = 30000\nshift-share = 1\nsweep.shift-every = [0, 3000]",
    );
    let [steady, shifting] = [0, 1].map(|run| results["runs"][run]["hit_ratio"].as_f64().unwrap());
    assert!(steady > 0.5 && shifting < 0.2, "{steady} and {shifting}");
}

#[test]
fn a_traced_name_with_a_parameters_digest_is_still_fetched() {
    let request = format!("/a/params-sha256={}\n", "ab".repeat(32));
    let trace = format!("name\n{request}{request}");
    let results = try_sim("topology = 'line:2'\ntrace = 't'", &[("t", trace.as_bytes())]).unwrap();
    assert_figures(&results["runs"][0], &[("requests", 2.0), ("cache_hits", 1.0)]);
}
