//! The reference evaluator: slow and plain, so that the tiers and the passes have something to agree with.
//!
//! It runs both forms of the IR and checks everything, so it also tells when a proof was wrong.

mod state;
mod threads;
mod vectors;

use cranelift_entity::SecondaryMap;

use crate::{
    BlockId, Callee, Flow, FuncId, Function, Loc, Op, Operand, Pos, Program, Reg, Space, TrapKind, meaning,
};
use state::State;
use threads::Threads;

/// Deeper calls are a stack overflow.
const MAX_FRAMES: usize = 2_000_000;

/// Why a run gave no result.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The program trapped.
    Trap(TrapKind),
    /// The optimiser claimed something that is not so.
    WrongProof,
    /// It called an `extern`.
    Unsupported,
}

/// What a run did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// All that it wrote.
    pub output: Vec<u8>,
    /// The bits of its result (0 if it has none), or why it stopped.
    pub result: Result<u64, Stop>,
    /// Where it stopped, innermost frame first.
    pub stack: Vec<(FuncId, Loc)>,
}

struct Frame<'a> {
    func: &'a Function,
    regs: SecondaryMap<Reg, u64>,
    block: BlockId,
    next: usize,
    pos: Pos,
    /// Where the call that it waits for should put its result.
    awaits: Option<Reg>,
    /// The objects in this frame, by the instruction that made each.
    objects: Vec<((BlockId, usize), u64)>,
}

impl<'a> Frame<'a> {
    fn new(program: &'a Program, callee: Callee, operands: &[u64]) -> Result<Self, Stop> {
        let (id, args) = match callee {
            Callee::Direct(id) => (id, operands),
            Callee::Indirect(_) => {
                (FuncId::from_value(operands[0]).ok_or(TrapKind::NullReference)?, &operands[1..])
            }
        };
        let func = Some(&program.functions[id]).filter(|func| !func.is_extern()).ok_or(Stop::Unsupported)?;
        let mut regs = SecondaryMap::with_capacity(func.regs.len());
        func.params.iter().zip(args).for_each(|(&param, &arg)| regs[param] = arg);
        Ok(Self {
            func,
            regs,
            block: BlockId::ENTRY,
            next: 0,
            pos: func.loc.into(),
            awaits: None,
            objects: Vec::new(),
        })
    }

    fn value(&self, operand: Operand) -> u64 {
        operand.reg().map_or(operand.bits().unwrap_or(0), |reg| self.regs[reg])
    }

    fn values<'v>(&self, operands: &[Operand], values: &'v mut Vec<u64>) -> &'v [u64] {
        values.clear();
        values.extend(operands.iter().map(|&operand| self.value(operand)));
        values
    }
}

impl From<TrapKind> for Stop {
    fn from(kind: TrapKind) -> Self {
        Self::Trap(kind)
    }
}

/// What an observer sees before each instruction and terminator.
pub struct View<'a> {
    frames: &'a [Frame<'a>],
    state: &'a State<'a>,
    thread: usize,
}

impl View<'_> {
    fn frame(&self) -> &Frame<'_> {
        self.frames.last().expect("something is running")
    }

    /// The running procedure.
    pub fn function(&self) -> &Function {
        self.frame().func
    }

    /// The block, and the index of what is about to run in it: past the instructions, the terminator.
    pub fn position(&self) -> (BlockId, usize) {
        (self.frame().block, self.frame().next)
    }

    /// The running thread. They are numbered from 0 as they start.
    pub fn thread(&self) -> usize {
        self.thread
    }

    /// The number of its frames.
    pub fn depth(&self) -> usize {
        self.frames.len()
    }

    /// An operand's bits. Each allocation gives a reference that no other has had.
    pub fn value(&self, operand: Operand) -> u64 {
        self.frame().value(operand)
    }

    /// What a load would give, unless it would trap. A freed block has length 0.
    pub fn load(&self, space: Space, address: &[u64]) -> Option<u64> {
        self.state.peek(space, address)
    }
}

/// A verified program's globals, memory and heap, which last from call to call.
pub struct Evaluator<'a> {
    program: &'a Program,
    state: State<'a>,
    seed: u64,
}

impl<'a> Evaluator<'a> {
    /// A fresh state, with this input.
    pub fn new(program: &'a Program, input: &'a [u8]) -> Self {
        Self { program, state: State::new(program, input), seed: 0 }
    }

