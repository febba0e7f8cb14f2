//! Writes a loop's body for several iterations at once: in vectors where it can, and otherwise once for each
//! lane.

mod bytes;
mod carried;
mod operands;

use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::{Address, Lanes, OpView, Reads, VectorOp};
use tierce_ir::{BinOp, Cmp, Inst, Op, Operand, Program, Reg, Type};

use crate::loops::counted::reduction::Reduction;
use crate::loops::counted::{Counted, Obstacle, Region, Step};
use crate::loops::polynomial::Polynomial;
use bytes::ByteRule;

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
    /// The lanes that integers go in: `Bytes`, or `Ints` in a loop with two lanes of integers or floats.
    integers: Lanes,
    /// 1, or -1 if later iterations are in lower lanes.
    direction: i64,
    /// The old loop's index and the new one's. The new index is the number of the vector's first iteration,
    /// times the direction.
    indices: [Reg; 2],
    body: Vec<Step>,
    /// The computations that the new body already has.
    made: FxHashMap<(Op, Vec<Operand>), Operand>,
    vectors: FxHashMap<Operand, Operand>,
    masks: FxHashMap<Operand, Operand>,
    /// The values that are computed once for each lane, by old value and iteration.
    scalars: FxHashMap<(Operand, usize), Operand>,
    /// The values that are known to fit in a byte lane. See [`bytes`].
    exact: FxHashSet<Operand>,
    /// The values that are an exact value minus a constant, with that constant.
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
            sum.links.iter().all(|link| link.operand.reg().is_none_or(|reg| !serial.contains(&reg)))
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

    fn lanes_of(&self, operand: Operand) -> Option<Lanes> {
        match self.program.type_of(self.region.guard.func, operand) {
            Type::Int => Some(self.integers),
            Type::Float => (!self.is_bytes()).then_some(Lanes::Floats),
            Type::I32 | Type::F32 | Type::Any => None,
            Type::Byte | Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Vector(_) => None,
        }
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

    /// Emits the instruction as a vector operation, if there is one and it pays. Says whether it did.
    fn in_vectors(&mut self, inst: &Inst) -> Result<bool, Obstacle> {
        let (op, condition, values) = match inst.view() {
            OpView::Load(address) => return self.access(address, inst),
            OpView::Store(address, _) => return self.access(address, inst),
            OpView::Unary(op, a) => (VectorOp::Unary(op), None, vec![a]),
            OpView::Binary(op, a, b) => (VectorOp::Binary(op), None, vec![a, b]),
            OpView::Select { condition, if_true, if_false } => {
                (VectorOp::Blend, Some(condition), vec![if_true, if_false])
            }
            _ => return Ok(false),
        };
        let (Some(lanes), Some(result)) = (self.lanes_of(values[0]), inst.dst.map(Operand::Reg)) else {
            return Ok(false);
        };
        let (op, values) = self.as_shift(op, values);
        let lane_bits = u64::from(u8::BITS) * lanes.cell().width().bytes() as u64;
        let is_count = |by: Operand| by.bits().is_some_and(|by| by < lane_bits);
        // Packing two integers for a single operation costs more than doing it twice.
        let pays = lanes != Lanes::Ints || inst.args.iter().any(|&arg| self.is_wide(arg));
        if !op.exists(lanes) || !pays || (op.shifts() && !is_count(values[1])) {
            return Ok(false);
        }
        let mut needs_exact = false;
        if self.is_bytes() {
            let Some(rule) = ByteRule::of(op) else { return Ok(false) };
            needs_exact = rule == ByteRule::NeedsExact && !self.is_range_test(op, &values);
            self.record_exactness(result, rule, op, &values);
        }
        let mut args = Vec::new();
        if let Some(condition) = condition {
            args.push(self.mask(condition)?);
        }
        for (at, &value) in values.iter().enumerate() {
            args.push(match at {
                1 if op.shifts() => value,
                _ if needs_exact => self.exact_vector(value)?,
                _ => self.vector(value)?,
            });
        }
        let vector = self.wide(lanes, op, &args);
        let is_mask = matches!(op, VectorOp::Binary(BinOp::Cmp(_)));
        let table = if is_mask { &mut self.masks } else { &mut self.vectors };
        table.insert(result, vector);
        Ok(true)
    }

    /// Vectors have no integer multiplication and no arithmetic right shift. But a multiplication by a power
    /// of two is a left shift, and on exact bytes, which are never negative, both right shifts are the same.
    fn as_shift(&self, op: VectorOp, values: Vec<Operand>) -> (VectorOp, Vec<Operand>) {
        match (op, &values[..]) {
            (VectorOp::Binary(BinOp::Mul), &[a, Operand::Int(by @ 2..)]) if by.count_ones() == 1 => {
                (VectorOp::Binary(BinOp::Shl), vec![a, i64::from(by.ilog2()).into()])
            }
            (VectorOp::Binary(BinOp::Shr), _) if self.is_bytes() => (VectorOp::Binary(BinOp::UShr), values),
            _ => (op, values),
        }
    }

    /// As [`in_vectors`](Self::in_vectors), for a load or a store. Successive iterations must access adjacent
    /// cells.
    fn access(&mut self, address: Address, inst: &Inst) -> Result<bool, Obstacle> {
        let (space, object) = (address.space(), address.object());
        let lanes =
            Lanes::of(self.program.cell_type(space)).filter(|lanes| lanes.count() == self.integers.count());
        let (Some(lanes), Some(index)) = (lanes, address.index()) else { return Ok(false) };
        let is_along = self.affine(index).is_some_and(|(stride, _)| stride.int() == Some(self.direction));
        if !is_along
            || !VectorOp::Load(space).exists(lanes)
            || object.is_some_and(|object| self.region.varies(object))
        {
            return Ok(false);
        }
        let mut args: Vec<_> = object.into_iter().chain([self.scalar(index, self.mirrored(0))?]).collect();
        if let Some(stored) = inst.stored_value() {
            args.push(self.vector(stored)?);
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
