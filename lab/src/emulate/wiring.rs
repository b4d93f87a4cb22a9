//! Connects each port of a run's forwarders to this process.

use std::collections::HashMap;
use std::io;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;

use cairn_client::Connection;
use cairn_controller::{STATUS_PATH, Status};
use cairn_tlv::management::{CachedPacket, Parameters};
use cairn_tlv::{Headers, MAX_PACKET, Packet};
use socket2::SockRef;
use tokio::net::UdpSocket;
use tokio::sync::mpsc;

use super::crossing::{self, Crossing};
use super::hosts::{self, Hosts};
use super::routers;
use crate::error::{Error, Result};
use crate::results::{Diversity, NodeCounters};
use crate::setup::{FIRST_LINK_PORT, Setup};
use crate::world::{Delivery, World};
use crate::{Control, Network, Router};

pub(super) const SOCKET_BUFFER: usize = 4 << 20;

/// A frame at one of a node's ports.
pub(super) struct Frame {
    pub node: usize,
    pub port: usize,
    pub bytes: Vec<u8>,
}

pub(super) enum Event {
    /// The node's forwarder has sent it.
    Sent(Frame),
    /// It has come to the node over one of Mininet's links, with this number.
    Crossed(Frame, u64),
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
    events: mpsc::Receiver<Result<Event>>,
    /// Mininet's links, by the node and the port that they lead to.
    crossings: HashMap<(usize, usize), Crossing>,
    /// They come last, so as to outlast their forwarders.
    hosts: Option<Hosts>,
}

fn socket_error(error: io::Error) -> Error {
    Error::at("cannot use a link's socket", error)
}

impl Wiring {
    /// Returns once every route is in place.
    pub async fn start(
        setup: &Setup<'_>,
        binary: &Path,
        hosts: Option<Hosts>,
        control: &Control,
    ) -> Result<Self> {
        let ((report, events), mut network) = (mpsc::channel(4096), Network::new(binary)?);
        let udp = (Ipv4Addr::LOCALHOST, 0).into();
        let places = routers::start_all(&mut network, setup, hosts.as_ref(), udp, control).await?;
        let (mut sockets, mut crossings) = (Vec::new(), HashMap::new());
        for (index, link) in setup.links.iter().enumerate() {
            let [a, b] = link
                .ends
                .map(|(node, port)| Some((node, port, network.routers[places[node]?].udp)));
            sockets.push(match (a.zip(b), &hosts) {
                (Some(ends), Some(hosts)) => {
                    Some(open_host_link(setup, index, ends.into(), hosts, &report, &mut crossings)?)
                }
                (Some(ends), None) => {
                    let socket =
                        open_link(ends.into(), report.clone()).await.map_err(socket_error)?;
                    Some([socket.clone(), socket])
                }
                (None, _) => None,
            });
        }
        let mut nodes: Vec<_> = places.iter().map(|_| None).collect();
        for (node, &place) in places.iter().enumerate() {
            control.check()?;
            let Some(place) = place else { continue };
            let ports =
                connect(setup, node, &mut network.routers[place], &sockets, &report).await?;
            nodes[node] = Some((place, ports));
        }
        routers::start_controller(&mut network, setup, &places).await?;
        Ok(Self { network, nodes, events, crossings, hosts })
    }

    /// Sends a frame over Mininet's link, or gives it back if there is none in its way.
    pub async fn cross(
        &mut self,
        delivery: Delivery,
        world: &mut World<'_>,
    ) -> Result<Option<Delivery>> {
        let Delivery { node, port, .. } = delivery;
        let Some(crossing) = self.crossings.get_mut(&(node, port)) else {
            return Ok(Some(delivery));
        };
        crossing.expire(|trail| world.lose(node, port, trail));
        crossing.send(delivery.bytes, delivery.trail).await.map_err(socket_error)?;
        Ok(None)
    }

    /// Gives a frame that has crossed its trail back.
    pub fn arrive(&mut self, frame: Frame, number: u64, world: &mut World) -> Option<Delivery> {
        let Frame { node, port, bytes } = frame;
        let crossing = self.crossings.get_mut(&(node, port))?;
        let trail = crossing.arrive(number, |trail| world.lose(node, port, trail))?;
        Some(Delivery { node, port, bytes, trail })
    }

    /// Counts the losses that no later frame has brought to light.
    pub fn count_overdue(&mut self, world: &mut World) {
        for (&(node, port), crossing) in &mut self.crossings {
            crossing.expire(|trail| world.lose(node, port, trail));
        }
    }

    pub async fn deliver(&self, Delivery { node, port, bytes, .. }: Delivery) -> Result<()> {
        match self.nodes[node].as_ref().map(|wired| &wired.1[port]) {
            // If the connection has failed, its task says so.
            Some(Port::Application(queue)) => drop(queue.send(bytes)),
            Some(Port::Link(socket, router)) => {
                socket.send_to(&bytes, router).await.map_err(socket_error)?;
            }
            None => {}
        }
        Ok(())
    }

