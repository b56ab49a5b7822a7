//! The one way into the core: without the GIL, open to Ctrl-C, and with errors translated.

use std::any::Any;
use std::convert::Infallible;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::OnceLock;

use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1};
use pfcore::control::Control;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde::{Serialize, de::DeserializeOwned};

pyo3::import_exception!(pfcore.errors, Error);
pyo3::import_exception!(pfcore.errors, InputError);

/// A borrowed float64 array.
pub type Floats<'py> = PyReadonlyArray1<'py, f64>;
/// A borrowed int64 array.
pub type Integers<'py> = PyReadonlyArray1<'py, i64>;
/// A borrowed uint8 array.
pub type Bytes<'py> = PyReadonlyArray1<'py, u8>;
/// An array to hand back.
pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// Slots or factors as the core takes them.
pub fn indices(array: &Integers<'_>) -> PyResult<Vec<usize>> {
    let index =
        |&value| usize::try_from(value).map_err(|_| refused(format!("{value} is negative")));
    if array.as_slice().is_err() {
        // An array that was unpickled in place, as Dask does it, may lie at any address.
        return indices(&array.call_method0("copy")?.extract()?);
    }
    array.as_slice()?.iter().map(index).collect()
}

/// The Python error for input that the core refused.
pub fn refused(reason: impl Display) -> PyErr {
    InputError::new_err(reason.to_string())
}

/// A panic becomes `pfcore.Error` in [`run`], so Rust need not print it as well.
pub fn silence_panics() {
    panic::set_hook(Box::new(|_| ()));
}

/// Runs `job` with the GIL released.
pub fn run<T: Send, E: Display + Send>(
    py: Python<'_>,
    job: impl FnOnce(&Control) -> Result<T, E> + Send,
) -> PyResult<T> {
    run_reporting(py, None, job)
}

/// As [`run`], for a job that cannot fail and goes through `bytes` at about the speed of memory.
pub fn run_pass<T: Send>(
    py: Python<'_>,
    bytes: usize,
    job: impl FnOnce() -> T + Send,
) -> PyResult<T> {
    // Fewer take less time than getting the GIL back from another thread does.
    const WORTH_DETACHING: usize = 1 << 20;
    if bytes >= WORTH_DETACHING {
        return run(py, |_| Ok::<_, Infallible>(job()));
    }
    panic::catch_unwind(AssertUnwindSafe(job)).map_err(internal_error)
}

/// As [`run`], and calls `progress` now and then with the fraction done.
pub fn run_reporting<T: Send, E: Display + Send>(
    py: Python<'_>,
    progress: Option<&Py<PyAny>>,
    job: impl FnOnce(&Control) -> Result<T, E> + Send,
) -> PyResult<T> {
    let raised = OnceLock::new();
    let watcher = |done: f64| {
        let consulted = Python::attach(|py| {
            py.check_signals()?;
            progress.map_or(Ok(()), |progress| progress.call1(py, (done,)).map(drop))
        });
        consulted.map_err(|error| raised.set(error)).is_ok()
    };
    let control = Control::new(crate::settings::threads()).watched(&watcher);
    let outcome = py.detach(|| panic::catch_unwind(AssertUnwindSafe(|| job(&control))));
    if let Some(error) = raised.into_inner() {
        return Err(error);
    }
    outcome.map_err(internal_error)?.map_err(refused)
}

fn internal_error(panic: Box<dyn Any + Send>) -> PyErr {
    let reason = panic.downcast_ref::<String>().map(String::as_str);
    let reason = reason.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
    Error::new_err(format!("internal error in pfcore, please report it: {reason}"))
}

/// An array for the core to fill. NumPy allocates it, and so asks for huge pages, which halves
/// the cost of a large result; a request past the memory raises `MemoryError` and does not abort.
pub fn output<T: Element>(py: Python<'_>, length: usize) -> PyResult<Array<'_, T>> {
    let array = py.import("numpy")?.call_method1("empty", (length, numpy::dtype::<T>(py)))?;
    Ok(array.cast_into()?)
}

/// Runs `job` as [`run`] does, on a new array of `length` items that it must fill.
pub fn run_into<'py, T: Element + Send, E: Display + Send>(
    py: Python<'py>,
    length: usize,
    job: impl FnOnce(&Control, &mut [T]) -> Result<(), E> + Send,
) -> PyResult<Array<'py, T>> {
    let array = output(py, length)?;
    let mut borrowed = array.try_readwrite()?;
    let items = borrowed.as_slice_mut()?;
    run(py, |control| job(control, items))?;
    Ok(array)
}

/// A kernel's state as bytes, for pickling.
pub fn save<'py>(py: Python<'py>, state: &impl Serialize) -> PyResult<Bound<'py, PyBytes>> {
    Ok(PyBytes::new(py, &postcard::to_stdvec(state).map_err(refused)?))
}

/// The state that [`save`] wrote.
pub fn restore<T: DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    postcard::from_bytes(bytes).map_err(|error| refused(format!("damaged saved state: {error}")))
}
