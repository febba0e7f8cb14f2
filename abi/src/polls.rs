//! Where interruptible code looks for a request to stop, so that the work between two polls is bounded.
//!
//! Every tier polls at each loop header, and at the entry of a function that calls. That leaves three gaps, which a
//! [`PollPlan`] closes:
//!
//! - Long code without a loop.
//! - A function that calls nothing, but does much before it returns. So every call either polls or is short.
//! - The work between a call and the caller's own return, which a deep recursion repeats on its way back up.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use tierce_ir::internal::OpKind;
use tierce_ir::{BinOp, BlockId, Callee, Cfg, Flow, Function, Inst, Op, Operand, Program, Space, UnOp};

/// The most work between two polls in one frame. A unit is about one simple machine instruction.
const LONGEST_STRETCH: usize = 1 << 18;
/// The most work that a call does without a poll.
const SHORT_CALL: usize = 1024;
/// The most work between a call and the caller's return. A trap takes about as long to leave the frame.
const SHORT_RETURN: usize = 32;

/// A simple instruction in the interpreter.
const INTERPRETED: usize = 4;
/// An access that may miss the cache, a division, or a function of the maths library.
const SLOW: usize = 64;
/// An operation of the runtime. Those that can take longer poll by themselves.
const RUNTIME: usize = 4096;
/// A host function may take any time, so no two of them share a stretch.
const HOST: usize = LONGEST_STRETCH / 2 + 1;

/// The polls that a function needs beside those at its loop headers. The default has none.
#[derive(Debug, Default)]
pub struct PollPlan {
    points: FxHashSet<(BlockId, usize)>,
    at_entry: bool,
}

/// The most work on any path from a point that meets no poll. The default is for a point that polls.
#[derive(Clone, Copy, Default)]
struct Ahead {
    /// Up to the next poll, or the end of the function.
    stretch: usize,
    /// Up to the end of the function, if that can be reached without a poll.
    to_return: Option<usize>,
}

impl Ahead {
    fn after(self, work: usize) -> Self {
        Self { stretch: self.stretch + work, to_return: self.to_return.map(|rest| rest + work) }
    }

    fn either(self, other: Self) -> Self {
        Self { stretch: self.stretch.max(other.stretch), to_return: self.to_return.max(other.to_return) }
    }
}

impl PollPlan {
    /// The plan for a function that the interpreter runs.
    pub fn interpreted(program: &Program, func: &Function, cfg: &Cfg) -> Self {
        Self::new(program, func, cfg, INTERPRETED)
    }

    /// The plan for native code.
    pub fn native(program: &Program, func: &Function, cfg: &Cfg) -> Self {
        Self::new(program, func, cfg, 1)
    }

    /// `simple` is the work of a simple instruction.
    fn new(program: &Program, func: &Function, cfg: &Cfg, simple: usize) -> Self {
        let mut plan = Self::default();
        let mut at_start = SecondaryMap::<BlockId, Ahead>::new();
        // A function that calls itself polls at its entry.
        let itself = Callee::Direct(func.origin);
        for &id in cfg.order().iter().rev() {
            let block = &func.blocks[id];
            let leaves = Ahead { stretch: 0, to_return: Some(0) };
            let mut ahead = match block.end.flow {
                Flow::Return => leaves,
                Flow::TailCall(callee) if callee != itself => leaves.after(SHORT_CALL),
                Flow::TailCall(_) | Flow::Jump | Flow::Branch(_) | Flow::Switch(_) | Flow::Unreachable => {
                    block.end.targets().map(|target| at_start[target]).fold(Ahead::default(), Ahead::either)
                }
            };
            // The terminator is work too.
            ahead = ahead.after(simple);
            for (index, inst) in block.insts.iter().enumerate().rev() {
                let work = work(program, inst, simple);
                // Any call may be part of a recursion, as a host function can call back.
                let has_long_return = inst.kind() == OpKind::Call && ahead.to_return > Some(SHORT_RETURN);
                if has_long_return || ahead.stretch + work > LONGEST_STRETCH {
                    // A poll may call the runtime, which would overwrite the outcomes that are yet to be read.
                    let outcomes =
                        block.insts[index + 1..].iter().take_while(|next| next.kind() == OpKind::Outcome);
                    plan.points.insert((id, index + 1 + outcomes.count()));
                    ahead = Ahead::default();
                }
                ahead = if inst.op == Op::Call(itself) { Ahead::default() } else { ahead.after(work) };
            }
            if cfg.is_cycle_head(id) {
                continue;
            }
            if ahead.stretch >= LONGEST_STRETCH {
                plan.points.insert((id, 0));
            } else {
                at_start[id] = ahead;
            }
        }
        plan.at_entry = at_start[BlockId::ENTRY].to_return > Some(SHORT_CALL);
        plan
    }

    /// Whether the function must poll at its entry even if it calls nothing.
    pub fn at_entry(&self) -> bool {
        self.at_entry
    }

    /// Whether a poll comes before this instruction. The index after the last is that of the terminator.
    #[inline]
    pub fn before(&self, block: BlockId, index: usize) -> bool {
        !self.points.is_empty() && self.points.contains(&(block, index))
    }
}

