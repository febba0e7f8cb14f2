//! Makes the calls of the builder that would give a program, however ill-formed that is.

use tierce_ir::{
    Body, Builder, Callee, Diagnostics, FieldId, Flow, Function, Inst, Op, Operand, Program, Space,
    Terminator,
};

/// The types must get their numbers again, and each kind may mention the other.
fn declare_types(program: &Program, builder: &mut Builder) {
    let (mut blocks, mut signatures) =
        (program.types.blocks().peekable(), program.types.signatures().peekable());
    loop {
        let next_signature = signatures.peek().map(|&(id, _)| id);
        let waits =
            |cell| matches!(cell, tierce_ir::Type::Func(id) if next_signature.is_some_and(|next| id >= next));
        if let Some((_, cell)) = blocks.next_if(|&(_, cell)| !waits(cell)) {
            builder.block_type(cell);
        } else if let Some((_, signature)) = signatures.next() {
            builder.procedure_type(&signature.params, signature.result);
        } else {
            return;
        }
    }
}

pub(super) fn through_builder(program: &Program) -> Result<Program, Diagnostics> {
    let file = program.files.values().next().unwrap();
    let mut builder = Builder::new(&file.name, &file.text);
    let structs: Vec<_> =
        program.types.structs.values().map(|declared| builder.structure(&declared.name)).collect();
    declare_types(program, &mut builder);
    let mut fields = Vec::new();
    for (&id, declared) in structs.iter().zip(program.types.structs.values()) {
        fields.push(declared.fields.iter().map(|field| builder.field(id, &field.name, field.ty)).collect());
    }
    program.locks.values().for_each(|name| _ = builder.lock(name));
    program.texts.values().for_each(|bytes| _ = builder.text(&bytes[..]));
    for func in program.functions.values() {
        let signature =
            program.types.signatures().find(|&(id, _)| id == func.sig).map(|(_, signature)| signature);
        let (params, result) =
            signature.map_or((&[][..], None), |signature| (&signature.params, signature.result));
        builder.at_loc(func.loc);
        match func.is_extern() {
            true => builder.declare_extern(&func.name, params, result),
            false => {
                builder.declare(&func.name, &params.iter().map(|&ty| ("p", ty)).collect::<Vec<_>>(), result)
            }
        };
    }
    program.globals.values().for_each(|global| _ = builder.global(&global.name, global.init));
    for func in program.functions.values().filter(|func| !func.is_extern()) {
        define(func, &fields, builder.define(func.origin));
    }
    builder.finish()
}

fn define(func: &Function, fields: &[Vec<FieldId>], mut body: Body<'_>) {
    let local =
        |(reg, info): (_, &tierce_ir::RegInfo)| match func.params.iter().position(|&param| param == reg) {
            Some(index) => body.param(index),
            None => body.local("x", info.ty),
        };
    let regs: Vec<_> = func.regs.iter().map(local).collect();
    let reg = |old: tierce_ir::Reg| regs.get(old.as_u32() as usize).copied().unwrap_or(old);
    let rename = |arg: &Operand| arg.reg().map_or(*arg, |old| reg(old).into());
    // The last label is never placed.
    let labels: Vec<_> = (0..=func.blocks.len()).map(|_| body.label()).collect();
    for (block, &label) in func.blocks.values().zip(&labels) {
        body.place(label);
        for inst in &block.insts {
            let args = inst.args.iter().map(rename).collect();
            instruction(&Inst { dst: inst.dst.map(reg), args, ..*inst }, fields, &mut body);
        }
        let Terminator { flow, args, pos, .. } = &block.end;
        let args: Vec<_> = args.iter().map(rename).collect();
        let targets =
            block.end.targets().map(|target| labels[func.blocks.len().min(target.as_u32() as usize)]);
        body.at_loc(pos.loc);
        match (flow, &args[..], &targets.collect::<Vec<_>>()[..]) {
            (Flow::Branch(cmp), &[a, b], &[yes, no]) => body.branch(*cmp, a, b, yes, no),
            (Flow::Switch(cases), &[value, ..], &[ref arms @ .., default]) => {
                body.switch(
                    value,
                    &cases.iter().copied().zip(arms.iter().copied()).collect::<Vec<_>>(),
                    default,
                );
            }
            (Flow::TailCall(Callee::Direct(id)), args, _) => body.tail_call(*id, args),
            (Flow::TailCall(_), [callee, args @ ..], _) => body.tail_call(*callee, args),
            (Flow::Return, &[value, ..], _) => body.ret(value),
            (Flow::Return, [], _) => body.ret_void(),
            (Flow::Unreachable, ..) => body.trap("unreachable"),
            (.., &[target, ..]) => body.jump(target),
            _ => {}
        }
    }
}

/// By the instruction's own method, where it has one.
fn instruction(inst: &Inst, fields: &[Vec<FieldId>], body: &mut Body<'_>) {
    let field = match inst.op {
        Op::Load(Space::Field(id, index)) | Op::Store(Space::Field(id, index)) => {
            fields.get(id.as_u32() as usize).and_then(|fields| fields.get(index as usize)).copied()
        }
        _ => None,
    };
    body.at_loc(inst.pos.loc);
    let value = match (inst.op, &inst.args[..], field) {
        (Op::Unary(op), &[a], _) => body.unary(op, a),
        (Op::Binary(op), &[a, b], _) => body.binary(op, a, b),
        (Op::Load(Space::Global(global)), [], _) => body.load_global(global),
        (Op::Load(Space::Cell(_)), &[block, index], _) => body.load_cell(block, index),
        (Op::Load(Space::Length(_)), &[block], _) => body.length(block),
        (Op::Load(_), &[object], Some(field)) => body.load_field(object, field),
        (Op::NewStruct(id), values, _) => body.new_struct(id, values),
        (Op::Call(Callee::Direct(id)), args, _) if inst.dst.is_some() => body.call(id, args),
        (Op::Call(Callee::Indirect(_)), [callee, args @ ..], _) if inst.dst.is_some() => {
            body.call(*callee, args)
        }
        (Op::Call(Callee::Direct(id)), args, _) => return body.perform(id, args),
        (Op::Store(Space::Global(global)), &[value], _) => return body.store_global(global, value),
        (Op::Store(Space::Cell(_)), &[block, index, value], _) => {
            return body.store_cell(block, index, value);
        }
        (Op::Store(_), &[object, value], Some(field)) => return body.store_field(object, field, value),
        (op, args, _) => return body.inst(op, inst.dst, args),
    };
    inst.dst.into_iter().for_each(|dst| body.assign(dst, value));
}
