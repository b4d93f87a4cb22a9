//! Starts a run's forwarders, and connects each of their ports to this process.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use cairn_client::Connection;
use cairn_tlv::management::{CachedPacket, Parameters, Persistency};
use cairn_tlv::{Endpoint, Headers, MAX_PACKET, Packet, Protocol};
use socket2::SockRef;
use tokio::net::UdpSocket;
use tokio::sync::mpsc;

use crate::error::{Error, Result};
use crate::results::{Diversity, NodeCounters};
use crate::setup::{FIRST_LINK_PORT, Role, Setup};
use crate::world::Delivery;
use crate::{Control, Network, Router};

/// A frame that a forwarder has sent.
pub(super) struct Sent {
    pub node: usize,
    pub port: usize,
    pub bytes: Vec<u8>,
}

enum Port {
    /// The world bounds the packets under way, and so this queue.
    Application(mpsc::UnboundedSender<Vec<u8>>),
    Link(Arc<UdpSocket>, SocketAddr),
}

pub(super) struct Wiring {
    network: Network,
    /// For each node, its place among the network's routers, and its ports.
    nodes: Vec<Option<(usize, Vec<Port>)>>,
    sent: mpsc::Receiver<Result<Sent>>,
}

fn socket_error(error: io::Error) -> Error {
    Error::at("cannot use a loopback socket", error)
}

impl Wiring {
    /// Returns once every route is in place.
    pub async fn start(setup: &Setup<'_>, binary: &Path, control: &Control) -> Result<Self> {
        let ((report, sent), mut network) = (mpsc::channel(4096), Network::new(binary)?);
        let (mut routers, key) =
            (Vec::new(), network.folder().join("key").to_string_lossy().into_owned());
        if let Some(controller) = &setup.controller {
            std::fs::write(&key, controller.key.to_text())
                .map_err(|error| Error::at(&key, error))?;
        }
        for (index, node) in setup.nodes.iter().enumerate() {
            control.check()?;
            routers.push(if node.role == Role::CutOff {
                None
            } else {
                Some(start_router(&mut network, setup, index, &key).await?)
            });
        }
        let mut sockets = Vec::new();
        for link in &setup.links {
            let [a, b] = link
                .ends
                .map(|(node, port)| Some((node, port, network.routers[routers[node]?].udp)));
            sockets.push(match a.zip(b) {
                Some(ends) => {
                    Some(open_link(ends.into(), report.clone()).await.map_err(socket_error)?)
                }
                None => None,
            });
        }
        let mut nodes = Vec::new();
        for (node, place) in routers.into_iter().enumerate() {
            control.check()?;
            nodes.push(match place {
                Some(place) => Some((
                    place,
                    connect(setup, node, &mut network.routers[place], &sockets, &report).await?,
                )),
                None => None,
            });
        }
        if let Some(own) = &setup.controller
            && let Some((place, _)) = nodes[own.node]
        {
            let (strategy, epoch) = (own.strategy.to_string(), own.epoch.requests.to_string());
            let time = own.epoch.time.as_millis().to_string();
            let arguments =
                ["--key", &key, "--strategy", &strategy, "--epoch", &epoch, "--epoch-time", &time];
            let (mut arguments, plan) = (arguments.to_vec(), format!("{key}.plan"));
            if let Some(saved) = &own.plan {
                std::fs::write(&plan, saved.to_json()).map_err(|error| Error::at(&plan, error))?;
                arguments.extend(["--plan", &plan]);
            }
            network.start_controller(place, &arguments).await?;
        }
        Ok(Self { network, nodes, sent })
    }

    pub async fn deliver(&self, Delivery { node, port, bytes, .. }: Delivery) -> Result<()> {
        match self.nodes[node].as_ref().map(|own| &own.1[port]) {
            // If the connection has failed, its task says so.
            Some(Port::Application(queue)) => drop(queue.send(bytes)),
            Some(Port::Link(socket, router)) => {
                socket.send_to(&bytes, router).await.map_err(socket_error)?;
            }
            None => {}
        }
        Ok(())
    }

    pub async fn next_sent(&mut self) -> Result<Sent> {
        self.sent
            .recv()
            .await
            .unwrap_or_else(|| Err(Error("all forwarders have stopped".to_owned())))
    }

    /// By node.
    pub async fn counters(&mut self) -> Result<Vec<NodeCounters>> {
        let mut counters = Vec::new();
        for node in &self.nodes {
            counters.push(match node {
                Some((place, _)) => {
                    let status = self.network.routers[*place].status().await?;
                    // The figures would no longer be the strategy's.
                    if let Some(fault) = status.cache.trouble.last_fault {
                        return Err(Error(fault));
                    }
                    NodeCounters::from(&status)
                }
                None => NodeCounters::default(),
            });
        }
        Ok(counters)
    }

