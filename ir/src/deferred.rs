//! Procedures whose code is made only when it is first needed.
//!
//! A short run calls a small part of a large program, and the IR of all of it would take hundreds of megabytes. So a
//! front end of Tierce's own may declare everything at once, and defer the bodies. Such a program has no threads, no
//! `M` and no literals, and frees no block. Its `[byte]`s are linear memories, which may grow in a call. Whatever walks
//! all the procedures must assume that a deferred one may do anything else.

use std::any::Any;
use std::borrow::Cow;
use std::fmt;
use std::sync::{Arc, OnceLock};

use cranelift_entity::EntityRef;

use crate::{
    Field, FuncId, Function, Global, GlobalId, Loc, Operand, Program, SigId, Signature, SourceFile, Struct,
    StructId, Type,
};

/// A front end that makes bodies on demand. It is trusted: only tests and the checked mode verify what it makes.
pub trait Translator: Any + Send + Sync {
    /// The procedure with its code, in source form. It is the same each time.
    fn translate(&self, program: &Program, id: FuncId) -> Function;

    /// Roughly the least [size](Function::size) that the procedure is likely to have, without translating it.
    fn least_size(&self, id: FuncId) -> usize;

    /// Roughly the most registers that may be live at once in any body.
    fn most_live_registers(&self) -> usize;

    /// Whether a global keeps one value for as long as an instance's code can run.
    fn is_fixed(&self, global: GlobalId) -> bool;
}

/// The source of a program's deferred bodies, and those that have been kept.
#[derive(Clone)]
pub struct Deferred {
    translator: Arc<dyn Translator>,
    bodies: Box<[OnceLock<Box<Function>>]>,
    /// Whether some body may catch an exception.
    pub catches: bool,
    /// Whether each body takes fuel.
    is_metered: bool,
    has_guard_region: bool,
    is_verified: bool,
}

impl Deferred {
    /// The front end, if it is a `T`.
    pub fn translator<T: Translator>(&self) -> Option<Arc<T>> {
        (self.translator.clone() as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    /// Whether a global keeps one value for as long as an instance's code can run.
    pub fn is_fixed(&self, global: GlobalId) -> bool {
        self.translator.is_fixed(global)
    }

    /// Roughly the most registers that may be live at once in any body.
    pub fn most_live_registers(&self) -> usize {
        self.translator.most_live_registers().min(crate::limits::LIVE_LOCALS.most)
    }

    /// Chooses from now on whether the linear memory has a guard region, and whether each body is verified. A debug
    /// build always verifies.
    pub fn configure(&mut self, has_guard_region: bool, is_verified: bool) {
        (self.has_guard_region, self.is_verified) = (has_guard_region, is_verified);
        self.bodies.fill_with(OnceLock::new);
    }

    fn translate(&self, program: &Program, id: FuncId) -> Function {
        let mut func = self.translator.translate(program, id);
        func.has_guard_region = self.has_guard_region;
        if (self.is_verified || cfg!(debug_assertions))
            && let Err(error) = crate::verify_deferred(program, &func)
        {
            panic!("the front end made an {error}");
        }
        if self.is_metered {
            crate::fuel::meter(&mut func);
        }
        func
    }

    /// Makes the bodies take fuel from now on.
    pub(crate) fn meter(&mut self) {
        self.is_metered = true;
        self.bodies.fill_with(OnceLock::new);
    }
}

// Users may hold a `Program` across `catch_unwind`. A translation that panics leaves no body half made.
impl std::panic::UnwindSafe for Deferred {}
impl std::panic::RefUnwindSafe for Deferred {}

const _: () = {
    const fn is_unwind_safe<T: std::panic::UnwindSafe + std::panic::RefUnwindSafe>() {}
    is_unwind_safe::<Program>()
};

impl fmt::Debug for Deferred {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Deferred")
    }
}

#[doc(hidden)]
impl Program {
    /// A procedure with its code. A deferred one is translated at the first request, and kept.
    #[inline]
    pub fn body(&self, id: FuncId) -> &Function {
        match &self.deferred {
            Some(deferred) if self.functions[id].is_deferred => {
                deferred.bodies[id.index()].get_or_init(|| deferred.translate(self, id).into())
            }
            _ => &self.functions[id],
        }
    }

