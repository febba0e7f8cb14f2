//! Makes a program without text, for a front end with source positions of its own.

mod body;
mod globals;
mod ownership;
#[cfg(test)]
mod tests;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

pub use body::{Body, Label};
pub use globals::Initial;

use crate::handle::{BodyStamp, Declared, ProgramStamp};
use crate::{
    Diagnostic, Diagnostics, Field, FileId, FuncId, Function, Loc, LockId, Operand, Program, Signature,
    SourceFile, Struct, StructId, Type, limits, verify,
};

/// Builds a [`Program`]: declare structs, globals and procedures in any order, give each procedure a
/// [`Body`], then [`finish`](Self::finish).
///
/// No method fails or panics. A mistake is remembered, and `finish` reports it. To use a register or a label in
/// another procedure than its own is such a mistake, and so is to use what another builder has declared.
///
/// A constant takes the type that its use wants. So [`Operand::Int`] also serves as an `i32`, from -2^31 to 2^32 - 1.
/// [`Operand::Float`] always holds the bits of a `float`, which is rounded where an `f32` is wanted; for an `f32` with
/// exact bits, such as a certain NaN, apply [`UnOp::FromBits32`](crate::UnOp::FromBits32) to them. A struct or a block
/// converts where an `any` is wanted. Nothing else converts.
///
/// ```
/// use tierce_ir::{BinOp, Builder, Cmp, Type};
///
/// let mut builder = Builder::new("gcd.calc", "gcd a b = if b = 0 then a else gcd b (a mod b)");
/// let gcd = builder.declare("gcd", &[("a", Type::Int), ("b", Type::Int)], Some(Type::Int));
///
/// let mut body = builder.define(gcd);
/// let (a, b) = (body.param(0), body.param(1));
/// let (done, again) = (body.label(), body.label());
/// body.branch(Cmp::Eq, b, 0, done, again);
/// body.place(done);
/// body.ret(a);
/// body.place(again);
/// body.at(1, 41); // where a division by zero would be reported
/// let rest = body.binary(BinOp::Rem, a, b);
/// body.tail_call(gcd, &[b.into(), rest]);
///
/// let program = builder.finish()?;
/// assert!(tierce_ir::print::program(&program).contains("a % b"));
/// # Ok::<(), tierce_ir::Diagnostics>(())
/// ```
#[derive(Debug)]
pub struct Builder {
    program: Program,
    loc: Loc,
    /// The first mistake. Those after it are mostly its consequences.
    mistake: Option<Diagnostic>,
    /// The procedures that have neither a body nor a host yet.
    undefined: FxHashSet<FuncId>,
    procedure_names: FxHashSet<String>,
    field_names: FxHashSet<(StructId, String)>,
    labels: Vec<body::LabelInfo>,
    placed: globals::Placed,
    stamp: ProgramStamp,
    bodies: Vec<(BodyStamp, FuncId)>,
}

/// One field of one struct.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FieldId {
    owner: StructId,
    index: u32,
}

impl FieldId {
    /// Its place among the struct's fields, from 0.
    pub fn index(self) -> usize {
        self.index as usize
    }
}

