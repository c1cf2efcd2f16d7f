//! Counts what the core allocates, so that work can end before memory does.
//!
//! Rust ends the process when an allocation fails, and so does Linux when a cgroup is full. So the system is asked
//! what is left each time the count has grown by a step, and work stops while a margin remains.

mod room;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicIsize, AtomicU32};

pub(crate) use room::address_space;

const MIB: isize = 1 << 20;
/// A thread adds to the shared count only in amounts of this size, so that threads do not contend for it.
const BATCH: isize = 1 << 16;
/// A block of this size is taken to be a vector that may double at any time.
const LARGE: usize = 1 << 19;
/// So little fits in the margin. The system cannot tell, if what was freed is kept for reuse.
const SMALL: isize = 4 * MIB;
/// The growth between two questions to the system.
const STEP: isize = 16 * MIB;
/// What stays free for the work between two looks at the stop, and for building a result.
pub(crate) const MARGIN: usize = 32 << 20;

static LIVE: AtomicIsize = AtomicIsize::new(0);
/// Below this count there is known to be room.
static NEXT_LOOK: AtomicIsize = AtomicIsize::new(SMALL);
static LARGE_BYTES: AtomicIsize = AtomicIsize::new(0);
/// By the logarithm of their size.
static LARGE_BLOCKS: [AtomicU32; usize::BITS as usize] = [const { AtomicU32::new(0) }; usize::BITS as usize];

thread_local!(static UNCOUNTED: Cell<isize> = const { Cell::new(0) });

/// The system's allocator, with a count. Unless it is the `#[global_allocator]`, memory never seems short.
pub struct Counting;

/// Returns whether that completed a batch.
#[inline]
fn count(size: usize, sign: isize) -> bool {
    let change = UNCOUNTED.get() + sign * size as isize;
    if change.abs() < BATCH {
        UNCOUNTED.set(change);
        return false;
    }
    publish(change, size, sign);
    true
}

#[cold]
fn publish(change: isize, size: usize, sign: isize) {
    UNCOUNTED.set(0);
    let live = LIVE.fetch_add(change, Relaxed) + change;
    NEXT_LOOK.fetch_min(live + STEP, Relaxed);
    if size >= LARGE {
        LARGE_BYTES.fetch_add(sign * size as isize, Relaxed);
        LARGE_BLOCKS[size.ilog2() as usize].fetch_add(sign as u32, Relaxed);
    }
}

/// Counts a block, unless the system refused it.
#[inline]
fn counted(block: *mut u8, size: usize) -> *mut u8 {
    if !block.is_null() {
        count(size, 1);
    }
    block
}

/// Frees a small block, and has its heap merge the others that were freed lately.
///
/// glibc puts that off until a large block comes or goes, and then merges all at once under the heap's lock. After a
/// large search that held up the next one for 0.3 s. Growing this block makes it a large one of the same heap.
///
/// # Safety
/// As for `GlobalAlloc::dealloc`, with a block from `System`.
#[cold]
unsafe fn free_and_merge(block: *mut u8, layout: Layout) {
    let Ok(large) = Layout::from_size_align(BATCH as usize, layout.align()) else { return };
    // SAFETY: the block is live, and the new size makes a valid layout. Whichever block then is live is freed once.
    unsafe {
        // The compiler would otherwise drop the growth as idle.
        let grown = std::hint::black_box(System.realloc(block, layout, large.size()));
        if grown.is_null() { System.dealloc(block, layout) } else { System.dealloc(grown, large) }
    }
}

// SAFETY: every block comes from `System` and goes back to it, and counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promises are those that `System` asks for.
        counted(unsafe { System.alloc(layout) }, layout.size())
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        counted(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if count(layout.size(), -1) && layout.size() < BATCH as usize && cfg!(target_env = "gnu") {
            // SAFETY: as above.
            unsafe { free_and_merge(block, layout) }
        } else {
            // SAFETY: as above.
            unsafe { System.dealloc(block, layout) }
        }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: as above.
        let moved = counted(unsafe { System.realloc(block, layout, size) }, size);
        if !moved.is_null() {
            count(layout.size(), -1);
        }
        moved
    }
}

/// What the large blocks may take before the next look. A hash table holds its old and its new block at once,
/// and vectors that are indexed alike double together.
fn sudden_growth() -> usize {
    let class = LARGE_BLOCKS.iter().rposition(|blocks| blocks.load(Relaxed) > 0);
    let largest = class.map_or(0, |class| 1usize << class);
    (LARGE_BYTES.load(Relaxed).max(0) as usize).clamp(2 * largest, 4 * largest)
}

/// Whether this many more bytes leave the margin. It is two loads, unless the count has grown by a step.
#[inline]
pub fn has_room(bytes: usize) -> bool {
    LIVE.load(Relaxed).saturating_add_unsigned(bytes) < NEXT_LOOK.load(Relaxed) || look(bytes)
}

#[cold]
fn look(bytes: usize) -> bool {
    // Address space is taken when a vector doubles, but physical memory only as it fills.
    let growth = sudden_growth();
    let rooms = [(address_space(), growth), (room::physical(), growth / 2)];
    let spare = rooms.into_iter().filter_map(|(room, kept)| Some(room?.saturating_sub(kept + MARGIN))).min();
    let spare = spare.unwrap_or(usize::MAX);
    let step = (spare / 4).min(STEP as usize) as isize;
    NEXT_LOOK.store(SMALL.max(LIVE.load(Relaxed) + step), Relaxed);
    spare > bytes
}
