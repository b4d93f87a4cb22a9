//! Random linear network coding over GF(2^8), with the polynomial 0x11D.
//!
//! A *generation* is a few source *symbols* of one size. A coded packet is a *vector* with one
//! coefficient for each symbol, and a *payload* that is the symbols' sum with those weights.
//!
//! This crate is an internal part of `cairn-ndn`; only what that crate re-exports is a supported
//! interface.

mod decoder;
mod elimination;
mod encoder;
mod error;
mod field;
mod kernel;
mod payloads;
mod span;
mod vandermonde;

pub use decoder::Decoder;
pub use encoder::Encoder;
pub use error::Error;
pub use kernel::Kernel;
pub use span::Span;
pub use vandermonde::vandermonde_row;

/// The most symbols in a generation.
pub const MAX_GENERATION: usize = 128;
/// The symbols in a generation, unless configured otherwise.
pub const DEFAULT_GENERATION: usize = 32;

const MAX_SYMBOL_SIZE: usize = 65535;
