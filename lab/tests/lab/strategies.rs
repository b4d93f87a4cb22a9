//! Where each strategy leaves its copies.

use crate::support::*;

/// The routers of n0 (the origin) - … - n5 that hold a copy after n5 has asked this many times.
/// n2 has no cache.
fn holders(strategy: &str, requests: usize) -> Vec<usize> {
    let scenario =
        format!("topology = 'line:6'\norigin = 'n0'\nstrategy = '{strategy}'\nnode.n2.cache = 0");
    let run = replay(&scenario, &"0,n5,/a ".repeat(requests));
    (0..6).filter(|node| run["nodes"][format!("n{node}")]["entries"] == 1).collect()
}

#[test]
fn copies_land_by_each_rule() {
    assert_eq!(holders("lce", 1), [1, 3, 4, 5]);
    assert_eq!(holders("lcd", 2), [1, 3]);
    assert_eq!([1, 2, 4, 5].map(|requests| holders("mcd", requests)), [[1], [3], [5], [5]]);
    assert_eq!(holders("edge", 2), [5]);
    // n2 and n3 are the most central; after a hit at n3, n4 is.
    assert_eq!(holders("betw", 2), [3, 4]);
    // The only name has all of the requests.
    assert_eq!(holders("prob:p=share", 1), [1, 3, 4, 5]);
}

#[test]
fn probcache_stores_with_the_papers_probabilities() {
    let scenario = "topology = 'line:4'\norigin = 'n0'\nrequester = 'n3'\nstrategy = 'probcache'\nobjects = 1e9\nzipf = 0\nrequests = 30000";
    let run = &sim(scenario)["runs"][0];
    for (node, expected) in [("n1", 0.3 / 3.0), ("n2", 0.2 * 2.0 / 3.0), ("n3", 0.1)] {
        let share = run["nodes"][node]["writes"].as_f64().unwrap() / 30_000.0;
        assert!((share - expected).abs() < 0.006, "{node}: {share}");
    }
}

#[test]
fn every_strategy_works_under_every_eviction_with_loss_and_overlap() {
    let registry = cairn_strategies::Registry::default();
    let strategies: Vec<_> =
        registry.strategies().iter().map(|kind| kind.name).filter(|&name| name != "none").collect();
    let evictions: Vec<_> = registry.evictions().iter().map(|kind| kind.name).collect();
    let results = sim(&format!(
        "topology = 'grid:3'\nstrategy = {strategies:?}\neviction = {evictions:?}\ncache = '20kB'\nsize = '100..3000'\n\
         objects = 200\nrequests = 1500\nrate = 500\nloss = '1%'\nmultipath = true\nretries = 8"
    ));
    assert_eq!(results["runs"].as_array().unwrap().len(), strategies.len() * evictions.len());
    for run in results["runs"].as_array().unwrap() {
        let [hits, origin, aggregated] =
            ["cache_hits", "origin_hits", "aggregated"].map(|key| run[key].as_u64().unwrap());
        assert!(
            hits > 100 && hits + origin + aggregated == 1500,
            "{} with {}",
            run["strategy"],
            run["eviction"]
        );
    }
}
