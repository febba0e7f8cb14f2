//! Constant expressions: the first values of globals, the offsets of segments, and elements.

use smallvec::SmallVec;
use tierce_ir::{BinOp, meaning};
use wasmparser::Operator;

/// What a constant expression needs from its instance.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    /// The value of the global with this index.
    Global(u32),
    /// A reference to the function with this index.
    Func(u32),
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Push(u64),
    Fetch(Source),
    Apply(BinOp),
}

/// A validated constant expression.
#[derive(Clone, Debug)]
pub struct ConstExpr(SmallVec<[Step; 1]>);

impl ConstExpr {
    pub(crate) fn decode(expr: &wasmparser::ConstExpr<'_>) -> wasmparser::Result<Self> {
        let (mut reader, mut steps) = (expr.get_operators_reader(), SmallVec::new());
        loop {
            steps.push(match reader.read()? {
                Operator::I32Const { value } => Step::Push(value as u64),
                Operator::I64Const { value } => Step::Push(value as u64),
                Operator::F32Const { value } => Step::Push(value.bits().into()),
                Operator::F64Const { value } => Step::Push(value.bits()),
                Operator::RefNull { .. } => Step::Push(0),
                Operator::RefFunc { function_index } => Step::Fetch(Source::Func(function_index)),
                Operator::GlobalGet { global_index } => Step::Fetch(Source::Global(global_index)),
                Operator::I32Add => Step::Apply(BinOp::Add32),
                Operator::I32Sub => Step::Apply(BinOp::Sub32),
                Operator::I32Mul => Step::Apply(BinOp::Mul32),
                Operator::I64Add => Step::Apply(BinOp::Add),
                Operator::I64Sub => Step::Apply(BinOp::Sub),
                Operator::I64Mul => Step::Apply(BinOp::Mul),
                Operator::End => return Ok(Self(steps)),
                other => unreachable!("validation refuses {other:?} in a constant expression"),
            });
        }
    }

    pub(crate) fn func(index: u32) -> Self {
        Self([Step::Fetch(Source::Func(index))].into())
    }

    /// The bits of its value, if it is a single constant.
    pub(crate) fn literal(&self) -> Option<u64> {
        if let [Step::Push(bits)] = self.0[..] { Some(bits) } else { None }
    }

    /// The bits of its value.
    pub fn evaluate(&self, mut fetch: impl FnMut(Source) -> u64) -> u64 {
        let mut stack = SmallVec::<[u64; 4]>::new();
        for &step in &self.0 {
            let value = match step {
                Step::Push(bits) => Some(bits),
                Step::Fetch(source) => Some(fetch(source)),
                Step::Apply(op) => stack.pop().zip(stack.pop()).and_then(|(b, a)| meaning::binary(op, a, b)),
            };
            stack.push(value.expect("the expression is valid, and does not divide"));
        }
        stack[0]
    }
}
