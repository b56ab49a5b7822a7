//! `pfcore._core.analysis`.

mod cleaning;
mod reshaping;

use pfcore::stability::{Kind, Series};
use pyo3::prelude::*;

use crate::call::{Floats, indices, refused};

/// A `pfcore.Record`, with its values borrowed.
struct Record<'py> {
    values: Floats<'py>,
    kind: Kind,
    breaks: Vec<usize>,
}

impl<'py> FromPyObject<'_, 'py> for Record<'py> {
    type Error = PyErr;

    fn extract(record: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Ok(Self {
            values: record.getattr("values")?.extract()?,
            kind: if record.getattr("kind")?.eq("phase")? { Kind::Phase } else { Kind::Frequency },
            breaks: indices(&record.getattr("breaks")?.extract()?)?,
        })
    }
}

impl Record<'_> {
    fn series(&self) -> PyResult<Series<'_>> {
        Series::new(self.values.as_slice()?, self.kind, &self.breaks).map_err(refused)
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    cleaning::register(module)?;
    reshaping::register(module)
}
