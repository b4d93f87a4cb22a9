use cairn_tlv::*;
use tokio::net::UdpSocket;

use crate::support::*;

/// The test plays the node that answers, above a line of four routers.
#[tokio::test]
async fn copies_land_exactly_where_the_bits_say() {
    let mut network = network(&[&["--strategy", "coplacement"][..]; 4]).await;
    let (top, root) = (UdpSocket::bind("127.0.0.1:0").await.unwrap(), name("/"));
    network.routers[0].route(&root, top.local_addr().unwrap(), 0).await.unwrap();
    for router in 1..4 {
        network.route(router, &root, router - 1).await.unwrap();
    }
    for bits in 0..16u8 {
        let content = root.clone().with(bits.to_string());
        let answer = async {
            let (mut request, mut reply) = ([0; 200], Vec::new());
            let (size, router) = top.recv_from(&mut request).await.unwrap();
            let Frame { headers, payload } = Frame::decode(&request[..size]).unwrap();
            let (bids, answers) =
                (headers.signal.unwrap(), Interest::decode(payload).unwrap().nonce);
            assert_eq!(bids.body.len(), 4 * 7);
            let signal = WireSignal { tag: bids.tag, answers, body: &[4, 1, bits] };
            let data = DataBuilder::new(content.as_name(), b"").build();
            Headers { signal: Some(signal), ..Headers::default() }.put_frame(&mut reply, &data);
            top.send_to(&reply, router).await.unwrap();
        };
        let request = InterestBuilder::new(content.as_name(), 1).lifetime(60_000).build();
        tokio::join!(in_time(answer), network.routers[3].control.express(&request)).1.unwrap();
    }
    for (place, router) in network.routers.iter().enumerate() {
        let listing = json(on(router, &["cache", "list"])).await;
        let held: Vec<_> = listing
            .as_array()
            .unwrap()
            .iter()
            .map(|packet| packet["name"].as_str().unwrap())
            .collect();
        let ordered: Vec<_> =
            (0..16).filter(|bits| bits >> place & 1 == 1).map(|bits| format!("/{bits}")).collect();
        assert_eq!(held, ordered);
    }
}
