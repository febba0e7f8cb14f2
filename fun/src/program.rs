//! A program on its way from text to IR.

use std::iter::once;

use tierce_ir::{Builder, Diagnostics, Language, Loc, SourceFile};

use crate::analysis::{Flow, Sorts};
use crate::names::{Names, Spellings};
use crate::stack::with_room_for;
use crate::term::{Binding, Kind, Term, nest};
use crate::translate::{Entry, translate};
use crate::{Options, Order, Outcome, desugar, lazy, passes, reference, syntax, term};

/// A program gets extra entries for at most this many arguments.
const MAX_EXTRA_ARGUMENTS: usize = 8;

/// What a pass did, or why it did not.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Remark {
    /// The place in the source.
    pub loc: Loc,
    /// The name of the pass.
    pub pass: &'static str,
    /// One line.
    pub message: String,
}

/// A checked and optimised program.
#[derive(Debug)]
pub struct Program {
    file: SourceFile,
    order: Order,
    tree: syntax::Tree,
    names: Names,
    optimised: Term,
    /// The same, with the built-ins as loops.
    expanded: Term,
    remarks: Vec<Remark>,
}

impl Program {
    /// Parses a file, checks its scopes and runs the passes. `name` is what messages call it.
    pub fn read(name: &str, source: &[u8], options: &Options) -> Result<Self, Diagnostics> {
        let (file, order) = (SourceFile::decode(name, source)?, options.order);
        with_room_for(source.len(), || {
            let tree = syntax::read(&file, order)?;
            let (mut optimised, mut names) = desugar::desugar(&tree, order);
            let (expanded, remarks) = passes::optimize(&mut optimised, &mut names, options);
            Ok(Self { file, order, tree, names, optimised, expanded, remarks })
        })
    }

    /// What the passes have to say, in source order.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }

    /// The optimised term, as source text that behaves the same under the same order of evaluation.
    pub fn to_source(&self) -> String {
        with_room_for(self.file.text.len(), || term::print(&self.optimised, &self.names))
    }

    /// Runs the program as it was written, in the reference evaluator, for at most this many steps.
    pub fn evaluate(&self, args: &[i64], steps: u64) -> Outcome {
        with_room_for(self.file.text.len(), || reference::evaluate(&self.tree, self.order, args, steps))
    }

    /// IR whose `main` takes this many integers, applies the program's value to them and prints the result.
    ///
    /// With `None`, `main` takes as many as the value is sure to accept, and each other number `N` that it may
    /// accept has a procedure `main_N`.
    pub fn to_ir(&self, arguments: Option<usize>) -> Result<tierce_ir::Program, Diagnostics> {
        with_room_for(self.file.text.len(), || self.lower(arguments))
    }

    fn lower(&self, arguments: Option<usize>) -> Result<tierce_ir::Program, Diagnostics> {
        let (usual, others) = arguments.map_or_else(|| self.arities(), |count| (count, Vec::new()));
        let mut taken = Spellings::default();
        let others = others.into_iter().map(|count| (format!("main_{count}"), count));
        let entries: Vec<_> = once(("main".into(), usual))
            .chain(others)
            .map(|(name, count)| (taken.claim(&name), count))
            .collect();
        let mut builder = Builder::new(&self.file.name, &self.file.text);
        let mut names = self.names.clone();
        for (name, count) in entries {
            let mut entry = self.entry(name, count, &mut names);
            if self.order == Order::Lazy {
                lazy::make_explicit(&mut entry.term, &mut names);
            }
            translate(entry, &names, &mut taken, &mut builder);
        }
        builder.finish()
    }

    /// The number of arguments that the value is sure to accept, and the other numbers that it may.
    fn arities(&self) -> (usize, Vec<usize>) {
        let mut term = self.expanded.clone();
        let flow = Flow::of_open(&mut term);
        let sure = flow.curried(term.slot).take_while(|&slot| flow.sorts(slot).only(Sorts::FUNCTION)).count();
        let most = flow.curried(term.slot).count().min(MAX_EXTRA_ARGUMENTS);
        (sure, (0..=most).filter(|&count| count != sure).collect())
    }

    /// A `fn` at the top takes its argument by a `let`, so that what it binds is at the top too.
    fn entry(&self, name: String, count: usize, names: &mut Names) -> Entry {
        let (params, loc): (Vec<_>, _) =
            ((0..count).map(|_| names.fresh("argument")).collect(), self.tree.exprs[self.tree.root].1);
        let mut bindings = params.iter().map(|&param| Binding::Let(param, Kind::Int(0).at(loc))).collect();
        let mut term = self.expanded.clone();
        for &param in &params {
            term = term.peel(&mut bindings);
            term = match &mut *term.kind {
                Kind::Fn(var, body) => Binding::Let(*var, Term::var(param, loc)).around(body.take()),
                _ => term.apply([Term::var(param, loc)], loc),
            };
        }
        Entry { name, params, term: nest(bindings, term), loc }
    }
}

/// Whether a file is in this language: by its extension, or else by how it starts.
pub fn detect(name: &str, source: &[u8]) -> bool {
    Language::detect(name, source) == Language::Functional
}
