//! Switching the polls of running code, which is done on x86-64 Linux only. Elsewhere all polls are inline.

use tierce_abi::VmContext;

use super::StopHandler;

pub(crate) const CAN_REPLACE_CODE: bool = true;

/// One instruction that is as long as a call, and does nothing.
pub(crate) const NO_CALL: [u8; 5] = [0x0f, 0x1f, 0x44, 0x00, 0x00];

/// What a switched poll calls: a jump to [`poll`], which may be too far away for the call itself.
pub(crate) fn poll_thunk<H: StopHandler>() -> Vec<u8> {
    let jump_to_next_word = [0xff, 0x25, 0, 0, 0, 0];
    [&jump_to_next_word[..], &(poll::<H> as *const () as usize).to_le_bytes()].concat()
}

/// Preserves every register, unless there is a request to stop.
#[unsafe(naked)]
unsafe extern "C" fn poll<H: StopHandler>() {
    std::arch::naked_asm!(
        "cmp qword ptr [r15 + {request}], 0; jne 2f; ret",
        "2: push rbp; mov rbp, rsp; and rsp, -16; mov rdi, r15; mov rsi, rbp; call {stop}",
        request = const std::mem::offset_of!(VmContext, stop),
        stop = sym H::stop,
    )
}

/// Takes `copy`, and moves it over the code at `start`. A thread that runs there sees the old pages or the new, never
/// a mix within one instruction, nor a gap. It needs no new executable memory. A failure leaves `copy` as it was.
///
/// # Safety
/// The pages hold nothing else, and a thread may go on in the new code from any instruction of the old.
pub(crate) unsafe fn replace_code(start: usize, copy: &mut Option<memmap2::Mmap>) -> std::io::Result<()> {
    let new = copy.as_ref().ok_or(std::io::ErrorKind::NotFound)?;
    let flags = libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED;
    // SAFETY: as the caller promises.
    let moved = unsafe { libc::mremap(new.as_ptr().cast_mut().cast(), new.len(), new.len(), flags, start) };
    if moved == libc::MAP_FAILED {
        return Err(std::io::Error::last_os_error());
    }
    // Its pages belong to the old code's owner now.
    std::mem::forget(copy.take());
    Ok(())
}
