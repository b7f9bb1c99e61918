//! The processor's floating-point state: the modes that results depend on, and the flags that stay
//! raised after an overflow or an underflow.
#![allow(unsafe_code)]

use std::hint::black_box;
use std::marker::PhantomData;
use std::sync::OnceLock;

/// While it lives, this thread rounds to nearest and keeps subnormal numbers. A host may have chosen
/// otherwise, as Python does on loading a library that was built with fast math.
pub struct StandardModes(u64, PhantomData<*const ()>);

impl StandardModes {
    #[inline]
    pub fn enter() -> StandardModes {
        let modes = state::modes();
        if modes != state::STANDARD {
            state::set_modes(state::STANDARD);
        }
        StandardModes(modes, PhantomData)
    }
}

impl Drop for StandardModes {
    #[inline]
    fn drop(&mut self) {
        if self.0 != state::STANDARD {
            state::set_modes(self.0);
        }
    }
}

/// Runs `work` as a host that flushes subnormal numbers to zero would, for tests.
pub fn with_flush_to_zero<T>(work: impl FnOnce() -> T) -> T {
    state::set_modes(state::STANDARD | state::FLUSH);
    let result = work();
    assert_eq!(state::modes(), state::STANDARD | state::FLUSH, "the host's modes were changed");
    state::set_modes(state::STANDARD);
    result
}

/// Tells whether any operation on this thread has overflowed or underflowed since it began.
///
/// Code of any origin raises the flags, so only their absence proves anything.
pub struct Watch(PhantomData<*const ()>);

impl Watch {
    /// Whether the flags work here. Some emulators, Valgrind among them, never raise any.
    pub fn is_possible() -> bool {
        static WORKS: OnceLock<bool> = OnceLock::new();
        *WORKS.get_or_init(|| {
            let raises = |x: f64| {
                let watch = Watch::begin();
                black_box(black_box(x) * black_box(x));
                watch.is_raised()
            };
            [1e-200, 1e200, 1.5].map(raises) == [true, true, false]
        })
    }

    #[inline]
    pub fn begin() -> Watch {
        let status = state::status();
        if status & state::FLAGS != 0 {
            state::set_status(status & !state::FLAGS);
        }
        Watch(PhantomData)
    }

    #[inline]
    pub fn is_raised(&self) -> bool {
        is_raised()
    }
}

/// Whether a flag is raised, for code that runs inside a [`Watch`] which it does not hold.
#[inline]
pub fn is_raised() -> bool {
    state::status() & state::FLAGS != 0
}

/// Takes the place of MinGW's `fma`, which rounds more than once. `f64::mul_add` calls it wherever
/// the code is not compiled for the instruction.
#[cfg(all(windows, target_env = "gnu"))]
#[unsafe(no_mangle)]
extern "C" fn fma(a: f64, b: f64, c: f64) -> f64 {
    libm::fma(a, b, c)
}

#[cfg(target_arch = "x86_64")]
mod state {
    use std::arch::asm;

    /// Overflow and underflow in MXCSR.
    pub const FLAGS: u64 = 0b1_1000;
    pub const STANDARD: u64 = 0x1f80;
    pub const FLUSH: u64 = 0x8040;

    #[inline]
    pub fn modes() -> u64 {
        status() & !0x3f
    }

    pub fn set_modes(modes: u64) {
        set_status(modes | status() & 0x3f);
    }

    #[inline]
    pub fn status() -> u64 {
        let mut word = 0u32;
        // SAFETY: The instruction writes only the four bytes of `word`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut word, options(nostack, preserves_flags)) };
        word.into()
    }

    #[inline]
    pub fn set_status(status: u64) {
        let word = status as u32;
        // SAFETY: Callers change only flags and modes, so no reserved bit is set.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const word, options(nostack)) };
    }
}

#[cfg(target_arch = "aarch64")]
mod state {
    use std::arch::asm;

    /// Overflow and underflow in FPSR.
    pub const FLAGS: u64 = 0b1100;
    pub const STANDARD: u64 = 0;
    pub const FLUSH: u64 = 1 << 24;

    #[inline]
    pub fn modes() -> u64 {
        let word;
        // SAFETY: The instruction only reads a register that every program may read.
        unsafe { asm!("mrs {}, fpcr", out(reg) word, options(nostack, preserves_flags)) };
        word
    }

    pub fn set_modes(modes: u64) {
        // SAFETY: The register holds only modes.
        unsafe { asm!("msr fpcr, {}", in(reg) modes, options(nostack)) };
    }

    #[inline]
    pub fn status() -> u64 {
        let word;
        // SAFETY: The instruction only reads a register that every program may read.
        unsafe { asm!("mrs {}, fpsr", out(reg) word, options(nostack, preserves_flags)) };
        word
    }

    #[inline]
    pub fn set_status(status: u64) {
        // SAFETY: The register holds only flags.
        unsafe { asm!("msr fpsr, {}", in(reg) status, options(nostack)) };
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod state {
    pub const FLAGS: u64 = 0;
    pub const STANDARD: u64 = 0;
    pub const FLUSH: u64 = 0;

    pub fn modes() -> u64 {
        0
    }

    pub fn set_modes(_: u64) {}

    pub fn status() -> u64 {
        0
    }

    pub fn set_status(_: u64) {}
}
