//! Registers that hold an `any` with its own type, so that the conversion may become dead and the object may dissolve.
//!
//! The typed copy of an `any` is assigned wherever that is converted or copied. So, while the `any` has come from nowhere
//! else, the copy holds the same reference if that has the copy's type, and otherwise null.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;
use tierce_ir::internal::OpView;
use tierce_ir::{Function, Inst, Op, Operand, Reg, Type};

use crate::edit::copy;

/// The most types that get copies, as each may double the conversions and copies of the function.
const MAX_TYPES: usize = 8;

pub(super) struct TypedCopies {
    by_source: SecondaryMap<Reg, SmallVec<[(Type, Reg); 1]>>,
    /// The `any` and the type of each new register, in order.
    made: Vec<(Reg, Type)>,
    first: u32,
    types: Vec<Type>,
}

impl TypedCopies {
    pub(super) fn new(func: &Function) -> Self {
        Self {
            by_source: SecondaryMap::new(),
            made: Vec::new(),
            first: func.regs.len() as u32,
            types: Vec::new(),
        }
    }

    /// The copy of `any` with this type, which exists once [`assign`](Self::assign) has run.
    pub(super) fn of(&mut self, any: Reg, ty: Type) -> Option<Reg> {
        if !self.types.contains(&ty) {
            (self.types.len() < MAX_TYPES).then(|| self.types.push(ty))?;
        }
        Some(self.find(any, ty).unwrap_or_else(|| {
            let reg = Reg::from_u32(self.first + self.made.len() as u32);
            self.made.push((any, ty));
            self.by_source[any].push((ty, reg));
            reg
        }))
    }

    fn find(&self, any: Reg, ty: Type) -> Option<Reg> {
        self.by_source[any].iter().find(|copy| copy.0 == ty).map(|copy| copy.1)
    }

    /// Adds the registers that were asked for, those that they are copied from, and their assignments.
    pub(super) fn assign(mut self, func: &mut Function) {
        if self.made.is_empty() {
            return;
        }
        let mut sources = SecondaryMap::<Reg, Vec<Reg>>::new();
        for inst in func.insts().filter(|inst| matches!(inst.op, Op::Copy | Op::Select)) {
            let copied =
                inst.uses().filter(|&reg| func.regs.get(reg).is_some_and(|info| info.ty == Type::Any));
            sources[inst.dst.expect("it has a result")].extend(copied);
        }
        let mut next = 0;
        while let Some(&(any, ty)) = self.made.get(next) {
            sources[any].iter().for_each(|&source| _ = self.of(source, ty));
            func.temporary(ty);
            next += 1;
        }
        for block in func.blocks.keys() {
            for inst in std::mem::take(&mut func.blocks[block].insts) {
                for &(ty, reg) in inst.dst.iter().flat_map(|&dst| &self.by_source[dst]) {
                    let typed = self.mirror(func, &inst, ty, reg);
                    func.blocks[block].insts.extend(typed);
                }
                func.blocks[block].insts.push(inst);
            }
        }
    }

    /// What assigns the copy `dst` where `inst` assigns its `any`.
    fn mirror(&self, func: &Function, inst: &Inst, ty: Type, dst: Reg) -> Option<Inst> {
        let null = Operand::Null(ty);
        let typed = |any: Operand| any.reg().and_then(|any| self.find(any, ty)).map_or(null, Operand::Reg);
        match inst.view() {
            OpView::ToAny(Operand::Reg(value)) if func.regs[value].ty == ty => {
                Some(copy(dst, value.into(), inst.pos))
            }
            OpView::ToAny(_) => Some(copy(dst, null, inst.pos)),
            OpView::Copy(any) => Some(copy(dst, typed(any), inst.pos)),
            OpView::Select { condition, if_true, if_false } => Some(Inst::new(
                Op::Select,
                Some(dst),
                &[condition, typed(if_true), typed(if_false)],
                inst.pos,
            )),
            // The `any` comes from elsewhere, so the copy is not read.
            _ => None,
        }
    }
}
