//! A function as a list of steps over numbered variables.

use std::collections::HashMap;

use cranelift_entity::{PrimaryMap, entity_impl};

use super::opcode::Opcode;
use super::syntax::{Func, Instr, Item, Name, Result, Ty, fail};
use crate::Diagnostic;
use crate::diagnostic::SHOWN;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Var(u32);
entity_impl!(Var);

#[derive(Clone, Copy)]
pub(super) struct Variable<'a> {
    pub name: &'a str,
    /// Whether it is the shadow variable of its name, which `set` writes and `get` reads.
    pub is_shadow: bool,
    /// Whether the function assigns to its name anywhere.
    pub is_assigned: bool,
}

/// One place where the source names a variable.
#[derive(Clone, Copy)]
pub(super) struct Mention<'a> {
    pub var: Var,
    pub name: &'a Name,
}

#[derive(Clone, Copy)]
pub(super) enum Kind<'a> {
    Param(Ty),
    Label(&'a Name),
    Instr(Opcode, &'a Instr),
}

/// `set` and `get` have their shadow as `dest` and in `args`, so both are plain copies.
pub(super) struct Step<'a> {
    pub kind: Kind<'a>,
    pub dest: Option<Mention<'a>>,
    pub args: Vec<Mention<'a>>,
}

impl Step<'_> {
    pub(super) fn opcode(&self) -> Option<Opcode> {
        let Kind::Instr(opcode, _) = self.kind else { return None };
        Some(opcode)
    }
}

#[derive(Default)]
pub(super) struct Body<'a> {
    /// The parameters, then the labels and instructions.
    pub steps: Vec<Step<'a>>,
    pub variables: PrimaryMap<Var, Variable<'a>>,
    /// The index of each label's step.
    pub labels: HashMap<&'a str, usize>,
    /// By name, and by whether it is a shadow.
    named: HashMap<(&'a str, bool), Var>,
}

impl<'a> Body<'a> {
    pub(super) fn of(func: &'a Func) -> std::result::Result<Self, Vec<Diagnostic>> {
        let mut body = Self::default();
        body.steps.reserve_exact(func.params.len() + func.items.len());
        let mut errors: Vec<_> =
            func.params.iter().filter_map(|(name, ty)| body.param(name, *ty).err()).take(SHOWN).collect();
        errors.extend(func.items.iter().filter_map(|item| body.item(item).err()).take(SHOWN));
        if errors.is_empty() { Ok(body) } else { Err(errors) }
    }

    /// The steps of the labels that a `jmp`, a `br` or a `guard` goes to, as far as they exist.
    pub(super) fn targets(&self, instr: &Instr) -> impl Iterator<Item = usize> {
        instr.labels.iter().filter_map(|label| self.labels.get(label.text.as_str()).copied())
    }

    fn mention(&mut self, name: &'a Name, is_shadow: bool) -> Mention<'a> {
        let new = || self.variables.push(Variable { name: &name.text, is_shadow, is_assigned: false });
        Mention { var: *self.named.entry((&name.text, is_shadow)).or_insert_with(new), name }
    }

    fn push(&mut self, step: Step<'a>) {
        if let Some(dest) = step.dest {
            self.variables[dest.var].is_assigned = true;
        }
        self.steps.push(step);
    }

    fn param(&mut self, name: &'a Name, ty: Ty) -> Result<()> {
        let dest = self.mention(name, false);
        if self.variables[dest.var].is_assigned {
            return fail(name.loc, format!("two parameters are named `{}`", name.text));
        }
        self.push(Step { kind: Kind::Param(ty), dest: Some(dest), args: Vec::new() });
        Ok(())
    }

    fn item(&mut self, item: &'a Item) -> Result<()> {
        let step = match item {
            Item::Label(name) => {
                if self.labels.insert(&name.text, self.steps.len()).is_some() {
                    return fail(name.loc, format!("`.{}` is defined twice", name.text));
                }
                Step { kind: Kind::Label(name), dest: None, args: Vec::new() }
            }
            Item::Instr(instr) => {
                let opcode = Opcode::of(instr)?;
                let (dest, args) = match opcode {
                    Opcode::Set => (instr.args.first(), &instr.args[1..]),
                    Opcode::Get => (instr.dest.as_ref(), instr.dest.as_slice()),
                    _ => (instr.dest.as_ref(), &instr.args[..]),
                };
                let dest = dest.map(|name| self.mention(name, opcode == Opcode::Set));
                let args = args.iter().map(|name| self.mention(name, opcode == Opcode::Get)).collect();
                Step { kind: Kind::Instr(opcode, instr), dest, args }
            }
        };
        self.push(step);
        Ok(())
    }
}
