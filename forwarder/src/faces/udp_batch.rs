//! Many datagrams to a system call: `recvmmsg` with GRO, and `sendmmsg` with GSO.

use std::io::{self, ErrorKind};
use std::mem::{size_of, zeroed};
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV6};
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::ptr::null_mut;
use std::slice::Chunks;

use socket2::{SockAddr, Socket};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

/// Messages to one `recvmmsg`.
const SLOTS: usize = 128;
/// Room for the largest message that GRO makes. The odd lines keep the slots' starts from all
/// falling into the same set of the processor's cache. Pages are committed only once written.
const SLOT_SIZE: usize = 65536 + 17 * 64;
/// The most that older kernels take in one GSO message.
const MAX_SEGMENTS: usize = 64;
const MAX_MESSAGE: usize = 65000;

/// A control message that holds one integer.
#[repr(C)]
#[derive(Clone, Copy)]
struct Control<T> {
    header: libc::cmsghdr,
    value: T,
}

/// Has the runtime watch a socket that is read and written without its help.
pub(super) fn register(socket: Socket, interest: Interest) -> io::Result<AsyncFd<Socket>> {
    // SAFETY: a `Socket` owns its descriptor and keeps it open and unchanged until it is dropped.
    Ok(unsafe { AsyncFd::register_with_interest(socket, interest) }?)
}

/// Asks the kernel to merge a sender's datagrams. One that cannot delivers them singly.
pub fn enable_gro(socket: &Socket) {
    set_udp_option(socket, libc::UDP_GRO, 1);
}

/// A kernel without GSO would ignore the request and send one huge datagram.
pub fn supports_gso(socket: &Socket) -> bool {
    set_udp_option(socket, libc::UDP_SEGMENT, 0)
}

fn set_udp_option(socket: &Socket, option: libc::c_int, value: libc::c_int) -> bool {
    let (pointer, size) = ((&raw const value).cast(), size_of::<libc::c_int>() as libc::socklen_t);
    // SAFETY: the pointer and the size describe `value`, which outlives the call.
    unsafe { libc::setsockopt(socket.as_raw_fd(), libc::SOL_UDP, option, pointer, size) == 0 }
}

/// The buffers of one `recvmmsg`. The messages point into the other fields' heap memory, which
/// never moves.
pub struct Inbox {
    bytes: Vec<u8>,
    messages: Vec<libc::mmsghdr>,
    /// Large enough for an IPv4 address too.
    senders: Vec<libc::sockaddr_in6>,
    controls: Vec<Control<libc::c_int>>,
    _slices: Vec<libc::iovec>,
    filled: usize,
}

impl Default for Inbox {
    fn default() -> Self {
        // SAFETY: these are plain C structures, for which all zeroes is a valid value.
        let (message, sender, control): (libc::mmsghdr, _, _) = unsafe { zeroed() };
        let mut bytes = vec![0u8; SLOTS * SLOT_SIZE];
        let (mut messages, mut senders, mut controls) =
            (vec![message; SLOTS], vec![sender; SLOTS], vec![control; SLOTS]);
        let start = bytes.as_mut_ptr();
        let slice = |slot| libc::iovec {
            iov_base: start.wrapping_add(slot * SLOT_SIZE).cast(),
            iov_len: SLOT_SIZE,
        };
        let mut slices: Vec<_> = (0..SLOTS).map(slice).collect();
        for (slot, message) in messages.iter_mut().enumerate() {
            let header = &mut message.msg_hdr;
            header.msg_name =
                <*mut libc::sockaddr_in6>::wrapping_add(senders.as_mut_ptr(), slot).cast();
            header.msg_control =
                <*mut Control<libc::c_int>>::wrapping_add(controls.as_mut_ptr(), slot).cast();
            (header.msg_iov, header.msg_iovlen) = (slices.as_mut_ptr().wrapping_add(slot), 1);
        }
        Self { bytes, messages, senders, controls, _slices: slices, filled: SLOTS }
    }
}

impl Inbox {
    /// Reads what has arrived. Returns whether the socket may hold more.
    pub fn receive(&mut self, socket: &Socket) -> io::Result<bool> {
        for message in &mut self.messages[..self.filled] {
            message.msg_hdr.msg_namelen = size_of::<libc::sockaddr_in6>() as _;
            message.msg_hdr.msg_controllen = size_of::<Control<libc::c_int>>() as _;
        }
        self.filled = 0;
        let (fd, messages) = (socket.as_raw_fd(), self.messages.as_mut_ptr());
        // SAFETY: there are SLOTS messages, and each points at buffers of the sizes that it states,
        // which `self` owns and nothing else borrows during the call.
        let count = unsafe { libc::recvmmsg(fd, messages, SLOTS as _, 0, null_mut()) };
        self.filled = usize::try_from(count).map_err(|_| io::Error::last_os_error())?;
        Ok(self.is_full())
    }

    pub fn is_full(&self) -> bool {
        self.filled == SLOTS
    }

    /// About what the messages took of the kernel's queue, which counts its own records too.
    pub fn queued_bytes(&self) -> usize {
        self.messages[..self.filled].iter().map(|message| message.msg_len as usize + 768).sum()
    }

    /// Each message's sender and datagrams.
    #[inline]
    pub fn messages(&self) -> impl Iterator<Item = (SocketAddr, Chunks<'_, u8>)> {
        self.messages[..self.filled].iter().enumerate().map(|(slot, message)| {
            let bytes = &self.bytes[slot * SLOT_SIZE..][..message.msg_len as usize];
            let Control { header, value } = self.controls[slot];
            let merged = message.msg_hdr.msg_controllen > 0
                && (header.cmsg_level, header.cmsg_type) == (libc::SOL_UDP, libc::UDP_GRO);
            let size = if merged { value as usize } else { bytes.len() };
            (address(&self.senders[slot]), bytes.chunks(size.max(1)))
        })
    }
}

