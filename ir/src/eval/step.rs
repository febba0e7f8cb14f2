//! What one instruction or terminator does to the running thread's frames.

use super::Stop;
use super::frame::Frame;
use super::state::State;
use super::threads::Threads;
use crate::{FlowView, Op, OpKind, Program, TrapKind, meaning};

/// Deeper calls are a stack overflow.
const MAX_FRAMES: usize = 2_000_000;

/// Runs one instruction or terminator. Gives the results when the first frame returns.
pub(super) fn step<'a>(
    program: &'a Program,
    state: &mut State<'_>,
    threads: &mut Threads<'a>,
    thread: usize,
    scratch: &mut Vec<u64>,
) -> Result<Option<Vec<u64>>, Stop> {
    let frames = &mut threads.all[thread].frames;
    let is_full = frames.len() == MAX_FRAMES;
    let frame = frames.last_mut().expect("the run ends with its last frame");
    let block = &frame.func.blocks[frame.block];
    if let Some(inst) = block.insts.get(frame.next) {
        (frame.next, frame.pos, frame.result_reg) = (frame.next + 1, inst.pos, inst.dst);
        let args = frame.values(&inst.args, scratch);
        let is_proven = inst.proven && inst.needs_guard() && inst.kind() != OpKind::Check;
        let blame = |stop| if is_proven && stop != Stop::Unsupported { Stop::WrongProof } else { stop };
        #[expect(clippy::wildcard_enum_match_arm, reason = "`State::execute` matches exhaustively")]
        match inst.op {
            Op::Call(_) if is_full => return Err(TrapKind::StackOverflow.into()),
            Op::Call(callee) => frames.push(Frame::new(program, callee.view(args)).map_err(blame)?),
            Op::Fork(callee) => threads.start(Frame::new(program, callee.view(args))?, Some(thread))?,
            Op::Acquire(lock) => threads.set_held(thread, lock, true)?,
            Op::Release(lock) => threads.set_held(thread, lock, false)?,
            // The scheduler chose this thread, so its children have ended.
            Op::Join => {}
            Op::Throw => throw(state, frames, args[0])?,
            _ => {
                let value = match inst.op {
                    Op::CallResult(index) => frame.result(index),
                    Op::Threw => frame.exception.is_some().into(),
                    Op::Caught => frame.exception.unwrap_or(0),
                    _ => state.execute(frame.func, inst, args).map_err(blame)?,
                };
                if matches!(inst.op, Op::FrameBlock(_) | Op::FrameStruct(_)) {
                    let site = (frame.block, frame.next);
                    frame
                        .objects
                        .extract_if(.., |(other, _)| *other == site)
                        .for_each(|(_, old)| state.expire(old));
                    frame.objects.push((site, value));
                }
                if let Some(dst) = inst.dst {
                    frame.assign(dst, value)?;
                }
            }
        }
        return Ok(None);
    }
    frame.pos = block.end.pos;
    let args = frame.values(&block.end.args, scratch);
    if block.end.edges.is_empty() {
        frame.objects.drain(..).for_each(|(_, object)| state.expire(object));
    }
    let edge = match block.end.flow.view(args) {
        FlowView::Jump => 0,
        FlowView::Branch(cmp, a, b) => usize::from(!meaning::compare(cmp, a, b)),
        FlowView::Switch { value, cases } => cases.binary_search(&(value as i64)).unwrap_or(cases.len()),
        FlowView::TailCall(call) => {
            return Frame::new(program, call).map(|callee| *frame = callee).map(|()| None);
        }
        FlowView::Unreachable => return Err(Stop::WrongProof),
        FlowView::Return(results) => {
            frames.pop();
            let Some(caller) = frames.last_mut() else { return Ok(Some(results.to_vec())) };
            caller.resume(results, None);
            return Ok(None);
        }
    };
    let edge = &block.end.edges[edge];
    let moved: Vec<_> = edge.moves.iter().map(|&(dst, value)| (dst, frame.value(value))).collect();
    moved.into_iter().try_for_each(|(dst, value)| frame.assign(dst, value))?;
    (frame.block, frame.next) = (edge.target, 0);
    Ok(None)
}

/// Ends frames up to the innermost call that catches. If there is none, they all stay, for the trap to show.
fn throw(state: &mut State<'_>, frames: &mut Vec<Frame<'_>>, exception: u64) -> Result<(), Stop> {
    let callers = &frames[..frames.len() - 1];
    let Some(catcher) = callers.iter().rposition(Frame::catches) else {
        state.uncaught = Some(exception);
        return Err(TrapKind::UncaughtException.into());
    };
    frames.drain(catcher + 1..).flat_map(|frame| frame.objects).for_each(|(_, object)| state.expire(object));
    frames[catcher].resume(&[], Some(exception));
    Ok(())
}
