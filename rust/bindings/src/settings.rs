//! Process-wide limits on threads and instruction sets.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pfcore::simd::Level;
use pyo3::prelude::*;

use crate::call::refused;

static THREADS: AtomicUsize = AtomicUsize::new(1);

#[pyfunction]
pub fn threads() -> usize {
    THREADS.load(Relaxed)
}

#[pyfunction]
fn set_threads(count: usize) {
    THREADS.store(count, Relaxed);
}

/// The cores that this process may use, after affinity masks and container quotas.
#[pyfunction]
fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

#[pyfunction]
fn simd_level() -> &'static str {
    Level::current().name()
}

#[pyfunction]
fn simd_levels() -> Vec<&'static str> {
    Level::available().map(Level::name).collect()
}

#[pyfunction]
fn limit_simd(name: &str) -> PyResult<()> {
    let level = Level::available().find(|level| level.name() == name);
    level.map(Level::set_as_limit).ok_or_else(|| {
        refused(format!("this processor offers {}, not {name:?}", simd_levels().join(", ")))
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    set_threads(cores());
    module.add_function(wrap_pyfunction!(threads, module)?)?;
    module.add_function(wrap_pyfunction!(set_threads, module)?)?;
    module.add_function(wrap_pyfunction!(cores, module)?)?;
    module.add_function(wrap_pyfunction!(simd_level, module)?)?;
    module.add_function(wrap_pyfunction!(simd_levels, module)?)?;
    module.add_function(wrap_pyfunction!(limit_simd, module)?)
}
