//! Prints a term as source text that reads back with the same behaviour.

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::shortened;
use tierce_ir::limits::SOURCE_BYTES;

use super::{Case, Kind, Term};
use crate::deep;
use crate::fault::Fault;
use crate::names::{Names, Spellings, Tag, Var};
use crate::syntax::{Head, ListOp, OPERATORS};

/// Deeper lines are indented no further, which keeps the text linear in the term.
const MAX_INDENT: usize = 24;

/// What may stand somewhere without parentheses, from the most to the least.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Any,
    /// No `match` at its right end, which would swallow the arms that follow.
    Arm,
    Operators,
    Application,
    Atom,
}

pub(crate) fn print(term: &Term, names: &Names) -> String {
    let mut taken = Spellings::default();
    ListOp::ALL.into_iter().for_each(|op| _ = taken.claim(op.name()));
    let mut printer = Printer { names, spelt: SecondaryMap::new(), taken, out: String::new(), indent: 0 };
    printer.term(term, Level::Any);
    printer.out + "\n"
}

struct Printer<'a> {
    names: &'a Names,
    spelt: SecondaryMap<Var, Option<String>>,
    taken: Spellings,
    out: String,
    indent: usize,
}

impl Printer<'_> {
    fn say(&mut self, text: &str) -> &mut Self {
        self.out += text;
        self
    }

    fn line(&mut self) -> &mut Self {
        let indent = "  ".repeat(self.indent.min(MAX_INDENT));
        self.say("\n").say(&indent)
    }

    fn var(&mut self, var: Var) -> &mut Self {
        let hint = &*self.names.vars[var];
        self.out += self.spelt[var]
            .get_or_insert_with(|| if hint == "_" { hint.into() } else { self.taken.claim(hint) });
        self
    }

    /// The passes can copy a long name many times. It is cut once the text is too long to be read back anyway.
    fn constructor(&mut self, tag: Tag) -> &mut Self {
        let most = if self.out.len() > SOURCE_BYTES.most { 64 } else { usize::MAX };
        self.say(&shortened(&self.names.tags[tag].0, most))
    }

    /// After a space if it is short, else on lines of its own.
    fn block(&mut self, term: &Term, level: Level) -> &mut Self {
        self.indent += 1;
        match *term.kind {
            Kind::Let(..) | Kind::LetRec(..) | Kind::Case(_) => self.line(),
            _ => self.say(" "),
        };
        self.indent -= usize::from(term.is_function());
        self.term(term, level);
        self.indent -= usize::from(!term.is_function());
        self
    }

    fn term(&mut self, term: &Term, wanted: Level) -> &mut Self {
        let level = match &*term.kind {
            Kind::Case(case) if !is_if(case) => Level::Any,
            Kind::Fn(..) | Kind::Let(..) | Kind::LetRec(..) | Kind::Case(_) => Level::Arm,
            Kind::Prim(..) | Kind::Con(Tag::CONS, _) | Kind::Int(..0) => Level::Operators,
            _ if term.is_atom() => Level::Atom,
            _ => Level::Application,
        };
        deep(|| match level < wanted {
            true => self.say("(").bare(term, Level::Any).say(")"),
            false => self.bare(term, wanted),
        })
    }

    /// `last` is the level of a part that reaches as far right as it can.
    fn bare(&mut self, term: &Term, last: Level) -> &mut Self {
        match &*term.kind {
            Kind::Int(value) => self.say(&value.to_string()),
            Kind::Var(var) | Kind::Force(var) => self.var(*var),
            Kind::Delay(body) => self.term(body, Level::Atom),
            Kind::Con(Tag::CONS, fields) => {
                let is_list = matches!(*fields[1].kind, Kind::Con(Tag::CONS, _));
                let rest = if is_list { Level::Operators } else { Level::Application };
                self.term(&fields[0], Level::Application).say(" # ").term(&fields[1], rest)
            }
            Kind::Con(tag, fields) => self.constructor(*tag).arguments(fields),
            Kind::List(op, args) => self.say(op.name()).arguments(args),
            Kind::Fn(param, body) => self.say("fn ").var(*param).say(".").block(body, last),
            // Without parentheses, the argument would become a field.
            Kind::App(function, arg) if matches!(*function.kind, Kind::Con(..)) => {
                self.say("(").term(function, Level::Any).say(") ").term(arg, Level::Atom)
            }
            Kind::App(function, arg) => {
                self.term(function, Level::Application).say(" ").term(arg, Level::Atom)
            }
            Kind::Prim(op, a, b) => {
                let symbol = OPERATORS.iter().find(|(_, known)| known == op).map_or("", |(symbol, _)| symbol);
                self.term(a, Level::Application).say(&format!(" {symbol} ")).term(b, Level::Application)
            }
            Kind::Let(var, value, body) => self
                .say("let ")
                .var(*var)
                .say(" =")
                .block(value, Level::Any)
                .say(" in")
                .line()
                .term(body, last),
            Kind::LetRec(group, body) => {
                for (index, (var, value)) in group.iter().enumerate() {
                    _ = if index == 0 { self.say("let rec ") } else { self.line().say("and ") };
                    self.var(*var).say(" =").block(value, Level::Any);
                }
                self.say(" in").line().term(body, last)
            }
            Kind::Case(case) if is_if(case) => {
                self.say("if ")
                    .term(&case.subject, Level::Operators)
                    .say(" then")
                    .block(&case.arms[0].body, Level::Any);
                self.line().say("else").block(&case.arms[1].body, last)
            }
            Kind::Case(case) => self.case(case),
        }
    }

    fn arguments(&mut self, args: &[Term]) -> &mut Self {
        args.iter().fold(self, |printer, arg| printer.say(" ").term(arg, Level::Atom))
    }

    fn case(&mut self, case: &Case) -> &mut Self {
        self.say("match ").term(&case.subject, Level::Operators).say(" with");
        for arm in &case.arms {
            self.line().say("| ");
            match arm.head {
                Head::Int(value) => self.say(&value.to_string()),
                Head::Con(Tag::CONS) => self.var(arm.fields[0]).say(" # ").var(arm.fields[1]),
                Head::Con(tag) => {
                    self.constructor(tag);
                    arm.fields.iter().fold(&mut *self, |printer, &field| printer.say(" ").var(field))
                }
            };
            self.say(" =>").block(&arm.body, Level::Arm);
        }
        case.default.iter().fold(self, |printer, body| printer.line().say("| _ =>").block(body, Level::Any))
    }
}

fn is_if(case: &Case) -> bool {
    matches!(case.default, Err(Fault::NotTruth))
}
