use std::process::Stdio;

use serde_json::Value;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::{UdpSocket, UnixDatagram};

use crate::support::*;

#[tokio::test]
async fn systemd_hears_of_the_start_each_reload_and_the_end() {
    let folder = tempfile::tempdir().unwrap();
    let [systemd, socket] = ["notify", "a.sock"].map(|name| folder.path().join(name));
    let listener = UnixDatagram::bind(&systemd).unwrap();
    let mut forwarder =
        cairn(&["run", "--unix", text(&socket)]).env("NOTIFY_SOCKET", &systemd).spawn().unwrap();
    let hear = async |wanted| {
        let mut buffer = [0; 200];
        let size = in_time(listener.recv(&mut buffer)).await.unwrap();
        assert!(String::from_utf8_lossy(&buffer[..size]).contains(wanted), "{wanted}");
    };
    hear("READY=1").await;
    std::os::unix::net::UnixStream::connect(&socket).unwrap();
    signal(forwarder.id().unwrap(), "HUP").await;
    hear("RELOADING=1").await;
    hear("READY=1").await;
    signal(forwarder.id().unwrap(), "TERM").await;
    hear("STOPPING=1").await;
    assert!(in_time(forwarder.wait()).await.unwrap().success());
}

#[tokio::test]
async fn a_flood_of_bad_packets_takes_one_line_of_json() {
    let mut command =
        cairn(&["run", "--udp", "127.0.0.1:0", "--log-format", "json", "--log-level", "debug"]);
    let mut forwarder = command.stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(forwarder.stderr.take().unwrap()).lines();
    let mut next_message = async || {
        let line: Value =
            serde_json::from_str(&in_time(lines.next_line()).await.unwrap().unwrap()).unwrap();
        line["message"].as_str().unwrap().to_owned()
    };
    let address = loop {
        if let Some(address) = next_message().await.strip_prefix("listening on udp4://") {
            break address.to_owned();
        }
    };
    let sender = UdpSocket::bind("127.0.0.1:0").await.unwrap();
    for _ in 0..5000 {
        sender.send_to(b"\x05\x09noise", &address).await.unwrap();
    }
    let mut others = 0;
    while !next_message().await.ends_with(" malformed") {
        others += 1;
    }
    assert!(others < 3, "{others} other lines");
}

#[tokio::test]
async fn watching_prints_one_status_after_another() {
    let network = network(&[&[]]).await;
    let mut command = on(&network.routers[0], &["status", "--watch=0.1", "--json"]);
    let mut watcher = command.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(watcher.stdout.take().unwrap()).lines();
    for _ in 0..3 {
        let line = in_time(lines.next_line()).await.unwrap().unwrap();
        assert_eq!(serde_json::from_str::<Value>(&line).unwrap()["cache"]["hits"], 0);
    }
    signal(watcher.id().unwrap(), "INT").await;
    assert!(in_time(watcher.wait()).await.unwrap().success());
}
