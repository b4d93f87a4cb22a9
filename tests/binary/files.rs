//! Serves and fetches files, over links that misbehave.

use std::fs;
use std::net::SocketAddr;

use cairn_lab::Network;
use cairn_strategies::Random;
use rand::{Rng, SeedableRng};
use serde_json::Value;
use tokio::net::UdpSocket;
use tokio::process::Child;

use crate::support::*;

/// Serves `size` random bytes as `/file` on the last router.
pub async fn put(network: &Network, size: usize) -> (Child, Vec<u8>) {
    let mut content = vec![0; size];
    Random::seed_from_u64(size as u64).fill_bytes(&mut content);
    fs::write(network.folder().join("original"), &content).unwrap();
    (put_again(network, network.routers.len() - 1, "/file").await, content)
}

/// Serves the same bytes on another router, or under another name.
pub async fn put_again(network: &Network, router: usize, name: &str) -> Child {
    serving(on(&network.routers[router], &["put", name, text(&network.folder().join("original"))]))
        .await
}

pub async fn get_and_compare(network: &Network, content: &[u8]) -> Value {
    let path = network.folder().join("copy");
    let summary = json(on(&network.routers[0], &["get", "/file", "-o", text(&path)])).await;
    assert!(fs::read(path).unwrap() == content, "the copy differs");
    summary
}

/// A link to `far` that passes only the datagrams that `passes` accepts. It may change them.
pub async fn link(
    far: SocketAddr,
    mut passes: impl FnMut(&mut [u8]) -> bool + Send + 'static,
) -> SocketAddr {
    let socket = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    socket2::SockRef::from(&socket).set_recv_buffer_size(4 << 20).unwrap();
    let address = socket.local_addr().unwrap();
    tokio::spawn(async move {
        let (mut near, mut buffer) = (far, vec![0; 65536]);
        while let Ok((size, from)) = socket.recv_from(&mut buffer).await {
            let to = if from == far { near } else { far };
            near = if from == far { near } else { from };
            if passes(&mut buffer[..size]) {
                socket.send_to(&buffer[..size], to).await.unwrap();
            }
        }
    });
    address
}
