//! `pfcore._core.parquet`.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use pfcore::parquet::{self, Axis};
use pyo3::prelude::*;

use crate::call::{Floats, Integers, run};

/// As [`Axis`].
#[derive(FromPyObject)]
enum AxisForm<'py> {
    Times(Integers<'py>),
    Elapsed(Floats<'py>),
    Even(i64, i64),
}

#[pyfunction]
fn write(path: PathBuf, axis: AxisForm<'_>, name: &str, samples: Floats<'_>) -> PyResult<()> {
    let axis = match &axis {
        AxisForm::Times(times) => Axis::Times(times.as_slice()?),
        AxisForm::Elapsed(seconds) => Axis::Elapsed(seconds.as_slice()?),
        &AxisForm::Even(first, step) => Axis::Even(first, step),
    };
    let (py, samples) = (samples.py(), samples.as_slice()?);
    let write = || -> io::Result<()> {
        let mut file = BufWriter::new(File::options().write(true).open(path)?);
        parquet::write(&mut file, axis, name, samples)?;
        file.flush()
    };
    Ok(run(py, |_| Ok::<_, Infallible>(write()))??)
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(write, module)?)
}