#[inline]
fn address(raw: &libc::sockaddr_in6) -> SocketAddr {
    let port = u16::from_be(raw.sin6_port);
    if libc::c_int::from(raw.sin6_family) == libc::AF_INET {
        // A `sockaddr_in` has its address where a `sockaddr_in6` has its flow label.
        (Ipv4Addr::from(raw.sin6_flowinfo.to_ne_bytes()), port).into()
    } else {
        SocketAddrV6::new(raw.sin6_addr.s6_addr.into(), port, 0, raw.sin6_scope_id).into()
    }
}

/// Where a face's datagrams go.
#[derive(Clone)]
pub struct Peer {
    pub address: SocketAddr,
    raw: SockAddr,
    /// Datagrams smaller than this may go through GSO. It falls whenever the kernel refuses, as it
    /// does for segments above the path's MTU and on devices that cannot checksum.
    gso_below: usize,
}

impl Peer {
    pub fn new(address: SocketAddr, gso: bool) -> Self {
        Self { address, raw: address.into(), gso_below: if gso { usize::MAX } else { 0 } }
    }
}

/// The arguments of one `sendmmsg`, kept for their memory.
#[derive(Default)]
pub struct Sender {
    messages: Vec<libc::mmsghdr>,
    slices: Vec<libc::iovec>,
    controls: Vec<Control<u16>>,
    /// The number of datagrams in each message.
    counts: Vec<usize>,
}

// SAFETY: its pointers are written anew, and used, within each call of `send`.
unsafe impl Send for Sender {}

impl Sender {
    /// Sends each range of `bytes` as a datagram, until the kernel has no more room. Returns how
    /// many are done with, and how many of those could not be sent.
    pub fn send(
        &mut self,
        socket: &Socket,
        peer: &mut Peer,
        bytes: &[u8],
        ranges: &[Range<usize>],
    ) -> (usize, usize) {
        let (mut done, mut failed) = (0, 0);
        while done < ranges.len() {
            self.prepare(peer, bytes, &ranges[done..]);
            let (messages, count) = (self.messages.as_mut_ptr(), self.messages.len());
            // SAFETY: `prepare` made `count` messages that point into `bytes`, `peer` and `self`,
            // none of which changes or moves before the call returns.
            let sent = unsafe { libc::sendmmsg(socket.as_raw_fd(), messages, count as _, 0) };
            if let Ok(sent) = usize::try_from(sent) {
                done += self.counts[..sent].iter().sum::<usize>();
                continue;
            }
            let error = io::Error::last_os_error();
            let refused =
                matches!(error.raw_os_error(), Some(libc::EINVAL | libc::EMSGSIZE | libc::EIO));
            match error.kind() {
                ErrorKind::WouldBlock => break,
                ErrorKind::Interrupted => {}
                _ if refused && self.counts[0] > 1 => peer.gso_below = ranges[done].len(),
                _ => (done, failed) = (done + self.counts[0], failed + self.counts[0]),
            }
        }
        (done, failed)
    }

    fn prepare(&mut self, peer: &Peer, bytes: &[u8], mut ranges: &[Range<usize>]) {
        self.messages.clear();
        self.slices.clear();
        self.controls.clear();
        self.counts.clear();
        ranges = &ranges[..ranges.len().min(libc::UIO_MAXIOV as usize)];
        // With this much room neither vector moves while the messages point into it.
        self.slices.reserve(ranges.len());
        self.controls.reserve(ranges.len());
        while let Some(size) = ranges.first().map(Range::len) {
            let most =
                if size < peer.gso_below { MAX_SEGMENTS.min(MAX_MESSAGE / size.max(1)) } else { 1 };
            // All segments of a message have one size, but the last may be shorter.
            let equal = ranges.iter().take(most).take_while(|range| range.len() == size).count();
            let shorter = equal < most && ranges.get(equal).is_some_and(|next| next.len() < size);
            let (group, rest) = ranges.split_at(equal + usize::from(shorter));
            self.push_message(peer, bytes, group);
            ranges = rest;
        }
    }

    fn push_message(&mut self, peer: &Peer, bytes: &[u8], group: &[Range<usize>]) {
        let first_slice = self.slices.len();
        for run in group.chunk_by(|one, next| one.end == next.start) {
            let run = &bytes[run[0].start..run[run.len() - 1].end];
            self.slices
                .push(libc::iovec { iov_base: run.as_ptr().cast_mut().cast(), iov_len: run.len() });
        }
        // SAFETY: these are plain C structures, for which all zeroes is a valid value.
        let (mut message, mut control): (libc::mmsghdr, Control<u16>) = unsafe { zeroed() };
        let header = &mut message.msg_hdr;
        (header.msg_name, header.msg_namelen) =
            (peer.raw.as_ptr().cast_mut().cast(), peer.raw.len());
        header.msg_iov = self.slices.as_mut_ptr().wrapping_add(first_slice);
        header.msg_iovlen = (self.slices.len() - first_slice) as _;
        if group.len() > 1 {
            control.header.cmsg_len = (size_of::<libc::cmsghdr>() + size_of::<u16>()) as _;
            (control.header.cmsg_level, control.header.cmsg_type) =
                (libc::SOL_UDP, libc::UDP_SEGMENT);
            control.value = group[0].len() as u16;
            header.msg_control =
                self.controls.as_mut_ptr().wrapping_add(self.controls.len()).cast();
            header.msg_controllen = size_of::<Control<u16>>() as _;
            self.controls.push(control);
        }
        self.messages.push(message);
        self.counts.push(group.len());
    }
}
