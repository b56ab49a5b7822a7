//! Phase or frequency to stability statistics.

pub mod analysis;
mod error;
mod series;

pub use error::Error;
pub use series::{Kind, Series};
