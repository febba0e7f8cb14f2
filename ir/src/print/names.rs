//! Names that are valid, unique, and hide nothing that printed code needs.

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

use super::list;
use crate::{FuncId, GlobalId, LockId, Program, StructId, Type, tir};

/// The words that the reader knows by their place, besides its keywords and built-ins.
const CONTEXTUAL: &str = "const global struct lock extern nop fork join M byte INT_MIN INT_MAX INF NAN";

/// The names taken, each with the last suffix that was tried on it.
#[derive(Default)]
pub(super) struct Scope(FxHashMap<String, u32>);

impl Scope {
    /// A name like `wish` that is neither here nor in `outer`.
    pub(super) fn claim(&mut self, wish: &str, outer: &Self) -> String {
        let mut base = wish.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if base.chars().next().is_none_or(|first| first.is_ascii_digit()) {
            base.insert(0, '_');
        }
        let mut name = base.clone();
        while self.0.contains_key(&name) || outer.0.contains_key(&name) {
            let suffix = self.0.entry(base.clone()).or_insert(1);
            *suffix += 1;
            name = format!("{base}_{suffix}");
        }
        self.0.insert(name.clone(), 1);
        name
    }
}

/// The names of a program's declarations.
pub(super) struct Names<'a> {
    pub(super) program: &'a Program,
    pub(super) scope: Scope,
    pub(super) functions: PrimaryMap<FuncId, String>,
    pub(super) globals: PrimaryMap<GlobalId, String>,
    pub(super) locks: PrimaryMap<LockId, String>,
    structs: PrimaryMap<StructId, String>,
}

impl<'a> Names<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        let reserved = tir::reserved_words().chain(CONTEXTUAL.split(' '));
        let mut scope = Scope(reserved.map(|word| (word.into(), 1)).collect());
        let mut claim = |wish: &String| scope.claim(wish, &Scope::default());
        let functions = program.functions.values().map(|func| claim(&func.name)).collect();
        let globals = program.globals.values().map(|global| claim(&global.name)).collect();
        let locks = program.locks.values().map(&mut claim).collect();
        let structs = program.types.structs.values().map(|declared| claim(&declared.name)).collect();
        Self { program, scope, functions, globals, locks, structs }
    }

    pub(super) fn ty(&self, ty: Type) -> String {
        let types = &self.program.types;
        match ty {
            Type::Struct(id) => self.structs[id].clone(),
            Type::Block(block) => format!("[{}]", self.ty(types.cell(block))),
            Type::Func(sig) => {
                let signature = types.signature(sig);
                format!(
                    "fn({}){}",
                    list(signature.params.iter().map(|&ty| self.ty(ty))),
                    self.result(signature.result)
                )
            }
            _ => types.name(ty),
        }
    }

    pub(super) fn result(&self, result: Option<Type>) -> String {
        result.map(|ty| format!(" -> {}", self.ty(ty))).unwrap_or_default()
    }
}
