//! Mutations of a program's data, as a faulty or hostile front end might make them.

use tierce_generator::Random;
use tierce_ir::internal::{Constant, InlineSite, Literal};
use tierce_ir::{
    BinOp, BlockId, BlockType, Callee, Check, Cmp, FileId, FloatStyle, Flow, FuncId, Function, GlobalId,
    Inst, LiteralId, LockId, Op, Operand, Program, Reg, SigId, Space, StructId, TextId, TrapKind, Type,
};

use crate::operators;

/// Mostly an index that exists.
fn index(random: &mut Random) -> u32 {
    let bound = random.pick(&[2, 4, 12, 1 << 31]);
    random.below(bound) as u32
}

fn any_type(random: &mut Random) -> Type {
    let index = index(random);
    let (block, id, sig) = (BlockType::from_u32(index), StructId::from_u32(index), SigId::from_u32(index));
    let numbers = [Type::Int, Type::Float, Type::I32, Type::F32, Type::Byte];
    let references = [Type::Block(block), Type::Struct(id), Type::Func(sig), Type::Any];
    random.pick(&[&numbers[..], &references].concat())
}

fn any_callee(random: &mut Random) -> Callee {
    let index = index(random);
    random.pick(&[Callee::Direct(FuncId::from_u32(index)), Callee::Indirect(SigId::from_u32(index))])
}

fn any_comparison(random: &mut Random) -> Cmp {
    random.pick(&operators::comparisons())
}

fn any_outcome(random: &mut Random) -> Op {
    let result = Op::CallResult(random.pick(&[0, 1, 1, 2, 8, u16::MAX]));
    random.pick(&[result, Op::Threw, Op::Threw, Op::Caught])
}

fn any_requirement(random: &mut Random) -> Op {
    use TrapKind::*;
    let kinds =
        [IntegerOverflow, InvalidConversion, OutOfBounds, WrongType, UncaughtException, OutOfFuel, Host];
    Op::Require(random.pick(&kinds))
}

/// Another operation on the same types, which often is one that only the builder has.
fn kindred_op(op: Op, random: &mut Random) -> Option<Op> {
    let formats = |own: tierce_ir::ByteFormat| {
        operators::FORMATS.into_iter().filter(move |it| it.value_type() == own.value_type())
    };
    let kin: Vec<_> = match op {
        Op::Unary(own) => {
            operators::unary().into_iter().filter(|it| it.types() == own.types()).map(Op::Unary).collect()
        }
        Op::Binary(own) => {
            operators::binary().into_iter().filter(|it| it.types() == own.types()).map(Op::Binary).collect()
        }
        Op::LoadBytes(own) => formats(own).map(Op::LoadBytes).collect(),
        Op::StoreBytes(own) => formats(own).map(Op::StoreBytes).collect(),
        Op::Load(Space::Cell(BlockType::BYTES)) => {
            formats(tierce_ir::ByteFormat::I8).map(Op::LoadBytes).collect()
        }
        Op::Store(Space::Cell(BlockType::BYTES)) => {
            formats(tierce_ir::ByteFormat::I8).map(Op::StoreBytes).collect()
        }
        Op::Check(Check::Assert | Check::Divisor) => vec![any_requirement(random)],
        _ => Vec::new(),
    };
    (!kin.is_empty()).then(|| random.pick(&kin))
}

fn any_op(random: &mut Random) -> Op {
    use Check::{Address, Assert, Divisor, Index, Live, Null};
    let (block, id) = (BlockType::from_u32(index(random)), StructId::from_u32(index(random)));
    let (global, lock) = (GlobalId::from_u32(index(random)), LockId::from_u32(index(random)));
    let field = Space::Field(id, index(random));
    let space =
        random.pick(&[Space::Global(global), Space::Memory, Space::Cell(block), Space::Length(block), field]);
    let (callee, cmp) = (any_callee(random), any_comparison(random));
    let binary = Op::Binary(random.pick(&operators::binary()));
    let unary = Op::Unary(random.pick(&operators::unary()));
    let (ty, format) = (any_type(random), random.pick(&operators::FORMATS));
    let check = Op::Check(random.pick(&[Null, Live, Index, Address, Divisor, Assert]));
    let check = if random.below(7) == 0 { Op::CheckType(ty) } else { check };
    let literal = LiteralId::from_u32(index(random));
    let families: [&[Op]; 9] = [
        &[binary, binary, Op::Binary(BinOp::Cmp(cmp))],
        &[
            Op::LoadBytes(format),
            Op::StoreBytes(format),
            Op::Resize(block),
            Op::CompareBytes,
            Op::SharedLiteral(literal),
        ],
        &[Op::ToAny, Op::Is(ty), Op::As(ty), Op::Throw, any_requirement(random)],
        &[any_outcome(random)],
        &[Op::Copy, Op::Select, Op::Fuel, unary, check, Op::Load(space), Op::Store(space)],
        &[Op::NewBlock(block), Op::NewStruct(id), Op::FrameBlock(block), Op::FrameStruct(id), Op::NewString],
        &[Op::Free(block), Op::Fill(block), Op::CopyCells(block), Op::Call(callee)],
        &[Op::Write { line: true }, Op::WriteChar, Op::WriteFloat(FloatStyle::Fixed), Op::ReadByte],
        &[Op::Fork(callee), Op::Join, Op::Acquire(lock), Op::Release(lock)],
    ];
    let family = random.pick(&families);
    random.pick(family)
}

