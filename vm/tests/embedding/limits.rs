//! Timeouts, interrupts, and the limits on heap and stack.

use std::time::{Duration, Instant};

use tierce_vm::{Linker, Ref, Store};

use super::*;

const ENDLESS: &str = "
    global n = 0;
    global next: fn() = hop;
    fn idle() { while (true) {} }
    fn counted() { for (i = 0; i < INT_MAX; i++) n ^= i * n + 1; }
    fn nested() { for (i = 0; i < 1 << 40; i++) for (j = 0; j < 100; j++) M[j] += M[j + 1] ^ i; }
    fn tangled() { if (n & 1) goto b; a: n++; b: n++; goto a; }
    fn ping() { pong(); } fn pong() { ping(); }
    fn hop() { next(); }
    fn tree() { n = branch(90); } fn branch(d) -> int { return d ? branch(d - 1) ^ branch(d - 1) + d : n; }
    fn allocate() { while (true) n += len(new(n & 1023)); }
    fn one() -> int { return 1; }";

#[test]
fn a_timeout_stops_every_kind_of_cycle() {
    for mut instance in instances(Config::new().timeout(Duration::from_millis(10)), ENDLESS) {
        for name in ["idle", "counted", "nested", "tangled", "ping", "hop", "tree", "allocate"] {
            let start = Instant::now();
            assert_traps(instance.call(name, &[]), TrapKind::TimedOut);
            assert!(start.elapsed() >= Duration::from_millis(10));
        }
        instance.set_timeout(Duration::MAX).unwrap();
        assert_gives(instance.call("one", &[]), 1);
    }
}

#[test]
fn a_stopped_loop_has_its_place_and_its_callers() {
    let source = "global n = 0;\nfn spin() -> int { while (n >= 0) n ^= 1; return n; }\nfn f() -> int { return spin() + 1; }";
    for mut instance in instances(Config::new().timeout(Duration::from_millis(200)), source) {
        // The time should not run out while the call waits for the compiler.
        assert!(
            [Tier::Optimised, Tier::Baseline, Tier::Interpreter]
                .iter()
                .any(|&tier| instance.module().compile_ahead(tier).is_ok())
        );
        let error = instance.call("f", &[]).unwrap_err();
        let stack: Vec<_> =
            error.trap().unwrap().frames.iter().map(|frame| (&*frame.procedure, frame.line)).collect();
        assert_eq!(stack, [("spin", 2), ("f", 3)]);
    }
}

#[test]
fn stopping_one_instance_leaves_the_others_running() {
    let source = "fn sum(n) -> float { x = 0.0; for (i = 0; i != n; i++) x += float(i % 7); return x; }";
    let module =
        Engine::new(Config::new().tier(Tier::Optimised).interruptible()).compile("test.tir", source).unwrap();
    let sum = module.typed_func::<i64, f64>("sum").unwrap();
    let stop_often = || {
        let mut instance = Instance::new(&module).unwrap();
        instance.set_timeout(Duration::from_micros(100)).unwrap();
        (0..150).for_each(|_| assert_traps(sum.call(&mut instance, -1), TrapKind::TimedOut));
    };
    std::thread::scope(|scope| {
        let stopped = [scope.spawn(stop_often), scope.spawn(stop_often)];
        let mut instance = Instance::new(&module).unwrap();
        while !stopped.iter().all(|thread| thread.is_finished()) {
            assert_eq!(sum.call(&mut instance, 700_000).unwrap(), 2_100_000.0);
        }
    });
}

#[test]
fn every_loop_of_a_large_module_can_be_stopped() {
    // The procedures grow, so that their code ends at all kinds of places in its pages.
    let body = |n| (0..5 * n).map(|at| format!("M[{at}] += M[{}];", at + n)).collect::<String>();
    let source: String = (0..70).map(|n| format!("fn f{n}() {{ while (true) {{ {} }} }}", body(n))).collect();
    let mut instance =
        instance(Config::new().tier(Tier::Optimised).timeout(Duration::from_millis(1)), &source);
    instance.module().compile_ahead(Tier::Optimised).unwrap();
    for func in instance.module().funcs() {
        assert_traps(func.call(&mut instance, &[]), TrapKind::TimedOut);
    }
}

#[test]
fn each_call_has_its_own_time() {
    let source = "extern fn nap(); fn f(n) { for (i = 0; i < n; i++) nap(); }";
    let module =
        Engine::new(Config::new().timeout(Duration::from_secs(3600))).compile("test.tir", source).unwrap();
    let mut linker = Linker::new();
    let mut instance =
        linker.func("nap", || std::thread::sleep(Duration::from_millis(1))).instantiate(&module, ()).unwrap();
    instance.call("f", &[1.into()]).unwrap();
    instance.set_timeout(Duration::from_millis(400)).unwrap();
    for _ in 0..50 {
        instance.call("f", &[10.into()]).unwrap();
    }
    let start = Instant::now();
    assert_traps(instance.call("f", &[i64::MAX.into()]), TrapKind::TimedOut);
    assert!(start.elapsed() >= Duration::from_millis(400));
}

#[test]
fn another_thread_interrupts() {
    for mut instance in instances(Config::new().interruptible(), ENDLESS) {
        let handle = instance.interrupt_handle().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(Duration::from_millis(10));
                handle.interrupt();
            });
            assert_traps(instance.call("counted", &[]), TrapKind::Interrupted);
        });
        assert_gives(instance.call("one", &[]), 1);
        handle.interrupt();
        assert_traps(instance.call("one", &[]), TrapKind::Interrupted);
        handle.interrupt();
        instance.clear_interrupt();
        assert_gives(instance.call("one", &[]), 1);
        drop(instance);
        handle.interrupt();
    }
    assert_fails(instance(Config::new(), ENDLESS).interrupt_handle(), "`Config::interruptible`");
}

