//! NDNLPv2: the hop-by-hop frame around an Interest or a Data packet.

use crate::MAX_PACKET;
use crate::data::{DATA, Data};
use crate::element::{
    DecodeError, Element, Result, element_size, integer_size, put_element, put_header, put_integer,
};
use crate::interest::{INTEREST, Interest};
use crate::link_fields::{self, CACHE_POLICY_TYPE, NACK_REASON, NO_CACHE, NackReason};
use crate::name::{NAME, Name};

pub(crate) const LP_PACKET: u64 = 100;
pub(crate) const FRAGMENT: u64 = 80;
const SEQUENCE: u64 = 81;
const FRAG_INDEX: u64 = 82;
const FRAG_COUNT: u64 = 83;
const PIT_TOKEN: u64 = 98;
const NACK: u64 = 800;
const INCOMING_FACE: u64 = 812;
const NEXT_HOP_FACE: u64 = 816;
const CACHE_POLICY: u64 = 820;
const CONGESTION_MARK: u64 = 832;
const ACK: u64 = 836;
const NON_DISCOVERY: u64 = 844;
const PREFIX_ANNOUNCEMENT: u64 = 848;
const INTEREST_SIGNAL: u64 = 928;
const DATA_SIGNAL: u64 = 932;
const PLAN_DISTANCE: u64 = 936;
pub(crate) const REPAIR: u64 = 940;

/// A cache strategy's signal as it crosses a link.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct WireSignal<'a> {
    /// Names the strategy.
    pub tag: u32,
    /// On Data, the nonce of the Interest that it answers; on an Interest, nothing.
    pub answers: Option<u32>,
    pub body: &'a [u8],
}

impl<'a> WireSignal<'a> {
    /// The most bytes that a signal's body may hold.
    pub const MAX_BODY: usize = 240;

    /// A malformed signal counts as absent, so it cannot cost the packet.
    #[inline]
    fn decode(field: Element<'a>) -> Option<Self> {
        let (tag, mut body) = field.value.split_first_chunk()?;
        let mut answers = None;
        if field.kind == DATA_SIGNAL {
            let (nonce, rest) = body.split_first_chunk()?;
            (answers, body) = (Some(u32::from_be_bytes(*nonce)), rest);
        }
        (1..=Self::MAX_BODY).contains(&body.len()).then_some(Self {
            tag: u32::from_be_bytes(*tag),
            answers,
            body,
        })
    }

    #[inline]
    fn header(&self) -> (u64, usize) {
        match self.answers {
            Some(_) => (DATA_SIGNAL, 8 + self.body.len()),
            None => (INTEREST_SIGNAL, 4 + self.body.len()),
        }
    }

    /// The size of the whole header.
    #[inline]
    pub fn size(&self) -> usize {
        let (kind, length) = self.header();
        element_size(kind, length)
    }
}

/// Where a fragment belongs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fragment {
    pub sequence: u64,
    pub index: u16,
    pub count: u16,
}

impl Fragment {
    /// The most fragments that one packet may be cut into, as in NFD.
    pub const MAX_COUNT: u16 = 400;

    fn check(sequence: Option<u64>, index: u64, count: u64) -> Result<Option<Self>> {
        match sequence {
            _ if (index, count) == (0, 1) => Ok(None),
            Some(sequence) if index < count && count <= Self::MAX_COUNT.into() => {
                Ok(Some(Self { sequence, index: index as u16, count: count as u16 }))
            }
            _ => Err(DecodeError::BadFragment),
        }
    }
}

/// The link headers of one frame.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Headers<'a> {
    pub fragment: Option<Fragment>,
    /// Empty if there is none.
    pub pit_token: &'a [u8],
    pub nack: Option<NackReason>,
    pub incoming_face: Option<u64>,
    pub next_hop_face: Option<u64>,
    pub no_cache: bool,
    /// 0 if there is none.
    pub congestion_mark: u64,
    pub signal: Option<WireSignal<'a>>,
    /// On an Interest that follows a plan, its sender's distance to the planned copy.
    pub plan_distance: Option<u16>,
    /// The value of the [header for link repair](crate::repair); empty if there is none.
    pub repair: &'a [u8],
}

