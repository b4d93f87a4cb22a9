//! UDP sockets. All faces of a socket send from it, or the far end would see a different face.

use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;

use cairn_strategies::Time;
use cairn_tlv::management::Persistency;
use cairn_tlv::{Endpoint, Frame, Packet, Protocol};
use hashbrown::HashMap;
use smallvec::SmallVec;
use socket2::{Domain, Socket, Type};
use tokio::task::yield_now;

use super::Shared;
use super::node::Node;
use super::transport::{Link, Task, Transport, Watched, watch};
use super::udp_batch::{self, Peer};
use crate::engine::{DropReason, FaceId, FaceSettings, PREFETCHED, Refusal};

/// The kernel grants up to `net.core.rmem_max` of this.
const RECEIVE_BUFFER: usize = 8 << 20;

pub(super) struct Channel {
    pub socket: Watched,
    /// The same socket, for workers to send on.
    copy: Arc<Socket>,
    pub local: SocketAddr,
    /// Whether a stranger's datagram makes a face.
    pub listens: bool,
    gso: bool,
    pub peers: HashMap<SocketAddr, FaceId>,
    /// The readers of its peers' [lanes](super::lanes), and when more may next be opened.
    pub lanes: HashMap<SocketAddr, Task>,
    pub next_lanes: Time,
    /// What the kernel's queue holds.
    queue_bytes: usize,
    _reader: Task,
}

pub(super) fn new_socket(address: SocketAddr) -> io::Result<Socket> {
    let socket = Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
    }
    socket.set_recv_buffer_size(RECEIVE_BUFFER)?;
    udp_batch::enable_gro(&socket);
    Ok(socket)
}

impl Node {
    /// Binds a socket and starts to read it. Returns the address that it got.
    pub(super) fn open_channel(
        &mut self,
        address: SocketAddr,
        listens: bool,
    ) -> io::Result<SocketAddr> {
        let socket = new_socket(address)?;
        socket.bind(&address.into())?;
        let local = socket.local_addr()?.as_socket().unwrap_or(address);
        let (copy, queue_bytes) = (Arc::new(socket.try_clone()?), socket.recv_buffer_size()?);
        let (gso, socket) = (udp_batch::supports_gso(&socket), watch(socket)?);
        let _reader =
            Task::spawn(read_channel(self.share(), self.channels.vacant_key(), socket.clone()));
        self.channels.insert(Channel {
            socket,
            copy,
            local,
            listens,
            gso,
            peers: HashMap::new(),
            lanes: HashMap::new(),
            next_lanes: Time::ZERO,
            queue_bytes,
            _reader,
        });
        Ok(local)
    }

    /// Makes a face to `remote` on the first socket that can reach it, or else on a new one.
    pub(super) fn connect_udp(
        &mut self,
        remote: SocketAddr,
        settings: FaceSettings,
    ) -> io::Result<FaceId> {
        let is_own = |Channel { local, .. }: &Channel| {
            *local == remote
                || (local.ip().is_unspecified()
                    && remote.ip().is_loopback()
                    && local.port() == remote.port())
        };
        if self.channels.iter().any(|(_, own)| is_own(own)) {
            return Err(io::Error::other("that is this forwarder's own address"));
        }
        let reaches = |Channel { local, .. }: &Channel| {
            local.is_ipv4() == remote.is_ipv4()
                && (remote.ip().is_loopback() || !local.ip().is_loopback())
        };
        let usable = self.channels.iter().filter(|(_, own)| reaches(own));
        let channel = usable
            .min_by_key(|(_, own)| !own.listens)
            .map_or(self.channels.vacant_key(), |own| own.0);
        if !self.channels.contains(channel) {
            let any = match remote.ip() {
                ip if ip.is_loopback() && ip.is_ipv4() => Ipv4Addr::LOCALHOST.into(),
                ip if ip.is_loopback() => ip,
                ip if ip.is_ipv4() => Ipv4Addr::UNSPECIFIED.into(),
                _ => Ipv6Addr::UNSPECIFIED.into(),
            };
            self.open_channel(SocketAddr::new(any, 0), false)?;
        }
        let face = self.add_udp_face(self.now(), channel, remote, settings);
        face.map_err(io::Error::other)
    }

