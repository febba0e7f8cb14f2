//! The instructions that count for the profile, and report to the tiering policy.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use tierce_abi::{CALL_COUNT, SIGNS};
use tierce_ir::BlockId;

use super::calls::Frame;
use super::{Exit, Interpreter};
use crate::config::Tier;
use crate::exec::VmThread;
use crate::runtime::Trapped;

/// Returns the new count. This is no atomic addition: a lost count is harmless, and a locked instruction is slow.
#[inline(always)]
fn add(counter: &AtomicU32, amount: i32) -> i32 {
    let count = counter.load(Relaxed).wrapping_add_signed(amount);
    counter.store(count, Relaxed);
    count as i32
}

#[inline(always)]
pub(super) fn record_sign(signs: &AtomicU32, dividend: u64) {
    signs.store(signs.load(Relaxed) | SIGNS[(dividend >> 63) as usize], Relaxed);
}

/// One step of the Boyer-Moore majority vote, for an indirect call's target.
#[inline(always)]
pub(super) fn vote([candidate, lead]: &[AtomicU32; 2], target: u64) {
    if lead.load(Relaxed) == 0 {
        candidate.store(target as u32, Relaxed);
    }
    add(lead, if candidate.load(Relaxed) == target as u32 { 1 } else { -1 });
}

impl<const MAY_RACE: bool> Interpreter<'_, MAY_RACE> {
    #[inline(always)]
    pub(super) unsafe fn count_and_jump(&mut self, counter: &AtomicU32, to: i32) {
        add(counter, 1);
        // SAFETY: the distance is the running instruction's.
        unsafe { self.jump(to) }
    }

    /// Runs down the countdown of the entry or of a loop header. When that ends, the frame may move to native code.
    #[inline(always)]
    pub(super) unsafe fn tick(
        &mut self,
        block: BlockId,
        countdown: *const AtomicU32,
    ) -> Result<Option<Exit>, Trapped> {
        // SAFETY: the entry's countdown is the procedure's first counter. `countdown_ended` spills what its code takes.
        unsafe {
            if block == BlockId::ENTRY {
                add(&*countdown.add(CALL_COUNT), 1);
            }
            if add(&*countdown, -1) < 0
                && let Some(code) = countdown_ended(self.thread, self.fp, block)
            {
                return self.continue_in_native_code(code);
            }
        }
        Ok(None)
    }
}

/// Reports a countdown's end. Returns the code in which a loop continues, with its arguments in the spill area.
#[cold]
#[inline(never)]
unsafe fn countdown_ended(thread: &mut VmThread, fp: Frame, block: BlockId) -> Option<usize> {
    // SAFETY: the caller gives the running frame, and the spill area has room for every register.
    unsafe {
        let entry = thread.module.tick(fp.procedure().id, block, Tier::Interpreter, thread.control.stop())?;
        for (index, &reg) in entry.live.iter().enumerate() {
            *thread.spill().add(index) = *fp.slot(fp.bytecode().slots[reg]);
        }
        if entry.tier == Tier::Baseline {
            thread.set_loop_header(block);
        }
        Some(entry.code)
    }
}
