//! How values are held, and the types, globals and procedures that every program needs for them.

use tierce_vm::ir::{
    BinOp, BlockType, Body, Builder, Cmp, FieldId, FuncId, GlobalId, Op, Operand, StructId, Type, UnOp,
};

/// A value is a pair. If `object` is `null`, the value is `number`. Otherwise it is the object, and `number` means nothing.
#[derive(Clone, Copy)]
pub(super) struct Value {
    pub(super) number: Operand,
    pub(super) object: Operand,
}

pub(super) const PAIR: [Type; 2] = [Type::Float, Type::Any];
pub(super) const NULL: Operand = Operand::Null(Type::Any);

impl Value {
    pub(super) fn number(number: Operand) -> Self {
        Self { number, object: NULL }
    }

    pub(super) fn object(object: Operand) -> Self {
        Self { number: Operand::float(0.0), object }
    }

    pub(super) fn from_parts([number, object]: [impl Into<Operand>; 2]) -> Self {
        Self { number: number.into(), object: object.into() }
    }

    pub(super) fn parts(self) -> [Operand; 2] {
        [self.number, self.object]
    }

    /// The parts that a store has to write, each with its index. A value that was made as an object has no number.
    pub(super) fn stored_parts(self) -> impl Iterator<Item = (usize, Operand)> {
        let is_object = !self.is_number() && self.number.reg().is_none();
        self.parts().into_iter().enumerate().skip(usize::from(is_object))
    }

    /// Whether the compiler knows it to be a number.
    pub(super) fn is_number(self) -> bool {
        self.object == NULL
    }
}

/// A struct and its fields.
#[derive(Clone, Copy)]
pub(super) struct Record<const N: usize> {
    pub(super) id: StructId,
    pub(super) fields: [FieldId; N],
}

impl<const N: usize> Record<N> {
    pub(super) fn declare(builder: &mut Builder, name: &str, fields: [(&str, Type); N]) -> Self {
        let id = builder.structure(name);
        Self { id, fields: fields.map(|(name, ty)| builder.field(id, name, ty)) }
    }

    pub(super) fn ty(self) -> Type {
        Type::Struct(self.id)
    }

