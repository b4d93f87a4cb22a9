use std::os::unix::fs::{MetadataExt, PermissionsExt};

use tokio::io::AsyncReadExt;
use tokio::net::{TcpStream, UdpSocket};

use crate::support::*;

const TCP: &str = "[listen]\ntcp = [\"127.0.0.1:0\"]\n";

async fn tcp_uri(router: &mut cairn_lab::Router) -> String {
    router.status().await.unwrap().listening.into_iter().find(|uri| uri.starts_with("tcp")).unwrap()
}

#[tokio::test]
async fn peers_outside_the_networks_get_no_face() {
    let mut network = network(&[]).await;
    let path =
        start_configured(&mut network, &format!("{TCP}[access]\nnetworks = [\"127.0.0.2\"]")).await;
    let router = &mut network.routers[0];
    produce(router, "/a", 1).await;
    let (faces, mut buffer) = (router.status().await.unwrap().faces, [0; 200]);

    let stranger = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    stranger.send_to(&interest("/a/1"), router.udp).await.unwrap();
    let mut stream = TcpStream::connect(&tcp_uri(router).await["tcp4://".len()..]).await.unwrap();
    assert_eq!(in_time(stream.read(&mut buffer)).await.unwrap(), 0);
    eventually(async || dropped(router, "forbidden_peer").await == 2).await;

    let friend = UdpSocket::bind("127.0.0.2:0").await.unwrap();
    friend.send_to(&interest("/a/1"), router.udp).await.unwrap();
    in_time(friend.recv(&mut buffer)).await.unwrap();
    assert_eq!(router.status().await.unwrap().faces, faces + 1);
    assert_eq!(reload(router, &path, "[access]\nnetworks = []").await, None);
    assert_eq!(router.status().await.unwrap().faces, faces);
}

#[tokio::test]
async fn others_than_the_managers_may_only_look_and_register() {
    let mut network = network(&[]).await;
    start_configured(&mut network, &format!("{TCP}[access]\nusers = []")).await;
    let router = &mut network.routers[0];
    // Over TCP, nobody is known.
    let uri = tcp_uri(router).await;
    let stranger = |words: &[&str]| cairn(&[words, &["--socket", &uri]].concat());
    output(stranger(&["status"])).await;
    let _server = serving(stranger(&["ping", "--serve", "/mine"])).await;
    output(on(router, &["ping", "/mine", "-c", "1"])).await;
    for words in [
        &["route", "add", "/a", "udp://127.0.0.1:9"][..],
        &["route", "remove", "/a"],
        &["cache", "set", "--size", "1"],
        &["cache", "erase", "/"],
        &["cache", "list"],
    ] {
        fails(stranger(words), &["access"]).await;
        output(on(router, words)).await;
    }
}

#[tokio::test]
async fn users_and_groups_are_told_by_the_socket() {
    let mut network = network(&[]).await;
    let path = start_configured(&mut network, "[access]\nusers = [4001]\ngroups = [5001]").await;
    // Only root can act as others.
    if path.metadata().unwrap().uid() != 0 {
        return;
    }
    let binary = network.folder().join("cairn");
    std::fs::set_permissions(network.folder(), PermissionsExt::from_mode(0o755)).unwrap();
    let mut copy = tokio::process::Command::new("cp");
    copy.args([CAIRN, text(&binary)]);
    output(copy).await;
    let change_as = |user, group| {
        let mut command = tokio::process::Command::new(&binary);
        command.args(["cache", "erase", "/", "--socket", text(&network.routers[0].socket)]);
        command.uid(user).gid(group);
        command
    };
    output(change_as(4001, 9)).await;
    output(change_as(4002, 5001)).await;
    fails(change_as(4002, 9), &["access"]).await;
}
