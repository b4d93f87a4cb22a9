//! The NDN wire formats: packet format 0.3, NDNLPv2 and NFD's management messages.
//!
//! Packets are read through borrowed views that never allocate. This crate is an internal part
//! of `cairn-ndn`; only what that crate re-exports is a supported interface.

pub mod coded;
mod component;
pub mod control;
mod data;
mod element;
mod face_uri;
mod hint;
mod interest;
mod link;
mod link_fields;
pub mod management;
mod name;
mod paired_sha256;
pub mod repair;
mod signature;
mod stream;

pub use component::Component;
pub use data::{Data, DataBuilder};
pub use element::DecodeError;
pub use face_uri::{Endpoint, FaceUri, FaceUriError, Protocol};
pub use interest::{Interest, InterestBuilder};
pub use link::{Fragment, Frame, Headers, Packet, WireSignal};
pub use link_fields::NackReason;
pub use name::{Name, NameBuf, NameError};
pub use stream::{Deframer, Piece};

/// The largest packet, and the largest frame, in bytes.
pub const MAX_PACKET: usize = 8800;
