//! The code that decides, before a loop, whether its checks can fail.

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::{BinOp, BlockId, Cmp, Edge, Function, Inst, Op, Operand, Operands, Pos, Terminator, Type};

/// Strides and iteration numbers stay below this, so that their product cannot wrap.
const SMALL: i64 = 1 << 31;
/// The two sides of the loop's test start below this, so that they cannot wrap on the way.
const LARGE: i64 = 1 << 61;

/// The value `base + k * stride`, wrapping, in iteration `k`. Both parts are known before the loop.
#[derive(Clone, Copy)]
pub(super) struct Affine {
    pub(super) base: Operand,
    pub(super) stride: Operand,
}

impl Affine {
    pub(super) fn fixed(base: Operand) -> Self {
        Self { base, stride: Operand::Int(0) }
    }

    pub(super) fn invariant(self) -> Option<Operand> {
        (self.stride == Operand::Int(0)).then_some(self.base)
    }
}

enum Step {
    Compute(Inst),
    Require(Cmp, [Operand; 2]),
}

/// Computations and tests in order; each may rely on the tests before it.
pub(super) struct Guard<'f> {
    pub(super) func: &'f mut Function,
    pos: Pos,
    steps: Vec<Step>,
    computed: FxHashMap<(Op, Operands), Operand>,
    required: FxHashSet<(Cmp, [Operand; 2])>,
}

impl<'f> Guard<'f> {
    pub(super) fn new(func: &'f mut Function, pos: Pos) -> Self {
        Self { func, pos, steps: Vec::new(), computed: FxHashMap::default(), required: FxHashSet::default() }
    }

    pub(super) fn compute(&mut self, op: Op, args: &[Operand], ty: Type) -> Operand {
        *self.computed.entry((op, Operands::from_slice(args))).or_insert_with(|| {
            let dst = self.func.temporary(ty);
            self.steps.push(Step::Compute(Inst::proven(op, Some(dst), args, self.pos)));
            dst.into()
        })
    }

    pub(super) fn binary(&mut self, op: BinOp, a: Operand, b: Operand) -> Operand {
        match (op, a.int(), b.int()) {
            (BinOp::Add, Some(a), Some(b)) => a.wrapping_add(b).into(),
            (BinOp::Sub, Some(a), Some(b)) => a.wrapping_sub(b).into(),
            (BinOp::Mul, Some(a), Some(b)) => a.wrapping_mul(b).into(),
            (BinOp::Mul, Some(0), _) | (BinOp::Mul, _, Some(0)) => 0.into(),
            (BinOp::Add | BinOp::Sub, _, Some(0)) | (BinOp::Mul | BinOp::Div, _, Some(1)) => a,
            (BinOp::Add, Some(0), _) | (BinOp::Mul, Some(1), _) => b,
            _ => self.compute(Op::Binary(op), &[a, b], Type::Int),
        }
    }

    pub(super) fn require(&mut self, cmp: Cmp, a: Operand, b: Operand) {
        if self.required.insert((cmp, [a, b])) {
            self.steps.push(Step::Require(cmp, [a, b]));
        }
    }

    /// Requires `low <= value < high`.
    fn require_within(&mut self, value: Operand, low: i64, high: i64) {
        if !value.int().is_some_and(|value| (low..high).contains(&value)) {
            let offset = self.binary(BinOp::Sub, value, low.into());
            self.require(Cmp::ULt, offset, (high - low).into());
        }
    }

    /// The number of the last iteration of a loop that goes round again while `a cmp b`.
    pub(super) fn last_iteration(&mut self, cmp: Cmp, a: Affine, b: Affine) -> Option<Operand> {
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

    /// Requires `0 <= index < length` up to iteration `last`. Nothing wraps, so the two ends decide.
    pub(super) fn require_range(&mut self, index: Affine, last: Operand, length: Operand) {
        self.require_within(index.stride, -SMALL, SMALL);
        self.require(Cmp::ULt, index.base, length);
        let distance = self.binary(BinOp::Mul, last, index.stride);
        let end = self.binary(BinOp::Add, index.base, distance);
        self.require(Cmp::ULt, end, length);
    }

    /// Puts the guard in the empty block `at`; it leads to `fast` if every test holds, else to `slow`.
    pub(super) fn emit(self, mut at: BlockId, fast: BlockId, slow: BlockId) {
        let Self { func, pos, steps, .. } = self;
        func.blocks[at].end = Terminator::jump(fast, pos);
        for step in steps {
            match step {
                Step::Compute(inst) => func.blocks[at].insts.push(inst),
                Step::Require(cmp, args) => {
                    let next = func.add_block(Vec::new(), Terminator::jump(fast, pos));
                    let likely = Edge { weight: 1000, ..next.into() };
                    func.blocks[at].end = Terminator::branch(cmp, args, likely, slow, pos);
                    at = next;
                }
            }
        }
    }
}
