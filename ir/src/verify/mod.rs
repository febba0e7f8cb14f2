//! The verifier. Every tier can run any source form that it admits without leaving the sandbox.

mod cause;
mod declarations;
mod form;
mod instructions;
mod terminators;

use rustc_hash::FxHashSet;

use crate::{Function, Loc, Op, Operand, Pos, Program, Type};
use cause::Cause;
use declarations::{constant_type, declarations, value_type};

/// Why a program is not well formed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("invalid program: {message}")]
pub struct VerifyError {
    /// The procedure and the code at fault, if any, and the cause.
    pub(crate) message: String,
    loc: Loc,
}

impl VerifyError {
    /// The position of the code at fault, or [`Loc::UNKNOWN`].
    pub fn loc(&self) -> Loc {
        self.loc
    }
}

type Verdict<T = ()> = Result<T, Cause>;

fn require(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

/// Checks a program in source form.
pub fn verify(program: &Program) -> Result<(), VerifyError> {
    let blame = |message, loc| VerifyError { message, loc };
    declarations(program).map_err(|cause| blame(cause.describe(program), Loc::UNKNOWN))?;
    crate::limits::check(program).map_err(|error| blame(error.message, error.loc))?;
    program.functions.values().try_for_each(|func| Verifier::new(program, func, true).function())
}

/// Checks a deferred body, which is in source form but for the operations that only such a body has. It takes proofs
/// on trust.
pub fn verify_deferred(program: &Program, func: &Function) -> Result<(), VerifyError> {
    Verifier { is_trusted: true, ..Verifier::new(program, func, true) }.function()
}

/// Checks a function in expanded form, of a program that [`verify`] admits. It takes proofs on trust.
pub fn verify_expanded(program: &Program, func: &Function) -> Result<(), VerifyError> {
    Verifier::new(program, func, false).function()
}

struct Verifier<'a> {
    program: &'a Program,
    func: &'a Function,
    is_source: bool,
    is_trusted: bool,
}

impl<'a> Verifier<'a> {
    fn new(program: &'a Program, func: &'a Function, is_source: bool) -> Self {
        Self { program, func, is_source, is_trusted: false }
    }

    fn function(&self) -> Result<(), VerifyError> {
        let program = self.program;
        self.registers()
            .map_err(|cause| self.blame("its registers".into(), &self.func.params, self.func.loc, cause))?;
        for block in self.func.blocks.values() {
            let mut last_call = None;
            for (index, inst) in block.insts.iter().enumerate() {
                self.form(inst, block.insts[..index].last())
                    .and_then(|()| self.inst(inst, last_call))
                    .map_err(|cause| {
                        self.blame(cause::operation(program, inst.op), inst, inst.pos.loc, cause)
                    })?;
                if let Op::Call(callee) = inst.op {
                    last_call = Some(callee);
                }
            }
            let end = &block.end;
            self.terminator(end)
                .map_err(|cause| self.blame(cause::ending(program, &end.flow), end, end.pos.loc, cause))?;
        }
        Ok(())
    }

    /// An error in source form is a front end's, and is described in `words`. One in expanded form is the
    /// optimiser's, and shows the `code` itself.
    #[cold]
    fn blame(&self, words: String, code: &dyn std::fmt::Debug, loc: Loc, cause: Cause) -> VerifyError {
        let what = if self.is_source { words } else { format!("{code:?}") };
        VerifyError {
            message: format!("in `{}`, {what}: {}", self.func.name, cause.describe(self.program)),
            loc,
        }
    }

    fn registers(&self) -> Verdict {
        let func = self.func;
        let mut scalars =
            func.regs.values().filter(|reg| self.is_source || !matches!(reg.ty, Type::Vector(_)));
        scalars.try_for_each(|reg| value_type(self.program, reg.ty).map(drop))?;
        require(func.params.iter().all(|&param| func.regs.is_valid(param)), "no such register")?;
        require(
            func.params.iter().collect::<FxHashSet<_>>().len() == func.params.len(),
            "a parameter is repeated",
        )?;
        require(
            !self.is_source || func.regs.values().all(|reg| !reg.is_spilled),
            "source form has no spills",
        )?;
        self.position(func.loc.into())?;
        if !self.is_source || func.blocks.is_empty() {
            return Ok(());
        }
        let params: Vec<_> = func.params.iter().map(|&param| Operand::Reg(param)).collect();
        self.takes(&params, &self.program.types.signature(func.sig).params)
    }

    fn position(&self, pos: Pos) -> Verdict {
        let has_site = pos.site.is_none_or(|site| !self.is_source && self.func.inlined.is_valid(site));
        require(has_site && self.program.files.is_valid(pos.loc.file), "the position points nowhere")
    }

    fn type_of(&self, operand: Operand) -> Verdict<Type> {
        match operand {
            Operand::Reg(reg) => Ok(self.func.regs.get(reg).ok_or("no such register")?.ty),
            Operand::Int(_) | Operand::Float(_) | Operand::Null(_) | Operand::Func(_) | Operand::Text(_) => {
                constant_type(self.program, operand)
            }
        }
    }

    fn is_text(&self, operand: Operand) -> bool {
        matches!(operand, Operand::Text(text) if self.program.texts.is_valid(text))
    }

    fn takes(&self, args: &[Operand], types: &[Type]) -> Verdict {
        if args.len() != types.len() {
            return Err(Cause::Count(types.len() as u32, args.len() as u32));
        }
        args.iter().zip(types).enumerate().try_for_each(|(index, (&arg, &wanted))| {
            match self.type_of(arg)? {
                found if self.converts(found, wanted) || arg.is_narrow_constant(wanted) => Ok(()),
                found => Err(Cause::Operand(index as u32, wanted, found)),
            }
        })
    }

    /// Whether a value of one type may stand where another is wanted.
    fn converts(&self, found: Type, wanted: Type) -> bool {
        found == wanted || (!self.is_source && found == Type::I32 && wanted == Type::Int)
    }

    /// What to want of an operand that may be an integer of either width.
    fn integer(&self, operand: Option<&Operand>) -> Type {
        let is_narrow = operand.is_some_and(|&operand| self.type_of(operand).is_ok_and(|ty| ty == Type::I32));
        if is_narrow { Type::I32 } else { Type::Int }
    }
}
