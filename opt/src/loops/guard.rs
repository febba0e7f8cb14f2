//! A guard: the code before a loop that decides whether a fast version of the loop may run, or the original
//! must.
//!
//! A guard has no effect and cannot trap. It is built up as a list of computations and tests, and reaches the
//! function's blocks only in [`Guard::emit`], so a pass can still give up. Passes also use one without tests,
//! to compute values in a preheader.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Cmp, Function, Inst, Op, Operand, Operands, Pos, Terminator, Type, meaning};

use crate::edit::likely;
use crate::loops::affine::Affine;
use crate::loops::polynomial::{Polynomial, fold};

/// Strides and iteration numbers stay below this, so that their product cannot wrap.
const SMALL: i64 = 1 << 31;
/// The two sides of the loop's test start below this, so that they cannot wrap on the way.
const LARGE: i64 = 1 << 61;

#[derive(Clone)]
enum Step {
    Compute(Inst),
    Require(Cmp, [Operand; 2]),
}

/// Computations and tests in order; each may rely on the tests before it.
pub(crate) struct Guard<'f> {
    pub(crate) func: &'f mut Function,
    pos: Pos,
    pub(crate) state: State,
}

/// A guard's contents so far. A pass saves a copy in order to undo what it adds.
#[derive(Clone, Default)]
pub(crate) struct State {
    steps: Vec<Step>,
    computed: FxHashMap<(Op, Operands, Type), Operand>,
    required: FxHashSet<(Cmp, [Operand; 2])>,
    always_fails: bool,
}

impl<'f> Guard<'f> {
    pub(crate) fn new(func: &'f mut Function, pos: Pos) -> Self {
        Self { func, pos, state: State::default() }
    }

    /// How many computations and tests it has.
    pub(crate) fn size(&self) -> usize {
        self.state.steps.len()
    }

    pub(crate) fn has_tests(&self) -> bool {
        !self.state.required.is_empty()
    }

    /// False if one of its tests compares constants and fails.
    pub(crate) fn can_hold(&self) -> bool {
        !self.state.always_fails
    }

    /// Adds a computation, unless the guard has it already. Earlier tests must have made the operation safe.
    pub(crate) fn compute(&mut self, op: Op, args: &[Operand], ty: Type) -> Operand {
        *self.state.computed.entry((op, Operands::from_slice(args), ty)).or_insert_with(|| {
            let dst = self.func.temporary(ty);
            self.state.steps.push(Step::Compute(Inst::proven(op, Some(dst), args, self.pos)));
            dst.into()
        })
    }

    pub(crate) fn binary(&mut self, op: BinOp, a: Operand, b: Operand) -> Operand {
        fold(op, a, b).unwrap_or_else(|| self.compute(Op::Binary(op), &[a, b], Type::Int))
    }

    pub(crate) fn polynomial(&mut self, form: &Polynomial) -> Operand {
        form.compute(|op, a, b| self.binary(op, a, b))
    }

    /// Computes a stride, and requires its magnitude to be within [`SMALL`].
    pub(crate) fn small(&mut self, stride: &Polynomial) -> Operand {
        let stride = self.polynomial(stride);
        self.require_within(stride, -SMALL, SMALL);
        stride
    }

    /// Adds the test `a cmp b`, unless the guard has it already or both sides are constants.
    pub(crate) fn require(&mut self, cmp: Cmp, a: Operand, b: Operand) {
        if let Some((a, b)) = a.bits().zip(b.bits()) {
            self.state.always_fails |= !meaning::compare(cmp, a, b);
        } else if self.state.required.insert((cmp, [a, b])) {
            self.state.steps.push(Step::Require(cmp, [a, b]));
        }
    }

    /// Requires `low <= value < high`.
    fn require_within(&mut self, value: Operand, low: i64, high: i64) {
        if !value.int().is_some_and(|value| (low..high).contains(&value)) {
            let offset = self.binary(BinOp::Sub, value, low.into());
            self.require(Cmp::ULt, offset, (high - low).into());
        }
    }

