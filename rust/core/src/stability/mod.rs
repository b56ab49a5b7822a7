//! Phase or frequency to stability statistics.

pub mod analysis;
mod error;
mod series;
pub mod simulation;

pub use error::Error;
pub use series::{Kind, Series};
