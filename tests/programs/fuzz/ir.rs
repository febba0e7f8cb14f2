//! Mutations of a program's data, as a faulty or hostile front end might make them.

use tierce_generator::Random;
use tierce_ir::internal::InlineSite;
use tierce_ir::{
    BinOp, BlockId, BlockType, Callee, Check, Cmp, FileId, FloatStyle, Flow, FuncId, Function, GlobalId,
    LockId, Op, Operand, Program, Reg, SigId, Space, StructId, TextId, Type, UnOp,
};

/// Mostly an index that exists.
fn index(random: &mut Random) -> u32 {
    let bound = random.pick(&[2, 4, 12, 1 << 31]);
    random.below(bound) as u32
}

fn any_type(random: &mut Random) -> Type {
    let index = index(random);
    let (block, id, sig) = (BlockType::from_u32(index), StructId::from_u32(index), SigId::from_u32(index));
    random.pick(&[Type::Int, Type::Float, Type::Byte, Type::Block(block), Type::Struct(id), Type::Func(sig)])
}

fn any_callee(random: &mut Random) -> Callee {
    let index = index(random);
    random.pick(&[Callee::Direct(FuncId::from_u32(index)), Callee::Indirect(SigId::from_u32(index))])
}

fn any_comparison(random: &mut Random) -> Cmp {
    random.pick(&[Cmp::Eq, Cmp::Ne, Cmp::Lt, Cmp::Le, Cmp::Gt, Cmp::Ge, Cmp::ULt, Cmp::FNe, Cmp::FLt])
}

fn any_op(random: &mut Random) -> Op {
    use {BinOp::*, Check::*};
    let (block, id) = (BlockType::from_u32(index(random)), StructId::from_u32(index(random)));
    let (global, lock) = (GlobalId::from_u32(index(random)), LockId::from_u32(index(random)));
    let field = Space::Field(id, index(random));
    let space =
        random.pick(&[Space::Global(global), Space::Memory, Space::Cell(block), Space::Length(block), field]);
    let (callee, cmp) = (any_callee(random), any_comparison(random));
    let binary =
        Op::Binary(random.pick(&[Add, Sub, Mul, Div, Rem, Shl, UShr, Min, FDiv, FMax, Pow, Cmp(cmp)]));
    let unary = Op::Unary(random.pick(&[UnOp::Neg, UnOp::Abs, UnOp::ToInt, UnOp::ToBits, UnOp::FromBits]));
    let check = Op::Check(random.pick(&[Null, Live, Index, Address, Divisor, Assert]));
    let families: [&[Op]; 6] = [
        &[binary],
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
        4..7 => random.pick(&[0, 1, -1, 2, 64, 1 << 24, 1 << 31, 1 << 61, i64::MAX, i64::MIN]).into(),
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
    let mut attempt = || match random.below(6) {
        0 => mutate_declaration(program, random),
        _ => {
            let func = some(program.functions.values_mut(), random)?;
            mutate_code(func, random).map(|block| format!("in `{}`: {block}", func.name))
        }
    };
    std::iter::repeat_with(&mut attempt).flatten().next().expect("some change always applies")
}