    pub async fn next_event(&mut self) -> Result<Event> {
        let hosts_gone = async {
            match &mut self.hosts {
                Some(hosts) => hosts.gone().await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            event = self.events.recv() => {
                event.unwrap_or_else(|| Err(Error("all forwarders have stopped".to_owned())))
            }
            () = hosts_gone => Err(Error("the Mininet script has ended".to_owned())),
        }
    }

    /// By node.
    pub async fn counters(&mut self) -> Result<Vec<NodeCounters>> {
        let mut counters = vec![NodeCounters::default(); self.nodes.len()];
        for (node, wired) in self.nodes.iter().enumerate() {
            let Some((place, _)) = wired else { continue };
            let status = self.network.routers[*place].status().await?;
            // The figures would no longer be the strategy's.
            if let Some(fault) = status.cache.trouble.last_fault {
                return Err(Error(fault));
            }
            counters[node] = NodeCounters::from(&status);
        }
        Ok(counters)
    }

    /// Of the controller at this node.
    pub async fn controller_status(&mut self, node: usize) -> Result<Option<Status>> {
        let Some((place, _)) = self.nodes[node] else { return Ok(None) };
        let json = self.network.routers[place].control.dataset(STATUS_PATH).await?;
        Ok(serde_json::from_slice(&json).ok())
    }

    /// `None` also if a cache is too large to list.
    pub async fn diversity(&mut self) -> Result<Option<Diversity>> {
        let mut diversity = Diversity::default();
        for wired in &self.nodes {
            if let Some((place, _)) = wired {
                let router = &mut self.network.routers[*place];
                let packets = router.control.records::<CachedPacket>("cairn/cache/list").await?;
                if packets.len() < router.status().await?.cache.entries {
                    return Ok(None);
                }
                packets.iter().for_each(|packet| diversity.add(packet.name.as_name()));
            }
            diversity.end_node();
        }
        Ok(Some(diversity))
    }
}

/// Each end is a node, its port and its router's address.
async fn open_link(
    ends: [(usize, usize, SocketAddr); 2],
    report: mpsc::Sender<Result<Event>>,
) -> io::Result<Arc<UdpSocket>> {
    let socket = Arc::new(UdpSocket::bind((Ipv4Addr::LOCALHOST, 0)).await?);
    SockRef::from(&*socket).set_recv_buffer_size(SOCKET_BUFFER)?;
    let reader = socket.clone();
    tokio::spawn(async move {
        let mut buffer = vec![0; MAX_PACKET];
        while let Ok((size, from)) = reader.recv_from(&mut buffer).await {
            if let Some(&(node, port, _)) = ends.iter().find(|end| end.2 == from) {
                let frame = Frame { node, port, bytes: buffer[..size].to_vec() };
                let _ = report.send(Ok(Event::Sent(frame))).await;
            }
        }
    });
    Ok(socket)
}

/// As [`open_link`], with a socket on each of two hosts.
fn open_host_link(
    setup: &Setup,
    link: usize,
    ends: [(usize, usize, SocketAddr); 2],
    hosts: &Hosts,
    report: &mpsc::Sender<Result<Event>>,
    crossings: &mut HashMap<(usize, usize), Crossing>,
) -> Result<[Arc<UdpSocket>; 2]> {
    let open = |end: usize| -> Result<_> {
        let socket = crossing::open_socket(hosts.namespace(ends[end].0)?).map_err(socket_error)?;
        let port = socket.local_addr().map_err(socket_error)?.port();
        Ok((socket, SocketAddr::from((hosts::address(link, end), port))))
    };
    let opened = [open(0)?, open(1)?];
    let patience = setup.links[link].delay.saturating_add(setup.lifetime());
    for (end, (node, port, router)) in ends.into_iter().enumerate() {
        let ((socket, address), (far_socket, far_address)) = (&opened[end], &opened[1 - end]);
        let senders = [router, *far_address];
        tokio::spawn(crossing::listen(socket.clone(), (node, port), senders, report.clone()));
        crossings.insert((node, port), Crossing::new(far_socket.clone(), *address, patience));
    }
    Ok(opened.map(|end| end.0))
}

/// Gives a router its faces and its routes.
async fn connect(
    setup: &Setup<'_>,
    node: usize,
    router: &mut Router,
    sockets: &[Option<[Arc<UdpSocket>; 2]>],
    report: &mpsc::Sender<Result<Event>>,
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
    for &(link, end) in &setup.nodes[node].links {
        let Some(socket) = sockets[link].as_ref().map(|pair| pair[end].clone()) else { continue };
        let address = (Ipv4Addr::LOCALHOST, socket.local_addr().map_err(socket_error)?.port());
        faces.push(Some(routers::add_face(router, address.into()).await?));
        ports.push(Port::Link(socket, router.udp));
    }
    routers::add_routes(router, setup, node, &faces).await?;
    Ok(ports)
}

/// Moves packets between an application's connection and the world.
async fn pump(
    connection: &mut Connection,
    (node, port): (usize, usize),
    mut outgoing: mpsc::UnboundedReceiver<Vec<u8>>,
    report: &mpsc::Sender<Result<Event>>,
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
                let _ = report.send(Ok(Event::Sent(Frame { node, port, bytes }))).await;
            }
        }
    }
}
