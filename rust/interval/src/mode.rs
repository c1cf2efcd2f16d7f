//! The processor's floating-point mode. Some libraries leave it rounding upward, or flushing tiny
//! numbers to zero, and every bound in this crate would then be wrong.

use std::hint::black_box;
use std::marker::PhantomData;

/// Keeps this thread in the default mode while it lives, then puts back the mode that it found.
/// Threads started meanwhile have the default mode.
pub struct NearestMode {
    found: u64,
    stays_on_its_thread: PhantomData<*const ()>,
}

impl NearestMode {
    /// `None` if the mode is not the default, on a processor where it cannot be reset.
    #[inline(never)]
    pub fn enter() -> Option<Self> {
        let found = control::read();
        if found & control::UNUSUAL != 0 {
            control::write(found & !control::UNUSUAL);
        }
        let guard = Self { found, stays_on_its_thread: PhantomData };
        let (one, tiny) = (black_box(1.0_f64), black_box(f64::MIN_POSITIVE));
        (one + tiny == one && one - tiny == one && black_box(tiny / 2.0) * 2.0 == tiny).then_some(guard)
    }
}

impl Drop for NearestMode {
    #[inline(never)]
    fn drop(&mut self) {
        if self.found & control::UNUSUAL != 0 {
            control::write(self.found);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod control {
    use std::arch::asm;

    /// The rounding direction, flush-to-zero and denormals-are-zero bits of MXCSR.
    pub const UNUSUAL: u64 = 0xE040;

    pub fn read() -> u64 {
        let mut word = 0u32;
        // SAFETY: stores four bytes to a local of that size.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack)) };
        word.into()
    }

    pub fn write(word: u64) {
        let word = word as u32;
        // SAFETY: the word is one that was read, at most with mode bits cleared, so no reserved bit is set.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod control {
    use std::arch::asm;

    /// The rounding direction and flush-to-zero bits of FPCR.
    pub const UNUSUAL: u64 = 0x01C0_0000;

    pub fn read() -> u64 {
        let word;
        // SAFETY: reads a register that is open to user code.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack)) };
        word
    }

    pub fn write(word: u64) {
        // SAFETY: the word is one that was read, at most with mode bits cleared.
        unsafe { asm!("msr fpcr, {}", in(reg) word, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod control {
    pub const UNUSUAL: u64 = 0;

    pub fn read() -> u64 {
        0
    }

    pub fn write(_word: u64) {}
}
