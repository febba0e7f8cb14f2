//! Which registers hold blocks that are only ever read, as are the blocks inside those.
//!
//! A register is *exposed* if an instruction may change its block, keep it, or test its identity, or if its value or one
//! of its cells flows to a register that is exposed. The order of the instructions is ignored. The host may call any
//! procedure and supply any as a value. So every result is exposed, and an indirect call may run any procedure of its type.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::{CallTarget, CallView, FlowView, OpView};
use tierce_ir::{BinOp, BlockType, FuncId, Function, Inst, Operand, Program, Reg, SigId};

use super::find::Found;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Reg(FuncId, Reg),
    /// The parameter with this index, of whichever procedure of this type is called.
    Parameter(SigId, usize),
}

pub(super) struct Readers {
    exposed: FxHashSet<Holder>,
}

struct Flows<'a> {
    program: &'a Program,
    /// For each holder, those that flow into it.
    sources: FxHashMap<Holder, Vec<Holder>>,
    /// The holders that are known to be exposed, with repeats.
    exposed: Vec<Holder>,
}

impl Readers {
    pub(super) fn new(program: &Program, found: &Found) -> Self {
        let first_stores: FxHashSet<_> = (found.literals.iter())
            .flat_map(|made| made.stores.iter().map(|&index| (made.func, made.at.0, index)))
            .collect();
        let mut flows = Flows { program, sources: FxHashMap::default(), exposed: Vec::new() };
        for (id, func) in &program.functions {
            flows.parameters(func);
            for (block, code) in &func.blocks {
                for (index, inst) in code.insts.iter().enumerate() {
                    let uses_block = inst.args.iter().any(|&arg| holder(func, arg).is_some());
                    if uses_block && !first_stores.contains(&(id, block, index)) {
                        flows.inst(func, inst);
                    }
                }
                match code.end.view() {
                    FlowView::Branch(_, a, b) => flows.compare(func, a, b),
                    FlowView::Return(values) => flows.expose(func, values),
                    FlowView::TailCall(call) => flows.call(func, call),
                    FlowView::Jump | FlowView::Switch { .. } | FlowView::Unreachable => {}
                }
            }
        }
        let mut exposed = FxHashSet::default();
        while let Some(holder) = flows.exposed.pop() {
            if exposed.insert(holder) {
                flows.exposed.extend(flows.sources.remove(&holder).unwrap_or_default());
            }
        }
        Self { exposed }
    }

    pub(super) fn only_read(&self, func: FuncId, reg: Reg) -> bool {
        !self.exposed.contains(&Holder::Reg(func, reg))
    }
}

fn holder(func: &Function, operand: Operand) -> Option<Holder> {
    operand.reg().filter(|&reg| func.regs[reg].ty.block().is_some()).map(|reg| Holder::Reg(func.origin, reg))
}

impl Flows<'_> {
    fn flow(&mut self, from: Option<Holder>, to: Option<Holder>) {
        if let (Some(from), Some(to)) = (from, to) {
            self.sources.entry(to).or_default().push(from);
        }
    }

    fn expose(&mut self, func: &Function, values: &[Operand]) {
        self.exposed.extend(values.iter().filter_map(|&value| holder(func, value)));
    }

    fn parameters(&mut self, func: &Function) {
        if func.is_extern() {
            let types = self.program.types.signature(func.sig).params.iter().enumerate();
            let blocks = types.filter(|(_, ty)| ty.block().is_some());
            self.exposed.extend(blocks.map(|(index, _)| Holder::Parameter(func.sig, index)));
        } else {
            for (index, &param) in func.params.iter().enumerate() {
                self.flow(Some(Holder::Parameter(func.sig, index)), holder(func, param.into()));
            }
        }
    }

    fn call(&mut self, func: &Function, call: CallView<'_>) {
        for (index, &arg) in call.args.iter().enumerate() {
            match call.target {
                CallTarget::Direct(id) if self.program.functions[id].is_extern() => self.expose(func, &[arg]),
                CallTarget::Direct(id) => self
                    .flow(holder(func, arg), Some(Holder::Reg(id, self.program.functions[id].params[index]))),
                CallTarget::Indirect(sig, _) => {
                    self.flow(holder(func, arg), Some(Holder::Parameter(sig, index)))
                }
            }
        }
    }

    fn compare(&mut self, func: &Function, a: Operand, b: Operand) {
        if a.reg().is_some() && b.reg().is_some() {
            self.expose(func, &[a, b]);
        }
    }

    /// A copy of cells that are blocks puts those in the heap.
    fn copy_from(&mut self, func: &Function, ty: BlockType, source: Operand) {
        if self.program.types.cell(ty).block().is_some() {
            self.expose(func, &[source]);
        }
    }

    fn inst(&mut self, func: &Function, inst: &Inst) {
        let dst = inst.dst.and_then(|dst| holder(func, dst.into()));
        match inst.view() {
            OpView::Copy(_) | OpView::Select { .. } | OpView::Load(_) => {
                inst.args.iter().for_each(|&arg| self.flow(holder(func, arg), dst))
            }
            OpView::Binary(BinOp::Cmp(_), a, b) => self.compare(func, a, b),
            OpView::Call(call) => self.call(func, call),
            OpView::Resize { ty, block, .. } => self.copy_from(func, ty, block),
            OpView::CopyCells { ty, dst, src, .. } => {
                self.expose(func, &[dst]);
                self.copy_from(func, ty, src);
            }
            OpView::Check(_) | OpView::LoadBytes { .. } | OpView::CompareBytes(..) | OpView::Write { .. } => {
            }
            // This is safe for any operation.
            _ => self.expose(func, &inst.args),
        }
    }
}
