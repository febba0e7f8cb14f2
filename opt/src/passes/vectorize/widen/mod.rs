//! Writes a loop's body for several iterations at once: in vectors where it can, and otherwise once for each
//! lane.

mod bytes;
mod carried;
mod operands;
mod operators;

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::{Address, Lanes, Reads, VectorOp};
use tierce_ir::{BinOp, Cmp, Inst, Op, Operand, Program, Reg, Type, UnOp};

use crate::analysis::accesses::cell_count;
use crate::loops::counted::reduction::Reduction;
use crate::loops::counted::{Counted, Obstacle, Region, Step};
use crate::loops::polynomial::Polynomial;

const TOO_WIDE: Obstacle = "it needs more than the low 8 bits of what it makes from bytes";

pub(super) struct Widened {
    pub(super) counted: Counted,
    /// Code after the loop that combines the lanes' partial results.
    pub(super) after: Vec<Step>,
    /// The values of the original loop's registers when the vector loop ends.
    pub(super) state: Vec<(Reg, Operand)>,
}

struct Widener<'a, 'f> {
    region: &'a mut Region<'f>,
    program: &'a Program,
    /// The lanes that integers go in: `Bytes`, `I32s` in a loop with four lanes, or `Ints` in one with two.
    integers: Lanes,
    /// 1, or -1 if later iterations are in lower lanes.
    direction: i64,
    /// The old loop's index and the new one's. The new index is the number of the vector's first iteration,
    /// times the direction.
    indices: [Reg; 2],
    body: Vec<Step>,
    /// The computations that the new body already has.
    made: FxHashMap<(Op, Vec<Operand>), Operand>,
    /// In four lanes, an `int` has a vector only if it fits in an `i32`.
    vectors: FxHashMap<Operand, Operand>,
    /// The instruction that gave each value of the old body.
    definitions: FxHashMap<Operand, Inst>,
    masks: FxHashMap<Operand, Operand>,
    /// The values that are computed once for each lane, by old value and iteration.
    scalars: FxHashMap<(Operand, usize), Operand>,
    /// The values that are known to fit in a byte lane. See [`bytes`].
    exact: FxHashSet<Operand>,
    /// The values that are an exact value minus a constant, with that constant.
    lowered: FxHashMap<Operand, u64>,
}

/// The lanes that could hold what an instruction loads or stores.
pub(super) fn lanes_of_access(program: &Program, inst: &Inst) -> Option<Lanes> {
    let space = inst.accessed_space()?;
    match inst.op {
        Op::LoadBytes(format) | Op::StoreBytes(format) => {
            Lanes::of(format.value_type()).filter(|lanes| lanes.format_in(space) == Some(format))
        }
        _ => Lanes::of(program.cell_type(space)),
    }
}

pub(super) fn widen(
    region: &mut Region<'_>,
    program: &Program,
    old: &Counted,
    integers: Lanes,
    direction: i64,
) -> Result<Widened, Obstacle> {
    let (index, width) = (region.index(), integers.count() as i64);
    region.guard.require(Cmp::Ge, old.last, width.into());
    let done = region.guard.binary(BinOp::And, old.last, (-width).into());
    let to = region.guard.binary(BinOp::Mul, done, direction.into());
    let mut state = Vec::new();
    for &(source, reg) in &old.counters {
        let form = region
            .form(reg.into())
            .zip(region.form(done))
            .and_then(|(form, done)| form.with(old.index, &done));
        let mut value = region.guard.polynomial(&form.ok_or("a counter is too intricate")?);
        if region.type_of(source) == Type::I32 {
            value = region.guard.compute(Op::Unary(UnOp::Wrap), &[value], Type::I32);
        }
        state.push((source, value));
    }
    let indices = [old.index, index];
    let mut w = Widener {
        region,
        program,
        integers,
        direction,
        indices,
        body: Default::default(),
        made: Default::default(),
        vectors: Default::default(),
        definitions: Default::default(),
        masks: Default::default(),
        scalars: Default::default(),
        exact: Default::default(),
        lowered: Default::default(),
    };

    let mut serial: FxHashSet<_> = old.carried.iter().map(|carried| carried.reg).collect();
    let mut chain = Vec::new();
    for inst in old.insts() {
        if !inst.uses().any(|reg| serial.contains(&reg)) {
            w.instruction(inst)?;
        } else if inst.is_pure() && inst.op.effects().reads == Reads::Nothing {
            serial.extend(inst.dst);
            chain.push(inst);
        } else {
            return Err("an access needs a value from the iteration before");
        }
    }
    let mut carried = Vec::new();
    let mut in_order = Vec::new();
    let mut after = Vec::new();
    for old_carried in &old.carried {
        let is_apart = |sum: &Reduction| {
            w.can_reduce(sum)
                && sum.links.iter().all(|link| link.operand.reg().is_none_or(|reg| !serial.contains(&reg)))
        };
        match Reduction::of(old, old_carried.reg, old_carried.next).filter(is_apart) {
            Some(sum) => {
                chain.retain(|inst| sum.links.iter().all(|link| Some(link.dst) != inst.dst));
                let (new, total) = w.reduce(old_carried, &sum, &mut after)?;
                carried.push(new);
                state.push((old_carried.source, total));
            }
            None => in_order.push(*old_carried),
        }
    }
    for new in w.one_by_one(&in_order, &chain)? {
        carried.push(new);
        state.push((new.source, new.next));
    }
    let body = w.body;
    let weights = [(old.weights[0] / width as u32), old.weights[1]];
    let mut counted = Counted { index, to, by: direction * width, carried, body, weights, ..old.clone() };
    counted.prune(counted.carried.iter().map(|carried| carried.reg.into()).collect::<Vec<_>>());
    Ok(Widened { counted, after, state })
}

