//! The program's declarations, and the types that they name.

use rustc_hash::FxHashMap;

use super::ast::{Expr, Item, Name, Procedure, TypeExpr};
use super::mistakes::Mistakes;
use super::{Result, fail, habits, lower};
use crate::diagnostic::{SHOWN, suggest};
use crate::limits::PROCEDURES;
use crate::{
    Diagnostic, Field, FuncId, Function, Global, GlobalId, Loc, LockId, Operand, Program, SigId, Signature,
    SourceFile, Struct, StructId, TextId, Type,
};

#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Const(Operand),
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
    pub mistakes: Mistakes,
    structs: FxHashMap<&'s str, StructId>,
    fields: FxHashMap<(StructId, &'s str), u32>,
    texts: FxHashMap<Vec<u8>, TextId>,
}

/// Checks the declarations in stages, and stops after the first stage that has errors.
pub(super) fn check<'s>(
    file: SourceFile,
    items: &[(Name<'s>, Item<'s>)],
    mistakes: Mistakes,
    statements: bool,
) -> Result<Program, Vec<Diagnostic>> {
    let mut scope = Scope {
        program: Program::new(file),
        symbols: Default::default(),
        initialised_fields: 0,
        mistakes,
        structs: Default::default(),
        fields: Default::default(),
        texts: Default::default(),
    };
    let each = |stage: &mut dyn FnMut(Name<'s>, &Item<'s>) -> Result<()>| {
        let errors: Vec<_> =
            items.iter().filter_map(|(name, item)| stage(*name, item).err()).take(SHOWN).collect();
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    };
    let mut procedures = items.iter().filter(|(_, item)| matches!(item, Item::Func(_)));
    if let Some((name, _)) = procedures.nth(PROCEDURES.most) {
        return Err(vec![Diagnostic::new(name.loc, PROCEDURES.refusal())]);
    }
    each(&mut |name, item| scope.reserve_name(name, item))?;
    scope.evaluate_constants(items).map_err(|error| vec![error])?;
    each(&mut |name, item| scope.declare(name, item))?;
    each(&mut |name, item| match item {
        Item::Global(ty, init) => scope.declare_global(name, ty.as_ref(), init.as_ref()),
        _ => Ok(()),
    })?;
    each(&mut |name, item| match (item, scope.symbol(name.text)) {
        (Item::Func(procedure), Some(Symbol::Func(id))) => {
            lower::procedure(&mut scope, id, procedure, statements)
        }
        _ => Ok(()),
    })?;
    scope.program.warnings = scope.mistakes.into_warnings(&scope.program);
    Ok(scope.program)
}

impl<'s> Scope<'s> {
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
            Item::Func(Procedure { params, result, .. }) => {
                let sig = self.signature(params.iter().map(|(_, ty)| ty.as_ref()), result.as_ref())?;
                let id = self.program.functions.next_key();
                self.program.functions.push(Function::new(id, name.text.into(), sig, name.loc));
                self.symbols.insert(name.text, Symbol::Func(id));
            }
        }
        Ok(())
    }

    fn declare_global(
        &mut self,
        name: Name<'s>,
        ty: Option<&TypeExpr<'s>>,
        init: Option<&Expr<'s>>,
    ) -> Result<()> {
        let declared = ty.map(|ty| self.resolve(ty)).transpose()?;
        let value = match init {
            Some(init) => self.initial_value(init, declared)?,
            None => Operand::zero(declared.unwrap_or(Type::Int)),
        };
        let ty = self.constant_type(value);
        self.require(declared.unwrap_or(ty), ty, init.map_or(name.loc, |init| init.loc))?;
        let id = self.program.globals.push(Global { name: name.text.into(), ty, init: value, loc: name.loc });
        self.symbols.insert(name.text, Symbol::Global(id));
        Ok(())
    }

    fn signature<'a>(
        &mut self,
        params: impl Iterator<Item = Option<&'a TypeExpr<'a>>>,
        result: Option<&TypeExpr<'_>>,
    ) -> Result<SigId> {
        let params =
            params.map(|ty| ty.map_or(Ok(Type::Int), |ty| self.resolve(ty))).collect::<Result<_>>()?;
        let result = result.map(|ty| self.resolve(ty)).transpose()?;
        Ok(self.program.types.intern_signature(Signature { params, result }))
    }

    /// What a name outside any procedure stands for, the built-in constants included.
    pub(super) fn symbol(&self, name: &str) -> Option<Symbol> {
        self.symbols.get(name).copied().or_else(|| {
            Some(Symbol::Const(match name {
                "INT_MAX" => i64::MAX.into(),
                "INT_MIN" => i64::MIN.into(),
                "INF" => Operand::float(f64::INFINITY),
                "NAN" => Operand::float(f64::NAN),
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
                _ => Type::Struct(self.struct_named(*name)?),
            },
            TypeExpr::Block(cell) => Type::Block(self.block_of(Some(cell))?),
            TypeExpr::Func(params, result) => {
                Type::Func(self.signature(params.iter().map(Some), result.as_deref())?)
            }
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

    pub(super) fn text(&mut self, bytes: &[u8]) -> Operand {
        Operand::Text(
            *self.texts.entry(bytes.into()).or_insert_with(|| self.program.texts.push(bytes.into())),
        )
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

pub(super) fn unknown<'a>(what: &str, name: Name<'_>, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    Diagnostic::new(name.loc, format!("unknown {what} `{}`", name.text)).with_help(suggest(name.text, known))
}

pub(super) fn duplicate<T>(what: &str, name: Name<'_>) -> Result<T> {
    fail(name.loc, format!("duplicate {what}: `{}` is already defined", name.text))
}
