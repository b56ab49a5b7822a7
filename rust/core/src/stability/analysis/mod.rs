//! What a record shows besides its deviations: trend, outliers, steps and spectrum.
//!
//! The samples come from a record, which holds no infinite value.

mod jumps;
mod line;
mod mixture;
pub mod outliers;
pub mod resample;
mod robust;
mod slots;
pub mod steps;
pub mod summary;
pub mod trend;
