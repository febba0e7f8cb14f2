//! What Bril's functions share: how values are laid out, and the procedures that print and start them.

use std::collections::HashMap;

use super::emit::Emitter;
use super::syntax::{Func, Ty};
use crate::{
    BinOp, BlockType, Callee, Check, Cmp, FloatStyle, FuncId, Function, Global, Loc, Op, Operand, Program,
    ReadOptions, Signature, Space, Type, UnOp,
};

pub(super) const WRITE: Op = Op::Write { line: false };
/// The floats nearest to 1 whose rounded `log10` is 10 and -10. From these on, Bril prints an exponent.
const LARGE: Operand = Operand::Float(1e10f64.to_bits() - 10);
const SMALL: Operand = Operand::Float(1e-10f64.to_bits() + 15);

pub(super) struct Linker {
    pub program: Program,
    /// How many procedures and globals have asked for each name.
    names: HashMap<String, u32>,
    texts: HashMap<&'static str, Operand>,
    writers: HashMap<Ty, FuncId>,
    returned: HashMap<Type, Space>,
    /// Where executed instructions are counted, if they are.
    pub counter: Option<Space>,
}

fn zeroed(program: &mut Program, name: String, ty: Type) -> Space {
    Space::Global(program.globals.push(Global { name, ty, init: Operand::zero(ty), loc: Loc::UNKNOWN }))
}

impl Linker {
    pub(super) fn new(mut program: Program, counts_instructions: bool) -> Self {
        let counter =
            counts_instructions.then(|| zeroed(&mut program, ReadOptions::COUNTER.into(), Type::Int));
        Self {
            program,
            names: [("main".into(), 1)].into(),
            texts: Default::default(),
            writers: Default::default(),
            returned: Default::default(),
            counter,
        }
    }

    /// The registers of a value. A pointer has a block for each part of what it points to, then an offset.
    pub(super) fn parts(&mut self, ty: Ty) -> Vec<Type> {
        let Some(pointee) = ty.pointee() else {
            return vec![if ty == Ty::Float { Type::Float } else { Type::Int }];
        };
        let cells = self.parts(pointee).into_iter();
        cells.map(|cell| Type::Block(self.program.types.block_of(cell))).chain([Type::Int]).collect()
    }

    pub(super) fn text(&mut self, text: &'static str) -> Operand {
        *self.texts.entry(text).or_insert_with(|| Operand::Text(self.program.texts.push(text.into())))
    }

    pub(super) fn assert(&mut self, out: &mut Emitter, condition: Operand, message: &'static str) {
        out.push(Op::Check(Check::Assert), None, &[condition, self.text(message)]);
    }

    /// Where a part of a result, other than its first, travels. No two such parts have one type.
    pub(super) fn returned(&mut self, ty: Type) -> Space {
        if !self.returned.contains_key(&ty) {
            let name = self.unique("bril_returned");
            self.returned.insert(ty, zeroed(&mut self.program, name, ty));
        }
        self.returned[&ty]
    }

    fn unique(&mut self, base: &str) -> String {
        let mut name = base.to_owned();
        while let Some(count) = self.names.get_mut(&name) {
            *count += 1;
            name = format!("{name}_{count}");
        }
        self.names.insert(name.clone(), 1);
        name
    }

    fn declare(&mut self, name: String, signature: Signature, loc: Loc) -> FuncId {
        let sig = self.program.types.intern_signature(signature);
        self.program.functions.push(Function::new(self.program.functions.next_key(), name, sig, loc))
    }

    /// Declares a Bril function. An `entry` that the host cannot call as it is gets a `main` that calls it.
    pub(super) fn declare_source(&mut self, func: &Func, entry: bool) -> FuncId {
        let plain =
            func.result.is_none() && func.params.iter().all(|(_, ty)| !matches!(ty, Ty::Bool | Ty::Char));
        let name = if entry && plain { "main".into() } else { self.unique(&func.name.text) };
        let params = func.params.iter().flat_map(|&(_, ty)| self.parts(ty)).collect();
        let result = func.result.map(|ty| self.parts(ty)[0]);
        let id = self.declare(name, Signature { params, result }, func.name.loc);
        if entry && !plain {
            self.start(func, id);
        }
        id
    }

