//! What depends on the processor or the system. Each processor's file has:
//!
//! - `stack_pointer()`.
//! - `saved_registers()`, which stores the callee-saved registers, so that a scan of the stack sees the
//!   references in them.
//! - `enter(context, code, stack)`, which calls native code on the spill area's arguments, having noted where a
//!   trap lands. `code` must be live native code for this context and those arguments. `stack` must be the aligned
//!   top of an unused guest stack, or 0 on the guest's stack. It leaves each result but the first in its spill slot.
//! - `unwind(context)`, which makes the innermost `enter` return as trapped. One must be running, and no frame
//!   above it may have anything to drop.
//! - `float_mode()` and `set_float_mode(mode)`, with `STANDARD_FLOAT_MODE` and `is_standard_float_mode(mode)`.
//! - `any_word(address)`, which loads a mapped word, whoever has written it or is writing it.
//! - `ask_valgrind(request)`, which makes a client request if Valgrind is running the process, and else gives 0.
//!
//! On both, a frame pointer points at the caller's frame pointer, and the return address follows that.

mod faults;
mod float_mode;
mod library;
mod reservation;
mod scan;
mod signals;

pub(crate) use faults::{FaultLanding, handle_faults};
pub(crate) use float_mode::{HostFloatMode, in_standard_float_mode, pin_result};
pub(crate) use library::prevent_unloading;
pub(crate) use reservation::Reservation;
pub(crate) use scan::{mark_defined_for_valgrind, words_in};
pub(crate) use signals::{
    Registers, ThreadId, on_interruption, prefer_short_time_slices, thread_nanoseconds,
};

// `enter` names each of these registers.
const _: () = assert!(tierce_abi::REGISTER_ARGS == 6 && tierce_abi::REGISTER_RESULTS == 4);

cfg_select! {
    all(unix, target_arch = "x86_64") => {
        mod x86_64;
        pub(crate) use x86_64::*;
    }
    all(unix, target_arch = "aarch64") => {
        mod aarch64;
        pub(crate) use aarch64::*;
    }
    _ => {
        compile_error!("Tierce runs on x86-64 and AArch64, under Linux or macOS");
    }
}

cfg_select! {
    all(target_os = "linux", target_arch = "x86_64") => {
        mod patching;
        pub(crate) use patching::*;
    }
    _ => {
        pub(crate) const CAN_REPLACE_CODE: bool = false;
        pub(crate) const NO_CALL: [u8; 0] = [];

        pub(crate) fn poll_thunk<H: StopHandler>() -> Vec<u8> {
            // Only a switched poll would call it.
            let _ = H::stop;
            Vec::new()
        }

        pub(crate) unsafe fn replace_code(_: usize, _: &mut Option<memmap2::Mmap>) -> std::io::Result<()> {
            Err(std::io::ErrorKind::Unsupported.into())
        }
    }
}

/// Gives [`poll_thunk`] the function that it calls. It is a type, because assembly needs the function's symbol.
pub(crate) trait StopHandler {
    /// Ends the native code that made this frame by calling its poll.
    unsafe extern "C" fn stop(context: *mut tierce_abi::VmContext, frame: usize) -> !;
}

/// The result of a call of native code.
#[repr(C)]
pub(crate) struct Outcome {
    pub(crate) value: u64,
    pub(crate) trapped: u64,
}

pub(crate) fn prefer_huge_pages(_mapping: &memmap2::MmapMut) {
    // It is only advice, which the system may refuse.
    #[cfg(target_os = "linux")]
    let _ = _mapping.advise(memmap2::Advice::HugePage);
}

/// Turns huge pages off from this offset on, so that touching one page does not make its neighbours resident.
pub(crate) fn avoid_huge_pages(_mapping: &memmap2::MmapMut, _offset: usize) {
    // Only a system without huge pages refuses.
    #[cfg(target_os = "linux")]
    let _ = _mapping.advise_range(memmap2::Advice::NoHugePage, _offset, _mapping.len() - _offset);
}

/// The size of the system's pages.
pub(crate) fn page_bytes() -> usize {
    // SAFETY: it only reads a setting.
    unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
}

/// Returns pages to the system, so that they read as zeros. False if it refuses, as it does for locked pages.
///
/// # Safety
/// They are whole pages of a private, anonymous, writable mapping, and nothing uses them.
pub(crate) unsafe fn discard_pages(pages: std::ops::Range<usize>) -> bool {
    let (start, bytes) = (pages.start as *mut libc::c_void, pages.len());
    // SAFETY: as the caller promises.
    unsafe {
        if cfg!(target_os = "linux") {
            return libc::madvise(start, bytes, libc::MADV_DONTNEED) == 0;
        }
        // Elsewhere that advice may leave the pages as they are.
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_FIXED;
        libc::mmap(start, bytes, libc::PROT_READ | libc::PROT_WRITE, flags, -1, 0) == start
    }
}

/// The limit on the process's address space, if there is one.
pub(crate) fn address_space() -> Option<usize> {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the call only writes `limit`.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    (limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur as usize)
}

/// Keeps glibc from reserving 64 MiB of address space for each new thread that allocates.
pub(crate) fn share_malloc_arenas() {
    // SAFETY: it only changes a setting.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 2)
    };
}

/// How many mappings the process may have, if the system tells.
pub(crate) fn max_mappings() -> Option<usize> {
    std::fs::read_to_string("/proc/sys/vm/max_map_count").ok()?.trim().parse().ok()
}
