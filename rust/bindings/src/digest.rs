//! The hashes of `reprocess`. Without processor support, SHA-256 takes longer than parsing does.

use pyo3::prelude::*;
use twox_hash::XxHash3_128;

use crate::call::{Bytes, run_pass};

/// For the inputs, whose hashes go on record.
#[pyclass]
struct Blake3(blake3::Hasher);

#[pymethods]
impl Blake3 {
    #[new]
    fn new() -> Self {
        Self(blake3::Hasher::new())
    }

    fn update(&mut self, bytes: Bytes<'_>) -> PyResult<()> {
        feed(&bytes, |bytes| _ = self.0.update(bytes))
    }

    fn hex(&self) -> String {
        self.0.finalize().to_hex().to_string()
    }
}

/// XXH3 in 128 bits, for the cache: several times faster, and proof against accidents only.
#[pyfunction]
fn xxh3(parts: Vec<Bytes<'_>>) -> PyResult<String> {
    let mut hasher = XxHash3_128::new();
    parts.iter().try_for_each(|part| feed(part, |bytes| hasher.write(bytes)))?;
    Ok(format!("{:032x}", hasher.finish_128()))
}

fn feed(bytes: &Bytes<'_>, hash: impl FnOnce(&[u8]) + Send) -> PyResult<()> {
    let (py, bytes) = (bytes.py(), bytes.as_slice()?);
    run_pass(py, bytes.len(), || hash(bytes))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(xxh3, module)?)?;
    module.add_class::<Blake3>()
}
