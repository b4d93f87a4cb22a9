//! Streams, link headers and fragments, through an engine.

#![no_main]

use cairn_fuzz::{Rig, data, framed, interest, sow, step, steps};
use cairn_tlv::repair::{self, Message, Numbering};
use cairn_tlv::{Deframer, Fragment, Frame, Headers, NackReason, Piece};
use libfuzzer_sys::fuzz_target;

fn seeds() -> [Vec<u8>; 3] {
    let (request, reply, none) = (interest("/a/b", 1), data("/a/b"), Headers::default());
    let piece = |index: u16, bytes| {
        let fragment = Some(Fragment { sequence: index.into(), index, count: 2 });
        step(1, &framed(bytes, Headers { fragment, congestion_mark: 1, ..none }))
    };
    let asked = step(3, &framed(&request, Headers { pit_token: b"token", ..none }));
    let refused = framed(&request, Headers { nack: Some(NackReason::NoRoute), ..none });
    let (numbering, mut combination) =
        (Numbering { number: 2, loss: 50, ..Default::default() }, Vec::new());
    let numbered = framed(&request, Headers { repair: &numbering.encode(), ..none });
    numbering.put_message(
        &mut combination,
        Message::Combination { first: 1, vector: &[1], payload: &numbered },
    );
    [
        [step(1, &numbered), step(1, &combination)].concat(),
        [asked.clone(), piece(0, &reply[..9]), piece(1, &reply[9..]), step(2, &request)].concat(),
        [asked, step(0, &interest("/a/b", 2)), step(1, &refused)].concat(),
    ]
}

/// No mutation would get a frame of link repair past its checksum.
fn with_checksum(bytes: &[u8]) -> Vec<u8> {
    let mut mended = Vec::new();
    let Ok(frame) = Frame::decode(bytes) else { return bytes.to_vec() };
    match Numbering::decode(frame.headers.repair) {
        Ok((numbering, Some(message))) => numbering.put_message(&mut mended, message),
        Ok(_) if !frame.payload.is_empty() => {
            frame.headers.put_frame(&mut mended, frame.payload);
            repair::seal(&mut mended, frame.payload.len());
        }
        _ => mended.extend_from_slice(bytes),
    }
    mended
}

fn play(input: &[u8]) {
    let mut rig = Rig::new("lce", |setup| (setup.limits.pit, setup.limits.reassembly) = (6, 2));
    let (mut deframer, mut unread) = (Deframer::default(), Vec::new());
    for (face, bytes) in steps(input) {
        rig.send(face, &with_checksum(bytes));
        unread.extend_from_slice(bytes);
        let mut rest = &unread[..];
        while deframer.take(&mut rest).is_some_and(|piece| !matches!(piece, Piece::Garbage)) {}
        unread = rest.to_vec();
    }
}

fuzz_target!(init: sow(seeds()), |input: &[u8]| play(input));
