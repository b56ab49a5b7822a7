//! Phase or frequency to stability statistics.

pub mod analysis;
pub mod differences;
mod error;
mod series;
pub mod simulation;
pub mod statistic;
pub mod streaming;

pub use error::Error;
pub use series::{Kind, Series};
