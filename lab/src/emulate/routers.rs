//! Starts a run's forwarders and its controller, and gives them their faces and routes.

use std::net::SocketAddr;

use cairn_tlv::control::Key;
use cairn_tlv::management::{Parameters, Persistency};
use cairn_tlv::{Endpoint, Protocol};

use super::hosts::Hosts;
use crate::announced::write_demand;
use crate::error::{At, Result};
use crate::namespace::Namespace;
use crate::setup::{Role, Setup};
use crate::workload::ReleaseRequests;
use crate::{Control, Network, Router};

fn key_file(network: &Network) -> String {
    network.folder().join("key").to_string_lossy().into_owned()
}

/// Each listens on `udp`. Returns each node's place among the network's routers.
pub(super) async fn start_all(
    network: &mut Network,
    setup: &Setup<'_>,
    hosts: Option<&Hosts>,
    udp: SocketAddr,
    control: &Control,
) -> Result<Vec<Option<usize>>> {
    let (mut places, key) = (Vec::new(), key_file(network));
    if setup.controller.is_some() {
        // A secret of its own, as the routers' sockets are open to the whole host.
        std::fs::write(&key, Key::new(rand::random()).to_text()).at(&key)?;
    }
    for (index, node) in setup.nodes.iter().enumerate() {
        control.check()?;
        places.push(if node.role == Role::CutOff {
            None
        } else {
            let host = hosts.map(|hosts| hosts.namespace(index)).transpose()?;
            Some(start_router(network, setup, index, host, udp).await?)
        });
    }
    Ok(places)
}

async fn start_router(
    network: &mut Network,
    setup: &Setup<'_>,
    index: usize,
    host: Option<&Namespace>,
    udp: SocketAddr,
) -> Result<usize> {
    let (node, key) = (&setup.nodes[index], &key_file(network));
    // A script is sent as it was read, whatever becomes of its file during the experiment.
    let is_flag = !node.strategies[0].1.is_script();
    let strategy = if is_flag { node.strategies[0].1.to_string() } else { "none".to_owned() };
    let (cache, seed) = (node.capacity.to_string(), node.seed.to_string());
    let mut arguments = vec!["--strategy", &strategy, "--cache", &cache, "--seed", &seed];
    let generation = setup.scenario.generation.to_string();
    arguments.extend(["--generation", &generation]);
    if setup.controller.is_some() {
        arguments.extend(["--controller-key", key, "--name", &setup.topology.nodes[index].name]);
    }
    arguments.extend(node.eviction.iter().flat_map(|eviction| ["--eviction", eviction.name]));
    let place = network.start_on(host, udp, &arguments).await?;
    for (prefix, spec) in &node.strategies[usize::from(is_flag)..] {
        if let Some(script) = spec.script() {
            network.routers[place].control.stage_script(script.source()).await?;
        }
        let choice = Parameters {
            name: Some(prefix.clone()),
            cache_strategy: Some(spec.to_string()),
            ..Parameters::default()
        };
        network.routers[place].control.command("cairn/cache/set", &choice).await?;
    }
    Ok(place)
}

pub(super) async fn add_face(router: &mut Router, address: SocketAddr) -> Result<u64> {
    let settings =
        Parameters { persistency: Some(Persistency::Permanent as u64), ..Parameters::default() };
    Ok(router.control.ensure_face(Endpoint { protocol: Protocol::Udp, address }, settings).await?)
}

/// `faces` are by port. A port with no face gets no routes.
pub(super) async fn add_routes(
    router: &mut Router,
    setup: &Setup<'_>,
    node: usize,
    faces: &[Option<u64>],
) -> Result<()> {
    for route in setup.routes_of(node) {
        let Some(face) = faces[route.port] else { continue };
        let (cost, flags, quota) =
            (Some(route.cost), Some(route.flags), route.quota.map(u64::from));
        let settings = Parameters { cost, flags, quota, ..Parameters::default() };
        router.control.add_route(route.prefix, face, settings).await?;
    }
    Ok(())
}

/// If the run has one.
pub(super) async fn start_controller(
    network: &mut Network,
    setup: &Setup<'_>,
    places: &[Option<usize>],
) -> Result<()> {
    let Some(controller) = &setup.controller else { return Ok(()) };
    let (Some(place), key) = (places[controller.node], key_file(network)) else { return Ok(()) };
    let (strategy, epoch) =
        (controller.strategy.to_string(), controller.epoch.requests.to_string());
    let time = controller.epoch.time.as_millis().to_string();
    let share = controller.epoch.control_share.to_string();
    let arguments = [
        "--key",
        &key,
        "--strategy",
        &strategy,
        "--epoch",
        &epoch,
        "--epoch-time",
        &time,
        "--control-share",
        &share,
    ];
    let (mut arguments, plan) = (arguments.to_vec(), format!("{key}.plan"));
    if let Some(saved) = &controller.plan {
        std::fs::write(&plan, saved.to_json()).at(&plan)?;
        arguments.extend(["--plan", &plan]);
    }
    let (expected, demand) = (ReleaseRequests::new(setup).expectations(), format!("{key}.csv"));
    if controller.takes_notice() && !expected.is_empty() {
        write_demand(&demand, &expected)?;
        arguments.extend(["--demand", &demand]);
    }
    Ok(network.start_controller(place, &arguments).await?)
}
