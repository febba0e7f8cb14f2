//! One store of fuel for all threads. Each draws a share into its context, and spends that without a lock. When
//! the store is empty, a thread takes all the shares back, so a run ends only once every unit is spent.

use super::State;
use crate::runtime::Machine;

const LARGEST_SHARE: u64 = 1 << 16;

impl Machine {
    /// Replaces a share that is spent. False if the store is empty.
    pub(in crate::runtime) fn draw_fuel(&mut self) -> bool {
        let mut state = self.team().0.state.lock();
        let share = state.fuel.div_ceil(2 * state.members.len() as u64).min(LARGEST_SHARE);
        state.fuel -= share;
        self.set_fuel(share);
        share > 0
    }

    pub(super) fn return_fuel(&mut self, state: &mut State) {
        state.fuel += self.fuel();
        self.set_fuel(0);
    }

    /// Gives this thread, which is alone, all the fuel that is left.
    pub(super) fn gather_fuel(&mut self, state: &mut State) {
        // SAFETY: the other threads have saved their counts, and read them again when they are back.
        let take =
            |context: *mut super::VmContext| unsafe { (&raw mut (*context).fuel).replace(0).max(0) as u64 };
        let shares: u64 = state.members.values().map(|member| take(member.context.get())).sum();
        self.set_fuel(std::mem::take(&mut state.fuel) + shares);
    }
}
