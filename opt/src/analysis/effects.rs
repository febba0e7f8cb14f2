//! What each procedure may write, its callees included.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use tierce_ir::{Callee, Flow, FuncId, Inst, Op, Program, Space};

/// A set of spaces. In a program that writes very many, the later ones share the last bit.
type Spaces = u128;

/// The write summaries of a program. The host, an indirect call and another thread may write anything.
pub(crate) struct Effects {
    bits: FxHashMap<Space, Spaces>,
    writes: SecondaryMap<FuncId, Spaces>,
}

/// The bit of the spaces that no procedure writes itself.
const UNWRITTEN: Spaces = 1;

impl Effects {
    pub(crate) fn new(program: &Program) -> Self {
        let mut bits = FxHashMap::default();
        let mut writes = SecondaryMap::<FuncId, Spaces>::new();
        let mut callers = SecondaryMap::<FuncId, Vec<FuncId>>::new();
        for (id, func) in &program.functions {
            let mut anything = func.is_extern() || func.insts().any(Inst::synchronises);
            for space in func.insts().filter_map(Inst::written_space) {
                let fresh: Spaces = 1 << (bits.len() + 1).min(Spaces::BITS as usize - 1);
                writes[id] |= *bits.entry(space).or_insert(fresh);
            }
            let calls = func.insts().filter_map(|inst| match inst.op {
                Op::Call(callee) => Some(callee),
                _ => None,
            });
            let tail_calls = func.blocks.values().filter_map(|block| match block.end.flow {
                Flow::TailCall(callee) => Some(callee),
                _ => None,
            });
            for callee in calls.chain(tail_calls) {
                match callee {
                    Callee::Direct(callee) => callers[callee].push(id),
                    Callee::Indirect(_) => anything = true,
                }
            }
            if anything {
                writes[id] = Spaces::MAX;
            }
        }
        let mut pending: Vec<_> = program.functions.keys().collect();
        while let Some(callee) = pending.pop() {
            for &caller in &callers[callee] {
                let merged = writes[caller] | writes[callee];
                if std::mem::replace(&mut writes[caller], merged) != merged {
                    pending.push(caller);
                }
            }
        }
        Self { bits, writes }
    }

    /// Whether a cell of `space` may hold something else after the instruction.
    pub(crate) fn may_write(&self, inst: &Inst, space: Space) -> bool {
        match inst.op {
            Op::Call(Callee::Direct(callee)) => {
                self.writes[callee] & self.bits.get(&space).unwrap_or(&UNWRITTEN) != 0
            }
            Op::Call(Callee::Indirect(_)) => true,
            _ => inst.synchronises() || inst.written_space() == Some(space),
        }
    }
}
