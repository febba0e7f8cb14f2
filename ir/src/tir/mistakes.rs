//! Warnings about code that is legal but probably not meant. The reader collects them as it goes, so they cost a
//! correct program nothing.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Expr, ExprKind, Operator, Stmt, StmtKind};
use super::habits::FORMATTING;
use crate::diagnostic::SHOWN;
use crate::{BinOp, BlockId, Callee, Check, Cmp, Diagnostic, Flow, FuncId, Loc, Op, Operand, Program};

/// How many calls deep to look when deciding that a procedure never returns.
const CALL_DEPTH: usize = 8;

#[derive(Default)]
pub(super) struct Mistakes {
    warnings: Vec<Diagnostic>,
    open_ends: Vec<OpenEnd>,
}

/// A procedure with a result, whose last statement is no `return`.
struct OpenEnd {
    func: FuncId,
    brace: Loc,
    /// Whether it ends in a choice between cases, which may cover all that can happen.
    ends_in_cases: bool,
}

impl Mistakes {
    pub(super) fn is_full(&self) -> bool {
        self.warnings.len() >= SHOWN
    }

    pub(super) fn count(&self) -> usize {
        self.warnings.len()
    }

    /// Forgets the warnings after the first `count`, about text that will be parsed again.
    pub(super) fn truncate(&mut self, count: usize) {
        self.warnings.truncate(count);
    }

    pub(super) fn warn(&mut self, loc: Loc, message: impl Into<String>, help: impl Into<String>) {
        if !self.is_full() {
            self.warnings.push(Diagnostic::new(loc, message).with_help(help.into()));
        }
    }

    pub(super) fn stray_semicolon(&mut self, keyword: &str, loc: Loc) {
        let message = format!("this `;` is the whole body of the `{keyword}`, so what follows is outside it");
        self.warn(loc, message, "remove it, or write `{}` for a body that does nothing");
    }

    /// Warns of `case` arms without statements, just before an arm that starts with `next`.
    pub(super) fn empty_arms(&mut self, arms: impl Iterator<Item = Loc>, next: &Stmt<'_>) {
        for loc in arms.filter(|_| !matches!(next.kind, StmtKind::Break)) {
            self.warn(
                loc,
                "this empty `case` arm does nothing: arms never fall through to the next",
                "list the cases of one arm together, as in `case 1, 2:`, or write `break;` to do nothing",
            );
        }
    }

    pub(super) fn comparison(&mut self, left: &Expr<'_>, operator: Operator<'_>, right: &Expr<'_>) {
        let BinOp::Cmp(cmp @ (Cmp::Eq | Cmp::Ne)) = operator.op else { return };
        let what = match (&left.kind, &right.kind) {
            (ExprKind::Text(_), _) | (_, ExprKind::Text(_)) => "string",
            (ExprKind::Elements(_), _) | (_, ExprKind::Elements(_)) => "block",
            _ => return,
        };
        let (symbol, outcome) = (operator.token.text, cmp == Cmp::Ne);
        self.warn(
            operator.token.loc,
            format!("this comparison is always {outcome}: `{symbol}` tests identity, and a {what} literal is new each time"),
            match what {
                "string" => "to compare the contents, write `compare(p, q) == 0`",
                _ => "to compare the contents, compare the lengths and then each cell",
            },
        );
    }