impl Widener<'_, '_> {
    fn is_bytes(&self) -> bool {
        match self.integers {
            Lanes::Bytes => true,
            Lanes::Ints | Lanes::Floats | Lanes::I32s | Lanes::F32s => false,
        }
    }

    /// Maps a lane to its iteration, or an iteration to its lane. The mapping is its own inverse.
    fn mirrored(&self, lane: usize) -> usize {
        if self.direction > 0 { lane } else { self.integers.count() - 1 - lane }
    }

    /// Computes an operation that reads no cell. It goes in the guard if it can, and is never made twice.
    fn compute(&mut self, op: Op, args: &[Operand], ty: Type) -> Operand {
        let can_move = Inst::proven(op, Some(self.indices[0]), args, self.region.pos).is_valid_anywhere();
        if can_move && args.iter().all(|&arg| !self.region.varies(arg)) {
            return self.region.guard.compute(op, args, ty);
        }
        let key = (op, args.to_vec());
        let value = self.made.get(&key).copied().unwrap_or_else(|| self.emit(op, args, Some(ty)));
        self.made.insert(key, value);
        value
    }

    fn emit(&mut self, op: Op, args: &[Operand], ty: Option<Type>) -> Operand {
        let dst = ty.map(|ty| self.region.fresh(ty));
        self.body.push(Step::Inst(Inst::proven(op, dst, args, self.region.pos)));
        dst.map_or(0.into(), Operand::Reg)
    }

    fn wide(&mut self, lanes: Lanes, op: VectorOp, args: &[Operand]) -> Operand {
        self.compute(Op::Vector(lanes, op), args, op.result(lanes).unwrap_or(Type::Int))
    }

    /// A value that is affine in the index: its stride and its base.
    fn affine(&self, operand: Operand) -> Option<(Polynomial, Polynomial)> {
        self.region.affine(operand, &self.indices[..1]).map(|(mut strides, base)| (strides.remove(0), base))
    }

    fn instruction(&mut self, inst: &Inst) -> Result<(), Obstacle> {
        let result = inst.dst.map(Operand::Reg);
        self.definitions.extend(result.map(|result| (result, inst.clone())));
        if result.is_some_and(|result| self.affine(result).is_some()) || self.in_vectors(inst)? {
            return Ok(());
        } else if self.is_bytes() {
            return Err(TOO_WIDE);
        }
        for iteration in 0..self.integers.count() {
            let args: Vec<_> =
                inst.args.iter().map(|&arg| self.scalar(arg, iteration)).collect::<Result<_, _>>()?;
            let value = self.emit(inst.op, &args, inst.dst.map(|dst| self.region.type_of(dst)));
            self.scalars.extend(result.map(|result| ((result, iteration), value)));
        }
        Ok(())
    }

    /// As [`in_vectors`](Self::in_vectors), for a load or a store. Successive iterations must access adjacent
    /// cells.
    fn access(&mut self, address: Address, inst: &Inst) -> Result<bool, Obstacle> {
        let (space, object) = (address.space(), address.object());
        let lanes =
            lanes_of_access(self.program, inst).filter(|lanes| lanes.count() == self.integers.count());
        let (Some(lanes), Some(index)) = (lanes, address.index()) else { return Ok(false) };
        let is_along = self
            .affine(index)
            .is_some_and(|(stride, _)| stride.int() == Some(self.direction * cell_count(inst.op)));
        if !is_along
            || !VectorOp::Load(space).exists(lanes)
            || object.is_some_and(|object| self.region.varies(object))
        {
            return Ok(false);
        }
        let mut args: Vec<_> = object.into_iter().chain([self.scalar(index, self.mirrored(0))?]).collect();
        if let Some(stored) = inst.stored_value() {
            args.push(self.vector(stored, lanes)?);
            self.emit(Op::Vector(lanes, VectorOp::Store(space)), &args, None);
        } else if let Some(dst) = inst.dst {
            let vector =
                self.emit(Op::Vector(lanes, VectorOp::Load(space)), &args, Some(Type::Vector(lanes)));
            self.vectors.insert(dst.into(), vector);
            self.exact.insert(dst.into());
        }
        Ok(true)
    }
}
