use std::collections::HashSet;
use std::fs;
use std::os::unix::fs::PermissionsExt;

use cairn_client::Connection;
use cairn_lab::Network;
use cairn_strategies::Random;
use cairn_tlv::{DataBuilder, InterestBuilder};
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::*;

const CACHE: usize = 10;

/// A binary tree of seven routers. The root has the producer and no cache; the leaves, consumers.
struct Tree {
    network: Network,
    consumers: Vec<Connection>,
    key: String,
    random: Random,
}

impl Tree {
    async fn new(strategy: &str) -> Self {
        let mut network = network(&[]).await;
        let key = text(&network.folder().join("key")).to_owned();
        output(cairn(&["controller", "keygen", &key])).await;
        let mut consumers = Vec::new();
        for node in 0..7 {
            let (label, cache) =
                (format!("r{node}"), if node == 0 { 0 } else { CACHE }.to_string());
            let flags = [
                "--strategy",
                strategy,
                "--cache",
                &cache,
                "--controller-key",
                &key,
                "--name",
                &label,
            ];
            network.start(&flags).await.unwrap();
            if node > 0 {
                network.route(node, &name("/"), (node - 1) / 2).await.unwrap();
            }
            if node > 2 {
                consumers.push(network.routers[node].connect().await.unwrap());
            }
        }
        let mut producer = network.routers[0].connect().await.unwrap();
        producer.register(&name("/content")).await.unwrap();
        tokio::spawn(async move {
            let answer = |interest: &cairn_tlv::Interest, out: &mut _| {
                DataBuilder::new(interest.name, b"content").put(out);
                Ok(())
            };
            producer.serve(answer).await.is_ok()
        });
        Self { network, consumers, key, random: Random::seed_from_u64(1) }
    }

    /// Makes requests by Zipf's law, none of which may fail. Returns the origin's share.
    async fn origin_load(&mut self, requests: u32) -> f64 {
        let before = self.network.routers[0].status().await.unwrap().cache.counters.misses;
        for request in 0..requests {
            let content = name(&format!("/content/{}", 1000f64.powf(self.random.random()) as u32));
            let interest =
                InterestBuilder::new(content.as_name(), self.random.random()).lifetime(60_000);
            self.consumers[request as usize % 4].express(&interest.build()).await.unwrap();
        }
        (self.network.routers[0].status().await.unwrap().cache.counters.misses - before) as f64
            / f64::from(requests)
    }

    async fn start_controller(&mut self) {
        self.network.start_controller(0, &["--key", &self.key, "--epoch", "1000"]).await.unwrap();
    }

    async fn status(&self) -> Value {
        json(on(&self.network.routers[0], &["controller", "status"])).await
    }

    /// Keeps asking until all six caches follow orders of this epoch or a later one.
    async fn learn(&mut self, epoch: u64) {
        eventually(async || {
            self.origin_load(200).await;
            let status = self.status().await;
            let follows = |orders: &&Value| {
                orders["in_force"] == true && status["epochs"].as_u64() >= Some(epoch)
            };
            status["routers"]
                .as_array()
                .unwrap()
                .iter()
                .map(|router| &router["orders"])
                .filter(follows)
                .count()
                == 6
        })
        .await;
    }
}

#[tokio::test]
async fn seven_routers_learn_from_a_controller_and_outlast_it() {
    let mut plain = Tree::new("lce").await;
    plain.origin_load(500).await;
    let (plain, mut tree) = (plain.origin_load(3000).await, Tree::new("baic").await);
    tree.start_controller().await;
    tree.learn(6).await;
    let status = tree.status().await;
    assert_eq!(status["routers"][1]["neighbours"], serde_json::json!(["r0", "r3", "r4"]));
    assert!(
        output(on(&tree.network.routers[0], &["controller", "status"])).await.contains(" label")
    );
    let learned = tree.origin_load(3000).await;
    assert!(learned < 0.9 * plain, "{learned} against {plain}");

    let names = |list: &Value, field: fn(&Value) -> &Value| -> HashSet<String> {
        list.as_array().unwrap().iter().map(|item| field(item).to_string()).collect()
    };
    eventually(async || {
        tree.origin_load(200).await;
        let labels = names(&tree.status().await["routers"][3]["orders"]["labels"], |label| label);
        let cached = json(on(&tree.network.routers[3], &["cache", "list"])).await;
        !labels.is_empty() && labels.is_subset(&names(&cached, |packet| &packet["name"]))
    })
    .await;

    tree.network.stop_controller();
    eventually(async || {
        tree.origin_load(200).await;
        tree.network.routers[3].status().await.unwrap().controller.unwrap().orders.is_none()
    })
    .await;
    tree.start_controller().await;
    tree.learn(2).await;
}

#[tokio::test]
async fn keys_are_private_never_overwritten_and_checked() {
    let mut network = network(&[&[]]).await;
    let (key, other) = (network.folder().join("key"), network.folder().join("other"));
    output(cairn(&["controller", "keygen", text(&key)])).await;
    assert_eq!(fs::metadata(&key).unwrap().permissions().mode() & 0o077, 0);
    fails(cairn(&["controller", "keygen", text(&key)]), &["exists"]).await;
    fs::write(&other, "secret").unwrap();
    fails(cairn(&["run", "--check", "--controller-key", text(&other)]), &["other", "keygen"]).await;
    let router = &network.routers[0];
    fails(on(router, &["controller", "status"]), &["no controller answers"]).await;
    fails(
        on(router, &["controller", "--key", text(&key), "--strategy", "lcd"]),
        &["needs no controller", "baic"],
    )
    .await;

    fs::remove_file(&other).unwrap();
    output(cairn(&["controller", "keygen", text(&other)])).await;
    network.start(&["--controller-key", text(&other)]).await.unwrap();
    network.start_controller(1, &["--key", text(&key)]).await.unwrap();
    let status = async || json(on(&network.routers[1], &["controller", "status"])).await;
    eventually(async || status().await["refused"]["forged"].as_u64() > Some(0)).await;
    assert_eq!(status().await["routers"], serde_json::json!([]));
    eventually(async || output(on(&network.routers[1], &["status"])).await.contains("same key"))
        .await;
}

#[tokio::test]
async fn both_drivers_start_a_controller_and_count_its_traffic() {
    for driver in ["sim", "emulate"] {
        let flags = "--topology tree:2x2 --origin n0 --objects 500 --cache 10 --size 1000 --no-delay --rate 2000 \
            --warmup 6000 --requests 2000 --epoch 1000 --strategy lce --strategy baic -j1";
        let results =
            json(cairn(&[&[driver], &flags.split(' ').collect::<Vec<_>>()[..]].concat())).await;
        let figure = |run: usize, key: &str| results["runs"][run][key].as_f64();
        assert!(
            figure(1, "origin_load").unwrap() < 0.95 * figure(0, "origin_load").unwrap(),
            "{driver}"
        );
        assert!(
            figure(1, "controller_bytes") > Some(0.0) && figure(0, "controller_bytes").is_none()
        );
    }
}
