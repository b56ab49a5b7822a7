//! Gaps in a record, and the conversion between phase and frequency.

use std::convert::Infallible;

use numpy::IntoPyArray;
use pfcore::samples;
use pyo3::prelude::*;

use crate::call::{Array, Floats, Integers, indices, run_into, run_pass};

#[pyfunction]
fn first_beyond(py: Python<'_>, values: Floats<'_>, limit: f64) -> PyResult<Option<usize>> {
    let values = values.as_slice()?;
    run_pass(py, size_of_val(values), || samples::first_beyond(values, limit))
}

#[pyfunction]
fn count_gaps(py: Python<'_>, values: Floats<'_>) -> PyResult<usize> {
    let values = values.as_slice()?;
    run_pass(py, size_of_val(values), || samples::count_gaps(values))
}

#[pyfunction]
fn to_phase<'py>(
    py: Python<'py>,
    frequency: Floats<'py>,
    tau0: f64,
    breaks: Integers<'py>,
) -> PyResult<(Array<'py, f64>, Array<'py, i64>)> {
    let (frequency, breaks) = (frequency.as_slice()?, indices(&breaks)?);
    let mut found = Vec::new();
    let phase = run_into(py, frequency.len() + 1, |_, phase| {
        found.extend(samples::to_phase(frequency, tau0, &breaks, phase).iter().map(|&b| b as i64));
        Ok::<_, Infallible>(())
    })?;
    Ok((phase, found.into_pyarray(py)))
}

#[pyfunction]
fn to_frequency<'py>(
    py: Python<'py>,
    phase: Floats<'py>,
    tau0: f64,
    breaks: Integers<'py>,
) -> PyResult<Array<'py, f64>> {
    let (phase, breaks) = (phase.as_slice()?, indices(&breaks)?);
    run_into(py, phase.len().saturating_sub(1), |_, frequency| {
        samples::to_frequency(phase, tau0, &breaks, frequency);
        Ok::<_, Infallible>(())
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(first_beyond, module)?)?;
    module.add_function(wrap_pyfunction!(count_gaps, module)?)?;
    module.add_function(wrap_pyfunction!(to_phase, module)?)?;
    module.add_function(wrap_pyfunction!(to_frequency, module)?)
}
