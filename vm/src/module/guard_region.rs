//! What native code needs to rely on a guard region: address space, a handler for faults, and the list of the
//! instructions in the process whose faults are traps.

use std::collections::BTreeMap;

use tierce_ir::internal::GUARD_BYTES;
use tierce_jit::Code;

use crate::platform::{self, FaultLanding, Reservation};
use crate::process::sync::{Mutex, OnceLock};

/// The address space that a memory with a guard region takes.
pub(crate) const GUARDED_BYTES: usize = (1 << u32::BITS) + GUARD_BYTES as usize;
/// A limit on address space is short unless it has room for so many such memories.
const ENOUGH_MEMORIES: usize = 64;

/// For the start of each piece of code, the ascending addresses of its accesses to linear memory.
///
/// The handler may lock it. A fault is raised by an instruction of the thread's own, and no holder of the lock faults.
static ACCESSES: Mutex<BTreeMap<usize, Box<[usize]>>> = Mutex::new(BTreeMap::new());

/// Installs the handler, if the process has address space to spare. Returns whether guard regions can be used.
pub(crate) fn prepare(landing: FaultLanding) -> bool {
    static HAS_HANDLER: OnceLock<bool> = OnceLock::new();
    platform::address_space().is_none_or(|limit| limit / GUARDED_BYTES >= ENOUGH_MEMORIES)
        && Reservation::new(2 * GUARDED_BYTES).is_ok()
        && *HAS_HANDLER.get_or_init(|| platform::handle_faults(is_access, landing).is_ok())
}

fn is_access(counter: usize) -> bool {
    let accesses = ACCESSES.lock();
    accesses.range(..=counter).next_back().is_some_and(|(_, code)| code.binary_search(&counter).is_ok())
}

/// Keeps a piece of code's accesses on the list. It must be dropped before the code is.
pub(super) struct ListedAccesses(usize);

impl ListedAccesses {
    /// `None` if the code has no access that may fault.
    pub(super) fn of(code: &Code) -> Option<Self> {
        let (start, addresses) = (code.addresses().start, code.accesses().collect::<Box<[_]>>());
        (!addresses.is_empty()).then(|| {
            ACCESSES.lock().insert(start, addresses);
            Self(start)
        })
    }
}

impl Drop for ListedAccesses {
    fn drop(&mut self) {
        ACCESSES.lock().remove(&self.0);
    }
}
