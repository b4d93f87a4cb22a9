//! The packets of network coding, which neighbours exchange under `/localhop/cairn/coding`.
//! `docs/coding.md` gives the format.

use sha2::{Digest, Sha256};

use crate::element::{DecodeError, Result};
use crate::{
    Component, Data, DataBuilder, Interest, InterestBuilder, MAX_PACKET, Name, NameBuf,
    paired_sha256,
};

/// The encoded components of `/localhop/cairn/coding`.
pub const PREFIX: &[u8] = b"\x08\x08localhop\x08\x05cairn\x08\x06coding";
const DIGESTS: &str = "digests";
const CODED_PACKET: &str = "mix";
const LENT_DIGESTS: &str = "lend";
const MAX_SIZE: u8 = 128;
/// Leaves room in a request for the largest span, and in Data for the longest list of digests.
const MAX_CONTENT_NAME: usize = 2000;
const SHARED: u8 = 1;
const SOLE: u8 = 2;

/// The start of the SHA-256 of a generation's digests.
pub type GenerationId = [u8; 16];

/// Splits a segment's name into its content and its number.
pub fn split_segment(name: Name<'_>) -> Option<(Name<'_>, u64)> {
    let last = name.last()?;
    let number = last.number(Component::SEGMENT)?;
    // A number in a longer encoding than it needs makes a different name.
    let is_shortest = crate::element::integer_size(number) == last.value().len();
    is_shortest.then(|| (name.without(last), number))
}

/// `size` consecutive segments of a content, from `first`, which is a multiple of `size`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct GenerationName {
    pub content: NameBuf,
    pub size: u8,
    pub first: u64,
}

/// What a name under [`PREFIX`] asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Wanted {
    Digests,
    /// With the number that tells one request from the next.
    Coded(u32),
    /// The Interest lends the sender's digests, and gets no answer.
    Nothing,
}

impl GenerationName {
    /// The generation of `size` that a segment belongs to, and its place there.
    pub fn of_segment(segment: Name<'_>, size: u8) -> Option<(Self, usize)> {
        let (content, number) = split_segment(segment)?;
        let usable = (1..=MAX_SIZE).contains(&size)
            && content.as_bytes().len() <= MAX_CONTENT_NAME
            && number <= u64::MAX / 2;
        usable.then(|| {
            let place = number % u64::from(size);
            (Self { content: content.to_buf(), size, first: number - place }, place as usize)
        })
    }

    /// Reads a name under [`PREFIX`].
    pub fn decode(name: Name<'_>) -> Result<(Self, Wanted)> {
        let read = || {
            let rest = Name::decode(name.as_bytes().strip_prefix(PREFIX)?).ok()?;
            let mut parts = rest.components();
            let (kind, &[size]) = (parts.next()?.value(), parts.next()?.value()) else {
                return None;
            };
            let mut segment = rest.strip_prefix(rest.prefix(2))?;
            let digest = segment.last().filter(|last| last.kind() == Component::PARAMETERS_DIGEST);
            let wanted = if kind == CODED_PACKET.as_bytes() {
                let serial = segment.without(digest?).last()?;
                segment = segment.without(digest?).without(serial);
                Wanted::Coded(serial.number(Component::SEQUENCE)?.try_into().ok()?)
            } else if kind == LENT_DIGESTS.as_bytes() {
                segment = segment.without(digest?);
                Wanted::Nothing
            } else {
                (kind == DIGESTS.as_bytes()).then_some(Wanted::Digests)?
            };
            let (generation, place) = Self::of_segment(segment, size)?;
            (place == 0).then_some((generation, wanted))
        };
        read().ok_or(DecodeError::BadValue)
    }

    pub fn segment(&self, place: usize) -> NameBuf {
        let name = NameBuf::with_capacity(self.content.as_name().as_bytes().len() + 10);
        name.join(self.content.as_name()).with_segment(self.first + place as u64)
    }

    pub fn digests(&self) -> NameBuf {
        self.under_prefix(DIGESTS)
    }

    /// The largest segment whose coded packets still fit.
    pub fn largest_symbol(&self) -> usize {
        let name = self.coded(u32::MAX).with_typed(Component::PARAMETERS_DIGEST, &[0; 32]);
        let wrapping = DataBuilder::new(name.as_name(), &[0; MAX_PACKET]).size() - MAX_PACKET;
        MAX_PACKET - wrapping - size_of::<GenerationId>() - usize::from(self.size)
    }

    fn coded(&self, serial: u32) -> NameBuf {
        self.under_prefix(CODED_PACKET).with_sequence(serial.into())
    }