    /// `None` also if a cache is too large to list.
    pub async fn diversity(&mut self) -> Result<Option<f64>> {
        let mut diversity = Diversity::default();
        for router in &mut self.network.routers {
            let packets = router.control.records::<CachedPacket>("cairn/cache/list").await?;
            if packets.len() < router.status().await?.cache.entries {
                return Ok(None);
            }
            packets.iter().for_each(|packet| diversity.add(packet.name.as_name()));
        }
        Ok(diversity.ratio())
    }
}

async fn start_router(
    network: &mut Network,
    setup: &Setup<'_>,
    index: usize,
    key: &str,
) -> Result<usize> {
    let node = &setup.nodes[index];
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
    let place = network.start(&arguments).await?;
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

/// Each end is a node, its port and its router's address.
async fn open_link(
    ends: [(usize, usize, SocketAddr); 2],
    report: mpsc::Sender<Result<Sent>>,
) -> io::Result<Arc<UdpSocket>> {
    let socket = Arc::new(UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).await?);
    SockRef::from(&*socket).set_recv_buffer_size(4 << 20)?;
    let reader = socket.clone();
    tokio::spawn(async move {
        let mut buffer = vec![0; MAX_PACKET];
        while let Ok((size, from)) = reader.recv_from(&mut buffer).await {
            if let Some(&(node, port, _)) = ends.iter().find(|end| end.2 == from) {
                let _ = report.send(Ok(Sent { node, port, bytes: buffer[..size].to_vec() })).await;
            }
        }
    });
    Ok(socket)
}

/// Gives a router its faces and its routes.
async fn connect(
    setup: &Setup<'_>,
    node: usize,
    router: &mut Router,
    sockets: &[Option<Arc<UdpSocket>>],
    report: &mpsc::Sender<Result<Sent>>,
) -> Result<Vec<Port>> {
    let (mut ports, mut faces) = (Vec::new(), Vec::new());
    for port in 0..FIRST_LINK_PORT {
        let mut connection = router.connect().await?;
        faces.push(connection.command("nfd/faces/update", &Parameters::default()).await?.face_id);
        let (queue, outgoing) = mpsc::unbounded_channel();
        let (report, name) = (report.clone(), setup.topology.nodes[node].name.clone());
        tokio::spawn(async move {
            if let Err(error) = pump(&mut connection, (node, port), outgoing, &report).await {
                let _ = report.send(Err(Error::at(format!("node {name}"), error))).await;
            }
        });
        ports.push(Port::Application(queue));
    }
    for socket in setup.nodes[node].links.iter().filter_map(|own| sockets[own.0].clone()) {
        let remote = Endpoint {
            protocol: Protocol::Udp,
            address: socket.local_addr().map_err(socket_error)?,
        };
        let settings = Parameters {
            persistency: Some(Persistency::Permanent as u64),
            ..Parameters::default()
        };
        faces.push(Some(router.control.ensure_face(remote, settings).await?));
        ports.push(Port::Link(socket, router.udp));
    }
    for route in setup.routes_of(node) {
        let (cost, flags, quota) =
            (Some(route.cost), Some(route.flags), route.quota.map(u64::from));
        let settings = Parameters { cost, flags, quota, ..Parameters::default() };
        router
            .control
            .add_route(route.prefix, faces[route.port].unwrap_or_default(), settings)
            .await?;
    }
    Ok(ports)
}

/// Moves packets between an application's connection and the world.
async fn pump(
    connection: &mut Connection,
    (node, port): (usize, usize),
    mut outgoing: mpsc::UnboundedReceiver<Vec<u8>>,
    report: &mpsc::Sender<Result<Sent>>,
) -> Result<()> {
    loop {
        tokio::select! {
            bytes = outgoing.recv() => {
                let Some(bytes) = bytes else { return Ok(()) };
                connection.outgoing.extend(bytes);
                std::iter::from_fn(|| outgoing.try_recv().ok()).for_each(|more| connection.outgoing.extend(more));
                connection.flush().await?;
            }
            filled = connection.fill() => filled?,
        }
        let wire = |packet: Packet, _: &Headers, _: &mut Vec<u8>| match packet {
            Packet::Interest(interest) => Some(interest.wire.to_vec()),
            Packet::Data(data) => Some(data.wire.to_vec()),
            Packet::Nack(..) => None,
        };
        while let Some(bytes) = connection.next(wire)? {
            if let Some(bytes) = bytes {
                let _ = report.send(Ok(Sent { node, port, bytes })).await;
            }
        }
    }
}
