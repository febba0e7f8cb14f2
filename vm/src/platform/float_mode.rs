//! The processor's floating-point mode: its rounding, its flushing of tiny numbers to zero, and its traps.
//!
//! The guest, the readers and the compiler need the standard mode, and the host's code gets its own. Reading the
//! mode is cheap and writing it is not, so it is written only for a host that has changed it.

use super::{STANDARD_FLOAT_MODE, float_mode, is_standard_float_mode, set_float_mode};

/// The host's mode, saved while the standard one is in force. It is `None` if the two are the same.
#[derive(Clone, Copy, Default)]
pub(crate) struct HostFloatMode(Option<u64>);

impl HostFloatMode {
    /// Saves the host's mode and sets the standard one, when control comes from the host.
    #[inline(always)]
    pub(crate) fn enter_standard(&mut self) {
        let mode = float_mode();
        if !is_standard_float_mode(mode) {
            std::hint::cold_path();
            self.0 = Some(mode);
            set_float_mode(STANDARD_FLOAT_MODE);
        }
    }

    /// Restores the host's mode, when control goes to the host.
    #[inline(always)]
    pub(crate) fn restore(&mut self) {
        if let Some(mode) = self.0 {
            std::hint::cold_path();
            self.0 = None;
            set_float_mode(mode);
        }
    }
}

/// Does some work for the host in the standard mode.
pub(crate) fn in_standard_float_mode<R>(work: impl FnOnce() -> R) -> R {
    struct Restore(HostFloatMode);

    impl Drop for Restore {
        fn drop(&mut self) {
            self.0.restore();
        }
    }

    let mut host = Restore(HostFloatMode::default());
    host.0.enter_standard();
    // The compiler knows nothing of the mode, and must not move arithmetic out of it.
    std::hint::black_box(std::hint::black_box(work)())
}

/// Keeps the compiler from moving the arithmetic that gives these bits past a later change of mode.
#[inline(always)]
pub(crate) fn pin_result(bits: u64) -> u64 {
    // SAFETY: there is no instruction.
    unsafe { std::arch::asm!("/* {} */", in(reg) bits, options(nomem, nostack, preserves_flags)) };
    bits
}
