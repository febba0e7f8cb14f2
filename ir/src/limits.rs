//! The limits on a program's size. They also keep every index and offset within 31 bits.

use crate::{Diagnostic, Loc, Program};

/// The most that a program may have of something.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    /// The largest number that is admitted.
    pub most: usize,
    what: &'static str,
}

/// The bytes of a source file and of all that it imports.
pub const SOURCE_BYTES: Limit = Limit { most: 64 << 20, what: "bytes of source text" };
/// The depth of statements, expressions and types in Tierce IR.
pub const NESTING: usize = 4000;
/// The procedures of a program.
pub const PROCEDURES: Limit = Limit { most: 1_000_000, what: "procedures" };
/// The globals of a program.
pub const GLOBALS: Limit = Limit { most: 1_000_000, what: "globals" };
/// The struct declarations of a program.
pub const STRUCTS: Limit = Limit { most: 100_000, what: "structs" };
/// The fields of a struct.
pub const FIELDS: Limit = Limit { most: 30_000, what: "fields in a struct" };
/// The fields of all the `new S { .. }` in a text. Fields that an expression omits count too, as they cost
/// memory.
pub const INITIALISED_FIELDS: Limit = Limit { most: 16_000_000, what: "fields in all `new` expressions" };
/// The parameters of a procedure, and the arguments of a `print`.
pub const PARAMETERS: Limit = Limit { most: 30_000, what: "parameters or arguments" };
/// The results of a procedure.
pub const RESULTS: Limit = Limit { most: 1000, what: "results" };
/// The results after the first, of all the `return f(..)` in a text that are no tail calls. Each costs memory, though the
/// text does not name it.
pub const FORWARDED_RESULTS: Limit =
    Limit { most: 2_000_000, what: "results of calls in `return`s that are no tail calls" };
/// The locals of a procedure, with the temporaries that its expressions need.
pub const LOCALS: Limit = Limit { most: 4_000_000, what: "locals and temporaries in a procedure" };
/// The values of a procedure that are needed at the same time. The interpreter's frames set it, so it is
/// checked when a module is made.
pub const LIVE_LOCALS: Limit = Limit { most: 65_000, what: "locals in use at once" };
/// The instructions of a procedure and their operands.
pub const OPERANDS: Limit = Limit { most: 20_000_000, what: "instructions and operands in a procedure" };
/// The basic blocks of a procedure.
pub const BLOCKS: Limit = Limit { most: 1_000_000, what: "basic blocks in a procedure" };

/// The strings of a program, its literal blocks, its locks, and its procedure types. Their ids have room for no more.
const OTHER_DECLARATIONS: Limit =
    Limit { most: 16_000_000, what: "strings, literals, locks or procedure types" };

const _: () = assert!(OTHER_DECLARATIONS.most < 1 << crate::handle::INDEX_BITS);

impl Limit {
    /// Fails with a message that names the limit if `count` is past it.
    #[doc(hidden)]
    pub fn admit(self, count: usize) -> Result<(), String> {
        if count <= self.most { Ok(()) } else { Err(self.refusal()) }
    }

    pub(crate) fn refusal(self) -> String {
        format!("too many {}: the limit is {}", self.what, self.most)
    }

    pub(crate) fn admit_at(self, count: usize, loc: Loc) -> Result<(), Diagnostic> {
        self.admit(count).map_err(|cause| Diagnostic::new(loc, cause))
    }
}

/// Fails at the first limit that a program exceeds.
pub(crate) fn check(program: &Program) -> Result<(), Diagnostic> {
    let types = &program.types;
    let last_loc = program.functions.last().map_or(Loc::UNKNOWN, |(_, func)| func.loc);
    PROCEDURES.admit_at(program.functions.len(), last_loc)?;
    GLOBALS
        .admit_at(program.globals.len(), program.globals.last().map_or(Loc::UNKNOWN, |last| last.1.loc))?;
    STRUCTS.admit_at(types.structs.len(), Loc::UNKNOWN)?;
    let most = program
        .texts
        .len()
        .max(program.literals.len())
        .max(program.locks.len())
        .max(types.signatures().len());
    OTHER_DECLARATIONS.admit_at(most, Loc::UNKNOWN)?;
    for func in program.functions.values() {
        PARAMETERS.admit_at(func.params.len(), func.loc)?;
        LOCALS.admit_at(func.regs.len(), func.loc)?;
        BLOCKS.admit_at(func.blocks.len(), func.loc)?;
        let ends = func.blocks.values().map(|block| block.end.args.len() + block.end.edges.len());
        OPERANDS.admit_at(func.insts().map(|inst| 1 + inst.args.len()).chain(ends).sum(), func.loc)?;
        let mut writes = func.insts().filter(|inst| matches!(inst.op, crate::Op::Write { .. }));
        writes.try_for_each(|inst| PARAMETERS.admit_at(inst.args.len(), inst.pos.loc))?;
    }
    for declared in types.structs.values() {
        let blame = |cause| Diagnostic::new(Loc::UNKNOWN, format!("`{}` has {cause}", declared.name));
        FIELDS.admit(declared.fields.len()).map_err(blame)?;
    }
    types.signatures().try_for_each(|(_, signature)| {
        PARAMETERS.admit_at(signature.params.len(), Loc::UNKNOWN)?;
        RESULTS.admit_at(signature.result_count(), Loc::UNKNOWN)
    })
}
