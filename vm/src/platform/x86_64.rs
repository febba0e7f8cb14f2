//! x86-64 with the System V calling convention, as on Linux and macOS.

use tierce_abi::VmContext;

use super::Outcome;

#[inline(always)]
pub(crate) fn stack_pointer() -> usize {
    let pointer;
    // SAFETY: the instruction only reads a register.
    unsafe { std::arch::asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags)) };
    pointer
}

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

/// Cranelift's tail convention passes six integers, and preserves registers, as System V does. It returns in `rax`,
/// `rcx`, `rdx` and `rsi`, and `r15` is its pinned register.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn enter(context: *mut VmContext, code: usize, stack: usize) -> Outcome {
    std::arch::naked_asm!(
        "push rbp; mov rbp, rsp; push rbx; push r12; push r13; push r14; push r15",
        "push qword ptr [rdi + {landing}]; mov [rdi + {landing}], rsp",
        "test rdx, rdx; cmovnz rsp, rdx",
        "mov r15, rdi; mov rax, rsi; mov r9, [rdi + {spill}]",
        "mov rdi, [r9]; mov rsi, [r9 + 8]; mov rdx, [r9 + 16]; mov rcx, [r9 + 24]; mov r8, [r9 + 32]; mov r9, [r9 + 40]",
        "call rax",
        "mov rdi, [r15 + {spill}]; mov [rdi + 8], rcx; mov [rdi + 16], rdx; mov [rdi + 24], rsi",
        "lea rsp, [rbp - 48]; xor edx, edx",
        "pop qword ptr [r15 + {landing}]; pop r15; add rsp, 32; pop rbp; ret",
        landing = const std::mem::offset_of!(VmContext, landing),
        spill = const std::mem::offset_of!(VmContext, spill),
    )
}

#[unsafe(naked)]
pub(crate) unsafe extern "C" fn unwind(context: *mut VmContext) -> ! {
    std::arch::naked_asm!(
        "mov rsp, [rdi + {landing}]; mov edx, 1",
        "pop qword ptr [rdi + {landing}]; pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp; ret",
        landing = const std::mem::offset_of!(VmContext, landing),
    )
}

#[inline(always)]
pub(crate) unsafe fn any_word(address: usize) -> usize {
    let word;
    // SAFETY: the caller gives a mapped word.
    unsafe { std::arch::asm!("mov {}, [{}]", lateout(reg) word, in(reg) address, options(nostack, readonly, preserves_flags)) };
    word
}

#[inline(always)]
pub(super) fn ask_valgrind(request: &[usize; 6]) -> usize {
    let answer;
    // SAFETY: the rotations add up to nothing, and only Valgrind gives the sequence a meaning.
    unsafe {
        std::arch::asm!(
            "rol rdi, 3; rol rdi, 13; rol rdi, 61; rol rdi, 51; xchg rbx, rbx",
            in("rax") request.as_ptr(),
            inout("rdx") 0usize => answer,
            options(nostack),
        );
    }
    answer
}

/// `MXCSR` with every exception masked, rounding to nearest, and nothing flushed. No code of ours uses the x87 unit.
pub(super) const STANDARD_FLOAT_MODE: u64 = 0x1f80;

#[inline(always)]
pub(super) fn is_standard_float_mode(mode: u64) -> bool {
    // The lowest bits only record which exceptions there have been.
    mode & 0xffc0 == STANDARD_FLOAT_MODE
}

#[inline(always)]
pub(super) fn float_mode() -> u64 {
    let mut mode = std::mem::MaybeUninit::<u32>::uninit();
    // SAFETY: the instruction only writes `mode`, and all of it.
    unsafe {
        std::arch::asm!("stmxcsr [{}]", in(reg) mode.as_mut_ptr(), options(nostack, preserves_flags));
        mode.assume_init().into()
    }
}

#[inline(always)]
pub(super) fn set_float_mode(mode: u64) {
    // SAFETY: the mode is the standard one, or one that the host's code had and now gets back.
    unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &(mode as u32), options(nostack)) };
}
