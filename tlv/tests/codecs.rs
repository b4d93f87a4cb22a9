use cairn_tlv::management::{ForwardingName, Parameters, Record, Response, RibEntry};
use cairn_tlv::*;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn name(text: &str) -> NameBuf {
    text.parse().unwrap()
}

fn tlv(kind: u8, parts: &[&[u8]]) -> Vec<u8> {
    let value = parts.concat();
    [&[kind, value.len() as u8], &value[..]].concat()
}

const NAME_A: &[u8] = b"\x07\x03\x08\x01a";

fn any_name() -> impl Strategy<Value = NameBuf> {
    vec((0..4, vec(any::<u8>(), 0..300), any::<u64>(), 0..64u32), 1..5).prop_map(|parts| {
        parts.into_iter().fold(
            NameBuf::default(),
            |name, (kind, bytes, number, shift)| match kind {
                0 => name.with_segment(number >> shift),
                1 => name.with_keyword(&".".repeat(bytes.len() % 5)),
                _ => name.with(bytes),
            },
        )
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn names_survive_their_uri(original in any_name()) {
        let mut uri = Vec::new();
        original.as_name().put_uri(&mut uri);
        prop_assert_eq!(uri, original.to_string().into_bytes());
        prop_assert_eq!(name(&original.to_string()), original);
    }

    #[test]
    fn names_sort_in_canonical_order(a in any_name(), b in any_name()) {
        let key = |name: &NameBuf| -> Vec<_> {
            name.as_name().components().map(|c| (c.kind(), c.value().len(), c.value().to_vec())).collect()
        };
        prop_assert_eq!(a.cmp(&b), key(&a).cmp(&key(&b)));
    }

    #[test]
    fn interests_round_trip(name in any_name(), hint in any_name(), nonce: u32, flags: (bool, bool),
                            lifetime: u64, hop_limit in 1..=255u8) {
        let wire = InterestBuilder::new(name.as_name(), nonce).can_be_prefix(flags.0).must_be_fresh(flags.1)
            .hint(hint.as_name()).lifetime(lifetime).hop_limit(hop_limit).build();
        let read = Interest::decode(&wire).unwrap();
        prop_assert_eq!((read.name, read.nonce, read.lifetime), (name.as_name(), Some(nonce), lifetime));
        prop_assert_eq!((read.can_be_prefix, read.must_be_fresh), flags);
        prop_assert_eq!(read.hints().collect::<Vec<_>>(), [hint.as_name()]);

        let mut forwarded = Vec::new();
        read.put_forwarded(&mut forwarded, 0, true);
        let read = Interest::decode(&forwarded).unwrap();
        prop_assert_eq!((read.hop_limit, read.has_hint(), read.nonce), (Some(hop_limit - 1), false, Some(nonce)));
    }

    #[test]
    fn data_round_trips_and_shows_corruption(name in any_name(), content in vec(any::<u8>(), 1..600),
                                             freshness: u64, last: u64) {
        let builder = DataBuilder::new(name.as_name(), &content).freshness(freshness).final_segment(last);
        let mut wire = builder.build();
        let read = Data::decode(&wire).unwrap();
        prop_assert_eq!(wire.len(), builder.size());
        prop_assert_eq!((read.name, read.content, read.freshness), (name.as_name(), &content[..], freshness));
        prop_assert_eq!((read.final_segment(), read.fails_digest_signature()), (Some(last), false));
        let last_content_byte = wire.len() - 40;
        wire[last_content_byte] ^= 1;
        prop_assert!(Data::decode(&wire).unwrap().fails_digest_signature());
    }

    #[test]
    fn link_headers_round_trip(token in vec(any::<u8>(), 0..=32), body in vec(any::<u8>(), 1..=240),
                               answers: Option<u32>, faces: (Option<u64>, Option<u64>), mark in 0..300u64,
                               no_cache: bool, nack in 0..5usize, piece in option::of((any::<u64>(), 0..399u16)),
                               payload in vec(any::<u8>(), 1..400), mtu in 400..1000usize) {
        use NackReason::*;
        let headers = Headers {
            repair: &[7; 30][..payload.len() % 2 * 30],
            plan_distance: faces.0.map(|number| number as u16),
            fragment: piece.map(|(sequence, index)| Fragment { sequence, index, count: 400 }),
            pit_token: &token,
            nack: [Congestion, Duplicate, NoRoute, Unspecified].get(nack).copied(),
            incoming_face: faces.0,
            next_hop_face: faces.1,
            no_cache,
            congestion_mark: mark,
            signal: Some(WireSignal { tag: 7, answers, body: &body }),
        };
        let mut wire = Vec::new();
        headers.put_frame(&mut wire, &payload);
        prop_assert_eq!(wire.len(), headers.frame_size(payload.len()));
        let frame = Frame::decode(&wire).unwrap();
        prop_assert_eq!((frame.headers, frame.payload), (headers, &payload[..]));
        let room = headers.room(mtu);
        prop_assert!(headers.frame_size(room) <= mtu && headers.frame_size(room + 1) > mtu);
    }

    #[test]
    fn a_damaged_interest_is_refused_or_still_forwardable(edits in vec((0..60usize, any::<u8>()), 1..4)) {
        let (name, hint) = (name("/a/seg=1"), name("/isp"));
        let mut wire = InterestBuilder::new(name.as_name(), 9).can_be_prefix(true).hint(hint.as_name())
            .lifetime(500).hop_limit(3).build();
        for (at, byte) in edits {
            let at = at % wire.len();
            wire[at] = byte;
        }
        if let Ok(interest) = Interest::decode(&wire) {
            let mut forwarded = Vec::new();
            interest.put_forwarded(&mut forwarded, 1, false);
            prop_assert_eq!(Interest::decode(&forwarded).unwrap().name, interest.name);
        }
    }

    #[test]
    fn a_damaged_reply_is_refused_or_read_consistently(edits in vec((0..60usize, any::<u8>()), 1..4)) {
        let forwarding = Some(ForwardingName { name: name("/b") });
        let body = Parameters { name: Some(name("/a")), cost: Some(300), forwarding, ..Parameters::default() };
        let mut wire = Response { code: 200, text: "OK".into(), body: Some(body) }.encode();
        for (at, byte) in edits {
            let at = at % wire.len();
            wire[at] = byte;
        }
        if let Ok(response) = Response::decode(&wire) {
            prop_assert_eq!(Response::decode(&response.encode()), Ok(response));
        }
    }

    #[test]
    fn a_stream_gives_the_same_frames_however_it_is_cut(sizes in vec(0..12_000usize, 1..6), cut in 1..5000usize) {
        let prefix = name("/a");
        let packets: Vec<_> = sizes.iter().map(|&size| DataBuilder::new(prefix.as_name(), &vec![1; size]).build()).collect();
        let (mut deframer, mut kept, mut seen) = (Deframer::default(), Vec::new(), Vec::new());
        for chunk in packets.concat().chunks(cut) {
            kept.extend_from_slice(chunk);
            let mut rest = &kept[..];
            while let Some(piece) = deframer.take(&mut rest) {
                seen.push(if let Piece::Frame(frame) = piece { Some(frame.to_vec()) } else { None });
            }
            kept = rest.to_vec();
        }
        let expected: Vec<_> = packets.into_iter().map(|p| (p.len() <= MAX_PACKET).then_some(p)).collect();
        prop_assert_eq!(seen, expected);
    }
}

#[test]
fn uris_follow_the_naming_conventions() {
    let parsed = name("ndn:/a%20b/v=256/.../32=metadata/");
    assert_eq!(parsed.as_name().as_bytes(), b"\x08\x03a b\x36\x02\x01\x00\x08\x00\x20\x08metadata");
    for bad in ["a", "/seg=x", "/..", "/what=1", "/0=a", "/1=short", "/sha256digest=12"] {
        assert!(bad.parse::<NameBuf>().is_err(), "{bad}");
    }
}

#[test]
fn a_name_in_a_longer_encoding_is_refused() {
    assert_eq!(Name::decode(b"\x08\xfd\x00\x01a"), Err(DecodeError::BadValue));
}

#[test]
fn forwarding_adds_a_nonce_and_keeps_unknown_elements() {
    let wire = tlv(5, &[NAME_A, b"\xc8\x01x", b"\x22\x01\x05"]);
    let mut forwarded = Vec::new();
    Interest::decode(&wire).unwrap().put_forwarded(&mut forwarded, 0x0102_0304, false);
    assert_eq!(forwarded, tlv(5, &[NAME_A, b"\xc8\x01x", b"\x0a\x04\x01\x02\x03\x04\x22\x01\x04"]));
}

#[test]
fn critical_elements_must_be_known_and_in_order() {
    for tail in [&b"\xc9\x00"[..], b"\x12\x00\x21\x00", b"\x0a\x04abcd\x0a\x04abcd"] {
        assert_eq!(Interest::decode(&tlv(5, &[NAME_A, tail])).err(), Some(DecodeError::Unexpected));
    }
}

#[test]
fn parameters_must_match_their_digest() {
    let mut wire = InterestBuilder::new(name("/a").as_name(), 1).build_signed(5, 6);
    assert!(Interest::decode(&wire).is_ok());
    *wire.last_mut().unwrap() ^= 1;
    assert_eq!(Interest::decode(&wire).err(), Some(DecodeError::BadValue));
}

#[test]
fn impossible_fragments_are_refused() {
    let sequence = b"\x51\x08\0\0\0\0\0\0\0\x01";
    for headers in [
        [&sequence[..], b"\x52\x01\x02\x53\x01\x02"],
        [&sequence[..], b"\x53\x01\x00"],
        [&sequence[..], b"\x53\x02\x01\x91"],
        [b"", b"\x53\x01\x02"],
    ] {
        let wire = tlv(100, &[&headers.concat(), b"\x50\x01x"]);
        assert_eq!(Frame::decode(&wire).err(), Some(DecodeError::BadFragment));
    }
}

#[test]
fn a_malformed_signal_counts_as_absent() {
    let wire = tlv(100, &[b"\xfd\x03\xa4\x03abc", b"\x50\x01x"]);
    let frame = Frame::decode(&wire).unwrap();
    assert_eq!((frame.headers.signal, frame.payload), (None, &b"x"[..]));
}

#[test]
fn management_messages_with_false_lengths_are_refused() {
    assert!(Parameters::decode(b"\x68\x04\x07\x02\x28\x09").is_err());
    assert!(RibEntry::decode_all(b"\x80\xff\xff\xff\xff\xff\xff\xff\xff\xff").is_err());
}

#[test]
fn face_uris_become_canonical() {
    let canonical =
        |text: &str| text.parse::<FaceUri>().map(|uri| uri.literal().unwrap().to_string());
    assert_eq!(canonical("UDP://127.0.0.1").unwrap(), "udp4://127.0.0.1:6363");
    assert_eq!(canonical("tcp://[::1]").unwrap(), "tcp6://[::1]:6363");
    assert_eq!(canonical("udp6://[::1]:7/").unwrap(), "udp6://[::1]:7");
    assert_eq!(
        canonical("ether://[00:00:5e:00:53:01]"),
        Err(FaceUriError::Unsupported("ether".into()))
    );
    for bad in ["udp6://127.0.0.1", "udp://", "udp://a:0", "udp://a:70000", "udp://::1", "a:1"] {
        assert!(matches!(canonical(bad), Err(FaceUriError::Malformed(_))), "{bad}");
    }
}
