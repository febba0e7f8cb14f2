//! Finds the type of each variable from the values that it is given.
//!
//! The reference interpreter ignores most declared types, so programs leave them out or get them wrong. Here too a
//! value has the type that its operation gives. A name that gets values of several types is split into [`webs`], and
//! a web that still gets several is an `any`.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use super::body::{Body, Kind, Var};
use super::opcode::Opcode;
use super::syntax::{Pointers, Scope, Ty};
use super::webs;

#[derive(Clone, Copy)]
pub(super) struct Typing {
    pub ty: Ty,
    /// Whether no value ever reaches the variable. Its type is then only the declared one.
    pub is_undefined: bool,
}

pub(super) type Typings = SecondaryMap<Var, Typing>;
type Known = SecondaryMap<Var, Option<Ty>>;

pub(super) fn types(body: &mut Body<'_>, scope: &Scope<'_>, pointers: Pointers) -> Typings {
    let mut known = solve(body, scope, pointers);
    let is_mixed = |ty: &Option<Ty>| matches!(ty, Some(Ty::Any | Ty::DynamicPtr));
    if known.values().any(is_mixed) {
        webs::split(body, |var| is_mixed(&known[var]));
        known = solve(body, scope, pointers);
    }
    let mut typings = Typings::with_default(Typing { ty: Ty::Any, is_undefined: true });
    for step in &body.steps {
        let Some(dest) = step.dest else { continue };
        if let Some(ty) = known[dest.var] {
            typings[dest.var] = Typing { ty, is_undefined: false };
        } else if let Kind::Instr(opcode, instr) = step.kind
            && let Some(declared) = instr.declared()
        {
            typings[dest.var].ty = pointers.erase(declared);
            if opcode == Opcode::Get {
                typings[step.args[0].var].ty = pointers.erase(declared);
            }
        }
    }
    typings
}

/// A variable's type changes at most twice, from none to one to `any`, so this takes linear time.
fn solve(body: &Body<'_>, scope: &Scope<'_>, pointers: Pointers) -> Known {
    let mut given = Vec::new();
    // For each variable, the results whose type follows from its own.
    let mut dependents = SecondaryMap::<Var, SmallVec<[(Var, Derivation); 1]>>::new();
    for step in &body.steps {
        let Some(dest) = step.dest else { continue };
        let mut derive = |count, derivation| {
            step.args.iter().take(count).for_each(|arg| dependents[arg.var].push((dest.var, derivation)));
            None
        };
        let ty = match step.kind {
            Kind::Param(ty) | Kind::Instr(Opcode::Scalar(_, _, ty), _) => Some(ty),
            Kind::Instr(Opcode::Not, _) => Some(Ty::Bool),
            Kind::Instr(Opcode::Const, instr) => instr.constant().map(|(ty, _)| ty),
            Kind::Instr(Opcode::Alloc, instr) => Some(instr.allocated()),
            Kind::Instr(Opcode::Call, instr) => {
                let callee = scope.get(instr.funcs[0].text.as_str());
                callee.and_then(|(_, callee)| callee.result).map(|result| instr.returned(result))
            }
            Kind::Instr(Opcode::PtrAdd, _) => derive(1, Derivation::Pointer),
            Kind::Instr(Opcode::Load, _) => derive(1, Derivation::Pointee),
            _ => derive(step.args.len(), Derivation::Copy),
        };
        given.extend(ty.map(|ty| (dest.var, pointers.erase(ty))));
    }
    let mut known = Known::new();
    while let Some((var, ty)) = given.pop() {
        let joined = if known[var].is_none_or(|before| before == ty) { ty } else { Ty::Any };
        if known[var].replace(joined) != Some(joined) {
            given.extend(dependents[var].iter().filter_map(|&(dest, how)| Some((dest, how.apply(joined)?))));
        }
    }
    known
}

#[derive(Clone, Copy)]
enum Derivation {
    Copy,
    Pointer,
    Pointee,
}

impl Derivation {
    /// The result's type, unless the operand's is wrong.
    fn apply(self, operand: Ty) -> Option<Ty> {
        let pointer = if operand == Ty::Any { Ty::DynamicPtr } else { operand };
        match self {
            Self::Copy => Some(operand),
            Self::Pointer => pointer.is_pointer().then_some(pointer),
            Self::Pointee => pointer.pointee(),
        }
    }
}
