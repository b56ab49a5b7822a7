//! Seeded power-law noise.

use pfcore::stability::Kind;
use pfcore::stability::simulation::PowerLaw;
use pyo3::prelude::*;

use crate::call::{Array, refused, run_into};

#[pyfunction]
#[pyo3(signature = (length, alpha, level, *, spectral, tau0, frequency, seed))]
#[allow(clippy::too_many_arguments, reason = "Python passes them by name")]
fn power_law(
    py: Python<'_>,
    length: usize,
    alpha: i8,
    level: f64,
    spectral: bool,
    tau0: f64,
    frequency: bool,
    seed: u64,
) -> PyResult<Array<'_, f64>> {
    let with_level = if spectral { PowerLaw::with_spectrum } else { PowerLaw::with_adev };
    let noise = with_level(alpha, tau0, level).map_err(refused)?;
    let kind = if frequency { Kind::Frequency } else { Kind::Phase };
    run_into(py, length, |control, samples| noise.fill(samples, kind, seed, control))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(power_law, module)?)
}
