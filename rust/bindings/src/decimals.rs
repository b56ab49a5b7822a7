//! `pfcore._core.decimals`.

use numpy::IntoPyArray;
use pfcore::decimals;
use pyo3::prelude::*;

use crate::call::{Array, Bytes, Floats, run_into, run_pass};

#[pyfunction]
fn pack<'py>(py: Python<'py>, values: Floats<'py>) -> PyResult<Array<'py, u8>> {
    let values = values.as_slice()?;
    Ok(run_pass(py, size_of_val(values), || decimals::pack(values))?.into_pyarray(py))
}

#[pyfunction]
fn unpack<'py>(py: Python<'py>, packed: Bytes<'py>, length: usize) -> PyResult<Array<'py, f64>> {
    let packed = packed.as_slice()?;
    run_into(py, length, |_, values| decimals::unpack(packed, values))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(pack, module)?)?;
    module.add_function(wrap_pyfunction!(unpack, module)?)
}
