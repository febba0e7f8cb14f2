//! The program's declarations, and the types that they name.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::ast::{Item, Name, Procedure, TypeExpr};
use super::mistakes::Mistakes;
use super::value::{Number, Value};
use super::{Result, fail, habits, lower};
use crate::diagnostic::{SHOWN, suggest};
use crate::limits::PROCEDURES;
use crate::{
    Diagnostic, Field, FileId, FuncId, Function, GlobalId, Loc, LockId, Operand, Program, SigId, Signature,
    SourceFile, Struct, StructId, TextId, Type,
};

#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Const(Number),
    /// A constant that has no value yet, or a declaration with an error.
    Pending,
    Global(GlobalId),
    Lock(LockId),
    Func(FuncId),
}

pub(super) struct Scope<'s> {
    pub program: Program,
    pub symbols: FxHashMap<&'s str, Symbol>,
    pub initialised_fields: usize,
    pub forwarded_results: usize,
    pub mistakes: Mistakes,
    /// Whether any `i32` or `f32` can arise. If none can, no literal needs to look at its context.
    pub has_narrow_numbers: bool,
    structs: FxHashMap<&'s str, StructId>,
    fields: FxHashMap<(StructId, &'s str), u32>,
    texts: FxHashMap<Vec<u8>, TextId>,
}

impl<'s> Scope<'s> {
    pub(super) fn new(mistakes: Mistakes, has_narrow_numbers: bool) -> Self {
        Self {
            program: Program::new(SourceFile::new("", "")),
            symbols: Default::default(),
            initialised_fields: 0,
            forwarded_results: 0,
            mistakes,
            has_narrow_numbers,
            structs: Default::default(),
            fields: Default::default(),
            texts: Default::default(),
        }
    }

    /// Checks the declarations in stages, and stops after the first stage that has errors. The program that it gives
    /// does not have its `files` yet.
    pub(super) fn check(
        mut self,
        items: &[(Name<'s>, Item<'s>)],
        files: &PrimaryMap<FileId, SourceFile>,
        statements: bool,
    ) -> Result<Program, Vec<Diagnostic>> {
        let each = |stage: &mut dyn FnMut(Name<'s>, &Item<'s>) -> Result<()>| {
            let errors: Vec<_> =
                items.iter().filter_map(|(name, item)| stage(*name, item).err()).take(SHOWN).collect();
            if errors.is_empty() { Ok(()) } else { Err(errors) }
        };
        let mut procedures = items.iter().filter(|(_, item)| matches!(item, Item::Func(_)));
        if let Some((name, _)) = procedures.nth(PROCEDURES.most) {
            return Err(vec![Diagnostic::new(name.loc, PROCEDURES.refusal())]);
        }
        each(&mut |name, item| {
            self.reserve_name(name, item)
                .map_err(|error| error.with_help(declared_elsewhere(name, item, items, files)))
        })?;
        self.evaluate_constants(items).map_err(|error| vec![error])?;
        each(&mut |name, item| self.declare(name, item))?;
        each(&mut |name, item| match item {
            Item::Global(ty, init) => self.declare_global(name, ty.as_ref(), init.as_ref()),
            _ => Ok(()),
        })?;
        each(&mut |name, item| match (item, self.symbol(name.text)) {
            (Item::Func(procedure), Some(Symbol::Func(id))) => {
                lower::procedure(&mut self, id, procedure, statements)
            }
            _ => Ok(()),
        })?;
        self.program.warnings = self.mistakes.into_warnings(&self.program);
        Ok(self.program)
    }

    fn reserve_name(&mut self, name: Name<'s>, item: &Item<'s>) -> Result<()> {
        let taken = if let Item::Struct(_) = item {
            let id = self.program.types.structs.push(Struct { name: name.text.into(), fields: Vec::new() });
            self.structs.insert(name.text, id).is_some() || matches!(name.text, "int" | "float" | "byte")
        } else {
            self.symbols.insert(name.text, Symbol::Pending).is_some()
        };
        if taken { duplicate("declaration", name) } else { Ok(()) }
    }

    fn declare(&mut self, name: Name<'s>, item: &Item<'s>) -> Result<()> {
        match item {
            Item::Const(_) | Item::Global(..) => {}
            Item::Lock => {
                _ = self.symbols.insert(name.text, Symbol::Lock(self.program.locks.push(name.text.into())))
            }
            Item::Struct(fields) => {
                let id = self.structs[name.text];
                for (index, (field, ty)) in fields.iter().enumerate() {
                    if self.fields.insert((id, field.text), index as u32).is_some() {
                        return duplicate("field", *field);
                    }
                    let field = Field { name: field.text.into(), ty: self.resolve(ty)? };
                    self.program.types.structs[id].fields.push(field);
                }
            }
            Item::Func(Procedure { params, results, .. }) => {
                let sig = self.signature(params.iter().map(|(_, ty)| ty.as_ref()), results)?;
                let id = self.program.functions.next_key();
                self.program.functions.push(Function::new(id, name.text.into(), sig, name.loc));
                self.symbols.insert(name.text, Symbol::Func(id));
            }
        }
        Ok(())
    }

    fn signature<'a>(
        &mut self,
        params: impl Iterator<Item = Option<&'a TypeExpr<'a>>>,
        results: &[TypeExpr<'_>],
    ) -> Result<SigId> {
        let params =
            params.map(|ty| ty.map_or(Ok(Type::Int), |ty| self.resolve(ty))).collect::<Result<_>>()?;
        let results: Vec<_> = results.iter().map(|ty| self.resolve(ty)).collect::<Result<_>>()?;
        Ok(self.program.types.intern_signature(Signature::new(params, results)))
    }