    /// The same, unless it is an `extern` or has more than so many instructions. A long body is not translated to see.
    pub fn small_body(&self, id: FuncId, most: usize) -> Option<&Function> {
        let deferred = self.deferred.as_ref().filter(|_| self.functions[id].is_deferred);
        if deferred.is_some_and(|deferred| deferred.translator.least_size(id) > most) {
            return None;
        }
        Some(self.body(id)).filter(|body| !body.is_extern() && body.size() <= most)
    }

    /// The same as [`body`](Self::body) for one use, such as making bytecode. It keeps nothing.
    pub fn body_once(&self, id: FuncId) -> Cow<'_, Function> {
        match &self.deferred {
            Some(deferred)
                if self.functions[id].is_deferred && deferred.bodies[id.index()].get().is_none() =>
            {
                Cow::Owned(deferred.translate(self, id))
            }
            _ => Cow::Borrowed(self.body(id)),
        }
    }

    /// A program to analyse, in which nothing is deferred. Each deferred procedure that is chosen has its body. The
    /// others become `extern`s, of which an analysis assumes nothing.
    pub fn with_bodies(&self, is_chosen: impl Fn(&Function) -> bool) -> Cow<'_, Self> {
        let mut program = Cow::Borrowed(self);
        for (id, declared) in self.functions.iter().filter(|(_, func)| func.is_deferred) {
            program.to_mut().functions[id] = match is_chosen(declared) {
                true => self.body_once(id).into_owned(),
                false => Function { is_deferred: false, ..declared.clone() },
            };
        }
        program
    }
}

/// Makes the declarations of a program whose bodies are deferred.
#[derive(Debug)]
pub struct Declarations(Program);

impl Declarations {
    /// No declarations yet.
    pub fn new(file: SourceFile) -> Self {
        Self(Program::new(file))
    }

    /// The type `[cell]`.
    pub fn block_type(&mut self, cell: Type) -> crate::BlockType {
        self.0.types.block_of(cell)
    }

    /// Adds a struct.
    pub fn structure(&mut self, name: &str, fields: &[(&str, Type)]) -> StructId {
        let fields = fields.iter().map(|&(name, ty)| Field { name: name.into(), ty }).collect();
        self.0.types.structs.push(Struct { name: name.into(), fields })
    }

    /// A procedure type.
    pub fn signature(&mut self, params: Vec<Type>, results: impl IntoIterator<Item = Type>) -> SigId {
        self.0.types.intern_signature(Signature::new(params, results))
    }

    /// Adds a global that starts as zero.
    pub fn global(&mut self, name: String, ty: Type) -> GlobalId {
        self.0.globals.push(Global { name, ty, init: Operand::zero(ty), literal: None, loc: Loc::UNKNOWN })
    }

    /// Adds a procedure that the host supplies.
    pub fn external(&mut self, name: String, sig: SigId) -> FuncId {
        let id = self.0.functions.next_key();
        self.0.functions.push(Function::new(id, name, sig, Loc::UNKNOWN))
    }

    /// Adds a procedure whose body is deferred.
    pub fn deferred(&mut self, name: String, sig: SigId, loc: Loc) -> FuncId {
        let id = self.0.functions.next_key();
        self.0.functions.push(Function { is_deferred: true, ..Function::new(id, name, sig, loc) })
    }

    /// The program. `catches` says whether some body may catch an exception.
    pub fn finish(self, translator: Arc<dyn Translator>, catches: bool) -> Program {
        let bodies = self.0.functions.keys().map(|_| OnceLock::new()).collect();
        let deferred = Deferred {
            translator,
            bodies,
            catches,
            is_metered: false,
            has_guard_region: false,
            is_verified: false,
        };
        Program { deferred: Some(deferred), ..self.0 }
    }
}
