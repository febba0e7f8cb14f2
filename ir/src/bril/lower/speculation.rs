//! `speculate` takes a snapshot of the variables that may change, a failed `guard` restores it, and `commit` drops it.
//!
//! Bril's manual has a nested `commit` return to the enclosing speculation, while its reference interpreter ends
//! them all. Programs written for either one work here: the enclosing snapshots stay, but no longer forbid a call or
//! a return.

use cranelift_entity::EntitySet;

use super::Lowering;
use crate::bril::body::{Body, Kind, Mention};
use crate::bril::emit::operands;
use crate::bril::opcode::Opcode;
use crate::bril::syntax::{Name, Result, Ty};
use crate::{BinOp, BlockId, Cmp, Flow, Loc, Op, Operand, Reg, Space, StructId, Terminator, Type};

/// How many copies may be written out for each step of the function. With more, all sites share one set.
const COPIES_PER_STEP: usize = 16;

#[derive(Default)]
pub(super) struct Speculation {
    /// For each step, and for the function's end, whether it may run speculatively. Empty if none can.
    region: Vec<bool>,
    /// How many speculations have begun since the last `commit`, and not been rolled back.
    open: Option<Reg>,
    saved: Vec<Reg>,
    snapshot: Snapshot,
    /// For each [`Action`], if its code is shared.
    routines: [Option<Routine>; 2],
}

enum Snapshot {
    /// A copy of each saved register. It serves where speculation does not nest.
    Registers(Vec<Reg>),
    /// The top of a stack. Each struct has the one below, then the saved registers.
    Stack(StructId, Reg),
}

impl Default for Snapshot {
    fn default() -> Self {
        Self::Registers(Vec::new())
    }
}

#[derive(Clone, Copy)]
enum Action {
    Save,
    Restore,
}

/// Code that many sites jump to. It then jumps to the one of its `returns` whose index is in `return_index`.
struct Routine {
    entry: BlockId,
    return_index: Reg,
    returns: Vec<BlockId>,
}

/// The steps that may run speculatively, or `None` if speculation may nest.
fn flat_region(body: &Body<'_>) -> Option<Vec<bool>> {
    let mut region = vec![false; body.steps.len() + 1];
    let starts = body.steps.iter().zip(1..).filter(|(step, _)| step.opcode() == Some(Opcode::Speculate));
    let mut pending: Vec<usize> = starts.map(|(_, next)| next).collect();
    while let Some(index) = pending.pop() {
        if std::mem::replace(&mut region[index], true) {
            continue;
        }
        match body.steps.get(index).map(|step| step.kind) {
            Some(Kind::Instr(Opcode::Speculate, _)) => return None,
            Some(Kind::Instr(Opcode::Jmp | Opcode::Br, instr)) => pending.extend(body.targets(instr)),
            Some(Kind::Instr(Opcode::Commit | Opcode::Ret, _)) | None => {}
            Some(_) => pending.push(index + 1),
        }
    }
    Some(region)
}