    /// Warns of a placeholder such as `%d` in the arguments of a `print` or a `write`.
    pub(super) fn output(&mut self, args: &[Expr<'_>]) {
        let [Expr { kind: ExprKind::Text(text), loc }, values @ ..] = args else { return };
        if values.iter().all(|value| matches!(value.kind, ExprKind::Text(_))) {
            return;
        }
        let mut starts = (0..text.len()).filter(|&at| matches!(text[at], b'%' | b'{'));
        let placeholder = starts.find_map(|at| {
            ["%d", "%i", "%ld", "%lld", "%s", "%f", "{}"].into_iter().find(|known| {
                let rest = text[at..].strip_prefix(known.as_bytes());
                rest.is_some_and(|rest| !rest.first().is_some_and(u8::is_ascii_alphabetic))
            })
        });
        if let Some(placeholder) = placeholder {
            self.warn(
                *loc,
                format!("this `{placeholder}` is written as it is, and the values after it"),
                FORMATTING,
            );
        }
    }

    /// Notes a procedure that may reach its closing brace. That is decided at the end, when all the callees have code.
    pub(super) fn open_end(&mut self, func: FuncId, body: &[Stmt<'_>], brace: Loc) {
        // A body that does nothing has computed no value that it could have meant to return.
        if !body.iter().all(|stmt| matches!(&stmt.kind, StmtKind::Block(inner) if inner.is_empty())) {
            self.open_ends.push(OpenEnd { func, brace, ends_in_cases: !falls_through(body) });
        }
    }

    pub(super) fn into_warnings(mut self, program: &Program) -> Vec<Diagnostic> {
        let mut paths = Paths { program, returns: FxHashMap::default() };
        for OpenEnd { func, brace, ends_in_cases } in std::mem::take(&mut self.open_ends) {
            let exits = paths.exits(func, CALL_DEPTH);
            let func = &program.functions[func];
            let is_brace = |&(block, _): &(BlockId, bool)| func.blocks[block].end.pos.loc == brace;
            let has_return = !exits.iter().all(is_brace);
            let Some(&(_, is_sure)) = exits.iter().find(|exit| is_brace(exit)) else { continue };
            let zeros = program.types.signature(func.sig).results().map(|ty| match Operand::zero(ty) {
                Operand::Null(_) => "null",
                Operand::Float(_) => "0.0",
                _ => "0",
            });
            let zero = zeros.collect::<Vec<_>>().join(", ");
            let name = &func.name;
            if !has_return {
                let message = format!("`{name}` has a result but no `return`, so it always gives {zero}");
                self.warn(func.loc, message, "end it with `return` and a value, or declare no result");
            } else if is_sure && !ends_in_cases {
                let message = format!("`{name}` can reach its end without a `return`, and then gives {zero}");
                self.warn(brace, message, "add a `return` here, or `assert(0);` if that cannot happen");
            }
        }
        self.warnings
    }
}

/// Whether control can leave the statements at their end, other than because none of several cases applies.
fn falls_through(stmts: &[Stmt<'_>]) -> bool {
    let Some((last, before)) = stmts.split_last() else { return true };
    match &last.kind {
        StmtKind::Return(_) | StmtKind::Goto(_) | StmtKind::Throw(_, None) => false,
        StmtKind::Try { body, handler, .. } => falls_through(body) || falls_through(handler),
        StmtKind::Break => falls_through(before),
        StmtKind::Block(body) => falls_through(body),
        StmtKind::Call(callee, _) => callee.name().is_none_or(|name| name.text != "assert"),
        StmtKind::Switch(_, arms) => arms.iter().any(|(_, body)| falls_through(body)),
        StmtKind::If(arms, otherwise) => {
            let follows_a_test = matches!(before.last(), Some(Stmt { kind: StmtKind::If(..), .. }));
            let is_case = otherwise.is_empty() && (arms.len() > 1 || follows_a_test);
            arms.iter().any(|(_, body)| falls_through(body)) || (!is_case && falls_through(otherwise))
        }
        _ => true,
    }
}

struct Paths<'a> {
    program: &'a Program,
    /// Whether each procedure that has been looked at can return.
    returns: FxHashMap<FuncId, bool>,
}

impl Paths<'_> {
    /// The blocks in which control can leave the procedure. Each has a flag that is false if every path to it calls an
    /// `extern` without a result, as that may be the host's way to stop the program.
    fn exits(&mut self, func: FuncId, depth: usize) -> Vec<(BlockId, bool)> {
        let program = self.program;
        let (mut exits, mut seen) = (Vec::new(), FxHashSet::default());
        let mut pending = [vec![BlockId::ENTRY], Vec::new()];
        while let Some((id, mut is_sure)) =
            pending[0].pop().map(|id| (id, true)).or_else(|| pending[1].pop().map(|id| (id, false)))
        {
            if !seen.insert(id) {
                continue;
            }
            let block = &program.functions[func].blocks[id];
            let stop = block.insts.iter().position(|inst| match inst.op {
                Op::Check(Check::Assert) => Check::Assert.view(&inst.args).subject() == Operand::Int(0),
                Op::Call(Callee::Direct(callee)) if program.functions[callee].is_extern() => {
                    is_sure &= program.result_type(&program.functions[callee]).is_some();
                    false
                }
                Op::Call(Callee::Direct(callee)) => !self.can_return(callee, depth),
                _ => false,
            });
            match block.end.flow {
                // A callee that never returns may still throw, and the first edge leads to the `catch`.
                _ if stop
                    .is_some_and(|at| matches!(block.insts[at].op, Op::Call(_)) && block.catches(at)) =>
                {
                    pending[usize::from(!is_sure)].extend(block.end.targets().next())
                }
                _ if stop.is_some() => {}
                Flow::Return | Flow::TailCall(_) => exits.push((id, is_sure)),
                _ => pending[usize::from(!is_sure)].extend(block.end.targets()),
            }
        }
        exits
    }

    fn can_return(&mut self, func: FuncId, depth: usize) -> bool {
        if let Some(&known) = self.returns.get(&func) {
            return known;
        }
        let (Some(depth), code) = (depth.checked_sub(1), &self.program.functions[func]) else { return true };
        if code.is_extern() {
            return true;
        }
        self.returns.insert(func, true);
        // Whether a last call is a tail call depends on how the program is read, and must not matter here.
        let can = self.exits(func, depth).into_iter().any(|(block, _)| match code.blocks[block].end.flow {
            Flow::TailCall(Callee::Direct(callee)) => self.can_return(callee, depth),
            _ => true,
        });
        self.returns.insert(func, can);
        can
    }
}
