//! A module's native code, and the slots through which it is called.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Relaxed, Release};

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use tierce_abi::Frames;
use tierce_ir::{BlockId, FuncId};
use tierce_jit::Code;

use super::ModuleData;
use super::guard_region::ListedAccesses;
use crate::config::Tier;

/// Names one piece of native code: a procedure in a tier, from its entry or, for on-stack replacement, from a loop
/// header.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct CodeKey {
    pub(crate) func: FuncId,
    pub(crate) tier: Tier,
    pub(crate) from: BlockId,
}

impl CodeKey {
    /// The code for calls of a procedure.
    pub(crate) fn entry(func: FuncId, tier: Tier) -> Self {
        Self { func, tier, from: BlockId::ENTRY }
    }
}

/// The code is freed with the module, which every running call keeps alive.
#[derive(Default)]
pub(crate) struct Installed {
    /// It comes first, so that it is dropped before the code.
    accesses: Vec<ListedAccesses>,
    by_address: BTreeMap<usize, Code>,
    addresses: FxHashMap<CodeKey, usize>,
}

impl Installed {
    pub(crate) fn address(&self, key: CodeKey) -> Option<usize> {
        self.addresses.get(&key).copied()
    }

    /// The tier in which a call of the procedure starts.
    pub(crate) fn tier(&self, func: FuncId) -> Tier {
        let has_code = |&tier: &Tier| self.addresses.contains_key(&CodeKey::entry(func, tier));
        [Tier::Optimised, Tier::Baseline].into_iter().find(has_code).unwrap_or(Tier::Interpreter)
    }

    pub(crate) fn frames_at(&self, return_address: usize) -> Option<&Frames> {
        self.by_address.range(..return_address).next_back()?.1.frames_at(return_address)
    }

    /// The frames of the access to linear memory at this address.
    pub(crate) fn frames_of_access(&self, address: usize) -> Option<&Frames> {
        self.by_address.range(..=address).next_back()?.1.frames_of_access(address)
    }
}

impl ModuleData {
    /// Each procedure's entry slot, through which native code calls it. All start as `interpret_stub`.
    pub(crate) fn entry_slots(&self, interpret_stub: usize) -> &[AtomicUsize] {
        self.entry_slots
            .get_or_init(|| self.program.functions.keys().map(|_| interpret_stub.into()).collect())
    }

    /// Keeps new code. If it is the best for its procedure's entry, calls go to it from now on.
    pub(crate) fn install(&self, key: CodeKey, code: Code) {
        let address = code.addresses().start;
        let mut installed = self.installed.write();
        installed.accesses.extend(ListedAccesses::of(&code));
        installed.by_address.insert(address, code);
        installed.addresses.insert(key, address);
        let is_best_entry = key.from == BlockId::ENTRY && installed.tier(key.func) == key.tier;
        if let Some(slots) = self.entry_slots.get().filter(|_| is_best_entry) {
            let procedure = self.procedure(key.func);
            slots[key.func.index()].store(address, Release);
            procedure.native.store(address, Release);
            procedure.interpreted.store(std::ptr::null_mut(), Relaxed);
        }
    }
}
