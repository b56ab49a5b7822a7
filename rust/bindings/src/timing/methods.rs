//! Fly-back averaging, cycle resolution, the zero-crossing processor and the TICC's registers.

use std::convert::Infallible;

use numpy::IntoPyArray;
use pfcore::timing::{self, Ticc, TiccStamp};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::call::{Array, Floats, Integers, restore, run, save};

type Pair<'py> = (Array<'py, f64>, Array<'py, f64>);

#[pyfunction]
fn average_flyback(readings: Floats<'_>, period: f64, size: usize) -> PyResult<Pair<'_>> {
    let (py, readings) = (readings.py(), readings.as_slice()?);
    let (mean, scatter) =
        run(py, |control| timing::average_flyback(readings, period, size, control))?;
    Ok((mean.into_pyarray(py), scatter.into_pyarray(py)))
}

#[pyfunction]
fn resolve_cycles<'py>(
    py: Python<'py>,
    coarse: Floats<'py>,
    fine: Floats<'py>,
    offsets: Floats<'py>,
    period: f64,
) -> PyResult<Pair<'py>> {
    let (coarse, fine, offsets) = (coarse.as_slice()?, fine.as_slice()?, offsets.as_slice()?);
    let (phase, margin) = run(py, |_| timing::resolve_cycles(coarse, fine, offsets, period))?;
    Ok((phase.into_pyarray(py), margin.into_pyarray(py)))
}

#[pyfunction]
fn fine_times<'py>(b: Floats<'py>, c: Floats<'py>, d: Floats<'py>) -> PyResult<Array<'py, f64>> {
    let (py, b, c, d) = (b.py(), b.as_slice()?, c.as_slice()?, d.as_slice()?);
    Ok(run(py, |_| timing::fine_times(b, c, d))?.into_pyarray(py))
}

#[pyfunction]
fn register_periods<'py>(coarse: Floats<'py>, fine: Floats<'py>) -> PyResult<Array<'py, f64>> {
    let (py, coarse, fine) = (coarse.py(), coarse.as_slice()?, fine.as_slice()?);
    Ok(run(py, |_| timing::register_periods(coarse, fine))?.into_pyarray(py))
}

#[pyfunction]
fn ticc_stamps<'py>(
    py: Python<'py>,
    registers: [Integers<'py>; 6],
    settings: (u32, i32, u32, i64, i64),
) -> PyResult<[Array<'py, i64>; 3]> {
    let (calibration_periods, dilation, fixed_time2, fudge, delay) = settings;
    let ticc = Ticc { calibration_periods, dilation, fixed_time2, fudge, delay };
    let mut columns: [&[i64]; 6] = Default::default();
    for (column, register) in columns.iter_mut().zip(&registers) {
        *column = register.as_slice()?;
    }
    let stamps = run(py, |_| ticc.stamps(columns))?;
    let column = |field: fn(&TiccStamp) -> i64| {
        stamps.iter().map(field).collect::<Vec<_>>().into_pyarray(py)
    };
    Ok([column(|s| s.flight), column(|s| s.seconds), column(|s| s.picoseconds)])
}

#[pyclass]
struct PeakDetector(timing::PeakDetector);

#[pymethods]
impl PeakDetector {
    #[new]
    fn new(sample_rate: f64, level: f64) -> Self {
        Self(timing::PeakDetector::new(sample_rate, level))
    }

    fn push<'py>(&mut self, samples: Floats<'py>) -> PyResult<Array<'py, f64>> {
        let (py, samples) = (samples.py(), samples.as_slice()?);
        Ok(run(py, |_| Ok::<_, Infallible>(self.0.push(samples)))?.into_pyarray(py))
    }

    fn save<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        save(py, &self.0)
    }

    #[staticmethod]
    fn restore(state: &[u8]) -> PyResult<Self> {
        restore(state).map(Self)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<PeakDetector>()?;
    module.add_function(wrap_pyfunction!(average_flyback, module)?)?;
    module.add_function(wrap_pyfunction!(resolve_cycles, module)?)?;
    module.add_function(wrap_pyfunction!(fine_times, module)?)?;
    module.add_function(wrap_pyfunction!(register_periods, module)?)?;
    module.add_function(wrap_pyfunction!(ticc_stamps, module)?)
}
