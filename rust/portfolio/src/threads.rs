//! Runs several schedulers at once: against each other on one tree, or side by side on its parts.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use secateur_base::threads::in_parallel;
use secateur_base::{Shortage, Stop};
use secateur_search::{Pause, Shared, SolveError};

use crate::scheduler::Scheduler;

/// A solution waits at most this long to be reported.
const NEWS_DELAY: Duration = Duration::from_millis(10);
const MAX_WAITING_SOLUTIONS: usize = 4096;

/// Searches until the given time, or until one of them has a proof or something to report.
pub(crate) fn run_together(
    schedulers: &mut [Scheduler],
    pool: &Shared,
    stop: &Stop,
    until: Instant,
) -> Result<Vec<Pause>, SolveError> {
    if let [scheduler] = schedulers {
        return Ok(vec![scheduler.run(until)?]);
    }
    let busy = AtomicUsize::new(schedulers.iter().filter(|scheduler| !scheduler.is_finished()).count());
    pool.is_turn_over.store(false, Ordering::Relaxed);
    on_threads(stop, schedulers.iter_mut(), |scheduler| {
        let pause = if scheduler.splits {
            list_parts(scheduler, pool, &busy, until)
        } else {
            compete(scheduler, pool, until)
        };
        if !matches!(pause, Ok(Pause::Finished)) || scheduler.incompleteness.cut.is_none() {
            pool.is_turn_over.store(true, Ordering::Relaxed);
        }
        pause
    })
}

/// Works on all items at once, or stops the run if there are not threads enough.
pub(crate) fn on_threads<Item: Send, Output: Send>(
    stop: &Stop,
    items: impl ExactSizeIterator<Item = Item>,
    work: impl Fn(Item) -> Result<Output, SolveError> + Sync,
) -> Result<Vec<Output>, SolveError> {
    let count = items.len();
    let mut outcomes = in_parallel(items, count, work);
    if outcomes.len() < count {
        stop.run_out_of(Shortage::Threads);
        return Err(SolveError::Stopped);
    }
    // A stop must not hide what the user's code has raised on another thread.
    if let Some(place) = outcomes.iter().position(|outcome| matches!(outcome, Err(SolveError::Callback(_)))) {
        outcomes.swap(0, place);
    }
    outcomes.into_iter().collect()
}

fn compete(scheduler: &mut Scheduler, pool: &Shared, mut until: Instant) -> Result<Pause, SolveError> {
    loop {
        match scheduler.run(until)? {
            Pause::Solution if pool.lock().news.len() < MAX_WAITING_SOLUTIONS => {
                until = until.min(Instant::now() + NEWS_DELAY)
            }
            pause => return Ok(pause),
        }
    }
}

/// Searches one part of the tree after another, for as long as any thread is busy.
fn list_parts(
    scheduler: &mut Scheduler,
    pool: &Shared,
    busy: &AtomicUsize,
    until: Instant,
) -> Result<Pause, SolveError> {
    loop {
        if !scheduler.is_finished() {
            match compete(scheduler, pool, until)? {
                Pause::Finished => busy.fetch_sub(1, Ordering::SeqCst),
                pause => return Ok(pause),
            };
        }
        let mut contents = pool.lock();
        if let Some(part) = contents.parts.pop() {
            busy.fetch_add(1, Ordering::SeqCst);
            scheduler.start(part);
        } else if busy.load(Ordering::SeqCst) == 0 {
            return Ok(Pause::Finished);
        } else if pool.is_turn_over.load(Ordering::Relaxed) {
            return Ok(Pause::Time);
        } else {
            drop(contents);
            pool.idle_threads.fetch_max(1, Ordering::Relaxed);
            std::thread::sleep(Duration::from_micros(50));
        }
    }
}
