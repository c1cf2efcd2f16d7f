//! Runs long work without the interpreter lock, and ends it on a time limit, a stop event or Ctrl-C.

use std::cell::Cell;
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::prelude::*;
use secateur_base::{Shortage, Status, Stop, Tuning};
use secateur_search::Options;

use crate::errors::{exceptions, guard, limit};

thread_local! {
    /// Only a thread that came from Python can see signals, so workers never take the interpreter lock.
    static CAME_FROM_PYTHON: Cell<bool> = const { Cell::new(false) };
}

/// The clock, the stop request and the settings of one run. It is made by `secateur._base.run.Run`.
#[pyclass(frozen, module = "secateur._core.watch")]
pub struct Watch {
    stop: Stop,
    tuning: Tuning,
    gap: f64,
    tolerance: Option<f64>,
    raised: Arc<Mutex<Option<PyErr>>>,
}

impl Watch {
    /// To be handed to the solver.
    pub fn stop(&self) -> Stop {
        self.stop.clone()
    }

    pub fn options(&self) -> Options {
        let Self { gap, tolerance, .. } = *self;
        Options { stop: self.stop(), tuning: self.tuning.clone(), gap, tolerance, ..Options::default() }
    }

    /// Runs `work` on this thread, which sees Ctrl-C whenever the work asks `Stop::is_due`.
    /// Ctrl-C only makes the stop due: `Run.finish` raises it, with the result.
    pub fn run<T: Send>(&self, py: Python<'_>, work: impl FnOnce() -> T + Send) -> PyResult<T> {
        CAME_FROM_PYTHON.set(true);
        py.detach(|| guard(work))
    }
}

#[pymethods]
impl Watch {
    #[new]
    #[pyo3(signature = (time_limit, event, tuning = Vec::new(), gap = 0.0, tolerance = None))]
    fn new(
        time_limit: Option<f64>,
        event: Option<Py<PyAny>>,
        tuning: Vec<(String, f64)>,
        gap: f64,
        tolerance: Option<f64>,
    ) -> Self {
        let raised = Arc::new(Mutex::new(None));
        let slot = raised.clone();
        let is_asked = move |py: Python<'_>| {
            py.check_signals()?;
            event.as_ref().map_or(Ok(false), |event| event.bind(py).call_method0("is_set")?.is_truthy())
        };
        let poll = move || {
            CAME_FROM_PYTHON.get()
                && Python::try_attach(&is_asked).unwrap_or(Ok(true)).unwrap_or_else(|error: PyErr| {
                    *slot.lock().unwrap_or_else(PoisonError::into_inner) = Some(error);
                    true
                })
        };
        let stop = Stop::new().within(time_limit.unwrap_or(f64::INFINITY)).polling(poll);
        Self { stop, tuning: tuning.into_iter().collect(), gap, tolerance, raised }
    }

    fn request(&self) {
        self.stop.request();
    }

    fn is_due(&self, py: Python<'_>) -> PyResult<bool> {
        self.run(py, || self.stop.is_due())
    }

    fn seconds_left(&self) -> f64 {
        self.stop.seconds_left()
    }

    /// The error for what the run has run out of, if anything.
    fn shortage(&self) -> Option<PyErr> {
        Some(match self.stop.shortage()? {
            Shortage::Memory => {
                exceptions::OutOfMemory::new_err("the solver was stopped before it ran out of memory")
            }
            Shortage::Threads => limit("the system has no room for so many threads; use fewer workers"),
        })
    }

    /// The exception that a signal handler raised during the work, once.
    fn take_exception(&self) -> Option<PyErr> {
        self.raised.lock().unwrap_or_else(PoisonError::into_inner).take()
    }
}

/// What `tuning=` can set: each name, with its default and its meaning.
#[pyfunction]
fn parameters() -> Vec<(&'static str, f64, &'static str)> {
    secateur_portfolio::parameters().map(|each| (each.name, each.default, each.meaning)).collect()
}

#[pyfunction]
fn status_of(has_solution: bool, is_complete: bool, optimises: bool) -> &'static str {
    Status::of(has_solution, is_complete, optimises).name()
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(parameters, module)?)?;
    module.add_function(wrap_pyfunction!(status_of, module)?)?;
    module.add("Stopped", module.py().get_type::<exceptions::Stopped>())?;
    module.add_class::<Watch>()
}
