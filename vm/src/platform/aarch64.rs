//! AArch64, as on Linux and macOS. Nothing here touches `x18`, which macOS reserves.

use tierce_abi::VmContext;

use super::Outcome;

#[inline(always)]
pub(crate) fn stack_pointer() -> usize {
    let pointer;
    // SAFETY: the instruction only reads a register.
    unsafe { std::arch::asm!("mov {}, sp", out(reg) pointer, options(nomem, nostack, preserves_flags)) };
    pointer
}

#[inline(always)]
pub(crate) fn saved_registers() -> [usize; 11] {
    let mut saved = [0; 11];
    // SAFETY: the instructions only write the array.
    unsafe {
        std::arch::asm!(
            "stp x19, x20, [x9]",
            "stp x21, x22, [x9, #16]",
            "stp x23, x24, [x9, #32]",
            "stp x25, x26, [x9, #48]",
            "stp x27, x28, [x9, #64]",
            "str x29, [x9, #80]",
            in("x9") saved.as_mut_ptr(),
        );
    }
    saved
}

/// Cranelift's tail convention passes and returns integers from `x2` on; `x21` is its pinned register. The
/// frame holds `x29` and `x30`, `x19` to `x28`, `d8` to `d15`, and the outer landing.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn enter(context: *mut VmContext, code: usize, stack: usize) -> Outcome {
    // One instruction a line, as `;` starts a comment for Apple's assembler.
    std::arch::naked_asm!(
        "stp x29, x30, [sp, #-176]!",
        "mov x29, sp",
        "stp x19, x20, [sp, #16]",
        "stp x21, x22, [sp, #32]",
        "stp x23, x24, [sp, #48]",
        "stp x25, x26, [sp, #64]",
        "stp x27, x28, [sp, #80]",
        "stp d8, d9, [sp, #96]",
        "stp d10, d11, [sp, #112]",
        "stp d12, d13, [sp, #128]",
        "stp d14, d15, [sp, #144]",
        "ldr x9, [x0, #{landing}]",
        "str x9, [sp, #160]",
        "str x29, [x0, #{landing}]",
        "cmp x2, #0",
        "csel x9, x29, x2, eq",
        "mov sp, x9",
        "mov x21, x0",
        "ldr x9, [x0, #{spill}]",
        "ldp x2, x3, [x9]",
        "ldp x4, x5, [x9, #16]",
        "ldp x6, x7, [x9, #32]",
        "blr x1",
        "ldr x9, [x21, #{spill}]",
        "stp x3, x4, [x9, #8]",
        "str x5, [x9, #24]",
        "mov sp, x29",
        "mov x0, x2",
        "mov x1, #0",
        "ldr x9, [sp, #160]",
        "str x9, [x21, #{landing}]",
        "ldr x21, [sp, #32]",
        "ldp x29, x30, [sp], #176",
        "ret",
        landing = const std::mem::offset_of!(VmContext, landing),
        spill = const std::mem::offset_of!(VmContext, spill),
    )
}

#[unsafe(naked)]
pub(crate) unsafe extern "C" fn unwind(context: *mut VmContext) -> ! {
    std::arch::naked_asm!(
        "ldr x9, [x0, #{landing}]",
        "mov sp, x9",
        "ldr x9, [sp, #160]",
        "str x9, [x0, #{landing}]",
        "mov x1, #1",
        "ldp x19, x20, [sp, #16]",
        "ldp x21, x22, [sp, #32]",
        "ldp x23, x24, [sp, #48]",
        "ldp x25, x26, [sp, #64]",
        "ldp x27, x28, [sp, #80]",
        "ldp d8, d9, [sp, #96]",
        "ldp d10, d11, [sp, #112]",
        "ldp d12, d13, [sp, #128]",
        "ldp d14, d15, [sp, #144]",
        "ldp x29, x30, [sp], #176",
        "ret",
        landing = const std::mem::offset_of!(VmContext, landing),
    )
}

#[inline(always)]
pub(crate) unsafe fn any_word(address: usize) -> usize {
    let word;
    // SAFETY: the caller gives a mapped word.
    unsafe { std::arch::asm!("ldr {}, [{}]", lateout(reg) word, in(reg) address, options(nostack, readonly, preserves_flags)) };
    word
}

#[inline(always)]
pub(super) fn ask_valgrind(request: &[usize; 6]) -> usize {
    let answer;
    // SAFETY: the rotations add up to nothing, and only Valgrind gives the sequence a meaning.
    unsafe {
        std::arch::asm!(
            "ror x12, x12, #3", "ror x12, x12, #13", "ror x12, x12, #51", "ror x12, x12, #61", "orr x10, x10, x10",
            in("x4") request.as_ptr(),
            inout("x3") 0usize => answer,
            options(nostack),
        );
    }
    answer
}

/// `FPCR` with no exception trapped, rounding to nearest, nothing flushed, and NaNs passed on.
pub(super) const STANDARD_FLOAT_MODE: u64 = 0;

#[inline(always)]
pub(super) fn is_standard_float_mode(mode: u64) -> bool {
    mode == STANDARD_FLOAT_MODE
}

#[inline(always)]
pub(super) fn float_mode() -> u64 {
    let mode;
    // SAFETY: the instruction only reads a register.
    unsafe { std::arch::asm!("mrs {}, fpcr", out(reg) mode, options(nostack, preserves_flags)) };
    mode
}

#[inline(always)]
pub(super) fn set_float_mode(mode: u64) {
    // SAFETY: the mode is the standard one, or one that the host's code had and now gets back.
    unsafe { std::arch::asm!("msr fpcr, {}", in(reg) mode, options(nostack, preserves_flags)) };
}