/// An instruction's cost, in the units of [`LONGEST_STRETCH`].
fn work(program: &Program, inst: &Inst, simple: usize) -> usize {
    use {BinOp::*, UnOp::*};
    let operands = simple * inst.args.len();
    match inst.op {
        Op::Unary(Sqrt | Sqrt32 | Sin | Cos | Tan | Exp | Log) => SLOW,
        Op::Unary(Decimal) | Op::Binary(FMod) => RUNTIME,
        Op::Unary(Neg | Not | Abs | Clz | Ctz | Popcount | Bswap) => simple,
        Op::Unary(Neg32 | Not32 | Abs32 | Clz32 | Ctz32 | Popcount32 | Bswap32) => simple,
        Op::Unary(FNeg | FAbs | Floor | Ceil | Trunc | RoundEven) => simple,
        Op::Unary(FNeg32 | FAbs32 | Floor32 | Ceil32 | Trunc32 | RoundEven32) => simple,
        Op::Unary(ToBits | FromBits | RawBits | ToBits32 | FromBits32 | RawBits32) => simple,
        Op::Unary(ToInt | ToFloat | ToI32 | ToF32 | Wrap | SignExtend | ZeroExtend | Demote | Promote) => {
            simple
        }
        Op::Unary(ToUnsigned | ToUnsigned32 | UnsignedToFloat | UnsignedToF32) => 4 * simple,
        Op::Binary(_) if inst.divides_safely() => 2 * simple,
        Op::Binary(Div | Rem | UDiv | URem | Div32 | Rem32 | UDiv32 | URem32) => SLOW,
        Op::Binary(FDiv | FDiv32 | Pow | Atan2) => SLOW,
        Op::Binary(Add | Sub | Mul | MulHi | UMulHi | And | Or | Xor | Min | Max) => simple,
        Op::Binary(Add32 | Sub32 | Mul32 | And32 | Or32 | Xor32 | Min32 | Max32) => simple,
        Op::Binary(Shl | Shr | UShr | Rotl | Rotr | Shl32 | Shr32 | UShr32 | Rotl32 | Rotr32) => simple,
        Op::Binary(FAdd | FSub | FMul | FMin | FMax | CopySign | Cmp(_)) => simple,
        Op::Binary(FAdd32 | FSub32 | FMul32 | FMin32 | FMax32) => simple,
        Op::Unary(UnOp::Reserved(never)) | Op::Binary(BinOp::Reserved(never)) => never.unreachable(),
        Op::Load(Space::Global(_)) | Op::Store(Space::Global(_)) => simple,
        Op::Is(_) | Op::As(_) | Op::CheckType(_) => SLOW,
        Op::Copy
        | Op::Select
        | Op::Check(_)
        | Op::Require(_)
        | Op::Fuel
        | Op::ToAny
        | Op::SharedLiteral(_) => simple,
        Op::CallResult(_) | Op::Threw | Op::Caught | Op::Throw => simple,
        Op::Load(_) | Op::Store(_) | Op::LoadBytes(_) | Op::StoreBytes(_) | Op::Vector(..) => SLOW,
        Op::LoadLinear(_) | Op::StoreLinear(_) => SLOW,
        Op::AsProcedure(_) => simple,
        Op::Resize(_) | Op::CompareBytes => RUNTIME + operands,
        Op::NewStruct(_) | Op::FrameStruct(_) | Op::FrameBlock(_) => SLOW + operands,
        Op::Call(Callee::Direct(id)) if program.functions[id].is_extern() => HOST,
        Op::Call(_) => SHORT_CALL + operands,
        Op::NewString => match inst.args[..] {
            [Operand::Text(text)] => RUNTIME + program.texts[text].len() / 2,
            _ => RUNTIME,
        },
        Op::NewBlock(_) | Op::Free(_) | Op::Fill(_) | Op::CopyCells(_) => RUNTIME + operands,
        Op::Write { .. } | Op::WriteChar | Op::WriteFloat(_) | Op::ReadByte => RUNTIME + operands,
        Op::Fork(_) | Op::Join | Op::Acquire(_) | Op::Release(_) => RUNTIME + operands,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many polls `f` gets, and whether it needs one at its entry.
    fn polls(body: &str) -> (usize, bool) {
        let source = format!("extern fn host(); fn g() {{}} fn f(n) -> int {{ {body} }}");
        let program = tierce_ir::read("f.tir", source.as_bytes(), &Default::default()).unwrap();
        let func = &program.functions[program.function_named("f").unwrap()];
        let plan = PollPlan::interpreted(&program, func, &Cfg::new(func));
        (plan.points.len(), plan.at_entry())
    }

    #[test]
    fn ordinary_code_gets_no_more_polls() {
        assert_eq!(polls("return n < 2 ? n : f(n - 1) + f(n - 2);"), (0, false));
        assert_eq!(polls("g(); while (n) { host(); g(); M[n] = 1; n--; } return n;"), (0, false));
        assert_eq!(polls("return M[n] + M[n + 1];"), (0, false));
    }

    #[test]
    fn work_on_the_way_back_polls() {
        assert_eq!(polls("if (n) f(n - 1); return M[n];").0, 1);
        assert_eq!(polls("if (n) f(n - 1); g(); return 0;").0, 1);
        assert_eq!(polls("host(); return M[n];").0, 1);
    }

    #[test]
    fn no_poll_comes_between_a_call_and_its_outcomes() {
        let source = b"extern fn host() -> (int, int); fn f() -> int { a, b = host(); return M[a] + b; }";
        let program = tierce_ir::read("f.tir", source, &Default::default()).unwrap();
        let func = &program.functions[program.function_named("f").unwrap()];
        let plan = PollPlan::interpreted(&program, func, &Cfg::new(func));
        assert_eq!(Vec::from_iter(plan.points), [(BlockId::ENTRY, 2)]);
    }

    #[test]
    fn long_code_polls_in_proportion() {
        assert_eq!(polls(&format!("{} return n;", "M[0] = n;".repeat(100))), (0, true));
        assert_eq!(polls(&format!("{} return n;", "M[0] = n;".repeat(10_000))).0, 2);
        assert_eq!(polls("host(); host(); host(); while (n) n--; return n;").0, 2);
    }
}
