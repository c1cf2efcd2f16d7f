//! Running one job on several threads.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// A thread with nothing to do looks at its stop this often.
const NAP: Duration = Duration::from_millis(5);

/// Runs the job on this thread and on `workers - 1` others, or as many as can be started.
pub(super) fn in_parallel<T: Send>(workers: usize, job: impl Fn() -> T + Sync) -> Vec<T> {
    secateur_base::threads::in_parallel(0..workers.max(1), 1, |_| job())
}

/// Data that threads share, and wait on.
pub(super) struct Shared<T> {
    data: Mutex<T>,
    changed: Condvar,
}

impl<T> Shared<T> {
    pub fn new(data: T) -> Self {
        Self { data: Mutex::new(data), changed: Condvar::new() }
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.data.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns after a change, or after a short while.
    pub fn nap<'a>(&self, guard: MutexGuard<'a, T>) -> MutexGuard<'a, T> {
        self.changed.wait_timeout(guard, NAP).unwrap_or_else(PoisonError::into_inner).0
    }

    pub fn announce(&self) {
        self.changed.notify_all();
    }

    pub fn into_inner(self) -> T {
        self.data.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Runs its closure when dropped, so that a panic in one thread does not leave the others waiting.
pub(super) struct OnExit<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnExit<F> {
    fn drop(&mut self) {
        (self.0)();
    }
}
