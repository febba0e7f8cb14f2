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
