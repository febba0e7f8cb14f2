//! The integers of one basic block, each as a root plus a constant. That tells neighbouring indices apart.

use rustc_hash::FxHashMap;
use tierce_ir::internal::OpView;
use tierce_ir::{BinOp, Inst, Operand, Reg, UnOp};

/// One value in the basic block.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Root {
    pub(crate) operand: Operand,
    /// The number of the assignment that gave the register this value, if the block has made one.
    assignment: Option<usize>,
}

/// What is done to the sum of a root and a constant.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Extension {
    None,
    /// It keeps its low 32 bits, with a sign.
    Sign,
    /// The same without a sign.
    Zero,
}

/// `extension(root + inner) + outer`, in wrapping arithmetic.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Offset {
    root: Root,
    inner: i32,
    extension: Extension,
    outer: i64,
}

impl Offset {
    /// Its distance from `other`, if that is a constant.
    pub(crate) fn minus(self, other: Self) -> Option<i64> {
        (Self { outer: other.outer, ..self } == other).then(|| self.outer.wrapping_sub(other.outer))
    }

    /// Whether it is from 0 to far below the largest integer, whatever its root.
    pub(crate) fn is_small(self) -> bool {
        self.extension == Extension::Zero && u32::try_from(self.outer).is_ok()
    }

    /// Whether `count` cells from here and `other_count` cells from `other` have none in common.
    pub(crate) fn is_apart(self, count: i64, other: Self, other_count: i64) -> bool {
        // Cells whose indices differ in their low 32 bits are different, however the sums wrap.
        let low_bits = |offset: Self| offset.inner.wrapping_add(offset.outer as i32);
        let distance = i64::from(low_bits(other).wrapping_sub(low_bits(self)));
        self.root == other.root && (distance >= count || -distance >= other_count)
    }
}

/// What is known at a point of the block.
#[derive(Default)]
pub(crate) struct Offsets {
    assignments: FxHashMap<Reg, usize>,
    steps: usize,
    sums: FxHashMap<Root, Offset>,
}

impl Offsets {
    /// The value that the operand has here.
    pub(crate) fn root(&self, operand: Operand) -> Root {
        Root { operand, assignment: operand.reg().and_then(|reg| self.assignments.get(&reg).copied()) }
    }

    /// Whether the root's operand still has that value.
    pub(crate) fn is_current(&self, root: Root) -> bool {
        self.root(root.operand) == root
    }

    pub(crate) fn of(&self, operand: Operand) -> Offset {
        let (root, outer) = operand.int().map_or((operand, 0), |constant| (0.into(), constant));
        let root = self.root(root);
        self.sums.get(&root).copied().unwrap_or(Offset { root, inner: 0, extension: Extension::None, outer })
    }

    /// Moves past an instruction.
    pub(crate) fn step(&mut self, inst: &Inst) {
        let Some(dst) = inst.dst else { return };
        let plus = |a, by: i64| {
            let sum = self.of(a);
            Offset { outer: sum.outer.wrapping_add(by), ..sum }
        };
        let extended = |sum: Offset, extension| Offset {
            inner: sum.inner.wrapping_add(sum.outer as i32),
            extension,
            outer: 0,
            ..sum
        };
        let sum = match inst.view() {
            OpView::Copy(a) | OpView::Unary(UnOp::SignExtend, a) => Some(self.of(a)),
            OpView::Unary(UnOp::Wrap, a) => Some(extended(self.of(a), Extension::Sign)),
            OpView::Unary(UnOp::ZeroExtend, a) => Some(extended(self.of(a), Extension::Zero)),
            OpView::Binary(op, a, Operand::Int(by)) => match op {
                BinOp::Add => Some(plus(a, by)),
                BinOp::Sub => Some(plus(a, by.wrapping_neg())),
                BinOp::Add32 => Some(extended(plus(a, by), Extension::Sign)),
                BinOp::Sub32 => Some(extended(plus(a, by.wrapping_neg()), Extension::Sign)),
                _ => None,
            },
            _ => None,
        };
        self.steps += 1;
        self.assignments.insert(dst, self.steps);
        self.sums.extend(sum.map(|sum| (Root { operand: dst.into(), assignment: Some(self.steps) }, sum)));
    }
}
