//! The verifier. What it admits in source form, every tier can run without leaving the sandbox.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

use crate::{
    BinOp, BlockId, Callee, Check, Cmp, Flow, Function, Inst, Lanes, Loc, Op, Operand, Pos, Program, SigId,
    Signature, Space, Terminator, Type, VectorOp,
};

/// Why a program is not well formed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("invalid program: {context}{cause}")]
pub struct VerifyError {
    /// The procedure and the code at fault, if any.
    context: String,
    pub(crate) cause: String,
    loc: Loc,
}

impl VerifyError {
    /// The position of the code at fault, or [`Loc::UNKNOWN`].
    pub fn loc(&self) -> Loc {
        self.loc
    }
}

type Verdict<T = ()> = Result<T, &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// Checks a program in source form.
pub fn verify(program: &Program) -> Result<(), VerifyError> {
    let blame = |cause, loc| VerifyError { context: String::new(), cause, loc };
    declarations(program).map_err(|cause| blame(cause.into(), Loc::UNKNOWN))?;
    crate::limits::check(program).map_err(|error| blame(error.message, error.loc))?;
    program.functions.values().try_for_each(|func| Verifier { program, func, is_source: true }.function())
}

/// Checks a function in expanded form, of a program that [`verify`] admits. It takes proofs on trust.
pub fn verify_expanded(program: &Program, func: &Function) -> Result<(), VerifyError> {
    Verifier { program, func, is_source: false }.function()
}

fn value_type(program: &Program, ty: Type) -> Verdict<Type> {
    let exists = match ty {
        Type::Int | Type::Float => true,
        Type::Byte | Type::Vector(_) => false,
        Type::Block(block) => block.index() < program.types.blocks().len(),
        Type::Struct(id) => program.types.structs.is_valid(id),
        Type::Func(sig) => sig.index() < program.types.signatures().len(),
    };
    require(exists, "no value has such a type").map(|()| ty)
}

fn constant_type(program: &Program, operand: Operand) -> Verdict<Type> {
    match operand {
        Operand::Int(_) => Ok(Type::Int),
        Operand::Float(_) => Ok(Type::Float),
        Operand::Null(ty) if ty.is_nullable() => value_type(program, ty),
        Operand::Func(id) => Ok(Type::Func(program.functions.get(id).ok_or("no such procedure")?.sig)),
        _ => Err("an operand is not a value"),
    }
}

fn declarations(program: &Program) -> Verdict {
    let types = &program.types;
    let cells = types.blocks().map(|(_, cell)| cell.widened());
    let fields = types.structs.values().flat_map(|declared| &declared.fields).map(|field| field.ty);
    let signatures = types.signatures().flat_map(|(_, sig)| sig.params.iter().copied().chain(sig.result));
    let functions = program.functions.values().map(|func| Type::Func(func.sig));
    cells
        .chain(fields)
        .chain(signatures)
        .chain(functions)
        .try_for_each(|ty| value_type(program, ty).map(drop))?;
    require(program.functions.iter().all(|(id, func)| func.origin == id), "a procedure stands for another")?;
    require(program.memory_cells < 1 << 48, "M is too large")?;
    program.globals.values().try_for_each(|global| {
        require(
            constant_type(program, global.init)? == global.ty,
            "a global's first value has the wrong type",
        )
    })
}

struct Verifier<'a> {
    program: &'a Program,
    func: &'a Function,
    is_source: bool,
}

