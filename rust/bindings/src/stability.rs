//! The deviations, whole and streaming.

use numpy::PyArray1;
use pfcore::stability::statistic::{Estimate, Statistic};
use pfcore::stability::{Kind, Series, streaming};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::call::{Array, Floats, Integers, indices, refused, restore, run, run_reporting, save};

/// Factor, deviation and number of terms.
type Columns<'py> = (Array<'py, i64>, Array<'py, f64>, Array<'py, i64>);

fn named(name: &str) -> PyResult<Statistic> {
    Statistic::named(name).ok_or_else(|| refused(format!("there is no statistic {name:?}")))
}

/// The estimates that have a term.
fn columns(py: Python<'_>, mut estimates: Vec<Estimate>) -> Columns<'_> {
    estimates.retain(|estimate| estimate.count > 0);
    (
        PyArray1::from_iter(py, estimates.iter().map(|estimate| estimate.factor as i64)),
        PyArray1::from_iter(py, estimates.iter().map(|estimate| estimate.deviation)),
        PyArray1::from_iter(py, estimates.iter().map(|estimate| estimate.count as i64)),
    )
}

#[pyfunction]
#[pyo3(signature = (statistic, values, is_frequency, tau0, breaks, factors, progress=None))]
fn estimate<'py>(
    statistic: &str,
    values: Floats<'py>,
    is_frequency: bool,
    tau0: f64,
    breaks: Option<Integers<'py>>,
    factors: Integers<'py>,
    progress: Option<Py<PyAny>>,
) -> PyResult<Columns<'py>> {
    let (py, statistic, factors) = (values.py(), named(statistic)?, indices(&factors)?);
    let breaks = breaks.as_ref().map(indices).transpose()?.unwrap_or_default();
    let kind = if is_frequency { Kind::Frequency } else { Kind::Phase };
    let series = Series::new(values.as_slice()?, kind, &breaks).map_err(refused)?;
    let estimates = run_reporting(py, progress.as_ref(), |control| {
        statistic.estimate(&series, tau0, &factors, control)
    })?;
    Ok(columns(py, estimates))
}

#[pyclass]
struct StreamingDeviation(streaming::StreamingDeviation);

#[pymethods]
impl StreamingDeviation {
    #[new]
    fn new(statistic: &str, tau0: f64, factors: Integers<'_>) -> PyResult<Self> {
        let state = streaming::StreamingDeviation::new(named(statistic)?, tau0, indices(&factors)?);
        state.map(Self).map_err(refused)
    }

    fn push(&mut self, phase: Floats<'_>, breaks: Option<Integers<'_>>) -> PyResult<()> {
        let breaks = breaks.as_ref().map(indices).transpose()?.unwrap_or_default();
        let samples = phase.as_slice()?;
        run(phase.py(), |control| self.0.push(samples, &breaks, control))
    }

    fn estimates<'py>(&mut self, py: Python<'py>) -> PyResult<Columns<'py>> {
        Ok(columns(py, run(py, |control| self.0.estimates(control))?))
    }

    fn slots(&self) -> usize {
        self.0.slots()
    }

    fn save<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        save(py, &self.0)
    }

    #[staticmethod]
    fn restore(bytes: &[u8]) -> PyResult<Self> {
        restore(bytes).map(Self)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(estimate, module)?)?;
    module.add_class::<StreamingDeviation>()
}
