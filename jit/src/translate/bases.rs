//! Hoists the fixed part of an address out of an inner loop: for `p[row + i]`, the address of `p[row]`.
//!
//! Such a pointer keeps nothing alive, and may lie outside its block. So the collector must not run in the loop.

use cranelift_codegen::ir::{InstBuilder, Value, types::I64};
use cranelift_frontend::Variable;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Cfg, Function, Inst, Operand, Reg, Space};

use super::Translator;

/// Larger loops are left alone.
const MAX_BLOCKS: usize = 48;
/// The most bases for one loop. Each takes a machine register.
const MAX_BASES: usize = 8;

/// The address of the cell at an invariant index.
#[derive(Clone, Copy, PartialEq)]
struct Base {
    space: Space,
    /// The block, unless the space is `M`.
    block: Option<Reg>,
    index: Reg,
}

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
                        .filter(|base| !func.regs[base.index].is_spilled)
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
            if blocks.len() >= MAX_BLOCKS || cfg.rank(block) <= cfg.rank(header) || cfg.is_cycle_head(block) {
                return None;
            }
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
        let address = inst.address().filter(|address| address.index().is_some());
        let own = match inst.binary() {
            Some((BinOp::Add, a, Operand::Int(_))) => part(a),
            binary => {
                match address {
                    Some(address) => needed
                        .extend(address.object().into_iter().chain(inst.stored_value()).filter_map(part)),
                    None => needed.extend(inst.args.iter().copied().filter_map(part)),
                }
                let is_new_sum =
                    matches!(binary, Some((BinOp::Add, ..))) && inst.uses().all(|reg| Some(reg) != inst.dst);
                inst.uses().find(|reg| is_new_sum && !assigned.contains(reg))
            }
        };
        if let Some(address) = address
            && let Some(fixed) = address.index().and_then(part)
        {
            let base =
                Base { space: address.space(), block: address.object().and_then(Operand::reg), index: fixed };
            let is_invariant =
                base.space == Space::Memory || base.block.is_some_and(|block| !assigned.contains(&block));
            if !is_invariant {
                needed.insert(fixed);
            } else if !bases.contains(&base) {
                bases.push(base);
            }
        }
        match (inst.dst, own) {
            (Some(dst), Some(fixed)) => _ = fixed_parts.insert(dst, fixed),
            (Some(dst), None) => _ = fixed_parts.remove(&dst),
            (None, _) => {}
        }
    }
    needed.extend(tested.filter_map(|reg| fixed_parts.get(&reg).copied()));
    bases.retain(|base| !needed.contains(&base.index));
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
            for (Base { space, block, index }, variable) in &mut planned {
                let (start, width) = self.cells(*space, block.map(Operand::Reg));
                let index = self.value((*index).into());
                let offset = self.scaled(index, width);
                let base = self.b.ins().iadd(start, offset);
                let variable = *variable.get_or_insert_with(|| self.b.declare_var(I64));
                self.b.def_var(variable, base);
            }
            self.bases.planned.insert(header, planned);
        }
    }

    /// Notes an addition that a base may make needless.
    pub(super) fn note_sum(&mut self, a: Operand, b: Operand, sum: Value) {
        // Where constants cancel, `sum` is an older value. That may be used where this addition has not run.
        let last = self.b.current_block().and_then(|block| self.b.func.layout.last_inst(block));
        let is_new = last.is_some() && self.b.func.dfg.value_def(sum).inst() == last;
        let Some(header) = self.bases.header.filter(|_| is_new) else { return };
        let is_fixed = |reg: &Reg| self.bases.planned[&header].iter().any(|(base, _)| base.index == *reg);
        let mut orders = [(a, b), (b, a)].into_iter();
        if let Some((fixed, other)) =
            orders.find_map(|(fixed, other)| Some((fixed.reg().filter(is_fixed)?, other)))
            && other.reg().is_some()
        {
            let changing = self.value(other);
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
        let wanted = Base { space, block: block.and_then(Operand::reg), index: fixed };
        let variable = self.bases.planned[&header].iter().find(|(base, _)| *base == wanted)?.1?;
        Some((self.b.use_var(variable), changing))
    }
}