    /// Makes threads take turns in the order of this seed.
    pub fn scheduled_by(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// As [`View::load`], between calls.
    pub fn load(&self, space: Space, address: &[u64]) -> Option<u64> {
        self.state.peek(space, address)
    }

    /// Calls a procedure with the bits of `int` or `float` arguments. `observe` sees every step before it
    /// is taken, and ends the run as interrupted by saying `false`.
    pub fn call(
        &mut self,
        func: FuncId,
        args: &[u64],
        mut observe: impl FnMut(&View<'_>) -> bool,
    ) -> Outcome {
        let (mut threads, mut thread, mut scratch) = (Threads::new(self.seed), 0, Vec::new());
        let result = Frame::new(self.program, Callee::Direct(func), args).and_then(|first| {
            threads.start(first, None)?;
            let mut result = 0;
            while let Some(next) = threads.choose(thread)? {
                thread = next;
                if !observe(&View { frames: &threads.all[thread].frames, state: &self.state, thread }) {
                    return Err(TrapKind::Interrupted.into());
                }
                let returned = step(self.program, &mut self.state, &mut threads, thread, &mut scratch)?;
                result = returned.filter(|_| thread == 0).unwrap_or(result);
            }
            Ok(result)
        });
        let frames = threads.all.get(thread).into_iter().flat_map(|thread| &thread.frames);
        let stack = frames.rev().flat_map(|frame| frame.func.frames(frame.pos)).collect();
        Outcome { output: std::mem::take(&mut self.state.output), result, stack }
    }
}

/// One call in a fresh [`Evaluator`].
pub fn run(program: &Program, func: FuncId, args: &[u64], input: &[u8]) -> Outcome {
    Evaluator::new(program, input).call(func, args, |_| true)
}

/// Runs one instruction or terminator. Gives the result when the first frame returns.
fn step<'a>(
    program: &'a Program,
    state: &mut State<'_>,
    threads: &mut Threads<'a>,
    thread: usize,
    scratch: &mut Vec<u64>,
) -> Result<Option<u64>, Stop> {
    let frames = &mut threads.all[thread].frames;
    let is_full = frames.len() == MAX_FRAMES;
    let frame = frames.last_mut().expect("the run ends with its last frame");
    let block = &frame.func.blocks[frame.block];
    if let Some(inst) = block.insts.get(frame.next) {
        (frame.next, frame.pos, frame.awaits) = (frame.next + 1, inst.pos, inst.dst);
        let args = frame.values(&inst.args, scratch);
        let is_proven = inst.proven && inst.needs_guard() && !matches!(inst.op, Op::Check(_));
        let blame = |stop| if is_proven && stop != Stop::Unsupported { Stop::WrongProof } else { stop };
        match inst.op {
            Op::Call(_) if is_full => return Err(TrapKind::StackOverflow.into()),
            Op::Fork(callee) => threads.start(Frame::new(program, callee, args)?, Some(thread))?,
            Op::Acquire(lock) => threads.hold(thread, lock, true)?,
            Op::Release(lock) => threads.hold(thread, lock, false)?,
            // The thread was chosen, so its children have ended.
            Op::Join => {}
            Op::Call(callee) => frames.push(Frame::new(program, callee, args).map_err(blame)?),
            _ => {
                let value = state.execute(frame.func, inst, args).map_err(blame)?;
                if matches!(inst.op, Op::FrameBlock(_) | Op::FrameStruct(_)) {
                    let site = (frame.block, frame.next);
                    frame
                        .objects
                        .extract_if(.., |(other, _)| *other == site)
                        .for_each(|(_, old)| state.expire(old));
                    frame.objects.push((site, value));
                }
                inst.dst.into_iter().for_each(|dst| frame.regs[dst] = value);
            }
        }
        return Ok(None);
    }
    frame.pos = block.end.pos;
    let args = frame.values(&block.end.args, scratch);
    if block.end.edges.is_empty() {
        frame.objects.drain(..).for_each(|(_, object)| state.expire(object));
    }
    let edge = match &block.end.flow {
        Flow::Jump => 0,
        Flow::Branch(cmp) => usize::from(!meaning::compare(*cmp, args[0], args[1])),
        Flow::Switch(cases) => cases.binary_search(&(args[0] as i64)).unwrap_or(cases.len()),
        Flow::TailCall(callee) => {
            return Frame::new(program, *callee, args).map(|callee| *frame = callee).map(|()| None);
        }
        Flow::Unreachable => return Err(Stop::WrongProof),
        Flow::Return => {
            frames.pop();
            let result = args.first().copied().unwrap_or(0);
            let Some(caller) = frames.last_mut() else { return Ok(Some(result)) };
            caller.awaits.into_iter().for_each(|dst| caller.regs[dst] = result);
            return Ok(None);
        }
    };
    let edge = &block.end.edges[edge];
    let moved: Vec<_> = edge.moves.iter().map(|&(dst, value)| (dst, frame.value(value))).collect();
    moved.into_iter().for_each(|(dst, value)| frame.regs[dst] = value);
    (frame.block, frame.next) = (edge.target, 0);
    Ok(None)
}
