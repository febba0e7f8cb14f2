//! The events of a recorded call, and a map of the code that it has made so far.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;
use tierce_ir::internal::Profile;
use tierce_ir::{BlockId, FuncId, Function};
use tierce_jit::Code;
use tierce_opt::Optimizer;

use super::sampler::{Threads, swap_phase};
use super::{Compiled, Place, Recording, Replacement, Replay};
use crate::module::{CodeKey, ModuleData, Observer, Phase, PhaseEntry, ThreadAddresses};
use crate::process::sync::Mutex;
use crate::{Compilation, Tier};

pub(super) struct Journal {
    start: Instant,
    pub(super) threads: Threads,
    /// `None` once the call has ended.
    pub(super) entries: Mutex<Option<Entries>>,
}

#[derive(Default)]
pub(super) struct Entries {
    recording: Recording,
    /// Each replacement's index.
    replaced: FxHashMap<(FuncId, BlockId, Tier, Tier), usize>,
    /// For the compilations that are under way.
    replays: FxHashMap<CodeKey, Replay>,
    /// For each address at which bytecode starts, its procedure.
    bytecode: BTreeMap<usize, FuncId>,
    /// For each address at which native code starts, the index of its compilation.
    native: BTreeMap<usize, usize>,
    /// By the address of each site.
    sites: FxHashMap<usize, Place>,
}

impl Default for Journal {
    fn default() -> Self {
        Self {
            start: Instant::now(),
            threads: Threads::default(),
            entries: Mutex::new(Some(Entries::default())),
        }
    }
}

impl Journal {
    pub(super) fn now(&self) -> Duration {
        self.start.elapsed()
    }

    fn write(&self, write: impl FnOnce(&mut Entries)) {
        self.entries.lock().as_mut().map(write);
    }

    pub(super) fn close(&self) -> Recording {
        let entries = self.entries.lock().take().unwrap_or_default();
        Recording { length: self.now(), ..entries.recording }
    }

    /// The journal of a module that is being recorded, or has been.
    pub(super) fn of(module: &ModuleData) -> Option<&Self> {
        (module.observer()? as &dyn Any).downcast_ref()
    }
}

impl Observer for Journal {
    fn first_called(&self, func: FuncId) {
        self.write(|entries| entries.recording.first_calls.push((func, self.now())));
    }

    fn translated(&self, func: FuncId, bytecode: usize) {
        self.write(|entries| _ = entries.bytecode.insert(bytecode, func));
    }

    fn replaced(&self, func: &Function, header: BlockId, from: Tier, to: Tier) {
        self.write(|Entries { recording: Recording { replacements, .. }, replaced, .. }| {
            let index = *replaced.entry((func.origin, header, from, to)).or_insert_with(|| {
                let line = func.blocks[header].end.pos.loc.line;
                replacements.push(Replacement {
                    func: func.origin,
                    line,
                    from,
                    to,
                    at: self.now(),
                    frames: 0,
                });
                replacements.len() - 1
            });
            replacements[index].frames += 1;
        });
    }

    fn thread_started(&self, addresses: ThreadAddresses) {
        self.threads.add_current(self.start, addresses);
    }

    fn thread_ended(&self) {
        self.threads.remove_current();
    }

    fn enter_phase(&self, phase: Phase) -> PhaseEntry {
        PhaseEntry { start: self.now(), outer: swap_phase(phase as u8) }
    }

    fn leave_phase(&self, phase: Phase, PhaseEntry { start, outer }: PhaseEntry) {
        swap_phase(outer);
        self.write(|Entries { recording, .. }| match phase {
            Phase::Collecting => recording.collections.add(start, self.now()),
            Phase::WaitingForCode => recording.waits.add(start, self.now()),
            Phase::Running | Phase::Blocked => {}
        });
    }

    fn optimize(
        &self,
        key: CodeKey,
        optimizer: &Arc<Optimizer>,
        func: Function,
        profile: &dyn Profile,
    ) -> Function {
        let (func, replay) = Replay::optimize(optimizer, func, profile);
        self.write(|entries| _ = entries.replays.insert(key, replay));
        func
    }

    fn compiled(&self, key: CodeKey, summary: &Compilation, function: Option<Function>, code: Option<&Code>) {
        let mut compiled = Compiled {
            func: key.func,
            start: self.now().saturating_sub(summary.optimising + summary.generating),
            summary: summary.clone(),
            bytes: code.map(Code::bytes).unwrap_or_default().into(),
            origins: code.map(Code::origins).unwrap_or_default().into(),
            function,
            replay: None,
        };
        self.write(|entries| {
            compiled.replay = entries.replays.remove(&key);
            let index = entries.recording.compilations.len();
            entries.recording.compilations.push(compiled);
            entries.native.extend(code.map(|code| (code.addresses().start, index)));
            for site in code.into_iter().flat_map(Code::sites) {
                let (func, loc) = site.frames[0];
                let place = Place { func, loc, code: Some(index), instruction: None };
                entries.sites.insert(std::ptr::from_ref(site) as usize, place);
            }
        });
    }
}

impl Entries {
    pub(super) fn in_native_code(&self, address: usize) -> Option<(Tier, Place)> {
        let (start, &index) = self.native.range(..=address).next_back()?;
        let (compiled, offset) = (&self.recording.compilations[index], address - start);
        // The prologue goes with what follows it.
        let after = compiled.origins.partition_point(|origin| origin.offsets.start <= offset);
        let origin =
            compiled.origins.get(after.saturating_sub(1)).filter(|_| offset < compiled.bytes.len())?;
        // A signal arrives after a slow instruction has ended, so the sample is charged to the previous instruction.
        // At the start of a block it is not known which that was.
        let before =
            compiled.origins.get(after.wrapping_sub(2)).filter(|before| before.block == origin.block);
        let (offset, origin) = match before {
            _ if offset > origin.offsets.start => (offset - 1, origin),
            Some(before) if before.offsets.end == offset => (offset - 1, before),
            _ => (offset, origin),
        };
        let instruction = Some((offset, origin.block));
        Some((
            compiled.summary.tier,
            Place { func: origin.func, loc: origin.loc, code: Some(index), instruction },
        ))
    }

    pub(super) fn at_site(&self, address: usize) -> Option<Place> {
        self.sites.get(&address).copied()
    }

    /// Where the interpreter is, if this word is its instruction pointer.
    pub(super) fn in_bytecode(&self, module: &ModuleData, word: usize) -> Option<Place> {
        let (_, &func) = self.bytecode.range(..=word).next_back()?;
        let loc = module.procedure(func).bytecode().loc_before(word)?;
        Some(Place { func, loc, code: None, instruction: None })
    }
}