    fn under_prefix(&self, kind: &str) -> NameBuf {
        // With room for all that may follow.
        let mut name =
            NameBuf::with_capacity(PREFIX.len() + self.content.as_name().as_bytes().len() + 64);
        name.assign(Name::decode(PREFIX).unwrap_or_default());
        name.with(kind).with([self.size]).join(self.content.as_name()).with_segment(self.first)
    }
}

/// The list of a generation's packets.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Digests {
    pub id: GenerationId,
    /// The symbol size in two bytes, and then each packet's implicit digest.
    content: Vec<u8>,
}

impl Digests {
    pub fn of(packets: &[&[u8]]) -> Self {
        let symbol_size = packets.iter().map(|packet| packet.len()).max().unwrap_or(0) as u16;
        let content =
            [&symbol_size.to_be_bytes(), paired_sha256::digests(packets).as_flattened()].concat();
        Self::identify(content)
    }

    pub fn decode(generation: &GenerationName, content: &[u8]) -> Result<Self> {
        let (_, list) = content.split_first_chunk::<2>().ok_or(DecodeError::Truncated)?;
        let digests = Self::identify(content.to_vec());
        let valid = list.len().is_multiple_of(32)
            && (1..=generation.size.into()).contains(&digests.count())
            && (1..=generation.largest_symbol()).contains(&digests.symbol_size());
        valid.then_some(digests).ok_or(DecodeError::BadValue)
    }

    pub fn content(&self) -> &[u8] {
        &self.content
    }

    /// The Interest that hands this list upstream.
    pub fn lend(&self, generation: &GenerationName, nonce: u32) -> Vec<u8> {
        let name = generation.under_prefix(LENT_DIGESTS);
        InterestBuilder::new(name.as_name(), nonce).build_with(&self.content)
    }

    /// The packets in the generation. A content's last one may be short.
    pub fn count(&self) -> usize {
        self.content.len() / 32
    }

    /// The length to which the packets are padded.
    pub fn symbol_size(&self) -> usize {
        u16::from_be_bytes([self.content[0], self.content[1]]).into()
    }

    pub fn lists(&self, place: usize, packet: &[u8]) -> bool {
        self.content[2..].chunks(32).nth(place) == Some(&Data::implicit_digest(packet))
    }

    /// The coding vector and the payload in a coded packet's content, if it is of this generation.
    pub fn split_coded<'a>(&self, content: &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
        let parts = content.strip_prefix(&self.id)?.split_at_checked(self.count());
        parts.filter(|(_, payload)| payload.len() == self.symbol_size())
    }

    fn identify(content: Vec<u8>) -> Self {
        let hash = Sha256::digest(&content);
        Self { id: std::array::from_fn(|index| hash[index]), content }
    }
}

/// The parameters of a request for one coded packet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CodedRequest<'a> {
    pub id: GenerationId,
    /// Requests of one flow add up, even when they come by different faces.
    pub flow: u32,
    /// More than one flow lies below the sender.
    pub shared: bool,
    /// The whole generation comes over this face, so source symbols serve as well as coded packets.
    pub sole: bool,
    /// The innovative packets that the sender has had over this face.
    pub received: u8,
    /// Its earlier requests on this face that are still unanswered.
    pub ahead: u8,
    /// The coding vectors that it holds, in compact form.
    pub span: &'a [u8],
}

impl<'a> CodedRequest<'a> {
    pub fn decode(interest: &Interest<'a>) -> Result<Self> {
        let parameters = interest.parameters().ok_or(DecodeError::Missing)?;
        let (&id, rest) = parameters.split_first_chunk().ok_or(DecodeError::Truncated)?;
        let (&[a, b, c, d, flags, received, ahead], span) =
            rest.split_first_chunk().ok_or(DecodeError::Truncated)?;
        let (flow, shared) = (u32::from_be_bytes([a, b, c, d]), flags & SHARED != 0);
        Ok(Self { id, flow, shared, sole: flags & SOLE != 0, received, ahead, span })
    }

    pub fn build(&self, generation: &GenerationName, serial: u32, nonce: u32) -> Vec<u8> {
        let flags = u8::from(self.shared) * SHARED + u8::from(self.sole) * SOLE;
        let counts = [flags, self.received, self.ahead];
        let parameters = [&self.id[..], &self.flow.to_be_bytes(), &counts, self.span].concat();
        InterestBuilder::new(generation.coded(serial).as_name(), nonce).build_with(&parameters)
    }
}
