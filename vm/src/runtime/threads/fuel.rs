//! One pool of fuel for all threads. Each thread draws a share into its context, and spends that without a lock. When
//! the pool is empty, a thread stops the world and takes all the shares back, so a run ends only once every unit is
//! spent.

use super::{State, ThreadGroup};
use crate::runtime::ContextPtr;

const LARGEST_SHARE: u64 = 1 << 16;

impl ThreadGroup {
    /// Replaces a share that is spent. Returns false if the pool is empty.
    pub(crate) fn draw_fuel(&self, context: &mut ContextPtr) -> bool {
        let mut state = self.state.lock();
        let share = state.fuel.div_ceil(2 * state.members.len() as u64).min(LARGEST_SHARE);
        state.fuel -= share;
        context.set_fuel(share);
        share > 0
    }

    /// Returns the share of a thread that is ending.
    pub(crate) fn return_fuel(&self, context: &mut ContextPtr) {
        self.state.lock().return_fuel(context);
    }
}

impl State {
    pub(super) fn return_fuel(&mut self, context: &mut ContextPtr) {
        self.fuel += context.fuel();
        context.set_fuel(0);
    }

    /// Moves all the fuel that is left to the context of the thread that has stopped the world.
    pub(super) fn gather_fuel(&mut self, context: &mut ContextPtr) {
        let shares = self.members.values().map(|member| {
            // SAFETY: the other threads have saved their counts, and read them again only when they restart.
            unsafe { (&raw mut (*member.context.get()).fuel).replace(0).max(0) as u64 }
        });
        let shares: u64 = shares.sum();
        context.set_fuel(std::mem::take(&mut self.fuel) + shares);
    }
}