    pub(super) fn load(self, body: &mut Body<'_>, object: Operand) -> [Operand; N] {
        self.fields.map(|field| body.load_field(object, field))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Runtime {
    /// A value on the heap: a shared variable, or an exception.
    pub(super) cell: Record<2>,
    /// A count, and a block for each half of the elements.
    pub(super) list: Record<3>,
    /// `nil`, `false` and `true` are each one object: a `[[byte]]` that holds its name.
    pub(super) nil: GlobalId,
    pub(super) booleans: [GlobalId; 2],
    /// Writes a value.
    pub(super) show: FuncId,
    /// Concatenates two strings.
    pub(super) join: FuncId,
    /// Whether two objects are strings with the same bytes.
    pub(super) same_text: FuncId,
}

impl Runtime {
    pub(super) fn new(builder: &mut Builder) -> Self {
        let pair = [("number", Type::Float), ("object", Type::Any)];
        let [numbers, objects] = PAIR.map(|ty| builder.block_type(ty));
        let [nil, booleans @ ..] = ["nil", "false", "true"].map(|name| {
            let text = builder.text(name);
            let object = builder.initial_block(Type::BYTES, [text]);
            builder.typed_global(name, Type::Any, object)
        });
        let runtime = Self {
            cell: Record::declare(builder, "Cell", pair),
            list: Record::declare(
                builder,
                "List",
                [("count", Type::Int), ("numbers", numbers), ("objects", objects)],
            ),
            nil,
            booleans,
            show: builder.declare("<show>", &pair, None),
            join: builder.declare("<join>", &[("a", Type::BYTES), ("b", Type::BYTES)], Some(Type::BYTES)),
            same_text: builder.declare("<same text>", &[("a", Type::Any), ("b", Type::Any)], Some(Type::Int)),
        };
        runtime.define_show(builder.define(runtime.show));
        define_join(builder.define(runtime.join));
        define_same_text(builder.define(runtime.same_text));
        runtime
    }

    fn define_show(self, mut body: Body<'_>) {
        let (number, object) = (body.param(0), body.param(1));
        return_if(&mut body, Cmp::Eq, [object.into(), NULL], |body| {
            let whole = body.unary(UnOp::ToInt, number);
            let rounded = body.unary(UnOp::ToFloat, whole);
            return_if(body, Cmp::FEq, [rounded, number.into()], |body| body.write(&[whole]));
            body.write(&[number.into()]);
        });
        return_if_type(&mut body, object.into(), Type::BYTES, |body, string| body.write(&[string]));
        let named = body.block_type(Type::BYTES);
        return_if_type(&mut body, object.into(), named, |body, named| {
            let name = body.load_cell(named, 0);
            body.write(&[name]);
        });
        return_if_type(&mut body, object.into(), self.list.ty(), |body, list| self.show_list(body, list));
        write(&mut body, "<fun>");
    }

    fn show_list(self, body: &mut Body<'_>, list: Operand) {
        let ([count, blocks @ ..], index) = (self.list.load(body, list), body.local("index", Type::Int));
        let [comma, element, done] = [(); 3].map(|()| body.label());
        write(body, "[");
        body.branch(Cmp::Eq, count, 0, done, element);
        body.place(comma);
        write(body, ", ");
        body.place(element);
        let value = blocks.map(|block| body.load_cell(block, index));
        body.perform(self.show, &value);
        let next = body.binary(BinOp::Add, index, 1);
        body.assign(index, next);
        body.branch(Cmp::Lt, index, count, comma, done);
        body.place(done);
        write(body, "]");
    }
}

fn define_join(mut body: Body<'_>) {
    let (a, b) = (body.param(0), body.param(1));
    let (at, more) = (body.length(a), body.length(b));
    let length = body.binary(BinOp::Add, at, more);
    let joined = body.resize(a, length);
    body.inst(Op::CopyCells(BlockType::BYTES), None, &[joined, at, b.into(), 0.into(), more]);
    body.ret(joined);
}

fn define_same_text(mut body: Body<'_>) {
    let (objects, [strings, other]) = ([body.param(0), body.param(1)], [body.label(), body.label()]);
    let [a, b] = objects.map(|object| body.is_type(object, Type::BYTES));
    let both = body.binary(BinOp::And, a, b);
    body.branch(Cmp::Ne, both, 0, strings, other);
    body.place(strings);
    let [a, b] = objects.map(|object| body.cast(object, Type::BYTES));
    let order = body.compare(a, b);
    let is_same = body.binary(BinOp::Cmp(Cmp::Eq), order, 0);
    body.ret(is_same);
    body.place(other);
    body.ret(0);
}

pub(super) fn write(body: &mut Body<'_>, text: &str) {
    let text = body.text(text);
    body.write(&[text]);
}

/// `if (a cmp b) { arm; return; }`.
fn return_if(body: &mut Body<'_>, cmp: Cmp, [a, b]: [Operand; 2], arm: impl FnOnce(&mut Body<'_>)) {
    let (yes, no) = (body.label(), body.label());
    body.branch(cmp, a, b, yes, no);
    body.place(yes);
    arm(body);
    body.ret_void();
    body.place(no);
}

/// `if (object is ty) { arm(object as ty); return; }`.
fn return_if_type(body: &mut Body<'_>, object: Operand, ty: Type, arm: impl FnOnce(&mut Body<'_>, Operand)) {
    let has_type = body.is_type(object, ty);
    return_if(body, Cmp::Ne, [has_type, 0.into()], |body| {
        let typed = body.cast(object, ty);
        arm(body, typed);
    });
}
