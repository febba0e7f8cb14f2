//! What a forked thread counts for against its instance's limits.

use std::sync::Arc;

use tierce_ir::TrapKind;

use super::locks::Held;
use super::room;
use crate::heap::Charge;
use crate::module::Shared;
use crate::runtime::common::Common;
use crate::runtime::{Machine, Trapped};

/// The tables of an ordinary program, which the limit on threads bounds well enough. Only more count as heap.
const ORDINARY_TABLES: usize = 16 << 10;
/// What a thread takes beside its tables and the guest's frames: the runtime's frames, and the system's stack.
const OVERHEAD: usize = 64 << 10;

/// The size of a thread's context and of its notes on locks, which grow with the program.
pub(in crate::runtime) fn table_bytes(module: &Shared) -> usize {
    module.layout.bytes + module.program.locks.len() * (size_of::<Option<Held>>() + size_of::<bool>())
}

/// A thread's share of the limits, which is given back when this is dropped.
pub(super) struct Paid(Option<(Arc<Common>, Charge)>);

impl Drop for Paid {
    fn drop(&mut self) {
        if let Some((common, charge)) = &self.0 {
            common.heap.with(|heap| heap.refund(*charge));
        }
    }
}

impl Machine {
    /// Traps unless there may be so many forked threads.
    pub(super) fn admit_thread(&mut self, count: usize) -> Result<(), Trapped> {
        let cause = match self.common.max_threads.get() {
            limit if count <= limit => return Ok(()),
            0 => "threads are off".into(),
            limit => format!("the limit is {limit}"),
        };
        Err(self.trap_with(TrapKind::TooManyThreads, cause))
    }

    /// Finds room for another thread, and gives the depth that its stacks may reach. It is a safepoint.
    pub(super) fn pay_for_thread(&mut self) -> Result<(usize, Paid), Trapped> {
        let (tables, mut depth) = (table_bytes(&self.module), self.common.max_stack.get());
        let mut charge = Charge { heap: tables.saturating_sub(ORDINARY_TABLES), all: 0 };
        if charge.heap == 0 && self.module.config.max_memory.is_none() {
            return Ok((depth, Paid(None)));
        }
        let count = self.team().0.state.lock().members.len();
        self.admit_thread(count)?;
        if let Some(limit) = self.module.config.max_memory {
            depth = depth.min(room::depth_within(limit, count));
            charge.all = tables + 2 * depth + OVERHEAD;
        }
        let pay = |machine: &mut Self, _| machine.common.heap.with(|heap| heap.charge(charge)).then_some(());
        if pay(self, false).is_none() && self.make_room(pay)?.is_none() {
            let bytes = charge.all.max(charge.heap);
            return Err(self.trap_with(TrapKind::OutOfMemory, format!("another thread needs {bytes} bytes")));
        }
        Ok((depth, Paid(Some((self.common.clone(), charge)))))
    }
}
