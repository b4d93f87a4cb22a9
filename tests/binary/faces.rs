use std::fs;

use cairn_client::Connection;
use cairn_tlv::*;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, UdpSocket, UnixStream};

use crate::support::*;

#[tokio::test]
async fn a_reader_that_stalls_is_marked_then_dropped_and_holds_up_nobody() {
    const ASKED: u64 = 2000;
    let mut network = network(&[&["--strategy", "lce"]]).await;
    let router = &mut network.routers[0];
    produce(router, "/a", 8000).await;
    router.control.express(&interest("/a/1")).await.unwrap();

    let mut slow = router.connect().await.unwrap();
    (0..ASKED).for_each(|_| slow.outgoing.extend(interest("/a/1")));
    slow.flush().await.unwrap();
    eventually(async || router.status().await.unwrap().cache.counters.hits == ASKED).await;
    router.control.express(&interest("/a/2")).await.unwrap();

    let lost = dropped(router, "queue_full").await;
    let marks = in_time(read_marks(&mut slow, (ASKED - lost) as usize)).await;
    assert!(lost > 1000 && marks.contains(&true), "{lost} lost");
    slow.express(&interest("/a/3")).await.unwrap();
}

/// Reads this many whole Data packets.
async fn read_marks(connection: &mut Connection, count: usize) -> Vec<bool> {
    let mut marks = Vec::new();
    while marks.len() < count {
        let next = connection.next(|packet, headers, _| {
            assert!(matches!(packet, Packet::Data(data) if !data.fails_digest_signature()));
            headers.congestion_mark > 0
        });
        match next.unwrap() {
            Some(marked) => marks.push(marked),
            None => connection.fill().await.unwrap(),
        }
    }
    marks
}

#[tokio::test]
async fn a_permanent_face_connects_again_and_keeps_its_route() {
    let neighbour = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let route = format!("/a=tcp://{}", neighbour.local_addr().unwrap());
    let network = network(&[&["--route", &route]]).await;
    let mut consumer = network.routers[0].connect().await.unwrap();
    for round in ["/a/1", "/a/2"] {
        let (mut connection, _) = in_time(neighbour.accept()).await.unwrap();
        let answer = async {
            let mut request = [0; 100];
            let length = connection.read(&mut request).await.unwrap();
            let asked = Interest::decode(&request[..length]).unwrap().name;
            connection.write_all(&DataBuilder::new(asked, b"").build()).await.unwrap();
        };
        tokio::join!(
            in_time(answer),
            eventually(async || consumer.express(&interest(round)).await.is_ok())
        );
    }
}

#[tokio::test]
async fn udp_works_over_ipv6_and_an_idle_face_expires() {
    let Ok(peer) = UdpSocket::bind("[::1]:0").await else {
        return eprintln!("skipped: this host has no IPv6 loopback");
    };
    let mut network = network(&[]).await;
    let config = network.folder().join("cairn.toml");
    fs::write(&config, "limits.idle_seconds = 1").unwrap();
    network.start(&["--udp", "[::1]:0", "--config", text(&config)]).await.unwrap();
    let router = &mut network.routers[0];
    produce(router, "/a", 8000).await;
    let listening = router.status().await.unwrap().listening;
    let address = listening.iter().find_map(|uri| uri.strip_prefix("udp6://")).unwrap();
    for round in ["/a/1", "/a/2"] {
        peer.send_to(&interest(round), address).await.unwrap();
        assert!(in_time(peer.recv(&mut [0; 9000])).await.unwrap() > 8000);
        eventually(async || router.status().await.unwrap().faces == 2).await;
    }
}

#[tokio::test]
async fn bad_packets_show_in_the_status_and_the_next_good_one_passes() {
    let mut network = network(&[&[]]).await;
    let router = &mut network.routers[0];
    produce(router, "/a", 8000).await;
    let oversized = DataBuilder::new(name("/a").as_name(), &[0; 9000]).build();
    let unsolicited = DataBuilder::new(name("/a").as_name(), b"").build();
    let packets = [&b"\x05\x02\x07\x09"[..], &oversized, &unsolicited, &interest("/a/1")];

    let (udp, mut reply) = (UdpSocket::bind("127.0.0.1:0").await.unwrap(), [0; 8000]);
    for packet in packets {
        udp.send_to(packet, router.udp).await.unwrap();
    }
    in_time(udp.recv(&mut reply)).await.unwrap();
    let mut stream = UnixStream::connect(&router.socket).await.unwrap();
    stream.write_all(&packets.concat()).await.unwrap();
    in_time(stream.read_exact(&mut reply)).await.unwrap();

    let status = output(on(router, &["status"])).await;
    assert!(status.contains("2 malformed, 2 oversized, 2 unsolicited_data"), "{status}");
    stream.write_all(&[0xff; 18]).await.unwrap();
    in_time(stream.read_to_end(&mut Vec::new())).await.unwrap();
    assert_eq!(dropped(router, "malformed").await, 3);
}

#[tokio::test]
async fn management_answers_while_the_pit_is_full() {
    let mut network = network(&[]).await;
    let config = network.folder().join("cairn.toml");
    fs::write(&config, "limits.pit = 1").unwrap();
    network.start(&["--config", text(&config)]).await.unwrap();
    let router = &mut network.routers[0];
    let mut silent = router.connect().await.unwrap();
    silent.register(&name("/a")).await.unwrap();
    InterestBuilder::new(name("/a/1").as_name(), 1)
        .lifetime(600_000)
        .put(&mut router.control.outgoing);
    let refused = router.control.express(&interest("/a/2")).await;
    assert!(matches!(refused, Err(cairn_client::Error::Nack(_, NackReason::Congestion))));
    assert_eq!(dropped(router, "pit_full").await, 1);
}
