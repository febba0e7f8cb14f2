//! Gives out each region's registers, from the inner loops outward, to the values that gain most.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use tierce_ir::{BinOp, BlockId, Inst, Op, Reg, Space, Type, UnOp};

use super::SpillInput;
use crate::dataflow::At;

/// How many integer and float registers values may fill, with some left for an instruction's own needs.
const ROOM: [i32; 2] = if cfg!(target_arch = "aarch64") { [22, 28] } else { [12, 15] };
/// How many of them a callee preserves.
const ROOM_ACROSS_CALLS: [i32; 2] = if cfg!(target_arch = "aarch64") { [9, 8] } else { [4, 0] };
/// A block that runs in fewer than this share of its region's iterations is left to Cranelift.
const RARE: f32 = 0.01;
/// An assignment in the frame costs this many reads there.
const STORE: f32 = 1.5;

/// What a register is worth in one region.
#[derive(Default)]
struct Candidate {
    /// The loads and stores that a machine register saves.
    gain: f32,
    /// The points at which it is live.
    points: Vec<u32>,
    /// Whether it is live between blocks or across a call. Others cannot be spilled with profit.
    lasts: bool,
}

/// The place just before an instruction, or the time during a call.
struct Point {
    room: [i32; 2],
    call: Option<At>,
}

pub(super) struct Choice {
    /// The registers that each region keeps in the frame, ascending.
    pub(super) spilled: SecondaryMap<BlockId, Vec<Reg>>,
    /// Others that are there only during a call.
    pub(super) saved: Vec<(At, Reg)>,
}

impl Choice {
    pub(super) fn new(input: &SpillInput<'_>) -> Self {
        let mut saved = Vec::new();
        let spilled = spilled(input, &mut saved);
        let mut choice = Self { spilled, saved: Vec::new() };
        saved.retain(|&((block, _), reg)| !choice.is_spilled(input.region(block), reg));
        choice.saved = saved;
        choice
    }

    pub(super) fn is_spilled(&self, region: BlockId, reg: Reg) -> bool {
        self.spilled[region].binary_search(&reg).is_ok()
    }

    /// The registers that need a slot, with repeats.
    pub(super) fn moved(&self) -> impl Iterator<Item = Reg> {
        self.spilled.values().flatten().copied().chain(self.saved.iter().map(|&(_, reg)| reg))
    }
}

fn spilled(input: &SpillInput<'_>, saved: &mut Vec<(At, Reg)>) -> SecondaryMap<BlockId, Vec<Reg>> {
    let (func, mut own) = (input.func, SecondaryMap::<BlockId, Vec<BlockId>>::new());
    input.cfg.order().iter().for_each(|&block| own[input.region(block)].push(block));
    let uses_memory = func.insts().any(|inst| inst.accessed_space() == Some(Space::Memory));
    let reserved = i32::from(uses_memory) + i32::from(func.insts().any(|inst| inst.op == Op::Fuel));
    let mut spilled = SecondaryMap::<BlockId, Vec<Reg>>::new();
    // For each loop, the registers that it and its inner loops use. For each region, what its inner loops gain on
    // entry if a value is in a machine register.
    let mut mentioned = SecondaryMap::<BlockId, Vec<Reg>>::new();
    let mut handed_up = SecondaryMap::<BlockId, Vec<(Reg, f32)>>::new();
    for &region in input.loops.headers().iter().chain(&[BlockId::ENTRY]) {
        let (mut candidates, mut points) = measure_region(input, region, &own[region], reserved);
        let mut used: Vec<_> =
            candidates.iter().filter(|(_, candidate)| candidate.gain > 0.0).map(|(&reg, _)| reg).collect();
        used.append(&mut mentioned[region]);
        used.sort_unstable();
        used.dedup();
        for &(reg, gain) in &handed_up[region] {
            let candidate = candidates.entry(reg).or_default();
            (candidate.gain, candidate.lasts) = (candidate.gain + gain, true);
        }
        spilled[region] = allocate(input, region, candidates, &mut points, saved);
        if region != BlockId::ENTRY {
            let parent = input.parent(region);
            let outside = |&&pred: &&BlockId| !input.loops.contains(region, pred);
            let entries: f32 =
                input.cfg.preds(region).iter().filter(outside).map(|&pred| input.frequency.block(pred)).sum();
            for reg in input.liveness.live_in(region) {
                let gain = match (spilled[region].binary_search(&reg), used.binary_search(&reg)) {
                    (Ok(_), _) => -1.0,
                    (_, Ok(_)) => 1.0,
                    _ => 0.0,
                };
                handed_up[parent].push((reg, gain * entries));
            }
            mentioned[parent].extend(&used);
        }
        mentioned[region] = used;
    }
    // A value that is spilled around a loop, and is unused in it, stays spilled there.
    for &header in input.loops.headers().iter().rev() {
        let passing = spilled[input.parent(header)]
            .iter()
            .copied()
            .filter(|reg| mentioned[header].binary_search(reg).is_err());
        let passing: Vec<_> = passing.filter(|&reg| input.liveness.is_live_in(header, reg)).collect();
        spilled[header].extend(passing);
        spilled[header].sort_unstable();
        spilled[header].dedup();
    }
    spilled
}

