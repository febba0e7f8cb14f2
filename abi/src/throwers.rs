//! Which calls must be followed by a test for an exception.
//!
//! A `Throw` or a host function sets [`VmContext::threw`](crate::VmContext::threw), and returns. After a call that may
//! throw, every tier tests that flag. A catching call then clears it, and any other returns at once.

use cranelift_entity::EntityRef;
use tierce_ir::{Callee, Function, Op, Program};

/// The callees that may return with an exception. The default has none, which is right for a program that never
/// catches: there each exception is a trap where it is thrown.
#[derive(Debug, Default)]
pub struct Throwers {
    procedures: usize,
    /// For each procedure, and then for each procedure type. It is empty if nothing catches.
    throws: Box<[bool]>,
}

impl Throwers {
    /// The answers for a program in source form. They also hold for its optimised code.
    pub fn new(program: &Program) -> Self {
        let catches =
            || program.functions.values().flat_map(Function::insts).any(|inst| inst.op == Op::Threw);
        if !program.deferred.as_ref().map_or_else(catches, |deferred| deferred.catches) {
            return Self::default();
        }
        let procedures = program.functions.len();
        let nodes = procedures + program.types.signatures().len();
        let mut this = Self { procedures, throws: vec![false; nodes].into() };
        // An edge leads from a callee to one that throws if it does.
        let (mut edges, mut pending) = (Vec::new(), Vec::new());
        for (id, func) in &program.functions {
            edges.push((id.index(), this.node(Callee::Indirect(func.sig))));
            edges.extend(uncaught_callees(func).map(|callee| (this.node(callee), id.index())));
            if func.is_extern() || func.is_deferred || func.insts().any(|inst| inst.op == Op::Throw) {
                pending.push(id.index());
            }
        }
        edges.sort_unstable();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut this.throws[node], true) {
                let from_here = &edges[edges.partition_point(|&(from, _)| from < node)..];
                pending.extend(from_here.iter().take_while(|&&(from, _)| from == node).map(|&(_, to)| to));
            }
        }
        this
    }

    /// Whether a call of it may return with [`VmContext::threw`](crate::VmContext::threw) set.
    #[inline]
    pub fn may_throw(&self, callee: Callee) -> bool {
        self.throws.get(self.node(callee)) == Some(&true)
    }

    #[inline]
    fn node(&self, callee: Callee) -> usize {
        match callee {
            Callee::Direct(id) => id.index(),
            Callee::Indirect(sig) => self.procedures + sig.index(),
        }
    }
}

/// The callees whose exceptions leave `func` too.
fn uncaught_callees(func: &Function) -> impl Iterator<Item = Callee> {
    func.blocks.values().flat_map(|block| {
        let calls = block.insts.iter().enumerate();
        let uncaught = calls.filter_map(|(index, inst)| inst.call().filter(|_| !block.catches(index)));
        uncaught.chain(block.end.tail_call()).map(|call| call.callee())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The procedures that may throw.
    fn throwers(source: &str) -> Vec<String> {
        let program = tierce_ir::read("f.tir", source.as_bytes(), &Default::default()).unwrap();
        let throwers = Throwers::new(&program);
        let throwing = program.functions.iter().filter(|&(id, _)| throwers.may_throw(Callee::Direct(id)));
        let mut names: Vec<_> = throwing.map(|(_, func)| func.name.clone()).collect();
        names.sort();
        names
    }

    const CALLS: &str = r#"
        extern fn host(x: float);
        fn fails(n) { throw "no"; }
        fn calls() { fails(1); print(); }
        fn tail_calls() { host(1.0); }
        fn calls_a_value(f: fn(int), n) { f(n); print(); }
        fn calls_a_safe_value(f: fn(int, int, int)) { f(1, 2, 3); }
        fn safe(a, b, c) { if (a) safe(b, c, 0); print(); }"#;

    #[test]
    fn an_exception_passes_through_every_call_that_does_not_catch() {
        let source = format!("{CALLS} fn catches() {{ try {{ calls(); }} catch (e) {{}} }}");
        assert_eq!(throwers(&source), ["calls", "calls_a_value", "fails", "host", "tail_calls"]);
    }

    #[test]
    fn a_program_that_never_catches_tests_nothing() {
        assert_eq!(throwers(CALLS), [""; 0]);
    }
}