    /// What a name outside any procedure stands for, the built-in constants included.
    pub(super) fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied().or_else(|| {
            Some(Symbol::Const(match name {
                "INT_MAX" => i64::MAX.into(),
                "INT_MIN" => i64::MIN.into(),
                "INF" => f64::INFINITY.into(),
                "NAN" => f64::NAN.into(),
                _ => return None,
            }))
        })
    }

    pub(super) fn resolve(&mut self, ty: &TypeExpr<'_>) -> Result<Type> {
        Ok(match ty {
            TypeExpr::Named(name) => match name.text {
                "int" => Type::Int,
                "float" => Type::Float,
                "byte" => return fail(name.loc, "`byte` is only the cell type of a block, as in `[byte]`"),
                "i32" if !self.structs.contains_key("i32") => Type::I32,
                "f32" if !self.structs.contains_key("f32") => Type::F32,
                "any" if !self.structs.contains_key("any") => Type::Any,
                _ => Type::Struct(self.struct_named(*name)?),
            },
            TypeExpr::Block(cell) => Type::Block(self.block_of(Some(cell))?),
            TypeExpr::Func(params, results) => Type::Func(self.signature(params.iter().map(Some), results)?),
        })
    }

    pub(super) fn block_of(&mut self, cell: Option<&TypeExpr<'_>>) -> Result<crate::BlockType> {
        let cell = match cell {
            None => Type::Int,
            Some(TypeExpr::Named(name)) if name.text == "byte" => Type::Byte,
            Some(cell) => self.resolve(cell)?,
        };
        Ok(self.program.types.block_of(cell))
    }

    pub(super) fn struct_named(&self, name: Name<'_>) -> Result<StructId> {
        self.structs.get(name.text).copied().ok_or_else(|| {
            Diagnostic::new(name.loc, format!("unknown type `{}`", name.text))
                .with_help(self.type_advice(name.text))
        })
    }

    /// What to write for a name that is no type, if it looks like one.
    pub(super) fn type_advice(&self, name: &str) -> Option<String> {
        habits::type_name(name)
            .or_else(|| suggest(name, self.structs.keys().copied().chain(["int", "float"])))
    }

    pub(super) fn field_index(&self, owner: StructId, name: &str) -> Option<u32> {
        self.fields.get(&(owner, name)).copied()
    }

    pub(super) fn field(&self, owner: StructId, name: Name<'_>) -> Result<u32> {
        self.field_index(owner, name.text).ok_or_else(|| {
            let owner = &self.program.types.structs[owner];
            Diagnostic::new(name.loc, format!("`{}` has no field `{}`", owner.name, name.text))
                .with_help(suggest(name.text, owner.fields.iter().map(|field| &field.name)))
        })
    }

    pub(super) fn text(&mut self, bytes: &[u8]) -> TextId {
        *self.texts.entry(bytes.into()).or_insert_with(|| self.program.texts.push(bytes.into()))
    }

    pub(super) fn null(&self, wanted: Option<Type>, loc: Loc) -> Result<Value> {
        match wanted {
            Some(ty) if ty.is_nullable() => Ok(Value::new(Operand::Null(ty), ty)),
            Some(ty) => Err(Diagnostic::new(
                loc,
                format!("type mismatch: expected `{}`, found `null`", self.program.types.brief_name(ty)),
            )
            .with_help("a variable that starts as `null` needs a type, as in `x: T = null;`".to_owned())),
            None => fail(loc, "cannot tell the type of this `null`; declare one, as in `x: T = null;`"),
        }
    }

    pub(super) fn mismatch<T>(&self, wanted: &str, found: Type, loc: Loc) -> Result<T> {
        fail(
            loc,
            format!("type mismatch: expected {wanted}, found `{}`", self.program.types.brief_name(found)),
        )
    }

    pub(super) fn require(&self, wanted: Type, found: Type, loc: Loc) -> Result<()> {
        if wanted == found {
            Ok(())
        } else {
            self.mismatch(&format!("`{}`", self.program.types.brief_name(wanted)), found, loc)
                .map_err(|error| error.with_help(habits::conversion(wanted, found)))
        }
    }
}

/// Where a name was first declared, if that was in another file.
fn declared_elsewhere(
    name: Name<'_>,
    item: &Item<'_>,
    items: &[(Name<'_>, Item<'_>)],
    files: &PrimaryMap<FileId, SourceFile>,
) -> Option<String> {
    let is_type = |item: &Item<'_>| matches!(item, Item::Struct(_));
    let (first, _) =
        items.iter().find(|other| other.0.text == name.text && is_type(&other.1) == is_type(item))?;
    let Loc { file, line, .. } = first.loc;
    (file != name.loc.file)
        .then(|| format!("the other is at {}:{line}; all files share their names", files[file].name))
}

pub(super) fn unknown<'a>(what: &str, name: Name<'_>, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    Diagnostic::new(name.loc, format!("unknown {what} `{}`", name.text)).with_help(suggest(name.text, known))
}

pub(super) fn duplicate<T>(what: &str, name: Name<'_>) -> Result<T> {
    fail(name.loc, format!("duplicate {what}: `{}` is already defined", name.text))
}
