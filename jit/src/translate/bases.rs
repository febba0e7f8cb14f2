//! Hoists the fixed part of an address out of an inner loop: for `p[row + i]`, the address of `p[row]`.
//!
//! Such a pointer keeps nothing alive, and may lie outside its block. So the collector must not run in the loop.

use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use cranelift_frontend::Variable;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Cfg, Function, Inst, Op, Operand, Reg, Space};

use super::Translator;

const MAX_BLOCKS: usize = 48;
/// Each takes a register.
const MAX_BASES: usize = 8;

/// The cells of a space from a fixed index on, in a block unless the space is `M`.
type Base = (Space, Option<Reg>, Reg);

#[derive(Default)]
pub(super) struct Bases {
    /// The header of each block of a loop that has bases.
    headers: FxHashMap<BlockId, BlockId>,
    planned: FxHashMap<BlockId, Vec<(Base, Option<Variable>)>>,
    /// The sums made in the loop being translated: the part that changes, and the fixed register.
    sums: FxHashMap<(BlockId, Value), (Value, Reg)>,
    header: Option<BlockId>,
}

impl Bases {
    pub(super) fn new(func: &Function, cfg: &Cfg) -> Self {
        let mut bases = Self::default();
        for &header in
            cfg.order().iter().filter(|&&block| cfg.is_cycle_head(block) && !func.blocks[block].cold)
        {
            let Some(blocks) = inner_loop(cfg, header) else { continue };
            let insts: Vec<_> = blocks.iter().flat_map(|&block| &func.blocks[block].insts).collect();
            if insts.iter().all(|inst| inst.is_simple()) {
                let tested = blocks.iter().flat_map(|&block| func.blocks[block].end.uses());
                bases.planned.insert(
                    header,
                    choose(&insts, tested)
                        .into_iter()
                        .filter(|base| !func.regs[base.2].is_spilled)
                        .map(|base| (base, None))
                        .collect(),
                );
                bases.headers.extend(blocks.iter().map(|&block| (block, header)));
            }
        }
        bases
    }

    pub(super) fn enter(&mut self, block: BlockId) {
        self.header = self.headers.get(&block).copied();
    }
}

/// The blocks, in order, of the natural loop at `header`, if it is small and has no other inside.
fn inner_loop(cfg: &Cfg, header: BlockId) -> Option<Vec<BlockId>> {
    let mut blocks = vec![header];
    let mut work: Vec<_> =
        cfg.preds(header).iter().copied().filter(|&pred| cfg.is_back_edge(pred, header)).collect();
    while let Some(block) = work.pop() {
        if !blocks.contains(&block) {
            (blocks.len() < MAX_BLOCKS && cfg.rank(block) > cfg.rank(header) && !cfg.is_cycle_head(block))
                .then_some(())?;
            blocks.push(block);
            work.extend(cfg.preds(block));
        }
    }
    blocks.sort_by_key(|&block| cfg.rank(block));
    Some(blocks)
}

/// The bases whose sums serve only as indices, and so need not be made at all.
fn choose(insts: &[&Inst], tested: impl Iterator<Item = Reg>) -> Vec<Base> {
    let assigned: FxHashSet<_> = insts.iter().filter_map(|inst| inst.dst).collect();
    let mut fixed_parts = FxHashMap::<Reg, Reg>::default();
    let mut needed = FxHashSet::default();
    let mut bases = Vec::new();
    for inst in insts {
        let part = |operand: Operand| fixed_parts.get(&operand.reg()?).copied();
        let space = inst.accessed_space().filter(|space| matches!(space, Space::Cell(_) | Space::Memory));
        let index = space.map(|space| space.address_len() - 1);
        let own = match (inst.op, &inst.args[..]) {
            (Op::Binary(BinOp::Add), &[a, Operand::Int(_)]) => part(a),
            (op, args) => {
                needed
                    .extend((0..args.len()).filter(|&at| Some(at) != index).filter_map(|at| part(args[at])));
                let mut fixed = inst.uses().filter(|reg| !assigned.contains(reg));
                fixed
                    .next()
                    .filter(|_| op == Op::Binary(BinOp::Add) && inst.uses().all(|reg| Some(reg) != inst.dst))
            }
        };
        if let Some((space, fixed)) = space.zip(index.and_then(|index| part(inst.args[index]))) {
            let base = (space, inst.args[0].reg().filter(|_| space != Space::Memory), fixed);
            let is_steady = space == Space::Memory || base.1.is_some_and(|block| !assigned.contains(&block));
            if !is_steady {
                needed.insert(fixed);
            } else if !bases.contains(&base) {
                bases.push(base);
            }
        }
        match (inst.dst, own) {
            (Some(dst), Some(fixed)) => _ = fixed_parts.insert(dst, fixed),
            (Some(dst), None) => _ = fixed_parts.remove(&dst),
            _ => {}
        }
    }
    needed.extend(tested.filter_map(|reg| fixed_parts.get(&reg).copied()));
    bases.retain(|base| !needed.contains(&base.2));
    bases.truncate(MAX_BASES);
    bases
}

impl Translator<'_, '_> {
    /// Computes the bases of the loops that the end of this block enters.
    pub(super) fn prepare_bases(&mut self, id: BlockId) {
        for header in self.func.blocks[id].end.targets() {
            let Some(mut planned) =
                self.bases.planned.get(&header).filter(|_| self.bases.header != Some(header)).cloned()
            else {
                continue;
            };
            for ((space, block, fixed), variable) in &mut planned {
                let (start, size) = self.cells(*space, block.map(Operand::Reg));
                let index = self.value((*fixed).into());
                let offset = self.scaled(index, size);
                let base = self.b.ins().iadd(start, offset);
                let variable = *variable.get_or_insert_with(|| self.b.declare_var(I64));
                self.b.def_var(variable, base);
            }
            self.bases.planned.insert(header, planned);
        }
    }

    /// Notes an addition that a base may make needless.
    pub(super) fn note_sum(&mut self, args: &[Operand], sum: Value) {
        // Where constants cancel, `sum` is an older value. That may be used where this addition has not run.
        let last = self.b.current_block().and_then(|block| self.b.func.layout.last_inst(block));
        let is_new = last.is_some() && self.b.func.dfg.value_def(sum).inst() == last;
        let Some(header) = self.bases.header.filter(|_| is_new) else { return };
        let is_fixed = |reg: &Reg| self.bases.planned[&header].iter().any(|(base, _)| base.2 == *reg);
        if let Some((side, fixed)) = (0..2).find_map(|side| Some((side, args[side].reg().filter(is_fixed)?)))
            && args[1 - side].reg().is_some()
        {
            let changing = self.value(args[1 - side]);
            self.bases.sums.insert((header, sum), (changing, fixed));
        }
    }

    /// A base that holds the fixed part of this index, and the rest of the index.
    pub(super) fn hoisted(
        &mut self,
        space: Space,
        block: Option<Operand>,
        index: Value,
    ) -> Option<(Value, Value)> {
        let header = self.bases.header?;
        let &(changing, fixed) = self.bases.sums.get(&(header, index))?;
        let wanted = (space, block.and_then(Operand::reg), fixed);
        let variable = self.bases.planned[&header].iter().find(|(base, _)| *base == wanted)?.1?;
        Some((self.b.use_var(variable), changing))
    }
}
