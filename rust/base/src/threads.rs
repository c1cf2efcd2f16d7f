//! Starts threads, and survives being refused one.

use std::sync::{OnceLock, mpsc};
use std::thread::{Builder, Scope, ScopedJoinHandle};

use crate::memory;

const STACK: usize = 2 << 20;

/// Nothing if the system has no room for another thread.
pub fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> Option<ScopedJoinHandle<'scope, T>> {
    let Some(room) = memory::address_space() else { return Builder::new().spawn_scoped(scope, work).ok() };
    // A new thread may reserve a whole heap of its own with its first allocation. It must not take the margin.
    let mut margin = Vec::<u8>::new();
    if room < memory::MARGIN + 2 * STACK || margin.try_reserve_exact(memory::MARGIN).is_err() {
        return None;
    }
    let (running, has_started) = mpsc::channel();
    let thread = Builder::new().spawn_scoped(scope, move || {
        _ = running.send(Box::new(0u8));
        work()
    });
    _ = has_started.recv();
    std::hint::black_box(margin);
    thread.ok()
}

/// Runs `work` on each item at once, the first on this thread. Items that get no thread are left out, and if
/// fewer than `least` would run, none does. Returns the results of those that ran, in order.
pub fn in_parallel<Item: Send, Output: Send>(
    items: impl IntoIterator<Item = Item>,
    least: usize,
    work: impl Fn(Item) -> Output + Sync,
) -> Vec<Output> {
    let mut items = items.into_iter();
    let Some(first) = items.next() else { return Vec::new() };
    let (are_enough, work) = (&OnceLock::<bool>::new(), &work);
    let run = move |item| are_enough.wait().then(|| work(item));
    std::thread::scope(|scope| {
        let others: Vec<_> = items.map_while(|item| spawn(scope, move || run(item))).collect();
        _ = are_enough.set(1 + others.len() >= least);
        let join = |other: ScopedJoinHandle<'_, _>| {
            other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        };
        [run(first)].into_iter().chain(others.into_iter().map(join)).flatten().collect()
    })
}

/// Frees something that takes longer to free than a stop may, on another thread unless memory is capped.
pub fn discard(remains: impl Send + 'static) {
    if memory::address_space().is_none() {
        _ = Builder::new().spawn(move || {
            // Freeing holds the allocator's lock, which the caller still needs to report its result.
            std::thread::sleep(std::time::Duration::from_millis(100));
            drop(remains);
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_and_only_if_enough_threads_run() {
        assert_eq!(in_parallel(0..4, 4, |item| item * item), [0, 1, 4, 9]);
        assert!(in_parallel(0..4, 5, |item| item).is_empty());
    }
}
