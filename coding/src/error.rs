//! Why input was refused.

use crate::{MAX_GENERATION, MAX_SYMBOL_SIZE};

/// Input that does not fit the generation it was offered to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("a generation must have 1 to {MAX_GENERATION} symbols")]
    GenerationSize,
    #[error("a symbol must have 1 to {MAX_SYMBOL_SIZE} bytes")]
    SymbolSize,
    #[error("the generation has no symbol with this index")]
    SymbolIndex,
    #[error("a coding vector must have one coefficient for each symbol")]
    VectorLength,
    #[error("the payload does not fit the symbol size")]
    PayloadLength,
    #[error("the coding vector is all zeros")]
    ZeroVector,
    #[error("the bytes are not a span in reduced echelon form")]
    MalformedSpan,
}
