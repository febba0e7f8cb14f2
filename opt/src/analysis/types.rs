//! What each reference may be: null, or an object of which types. It learns from conversions, tests and checks, and an edge
//! that cannot be taken contributes nothing.
//!
//! An object never changes its type, so a claim ends only when its register is assigned. Nothing is known of the result of
//! an operation that is not listed here, which is always safe.

use tierce_ir::internal::{CheckView, OpView};
use tierce_ir::{BinOp, BlockId, Cmp, Function, Inst, Op, Operand, Reg, Terminator, Type, meaning};

use super::sorted_map::SortedMap;
use super::tracked::Tracked;
use crate::dataflow::{Analysis, At, Direction, Lattice};

/// A set of what a reference may be: a bit for null, one for each type that has a number, and one for all the rest.
pub(crate) type Kinds = u64;

pub(crate) const NULL: Kinds = 1;
const OTHER: Kinds = 2;
const FIRST_TYPE: u32 = 2;

/// Whether a reference is among these kinds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Test {
    pub(crate) subject: Operand,
    pub(crate) kinds: Kinds,
}

impl Test {
    /// The test that passes if this one comes out as `holds`.
    pub(crate) fn with_outcome(self, holds: bool) -> Self {
        Self { kinds: if holds { self.kinds } else { !self.kinds }, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reference {
    pub(crate) kinds: Kinds,
    /// For an `any`: whether it was made by a `ToAny` or a constant of this function, and has only been copied since.
    pub(crate) is_converted: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Claim {
    Refers(Reference),
    /// An integer that is 0 just if the test fails.
    Tests(Test),
    /// An integer, such as a flag that each way into a block sets.
    Equals(i64),
}

/// A register without an entry may hold any value of its type.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Claims(pub(crate) SortedMap<Reg, Claim>);

impl Lattice for Claims {
    fn join(&mut self, other: &Self) -> bool {
        let joined = self.0.merged(&other.0, |_, ours, theirs| match (*ours?, *theirs?) {
            (Claim::Refers(a), Claim::Refers(b)) => Some(Claim::Refers(Reference {
                kinds: a.kinds | b.kinds,
                is_converted: a.is_converted && b.is_converted,
            })),
            (a, b) => (a == b).then_some(a),
        });
        std::mem::replace(&mut self.0, joined) != self.0
    }
}

/// The dataflow problem for one function.
pub(crate) struct Types<'a> {
    pub(crate) func: &'a Function,
    tracked: &'a Tracked,
    /// The first few types that the function converts or tests.
    numbered: Vec<Type>,
}

/// Whether a function has anything for this analysis to find.
pub(crate) fn uses_any(func: &Function) -> bool {
    func.regs.values().any(|reg| reg.ty == Type::Any)
}

impl<'a> Types<'a> {
    pub(crate) fn new(func: &'a Function, tracked: &'a Tracked) -> Self {
        let mut numbered = Vec::new();
        for inst in func.insts() {
            let ty = match inst.op {
                Op::Is(ty) | Op::As(ty) | Op::CheckType(ty) => Some(ty),
                Op::ToAny => inst.uses().next().map(|reg| func.regs[reg].ty),
                _ => None,
            };
            let has_room = numbered.len() < (Kinds::BITS - FIRST_TYPE) as usize;
            numbered.extend(ty.filter(|ty| has_room && !numbered.contains(ty)));
        }
        Self { func, tracked, numbered }
    }

    /// The set of just this type, if it has a number.
    pub(crate) fn kind(&self, ty: Type) -> Option<Kinds> {
        self.numbered.iter().position(|&other| other == ty).map(|number| 1 << FIRST_TYPE << number)
    }

    /// The types of the objects in a set, if they all have numbers.
    pub(crate) fn members(&self, kinds: Kinds) -> Option<impl Iterator<Item = Type>> {
        let numbered = self.numbered.iter().zip(FIRST_TYPE..);
        (kinds & OTHER == 0)
            .then(|| numbered.filter(move |(_, bit)| kinds >> bit & 1 != 0).map(|(&ty, _)| ty))
    }

    /// The type of all the objects in a set, if there is just one.
    pub(crate) fn only_type(&self, kinds: Kinds) -> Option<Type> {
        self.members(kinds).filter(|_| (kinds & !NULL).is_power_of_two())?.next()
    }

    /// All that a register of this type can hold.
    fn anything(&self, ty: Type) -> Kinds {
        if ty == Type::Any { Kinds::MAX } else { NULL | self.kind(ty).unwrap_or(OTHER) }
    }

    /// What is known of an operand that is a struct, a block or an `any`.
    pub(crate) fn reference(&self, operand: Operand, fact: &Claims) -> Reference {
        let Some(reg) = operand.reg() else { return Reference { kinds: NULL, is_converted: true } };
        match fact.0.get(reg) {
            Some(&Claim::Refers(known)) => known,
            _ => Reference { kinds: self.anything(self.func.regs[reg].ty), is_converted: false },
        }
    }

    fn is_reference(&self, operand: Operand) -> bool {
        match operand {
            Operand::Reg(reg) => self.func.regs[reg].ty.is_heap_reference(),
            Operand::Null(ty) => ty.is_heap_reference(),
            Operand::Int(_) | Operand::Float(_) | Operand::Func(_) | Operand::Text(_) => false,
        }
    }

    /// The test that a comparison makes: of a reference with null, or of another test's result with 0.
    pub(crate) fn comparison(&self, cmp: Cmp, a: Operand, b: Operand, fact: &Claims) -> Option<Test> {
        let if_equal = match (a, b) {
            (subject, Operand::Null(_)) | (Operand::Null(_), subject) if self.is_reference(subject) => {
                Test { subject, kinds: NULL }
            }
            (Operand::Reg(flag), Operand::Int(0)) if let Some(Claim::Tests(test)) = fact.0.get(flag) => {
                test.with_outcome(false)
            }
            _ => return None,
        };
        matches!(cmp, Cmp::Eq | Cmp::Ne).then(|| if_equal.with_outcome(cmp == Cmp::Eq))
    }

    /// The test whose outcome an instruction gives.
    pub(crate) fn result(&self, inst: &Inst, fact: &Claims) -> Option<Test> {
        match inst.view() {
            OpView::Is(ty, subject) => Some(Test { subject, kinds: self.kind(ty)? }),
            OpView::Binary(BinOp::Cmp(cmp), a, b) => self.comparison(cmp, a, b, fact),
            _ => None,
        }
    }

    /// The test that must pass for the run to go on after an instruction.
    pub(crate) fn requirement(&self, inst: &Inst, fact: &Claims) -> Option<Test> {
        match inst.view() {
            OpView::As(ty, subject) | OpView::Check(CheckView::Type(ty, subject)) => {
                Some(Test { subject, kinds: NULL | self.kind(ty)? })
            }
            OpView::Check(CheckView::Null(subject)) if self.is_reference(subject) => {
                Some(Test { subject, kinds: !NULL })
            }
            OpView::Check(CheckView::Assert { condition, .. } | CheckView::Require(_, condition)) => {
                self.comparison(Cmp::Ne, condition, 0.into(), fact)
            }
            _ => None,
        }
    }

    /// The test under which a terminator takes its first edge.
    pub(crate) fn branch(&self, end: &Terminator, fact: &Claims) -> Option<Test> {
        end.comparison().and_then(|(cmp, a, b)| self.comparison(cmp, a, b, fact))
    }

    pub(crate) fn outcome(&self, test: Test, fact: &Claims) -> Option<bool> {
        let kinds = self.reference(test.subject, fact).kinds;
        (kinds & !test.kinds == 0 || kinds & test.kinds == 0).then_some(kinds & !test.kinds == 0)
    }

    /// The only edge that a branch can take, if that is known.
    pub(crate) fn decide(&self, end: &Terminator, fact: &Claims) -> Option<usize> {
        let holds = match end.comparison()? {
            (cmp, Operand::Reg(flag), Operand::Int(other))
                if let Some(&Claim::Equals(value)) = fact.0.get(flag) =>
            {
                meaning::compare(cmp, value as u64, other as u64)
            }
            _ => self.outcome(self.branch(end, fact)?, fact)?,
        };
        Some(usize::from(!holds))
    }

    /// Learns that a test passes. Returns `false` if it cannot.
    fn assume(&self, test: Test, fact: &mut Claims) -> bool {
        let mut known = self.reference(test.subject, fact);
        known.kinds &= test.kinds;
        test.subject.reg().into_iter().for_each(|reg| fact.0.set(reg, Some(Claim::Refers(known))));
        known.kinds != 0
    }

    fn claim(&self, inst: &Inst, ty: Type, fact: &Claims) -> Option<Claim> {
        if ty.is_integer() {
            return match inst.copied() {
                Some(Operand::Reg(source)) => fact.0.get(source).copied(),
                Some(constant) => constant.int().map(Claim::Equals),
                None => self.result(inst, fact).map(Claim::Tests),
            };
        } else if !ty.is_heap_reference() {
            return None;
        }
        let of = |operand| self.reference(operand, fact);
        let (kinds, is_converted) = match inst.view() {
            OpView::Copy(value) => (of(value).kinds, of(value).is_converted),
            OpView::Select { if_true: a, if_false: b, .. } => {
                (of(a).kinds | of(b).kinds, of(a).is_converted && of(b).is_converted)
            }
            OpView::ToAny(value) => (of(value).kinds, true),
            OpView::As(_, value) => (of(value).kinds & self.anything(ty), false),
            _ if inst.allocates() || matches!(inst.op, Op::SharedLiteral(_)) => {
                (self.anything(ty) & !NULL, false)
            }
            _ => return None,
        };
        Some(Claim::Refers(Reference { kinds, is_converted }))
    }
}

impl Analysis for Types<'_> {
    type Fact = Claims;
    const DIRECTION: Direction = Direction::Forward;

    fn boundary(&self) -> Claims {
        let nulls = self.tracked.zeroed(self.func).filter(|&reg| self.func.regs[reg].ty.is_heap_reference());
        Claims(nulls.map(|reg| (reg, Claim::Refers(Reference { kinds: NULL, is_converted: true }))).collect())
    }

    fn instruction(&self, _: At, inst: &Inst, fact: &mut Claims) {
        if let Some(test) = self.requirement(inst, fact) {
            self.assume(test, fact);
        }
        let Some(dst) = inst.dst else { return };
        let ty = self.func.regs[dst].ty;
        let claim = self.claim(inst, ty, fact);
        if ty.is_heap_reference() {
            fact.0.retain(|_, claim| !matches!(claim, Claim::Tests(test) if test.subject == dst.into()));
        }
        fact.0.set(dst, claim);
        // A huge block must not take quadratic time.
        fact.0.keep_last(self.tracked.limit.saturating_mul(4));
    }

    fn edge(&self, _: BlockId, end: &Terminator, edge: usize, fact: &mut Claims) -> bool {
        let can_be_taken = match self.branch(end, fact) {
            Some(test) => self.assume(test.with_outcome(edge == 0), fact),
            None => self.decide(end, fact).is_none_or(|taken| taken == edge),
        };
        fact.0.retain(|reg, _| self.tracked.keeps(self.func, end.edges[edge].target, reg));
        fact.0.keep_last(self.tracked.limit);
        can_be_taken
    }
}