fn measure_region(
    input: &SpillInput<'_>,
    region: BlockId,
    blocks: &[BlockId],
    reserved: i32,
) -> (BTreeMap<Reg, Candidate>, Vec<Point>) {
    let (mut candidates, mut points) = (BTreeMap::<Reg, Candidate>::new(), Vec::new());
    let usual = blocks
        .iter()
        .map(|&block| input.frequency.block(block))
        .fold(0.0, f32::max)
        .min(input.frequency.block(region));
    for &block in blocks {
        let code = &input.func.blocks[block];
        let often = input.frequency.block(block).max(f32::MIN_POSITIVE);
        let mut live = input.liveness.before_end(input.func, block);
        let mut mentions = Vec::from_iter(code.end.uses().map(|reg| (reg, 1.0)));
        let mut lives = Vec::new();
        let mut point = |live: &mut dyn Iterator<Item = Reg>, room: [i32; 2], call: Option<At>| {
            if often >= RARE * usual || call.is_some() {
                lives.extend(live.map(|reg| (reg, points.len() as u32, call.is_some())));
                points.push(Point {
                    room: [room[0] - if call.is_some() { 0 } else { reserved }, room[1]],
                    call,
                });
            }
        };
        point(&mut live.iter(), ROOM, None);
        for (index, inst) in code.insts.iter().enumerate().rev() {
            if is_call(inst, code.cold) {
                point(
                    &mut live.iter().filter(|&reg| Some(reg) != inst.dst),
                    ROOM_ACROSS_CALLS,
                    Some((block, index)),
                );
            }
            live.step_back(inst);
            // A wide multiplication and a division take two particular registers.
            let takes = if matches!(inst.op, Op::Binary(op) if op.divides() || matches!(op, BinOp::MulHi | BinOp::UMulHi))
            {
                2
            } else {
                0
            };
            point(&mut live.iter(), [ROOM[0] - takes, ROOM[1]], None);
            mentions.extend(inst.uses().map(|reg| (reg, 1.0)).chain(inst.dst.map(|reg| (reg, STORE))));
        }
        for (reg, point, is_call) in lives {
            let candidate = candidates.entry(reg).or_default();
            candidate.points.push(point);
            candidate.lasts |= is_call || input.liveness.crosses(reg);
        }
        mentions.into_iter().for_each(|(reg, cost)| candidates.entry(reg).or_default().gain += cost * often);
    }
    (candidates, points)
}

/// Whether its machine code is likely to make a call, which clobbers the caller-saved registers. A wrong answer costs only
/// speed, as Cranelift still allocates the registers.
fn is_call(inst: &Inst, is_cold: bool) -> bool {
    match inst.op {
        Op::Call(_) | Op::Resize(_) | Op::Binary(BinOp::Pow | BinOp::Atan2 | BinOp::FMod) => true,
        Op::Unary(UnOp::Sin | UnOp::Cos | UnOp::Tan | UnOp::Exp | UnOp::Log | UnOp::Decimal) => true,
        Op::Check(_)
        | Op::Require(_)
        | Op::CheckType(_)
        | Op::Fuel
        | Op::CallResult(_)
        | Op::Threw
        | Op::Caught
        | Op::Throw => false,
        _ => !(is_cold || inst.is_pure() || inst.is_plain_store() || inst.allocates()),
    }
}

fn allocate(
    input: &SpillInput<'_>,
    region: BlockId,
    candidates: BTreeMap<Reg, Candidate>,
    points: &mut [Point],
    saved: &mut Vec<(At, Reg)>,
) -> Vec<Reg> {
    let mut candidates: Vec<_> = candidates.into_iter().collect();
    let density = |candidate: &Candidate| candidate.gain / (candidate.points.len() as f32 + 8.0).sqrt();
    candidates.sort_by(|(_, a), (_, b)| a.lasts.cmp(&b.lasts).then(density(b).total_cmp(&density(a))));
    let mut spilled = Vec::new();
    for (reg, candidate) in candidates {
        let class = usize::from(matches!(input.func.regs[reg].ty, Type::Float | Type::F32 | Type::Vector(_)));
        let full = candidate
            .points
            .iter()
            .map(|&point| &points[point as usize])
            .filter(|point| point.room[class] <= 0);
        let calls: Option<Vec<_>> = full.map(|point| point.call).collect();
        let around =
            |calls: &Vec<At>| calls.iter().map(|call| (1.0 + STORE) * input.frequency.block(call.0)).sum();
        let cost = calls.as_ref().map_or(f32::INFINITY, around);
        let is_read_as_zero = region == BlockId::ENTRY
            && !input.func.params.contains(&reg)
            && input.liveness.is_live_in(region, reg);
        if candidate.lasts && candidate.gain < cost && !is_read_as_zero {
            spilled.push(reg);
        } else {
            saved.extend(calls.into_iter().flatten().map(|call| (call, reg)));
            candidate.points.iter().for_each(|&point| points[point as usize].room[class] -= 1);
        }
    }
    spilled.sort_unstable();
    spilled
}