impl Headers<'_> {
    #[inline(always)]
    fn size(&self) -> usize {
        let Self {
            fragment,
            pit_token,
            nack,
            incoming_face,
            next_hop_face,
            no_cache,
            congestion_mark,
            signal,
            plan_distance,
            repair,
        } = self;
        let has_standard = fragment.is_some()
            | !pit_token.is_empty()
            | nack.is_some()
            | incoming_face.is_some()
            | next_hop_face.is_some()
            | plan_distance.is_some()
            | !repair.is_empty()
            | no_cache
            | (*congestion_mark > 0);
        signal.as_ref().map_or(0, WireSignal::size)
            + if has_standard { self.standard_size() } else { 0 }
    }

    #[inline(never)]
    fn standard_size(&self) -> usize {
        let integer = |kind, value| element_size(kind, integer_size(value));
        let fragment = |Fragment { index, count, .. }| {
            10 + integer(FRAG_INDEX, index.into()) + integer(FRAG_COUNT, count.into())
        };
        self.fragment.map_or(0, fragment)
            + if self.pit_token.is_empty() { 0 } else { 2 + self.pit_token.len() }
            + self.nack.map_or(0, |reason| if reason.code().is_some() { 9 } else { 4 })
            + self.incoming_face.map_or(0, |face| integer(INCOMING_FACE, face))
            + self.next_hop_face.map_or(0, |face| integer(NEXT_HOP_FACE, face))
            + self.plan_distance.map_or(0, |distance| integer(PLAN_DISTANCE, distance.into()))
            + if self.repair.is_empty() { 0 } else { element_size(REPAIR, self.repair.len()) }
            + if self.no_cache { 9 } else { 0 }
            + if self.congestion_mark > 0 {
                integer(CONGESTION_MARK, self.congestion_mark)
            } else {
                0
            }
    }

    /// The size of a frame that holds these headers and `payload` bytes.
    #[inline(always)]
    pub fn frame_size(&self, payload: usize) -> usize {
        match self.size() {
            0 => payload,
            headers => element_size(LP_PACKET, headers + element_size(FRAGMENT, payload)),
        }
    }

    /// The most payload bytes that fit behind these headers in a frame of `mtu` bytes.
    pub fn room(&self, mtu: usize) -> usize {
        let most = mtu.saturating_sub(self.size());
        (0..=most).rev().find(|&payload| self.frame_size(payload) <= mtu).unwrap_or(0)
    }

    /// Appends a frame: the bare payload if there are no headers, or else an LpPacket.
    #[inline(always)]
    pub fn put_frame(&self, out: &mut Vec<u8>, payload: &[u8]) {
        let headers = self.size();
        if headers > 0 {
            put_header(out, LP_PACKET, headers + element_size(FRAGMENT, payload.len()));
            self.put(out);
            put_header(out, FRAGMENT, payload.len());
        }
        out.extend_from_slice(payload);
    }

    /// Receivers insist on ascending types.
    fn put(&self, out: &mut Vec<u8>) {
        if let Some(fragment) = self.fragment {
            put_element(out, SEQUENCE, &fragment.sequence.to_be_bytes());
            put_integer(out, FRAG_INDEX, fragment.index.into());
            put_integer(out, FRAG_COUNT, fragment.count.into());
        }
        if !self.pit_token.is_empty() {
            put_element(out, PIT_TOKEN, self.pit_token);
        }
        match self.nack.map(NackReason::code) {
            Some(Some(code)) => {
                put_header(out, NACK, 5);
                put_integer(out, NACK_REASON, code);
            }
            Some(None) => put_header(out, NACK, 0),
            None => {}
        }
        if let Some(face) = self.incoming_face {
            put_integer(out, INCOMING_FACE, face);
        }
        if let Some(face) = self.next_hop_face {
            put_integer(out, NEXT_HOP_FACE, face);
        }
        if self.no_cache {
            put_header(out, CACHE_POLICY, 5);
            put_integer(out, CACHE_POLICY_TYPE, NO_CACHE);
        }
        if self.congestion_mark > 0 {
            put_integer(out, CONGESTION_MARK, self.congestion_mark);
        }
        if let Some(signal) = self.signal {
            let (kind, length) = signal.header();
            put_header(out, kind, length);
            out.extend_from_slice(&signal.tag.to_be_bytes());
            if let Some(nonce) = signal.answers {
                out.extend_from_slice(&nonce.to_be_bytes());
            }
            out.extend_from_slice(signal.body);
        }
        if let Some(distance) = self.plan_distance {
            put_integer(out, PLAN_DISTANCE, distance.into());
        }
        if !self.repair.is_empty() {
            put_element(out, REPAIR, self.repair);
        }
    }
}

/// What one datagram, or one element of a stream, holds.
#[derive(Debug, Clone, Copy, Default)]
pub struct Frame<'a> {
    pub headers: Headers<'a>,
    /// A packet or a fragment of one; empty in an Idle packet.
    pub payload: &'a [u8],
}

impl<'a> Frame<'a> {
    /// Reads an LpPacket. Anything else is taken for a bare packet and left to [`Packet::decode`].
    #[inline(always)]
    pub fn decode(wire: &'a [u8]) -> Result<Self> {
        let mut frame = Self::default();
        frame.read(wire).map(|()| frame)
    }

    /// As [`Frame::decode`], into a blank frame. Copying one that was just written stalls the processor.
    #[inline(always)]
    pub fn read(&mut self, wire: &'a [u8]) -> Result<()> {
        match Element::peek_kind(wire) {
            _ if wire.len() > MAX_PACKET => return Err(DecodeError::Oversized),
            None => return Err(DecodeError::Truncated),
            Some(LP_PACKET) => {
                self.read_fields(Element::only(wire, LP_PACKET)?)?;
            }
            Some(_) => self.payload = wire,
        }
        Ok(())
    }

