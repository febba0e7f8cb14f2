//! Fuel is metered in source form, before any tier sees the program, so all tiers run out at the same point.

use crate::{BlockId, Cfg, Function, Inst, Op, Program};

/// Makes each call of a procedure, and each iteration of a loop, take one unit of fuel.
///
/// Every cycle has a back edge, and the block that it leaves takes the fuel. So no run is endless on finite fuel.
/// The program must be verified.
pub fn meter_fuel(program: &mut Program) {
    program.functions.values_mut().filter(|func| !func.blocks.is_empty()).for_each(meter);
    if let Some(deferred) = &mut program.deferred {
        deferred.meter();
    }
}

pub(crate) fn meter(func: &mut Function) {
    let cfg = Cfg::new(func);
    for &id in cfg.order() {
        let block = &mut func.blocks[id];
        if block.end.targets().any(|target| cfg.is_back_edge(id, target)) {
            block.insts.push(Inst::new(Op::Fuel, None, &[], block.end.pos));
        }
    }
    func.blocks[BlockId::ENTRY].insts.insert(0, Inst::new(Op::Fuel, None, &[], func.loc.into()));
}
