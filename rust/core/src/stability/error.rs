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
    #[error("there is no statistic {name:?}")]
    UnknownStatistic { name: String },
    #[error("{name} needs the whole record at once: {reason}")]
    NeedsWholeRecord { name: &'static str, reason: &'static str },
    #[error(
        "the bias ratio of theobr needs {needed} phase points in a row, but gaps and breaks leave \
         at most {points}; theo1 needs no ratio"
    )]
    RunTooShort { needed: usize, points: usize },
    #[error("places {start} to {end} of {length} samples do not leave {reach} to reach back to")]
    PartOutside { start: usize, end: usize, length: usize, reach: usize },
    #[error("sums that end at slot {end} cannot be followed by sums that start at slot {start}")]
    PartsApart { end: usize, start: usize },
    #[error("sums for different requests cannot be added")]
    PartsDiffer,
    #[error(transparent)]
    OutOfMemory(#[from] OutOfMemory),
    #[error(transparent)]
    Interrupted(#[from] Interrupted),
}