impl Lowering<'_> {
    pub(super) fn plan_speculation(&mut self) {
        let steps = &self.body.steps;
        let sites = steps
            .iter()
            .filter(|step| matches!(step.opcode(), Some(Opcode::Speculate | Opcode::Guard)))
            .count();
        if sites == 0 {
            return;
        }
        let flat = flat_region(self.body);
        let is_flat = flat.is_some();
        let region = flat.unwrap_or_else(|| vec![true; steps.len() + 1]);
        let (mut saved, mut seen) =
            (Vec::from_iter(self.phis.tracked.into_iter().flatten()), EntitySet::new());
        for dest in steps.iter().zip(&region).filter_map(|(step, &is_inside)| step.dest.filter(|_| is_inside))
        {
            // The reference interpreter does not roll a `set` back.
            if !self.body.variables[dest.var].is_shadow && seen.insert(dest.var) {
                saved.extend(self.regs_of(dest.var));
            }
        }
        let types: Vec<_> = saved.iter().map(|&reg| self.out.func.regs[reg].ty).collect();
        let snapshot = if is_flat {
            Snapshot::Registers(types.into_iter().map(|ty| self.out.func.temporary(ty)).collect())
        } else {
            let own = Type::Struct(self.linker.program.types.structs.next_key());
            let fields = types.into_iter().enumerate().map(|(index, ty)| (format!("saved_{index}"), ty));
            let id = self
                .linker
                .declare_struct("bril_snapshot", [("below".into(), own)].into_iter().chain(fields));
            Snapshot::Stack(id, self.out.func.temporary(own))
        };
        let is_shared = sites.saturating_mul(saved.len()) > COPIES_PER_STEP * steps.len();
        let routines = [(); 2].map(|()| {
            is_shared.then(|| Routine {
                entry: self.out.new_block(),
                return_index: self.out.func.temporary(Type::Int),
                returns: Vec::new(),
            })
        });
        self.speculation = Speculation { region, open: None, saved, snapshot, routines };
    }

    fn open(&mut self) -> Reg {
        *self.speculation.open.get_or_insert_with(|| self.out.func.temporary(Type::Int))
    }

    /// Traps if this step runs speculatively.
    pub(super) fn forbid_speculation(&mut self, step: usize, message: &str) {
        if self.speculation.region.get(step) == Some(&true) {
            let open = self.open();
            let is_closed = self.out.compare(Cmp::Eq, open.into(), 0);
            self.linker.assert(&mut self.out, is_closed, message);
        }
    }

    fn require_snapshot(&mut self, message: &str) {
        let exists = match self.speculation.snapshot {
            Snapshot::Registers(_) => self.open().into(),
            Snapshot::Stack(id, top) => {
                self.out.compare(Cmp::Ne, top.into(), Operand::zero(Type::Struct(id)))
            }
        };
        self.linker.assert(&mut self.out, exists, message);
    }

    fn drop_snapshot(&mut self) {
        if let Snapshot::Stack(id, top) = self.speculation.snapshot {
            self.out.push(Op::Load(Space::Field(id, 0)), Some(top), &[top.into()]);
        }
    }

    pub(super) fn speculate(&mut self) {
        let next = self.out.new_block();
        self.emit_action(Action::Save, next);
        self.out.block = next;
    }

    pub(super) fn commit(&mut self) {
        self.require_snapshot("commit outside speculation");
        self.drop_snapshot();
        let open = self.open();
        self.out.copy(&[open], &[0.into()]);
    }

    pub(super) fn guard(&mut self, condition: Mention<'_>, label: &Name) -> Result<()> {
        let (test, target) = ([self.scalar(condition, Ty::Bool)?, 0.into()], self.target(label)?);
        let (holds, fails) = (self.out.new_block(), self.out.new_block());
        self.out.end(Terminator::branch(Cmp::Ne, test, holds, fails, self.out.pos));
        self.out.block = fails;
        self.require_snapshot("a guard failed outside speculation");
        self.emit_action(Action::Restore, target);
        self.out.block = holds;
        Ok(())
    }

    /// Ends the block with the action and a jump to `next`.
    fn emit_action(&mut self, action: Action, next: BlockId) {
        if let Some(routine) = &mut self.speculation.routines[action as usize] {
            self.out.copy(&[routine.return_index], &[Operand::Int(routine.returns.len() as i64)]);
            self.out.jump(routine.entry);
            routine.returns.push(next);
        } else {
            self.emit_action_inline(action);
            self.out.jump(next);
        }
    }

    fn emit_action_inline(&mut self, action: Action) {
        let (open, pos) = (self.open(), self.out.pos);
        let Speculation { saved, snapshot, .. } = &self.speculation;
        if matches!(action, Action::Restore) {
            // The user wrote none of these assignments, so no warning may mention them.
            self.out.at(Loc::UNKNOWN);
        }
        match (action, snapshot) {
            (Action::Save, Snapshot::Registers(copies)) => {
                self.out.copy(copies, &operands(saved));
                self.out.copy(&[open], &[1.into()]);
            }
            (Action::Restore, Snapshot::Registers(copies)) => {
                self.out.copy(saved, &operands(copies));
                self.out.copy(&[open], &[0.into()]);
            }
            (Action::Save, &Snapshot::Stack(id, top)) => {
                self.out.push(Op::NewStruct(id), Some(top), &operands(&[&[top], &saved[..]].concat()));
                self.out.push(Op::Binary(BinOp::Add), Some(open), &[open.into(), 1.into()]);
            }
            (Action::Restore, &Snapshot::Stack(id, top)) => {
                for (&reg, field) in saved.iter().zip(1..) {
                    self.out.push(Op::Load(Space::Field(id, field)), Some(reg), &[top.into()]);
                }
                self.drop_snapshot();
                let fewer = self.out.binary(BinOp::Sub, open.into(), 1);
                self.out.push(Op::Binary(BinOp::Max), Some(open), &[fewer, 0.into()]);
            }
        }
        self.out.pos = pos;
    }

    /// Fills in the shared routines, now that their sites are known.
    pub(super) fn finish_speculation(&mut self) {
        for action in [Action::Save, Action::Restore] {
            let Some(Routine { entry, return_index, returns }) =
                self.speculation.routines[action as usize].take()
            else {
                continue;
            };
            self.out.block = entry;
            self.emit_action_inline(action);
            match returns[..] {
                [] => {}
                [first, ..] if returns.iter().all(|&next| next == first) => self.out.jump(first),
                _ => self.out.end(Terminator {
                    flow: Flow::Switch((0..returns.len() as i64 - 1).collect()),
                    args: [return_index.into()].into_iter().collect(),
                    edges: returns.into_iter().map(Into::into).collect(),
                    pos: self.out.pos,
                }),
            }
        }
    }
}
