//! Why a statistic cannot be computed.

use crate::buffer::OutOfMemory;
use crate::control::Interrupted;

/// Why a statistic cannot be computed.
#[derive(Debug, PartialEq, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Error {
    #[error("sample {index} is infinite; mark a missing sample with NaN")]
    Infinite { index: usize },
    #[error("a break at slot {slot} lies outside the {length} samples")]
    BreakOutside { slot: usize, length: usize },
    #[error("breaks must rise, but slot {slot} follows slot {previous}")]
    BreaksUnordered { previous: usize, slot: usize },
    #[error("averaging factors must be 1 or more and rise, but {factor} follows {previous}")]
    FactorsUnordered { previous: usize, factor: usize },
    #[error("alpha must be a whole number from {lowest} to 2, not {alpha}")]
    NoiseType { alpha: i8, lowest: i8 },
    #[error("the terms at factor {factor} are too large to square; check the unit and tau0")]
    Overflow { factor: usize },
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
}
