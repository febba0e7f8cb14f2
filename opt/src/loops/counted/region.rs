//! Loops that have been read, with their guard and what is known of their values.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Function, Inst, Op, Operand, Pos, Reg, Type};

use super::Obstacle;
use super::tree::{Counted, Step};
use crate::loops::guard::Guard;
use crate::loops::polynomial::{Polynomial, fold};

/// Some loops of a function, read as a tree.
pub(crate) struct Region<'f> {
    pub(crate) guard: Guard<'f>,
    pub(crate) loops: Vec<Counted>,
    /// Code that runs after the loops.
    pub(crate) after: Vec<Step>,
    /// The function's registers that the code after the region reads, with their values.
    pub(crate) outputs: Vec<(Reg, Operand)>,
    /// The block that the new code ends by jumping to.
    pub(crate) exit: BlockId,
    /// The header of the first original loop.
    pub(crate) header: BlockId,
    pub(crate) pos: Pos,
    /// How many branches became selects.
    pub(crate) branches: usize,
    /// How many of them an iteration is likely to mispredict.
    pub(crate) mispredictions: f32,
    /// Whether the guard may well fail in a correct program. If so, the original loops are not marked cold.
    pub(crate) guard_may_fail: bool,
    /// The registers that the loops compute, and that the guard therefore cannot read.
    pub(super) varying: FxHashSet<Reg>,
    /// The *form* of an integer register: its value as a polynomial in the loops' indices and in invariant
    /// registers.
    pub(super) forms: FxHashMap<Reg, Polynomial>,
}

impl<'f> Region<'f> {
    /// An empty region, for loops that start at `header`.
    pub(super) fn new(func: &'f mut Function, header: BlockId, pos: Pos) -> Self {
        Self {
            guard: Guard::new(func, pos),
            loops: Vec::new(),
            after: Vec::new(),
            outputs: Vec::new(),
            exit: header,
            header,
            pos,
            branches: 0,
            mispredictions: 0.0,
            guard_may_fail: false,
            varying: FxHashSet::default(),
            forms: FxHashMap::default(),
        }
    }

    /// Whether the loops compute the operand. If not, it is invariant and the guard can read it.
    pub(crate) fn varies(&self, operand: Operand) -> bool {
        operand.reg().is_some_and(|reg| self.varying.contains(&reg))
    }

    pub(crate) fn form(&self, operand: Operand) -> Option<Polynomial> {
        let Operand::Reg(reg) = operand else { return operand.int().map(Polynomial::from) };
        let is_invariant_int = !self.varies(operand) && self.type_of(reg).is_integer();
        self.forms.get(&reg).cloned().or_else(|| is_invariant_int.then(|| reg.into()))
    }

    /// If the operand is affine in these indices: its stride for each index, and its base. All of them are
    /// invariant.
    pub(crate) fn affine(&self, operand: Operand, indices: &[Reg]) -> Option<(Vec<Polynomial>, Polynomial)> {
        let (mut strides, mut base) = (Vec::new(), self.form(operand)?);
        for &index in indices {
            let (stride, rest) = base.split(index)?;
            strides.push(stride);
            base = rest;
        }
        (self.is_invariant(&base) && strides.iter().all(|stride| self.is_invariant(stride)))
            .then_some((strides, base))
    }

    pub(super) fn is_invariant(&self, form: &Polynomial) -> bool {
        form.regs().all(|reg| !self.varying.contains(&reg))
    }

    pub(crate) fn type_of(&self, reg: Reg) -> Type {
        self.guard.func.regs[reg].ty
    }

    /// A register for the new code.
    pub(crate) fn fresh(&mut self, ty: Type) -> Reg {
        let reg = self.guard.func.temporary(ty);
        self.varying.insert(reg);
        reg
    }

    /// A register for a new loop's index.
    pub(crate) fn index(&mut self) -> Reg {
        let reg = self.fresh(Type::Int);
        self.forms.insert(reg, reg.into());
        reg
    }

    /// Computes `a op b` on integers: in the guard if both are invariant, and otherwise at the end of `body`.
    pub(crate) fn binary(&mut self, body: &mut Vec<Step>, op: BinOp, a: Operand, b: Operand) -> Operand {
        if !self.varies(a) && !self.varies(b) {
            return self.guard.binary(op, a, b);
        }
        fold(op, a, b).unwrap_or_else(|| {
            let dst = self.fresh(Type::Int);
            let form = Polynomial::of(Op::Binary(op), &[a, b], |arg| self.form(arg));
            self.forms.extend(form.map(|form| (dst, form)));
            body.push(Step::Inst(Inst::proven(Op::Binary(op), Some(dst), &[a, b], self.pos)));
            dst.into()
        })
    }

    /// Runs `change` and says whether it succeeded. If it did not, what it added to the guard is undone.
    pub(crate) fn attempt(&mut self, change: impl FnOnce(&mut Self) -> Result<(), Obstacle>) -> bool {
        let before = (self.guard.state.clone(), self.guard_may_fail);
        let succeeds = change(self).is_ok() && self.guard.can_hold();
        if !succeeds {
            (self.guard.state, self.guard_may_fail) = before;
        }
        succeeds
    }

    /// Removes from `counted` the steps that neither its stores nor the outputs need.
    pub(crate) fn prune(&self, counted: &mut Counted) {
        counted.prune(self.outputs.iter().map(|&(_, value)| value));
    }
}

/// New names for the registers of code that is copied.
#[derive(Default)]
pub(crate) struct Renaming(pub(crate) FxHashMap<Reg, Operand>);

impl Renaming {
    pub(crate) fn get(&self, operand: Operand) -> Operand {
        operand.reg().and_then(|reg| self.0.get(&reg).copied()).unwrap_or(operand)
    }

    pub(crate) fn fresh(&mut self, region: &mut Region<'_>, reg: Reg) -> Reg {
        let new = region.fresh(region.type_of(reg));
        self.0.insert(reg, new.into());
        new
    }

    /// Copies the instructions among `steps`, with new destinations.
    pub(crate) fn copy(&mut self, region: &mut Region<'_>, steps: &[Step]) -> Vec<Step> {
        let insts =
            steps.iter().filter_map(|step| if let Step::Inst(inst) = step { Some(inst) } else { None });
        let copy = |inst: &Inst| {
            let args = inst.args.iter().map(|&arg| self.get(arg)).collect();
            Step::Inst(Inst { args, dst: inst.dst.map(|dst| self.fresh(region, dst)), ..*inst })
        };
        insts.map(copy).collect()
    }
}
