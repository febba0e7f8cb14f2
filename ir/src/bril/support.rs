//! What Bril's functions share: how values are laid out, their names and texts, and the procedure that starts them.

use std::collections::HashMap;

use super::emit::{Emitter, Value};
use super::syntax::{Func, Pointers, Ty};
use crate::{
    BinOp, BlockType, Callee, Check, Cmp, Field, FuncId, Function, Global, Loc, Op, Operand, Program,
    ReadOptions, Signature, Space, Struct, StructId, Type,
};

pub(super) struct Linker {
    pub program: Program,
    /// How many procedures and globals have asked for each name.
    names: HashMap<String, u32>,
    texts: HashMap<String, Operand>,
    pub writers: HashMap<Ty, FuncId>,
    returned: HashMap<Type, Space>,
    /// Where executed instructions are counted, if they are.
    pub counter: Option<Space>,
    pub pointers: Pointers,
    /// Whether some code was refused only because the pointers are typed.
    pub needs_dynamic_pointers: bool,
    /// Whether the source has a null pointer constant.
    pub has_null: bool,
    allocation: Option<StructId>,
}

fn zeroed(program: &mut Program, name: String, ty: Type) -> Space {
    Space::Global(program.globals.push(Global {
        name,
        ty,
        init: Operand::zero(ty),
        literal: None,
        loc: Loc::UNKNOWN,
    }))
}

impl Linker {
    pub(super) fn new(mut program: Program, counts_instructions: bool, pointers: Pointers) -> Self {
        let counter =
            counts_instructions.then(|| zeroed(&mut program, ReadOptions::COUNTER.into(), Type::Int));
        Self {
            program,
            names: [("main".into(), 1)].into(),
            texts: Default::default(),
            writers: Default::default(),
            returned: Default::default(),
            counter,
            pointers,
            needs_dynamic_pointers: false,
            has_null: false,
            allocation: None,
        }
    }

    /// The registers of a value. A typed pointer has a block for each part of what it points to, then an offset.
    /// An `any` has its bits, its tag and, if it can be a pointer, an allocation.
    pub(super) fn parts(&mut self, ty: Ty) -> Vec<Type> {
        match (self.pointers.erase(ty), ty.pointee()) {
            (Ty::DynamicPtr, _) => vec![Type::Struct(self.allocation()), Type::Int],
            (_, Some(pointee)) => {
                let cells = self.parts(pointee).into_iter();
                cells.map(|cell| Type::Block(self.program.types.block_of(cell))).chain([Type::Int]).collect()
            }
            (Ty::Any, _) if self.pointers == Pointers::Dynamic => {
                vec![Type::Int, Type::Int, Type::Struct(self.allocation())]
            }
            (Ty::Any, _) => vec![Type::Int; 2],
            (Ty::Float, _) => vec![Type::Float],
            _ => vec![Type::Int],
        }
    }

    pub(super) fn zero(&mut self, ty: Ty) -> Value {
        self.parts(ty).into_iter().map(Operand::zero).collect()
    }

    /// What a dynamic pointer points into: a block for each part of an `any`, then the tag that every cell must
    /// have, or 0 if they may differ.
    pub(super) fn allocation(&mut self) -> StructId {
        if let Some(id) = self.allocation {
            return id;
        }
        let own = Type::Struct(self.program.types.structs.next_key());
        let fields = [
            ("bits", Type::Block(BlockType::INTS)),
            ("tags", Type::BYTES),
            ("targets", Type::Block(self.program.types.block_of(own))),
            ("tag", Type::Int),
        ];
        let id = self.declare_struct("bril_allocation", fields.map(|(name, ty)| (name.into(), ty)));
        *self.allocation.insert(id)
    }

    pub(super) fn declare_struct(
        &mut self,
        name: &str,
        fields: impl IntoIterator<Item = (String, Type)>,
    ) -> StructId {
        let (name, fields) = (self.unique(name), fields.into_iter().map(|(name, ty)| Field { name, ty }));
        self.program.types.structs.push(Struct { name, fields: fields.collect() })
    }

    pub(super) fn text(&mut self, text: &str) -> Operand {
        if !self.texts.contains_key(text) {
            self.texts.insert(text.into(), Operand::Text(self.program.texts.push(text.into())));
        }
        self.texts[text]
    }

    pub(super) fn assert(&mut self, out: &mut Emitter, condition: Operand, message: &str) {
        out.push(Op::Check(Check::Assert), None, &[condition, self.text(message)]);
    }

    /// The global that carries a part of a result, other than the first. One for each type is enough, as no result has
    /// two such parts of one type.
    pub(super) fn returned(&mut self, ty: Type) -> Space {
        if !self.returned.contains_key(&ty) {
            let name = self.unique("bril_returned");
            self.returned.insert(ty, zeroed(&mut self.program, name, ty));
        }
        self.returned[&ty]
    }

    pub(super) fn unique(&mut self, base: &str) -> String {
        let mut name = base.to_owned();
        while let Some(count) = self.names.get_mut(&name) {
            *count += 1;
            name = format!("{name}_{count}");
        }
        self.names.insert(name.clone(), 1);
        name
    }

    pub(super) fn declare(&mut self, name: String, signature: Signature, loc: Loc) -> FuncId {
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
        let id = self.declare(name, Signature::new(params, result), func.loc);
        if entry && !plain {
            self.start(func, id);
        }
        id
    }

    fn start(&mut self, func: &Func, target: FuncId) {
        let outer = |&(_, ty): &(_, Ty)| if ty == Ty::Char { vec![Type::BYTES] } else { self.parts(ty) };
        let outer: Vec<_> = func.params.iter().map(outer).collect();
        let id = self.declare("main".into(), Signature::new(outer.concat(), None), func.loc);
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
        out.at(func.loc);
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
}
