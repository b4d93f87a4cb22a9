//! Chooses every content's repositories by its popularity, as the paper does: clusters by Eq. 10,
//! and in each cluster the node of least Eq. 14.

use super::Instance;
use super::repository::Repositories;
use crate::{Error, Graph, replicas};

/// Sets each content's `servers`. With `store_cost`, the price of a repository in hops, there are
/// as many as pay; without it there is one.
pub fn place_repositories(instance: &mut Instance, store_cost: Option<f64>) -> Result<(), Error> {
    let graph = Graph::new(&instance.nodes, &instance.links)?;
    let mut repositories = Repositories::new(&graph);
    let (nodes, mut links) = (instance.nodes.clone(), instance.links.clone());
    // Both equations count hops.
    links.iter_mut().for_each(|link| (link.cost, link.cost_back) = (1.0, None));
    let mut network = replicas::Instance { nodes, links, ..replicas::Instance::default() };
    for content in &mut instance.contents {
        let clusters = match store_cost {
            None => vec![content.popularity.keys().cloned().collect()],
            Some(cost) => {
                (network.store_cost, network.demand) = (cost, content.popularity.clone());
                // A further replica would serve nobody.
                network.max_replicas = Some(content.popularity.len().max(1));
                let plan = replicas::plan(&network, &replicas::Options::default())?;
                plan.clusters.into_values().collect::<Vec<Vec<_>>>()
            }
        };
        let mut servers = Vec::new();
        for members in clusters {
            let mut popularity = vec![0.0; instance.nodes.len()];
            for name in &members {
                let who = || format!("`popularity` of content {:?}", content.name);
                popularity[graph.number(name, who)?] =
                    content.popularity.get(name).copied().unwrap_or(0.0);
            }
            // The clusters cover all nodes, also where nobody asks.
            if store_cost.is_none() || popularity.iter().any(|&share| share > 0.0) {
                servers.push(repositories.pick(&popularity));
            }
        }
        servers.sort_unstable();
        servers.dedup();
        content.servers = servers.into_iter().map(|at| instance.nodes[at].name.clone()).collect();
    }
    Ok(())
}
