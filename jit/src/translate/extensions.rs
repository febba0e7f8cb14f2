//! Which `i32` registers are held in 64 bits, because they serve as addresses.
//!
//! A load extends its value for free, and a 32-bit instruction clears the upper bits by itself. Cranelift forgets that
//! where paths merge, or if the extension has several uses. It would put a move on the critical path of a walk along a list.

use cranelift_entity::SecondaryMap;
use tierce_ir::{Function, Op, Operand, Reg, Type, UnOp};

/// What a register has above its 32 bits.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extension {
    Sign,
    Zeros,
}

/// Any choice gives right code. `merges` has the registers that several assignments reach.
pub(super) fn choose(
    func: &Function,
    merges: &SecondaryMap<Reg, bool>,
) -> SecondaryMap<Reg, Option<Extension>> {
    let mut chosen = SecondaryMap::new();
    if func.regs.values().all(|reg| reg.ty != Type::I32) {
        return chosen;
    }
    let usual = || func.blocks.values().filter(|block| !block.cold).flat_map(|block| &block.insts);
    let narrow = |operand: Operand| operand.reg().filter(|&reg| func.regs[reg].ty == Type::I32);
    let mut is_loaded = SecondaryMap::<Reg, bool>::new();
    for reg in usual().filter(|inst| inst.loaded_space().is_some()).filter_map(|inst| inst.dst) {
        is_loaded[reg] = true;
    }
    for inst in usual() {
        if inst.op == Op::Unary(UnOp::ZeroExtend) {
            if let Some(reg) = narrow(inst.args[0]).filter(|&reg| merges[reg] || is_loaded[reg]) {
                chosen[reg] = Some(Extension::Zeros);
            }
        } else if let Some(reg) = inst.address().and_then(|address| narrow(address.index()?))
            && is_loaded[reg]
        {
            chosen[reg].get_or_insert(Extension::Sign);
        }
    }
    chosen
}