impl Verifier<'_> {
    fn function(&self) -> Result<(), VerifyError> {
        let blame = |what: &dyn std::fmt::Debug, loc, cause: &str| VerifyError {
            context: format!("in `{}`, {what:?}: ", self.func.name),
            cause: cause.into(),
            loc,
        };
        self.registers().map_err(|cause| blame(&self.func.params, self.func.loc, cause))?;
        for block in self.func.blocks.values() {
            for (index, inst) in block.insts.iter().enumerate() {
                self.form(inst, block.insts[..index].last())
                    .and_then(|()| self.inst(inst))
                    .map_err(|cause| blame(inst, inst.pos.loc, cause))?;
            }
            self.terminator(&block.end).map_err(|cause| blame(&block.end, block.end.pos.loc, cause))?;
        }
        Ok(())
    }

    fn registers(&self) -> Verdict {
        let func = self.func;
        let mut scalars =
            func.regs.values().filter(|reg| self.is_source || !matches!(reg.ty, Type::Vector(_)));
        scalars.try_for_each(|reg| value_type(self.program, reg.ty).map(drop))?;
        require(
            func.params.iter().collect::<FxHashSet<_>>().len() == func.params.len(),
            "a parameter is repeated",
        )?;
        require(
            !self.is_source || func.regs.values().all(|reg| !reg.is_spilled),
            "source form has no spills",
        )?;
        self.position(func.loc.into())?;
        if !self.is_source || func.is_extern() {
            return Ok(());
        }
        let params: Vec<_> = func.params.iter().map(|&param| Operand::Reg(param)).collect();
        self.takes(&params, &self.program.types.signature(func.sig).params)
    }

    fn position(&self, pos: Pos) -> Verdict {
        let has_site = pos.site.is_none_or(|site| !self.is_source && self.func.inlined.is_valid(site));
        require(has_site && self.program.files.is_valid(pos.loc.file), "the position points nowhere")
    }

    fn type_of(&self, operand: Operand) -> Verdict<Type> {
        match operand {
            Operand::Reg(reg) => Ok(self.func.regs.get(reg).ok_or("no such register")?.ty),
            _ => constant_type(self.program, operand),
        }
    }

    fn is_text(&self, operand: Operand) -> bool {
        matches!(operand, Operand::Text(text) if self.program.texts.is_valid(text))
    }

    fn takes(&self, args: &[Operand], types: &[Type]) -> Verdict {
        require(args.len() == types.len(), "the number of operands is wrong")?;
        args.iter()
            .zip(types)
            .try_for_each(|(&arg, &ty)| require(self.type_of(arg)? == ty, "an operand has the wrong type"))
    }

    /// Only the optimiser may leave a check out.
    fn form(&self, inst: &Inst, previous: Option<&Inst>) -> Verdict {
        self.position(inst.pos)?;
        if !self.is_source {
            return require(inst.proven || !inst.needs_guard(), "an access has not been expanded");
        }
        require(
            match inst.op {
                Op::Check(Check::Live | Check::Index) | Op::FrameBlock(_) | Op::FrameStruct(_) => false,
                Op::StoreBytes(_) | Op::Vector(..) => false,
                Op::Load(Space::Length(_)) if inst.proven => previous
                    .is_some_and(|check| check.op == Op::Check(Check::Null) && check.args == inst.args),
                _ => !(inst.proven && inst.needs_guard()),
            },
            "source form has no unchecked operations",
        )
    }

    fn inst(&self, inst: &Inst) -> Verdict {
        let result = self.result(inst.op, &inst.args)?;
        let dst = inst.dst.map(|dst| self.type_of(dst.into())).transpose()?;
        require(
            dst == result || (dst.is_none() && matches!(inst.op, Op::Call(_))),
            "the destination does not fit",
        )
    }

    /// Checks the operands, and gives the result's type.
    fn result(&self, op: Op, args: &[Operand]) -> Verdict<Option<Type>> {
        use Type::{Float, Int};
        let program = self.program;
        let nth = |index: usize| self.type_of(*args.get(index).ok_or("an operand is missing")?);
        let block = |block| value_type(program, Type::Block(block));
        let any_block = |index| {
            nth(index).and_then(|ty| require(matches!(ty, Type::Block(_)), "not a block").map(|()| ty))
        };
        let gives = |types: &[Type], result| self.takes(args, types).map(|()| result);
        match op {
            Op::Copy => gives(&[nth(0)?], Some(nth(0)?)),
            Op::Unary(op) => gives(&[op.types().0], Some(op.types().1)),
            Op::Binary(BinOp::Cmp(cmp)) => self.comparison(cmp, args).map(|()| Some(Int)),
            Op::Binary(op) => gives(&[op.types().0; 2], Some(op.types().1)),
            Op::Select => gives(&[Int, nth(1)?, nth(1)?], Some(nth(1)?)),
            Op::Load(space) => gives(&self.address(space)?, Some(program.cell_type(space).widened())),
            Op::Store(Space::Length(_)) => Err("a length cannot be stored"),
            Op::Store(space) => {
                gives(&[self.address(space)?, vec![program.cell_type(space).widened()]].concat(), None)
            }
            Op::StoreBytes(2 | 4 | 8) => gives(&[Type::BYTES, Int, Int], None),
            Op::StoreBytes(_) => Err("no store is that wide"),
            Op::Vector(lanes, op) => gives(&self.vector_operands(lanes, op, args)?, op.result(lanes)),
            Op::Check(Check::Null) => {
                require(nth(0)?.is_nullable(), "not a reference").and(gives(&[nth(0)?], None))
            }
            Op::Check(Check::Live) => gives(&[any_block(0)?], None),
            Op::Check(Check::Index) => gives(&[Int, Int, any_block(2)?], None),
            Op::Check(Check::Assert) if args.len() == 2 && self.is_text(args[1]) => {
                self.takes(&args[..1], &[Int]).map(|()| None)
            }
            Op::Check(_) | Op::WriteChar => gives(&[Int], None),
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
            Op::Free(ty) => gives(&[block(ty)?], None),
            Op::Fill(ty) => gives(&[block(ty)?, Int, Int, program.types.cell(ty).widened()], None),
            Op::CopyCells(ty) => gives(&[block(ty)?, Int, block(ty)?, Int, Int], None),
            Op::Call(callee) => self.call(callee, args),
            Op::Fork(callee) => self.call(callee, args).map(|_| None),
            Op::Write { .. } => {
                let is_writable = |&arg: &Operand| {
                    self.is_text(arg) || matches!(self.type_of(arg), Ok(Int | Float | Type::BYTES))
                };
                require(args.iter().all(is_writable), "an operand cannot be written").map(|()| None)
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
                    Lanes::of(self.program.cell_type(space)) == Some(lanes),
                    "the lanes are not the cells",
                )?;
                operands
            }
            VectorOp::Binary(_) if op.shifts() => {
                let bits = 128 / lanes.count() as u64;
                require(args.get(1).and_then(|by| by.bits()).is_some_and(|by| by < bits), "no such shift")?;
                vec![vector, Type::Int]
            }
            VectorOp::Lane(_) | VectorOp::Sum | VectorOp::Unary(_) => vec![vector],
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

    fn comparison(&self, cmp: Cmp, args: &[Operand]) -> Verdict {
        let is_unsigned = matches!(cmp, Cmp::ULt | Cmp::ULe | Cmp::UGt | Cmp::UGe);
        require(!(self.is_source && is_unsigned), "source form has no unsigned comparisons")?;
        let first = args.first().map(|&arg| self.type_of(arg)).transpose()?;
        let reference = first.filter(|ty| ty.is_nullable() && matches!(cmp, Cmp::Eq | Cmp::Ne));
        self.takes(args, &[reference.unwrap_or(BinOp::Cmp(cmp).types().0); 2])
    }

    fn call(&self, callee: Callee, args: &[Operand]) -> Verdict<Option<Type>> {
        let (sig, args): (SigId, _) = match callee {
            Callee::Direct(id) => (self.program.functions.get(id).ok_or("no such procedure")?.sig, args),
            Callee::Indirect(sig) => {
                let (value, args) = args.split_at(args.len().min(1));
                self.takes(value, &[Type::Func(sig)]).map(|()| (sig, args))?
            }
        };
        let Signature { params, result } = self.program.types.signature(sig);
        self.takes(args, params).map(|()| *result)
    }

    fn terminator(&self, end: &Terminator) -> Verdict {
        self.position(end.pos)?;
        let result = self.program.result_type(self.func);
        let edges = match &end.flow {
            Flow::Jump => self.takes(&end.args, &[]).map(|()| 1),
            Flow::Branch(cmp) => self.comparison(*cmp, &end.args).map(|()| 2),
            Flow::Switch(cases) => {
                require(cases.is_sorted_by(|a, b| a < b), "the cases do not ascend")?;
                self.takes(&end.args, &[Type::Int]).map(|()| cases.len() + 1)
            }
            Flow::Return => self.takes(&end.args, result.as_slice()).map(|()| 0),
            Flow::TailCall(callee) => {
                let given = self.call(*callee, &end.args)?;
                require(result.is_none() || given == result, "the callee has another result").map(|()| 0)
            }
            Flow::Unreachable => self.takes(&end.args, &[]).map(|()| 0),
        }?;
        require(end.edges.len() == edges, "the number of edges is wrong")?;
        end.edges.iter().try_for_each(|edge| {
            require(
                edge.target != BlockId::ENTRY && self.func.blocks.is_valid(edge.target),
                "an edge leads nowhere",
            )?;
            require(!self.is_source || edge.moves.is_empty(), "source form has no moves on edges")?;
            edge.moves.iter().try_for_each(|&(dst, value)| self.takes(&[value], &[self.type_of(dst.into())?]))
        })
    }
}
