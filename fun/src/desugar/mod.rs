//! From the syntax tree to a term.

mod decision_tree;

use tierce_ir::Loc;

use crate::names::{Names, Var};
use crate::syntax::{Expr, ExprId, ListOp, Tree};
use crate::term::{Binding, Kind, Term, nest};
use crate::{Order, deep};

pub(crate) fn desugar(tree: &Tree, order: Order) -> (Term, Names) {
    let mut desugarer = Desugarer { tree, order, names: tree.names.shortened() };
    (desugarer.term(tree.root), desugarer.names)
}

struct Desugarer<'t> {
    tree: &'t Tree,
    order: Order,
    names: Names,
}

impl Desugarer<'_> {
    fn term(&mut self, id: ExprId) -> Term {
        let &(ref expr, loc) = &self.tree.exprs[id];
        deep(|| match *expr {
            Expr::Int(value) => Kind::Int(value).at(loc),
            Expr::Name(_) => unreachable!("the scope check resolves every name"),
            Expr::Var(var) => Term::var(var, loc),
            Expr::Con(tag, ref fields) => {
                Kind::Con(tag, fields.iter().map(|&field| self.term(field)).collect()).at(loc)
            }
            Expr::Fn(param, body) => Kind::Fn(param, self.term(body)).at(loc),
            Expr::App(..) | Expr::Builtin(_) => self.call(id),
            Expr::Prim(op, a, b) => Kind::Prim(op, self.term(a), self.term(b)).at(loc),
            Expr::Compose(..) => self.composition(id, loc),
            Expr::If(condition, yes, no) => {
                Term::branch(self.term(condition), self.term(yes), self.term(no), loc)
            }
            Expr::Let(var, value, body) => Kind::Let(var, self.term(value), self.term(body)).at(loc),
            Expr::LetRec(ref group, body) => {
                let group = group.iter().map(|&(var, value)| (var, self.term(value))).collect();
                Kind::LetRec(group, self.term(body)).at(loc)
            }
            Expr::Match(subject, ref arms) => self.matching(subject, arms, loc),
        })
    }

    fn call(&mut self, mut head: ExprId) -> Term {
        let mut args = Vec::new();
        while let (Expr::App(function, arg), loc) = self.tree.exprs[head] {
            args.push((self.term(arg), loc));
            head = function;
        }
        let mut args = args.into_iter().rev();
        let function = match self.tree.exprs[head] {
            (Expr::Builtin(op), loc) => {
                self.builtin(op, args.by_ref().take(op.arity()).map(|(arg, _)| arg).collect(), loc)
            }
            _ => self.term(head),
        };
        function.with_spine(args)
    }

    /// A call of a built-in. With too few arguments, it is a function that takes the others.
    fn builtin(&mut self, op: ListOp, given: Vec<Term>, loc: Loc) -> Term {
        if given.len() == op.arity() {
            return Kind::List(op, given).at(loc);
        }
        let params: &[_] = if op.is_fold() { &["f", "start", "list"] } else { &["f", "list"] };
        let params: Vec<_> = params.iter().map(|name| self.names.fresh(name)).collect();
        let body = Kind::List(op, params.iter().map(|&param| Term::var(param, loc)).collect()).at(loc);
        let waiting = Term::function(&params[given.len()..], body, loc);
        nest(params.into_iter().zip(given).map(|(param, arg)| Binding::Let(param, arg)).collect(), waiting)
    }

    /// A whole chain `f o g o h` becomes one function.
    fn composition(&mut self, mut rest: ExprId, loc: Loc) -> Term {
        let (mut bindings, mut steps) = (Vec::new(), Vec::new());
        let mut last_loc = loc;
        while let (Expr::Compose(first, others), loc) = self.tree.exprs[rest] {
            steps.push((self.name("f", first, &mut bindings), loc));
            (rest, last_loc) = (others, loc);
        }
        steps.push((self.name("f", rest, &mut bindings), last_loc));
        let x = self.names.fresh("x");
        let body = steps
            .into_iter()
            .rev()
            .fold(Term::var(x, loc), |arg, (f, loc)| Term::var(f, loc).apply([arg], loc));
        nest(bindings, Kind::Fn(x, body).at(loc))
    }

    /// A variable for the value of `expr`.
    fn name(&mut self, name: &str, expr: ExprId, bindings: &mut Vec<Binding>) -> Var {
        let value = self.term(expr);
        value.variable().unwrap_or_else(|| {
            let var = self.names.fresh(name);
            bindings.push(Binding::Let(var, value));
            var
        })
    }
}