fn any_reg(func: &Function, random: &mut Random) -> Reg {
    Reg::from_u32(random.below(func.regs.len() + 1) as u32)
}

fn any_operand(func: &Function, random: &mut Random) -> Operand {
    match random.below(10) {
        0..4 => any_reg(func, random).into(),
        4..7 => random
            .pick(&[0, 1, -1, 2, 64, 1 << 24, (1 << 31) - 1, 1 << 31, -1 << 31, 1 << 61, i64::MAX, i64::MIN])
            .into(),
        7 if random.below(2) == 0 => {
            Operand::Float(random.pick(&[0x3f80_0000, 0x7fa0_0001, 0x8000_0000, 1 << 32]))
        }
        7 => Operand::float(random.pick(&[-0.0, f64::NAN, f64::INFINITY, 1e300])),
        8 => Operand::Null(any_type(random)),
        _ => {
            let index = index(random);
            random.pick(&[Operand::Func(FuncId::from_u32(index)), Operand::Text(TextId::from_u32(index))])
        }
    }
}

fn some<'a, T>(items: impl Iterator<Item = &'a mut T>, random: &mut Random) -> Option<&'a mut T> {
    let mut items: Vec<_> = items.collect();
    (!items.is_empty()).then(|| items.swap_remove(random.below(items.len())))
}

/// Reads an outcome, mostly right after a call, or moves an instruction among a call's outcomes.
fn mutate_outcomes(func: &mut Function, random: &mut Random) -> Option<String> {
    let op = any_outcome(random);
    let ty = match op {
        Op::Threw if random.below(8) > 0 => Type::Int,
        Op::Caught if random.below(8) > 0 => Type::Any,
        _ => random.pick(&[Type::Int, Type::Int, Type::Float, Type::I32]),
    };
    let dst = func.temporary(ty);
    let is_call = |inst: &Inst| matches!(inst.op, Op::Call(_) | Op::Fork(_));
    let block = some(func.blocks.values_mut().filter(|block| block.insts.iter().any(is_call)), random)?;
    let calls: Vec<_> = (0..block.insts.len()).filter(|&at| is_call(&block.insts[at])).collect();
    let (call, length) = (random.pick(&calls), block.insts.len());
    let at = (call + random.pick(&[0, 1, 1, 1, 1, 2, 3])).min(length);
    match random.below(6) {
        0 => block.insts.swap(at.min(length - 1), (at + 1).min(length - 1)),
        1 => _ = block.insts.remove(at.min(length - 1)),
        2 => block.insts[call].dst = None,
        _ => block.insts.insert(at, Inst::new(op, Some(dst), &[], block.insts[call].pos)),
    }
    Some(format!("{block:?}"))
}

fn mutate_operator(func: &mut Function, random: &mut Random) -> Option<String> {
    let inst = some(func.blocks.values_mut().flat_map(|block| &mut block.insts), random)?;
    inst.op = kindred_op(inst.op, random)?;
    Some(format!("{inst:?}"))
}

/// Makes a literal, changes one, or gives one another place, which may be a second one or inside itself.
fn mutate_literal(program: &mut Program, random: &mut Random) -> Option<String> {
    let id = LiteralId::from_u32(random.below(program.literals.len() + 2) as u32);
    let operand = any_operand(some(program.functions.values_mut(), random)?, random);
    let constant = random.pick(&[Constant::Value(operand), Constant::Value(operand), Constant::Literal(id)]);
    let (block, choice) = (BlockType::from_u32(index(random)), random.below(8));
    match (choice, some(program.literals.values_mut(), random)) {
        (0..3, Some(Literal::Block(_, cells))) => *some(cells.iter_mut(), random)? = constant,
        (3, Some(Literal::Block(_, cells))) => cells.truncate(random.below(3)),
        (4, Some(Literal::Block(ty, _))) => *ty = block,
        (5, Some(literal)) => *literal = Literal::String(TextId::from_u32(index(random))),
        (6, _) => _ = program.literals.push(Literal::Block(block, vec![constant; random.below(3)])),
        _ => some(program.globals.values_mut(), random)?.literal = random.pick(&[None, Some(id), Some(id)]),
    }
    Some(format!("literal change {choice}: {id:?}, {constant:?}, {block:?}"))
}