impl Builder {
    /// An empty program whose positions point into the file `name`. Its `text`, which may be empty, is only
    /// quoted in messages.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            program: Program::new(SourceFile::new(name, text)),
            loc: Loc::UNKNOWN,
            mistake: None,
            undefined: FxHashSet::default(),
            procedure_names: FxHashSet::default(),
            field_names: FxHashSet::default(),
            labels: Vec::new(),
            placed: Default::default(),
            stamp: ProgramStamp::fresh(),
            bodies: Vec::new(),
        }
    }

    /// Adds another source file, for [`at_loc`](Self::at_loc).
    pub fn file(&mut self, name: impl Into<String>, text: impl Into<String>) -> FileId {
        self.program.files.push(SourceFile::new(name, text))
    }

    /// Sets the position, in the current file, of all that is built from now on. Both count from 1.
    pub fn at(&mut self, line: u32, column: u32) {
        self.loc = Loc { line, column, ..self.loc };
    }

    /// Sets the position, and the current file with it.
    pub fn at_loc(&mut self, loc: Loc) {
        match self.program.files.is_valid(loc.file) {
            true => self.loc = loc,
            false => self.reject("the position is in a file of another program"),
        }
    }

    /// The current position.
    pub fn position(&self) -> Loc {
        self.loc
    }

    /// The type `[cell]`.
    pub fn block_type(&mut self, cell: Type) -> Type {
        let cell = if cell == Type::Byte { cell } else { self.value_type(cell) };
        Type::Block(self.program.types.block_of(cell))
    }

    /// The type `fn(params) -> result`.
    pub fn procedure_type(&mut self, params: &[Type], result: Option<Type>) -> Type {
        self.procedure_type_multi(params, result.as_slice())
    }

    /// The same with any number of results.
    pub fn procedure_type_multi(&mut self, params: &[Type], results: &[Type]) -> Type {
        Type::Func(self.signature(params, results).stamped(self.stamp))
    }

    /// Declares a struct with no fields yet, so that its fields can mention it.
    pub fn structure(&mut self, name: &str) -> StructId {
        self.program.types.structs.push(Struct { name: name.into(), fields: Vec::new() }).stamped(self.stamp)
    }

    /// Adds a field to a struct. Its `name` is one that the text form allows.
    pub fn field(&mut self, owner: StructId, name: &str, ty: Type) -> FieldId {
        let (owner, ty) = (self.own(owner).stamped(self.stamp), self.value_type(ty));
        if !is_field_name(name) {
            self.reject(format!("`{name}` cannot be the name of a field"));
        } else if !self.field_names.insert((owner, name.into())) {
            self.reject(format!("the field `{name}` is declared twice"));
        }
        let Some(declared) = self.program.types.structs.get_mut(owner) else {
            self.reject("the struct belongs to another program");
            return FieldId { owner, index: 0 };
        };
        declared.fields.push(Field { name: name.into(), ty });
        FieldId { owner, index: declared.fields.len() as u32 - 1 }
    }

    /// Declares a lock.
    pub fn lock(&mut self, name: &str) -> LockId {
        self.program.locks.push(name.into()).stamped(self.stamp)
    }

    /// Literal bytes, for [`Body::write`], [`Body::print`], [`Body::new_string`] and what a global starts as.
    pub fn text(&mut self, bytes: impl Into<Vec<u8>>) -> Operand {
        Operand::Text(self.program.texts.push(bytes.into()).stamped(self.stamp))
    }

    /// Declares a procedure, which can be called at once and must be [defined](Self::define) before the end.
    /// No two have the same name.
    pub fn declare(&mut self, name: &str, params: &[(&str, Type)], result: Option<Type>) -> FuncId {
        self.declare_multi(name, params, result.as_slice())
    }

    /// The same with any number of results, for [`Body::ret_multi`] and [`Body::call_multi`].
    pub fn declare_multi(&mut self, name: &str, params: &[(&str, Type)], results: &[Type]) -> FuncId {
        let types: Vec<_> = params.iter().map(|&(_, ty)| self.value_type(ty)).collect();
        let id = self.declare_extern_multi(name, &types, results);
        let func = &mut self.program.functions[id];
        for (&(name, _), ty) in params.iter().zip(types) {
            let param = func.temporary(ty);
            func.regs[param].name = Some(name.into());
            func.params.push(param);
        }
        self.undefined.insert(id);
        id
    }

    /// Declares a procedure that the host supplies.
    pub fn declare_extern(&mut self, name: &str, params: &[Type], result: Option<Type>) -> FuncId {
        self.declare_extern_multi(name, params, result.as_slice())
    }

    /// The same with any number of results.
    pub fn declare_extern_multi(&mut self, name: &str, params: &[Type], results: &[Type]) -> FuncId {
        if !self.procedure_names.insert(name.into()) {
            self.reject(format!("the procedure `{name}` is declared twice"));
        }
        let sig = self.signature(params, results);
        let id = self.program.functions.next_key();
        self.program.functions.push(Function::new(id, name.into(), sig, self.loc)).stamped(self.stamp)
    }

    /// Starts the code of a declared procedure.
    pub fn define(&mut self, func: FuncId) -> Body<'_> {
        let mut func = self.own(func);
        if !self.undefined.remove(&func) {
            self.reject(match self.program.functions.get(func) {
                Some(func) => format!("`{}` already has a body, or is the host's to supply", func.name),
                None => "the procedure belongs to another program".into(),
            });
            func = self.declare_extern("", &[], None);
        }
        Body::new(self, func)
    }

    /// The verified program, or the first mistake in building it.
    pub fn finish(self) -> Result<Program, Diagnostics> {
        let Self { program, mistake, undefined, labels, .. } = self;
        let undefined = || {
            let func = &program.functions[undefined.into_iter().min()?];
            Some(Diagnostic::new(func.loc, format!("`{}` is declared but never defined", func.name)))
        };
        let unplaced = || {
            let (func, loc) = labels.iter().find_map(body::LabelInfo::dangling_jump)?;
            let name = &program.functions[func].name;
            Some(Diagnostic::new(
                loc,
                format!("in `{name}`: this jump leads to a label that is never placed"),
            ))
        };
        let invalid = || verify(&program).err().map(|error| Diagnostic::new(error.loc(), error.message));
        match mistake.or_else(undefined).or_else(unplaced).or_else(invalid) {
            None => Ok(program),
            Some(error) => Err(Diagnostics::of(&program, vec![error])),
        }
    }

    fn reject(&mut self, message: impl Into<String>) {
        self.mistake.get_or_insert_with(|| Diagnostic::new(self.loc, message));
    }

    fn signature(&mut self, params: &[Type], results: &[Type]) -> crate::SigId {
        if let Err(cause) = limits::RESULTS.admit(results.len()) {
            self.reject(cause);
        }
        let params = params.iter().map(|&ty| self.value_type(ty)).collect();
        let signature = Signature::new(params, results.iter().map(|&ty| self.value_type(ty)));
        self.program.types.intern_signature(signature)
    }

    /// Gives `ty` if a register can have it, and otherwise notes a mistake and gives `int`. So every type that the
    /// builder keeps is valid.
    fn value_type(&mut self, ty: Type) -> Type {
        let ty = self.own_type(ty);
        let types = &self.program.types;
        match ty {
            Type::Int | Type::Float | Type::I32 | Type::F32 | Type::Any => return ty,
            Type::Block(block) if block.index() < types.blocks().len() => return ty,
            Type::Struct(id) if types.structs.is_valid(id) => return ty,
            Type::Func(sig) if sig.index() < types.signatures().len() => return ty,
            Type::Byte => self.reject("only the cell of a block can be a `byte`"),
            Type::Block(_) | Type::Struct(_) | Type::Func(_) | Type::Vector(_) => {
                self.reject("the type belongs to another program")
            }
        }
        Type::Int
    }

    fn constant_type(&mut self, operand: Operand) -> Type {
        match operand {
            Operand::Int(_) => Type::Int,
            Operand::Float(_) => Type::Float,
            Operand::Null(ty) => self.value_type(ty),
            Operand::Func(id) if self.program.functions.is_valid(id) => {
                Type::Func(self.program.functions[id].sig)
            }
            Operand::Reg(_) | Operand::Func(_) | Operand::Text(_) => {
                self.reject("the operand is not a value here");
                Type::Int
            }
        }
    }
}

/// A constant as a program holds it in a place of type `ty`.
fn narrowed(constant: Operand, ty: Type) -> Result<Operand, String> {
    Ok(match (constant, ty) {
        (Operand::Float(bits), Type::F32) => Operand::Float((f64::from_bits(bits) as f32).to_bits().into()),
        (Operand::Int(value @ -0x8000_0000..=0xffff_ffff), Type::I32) => Operand::Int((value as i32).into()),
        (Operand::Int(value), Type::I32) => {
            return Err(format!("the constant {value} does not fit in an `i32`"));
        }
        (Operand::Null(from), Type::Any) if from.is_object() => Operand::Null(ty),
        _ => constant,
    })
}

/// The printer renames everything but fields, so the reader has to accept this name as it is.
fn is_field_name(name: &str) -> bool {
    let declaration = format!("struct S {{ {name}: int }}");
    name.chars().all(|c| c.is_alphanumeric() || c == '_')
        && crate::read("field.tir", declaration.as_bytes(), &Default::default()).is_ok()
}