    fn start(&mut self, func: &Func, target: FuncId) {
        let outer = |&(_, ty): &(_, Ty)| if ty == Ty::Char { vec![Type::BYTES] } else { self.parts(ty) };
        let outer: Vec<_> = func.params.iter().map(outer).collect();
        let id =
            self.declare("main".into(), Signature { params: outer.concat(), result: None }, func.name.loc);
        let (mut out, mut args) = (Emitter::new(self.program.functions[id].clone()), Vec::new());
        for ((name, ty), parts) in func.params.iter().zip(outer) {
            out.at(name.loc);
            for part in parts {
                let arg = out.param(part);
                out.func.regs[out.func.params[args.len()]].name = Some(name.text.as_str().into());
                if *ty == Ty::Bool {
                    let low = out.binary(BinOp::And, arg, 1);
                    let valid = out.compare(Cmp::Eq, arg, low);
                    self.assert(&mut out, valid, "a bool argument must be true or false");
                }
                args.push(if *ty == Ty::Char { self.decode(&mut out, arg) } else { arg });
            }
        }
        out.at(func.name.loc);
        out.push(Op::Call(Callee::Direct(target)), None, &args);
        out.ret(&[]);
        self.program.functions[id] = out.func;
    }

    /// The one character of a UTF-8 string.
    fn decode(&mut self, out: &mut Emitter, bytes: Operand) -> Operand {
        const MESSAGE: &str = "a char argument must be one character";
        let load = Op::Load(Space::Cell(BlockType::BYTES));
        let length = out.value(Op::Load(Space::Length(BlockType::BYTES)), Type::Int, &[bytes]);
        self.assert(out, length, MESSAGE);
        let lead = out.value(load, Type::Int, &[bytes, 0.into()]);
        let last = out.binary(BinOp::Sub, length, 1);
        let (mut code, mut width) = (lead, Operand::Int(1));
        for (index, least, marker) in [(1, 0xC0, 0x3000), (2, 0xE0, 0x2_0000), (3, 0xF0, 0x40_0000)] {
            let more = out.compare(Cmp::Ge, lead, least);
            let index = out.binary(BinOp::Min, last, index);
            let byte = out.value(load, Type::Int, &[bytes, index]);
            let shifted = out.binary(BinOp::Shl, code, 6);
            let sum = out.binary(BinOp::Add, shifted, byte);
            // Takes away the lead byte's length bits, and this byte's own mark.
            let longer = out.binary(BinOp::Sub, sum, marker + 0x80);
            code = out.value(Op::Select, Type::Int, &[more, longer, code]);
            width = out.binary(BinOp::Add, width, more);
        }
        let whole = out.compare(Cmp::Eq, width, length);
        self.assert(out, whole, MESSAGE);
        code
    }

    /// The procedure that writes a `bool` or a `float`.
    pub(super) fn writer(&mut self, ty: Ty) -> FuncId {
        if let Some(&id) = self.writers.get(&ty) {
            return id;
        }
        let (name, part) = (self.unique(&format!("bril_write_{ty}")), self.parts(ty)[0]);
        let id = self.declare(name, Signature { params: vec![part], result: None }, Loc::UNKNOWN);
        let mut out = Emitter::new(self.program.functions[id].clone());
        let value = out.param(part);
        if ty == Ty::Bool {
            out.finish_if(Cmp::Ne, [value, 0.into()], WRITE, &[self.text("true")]);
            out.push(WRITE, None, &[self.text("false")]);
        } else {
            let [fixed, exponent] = [FloatStyle::Fixed, FloatStyle::Exponent].map(Op::WriteFloat);
            let args = [value, 17.into()];
            out.finish_if(Cmp::FNe, [value, value], WRITE, &[self.text("NaN")]);
            for (limit, text) in [(f64::INFINITY, "Infinity"), (f64::NEG_INFINITY, "-Infinity")] {
                out.finish_if(Cmp::FEq, [value, Operand::float(limit)], WRITE, &[self.text(text)]);
            }
            out.finish_if(Cmp::FEq, [value, Operand::float(0.0)], fixed, &args);
            let size = out.value(Op::Unary(UnOp::FAbs), Type::Float, &[value]);
            out.finish_if(Cmp::FGe, [size, LARGE], exponent, &args);
            out.finish_if(Cmp::FLe, [size, SMALL], exponent, &args);
            out.push(fixed, None, &args);
        }
        out.ret(&[]);
        self.program.functions[id] = out.func;
        self.writers.insert(ty, id);
        id
    }
}
