//! BLAKE3, for the inputs of `reprocess`. Without processor support, SHA-256 takes almost as long
//! as parsing does.

use std::convert::Infallible;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

use crate::call::run;

/// Fewer bytes take less time than getting the GIL back may.
const WORTH_DETACHING: usize = 1 << 16;

#[pyclass]
struct Blake3(blake3::Hasher);

#[pymethods]
impl Blake3 {
    #[new]
    fn new() -> Self {
        Self(blake3::Hasher::new())
    }

    fn update(&mut self, bytes: PyReadonlyArray1<'_, u8>) -> PyResult<()> {
        let (py, bytes) = (bytes.py(), bytes.as_slice()?);
        let mut update = || {
            self.0.update(bytes);
            Ok::<_, Infallible>(())
        };
        if bytes.len() < WORTH_DETACHING { Ok(update()?) } else { run(py, |_| update()) }
    }

    fn hex(&self) -> String {
        self.0.finalize().to_hex().to_string()
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Blake3>()
}
