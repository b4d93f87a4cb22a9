//! A small tree of real forwarders under Zipf demand.

use std::path::Path;

use cairn_strategies::Random;
use cairn_tlv::{DataBuilder, InterestBuilder, NameBuf};
use rand::{RngExt, SeedableRng};
use rand_distr::Zipf;

use crate::{Network, NetworkError};

/// A binary tree: the origin is node 0, and the last eight nodes are the leaves.
const NODES: usize = 15;
const REQUESTS: u64 = 5_000;

#[derive(Debug, serde::Serialize)]
pub struct DemoRun {
    pub strategy: String,
    pub hit_ratio: f64,
    pub mean_hops: f64,
    pub origin_load: f64,
}

pub async fn demo(binary: &Path, strategy: &str) -> Result<DemoRun, NetworkError> {
    let (mut network, prefix) = (Network::new(binary)?, NameBuf::of(&["demo"]));
    for node in 0..NODES {
        let cache = if node == 0 { "0" } else { "50" };
        network
            .start(&["--strategy", strategy, "--cache", cache, "--seed", &node.to_string()])
            .await?;
        if node > 0 {
            network.route(node, &prefix, (node - 1) / 2).await?;
        }
    }
    let mut producer = network.routers[0].connect().await?;
    producer.register(&prefix).await?;
    let serve = producer.serve(|interest, out| {
        DataBuilder::new(interest.name, &[0; 1024]).put(out);
        Ok(())
    });
    let consume = async {
        let (mut random, zipf) =
            (Random::seed_from_u64(1), Zipf::new(2000.0, 0.9).expect("constants"));
        for _ in 0..REQUESTS {
            let name = prefix.clone().with(random.sample::<f64, _>(zipf).to_string());
            let leaf = &mut network.routers[random.random_range(NODES / 2..NODES)];
            leaf.control
                .express(&InterestBuilder::new(name.as_name(), random.random()).build())
                .await?;
        }
        Ok(())
    };
    tokio::select! {
        result = serve => result.map(drop)?,
        result = consume => result.map_err(NetworkError::Client)?,
    }
    let (mut hits, mut hops) = (0, 0);
    for router in &mut network.routers[1..] {
        let counters = router.status().await?.cache.counters;
        (hits, hops) = (hits + counters.hits, hops + counters.misses);
    }
    let share = |count: u64| count as f64 / REQUESTS as f64;
    let (hit_ratio, origin_load) = (share(hits), share(REQUESTS - hits));
    Ok(DemoRun { strategy: strategy.to_owned(), hit_ratio, mean_hops: share(hops), origin_load })
}
