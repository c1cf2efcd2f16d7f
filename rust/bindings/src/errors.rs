//! Turns Rust's errors and panics into the exceptions of `secateur._base.errors`.

use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;
use secateur_model::ModelError;

pub mod exceptions {
    pyo3::import_exception!(secateur._base.errors, Error);
    pyo3::import_exception!(secateur._base.errors, ModelError);
    pyo3::import_exception!(secateur._base.errors, LimitError);
    pyo3::import_exception!(secateur._base.errors, Nonlinear);
    pyo3::import_exception!(secateur._base.errors, OutOfMemory);
    pyo3::create_exception!(
        secateur._core.watch,
        Stopped,
        pyo3::exceptions::PyException,
        "The watch was due before there was anything to report."
    );
}

static LAST_PANIC: Mutex<String> = Mutex::new(String::new());

pub fn invalid(message: impl Display) -> PyErr {
    exceptions::ModelError::new_err(message.to_string())
}

pub fn limit(message: impl Display) -> PyErr {
    exceptions::LimitError::new_err(message.to_string())
}

pub fn internal(message: impl Display) -> PyErr {
    exceptions::Error::new_err(format!("internal error, which is a fault in Secateur: {message}"))
}

/// A stop came before there was anything to report. The Python side catches it.
pub fn stopped() -> PyErr {
    exceptions::Stopped::new_err("the solver was stopped")
}

pub fn model_error(error: ModelError) -> PyErr {
    match error {
        ModelError::Invalid(message) => invalid(message),
        ModelError::Limit(message) => limit(message),
        ModelError::Nonlinear(message) => exceptions::Nonlinear::new_err(message),
    }
}

/// A reader's error, with the attribute `line`.
pub fn at_line(py: Python<'_>, line: usize, error: PyErr) -> PyErr {
    error.value(py).setattr("line", line).err().unwrap_or(error)
}

/// Keeps a panic's text for `guard` instead of printing it.
pub fn silence_panics() {
    panic::set_hook(Box::new(|panic| {
        if std::env::var_os("SECATEUR_BACKTRACE").is_some() {
            eprintln!("{panic}\n{}", std::backtrace::Backtrace::force_capture());
        }
        let mut last = LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner);
        // A worker's panic is followed by its parent's, and the first one names the cause.
        if last.is_empty() {
            *last = panic.to_string().replace('\n', " ");
        }
    }));
}

/// Runs `work`, and reports a panic in it as `secateur.Error`.
#[inline]
pub fn guard<T>(work: impl FnOnce() -> T) -> PyResult<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|_| {
        internal(std::mem::take(&mut *LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner)))
    })
}