    /// The number of the last iteration, counted from 0, of a loop that repeats while `a cmp b` holds at its
    /// end. The guard requires that number to be below [`SMALL`], and that neither side wraps before then.
    pub(crate) fn last_iteration(&mut self, cmp: Cmp, a: Affine, b: Affine) -> Option<Operand> {
        let cmp = self.with_sign(cmp, a, b)?;
        let (low, high) = match cmp {
            Cmp::Lt | Cmp::Le => (a, b),
            Cmp::Gt | Cmp::Ge => (b, a),
            Cmp::Ne => match a.stride.int()?.checked_sub(b.stride.int()?)? {
                1 => (a, b),
                -1 => (b, a),
                _ => return None,
            },
            _ => return None,
        };
        let speed = self.binary(BinOp::Sub, low.stride, high.stride);
        if speed.int().is_some_and(|speed| speed <= 0) {
            return None;
        }
        let is_strict = matches!(cmp, Cmp::Lt | Cmp::Gt);
        if speed == 1.into() && (low.invariant().is_some() || high.invariant().is_some()) {
            // One side steps by one until it meets the other, so it cannot wrap on the way.
            let (mut low, mut high, is_rising) = (low.base, high.base, high.invariant().is_some());
            if !is_strict && cmp != Cmp::Ne {
                let (fixed, edge, past) =
                    if is_rising { (&mut high, i64::MAX, 1) } else { (&mut low, i64::MIN, -1) };
                self.require(Cmp::Ne, *fixed, edge.into());
                *fixed = self.binary(BinOp::Add, *fixed, past.into());
            }
            let end = if cmp == Cmp::Ne { high } else { self.binary(BinOp::Max, high, low) };
            let last = self.binary(BinOp::Sub, end, low);
            self.require_within(last, 0, SMALL);
            return Some(last);
        }
        self.require_within(speed, 1, SMALL);
        for side in [low, high] {
            self.require_within(side.base, -LARGE, LARGE);
            self.require_within(side.stride, -SMALL, SMALL);
        }
        let mut gap = self.binary(BinOp::Sub, high.base, low.base);
        if matches!(cmp, Cmp::Le | Cmp::Ge) {
            gap = self.binary(BinOp::Add, gap, 1.into());
        }
        // With `!=`, sides that have already crossed never meet: a negative gap must fail below.
        if cmp != Cmp::Ne {
            gap = self.binary(BinOp::Max, gap, 0.into());
        }
        let rounding = self.binary(BinOp::Sub, speed, 1.into());
        let rounded = self.binary(BinOp::Add, gap, rounding);
        let last = self.binary(BinOp::Div, rounded, speed);
        self.require_within(last, 0, SMALL);
        Some(last)
    }

    /// The comparison with a sign that can replace a loop's test. If the test has none, the guard requires that neither
    /// side is negative until the loop ends.
    fn with_sign(&mut self, cmp: Cmp, a: Affine, b: Affine) -> Option<Cmp> {
        let (signed, high) = match cmp {
            Cmp::ULt => (Cmp::Lt, b),
            Cmp::ULe => (Cmp::Le, b),
            Cmp::UGt => (Cmp::Gt, a),
            Cmp::UGe => (Cmp::Ge, a),
            _ => return Some(cmp),
        };
        // A side that falls could step past 0, unless it falls by one and stops at the other side.
        let falls_safely = matches!(signed, Cmp::Lt | Cmp::Gt)
            && high.stride == Operand::Int(-1)
            && a.invariant().or(b.invariant()).is_some();
        if high.invariant().is_none() && !falls_safely {
            return None;
        }
        [a, b].into_iter().for_each(|side| self.require(Cmp::Ge, side.base, 0.into()));
        Some(signed)
    }

    /// Widens the range `[low, high]` to cover up to `last` steps of a small stride.
    pub(crate) fn spread(
        &mut self,
        [low, high]: [Operand; 2],
        stride: Operand,
        last: Operand,
    ) -> [Operand; 2] {
        let distance = self.binary(BinOp::Mul, last, stride);
        let [down, up] = match stride.int() {
            Some(0..) => [0.into(), distance],
            Some(_) => [distance, 0.into()],
            None => [BinOp::Min, BinOp::Max].map(|op| self.binary(op, distance, 0.into())),
        };
        [self.binary(BinOp::Add, low, down), self.binary(BinOp::Add, high, up)]
    }

    /// Requires the indices from `low` to `low + width` to lie below `length` in every iteration. `moves` has
    /// an entry for each loop: the indices' stride in it, and its last iteration. Nothing wraps, so it is
    /// enough to test the ends.
    pub(crate) fn require_range(
        &mut self,
        low: Operand,
        width: i64,
        moves: &[(Operand, Operand)],
        length: Operand,
    ) {
        let mut ends = [low, self.binary(BinOp::Add, low, width.into())];
        let moves: Vec<_> = moves.iter().filter(|(stride, _)| *stride != 0.into()).collect();
        for (done, &&(stride, last)) in moves.iter().enumerate() {
            self.require_within(stride, -SMALL, SMALL);
            if moves.len() == 1 && width == 0 && stride.int().is_none() {
                let distance = self.binary(BinOp::Mul, last, stride);
                ends[1] = self.binary(BinOp::Add, low, distance);
            } else {
                if done > 0 {
                    ends.iter().for_each(|&end| self.require(Cmp::ULt, end, length));
                }
                ends = self.spread(ends, stride, last);
            }
        }
        ends.iter().for_each(|&end| self.require(Cmp::ULt, end, length));
    }

    /// Puts the guard in the empty block `at`; it leads to `fast` if every test holds, else to `slow`.
    pub(crate) fn emit(self, mut at: BlockId, fast: BlockId, slow: BlockId) {
        let Self { func, pos, state: State { steps, always_fails, .. } } = self;
        let fast = if always_fails { slow } else { fast };
        func.blocks[at].end = Terminator::jump(fast, pos);
        for step in steps {
            match step {
                Step::Compute(inst) => func.blocks[at].insts.push(inst),
                Step::Require(cmp, args) => {
                    let next = func.add_block(Vec::new(), Terminator::jump(fast, pos));
                    func.blocks[at].end = Terminator::branch(cmp, args, likely(next), slow, pos);
                    at = next;
                }
            }
        }
    }
}
