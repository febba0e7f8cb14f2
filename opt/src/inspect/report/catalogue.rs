//! The analyses that can be asked for by name.

use super::{
    FunctionReport, Request, calls, dominators, interference, loops, pointers, registers, threads, values,
};

/// How an analysis is solved, which decides what a query may ask of it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// Each procedure by itself, on the framework.
    Sweeps,
    /// The whole program, from `main`.
    FromMain,
    Other,
}

pub(super) struct Entry {
    pub(super) name: &'static str,
    pub(super) kind: Kind,
    pub(super) report: Reporter,
    pub(super) summary: &'static str,
}

type Reporter = fn(&Request<'_>) -> Vec<FunctionReport>;

const fn entry(name: &'static str, kind: Kind, report: Reporter, summary: &'static str) -> Entry {
    Entry { name, kind, report, summary }
}

#[rustfmt::skip]
pub(super) const ANALYSES: &[Entry] = &[
    entry("available", Kind::Sweeps, registers::available, "expressions computed on every path here, and unchanged since"),
    entry("very-busy", Kind::Sweeps, registers::very_busy, "expressions computed on every path from here, before they change"),
    entry("live", Kind::Sweeps, registers::live, "variables whose value may yet be read"),
    entry("truly-live", Kind::Sweeps, registers::truly_live, "variables whose value may yet matter"),
    entry("reaching", Kind::Sweeps, registers::reaching, "assignments whose value a variable may still have"),
    entry("copies", Kind::Sweeps, registers::copies, "variables that are still a copy of another"),
    entry("constants", Kind::Sweeps, values::constants, "variables with a known value"),
    entry("intervals", Kind::Sweeps, values::intervals, "the ranges of integers and lengths, and how they compare"),
    entry("types", Kind::Sweeps, values::types, "what each `any` may refer to"),
    entry("delayable", Kind::Sweeps, registers::delayable, "assignments that could be made as late as here"),
    entry("dominators", Kind::Other, dominators::report, "the lines that every path here passes"),
    entry("loops", Kind::Other, loops::report, "natural loops, their depth, counters and trip counts"),
    entry("points-to", Kind::Sweeps, pointers::points_to, "where the objects that a reference may point to were made"),
    entry("alias", Kind::Other, pointers::alias, "classes of references that may be equal"),
    entry("escape", Kind::Other, pointers::escape, "how far each allocation's objects get"),
    entry("interference", Kind::Other, interference::report, "live ranges, their colouring, and register pressure"),
    entry("copy-constants", Kind::FromMain, values::copy_constants, "constants that are only copied, across procedures"),
    entry("ip-constants", Kind::FromMain, values::ip_constants, "constants across procedures"),
    entry("call-graph", Kind::Other, calls::report, "who calls whom, and what each procedure may do"),
    entry("lockset", Kind::FromMain, threads::lockset, "the locks that the running thread surely holds"),
    entry("mhp", Kind::FromMain, threads::mhp, "the lines that another thread may be running meanwhile"),
];
