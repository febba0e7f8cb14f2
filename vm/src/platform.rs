//! What depends on the processor or the system.

use tierce_jit::abi::Context;

#[cfg(not(all(target_arch = "x86_64", unix)))]
compile_error!("Tierce runs only on x86-64 with the System V ABI so far");

/// What came of a call of native code.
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

pub(crate) const CAN_REPLACE_CODE: bool = cfg!(target_os = "linux");

/// One instruction that is as long as a call, and does nothing.
pub(crate) const NO_CALL: [u8; 5] = [0x0f, 0x1f, 0x44, 0x00, 0x00];

/// Maps `image` over the code at `start`. A thread that runs there sees the old pages or the new, never a mix
/// within one instruction, nor a gap.
///
/// # Safety
/// The pages hold nothing else, and a thread may go on in the new code from any instruction of the old.
#[cfg(target_os = "linux")]
pub(crate) unsafe fn replace_code(start: usize, image: &[u8]) -> std::io::Result<()> {
    let mut copy = memmap2::MmapMut::map_anon(image.len())?;
    copy.copy_from_slice(image);
    let (copy, flags) = (copy.make_exec()?, libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED);
    // SAFETY: as the caller promises.
    let moved =
        unsafe { libc::mremap(copy.as_ptr().cast_mut().cast(), image.len(), image.len(), flags, start) };
    if moved == libc::MAP_FAILED {
        return Err(std::io::Error::last_os_error());
    }
    // Its pages belong to the old code's owner now.
    std::mem::forget(copy);
    Ok(())
}

#[cfg(not(target_os = "linux"))]
pub(crate) unsafe fn replace_code(_: usize, _: &[u8]) -> std::io::Result<()> {
    Err(std::io::ErrorKind::Unsupported.into())
}

/// What a switched poll calls: a jump to [`poll`], which may be too far away for the call itself.
pub(crate) fn poll_thunk() -> Vec<u8> {
    let jump_to_next_word = [0xff, 0x25, 0, 0, 0, 0];
    [&jump_to_next_word[..], &(poll as *const () as usize).to_le_bytes()].concat()
}

/// Preserves every register, unless there is a request to stop.
#[unsafe(naked)]
unsafe extern "C" fn poll() {
    std::arch::naked_asm!(
        "cmp qword ptr [r15 + {request}], 0; jne 2f; ret",
        "2: push rbp; mov rbp, rsp; and rsp, -16; mov rdi, r15; mov rsi, rbp; call {stop}",
        request = const std::mem::offset_of!(Context, stop),
        stop = sym crate::runtime::stop,
    )
}

#[inline(always)]
pub(crate) fn stack_pointer() -> usize {
    let pointer;
    // SAFETY: the instruction only reads a register.
    unsafe { std::arch::asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags)) };
    pointer
}

/// Stores the callee-saved registers, so that a scan of the stack sees the references in them.
#[inline(always)]
pub(crate) fn saved_registers() -> [usize; 6] {
    let mut saved = [0; 6];
    // SAFETY: the instructions only write the array.
    unsafe {
        std::arch::asm!(
            "mov [rax], rbx; mov [rax + 8], rbp; mov [rax + 16], r12",
            "mov [rax + 24], r13; mov [rax + 32], r14; mov [rax + 40], r15",
            in("rax") saved.as_mut_ptr(),
        );
    }
    saved
}

/// Calls native code on the spill area's arguments, having noted where a trap lands. Cranelift's tail convention
/// passes six integers, and preserves registers, as System V does; `r15` is its pinned register.
///
/// # Safety
/// `code` is live native code for this context and the spilled arguments. `stack` is the aligned top of an unused
/// guest stack, or 0 on the guest's stack.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn enter(context: *mut Context, code: usize, stack: usize) -> Outcome {
    std::arch::naked_asm!(
        "push rbp; mov rbp, rsp; push rbx; push r12; push r13; push r14; push r15",
        "push qword ptr [rdi + {landing}]; mov [rdi + {landing}], rsp",
        "test rdx, rdx; cmovnz rsp, rdx",
        "mov r15, rdi; mov rax, rsi; mov r9, [rdi + {spill}]",
        "mov rdi, [r9]; mov rsi, [r9 + 8]; mov rdx, [r9 + 16]; mov rcx, [r9 + 24]; mov r8, [r9 + 32]; mov r9, [r9 + 40]",
        "call rax",
        "lea rsp, [rbp - 48]; xor edx, edx",
        "pop qword ptr [r15 + {landing}]; pop r15; add rsp, 32; pop rbp; ret",
        landing = const std::mem::offset_of!(Context, landing),
        spill = const std::mem::offset_of!(Context, spill),
    )
}

/// Makes the innermost [`enter`] return as trapped.
///
/// # Safety
/// An `enter` is running, and no frame above it has anything to drop.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn unwind(context: *mut Context) -> ! {
    std::arch::naked_asm!(
        "mov rsp, [rdi + {landing}]; mov edx, 1",
        "pop qword ptr [rdi + {landing}]; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp; ret",
        landing = const std::mem::offset_of!(Context, landing),
    )
}
