//! An interpolating counter's calibration and intervals.

use numpy::{Element, IntoPyArray, PyReadonlyArray1};
use pfcore::timing::{self, CodeDensity, Ramp, Register};
use pyo3::prelude::*;

use crate::call::{Array, Floats, Integers, run, run_into};

/// The least and greatest count, and the hits of each code if the ramp is bent.
type RampFacts = (f64, f64, Option<Vec<f64>>);

type Shorts<'py> = PyReadonlyArray1<'py, i32>;

#[derive(FromPyObject)]
enum Registers<'py> {
    Floats(Floats<'py>, Floats<'py>, Floats<'py>),
    Integers(Integers<'py>, Integers<'py>, Integers<'py>),
    Shorts(Shorts<'py>, Shorts<'py>, Shorts<'py>),
}

fn register_name(is_stop: bool) -> &'static str {
    if is_stop { "stop" } else { "start" }
}

#[pyfunction]
fn extremes(counts: Floats<'_>, is_stop: bool) -> PyResult<(f64, f64, usize)> {
    let (py, counts) = (counts.py(), counts.as_slice()?);
    run(py, |_| timing::extremes(register_name(is_stop), counts))
}

#[pyfunction]
fn code_hits(counts: Floats<'_>, is_stop: bool) -> PyResult<Array<'_, f64>> {
    let (py, counts) = (counts.py(), counts.as_slice()?);
    Ok(run(py, |_| CodeDensity::measure(register_name(is_stop), counts))?.hits.into_pyarray(py))
}

#[pyfunction]
fn nonlinearity(py: Python<'_>, hits: Vec<f64>) -> (Array<'_, f64>, Array<'_, f64>) {
    let density = CodeDensity { first: 0.0, hits };
    (density.dnl().into_pyarray(py), density.inl().into_pyarray(py))
}

#[pyclass(frozen)]
struct Interpolator(timing::Interpolator);

impl Interpolator {
    fn apply<'py, R: Register + Element>(
        &self,
        [main, start, stop]: [PyReadonlyArray1<'py, R>; 3],
    ) -> PyResult<Array<'py, f64>> {
        let registers = [main.as_slice()?, start.as_slice()?, stop.as_slice()?];
        run_into(main.py(), registers[0].len(), |control, intervals| {
            self.0.intervals(registers, intervals, control)
        })
    }
}

#[pymethods]
impl Interpolator {
    #[new]
    fn new(clock_period: f64, start: RampFacts, stop: RampFacts, delay: f64) -> Self {
        let [start, stop] = [start, stop].map(|(first, last, hits)| match hits {
            Some(hits) => Ramp::bent(clock_period, &CodeDensity { first, hits }),
            None => Ramp::straight(clock_period, last - first),
        });
        Self(timing::Interpolator { clock_period, start, stop, delay })
    }

    fn intervals<'py>(&self, registers: Registers<'py>) -> PyResult<Array<'py, f64>> {
        match registers {
            Registers::Floats(main, start, stop) => self.apply([main, start, stop]),
            Registers::Integers(main, start, stop) => self.apply([main, start, stop]),
            Registers::Shorts(main, start, stop) => self.apply([main, start, stop]),
        }
    }

    fn delay_for(
        &self,
        main: Floats<'_>,
        start: Floats<'_>,
        stop: Floats<'_>,
        expected: f64,
    ) -> PyResult<f64> {
        let registers = [main.as_slice()?, start.as_slice()?, stop.as_slice()?];
        run(main.py(), |control| self.0.delay_for(registers, expected, control))
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Interpolator>()?;
    module.add_function(wrap_pyfunction!(extremes, module)?)?;
    module.add_function(wrap_pyfunction!(code_hits, module)?)?;
    module.add_function(wrap_pyfunction!(nonlinearity, module)?)
}
