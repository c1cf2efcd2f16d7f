//! Looking at a stop from within hot loops.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::Deref;

use crate::Stop;

/// About a tenth of a millisecond, in units of some nanoseconds.
const WORK_BETWEEN_LOOKS: usize = 1 << 14;
/// So many items are sorted within a millisecond or two.
const SORTED_AT_ONCE: usize = 1 << 14;

/// The stop was due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stopped;

/// A stop that is looked at only after enough work to make that free. Once it has been seen, it always is.
#[derive(Clone, Default)]
pub struct Pacer {
    stop: Stop,
    credit: Cell<usize>,
    last_tick: Cell<u32>,
    has_stopped: Cell<bool>,
}

impl From<Stop> for Pacer {
    fn from(stop: Stop) -> Self {
        Self { stop, ..Self::default() }
    }
}

impl Deref for Pacer {
    type Target = Stop;

    fn deref(&self) -> &Stop {
        &self.stop
    }
}

/// Changes every few milliseconds, and is several times as quick to read as the exact time.
#[cfg(target_os = "linux")]
#[inline]
fn tick() -> u32 {
    rustix::time::clock_gettime(rustix::time::ClockId::MonotonicCoarse).tv_nsec as u32
}

#[cfg(not(target_os = "linux"))]
fn tick() -> u32 {
    std::time::UNIX_EPOCH.elapsed().map_or(0, |time| time.subsec_millis())
}

impl Pacer {
    /// Accounts for some work, of some nanoseconds a unit.
    #[inline]
    pub fn spend(&self, work: usize) -> Result<(), Stopped> {
        if work < self.credit.get() {
            self.credit.set(self.credit.get() - work);
            return Ok(());
        }
        self.look()
    }

    /// Accounts for work of unknown length.
    #[inline]
    pub fn glance(&self) -> Result<(), Stopped> {
        let now = tick();
        if self.last_tick.replace(now) == now && !self.has_stopped.get() { Ok(()) } else { self.look() }
    }

    #[cold]
    fn look(&self) -> Result<(), Stopped> {
        self.has_stopped.set(self.has_stopped.get() || self.stop.is_due());
        self.credit.set(if self.has_stopped.get() { 0 } else { WORK_BETWEEN_LOOKS });
        if self.has_stopped.get() { Err(Stopped) } else { Ok(()) }
    }

    pub fn has_stopped(&self) -> bool {
        self.has_stopped.get()
    }

    /// Fails, and makes the stop due, unless there is room for so many items.
    pub fn reserve<T>(&self, count: usize) -> Result<(), Stopped> {
        if self.stop.has_room(count.saturating_mul(size_of::<T>())) { Ok(()) } else { self.look() }
    }

    /// A stable merge sort that a stop can end. It then leaves the items in no particular order.
    pub fn sort_by<T: Copy>(
        &self,
        items: &mut [T],
        compare: &impl Fn(&T, &T) -> Ordering,
    ) -> Result<(), Stopped> {
        if items.len() <= SORTED_AT_ONCE {
            items.sort_by(compare);
            return self.spend(4 * items.len());
        }
        let middle = items.len() / 2;
        self.sort_by(&mut items[..middle], compare)?;
        self.sort_by(&mut items[middle..], compare)?;
        self.reserve::<T>(middle)?;
        // Even copying can outlast a stop, where the system is slow to hand out fresh pages.
        let (mut left, mut right) = (Vec::with_capacity(middle), middle);
        for chunk in items[..middle].chunks(SORTED_AT_ONCE) {
            left.extend_from_slice(chunk);
            self.spend(chunk.len())?;
        }
        for (taken, item) in left.iter().enumerate() {
            let first = right;
            while right < items.len() && compare(&items[right], item).is_lt() {
                items[taken + right - middle] = items[right];
                right += 1;
            }
            items[taken + right - middle] = *item;
            if let Err(stopped) = self.spend(1 + right - first) {
                items[taken + 1 + right - middle..right].copy_from_slice(&left[taken + 1..]);
                return Err(stopped);
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_sort_is_stable_and_heeds_the_stop() {
        let items: Vec<(u32, u32)> =
            (0..70_001u32).map(|place| (place.wrapping_mul(2_654_435_761) % 997, place)).collect();
        let (mut sorted, mut expected, pacer) = (items.clone(), items.clone(), Pacer::from(Stop::new()));
        expected.sort_by_key(|item| item.0);
        assert_eq!(pacer.sort_by(&mut sorted, &|a, b| a.0.cmp(&b.0)), Ok(()));
        assert!(sorted == expected);
        pacer.request();
        assert_eq!(pacer.sort_by(&mut items.clone(), &Ord::cmp), Err(Stopped));
    }
}
