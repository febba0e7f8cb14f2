//! Makes the calls of the builder that would give a program, however ill-formed that is.

use tierce_ir::internal::{Constant, Literal};
use tierce_ir::{
    BinOp, Body, Builder, Callee, Diagnostics, FieldId, Flow, Function, Initial, Inst, Op, Operand, Program,
    Space, Terminator, Type, UnOp,
};

/// The types must get their numbers again, and each kind may mention the other.
fn declare_types(program: &Program, builder: &mut Builder) {
    let (mut blocks, mut signatures) =
        (program.types.blocks().peekable(), program.types.signatures().peekable());
    loop {
        let next_signature = signatures.peek().map(|&(id, _)| id);
        let waits = |cell| matches!(cell, Type::Func(id) if next_signature.is_some_and(|next| id >= next));
        if let Some((_, cell)) = blocks.next_if(|&(_, cell)| !waits(cell)) {
            builder.block_type(cell);
        } else if let Some((_, signature)) = signatures.next() {
            builder.procedure_type_multi(&signature.params, &Vec::from_iter(signature.results()));
        } else {
            return;
        }
    }
}

fn declare_globals(program: &Program, builder: &mut Builder) {
    let mut blocks: Vec<Initial> = Vec::new();
    // The builder has no way to name a block before it is made.
    let initial = |blocks: &[Initial], constant| match constant {
        Constant::Value(value) => value.into(),
        Constant::Literal(id) => blocks.get(id.as_u32() as usize).copied().unwrap_or(0.into()),
    };
    for literal in program.literals.values() {
        blocks.push(match literal {
            Literal::String(text) => Operand::Text(*text).into(),
            Literal::Block(ty, cells) => {
                let cell =
                    program.types.blocks().find(|(id, _)| id == ty).map_or(Type::Int, |(_, cell)| cell);
                builder.initial_block(cell, cells.iter().map(|&cell| initial(&blocks, cell)))
            }
        });
    }
    for global in program.globals.values() {
        let first = global.literal.map_or(Constant::Value(global.init), Constant::Literal);
        builder.typed_global(&global.name, global.ty, initial(&blocks, first));
    }
}

pub(super) fn through_builder(program: &Program) -> Result<Program, Diagnostics> {
    let file = program.files.values().next().unwrap();
    let mut builder = Builder::new(&file.name, &file.text);
    program.files.values().skip(1).for_each(|file| _ = builder.file(&file.name, &file.text));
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
        let params = signature.map_or(&[][..], |signature| &signature.params);
        let results = Vec::from_iter(signature.into_iter().flat_map(|signature| signature.results()));
        builder.at_loc(func.loc);
        match func.is_extern() {
            true => builder.declare_extern_multi(&func.name, params, &results),
            false => builder.declare_multi(
                &func.name,
                &params.iter().map(|&ty| ("p", ty)).collect::<Vec<_>>(),
                &results,
            ),
        };
    }
    declare_globals(program, &mut builder);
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
        let renamed = |inst: &Inst| Inst {
            dst: inst.dst.map(reg),
            args: inst.args.iter().map(rename).collect(),
            ..*inst
        };
        let insts: Vec<_> = block.insts.iter().map(renamed).collect();
        for group in insts.chunk_by(|_, next| matches!(next.op, Op::CallResult(_) | Op::Threw | Op::Caught)) {
            match group {
                [inst] => instruction(inst, fields, &mut body),
                _ => call_with_outcomes(group, &mut body),
            }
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
            (Flow::Return, &[value], _) => body.ret(value),
            (Flow::Return, [], _) => body.ret_void(),
            (Flow::Return, values, _) => body.ret_multi(values),
            (Flow::Unreachable, ..) => body.trap("unreachable"),
            (.., &[target, ..]) => body.jump(target),
            _ => {}
        }
    }
}

/// As a front end would make it, with a `try` around it if it catches.
fn call_with_outcomes(group: &[Inst], body: &mut Body<'_>) {
    let (callee, args) = match (group[0].op, &group[0].args[..]) {
        (Op::Call(Callee::Direct(id)), args) => (Operand::Func(id), args),
        (Op::Call(_), [callee, args @ ..]) => (*callee, args),
        _ => return group.iter().for_each(|inst| body.inst(inst.op, inst.dst, &inst.args)),
    };
    let (handler, end) = (body.label(), body.label());
    let caught = group.iter().any(|inst| inst.op == Op::Threw).then(|| body.begin_try(handler));
    body.at_loc(group[0].pos.loc);
    let results = body.call_multi(callee, args);
    let assign = |body: &mut Body<'_>, threw: i64, caught: Operand, results: &[Operand]| {
        for (op, dst) in group.iter().filter_map(|inst| Some((inst.op, inst.dst?))) {
            let value = match op {
                Op::Threw => Some(threw.into()),
                Op::Caught => Some(caught),
                Op::CallResult(index) => results.get(usize::from(index)).copied(),
                _ => results.first().copied(),
            };
            value.into_iter().for_each(|value| body.assign(dst, value));
        }
    };
    assign(body, 0, Operand::Null(Type::Any), &results);
    if let Some(caught) = caught {
        body.end_try();
        body.jump(end);
        body.place(handler);
        assign(body, 1, caught.into(), &[]);
        body.place(end);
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
    let is_odd = inst.pos.loc.line % 2 == 1;
    let value = match (inst.op, &inst.args[..], field) {
        // Half of these take the form that traps.
        (Op::Unary(op @ (UnOp::ToInt | UnOp::ToI32 | UnOp::ToUnsigned | UnOp::ToUnsigned32)), &[a], _)
            if is_odd =>
        {
            body.checked_unary(op, a)
        }
        (Op::Binary(op @ (BinOp::Div | BinOp::Div32)), &[a, b], _) if is_odd => body.checked_binary(op, a, b),
        (Op::LoadBytes(format), &[block, index], _) => body.load_bytes(format, block, index),
        (Op::StoreBytes(format), &[block, index, value], _) => {
            return body.store_bytes(format, block, index, value);
        }
        (Op::NewString, &[text], _) => body.new_string(text),
        (Op::Resize(_), &[block, length], _) => body.resize(block, length),
        (Op::CompareBytes, &[a, b], _) => body.compare(a, b),
        (Op::ToAny, &[object], _) => body.to_any(object),
        (Op::Is(ty), &[thing], _) => body.is_type(thing, ty),
        (Op::As(ty), &[thing], _) => body.cast(thing, ty),
        (Op::Throw, &[exception], _) => return body.throw(exception),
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
