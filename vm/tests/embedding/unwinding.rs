//! Exceptions and several results, on their way through frames of different tiers.

use tierce_vm::{Linker, Store};

use super::*;

/// Each link calls the next in another way. `last` throws for a negative number.
const CHAIN: &str = "struct Oops { code: int }
    global next: fn(int) -> (int, float, int, int, int, [int]) = tail;
    fn outer(n) -> int {
        a = -1; f = [0];
        try { a, b, c, d, e, f = plain(n); return a + int(b) + c + d + e + f[0]; }
        catch (thrown) { return (thrown as Oops).code * 100 + a + f[0]; }
    }
    fn plain(n) -> (int, float, int, int, int, [int]) { a, b, c, d, e, f = next(n); M[0] += 1; return a, b, c, d, e, f; }
    fn tail(n) -> (int, float, int, int, int, [int]) { return last(n); }
    fn last(n) -> (int, float, int, int, int, [int]) {
        if (n < 0) throw new Oops { code: n };
        return 1, 20.0, 300, 4000, 50000, [n];
    }";

#[test]
fn every_mix_of_tiers_passes_results_and_exceptions() {
    for compiled in 0..16 {
        let mut instance = instance(Config::new().hot(1_000_000).stress_collector(true), CHAIN);
        for (bit, name) in ["outer", "plain", "tail", "last"].into_iter().enumerate() {
            if compiled >> bit & 1 == 1 {
                instance.module().func(name).unwrap().compile_ahead(Tier::Baseline).unwrap();
            }
        }
        assert_gives(instance.call("outer", &[(-7).into()]), -701);
        assert_gives(instance.call("outer", &[600_000.into()]), 654_321);
        assert_eq!(instance.memory()[0], 1);
        let error = instance.call("plain", &[(-7).into()]).unwrap_err();
        let trap = error.trap().unwrap();
        assert_eq!(trap.detail.as_deref(), Some("Oops { code: -7 }"));
        assert_eq!(trap.frames.iter().map(|frame| &frame.procedure).collect::<Vec<_>>(), ["last", "plain"]);
    }
}

#[test]
fn a_loop_changes_tier_inside_a_try_and_below_one() {
    let source = r#"fn spin(n) { for (i = 0; i < n; i++) M[0] += 1; throw "done"; }
        fn between(n) { spin(n); M[0] = -1; }
        fn f(n) -> int {
            caught = 0;
            try { between(n); } catch (e) { caught += len(e as [byte]); }
            try { for (i = 0; i < n; i++) { try { spin(0); } catch (e) { caught += 1; } } spin(0); } catch (e) { caught += 1000; }
            return caught + M[0];
        }"#;
    for mut instance in instances(Config::new(), source) {
        assert_gives(instance.call("f", &[40.into()]), 1084);
        assert_traps(instance.call("spin", &[0.into()]), TrapKind::UncaughtException);
    }
}

#[test]
fn a_trap_inside_a_try_leaves_no_catcher_behind() {
    let source = r#"extern fn nested() -> int;
        fn divide(n) -> int { if (n < 0) throw null; return 1 / n; }
        fn guarded(n) -> int { try { return divide(n); } catch (e) { return -1; } }
        fn inside() -> int { try { M[0] = nested(); return divide(-1); } catch (e) { return M[0]; } }
        fn outside() -> int { nested(); return divide(-1); }"#;
    let mut linker = Linker::new();
    linker.func("nested", |store: &mut Store<()>| {
        assert_traps(store.call("divide", &[(-1).into()]), TrapKind::UncaughtException);
        assert_traps(store.call("guarded", &[0.into()]), TrapKind::DivisionByZero);
        5_i64
    });
    for module in modules(Config::new(), source) {
        let mut instance = linker.instantiate(&module, ()).unwrap();
        assert_traps(instance.call("guarded", &[0.into()]), TrapKind::DivisionByZero);
        assert_traps(instance.call("divide", &[(-1).into()]), TrapKind::UncaughtException);
        assert_gives(instance.call("inside", &[]), 5);
        assert_traps(instance.call("outside", &[]), TrapKind::UncaughtException);
    }
}

#[test]
fn other_threads_collect_while_exceptions_and_results_are_on_their_way() {
    let source = "fn down(n, code) -> ([int], [int]) {
            if (n == 0) { if (code & 1) throw [code]; return [code], [code + 1]; }
            a, b = down(n - 1, code); M[9] = n; M[10] = n; return a, b;
        }
        fn work(at) {
            for (i = 0; i < 40; i++) { try { a, b = down(5, i); M[at] += b[0] - a[0]; } catch (e) { M[at] += (e as [int])[0]; } }
        }
        fn f() -> int { fork work(0); fork work(1); work(2); join; return M[0] + M[1] + M[2]; }";
    for mut instance in instances(Config::new().stress_collector(true), source) {
        instance.set_max_threads(2);
        assert_gives(instance.call("f", &[]), 3 * (20 + 400));
    }
}

#[test]
fn a_trap_describes_what_was_thrown_briefly() {
    let source = r#"struct Oops { text: [byte], ratio: f32, cause: any }
        fn f(n) {
            long = new<byte>(100000); fill(long, 0, 100000, 'x');
            gone = "gone"; free(gone);
            all = new<any>(6);
            all[1] = "two\nlines"; all[2] = long; all[3] = gone; all[4] = [1.5]; all[5] = new Oops { text: "no", ratio: 0.1 };
            throw all[n];
        }"#;
    let long = "x".repeat(200) + "...";
    let expected =
        ["null", "two\\nlines", &long, "[byte]", "[float]", r#"Oops { text: "no", ratio: 0.1, ... }"#];
    let mut instance = instance(Config::new(), source);
    for (index, expected) in (0_i64..).zip(expected) {
        let error = instance.call("f", &[index.into()]).unwrap_err();
        assert_eq!(error.trap().unwrap().detail.as_deref(), Some(expected));
    }
}
