//! Writes a loop's body for several iterations at once: in vectors where it can, else once for each lane.

mod carried;
mod operands;

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::{Lanes, VectorOp};
use tierce_ir::{BinOp, Cmp, Inst, Op, Operand, Program, Reg, Space, Type};

use crate::loops::counted::reduction::Reduction;
use crate::loops::counted::{Counted, Obstacle, Region, Step};
use crate::loops::polynomial::Polynomial;

const TOO_WIDE: Obstacle = "it needs more than the low 8 bits of what it makes from bytes";

pub(super) struct Widened {
    pub(super) counted: Counted,
    /// What combines the lanes' partial results.
    pub(super) after: Vec<Step>,
    /// The original loop's registers, once the vectors are done.
    pub(super) state: Vec<(Reg, Operand)>,
}

struct Widener<'a, 'f> {
    region: &'a mut Region<'f>,
    program: &'a Program,
    /// `Bytes`, or `Ints` for two lanes of any kind.
    integers: Lanes,
    /// 1, or -1 if later iterations are in lower lanes.
    direction: i64,
    /// The old loop's index, and the new one's, which is the first iteration's number times the direction.
    indices: [Reg; 2],
    body: Vec<Step>,
    made: FxHashMap<(Op, Vec<Operand>), Operand>,
    vectors: FxHashMap<Operand, Operand>,
    masks: FxHashMap<Operand, Operand>,
    /// By value and iteration.
    scalars: FxHashMap<(Operand, usize), Operand>,
    /// The values that fit their byte lanes whole.
    exact: FxHashSet<Operand>,
    /// The values that are such a one less a constant.
    lowered: FxHashMap<Operand, u64>,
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
        state.push((source, region.guard.polynomial(&form.ok_or("a counter is too intricate")?)));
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
        } else if inst.is_pure() && inst.loaded_space().is_none() {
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
            sum.links.iter().all(|link| link.2.reg().is_none_or(|reg| !serial.contains(&reg)))
        };
        match Reduction::of(old, old_carried.reg, old_carried.next).filter(is_apart) {
            Some(sum) => {
                chain.retain(|inst| sum.links.iter().all(|link| Some(link.0) != inst.dst));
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
        self.integers == Lanes::Bytes
    }

    /// The iteration in a lane, and the lane of an iteration.
    fn mirrored(&self, lane: usize) -> usize {
        if self.direction > 0 { lane } else { self.integers.count() - 1 - lane }
    }

    fn lanes_of(&self, operand: Operand) -> Option<Lanes> {
        match self.program.type_of(self.region.guard.func, operand) {
            Type::Int => Some(self.integers),
            Type::Float if !self.is_bytes() => Some(Lanes::Floats),
            _ => None,
        }
    }

    /// An instruction that reads no cell: in the guard if it can be, and only once.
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

    /// Says whether vectors can do it, and are the better way.
    fn in_vectors(&mut self, inst: &Inst) -> Result<bool, Obstacle> {
        let (op, values) = match inst.op {
            Op::Load(space) | Op::Store(space) => return self.access(inst, space),
            Op::Unary(op) => (VectorOp::Unary(op), &inst.args[..]),
            Op::Binary(op) => (VectorOp::Binary(op), &inst.args[..]),
            Op::Select => (VectorOp::Blend, &inst.args[1..]),
            _ => return Ok(false),
        };
        let (Some(lanes), Some(result)) = (self.lanes_of(values[0]), inst.dst.map(Operand::Reg)) else {
            return Ok(false);
        };
        let (op, values) = self.as_shift(op, values);
        let is_count = |by: Operand| by.bits().is_some_and(|by| by < 128 / lanes.count() as u64);
        let is_natural = lanes != Lanes::Ints || inst.args.iter().any(|&arg| self.is_wide(arg));
        if !op.exists(lanes) || !is_natural || (op.shifts() && !is_count(values[1])) {
            return Ok(false);
        }
        use BinOp::*;
        let needs_whole = matches!(op, VectorOp::Binary(Cmp(_) | Min | Max | UShr));
        // A test for a range of bytes: what is below its start wraps to above its end, in 8 bits as in 64.
        let is_range = match (op, &values[..]) {
            (
                VectorOp::Binary(Cmp(self::Cmp::ULe | self::Cmp::UGt)),
                &[offset, Operand::Int(width @ 0..256)],
            ) => self.lowered.get(&offset).is_some_and(|start| start + width as u64 <= 255),
            (VectorOp::Binary(sum @ (Add | Sub)), &[byte, Operand::Int(by @ -255..256)])
                if self.is_exact(byte) =>
            {
                self.lowered.extend(
                    u64::try_from(if sum == Sub { by } else { -by }).ok().map(|start| (result, start)),
                );
                false
            }
            _ => false,
        };
        let mut args = if op == VectorOp::Blend { vec![self.mask(inst.args[0])?] } else { Vec::new() };
        for (at, &value) in values.iter().enumerate() {
            args.push(match at {
                1 if op.shifts() => value,
                _ if needs_whole && !is_range => self.whole(value)?,
                _ => self.vector(value)?,
            });
        }
        let vector = self.wide(lanes, op, &args);
        if matches!(op, VectorOp::Binary(Cmp(_))) { &mut self.masks } else { &mut self.vectors }
            .insert(result, vector);
        let is_exact = match op {
            VectorOp::Binary(And) => values.iter().any(|&value| self.is_exact(value)),
            VectorOp::Binary(Or | Xor) | VectorOp::Blend => values.iter().all(|&value| self.is_exact(value)),
            _ => needs_whole,
        };
        self.exact.extend(is_exact.then_some(result));
        Ok(true)
    }

    /// Vectors neither multiply integers nor shift in signs, but some such operations are plain shifts.
    fn as_shift(&self, op: VectorOp, values: &[Operand]) -> (VectorOp, Vec<Operand>) {
        match (op, values) {
            (VectorOp::Binary(BinOp::Mul), &[a, Operand::Int(by @ 2..)]) if by.count_ones() == 1 => {
                (VectorOp::Binary(BinOp::Shl), vec![a, i64::from(by.ilog2()).into()])
            }
            (VectorOp::Binary(BinOp::Shr), _) if self.is_bytes() => {
                (VectorOp::Binary(BinOp::UShr), values.to_vec())
            }
            _ => (op, values.to_vec()),
        }
    }

    fn access(&mut self, inst: &Inst, space: Space) -> Result<bool, Obstacle> {
        let lanes =
            Lanes::of(self.program.cell_type(space)).filter(|lanes| lanes.count() == self.integers.count());
        let (Some(lanes), Some((&index, object))) = (lanes, inst.common_address().split_last()) else {
            return Ok(false);
        };
        let is_along = self.affine(index).is_some_and(|(stride, _)| stride.int() == Some(self.direction));
        if !is_along
            || !VectorOp::Load(space).exists(lanes)
            || object.iter().any(|&object| self.region.varies(object))
        {
            return Ok(false);
        }
        let mut args = [object, &[self.scalar(index, self.mirrored(0))?]].concat();
        if let Some(dst) = inst.dst {
            let vector =
                self.emit(Op::Vector(lanes, VectorOp::Load(space)), &args, Some(Type::Vector(lanes)));
            self.vectors.insert(dst.into(), vector);
            self.exact.insert(dst.into());
        } else {
            args.push(self.vector(inst.args[args.len()])?);
            self.emit(Op::Vector(lanes, VectorOp::Store(space)), &args, None);
        }
        Ok(true)
    }
}
