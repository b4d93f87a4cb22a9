//! When a UDP socket's queue fills, the kernel drops whatever comes next, whoever sent it. So once
//! one is crowded, its peers get *lanes*: sockets on the same port, each connected to one peer and
//! with a queue of its own. A flood then overflows only its sender's.

use std::cmp::Reverse;
use std::io;
use std::net::SocketAddr;

use cairn_strategies::Time;
use socket2::Socket;

use super::node::Node;
use super::transport::{Task, Watched, watch};
use super::udp::{new_socket, read_channel};

/// Of one channel. Older kernels search them all for each datagram.
const MAX_LANES: usize = 128;
const PAUSE_MILLIS: u64 = 100;
/// A peer that is not in use gets a lane once it has sent this much, to keep it away from newcomers.
const LOUD_BYTES: u64 = 16 << 10;

impl Node {
    /// A lane lasts as long as its face.
    pub(super) fn open_lanes(&mut self, now: Time, channel: usize) {
        if now < self.channels[channel].next_lanes {
            return;
        }
        self.absorb();
        let (node, own) = (self.share(), &mut self.channels[channel]);
        own.next_lanes = now.after_millis(PAUSE_MILLIS);
        let waiting = own.peers.iter().filter(|peer| !own.lanes.contains_key(peer.0));
        let ranked = waiting.filter_map(|(&peer, &face)| {
            let face = self.engine.face(face)?;
            Some((face.is_in_use(now), face.received.bytes, peer))
        });
        let mut ranked: Vec<_> = ranked.filter(|peer| peer.0 || peer.1 > LOUD_BYTES).collect();
        ranked.sort_unstable_by_key(|&peer| Reverse(peer));
        for (is_in_use, _, peer) in ranked {
            // The loud may take only half.
            if own.lanes.len() >= if is_in_use { MAX_LANES } else { MAX_LANES / 2 } {
                break;
            }
            let Ok(lane) = connect_beside(own.socket.get_ref(), own.local, peer) else { break };
            own.lanes.insert(peer, Task::spawn(read_channel(node.clone(), channel, lane)));
        }
    }
}

/// The port is open to sharing only for this moment, so that no other program can bind it.
fn connect_beside(first: &Socket, local: SocketAddr, peer: SocketAddr) -> io::Result<Watched> {
    let lane = new_socket(local)?;
    let share = |is_on| first.set_reuse_address(is_on).and(lane.set_reuse_address(is_on));
    share(true).and_then(|()| lane.bind(&local.into())).and(share(false))?;
    lane.connect(&peer.into())?;
    watch(lane)
}