    /// The frame at the start of some bytes.
    pub fn without_padding(padded: &[u8]) -> &[u8] {
        let mut padding = padded;
        Element::take(&mut padding).map_or(padded, |_| &padded[..padded.len() - padding.len()])
    }

    /// Whether a frame seems to hold a Data packet. Its headers are not checked.
    #[inline]
    pub fn holds_data(wire: &[u8]) -> bool {
        Self::peek_payload(wire).first() == Some(&(DATA as u8))
    }

    /// The name of the packet that a frame seems to hold. Nothing else is checked.
    #[inline]
    pub fn peek_name(wire: &[u8]) -> Option<Name<'_>> {
        let mut fields = Element::take(&mut Self::peek_payload(wire)).ok()?.value;
        Name::decode(Element::take_kind(&mut fields, NAME).ok()?).ok()
    }

    #[inline]
    fn peek_payload(wire: &[u8]) -> &[u8] {
        let mut payload = wire;
        if wire.first() == Some(&(LP_PACKET as u8)) {
            let mut fields = Element::only(wire, LP_PACKET).unwrap_or_default();
            while !fields.is_empty()
                && let Ok(field) = Element::take(&mut fields)
            {
                payload = if field.kind == FRAGMENT { field.value } else { &[] };
            }
        }
        payload
    }

    fn read_fields(&mut self, mut rest: &'a [u8]) -> Result<()> {
        let headers = &mut self.headers;
        let (mut sequence, mut index, mut count, mut reached) = (None, 0, 1, 0);
        let (mut needs_interest, mut needs_data) = (false, false);
        while !rest.is_empty() {
            let field = Element::take(&mut rest)?;
            if field.kind == FRAGMENT && rest.is_empty() && !field.value.is_empty() {
                self.payload = field.value;
                break;
            }
            if field.kind < reached || (field.kind == reached && field.kind != ACK) {
                return Err(DecodeError::Unexpected);
            }
            reached = field.kind;
            match field.kind {
                SEQUENCE => sequence = Some(u64::from_be_bytes(field.array()?)),
                FRAG_INDEX => index = field.integer()?,
                FRAG_COUNT => count = field.integer()?,
                PIT_TOKEN if (1..=32).contains(&field.value.len()) => {
                    headers.pit_token = field.value;
                }
                NACK => headers.nack = Some(NackReason::decode(field.value)?),
                INCOMING_FACE => headers.incoming_face = Some(field.integer()?),
                NEXT_HOP_FACE => headers.next_hop_face = Some(field.integer()?),
                CACHE_POLICY => {
                    link_fields::check_cache_policy(field.value)?;
                    headers.no_cache = true;
                }
                CONGESTION_MARK => headers.congestion_mark = field.integer()?,
                NON_DISCOVERY => needs_interest = field.array::<0>().map(|_| true)?,
                PREFIX_ANNOUNCEMENT => {
                    link_fields::check_announcement(field.value)?;
                    needs_data = true;
                }
                INTEREST_SIGNAL | DATA_SIGNAL => headers.signal = WireSignal::decode(field),
                PLAN_DISTANCE => {
                    headers.plan_distance =
                        field.integer().ok().and_then(|distance| distance.try_into().ok())
                }
                REPAIR => headers.repair = field.value,
                ignorable @ 800..=959 if ignorable % 4 == 0 => {}
                _ => return Err(DecodeError::Unexpected),
            }
        }
        headers.fragment = Fragment::check(sequence, index, count)?;
        if let (0, Some(kind)) = (index, Element::peek_kind(self.payload)) {
            let is_data = kind == DATA;
            if (needs_data && !is_data) || (needs_interest && (is_data || headers.nack.is_some())) {
                return Err(DecodeError::Unexpected);
            }
        }
        if headers.fragment.is_none() {
            self.payload = Packet::without_padding(self.payload);
        }
        Ok(())
    }
}

/// A network-layer packet.
#[derive(Debug, Clone, Copy)]
pub enum Packet<'a> {
    Interest(Interest<'a>),
    Data(Data<'a>),
    Nack(Interest<'a>, NackReason),
}

impl<'a> Packet<'a> {
    /// As in NFD, bytes that follow the packet inside its fragments are ignored.
    #[inline]
    pub fn without_padding(payload: &[u8]) -> &[u8] {
        let mut padding = payload;
        match Element::take(&mut padding) {
            Ok(Element { kind: INTEREST | DATA, .. }) => &payload[..payload.len() - padding.len()],
            _ => payload,
        }
    }

    /// Reads a whole packet that came behind `headers`.
    #[inline(always)]
    pub fn decode(wire: &'a [u8], headers: &Headers<'_>) -> Result<Self> {
        match (Element::peek_kind(wire), headers.nack) {
            (Some(INTEREST), None) => Interest::decode(wire).map(Self::Interest),
            (Some(INTEREST), Some(reason)) => Ok(Self::Nack(Interest::decode(wire)?, reason)),
            (Some(DATA), None) => Data::decode(wire).map(Self::Data),
            _ => Err(DecodeError::Unexpected),
        }
    }
}
