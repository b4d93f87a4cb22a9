//! NCCM's Fig. 3: a content that no plan covers comes from several servers at once, as coded packets.
//!
//! Every next hop is one link nearer to a server, so the routes have no loop, and each packet crosses
//! as few links as one from the nearest server would.

use std::cmp::Reverse;

use cairn_tlv::NameBuf;
use cairn_tlv::control::{GivenRoute, Orders};

use crate::network::Network;
use crate::policy::{Epoch, Policy};

/// Of those with several servers.
const MAX_PREFIXES: usize = 256;
/// For one router and prefix.
const MAX_HOPS: usize = 8;

/// Adds server routes to another policy's orders.
pub(crate) struct ServerRoutes(pub Box<dyn Policy>);

impl Policy for ServerRoutes {
    fn close_epoch(&mut self, epoch: &Epoch) -> Vec<Option<Orders>> {
        let mut planned = self.0.close_epoch(epoch).into_iter();
        let orders = epoch.routers.iter().zip(routes_of(epoch)).map(|(router, server_routes)| {
            let changes =
                || (server_routes != router.orders.server_routes).then(|| router.orders.clone());
            let orders = planned.next().flatten().or_else(changes)?;
            Some(Orders { server_routes, ..orders })
        });
        orders.collect()
    }

    fn follows_network(&self) -> bool {
        self.0.follows_network()
    }
}

/// For each of the epoch's routers.
fn routes_of(epoch: &Epoch) -> Vec<Vec<GivenRoute>> {
    let network = Network::of(epoch.routers.iter());
    let mut served: Vec<_> = epoch.routers.iter().flat_map(|router| &router.serves).collect();
    // A prefix comes before those under it.
    served.sort_unstable_by_key(|prefix| (prefix.as_name().len(), *prefix));
    served.dedup();
    let (mut routes, mut shared) = (vec![Vec::new(); epoch.routers.len()], Vec::<&NameBuf>::new());
    let mut left_out = 0;
    for prefix in served {
        let servers = network.servers_of(prefix.as_name()).map_or(&[][..], |served| served.1);
        let is_nested = shared.iter().any(|above| prefix.as_name().starts_with(above.as_name()));
        let is_shared = servers.len() > 1 && shared.len() < MAX_PREFIXES;
        left_out += usize::from(servers.len() > 1 && !is_shared);
        if !is_shared && !is_nested {
            continue;
        }
        shared.extend(is_shared.then_some(prefix));
        let hops = next_hops(epoch, &network, if is_shared { servers } else { &[] });
        for (routes, hops) in routes.iter_mut().zip(hops) {
            let route = |via| GivenRoute { prefix: prefix.clone(), via };
            // The servers of a shorter prefix do not have these contents.
            if hops.is_empty() && is_nested && !routes.is_empty() {
                routes.push(route(String::new()));
            }
            routes.extend(network.names_of(hops).into_iter().map(route));
        }
    }
    if left_out > 0 {
        tracing::warn!(
            "over {MAX_PREFIXES} prefixes have several servers; {left_out} use the nearest only"
        );
    }
    routes
}

/// Each router's next hops, which lead to different servers. Only a router with several, and those
/// on its ways to the servers, get any.
fn next_hops(epoch: &Epoch, network: &Network, servers: &[usize]) -> Vec<Vec<usize>> {
    let paths = network.paths_to(servers.iter().copied());
    let links = |router: usize| paths[router].map(|path| path.links);
    let mut routers: Vec<_> = (0..paths.len()).filter(|&router| links(router) > Some(0)).collect();
    routers.sort_by_key(|&router| Reverse(links(router)));
    let (mut hops, mut server_of) = (vec![Vec::new(); paths.len()], vec![None; paths.len()]);
    servers.iter().for_each(|&server| server_of[server] = Some(server));
    // A relay with no orders would fetch whole generations to pass on parts of them.
    for &router in routers.iter().rev().filter(|&&router| epoch.routers[router].follows) {
        let mut nearer: Vec<_> = (network.neighbours_of(router))
            .filter(|&next| server_of[next].is_some() && links(next) < links(router))
            .collect();
        nearer.sort_by_key(|&next| server_of[next]);
        nearer.dedup_by_key(|next| server_of[*next]);
        nearer.truncate(MAX_HOPS);
        server_of[router] = nearer.first().and_then(|&next| server_of[next]);
        hops[router] = nearer;
    }
    let mut is_asked = vec![false; paths.len()];
    for router in routers {
        if hops[router].len() < 2 && !is_asked[router] {
            hops[router].clear();
        }
        hops[router].iter().for_each(|&next| is_asked[next] = true);
    }
    hops
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::policy::RouterEpoch;

    /// Routers are letters, and links pairs of them. Each route is its router, prefix and next hop.
    fn routes(links: &str, served: &[(char, &str)], stranger: char) -> Vec<String> {
        let mut names: Vec<_> = links.chars().filter(|&name| name != ' ').collect();
        names.sort_unstable();
        names.dedup();
        let router = |&name: &char| RouterEpoch {
            name: name.into(),
            follows: name != stranger,
            neighbours: (links.split(' ').filter(|link| link.contains(name)))
                .map(|link| link.replace(name, ""))
                .collect(),
            serves: (served.iter().filter(|row| row.0 == name))
                .map(|row| row.1.parse().unwrap())
                .collect(),
            ..RouterEpoch::default()
        };
        let epoch = Epoch { routers: names.iter().map(router).collect(), ..Epoch::default() };
        let routes = names.iter().zip(routes_of(&epoch)).flat_map(|(name, routes)| {
            routes.into_iter().map(move |route| format!("{name} {} {}", route.prefix, route.via))
        });
        routes.collect()
    }

    #[test]
    fn only_equally_near_servers_over_different_next_hops_make_routes() {
        let two = [('s', "/p"), ('t', "/p")];
        assert_eq!(routes("lu ua ub as bt", &two, '-'), ["a /p s", "b /p t", "u /p a", "u /p b"]);
        assert!(routes("us ub bt", &two, '-').is_empty());
        assert!(routes("ua ub as bs st", &two, '-').is_empty());
        assert!(routes("ua ub as bt", &two, 'b').is_empty());
    }

    #[test]
    fn a_longer_prefix_with_a_server_of_its_own_is_left_out() {
        let served = [('s', "/p"), ('t', "/p"), ('x', "/p/q"), ('x', "/r")];
        assert_eq!(routes("us ut ux", &served, '-'), ["u /p s", "u /p t", "u /p/q "]);
    }
}
