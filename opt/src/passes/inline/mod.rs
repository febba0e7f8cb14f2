//! Replaces calls by their callees' bodies, hottest per instruction first, under a budget for growth.
//! The callee's locals are zeroed at each call, and every position names the frames that it stands for.
//!
//! The body gets registers of its own, and the arguments are copied to them before any of it runs. So it does what
//! the call did, in the same order. Only the stack limit may be reached at another point.

mod early_exit;
mod likely_targets;
mod splice;

use std::cell::LazyCell;
use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::expand_checks;
use tierce_ir::{BlockId, Callee, Cfg, Flow, FuncId, Function, Op, Pos};

use super::tail_calls;
use crate::analysis::call_graph::{CallSite, catches, has_throw};
use crate::analysis::frequency::{Frequency, GUESSED_TRIPS};
use crate::analysis::loops::Loops;
use crate::context::PassContext;
use crate::edit::cleanup::{compact_registers, simplify_cfg};
use crate::loops::nest;
use likely_targets::{guard_likely_targets, guard_tail_calls};

/// How many instructions a function may gain.
const BUDGET: usize = 900;
/// The same for calls outside loops, which gain less.
const STRAIGHT_BUDGET: usize = 300;
/// How deep calls inside inlined bodies are followed.
const ROUNDS: usize = 6;
/// How many activations of one procedure may share a frame.
const MAX_ACTIVATIONS: usize = 4;
/// A call with at least this likelihood counts as if it always ran.
const LIKELY: f32 = 1.0 / 16.0;
/// Loops that are nested more deeply than this add no heat.
const MAX_DEPTH: usize = 6;
/// The least [`heat`] of a call that counts as being in a loop.
const HOT: f32 = 2.0;
/// The least heat of a call that is not rare.
const WARM: f32 = 0.2;
/// How many of the calls that stay may have their callee's early return inlined.
const MAX_EARLY_EXITS: usize = 16;
/// The largest callees: anywhere, where a call is not rare, and where it is hot.
const TINY: usize = 16;
const SMALL: usize = 80;
const LARGE: usize = 320;

/// A direct call; an index past the instructions stands for the terminator.
struct DirectCall {
    block: BlockId,
    index: usize,
    callee: FuncId,
    heat: f32,
    /// Whether it catches. Inlining then turns the callee's `throw`s into jumps.
    catches: bool,
    pos: Pos,
}

pub(crate) fn run(func: &mut Function, cx: &PassContext<'_>) -> bool {
    let mut bodies = FxHashMap::default();
    // Tail calls leave no frames to count, so a cycle of them is cut at a callee that an earlier round inlined.
    let mut tail_called = FxHashSet::from_iter(cx.starts_at_entry.then_some(func.origin));
    let (mut grown, mut changed) = (0, false);
    for _ in 0..ROUNDS {
        changed |= guard_likely_targets(func, cx);
        let is_tail = |func: &Function, site: &DirectCall| site.index == func.blocks[site.block].insts.len();
        let mut sites = candidates(func, MAX_ACTIVATIONS);
        sites.retain(|site| {
            !(is_tail(func, site) && tail_called.contains(&site.callee))
                && bodies.entry(site.callee).or_insert_with(|| body_of(site.callee, cx)).is_some()
        });
        let body =
            |site: &DirectCall| bodies[&site.callee].as_ref().expect("only sites with a body are left");
        let gain = |site: &DirectCall| site.heat / body(site).size() as f32;
        sites.sort_by(|a, b| gain(b).total_cmp(&gain(a)));
        sites.retain(|site| {
            let size = body(site).size();
            let fits = match site.heat {
                _ if size <= TINY && site.callee != func.origin => grown + size <= BUDGET,
                // A large or looping recursive callee gains little, and would add to the pressure on registers.
                _ if recurs(func, site, body(site)) && (size > SMALL || has_loop(body(site))) => false,
                HOT.. => size <= LARGE && grown + size <= BUDGET,
                WARM.. if site.catches && has_throw(body(site)) => size <= LARGE && grown + size <= BUDGET,
                WARM.. => size <= SMALL && grown + size <= STRAIGHT_BUDGET,
                _ => false,
            };
            grown += if fits { size } else { 0 };
            fits
        });
        if sites.is_empty() {
            break;
        }
        tail_called.extend(sites.iter().filter(|site| is_tail(func, site)).map(|site| site.callee));
        // From the back of each block, so that the other sites stay where they are.
        sites.sort_by_key(|site| (site.block, Reverse(site.index)));
        for site in &sites {
            cx.did(site.pos, |_| format!("inlined `{}`", body(site).name));
            splice::splice(func, site.block, site.index, body(site), cx);
        }
        changed = true;
    }
    inline_early_exits(func, cx, &mut bodies) || changed
}

