//! Values of type `any`: their tags, and the code that wraps and unwraps them.

use smallvec::smallvec;

use super::emit::{Emitter, Value};
use super::support::Linker;
use super::syntax::Ty;
use crate::{Cmp, Op, Operand, Type, UnOp};

/// The parts of an `any`. The bits of a pointer are its offset.
pub(super) const BITS: usize = 0;
pub(super) const TAG: usize = 1;
pub(super) const ALLOCATION: usize = 2;

/// The tag of an `any` that holds this type. A fresh one has the tag 0, and holds nothing.
pub(super) fn tag(ty: Ty) -> Operand {
    Operand::Int(match ty {
        Ty::Any => 0,
        Ty::Int => 1,
        Ty::Bool => 2,
        Ty::Float => 3,
        Ty::Char => 4,
        Ty::Ptr(..) | Ty::DynamicPtr => 5,
    })
}

/// The trap's message when the variable `name` does not hold this type.
pub(super) fn mismatch(name: &str, ty: Ty) -> String {
    format!("`{name}` holds no {}", if ty.is_pointer() { Ty::DynamicPtr } else { ty })
}

impl Linker {
    /// Wraps a value as an `any`. The value must not be a typed pointer.
    pub(super) fn wrap(&mut self, out: &mut Emitter, ty: Ty, value: &[Operand]) -> Value {
        let mut any = self.zero(Ty::Any);
        any[TAG] = tag(ty);
        match ty {
            Ty::DynamicPtr => (any[ALLOCATION], any[BITS]) = (value[0], value[1]),
            Ty::Float => any[BITS] = out.value(Op::Unary(UnOp::ToBits), Type::Int, value),
            _ => any[BITS] = value[0],
        }
        any
    }

    /// Traps unless the `any` in the variable `name` holds this type.
    pub(super) fn check_tag(&mut self, out: &mut Emitter, name: &str, any: &[Operand], ty: Ty) {
        let fits = out.compare(Cmp::Eq, any[TAG], tag(ty));
        self.assert(out, fits, &mismatch(name, ty));
    }
}

/// What an `any` holds, given that it is of this type.
pub(super) fn unwrap(out: &mut Emitter, any: &[Operand], ty: Ty) -> Value {
    match ty {
        Ty::DynamicPtr => smallvec![any[ALLOCATION], any[BITS]],
        Ty::Float => smallvec![out.value(Op::Unary(UnOp::FromBits), Type::Float, &[any[BITS]])],
        _ => smallvec![any[BITS]],
    }
}