fn mutate_code(func: &mut Function, random: &mut Random) -> Option<String> {
    let (reg, operand) = (any_reg(func, random), any_operand(func, random));
    let target = BlockId::from_u32(random.below(func.blocks.len() + 1) as u32);
    let stranger = some(func.blocks.values_mut().flat_map(|block| &mut block.insts), random)?.clone();
    let ending = some(func.blocks.values_mut(), random)?.end.clone();
    let block = some(func.blocks.values_mut(), random)?;
    let at = random.below(block.insts.len().max(1));
    match random.below(20) {
        0..3 => block.insts.get_mut(at)?.op = any_op(random),
        3..6 => *some(block.operands_mut(), random)? = operand,
        6 => block.insts.get_mut(at)?.dst = random.pick(&[None, Some(reg), Some(reg)]),
        7 => block.insts.get_mut(at)?.proven ^= true,
        8 => _ = block.insts.get_mut(at)?.args.pop(),
        9 => block.insts.get_mut(at)?.args.push(operand),
        10 => _ = (at < block.insts.len()).then(|| block.insts.remove(at))?,
        11 => block.insts.insert(at, stranger),
        12..15 => some(block.end.edges.iter_mut(), random)?.target = target,
        15 => block.end = ending,
        16 => {
            let (branch, tail) = (Flow::Branch(any_comparison(random)), Flow::TailCall(any_callee(random)));
            let flows = [Flow::Jump, Flow::Return, Flow::Unreachable, Flow::Switch(vec![1]), branch, tail];
            block.end.flow = flows[random.below(flows.len())].clone();
            if block.end.flow == Flow::Unreachable {
                (block.end.args, block.end.edges) = Default::default();
            }
        }
        17 => {
            let edge = some(block.end.edges.iter_mut(), random)?;
            edge.moves.extend(random.pick(&[None, Some((reg, operand))]));
            (edge.weight, block.cold) = (u32::MAX, true);
        }
        18 => block.insts.get_mut(at)?.pos.site = Some(InlineSite::from_u32(index(random))),
        _ => {
            let loc = &mut block.end.pos.loc;
            (loc.file, loc.line, loc.column) = (FileId::from_u32(index(random) / 2), u32::MAX, index(random));
        }
    }
    Some(format!("{block:?}"))
}

fn mutate_declaration(program: &mut Program, random: &mut Random) -> Option<String> {
    let (ty, choice) = (any_type(random), random.below(11));
    let func = some(program.functions.values_mut(), random)?;
    let (reg, operand) = (any_reg(func, random), any_operand(func, random));
    match choice {
        0 => some(func.regs.values_mut(), random)?.ty = ty,
        1 => *some(func.params.iter_mut(), random)? = reg,
        2 => func.sig = SigId::from_u32(index(random)),
        3 => func.origin = FuncId::from_u32(index(random)),
        4 => func.blocks.clear(),
        5 => some(program.globals.values_mut(), random)?.init = operand,
        6 => some(program.globals.values_mut(), random)?.ty = ty,
        7 => some(some(program.types.structs.values_mut(), random)?.fields.iter_mut(), random)?.ty = ty,
        8 => _ = some(program.types.structs.values_mut(), random)?.fields.pop(),
        9 => _ = program.types.block_of(ty),
        _ => program.memory_cells = random.pick(&[0, 1, 100, 1 << 47, u64::MAX]),
    }
    Some(format!("declaration change {choice} near `{}`: {ty:?}, {reg:?}, {operand:?}", func.name))
}

/// Makes one change, and describes it.
pub(super) fn mutate(program: &mut Program, random: &mut Random) -> String {
    let mut attempt = || match random.below(12) {
        0 | 1 => mutate_declaration(program, random),
        2 => mutate_literal(program, random),
        kind => {
            let func = some(program.functions.values_mut(), random)?;
            let change = match kind {
                3 | 4 => mutate_outcomes(func, random),
                5..8 => mutate_operator(func, random),
                _ => mutate_code(func, random),
            };
            change.map(|block| format!("in `{}`: {block}", func.name))
        }
    };
    std::iter::repeat_with(&mut attempt).flatten().next().expect("some change always applies")
}
