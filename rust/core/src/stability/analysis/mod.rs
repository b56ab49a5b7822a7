//! What a record shows besides its deviations: trend, outliers, steps and spectrum.
//!
//! The samples come from a record, which holds no infinite value.

pub mod autocorrelation;
pub mod clock_model;
pub mod histogram;
mod jumps;
mod line;
mod mixture;
pub mod n_sample;
pub mod outliers;
pub mod resample;
mod robust;
pub mod sliding;
mod slots;
pub mod spectrum;
pub mod steps;
pub mod summary;
pub mod trend;
