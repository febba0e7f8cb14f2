//! Which registers of a huge function live in its frame. Cranelift's register allocator takes quadratic time
//! on thousands of long live ranges, and on one that spans hundreds of thousands of instructions.

use std::cmp::Reverse;

use cranelift_entity::SecondaryMap;
use tierce_ir::{BlockId, Function, Reg};

/// A range is short if it ends within so many instructions, in the block where it starts.
const SHORT: usize = 64;
/// A function above `LARGE` instructions, with more than `MANY` long ranges, keeps only the `BUSIEST` of them in
/// machine registers.
const LARGE: usize = 10_000;
const MANY: usize = 1000;
const BUSIEST: usize = 16;
/// A function above this size keeps no long range in a machine register.
const HUGE: usize = 100_000;

pub(super) fn in_frame(func: &Function) -> Vec<Reg> {
    let size = func.size();
    if size <= LARGE {
        return Vec::new();
    }
    let mut assigned_at = SecondaryMap::<Reg, Option<(BlockId, usize)>>::new();
    let mut far_uses = SecondaryMap::<Reg, u32>::new();
    for (block, code) in &func.blocks {
        let steps = code.insts.iter().map(|inst| (&inst.args, inst.dst)).chain([(&code.end.args, None)]);
        for (index, (args, dst)) in steps.enumerate() {
            for reg in args.iter().filter_map(|arg| arg.reg()) {
                let is_near =
                    assigned_at[reg].is_some_and(|(there, at)| there == block && index - at <= SHORT);
                far_uses[reg] += u32::from(!is_near);
            }
            if let Some(dst) = dst {
                assigned_at[dst] = Some((block, index));
            }
        }
    }
    let mut long: Vec<_> = func.regs.keys().filter(|&reg| far_uses[reg] > 0).collect();
    long.sort_by_key(|&reg| Reverse(far_uses[reg]));
    let kept = if size > HUGE {
        0
    } else if long.len() > MANY {
        BUSIEST
    } else {
        long.len()
    };
    long.split_off(kept)
}

/// These registers, but for the `kept` that are read most often.
pub(super) fn least_used(func: &Function, mut regs: Vec<Reg>, kept: usize) -> Vec<Reg> {
    if regs.len() <= kept {
        return Vec::new();
    }
    let mut uses = SecondaryMap::<Reg, u32>::new();
    func.insts().flat_map(|inst| inst.uses()).for_each(|reg| uses[reg] += 1);
    regs.sort_by_key(|&reg| Reverse(uses[reg]));
    regs.split_off(kept)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_registers_that_are_read_most_stay_out_of_the_frame() {
        let source = b"fn f(a, b, c) { print(a, b, b, b, c, c); }";
        let program = tierce_ir::read("f.tir", source, &Default::default()).unwrap();
        let func = program.functions.values().next().unwrap();
        assert_eq!(least_used(func, func.params.clone(), 1), [func.params[2], func.params[0]]);
        assert_eq!(least_used(func, func.params.clone(), 3), []);
    }
}