/// Whether the callee is running already, or calls itself.
fn recurs(func: &Function, site: &DirectCall, body: &Function) -> bool {
    func.frames(site.pos).any(|(frame, _)| frame == site.callee)
        || CallSite::all(body).any(|call| call.callee == Callee::Direct(site.callee))
}

/// Assumes that the blocks are numbered in reverse postorder.
fn has_loop(body: &Function) -> bool {
    body.blocks.iter().any(|(block, code)| code.end.targets().any(|target| target <= block))
}

fn inline_early_exits(
    func: &mut Function,
    cx: &PassContext<'_>,
    bodies: &mut FxHashMap<FuncId, Option<Function>>,
) -> bool {
    let (mut sites, mut changed) = (candidates(func, usize::MAX), false);
    sites.retain(|site| site.index < func.blocks[site.block].insts.len() && site.heat >= WARM);
    sites.sort_by(|a, b| b.heat.total_cmp(&a.heat));
    sites.truncate(MAX_EARLY_EXITS);
    sites.sort_by_key(|site| (site.block, Reverse(site.index)));
    for site in sites {
        let body = bodies.entry(site.callee).or_insert_with(|| body_of(site.callee, cx));
        if let Some(start) = body.as_ref().and_then(early_exit::of) {
            cx.did(site.pos, |_| format!("inlined the early return of `{}`", start.name));
            splice::splice(func, site.block, site.index, &start, cx);
            changed = true;
        }
    }
    changed
}

pub(crate) fn explain(func: &Function, cx: &PassContext<'_>) {
    let insts = nest::inner_loops(func).into_iter().flatten().flat_map(|block| &func.blocks[block].insts);
    for site in insts.filter(|inst| matches!(inst.op, Op::Call(_))).filter_map(CallSite::of) {
        cx.missed(site.pos, |names| {
            let Callee::Direct(id) = site.callee else {
                return format!(
                    "call kept: `{}` has no usual target",
                    site.target().map(|value| names.operand(value)).unwrap_or_default()
                );
            };
            let callee = cx.program.body_once(id);
            let cause = match callee.size() {
                0 => "is the host's",
                size if size > LARGE => "is too large to inline",
                _ if cx.graph.is_recursive(id) => "is recursive",
                _ => "would make this procedure grow too much",
            };
            format!("call kept: `{}` {cause}", callee.name)
        });
    }
}

/// How much the calls in a block are worth inlining. It is 1 for a likely block outside loops.
///
/// Every loop counts as the same few trips, so that one long loop does not take the whole budget. A likely block counts
/// in full, so that a short profile does not rule out a call that it has seen little of.
fn heat(likelihood: f32, depth: usize) -> f32 {
    let share = (likelihood / LIKELY).min(1.0);
    share * share * GUESSED_TRIPS.powi(depth.min(MAX_DEPTH) as i32)
}

/// The direct calls outside cold code whose callee has fewer than this many activations in the frame already.
fn candidates(func: &Function, activations: usize) -> Vec<DirectCall> {
    let estimate = LazyCell::new(|| {
        let cfg = Cfg::new(func);
        let loops = Loops::of(&cfg);
        (Frequency::new(func, &cfg, &loops).likelihoods(func, &cfg, &loops), loops)
    });
    let mut sites = Vec::new();
    for (block, code) in func.blocks.iter().filter(|(_, code)| !code.cold) {
        let mut add = |index, callee, pos: Pos| {
            if func.frames(pos).filter(|&(frame, _)| frame == callee).count() < activations {
                let (likelihoods, loops) = &*estimate;
                sites.push(DirectCall {
                    block,
                    index,
                    callee,
                    heat: heat(likelihoods[block], loops.depth(block)),
                    catches: catches(code, index),
                    pos,
                });
            }
        };
        for (index, inst) in code.insts.iter().enumerate() {
            if let Op::Call(Callee::Direct(callee)) = inst.op {
                add(index, callee, inst.pos);
            }
        }
        if let Flow::TailCall(Callee::Direct(callee)) = code.end.flow {
            add(code.insts.len(), callee, code.end.pos);
        }
    }
    sites
}

/// A callee made ready for splicing, if it can ever be inlined.
fn body_of(callee: FuncId, cx: &PassContext<'_>) -> Option<Function> {
    let mut body = cx.program.small_body(callee, LARGE)?.clone();
    let profile = cx.profile.function(callee);
    profile.iter().for_each(|profile| profile.annotate(&mut body));
    expand_checks(&mut body);
    tail_calls::make_loop(&mut body);
    profile.iter().for_each(|profile| guard_tail_calls(&mut body, profile, cx));
    simplify_cfg(&mut body);
    compact_registers(&mut body);
    Some(body)
}
