//! Tests of the tiers that need the crate's private parts, or a build without the compiler.

use crate::{Config, Engine, Instance, Tier, TrapKind, Value};

/// No pass is known to be wrong, so this marks every access as proven after the verifier has seen it.
#[test]
#[cfg(feature = "jit")]
fn the_checked_mode_catches_a_wrong_proof() {
    use std::sync::Arc;

    for access in [
        "p = new(3); return p[n + 3];",
        "p = new<byte>(3); p[n - 1] = 1;",
        "p = new(3); free(p); return p[n];",
        "p: [int]; return p[n];",
        "p: [int]; return len(p);",
        "s: S; s.x = n;",
        "return M[n - 1];",
        "return 1 / n;",
        "g: fn(); g();",
    ] {
        let passes = tierce_opt::Options::default().only(&[] as &[String]).unwrap();
        let engine = Engine::new(Config::new().tier(Tier::Optimised).optimizer(passes).checked(true));
        let source = format!("struct S {{ x: int }} fn f(n) -> int {{ {access} }}");
        let mut module = engine.compile("a.tir", source).unwrap();
        let program = Arc::get_mut(&mut Arc::get_mut(&mut module.0.0).unwrap().data.program).unwrap();
        let blocks = program.functions.values_mut().flat_map(|func| func.blocks.values_mut());
        blocks.flat_map(|block| &mut block.insts).for_each(|inst| inst.proven = true);
        let error = Instance::new(&module).unwrap().call("f", &[Value::Int(0)]).unwrap_err();
        assert_eq!(error.trap_kind(), Some(TrapKind::WrongProof), "{access}: {error}");
    }
}

/// Without `const-prop`, `row + j` is left for the code generator to fold into `row`, which is also used by itself.
#[test]
#[cfg(feature = "jit")]
fn a_sum_that_folds_away_is_not_taken_for_a_hoisted_address() {
    let source = "fn f(n) -> int {
        p = new(100);
        fill(p, 0, 100, 1);
        row = n & 15;
        for (i = 0; i < n; i++) {
            if (i & 1) { j = 0; s += p[row + j]; }
            s += p[row];
        }
        return s;
    }";
    let passes = tierce_opt::Options::default().only(&["loop-invert", "bounds"]).unwrap();
    let module =
        Engine::new(Config::new().tier(Tier::Optimised).optimizer(passes)).compile("a.tir", source).unwrap();
    assert_eq!(Instance::new(&module).unwrap().call("f", &[Value::Int(9)]).unwrap(), Some(Value::Int(13)));
    assert_eq!(module.func("f").unwrap().tier(), Tier::Optimised, "{:?}", module.compilations());
}

#[test]
#[cfg(not(feature = "jit"))]
fn without_a_compiler_everything_is_interpreted() {
    let source = "fn f(n) -> int { for (i = 0; i < n; i++) s += i; return s / n; }";
    for config in [Config::new(), Config::new().hot(1), Config::new().tier(Tier::Optimised)] {
        let is_asked = config.tier.is_some();
        let module = Engine::new(config).compile("a.tir", source).unwrap();
        let mut instance = Instance::new(&module).unwrap();
        assert_eq!(instance.call("f", &[Value::Int(1_000_001)]).unwrap(), Some(Value::Int(500_000)));
        let trap = instance.call("f", &[Value::Int(0)]).unwrap_err().trap_kind();
        assert_eq!(trap, Some(TrapKind::DivisionByZero));
        let causes: Vec<_> = module.compilations().into_iter().map(|job| job.code.unwrap_err()).collect();
        assert_eq!(causes.len(), usize::from(is_asked));
        assert!(causes.iter().all(|cause| cause.contains("no compiler")));
    }
}