    fn add_udp_face(
        &mut self,
        now: Time,
        channel: usize,
        remote: SocketAddr,
        mut settings: FaceSettings,
    ) -> Result<FaceId, Refusal> {
        let own = &mut self.channels[channel];
        settings.local_uri = Endpoint { protocol: Protocol::Udp, address: own.local }.to_string();
        let face = self.engine.add_face(now, settings)?;
        own.peers.insert(remote, face);
        let peer = Peer::new(remote, own.gso);
        self.workers.set_outlet(face, Some((own.copy.clone(), peer.clone())));
        let link = Link::Udp { channel, peer };
        let transport = Transport::new(face, Some(own.socket.clone()), link);
        self.attach(transport);
        Ok(face)
    }

    /// The face of a sender that has none yet. Noise makes no face.
    fn greet(
        &mut self,
        now: Time,
        channel: usize,
        sender: SocketAddr,
        datagram: &[u8],
    ) -> Result<FaceId, DropReason> {
        if !self.applied.config.access.admits(sender.ip()) {
            return Err(DropReason::ForbiddenPeer);
        }
        let Frame { headers, payload } = Frame::decode(datagram)?;
        if !payload.is_empty() && headers.fragment.is_none() {
            Packet::decode(payload, &headers)?;
        }
        if !self.channels[channel].listens {
            return Err(DropReason::FaceDown);
        }
        let remote = Endpoint { protocol: Protocol::Udp, address: sender };
        let settings = FaceSettings::to(remote, Persistency::OnDemand);
        self.add_udp_face(now, channel, sender, settings).map_err(|_| DropReason::FacesFull)
    }

    /// Handles one batch. Returns whether the socket may hold more.
    fn read_datagrams(&mut self, channel: usize, socket: &Socket) -> bool {
        let mut inbox = self.inbox.take().unwrap_or_default();
        let more =
            inbox.receive(socket).unwrap_or_else(|error| error.kind() != ErrorKind::WouldBlock);
        let now = self.now();
        // Faces that have expired must be gone before their peers are looked up.
        self.engine.advance(now);
        self.flush();
        let (mut last, mut group) = (None, SmallVec::new());
        for (sender, datagrams) in inbox.messages() {
            let remembered = last.filter(|&(address, _)| address == sender).map(|(_, face)| face);
            let mut known =
                remembered.or_else(|| self.channels[channel].peers.get(&sender).copied());
            for datagram in datagrams {
                if known.is_none() {
                    // A new face may displace one whose datagrams are still in the group.
                    self.receive_group(now, &mut group);
                    known = self
                        .greet(now, channel, sender, datagram)
                        .map_err(|why| self.engine.count_drop(why))
                        .ok();
                }
                group.extend(known.map(|face| (face, datagram)));
                if group.len() == PREFETCHED {
                    self.receive_group(now, &mut group);
                }
            }
            last = known.map(|face| (sender, face));
        }
        self.receive_group(now, &mut group);
        drop(group);
        if inbox.is_full() || inbox.queued_bytes() > self.channels[channel].queue_bytes / 4 {
            self.open_lanes(now, channel);
        }
        self.inbox = Some(inbox);
        self.flush();
        more
    }
}

pub(super) async fn read_channel(node: Shared, channel: usize, socket: Watched) {
    while let Ok(mut ready) = socket.readable().await {
        if node.borrow_mut().read_datagrams(channel, socket.get_ref()) {
            yield_now().await;
        } else {
            // The next datagram to arrive raises a new event, so no read needs to come up empty.
            ready.clear_ready();
        }
    }
}
