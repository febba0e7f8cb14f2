//! The verifier. What it admits in source form, every tier can run without leaving the sandbox.

mod declarations;
mod form;
mod instructions;
mod terminators;

use rustc_hash::FxHashSet;

use crate::{Function, Loc, Operand, Pos, Program, Type};
use declarations::{constant_type, declarations, value_type};

/// Why a program is not well formed.
#[derive(Clone, Debug, thiserror::Error)]
#[error("invalid program: {context}{cause}")]
pub struct VerifyError {
    /// The procedure and the code at fault, if any.
    context: String,
    pub(crate) cause: String,
    loc: Loc,
}

impl VerifyError {
    /// The position of the code at fault, or [`Loc::UNKNOWN`].
    pub fn loc(&self) -> Loc {
        self.loc
    }
}

type Verdict<T = ()> = Result<T, &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// Checks a program in source form.
pub fn verify(program: &Program) -> Result<(), VerifyError> {
    let blame = |cause, loc| VerifyError { context: String::new(), cause, loc };
    declarations(program).map_err(|cause| blame(cause.into(), Loc::UNKNOWN))?;
    crate::limits::check(program).map_err(|error| blame(error.message, error.loc))?;
    program.functions.values().try_for_each(|func| Verifier { program, func, is_source: true }.function())
}

/// Checks a function in expanded form, of a program that [`verify`] admits. It takes proofs on trust.
pub fn verify_expanded(program: &Program, func: &Function) -> Result<(), VerifyError> {
    Verifier { program, func, is_source: false }.function()
}

struct Verifier<'a> {
    program: &'a Program,
    func: &'a Function,
    is_source: bool,
}

impl Verifier<'_> {
    fn function(&self) -> Result<(), VerifyError> {
        let blame = |what: &dyn std::fmt::Debug, loc, cause: &str| VerifyError {
            context: format!("in `{}`, {what:?}: ", self.func.name),
            cause: cause.into(),
            loc,
        };
        self.registers().map_err(|cause| blame(&self.func.params, self.func.loc, cause))?;
        for block in self.func.blocks.values() {
            for (index, inst) in block.insts.iter().enumerate() {
                self.form(inst, block.insts[..index].last())
                    .and_then(|()| self.inst(inst))
                    .map_err(|cause| blame(inst, inst.pos.loc, cause))?;
            }
            self.terminator(&block.end).map_err(|cause| blame(&block.end, block.end.pos.loc, cause))?;
        }
        Ok(())
    }

    fn registers(&self) -> Verdict {
        let func = self.func;
        let mut scalars =
            func.regs.values().filter(|reg| self.is_source || !matches!(reg.ty, Type::Vector(_)));
        scalars.try_for_each(|reg| value_type(self.program, reg.ty).map(drop))?;
        require(
            func.params.iter().collect::<FxHashSet<_>>().len() == func.params.len(),
            "a parameter is repeated",
        )?;
        require(
            !self.is_source || func.regs.values().all(|reg| !reg.is_spilled),
            "source form has no spills",
        )?;
        self.position(func.loc.into())?;
        if !self.is_source || func.is_extern() {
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
            _ => constant_type(self.program, operand),
        }
    }

    fn is_text(&self, operand: Operand) -> bool {
        matches!(operand, Operand::Text(text) if self.program.texts.is_valid(text))
    }

    fn takes(&self, args: &[Operand], types: &[Type]) -> Verdict {
        require(args.len() == types.len(), "the number of operands is wrong")?;
        args.iter()
            .zip(types)
            .try_for_each(|(&arg, &ty)| require(self.type_of(arg)? == ty, "an operand has the wrong type"))
    }
}
