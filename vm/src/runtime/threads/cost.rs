//! What a forked thread costs against its instance's memory limits.

use std::sync::Arc;

use super::locks::LockGuard;
use super::system_limits;
use crate::heap::Charge;
use crate::module::ModuleData;
use crate::runtime::InstanceData;

/// The size of an ordinary program's tables, which the limit on threads bounds well enough. Only the excess counts as
/// heap.
const ORDINARY_TABLES: usize = 16 << 10;
/// What a thread takes beside its tables and the guest's frames: the runtime's frames, and the system's stack.
const OVERHEAD: usize = 64 << 10;

/// The size of a thread's tables, which grow with the program: its context, and its record of the locks that it holds.
pub(crate) fn table_bytes(module: &ModuleData) -> usize {
    module.layout.bytes + module.program.locks.len() * (size_of::<Option<LockGuard>>() + size_of::<bool>())
}

pub(crate) struct ThreadCost {
    /// The depth that each of its stacks may reach.
    pub(crate) max_stack: usize,
    pub(crate) charge: Charge,
}

impl ThreadCost {
    /// Whether a thread of this module counts against any limit on memory.
    pub(crate) fn is_charged(module: &ModuleData) -> bool {
        table_bytes(module) > ORDINARY_TABLES || module.config.max_memory.is_some()
    }

    /// The cost of the `count`th forked thread.
    pub(crate) fn of(module: &ModuleData, mut max_stack: usize, count: usize) -> Self {
        let tables = table_bytes(module);
        let mut charge = Charge { heap: tables.saturating_sub(ORDINARY_TABLES), all: 0 };
        if let Some(limit) = module.config.max_memory {
            max_stack = max_stack.min(system_limits::depth_within(limit, count));
            charge.all = tables + 2 * max_stack + OVERHEAD;
        }
        Self { max_stack, charge }
    }
}

/// A charge against an instance's limits, which is refunded when this is dropped.
pub(crate) struct PaidCharge {
    instance: Arc<InstanceData>,
    charge: Charge,
}

impl PaidCharge {
    /// Returns `None` if there is no room for the charge.
    pub(crate) fn pay(instance: &Arc<InstanceData>, charge: Charge) -> Option<Self> {
        instance.heap.with(|heap| heap.charge(charge)).then(|| Self { instance: instance.clone(), charge })
    }
}

impl Drop for PaidCharge {
    fn drop(&mut self) {
        self.instance.heap.with(|heap| heap.refund(self.charge));
    }
}
