//! Opens the listening sockets, and accepts connections on them.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use cairn_tlv::management::Persistency;
use cairn_tlv::{Endpoint, Protocol};
use socket2::{Domain, SockAddr, Socket, Type};
use tokio::net::{TcpListener, UnixListener};
use tokio::task::spawn_local;

use super::transport::{Watched, watch};
use super::{Shared, StartError, stream};
use crate::config::Listen;
use crate::engine::{DropReason, FaceKind, FaceSettings};

/// Removes the Unix socket's file when the forwarder stops.
pub(super) struct SocketFile(PathBuf);

impl Drop for SocketFile {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.0);
    }
}

/// The Unix socket comes last, so that once it exists, all the others do.
pub(super) fn start(node: &Shared, given: &Listen) -> Result<Option<SocketFile>, StartError> {
    let has_ipv6 = || Socket::new(Domain::IPV6, Type::DGRAM, None).is_ok();
    let default = (*given == Listen::default()).then(|| Listen::nfd_default(has_ipv6()));
    let listen = default.as_ref().unwrap_or(given);
    let mut uris = Vec::new();
    for (protocol, addresses) in [(Protocol::Udp, &listen.udp), (Protocol::Tcp, &listen.tcp)] {
        for &address in addresses {
            let bound = match protocol {
                Protocol::Udp => node.borrow_mut().open_channel(address, true),
                Protocol::Tcp => listen_tcp(node, address),
            };
            let address =
                bound.map_err(|error| port_error(Endpoint { protocol, address }, &error))?;
            uris.push(Endpoint { protocol, address }.to_string());
        }
    }
    let mut file = None;
    if let Some(path) = &listen.unix {
        let uri =
            format!("unix://{}", std::path::absolute(path).as_ref().unwrap_or(path).display());
        file =
            Some(listen_unix(node, path, uri.clone()).map_err(|error| socket_error(path, &error))?);
        uris.push(uri);
    }
    tracing::info!("listening on {}", uris.join(", "));
    node.borrow_mut().management.channels = uris;
    Ok(file)
}

fn port_error(endpoint: Endpoint, error: &io::Error) -> StartError {
    let remedy = match error.kind() {
        ErrorKind::AddrInUse => "stop the forwarder that holds it (NFD?), or give another port",
        ErrorKind::PermissionDenied => "give a port above 1023",
        _ => "give an address that this host has",
    };
    StartError(format!(
        "cannot listen on {endpoint}: {error}; {remedy} with --{}",
        endpoint.protocol
    ))
}

fn socket_error(path: &Path, error: &io::Error) -> StartError {
    let remedy = match error.kind() {
        ErrorKind::AddrInUse => "stop it, or give another path with --unix",
        ErrorKind::InvalidInput => "give a path of under 108 bytes with --unix",
        _ => {
            "give a path that you may create with --unix, and point applications at it with NDN_CLIENT_TRANSPORT=unix://PATH"
        }
    };
    StartError(format!("cannot listen on {}: {error}; {remedy}", path.display()))
}

fn listen_tcp(node: &Shared, address: SocketAddr) -> io::Result<SocketAddr> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
    }
    socket.set_reuse_address(true)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    socket.listen(1024)?;
    let listener = TcpListener::from_std(socket.into())?;
    let bound = listener.local_addr()?;
    spawn_local(accept_all(node.clone(), async move || {
        let (connection, address) = listener.accept().await?;
        let remote = Endpoint { protocol: Protocol::Tcp, address };
        Ok((
            stream::watch_tcp(connection)?,
            Some(address),
            FaceSettings::to(remote, Persistency::OnDemand),
        ))
    }));
    Ok(bound)
}

fn listen_unix(node: &Shared, path: &Path, uri: String) -> io::Result<SocketFile> {
    remove_stale(path)?;
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let listener = UnixListener::bind(path)?;
    let file = SocketFile(path.to_owned());
    // As with NFD, every user's applications may connect.
    fs::set_permissions(path, Permissions::from_mode(0o666))?;
    spawn_local(accept_all(node.clone(), async move || {
        let connection = listener.accept().await?.0.into_std()?;
        let mut settings = FaceSettings::new(FaceKind::Application, Persistency::OnDemand);
        (settings.remote_uri, settings.local_uri) =
            (format!("fd://{}", connection.as_raw_fd()), uri.clone());
        Ok((watch(connection.into())?, None, settings))
    }));
    Ok(file)
}

/// Removes a socket file that nobody listens on any more.
fn remove_stale(path: &Path) -> io::Result<()> {
    let address = SockAddr::unix(path)?;
    let Ok(found) = fs::symlink_metadata(path) else { return Ok(()) };
    if !found.file_type().is_socket() {
        return Err(io::Error::new(ErrorKind::AlreadyExists, "it exists and is not a socket"));
    }
    let probe = Socket::new(Domain::UNIX, Type::STREAM, None)?;
    probe.set_nonblocking(true)?;
    match probe.connect(&address) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error),
        _ => Err(io::Error::new(ErrorKind::AddrInUse, "another forwarder is listening there")),
    }
}

type Accepted = (Watched, Option<SocketAddr>, FaceSettings);

async fn accept_all(node: Shared, accept: impl AsyncFn() -> io::Result<Accepted>) {
    loop {
        let Ok((socket, remote, settings)) = accept().await else {
            // Mostly a lack of descriptors, which trying again at once would not cure.
            tokio::time::sleep(Duration::from_millis(20)).await;
            continue;
        };
        let mut node = node.borrow_mut();
        if node.add_stream_face(Some(socket), remote, settings).is_err() {
            node.engine.count_drop(DropReason::FacesFull);
        }
        node.flush();
    }
}
