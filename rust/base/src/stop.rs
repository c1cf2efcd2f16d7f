use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use crate::memory;

const POLL_INTERVAL: Duration = Duration::from_millis(25);

type Poll = dyn Fn() -> bool + Send + Sync;

/// What a run has run out of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortage {
    Memory,
    Threads,
}

/// Tells long work when to end: at a deadline, on request from any thread, or before memory runs out.
/// Clones share the request.
#[derive(Clone, Default)]
pub struct Stop {
    /// This one's own flag comes last, after those of the stops that it was derived from.
    flags: Vec<Arc<AtomicBool>>,
    deadline: Option<Instant>,
    poll: Option<Arc<Poll>>,
    shortage: Option<Arc<OnceLock<Shortage>>>,
}

impl Stop {
    /// One that can be requested; the default one never stops.
    pub fn new() -> Self {
        Self { shortage: Some(Arc::default()), ..Self::default() }.child()
    }

    /// Stops when this one does, and can also be requested without stopping this one.
    #[must_use]
    pub fn child(&self) -> Self {
        let mut child = self.clone();
        child.flags.push(Arc::default());
        child
    }

    /// Keeps the earlier of the present deadline and this many seconds from now.
    #[must_use]
    pub fn within(mut self, seconds: f64) -> Self {
        let span = Duration::try_from_secs_f64(seconds.max(0.0)).ok();
        let deadline = span.and_then(|span| Instant::now().checked_add(span));
        self.deadline = self.deadline.into_iter().chain(deadline).min();
        self
    }

    /// Heeds requests alone, for the little work that is owed even when the time is up.
    #[must_use]
    pub fn without_deadline(mut self) -> Self {
        self.deadline = None;
        self
    }

    /// Calls `poll` some forty times a second on each working thread; true stops the work for good.
    #[must_use]
    pub fn polling(mut self, poll: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        let flag = Arc::new(AtomicBool::new(false));
        self.flags.insert(0, flag.clone());
        self.poll = Some(Arc::new(move || poll() && !flag.swap(true, Ordering::Relaxed)));
        self
    }

    pub fn request(&self) {
        if let Some(flag) = self.flags.last() {
            flag.store(true, Ordering::Relaxed);
        }
    }

    /// Stops this one, and all that it is derived from.
    pub fn run_out_of(&self, shortage: Shortage) {
        if let Some(slot) = &self.shortage {
            _ = slot.set(shortage);
        }
    }

    pub fn shortage(&self) -> Option<Shortage> {
        self.shortage.as_ref()?.get().copied()
    }

    /// Whether work that takes this many bytes at once may go on. If not, the stop is due.
    pub fn has_room(&self, bytes: usize) -> bool {
        if self.shortage.is_some() && self.shortage().is_none() && !memory::has_room(bytes) {
            self.run_out_of(Shortage::Memory);
        }
        self.shortage().is_none()
    }

    pub fn seconds_left(&self) -> f64 {
        self.deadline.map_or(f64::INFINITY, |end| end.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    /// Reads the clock, which takes some tens of nanoseconds, so hot loops ask only now and then.
    pub fn is_due(&self) -> bool {
        thread_local!(static LAST_POLL: Cell<Option<Instant>> = const { Cell::new(None) });
        if self.flags.iter().any(|flag| flag.load(Ordering::Relaxed)) || !self.has_room(0) {
            return true;
        }
        let now = Instant::now();
        if let Some(poll) = &self.poll
            && LAST_POLL.get().is_none_or(|last| now - last >= POLL_INTERVAL)
        {
            LAST_POLL.set(Some(now));
            if poll() {
                return true;
            }
        }
        self.deadline.is_some_and(|deadline| now >= deadline)
    }
}
