//! The transformations.
//!
//! Each pass takes and leaves a function in expanded form, with no moves on its edges. It keeps the order of traps and
//! the source position of each. A pass's first comment says what it assumes and why it is sound.

pub(crate) mod bounds;
mod checker;
mod const_prop;
mod copy_prop;
mod cse;
mod dead_assign;
mod fission;
mod fuse;
pub(crate) mod if_convert;
mod inline;
mod interchange;
mod ip_constants;
mod layout;
pub(crate) mod licm;
mod literal_reads;
mod loop_invert;
mod pde;
mod peephole;
mod pre;
mod promote;
mod schedule;
mod spill;
pub(crate) mod ssa;
mod stack_alloc;
mod strength_reduce;
mod tail_calls;
pub(crate) mod type_tests;
pub(crate) mod unroll;
mod vectorize;
mod widen;

use tierce_ir::Function;

use crate::context::PassContext;

/// Changes a function, all of whose blocks are reachable. Returns whether it changed anything.
pub(crate) type Transform = fn(&mut Function, &PassContext<'_>) -> bool;

/// Runs `round` until it changes nothing, at most `most` times. Returns whether it changed anything.
fn repeat(most: usize, mut round: impl FnMut() -> bool) -> bool {
    (0..most).take_while(|_| round()).count() > 0
}

fn fold_constants(func: &mut Function, cx: &PassContext<'_>) -> bool {
    literal_reads::run(func, cx) | const_prop::run(func, cx)
}

/// Remarks on what a pass had to leave in the inner loops, once all the passes have done what they can.
pub(crate) type Explain = fn(&Function, &PassContext<'_>);

/// Declares [`Pass`] from one row for each pass: its variant, its name, its transformation and its summary.
macro_rules! passes {
    ($($pass:ident, $name:literal, $transform:path, $summary:literal;)*) => {
        /// A pass. Its name is only for users.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Pass {
            $($pass,)*
        }

        impl Pass {
            pub(crate) const ALL: &[Self] = &[$(Self::$pass,)*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$pass => $name,)*
                }
            }

            pub(crate) fn transform(self) -> Transform {
                match self {
                    $(Self::$pass => $transform,)*
                }
            }

            pub(crate) fn summary(self) -> &'static str {
                match self {
                    $(Self::$pass => $summary,)*
                }
            }
        }
    };
}

passes! {
    TailCalls, "tail-calls", tail_calls::run, "turns a procedure's tail calls to itself into a loop";
    Inline, "inline", inline::run, "replaces hot or small calls by the callee's body";
    ConstProp, "const-prop", fold_constants, "folds constants, checks and branches";
    Peephole, "peephole", peephole::run, "applies algebraic identities";
    Cse, "cse", cse::run, "reuses expressions, loads and stored values; drops repeated checks";
    CopyProp, "copy-prop", copy_prop::run, "reads the source of a copy in place of its target";
    DeadAssign, "dead-assign", dead_assign::run, "removes assignments and calls that nothing needs";
    TypeTests, "type-tests", type_tests::run, "removes tests of an `any` that a path decides, and copies the usual path";
    IpConstants, "ip-constants", ip_constants::run, "specialises a procedure for constant arguments and globals";
    StackAlloc, "stack-alloc", stack_alloc::run, "puts objects that do not escape in registers or the frame";
    LoopInvert, "loop-invert", loop_invert::run, "moves a loop's test to its end";
    Widen, "widen", widen::run, "does a loop's i32 counters and indices in 64 bits";
    Fuse, "fuse", fuse::run, "makes one loop of two that run equally often";
    Interchange, "interchange", interchange::run, "exchanges nested loops to walk along memory";
    Fission, "fission", fission::run, "splits a loop so that one part can use vectors";
    Licm, "licm", licm::run, "moves invariant code and checks out of loops";
    IfConvert, "if-convert", if_convert::run, "turns short, evenly taken branches into selects";
    Bounds, "bounds", bounds::run, "removes checks by intervals, or makes them once before a loop";
    Promote, "promote", promote::run, "keeps globals and cells in registers across loops";
    Pre, "pre", pre::run, "removes computations that are redundant on some paths";
    Pde, "pde", pde::run, "moves assignments to the paths that need them";
    Vectorize, "vectorize", vectorize::run, "runs several iterations at once in 128-bit vectors";
    StrengthReduce, "strength-reduce", strength_reduce::run, "turns multiples of a counter into additions";
    Unroll, "unroll", unroll::run, "unrolls loops fully, by a factor, or into the loop inside";
    Ssa, "ssa", ssa::run, "gives each live range a register of its own";
    Schedule, "schedule", schedule::run, "orders each block by latency and register pressure";
    Layout, "layout", layout::run, "makes the likelier way fall through, and moves rare code last";
    Spill, "spill", spill::run, "keeps the least used values in the frame where registers are short";
}

/// The passes that can say why they left something undone.
pub(crate) const EXPLAINED: [(Pass, Explain); 3] =
    [(Pass::Inline, inline::explain), (Pass::Licm, licm::explain), (Pass::Bounds, bounds::explain)];