#[test]
fn a_host_function_cannot_swallow_an_interrupt() {
    let source = "extern fn stop(); fn inner() {} fn f() { stop(); while (true) {} }";
    let mut linker = Linker::new();
    linker.func("stop", |store: &mut Store<()>| {
        store.interrupt_handle().unwrap().interrupt();
        assert_traps(store.call("inner", &[]), TrapKind::Interrupted);
        store.clear_interrupt();
    });
    for module in modules(Config::new().interruptible(), source) {
        assert_traps(linker.instantiate(&module, ()).unwrap().call("f", &[]), TrapKind::Interrupted);
    }
}

#[test]
fn bulk_operations_stop_midway() {
    let source =
        "fn set(a: [byte]) { fill(a, 0, len(a), 1); } fn shift(a: [byte]) { copy(a, 1, a, 0, len(a) - 1); }";
    for mut instance in instances(Config::new().timeout(Duration::from_millis(2)).max_heap(2 << 30), source) {
        let block = instance.new_block("byte", 1 << 30).unwrap();
        instance.set_cell(&block, 0, 7).unwrap();
        assert_traps(instance.call("shift", &[block.clone().into()]), TrapKind::TimedOut);
        assert_eq!(instance.cell::<i64>(&block, 1).unwrap(), 0);
        assert_traps(instance.call("set", &[block.clone().into()]), TrapKind::TimedOut);
        assert_eq!(instance.cell::<i64>(&block, (1 << 30) - 1).unwrap(), 0);
    }
}

#[test]
fn a_copy_in_strips_may_overlap() {
    let mut instance = instance(Config::new(), "fn f(a: [int], at, from, to) { copy(a, at, a, from, to); }");
    let f = instance.module().typed_func::<(Ref, i64, i64, i64), ()>("f").unwrap();
    for (at, from) in [(3, 0), (0, 3), (40_000, 1), (1, 40_000)] {
        let mut cells: Vec<i64> = (0..150_000).collect();
        let block = instance.new_slice(&cells).unwrap();
        f.call(&mut instance, (&block, at, from, from + 100_000)).unwrap();
        cells.copy_within(from as usize..from as usize + 100_000, at as usize);
        assert!(instance.slice::<i64>(&block).unwrap() == cells);
    }
}

#[test]
fn the_heap_limit_holds() {
    let source = "struct Node { next: Node } global kept: [int]; global list: Node;
        fn make(n) -> int { kept = new(n); return len(kept); }
        fn hoard() { while (true) list = new Node { next: list }; }";
    for mut instance in instances(Config::new().max_heap(1 << 20), source) {
        for cells in [1 << 17, 1 << 40, (1 << 61) + 1, i64::MAX] {
            assert_traps(instance.call("make", &[cells.into()]), TrapKind::OutOfMemory);
        }
        assert_traps(instance.call("hoard", &[]), TrapKind::OutOfMemory);
        instance.set_max_heap(0);
        assert_traps(instance.call("make", &[1.into()]), TrapKind::OutOfMemory);
        instance.set_max_heap(usize::MAX);
        assert_gives(instance.call("make", &[(1 << 17).into()]), 1 << 17);
        assert_traps(instance.call("make", &[(1 << 47).into()]), TrapKind::OutOfMemory);
    }
}

#[test]
fn the_stack_limit_holds_whatever_the_thread_has() {
    let source = "fn depth(n) -> int { return n ? max(depth(n - 1), 0) % 1000003 + 1 : 0; }";
    let run = || {
        for mut instance in instances(Config::new(), source) {
            assert_gives(instance.call("depth", &[300_000.into()]), 300_000);
            assert_traps(instance.call("depth", &[(-1).into()]), TrapKind::StackOverflow);
            instance.set_max_stack(64 << 10);
            assert_traps(instance.call("depth", &[300_000.into()]), TrapKind::StackOverflow);
            assert_gives(instance.call("depth", &[100.into()]), 100);
        }
    };
    std::thread::Builder::new().stack_size(192 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn a_timeout_does_not_wait_for_the_compiler() {
    for config in [Config::new().tier(Tier::Optimised), Config::new().hot(1), Config::new()] {
        // The observer holds the compiler up until the call has ended, or has plainly hung.
        let (release, released) = std::sync::mpsc::channel::<()>();
        let released = std::sync::Mutex::new(released);
        let config = config.timeout(Duration::from_millis(50));
        let config =
            config.on_compile(move |_| _ = released.lock().unwrap().recv_timeout(Duration::from_secs(60)));
        let module = tierce_vm::Engine::new(config).compile("a.tir", "fn f() { while (true) {} }").unwrap();
        assert_traps(tierce_vm::Instance::new(&module).unwrap().call("f", &[]), TrapKind::TimedOut);
        assert!(module.compilations().is_empty());
        drop(release);
    }
}

#[test]
fn arguments_outlast_the_raising_of_the_stack_limit() {
    let source = "
        fn down(n, a, b, c, d, e, f, g, h, x: float, cells: [int]) -> int {
            if (n == 0) return a + 2 * b + 3 * c + 4 * d + 5 * e + 6 * f + 7 * g + 8 * h + (x == 200000.5);
            return down(n - 1, b, c, d, e, f, g, h, a, x + 1.0, cells) ^ cells[0];
        }
        fn start(n) -> int { return down(n, 1, 2, 3, 4, 5, 6, 7, 8, 0.5, new(1)); }";
    for mut instance in instances(Config::new().max_stack(256 << 20), source) {
        (0..2).for_each(|_| assert_gives(instance.call("start", &[200_000.into()]), 205));
    }
}
