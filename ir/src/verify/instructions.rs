//! Each operation has the operands and the destination that its types call for.

use super::cause::{Cause, Kind};
use super::declarations::value_type;
use super::{Verdict, Verifier, require};
use crate::{
    BinOp, ByteFormat, Callee, Check, Cmp, Inst, Lanes, LinearAccess, Op, Operand, Signature, Space, Type,
    VectorOp,
};

impl Verifier<'_> {
    /// `last_call` is the latest call before it in its basic block.
    pub(super) fn inst(&self, inst: &Inst, last_call: Option<Callee>) -> Verdict {
        let dst = inst.dst.map(|dst| self.type_of(dst.into())).transpose()?;
        let result = self.result(inst.op, &inst.args, dst, last_call)?;
        let fits = match (result, dst) {
            (Some(result), Some(dst)) => self.converts(result, dst),
            (Some(_), None) => matches!(inst.op, Op::Call(_)),
            (None, dst) => dst.is_none(),
        };
        if fits { Ok(()) } else { Err(Cause::Destination(result, dst)) }
    }

    /// Checks the operands, and gives the result's type. Any operand may be missing, so this cannot use an `OpView`.
    fn result(
        &self,
        op: Op,
        args: &[Operand],
        dst: Option<Type>,
        last_call: Option<Callee>,
    ) -> Verdict<Option<Type>> {
        use Type::{Any, Float, Int};
        let program = self.program;
        let nth = |index: usize| self.type_of(*args.get(index).ok_or("an operand is missing")?);
        let block = |block| value_type(program, Type::Block(block));
        let any_block =
            |index| nth(index).and_then(|ty| ty.block().map(Type::Block).ok_or(Cause::Kind(Kind::Block, ty)));
        let gives = |types: &[Type], result| self.takes(args, types).map(|()| result);
        let object = |ty: Type| {
            if ty.is_object() { value_type(program, ty) } else { Err(Cause::Kind(Kind::Object, ty)) }
        };
        let integer = || self.integer(args.first());
        // The type of a value that goes into the destination as it is. A number gets its width from there.
        let moved = |index| nth(index).map(|ty| dst.filter(|dst| is_same_kind(ty, *dst)).unwrap_or(ty));
        let called =
            || last_call.ok_or("no call comes before it".into()).and_then(|callee| self.signature(callee));
        match op {
            Op::Copy => gives(&[moved(0)?], Some(moved(0)?)),
            Op::Unary(op) => gives(&[op.types().0], Some(op.types().1)),
            Op::Binary(BinOp::Cmp(cmp)) => self.comparison(cmp, args).map(|()| Some(Int)),
            Op::Binary(op) => gives(&[op.types().0; 2], Some(op.types().1)),
            Op::Select => gives(&[integer(), moved(1)?, moved(1)?], Some(moved(1)?)),
            Op::Load(space) => gives(&self.address(space)?, Some(program.cell_type(space).widened())),
            Op::Store(Space::Length(_)) => Err("a length cannot be stored".into()),
            Op::Store(space) => {
                gives(&[self.address(space)?, vec![program.cell_type(space).widened()]].concat(), None)
            }
            Op::LoadBytes(format) => gives(&[Type::BYTES, Int], Some(format.value_type())),
            Op::StoreBytes(format) => gives(&[Type::BYTES, Int, format.value_type()], None),
            Op::LoadLinear(LinearAccess { format, .. }) => {
                let is_either_width = format.bytes() < 4 || format == ByteFormat::I32;
                let chosen = dst.filter(|dst| is_either_width && dst.is_integer());
                gives(&[Type::BYTES, Type::I32], Some(chosen.unwrap_or(format.value_type())))
            }
            Op::StoreLinear(LinearAccess { format, .. }) => {
                let value = if format.bytes() < 4 { self.integer(args.get(2)) } else { format.value_type() };
                gives(&[Type::BYTES, Type::I32, value], None)
            }
            Op::AsProcedure(sig) => gives(&[Int], Some(value_type(program, Type::Func(sig))?)),
            Op::Vector(lanes, op) => gives(&self.vector_operands(lanes, op, args)?, op.result(lanes)),
            Op::Check(Check::Null) => {
                let ty = nth(0)?;
                if ty.is_nullable() { gives(&[ty], None) } else { Err(Cause::Kind(Kind::Reference, ty)) }
            }
            Op::Check(Check::Live) => gives(&[any_block(0)?], None),
            Op::Check(Check::Index) => gives(&[Int, Int, any_block(2)?], None),
            Op::Check(Check::Assert) if args.len() == 2 && self.is_text(args[1]) => {
                self.takes(&args[..1], &[integer()]).map(|()| None)
            }
            Op::Check(Check::Divisor | Check::Assert) => gives(&[integer()], None),
            Op::Require(kind) => {
                require(kind.can_be_required(), "only the runtime may raise that trap")?;
                gives(&[integer()], None)
            }
            Op::CheckType(ty) => object(ty).and(gives(&[Any], None)),
            Op::Check(Check::Address) | Op::WriteChar => gives(&[Int], None),
            Op::NewBlock(ty) => gives(&[Int], Some(block(ty)?)),
            Op::FrameBlock(ty) => {
                require(matches!(args, [Operand::Int(0..)]), "the length is no constant")?;
                gives(&[Int], Some(block(ty)?))
            }
            Op::NewStruct(id) | Op::FrameStruct(id) => {
                let fields = &program.types.structs.get(id).ok_or("no such struct")?.fields;
                gives(&fields.iter().map(|field| field.ty).collect::<Vec<_>>(), Some(Type::Struct(id)))
            }
            Op::NewString => {
                require(args.len() == 1 && self.is_text(args[0]), "not a text").map(|()| Some(Type::BYTES))
            }
            Op::SharedLiteral(id) => {
                gives(&[], Some(Type::Block(program.literals.get(id).ok_or("no such literal")?.ty())))
            }
            Op::Resize(ty) => gives(&[block(ty)?, Int], Some(block(ty)?)),
            Op::CompareBytes => gives(&[Type::BYTES; 2], Some(Int)),
            Op::ToAny => gives(&[object(nth(0)?)?], Some(Any)),
            Op::Is(ty) => object(ty).and(gives(&[Any], Some(Int))),
            Op::As(ty) => gives(&[Any], Some(object(ty)?)),
            Op::Free(ty) => gives(&[block(ty)?], None),
            Op::Fill(ty) => gives(&[block(ty)?, Int, Int, program.types.cell(ty).widened()], None),
            Op::CopyCells(ty) => gives(&[block(ty)?, Int, block(ty)?, Int, Int], None),
            Op::Call(callee) => self.call(callee, args).map(|signature| signature.result),
            Op::CallResult(index) => {
                let result = called()?.results().nth(index.into()).filter(|_| index > 0);
                gives(&[], Some(result.ok_or("the call has no such further result")?))
            }
            Op::Threw => called().and(gives(&[], Some(Int))),
            Op::Caught => called().and(gives(&[], Some(Any))),
            Op::Throw => gives(&[Any], None),
            Op::Fork(callee) => self.call(callee, args).map(|_| None),
            Op::Write { .. } => {
                for &arg in args.iter().filter(|&&arg| !self.is_text(arg)) {
                    match self.type_of(arg)? {
                        Int | Float | Type::BYTES => {}
                        Type::I32 if !self.is_source => {}
                        other @ (Type::Byte
                        | Type::I32
                        | Type::F32
                        | Any
                        | Type::Block(_)
                        | Type::Struct(_)
                        | Type::Func(_)
                        | Type::Vector(_)) => return Err(Cause::Kind(Kind::Writable, other)),
                    }
                }
                Ok(None)
            }
            Op::WriteFloat(_) => gives(&[Float, Int], None),
            Op::ReadByte => gives(&[], Some(Int)),
            Op::Join | Op::Fuel => gives(&[], None),
            Op::Acquire(lock) | Op::Release(lock) => {
                require(program.locks.is_valid(lock), "no such lock").and(gives(&[], None))
            }
        }
    }

    fn vector_operands(&self, lanes: Lanes, op: VectorOp, args: &[Operand]) -> Verdict<Vec<Type>> {
        require(op.exists(lanes), "vectors have no such operation")?;
        let vector = Type::Vector(lanes);
        Ok(match op {
            VectorOp::Pack => vec![lanes.scalar(); if args.len() == 1 { 1 } else { lanes.count() }],
            VectorOp::Load(space) | VectorOp::Store(space) => {
                let stored = op.result(lanes).is_none().then_some(vector);
                let operands = self.address(space)?.into_iter().chain(stored).collect();
                require(
                    Lanes::of(self.program.cell_type(space)) == Some(lanes)
                        || lanes.format_in(space).is_some(),
                    "the lanes are not the cells",
                )?;
                operands
            }
            VectorOp::Binary(_) if op.shifts() => {
                let bits = 8 * lanes.cell().width().bytes() as u64;
                require(args.get(1).and_then(|by| by.bits()).is_some_and(|by| by < bits), "no such shift")?;
                vec![vector, Type::Int]
            }
            VectorOp::Lane(_)
            | VectorOp::Sum
            | VectorOp::Half(_)
            | VectorOp::Convert
            | VectorOp::Unary(_) => vec![vector],
            VectorOp::Binary(_) => vec![vector; 2],
            VectorOp::Blend => vec![Type::Vector(lanes.mask()), vector, vector],
        })
    }

    fn address(&self, space: Space) -> Verdict<Vec<Type>> {
        let program = self.program;
        Ok(match space {
            Space::Global(global) => {
                require(program.globals.is_valid(global), "no such global").map(|()| vec![])?
            }
            Space::Memory => vec![Type::Int],
            Space::Cell(block) => vec![value_type(program, Type::Block(block))?, Type::Int],
            Space::Length(block) => vec![value_type(program, Type::Block(block))?],
            Space::Field(id, field) => {
                program
                    .types
                    .structs
                    .get(id)
                    .and_then(|owner| owner.fields.get(field as usize))
                    .ok_or("no such field")?;
                vec![Type::Struct(id)]
            }
        })
    }

    pub(super) fn comparison(&self, cmp: Cmp, args: &[Operand]) -> Verdict {
        let first = args.first().map(|&arg| self.type_of(arg)).transpose()?;
        let reference = first.filter(|ty| ty.is_nullable() && matches!(cmp, Cmp::Eq | Cmp::Ne));
        let is_narrow = |arg| self.integer(Some(arg)) == Type::I32;
        let narrow = (self.is_source && !cmp.is_float() && args.iter().any(is_narrow)).then_some(Type::I32);
        self.takes(args, &[reference.or(narrow).unwrap_or(BinOp::Cmp(cmp).types().0); 2])
    }

    fn signature(&self, callee: Callee) -> Verdict<&Signature> {
        let sig = match callee {
            Callee::Direct(id) => self.program.functions.get(id).ok_or("no such procedure")?.sig,
            Callee::Indirect(sig) => value_type(self.program, Type::Func(sig)).map(|_| sig)?,
        };
        Ok(self.program.types.signature(sig))
    }

    pub(super) fn call(&self, callee: Callee, mut args: &[Operand]) -> Verdict<&Signature> {
        let signature = self.signature(callee)?;
        if let Callee::Indirect(sig) = callee {
            let value;
            (value, args) = args.split_at(args.len().min(1));
            self.takes(value, &[Type::Func(sig)])?;
        }
        self.takes(args, &signature.params).map(|()| signature)
    }
}

/// Whether both are integers or both are floats.
fn is_same_kind(a: Type, b: Type) -> bool {
    (a.is_integer() && b.is_integer()) || (a.is_float() && b.is_float())
}
