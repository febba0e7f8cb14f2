//! Names that are valid, unique, and hide nothing that printed code needs. Where it can, a name stays the user's.

use std::cell::Cell;

use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::limits::SOURCE_BYTES;
use crate::{FuncId, GlobalId, LockId, Program, Signature, StructId, Type, tir};

/// The contextual keywords and predefined names, besides the reserved words and built-ins.
const CONTEXTUAL: &str = "const global struct lock extern nop fork join try catch throw is as import M byte \
                          INT_MIN INT_MAX INF NAN";
/// As names, these could be misread wherever they stand. So could the keywords.
const AMBIGUOUS: [&str; 4] = ["fork", "int", "float", "byte"];
/// A declaration may hide these types. After a label, an assignment to such a local would read as a declaration.
const OTHER_TYPES: [&str; 3] = ["i32", "f32", "any"];
/// A name, a type or a string up to this length is always written out.
const SHORT: usize = 64;

/// The names of the declarations, or of one procedure's locals.
#[derive(Default)]
pub(super) struct Scope<'a> {
    taken: FxHashSet<String>,
    /// The last suffix that was tried on each name.
    suffixes: FxHashMap<String, u32>,
    /// The user's names, which no made-up one may take.
    kept: FxHashSet<&'a str>,
}

impl<'a> Scope<'a> {
    pub(super) fn keeping(names: impl Iterator<Item = &'a str>) -> Self {
        Self { kept: names.collect(), ..Self::default() }
    }

    /// The user's name if that is free, and else one like it.
    pub(super) fn claim(&mut self, name: &str, is_reserved: impl Fn(&str) -> bool) -> String {
        if self.taken.contains(name) || is_reserved(name) || !tir::is_name(name) {
            return self.generate(name, is_reserved);
        }
        self.taken.insert(name.into());
        name.into()
    }

    /// A name like `hint` that is none of the user's.
    pub(super) fn generate(&mut self, hint: &str, is_reserved: impl Fn(&str) -> bool) -> String {
        let mut base: String = hint.chars().take(SHORT / 2).collect();
        if !tir::is_name(&base) {
            base = base.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        }
        if base.chars().next().is_none_or(|first| first.is_ascii_digit()) {
            base.insert(0, '_');
        }
        let mut name = base.clone();
        while self.taken.contains(&name) || self.kept.contains(&*name) || is_reserved(&name) {
            let suffix = self.suffixes.entry(base.clone()).or_insert(1);
            *suffix += 1;
            name = format!("{base}_{suffix}");
        }
        self.taken.insert(name.clone());
        name
    }
}

/// The names of a program's declarations.
pub(super) struct Names<'a> {
    pub(super) program: &'a Program,
    pub(super) functions: PrimaryMap<FuncId, String>,
    pub(super) globals: PrimaryMap<GlobalId, String>,
    pub(super) locks: PrimaryMap<LockId, String>,
    structs: PrimaryMap<StructId, String>,
    /// The names that have a meaning outside procedures, each with whether another may hide it.
    outer: FxHashMap<String, bool>,
    /// How many more bytes of long names, types and strings may be written in full. A program can use each any number
    /// of times, so the text needs a bound, and this is the most that a reader accepts.
    pub(super) budget: Cell<usize>,
}

impl<'a> Names<'a> {
    pub(super) fn new(program: &'a Program) -> Self {
        Self::hiding(program, &FxHashSet::default())
    }

    /// Lets the declarations shadow the built-ins in `hidden`.
    pub(super) fn hiding(program: &'a Program, hidden: &FxHashSet<&str>) -> Self {
        let may_hide = |word| !AMBIGUOUS.contains(&word) && !tir::KEYWORDS.contains(&word);
        let mut outer: FxHashMap<String, _> =
            predefined().map(|word| (word.into(), may_hide(word))).collect();
        let mut scope = Scope::keeping(declared_names(program));
        let mut claim =
            |name: &String| scope.claim(name, |name| outer.contains_key(name) && !hidden.contains(name));
        let functions: PrimaryMap<_, _> = program.functions.values().map(|func| claim(&func.name)).collect();
        let globals: PrimaryMap<_, _> = program.globals.values().map(|global| claim(&global.name)).collect();
        let locks: PrimaryMap<_, _> = program.locks.values().map(&mut claim).collect();
        let structs: PrimaryMap<_, _> =
            program.types.structs.values().map(|made| claim(&made.name)).collect();
        outer.extend(
            functions.values().chain(globals.values()).chain(locks.values()).map(|name| (name.clone(), true)),
        );
        // After a label, an assignment to a local with a type's name would read as a declaration.
        outer.extend(structs.values().map(|name| (name.clone(), false)));
        Self { program, functions, globals, locks, structs, outer, budget: SOURCE_BYTES.most.into() }
    }

    pub(super) fn is_outer(&self, name: &str) -> bool {
        self.outer.contains_key(name)
    }

    /// Whether the name is declared outside procedures, and may be shadowed by code that does not use it.
    pub(super) fn may_hide(&self, name: &str) -> bool {
        self.outer.get(name) == Some(&true)
    }

    /// The same for a local.
    pub(super) fn local_may_hide(&self, name: &str) -> bool {
        self.may_hide(name) && !OTHER_TYPES.contains(&name)
    }

    /// Calls `spell` with the number of bytes that are left, and charges its result to the budget.
    pub(super) fn within_budget(&self, spell: impl FnOnce(usize) -> String) -> String {
        let text = spell(self.budget.get().max(SHORT));
        if text.len() > SHORT {
            self.budget.set(self.budget.get().saturating_sub(text.len()));
        }
        text
    }

    /// One use of a name.
    pub(super) fn mention(&self, name: &str) -> String {
        self.within_budget(|most| crate::diagnostic::shortened(name, most))
    }

    pub(super) fn ty(&self, ty: Type) -> String {
        self.within_budget(|most| self.program.types.spell(ty, most, |id| &self.structs[id]))
    }

    pub(super) fn results(&self, signature: &Signature) -> String {
        let types = super::list(signature.results().map(|ty| self.ty(ty)));
        match signature.result_count() {
            0 => types,
            1 => format!(" -> {types}"),
            _ => format!(" -> ({types})"),
        }
    }
}

fn predefined() -> impl Iterator<Item = &'static str> {
    tir::reserved_words().chain(CONTEXTUAL.split(' ')).chain(OTHER_TYPES)
}

pub(super) fn is_predefined(name: &str) -> bool {
    predefined().any(|word| word == name)
}

/// What the user called each declaration.
pub(super) fn declared_names(program: &Program) -> impl Iterator<Item = &str> {
    let functions = program.functions.values().map(|func| &func.name);
    let globals = program.globals.values().map(|global| &global.name);
    let structs = program.types.structs.values().map(|made| &made.name);
    functions.chain(globals).chain(program.locks.values()).chain(structs).map(String::as_str)
}

/// Removes from `names` those that printed code uses, other than for a field.
pub(super) fn remove_used(names: &mut FxHashSet<&str>, code: &str) {
    let (mut words, mut last) = (tir::words(code).peekable(), "");
    while let Some(word) = words.next() {
        let is_field = last == "." || (matches!(last, "{" | ",") && words.peek() == Some(&":"));
        if !is_field {
            names.remove(word);
        }
        last = word;
    }
}
