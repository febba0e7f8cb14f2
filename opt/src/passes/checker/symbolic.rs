//! Runs the instructions of one block on symbolic values.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use tierce_ir::internal::{OpKind, OpView};
use tierce_ir::{Inst, Op, Operand, Pos, Reg, Space};

use crate::analysis::accesses::is_movable;

/// Two registers that hold the same one of these hold the same bits at run time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Value(u32);

type Arguments = SmallVec<[Value; 3]>;

#[derive(Clone, Default)]
pub(super) struct Registers(FxHashMap<Reg, Value>);

impl Registers {
    pub(super) fn set(&mut self, reg: Reg, value: Value) {
        self.0.insert(reg, value);
    }

    pub(super) fn get(&mut self, operand: Operand, values: &mut Values) -> Value {
        match operand {
            Operand::Reg(reg) => *self.0.entry(reg).or_insert_with(|| values.unknown()),
            constant => values.constant(constant),
        }
    }

    pub(super) fn read(&mut self, operands: &[Operand], values: &mut Values) -> Arguments {
        operands.iter().map(|&operand| self.get(operand, values)).collect()
    }
}

/// An instruction that has an effect or may trap. These must keep their order.
#[derive(PartialEq)]
struct Effect {
    op: Op,
    proven: bool,
    pos: Pos,
    args: Arguments,
}

/// A pure instruction: its operation, its operands, and for a load the position, among the effects, of the last one
/// that may have written the cell.
type Computation = (Op, Arguments, usize);

/// What the old version of a block did.
#[derive(Default)]
pub(super) struct Trace {
    /// Each with its result.
    effects: Vec<(Effect, Value)>,
    /// Each with its result, and the number of effects that must come before it.
    computations: FxHashMap<Computation, (Value, usize)>,
}

/// How far a walk through a block has come. Each number is a position among the effects, counted from 1.
#[derive(Default)]
struct Progress {
    effects: usize,
    /// The last effect that may trap, and so may be what makes a later access valid.
    guarded: usize,
    /// The last effect that may write any cell.
    clobbered: usize,
    /// The last store to each space.
    stored: FxHashMap<Space, usize>,
}

impl Progress {
    fn computation(&self, inst: &Inst, args: Arguments) -> Computation {
        let written = |space| self.stored.get(&space).map_or(self.clobbered, |&at| at.max(self.clobbered));
        (inst.op, args, inst.loaded_space().map_or(0, written))
    }

    fn pass(&mut self, effect: &Inst) {
        self.effects += 1;
        match (effect.kind(), effect.written_space()) {
            (OpKind::Store, Some(space)) if !effect.may_trap() => _ = self.stored.insert(space, self.effects),
            (OpKind::Check, None) => self.guarded = self.effects,
            // Anything else is taken to guard every access and to write every cell.
            _ => (self.guarded, self.clobbered) = (self.effects, self.effects),
        }
    }
}

/// Gives out the values of one visit of a block.
#[derive(Default)]
pub(super) struct Values {
    count: u32,
    constants: FxHashMap<Operand, Value>,
}

impl Values {
    pub(super) fn unknown(&mut self) -> Value {
        self.count += 1;
        Value(self.count)
    }

    pub(super) fn constant(&mut self, constant: Operand) -> Value {
        let fresh = self.unknown();
        *self.constants.entry(constant).or_insert(fresh)
    }

    /// Runs the old version of a block.
    pub(super) fn record(&mut self, insts: &[Inst], registers: &mut Registers) -> Trace {
        let (mut trace, mut progress) = (Trace::default(), Progress::default());
        for inst in insts {
            let (args, fresh) = (registers.read(&inst.args, self), self.unknown());
            let result = if let OpView::Copy(value) = inst.op.view(&args) {
                value
            } else if is_movable(inst) {
                let after = if inst.is_valid_anywhere() { 0 } else { progress.guarded };
                trace.computations.entry(progress.computation(inst, args)).or_insert((fresh, after)).0
            } else {
                trace.effects.push((Effect { op: inst.op, proven: inst.proven, pos: inst.pos, args }, fresh));
                progress.pass(inst);
                fresh
            };
            inst.dst.inspect(|&dst| registers.set(dst, result));
        }
        trace
    }

    /// Runs the new version, which may compute only what the old one did, and must have just its effects.
    pub(super) fn replay(
        &mut self,
        insts: &[Inst],
        registers: &mut Registers,
        trace: Trace,
    ) -> Result<(), String> {
        let mut progress = Progress::default();
        for (index, inst) in insts.iter().enumerate() {
            let args = registers.read(&inst.args, self);
            let fault =
                |what| format!("instruction {index} ({:?}, line {}) {what}", inst.op, inst.pos.loc.line);
            let result = if let OpView::Copy(value) = inst.op.view(&args) {
                value
            } else if is_movable(inst) {
                match trace.computations.get(&progress.computation(inst, args)) {
                    None => return Err(fault("sees another value")),
                    Some(&(_, after)) if progress.effects < after => {
                        return Err(fault("has passed its check"));
                    }
                    Some(&(result, _)) => result,
                }
            } else {
                let effect = Effect { op: inst.op, proven: inst.proven, pos: inst.pos, args };
                let old = trace.effects.get(progress.effects).filter(|(old, _)| *old == effect);
                progress.pass(inst);
                old.ok_or_else(|| fault("sees another value, or is out of order"))?.1
            };
            inst.dst.inspect(|&dst| registers.set(dst, result));
        }
        if progress.effects == trace.effects.len() { Ok(()) } else { Err("an effect is missing".into()) }
    }
}
