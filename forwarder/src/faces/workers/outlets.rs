//! A worker's own way to the UDP faces.

use std::ops::Range;
use std::sync::Arc;

use socket2::Socket;

use crate::engine::{FaceId, Outbox};
use crate::faces::udp_batch::{Peer, Sender};

struct Outlet {
    face: FaceId,
    socket: Arc<Socket>,
    peer: Peer,
    ready: Vec<Range<usize>>,
}

#[derive(Default)]
pub(super) struct Outlets {
    /// By the slot of their face.
    outlets: Vec<Option<Outlet>>,
    busy: Vec<usize>,
    sender: Sender,
}

impl Outlets {
    pub fn set(&mut self, face: FaceId, outlet: Option<(Arc<Socket>, Peer)>) {
        if self.outlets.len() <= face.slot() {
            self.outlets.resize_with(face.slot() + 1, || None);
        }
        // The slot may have a new face by the time that the old one's end is heard of.
        let slot = &mut self.outlets[face.slot()];
        if outlet.is_some() || slot.as_ref().is_some_and(|own| own.face == face) {
            *slot = outlet.map(|(socket, peer)| Outlet { face, socket, peer, ready: Vec::new() });
        }
    }

    /// Returns the frames that are for a stream or found the kernel full, and how many have failed.
    pub fn send(&mut self, out: &Outbox) -> (Vec<(FaceId, Range<usize>)>, usize) {
        let (mut unsent, mut failures) = (Vec::new(), 0);
        for (face, range) in out.ranges().iter().cloned() {
            match self.outlets.get_mut(face.slot()) {
                Some(Some(outlet)) if outlet.face == face => {
                    self.busy.extend(outlet.ready.is_empty().then_some(face.slot()));
                    outlet.ready.push(range);
                }
                _ => unsent.push((face, range)),
            }
        }
        for slot in self.busy.drain(..) {
            let Some(Outlet { face, socket, peer, ready }) = &mut self.outlets[slot] else {
                continue;
            };
            let (done, failed) = self.sender.send(socket, peer, out.bytes(), ready);
            unsent.extend(ready.drain(..).skip(done).map(|range| (*face, range)));
            failures += failed;
        }
        (unsent, failures)
    }
}
