//! Guest threads: how they end, the limits over all of them, their output, and races.

use std::time::Duration;

use tierce_vm::{Capture, Progress};

use super::*;

fn teams(config: Config, source: &str) -> impl Iterator<Item = Instance> {
    instances(config, source).map(|mut instance| {
        instance.set_max_threads(64);
        instance
    })
}

/// Starts threads that never end by themselves, in each way that a thread can be busy.
const BUSY: &str = "lock held; global flag = 0; global kept: [int];
    fn spin() { while (true) {} }
    fn ping(n) { pong(n + 1); } fn pong(n) { ping(n + 1); }
    fn allocate() { while (true) kept = new(100); }
    fn hold() { acquire(held); spin(); }
    fn await_child() { fork spin(); join; }
    fn start() { fork ping(0); fork allocate(); fork hold(); fork hold(); fork await_child(); }
    fn quiet() -> int { acquire(held); release(held); return 7; }";

#[test]
fn a_trap_in_one_thread_ends_them_all() {
    let source = format!(
        "{BUSY} fn divide(n) {{ flag = 1 / n; }} fn fail(n) {{ divide(n); flag = 2; }}
        fn in_child() {{ start(); fork fail(0); spin(); }} fn in_parent() {{ start(); divide(0); flag = 2; }}
        fn after_return() {{ start(); fork fail(0); }}"
    );
    for mut instance in teams(Config::new(), &source) {
        for (entry, caller) in [("in_child", "fail"), ("in_parent", "in_parent"), ("after_return", "fail")] {
            let error = instance.call(entry, &[]).unwrap_err();
            let trap = error.trap().unwrap();
            assert_eq!(trap.kind, TrapKind::DivisionByZero);
            assert_eq!(
                trap.frames.iter().map(|frame| &*frame.procedure).collect::<Vec<_>>(),
                ["divide", caller]
            );
            assert_gives(instance.call("quiet", &[]), 7);
        }
    }
}

#[test]
fn a_timeout_or_an_interrupt_ends_them_all() {
    let source = format!("{BUSY} fn joins() {{ start(); join; }}");
    for mut instance in teams(Config::new().interruptible(), &source) {
        instance.set_timeout(Duration::from_millis(10)).unwrap();
        assert_traps(instance.call("joins", &[]), TrapKind::TimedOut);
        assert_traps(instance.call("start", &[]), TrapKind::TimedOut);
        instance.set_timeout(None).unwrap();
        let handle = instance.interrupt_handle().unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                std::thread::sleep(Duration::from_millis(10));
                handle.interrupt();
            });
            assert_traps(instance.call("joins", &[]), TrapKind::Interrupted);
        });
        assert_gives(instance.call("quiet", &[]), 7);
    }
}

#[test]
fn a_deadlock_says_who_waits_for_what() {
    let source = "lock a; lock b; lock gate; global arrived = 0;
        fn meet() { acquire(gate); arrived++; while (arrived < 2) { release(gate); acquire(gate); } release(gate); }
        fn spin() { while (true) {} }
        fn other() { acquire(b); meet(); acquire(a); }
        fn crossed() { fork other(); fork spin(); acquire(a); meet(); acquire(b); }
        fn take() { acquire(a); }
        fn middle() { fork take(); join; }
        fn joined() { acquire(a); fork middle(); join; }
        fn left() { fork take(); join; acquire(a); }
        fn returned() { acquire(a); fork take(); }
        fn give() { release(a); }
        fn foreign() { acquire(a); fork give(); join; }";
    let reports: [(_, &[_]); 4] = [
        (
            "crossed",
            &[
                "thread 0 (`crossed`) waits for `b`, held by thread 1 (`other`)",
                "thread 1 (`other`) waits for `a`, held by thread 0 (`crossed`)",
            ],
        ),
        (
            "joined",
            &[
                "thread 0 (`joined`) waits to join thread 1 (`middle`)",
                "thread 1 (`middle`) waits to join thread 2 (`take`)",
                "thread 2 (`take`) waits for `a`, held by thread 0 (`joined`)",
            ],
        ),
        ("left", &["thread 0 (`left`) waits for `a`, which thread 1 (`take`) held when it ended"]),
        ("returned", &["thread 1 (`take`) waits for `a`, which thread 0 (`returned`) held when it ended"]),
    ];
    for mut instance in teams(Config::new(), source) {
        for (entry, links) in reports {
            let trap = instance.call(entry, &[]).unwrap_err().trap().unwrap().clone();
            let mut reported: Vec<_> = trap.detail.as_ref().unwrap().split("; ").collect();
            reported.sort_unstable();
            assert_eq!((trap.kind, &reported[..]), (TrapKind::Deadlock, links));
        }
        assert_traps(instance.call("foreign", &[]), TrapKind::LockMisuse);
    }
}

#[test]
fn locks_taken_in_order_are_no_deadlock() {
    let source = "lock a; lock b; lock c; global count = 0;
        fn inner() { acquire(c); count++; release(c); }
        fn work(id) { for (i = 0; i < 300; i++) {
            if (i + id & 1) acquire(a);
            acquire(b); if (i % 50 == 0) { fork inner(); join; } else inner(); release(b);
            if (i + id & 1) release(a);
        } }
        fn main() -> int { for (id = 0; id < 6; id++) fork work(id); join; return count; }";
    teams(Config::new(), source).for_each(|mut instance| assert_gives(instance.call("main", &[]), 1800));
}

#[test]
fn threads_are_off_until_the_host_sets_a_limit() {
    let source = "lock l; fn wait() { acquire(l); release(l); }
        fn at_once(n) { acquire(l); for (i = 0; i < n; i++) fork wait(); release(l); }
        fn in_turn(n) { for (i = 0; i < n; i++) { fork wait(); join; } }";
    for mut instance in instances(Config::new(), source) {
        assert_fails(instance.call("at_once", &[1.into()]), "too many threads (threads are off)");
        instance.set_max_threads(3);
        instance.call("at_once", &[3.into()]).unwrap();
        instance.call("in_turn", &[20.into()]).unwrap();
        assert_fails(instance.call("at_once", &[4.into()]), "too many threads (the limit is 3)");
    }
}

#[test]
fn fuel_covers_all_threads_to_the_unit() {
    let source = "fn count(n) { for (i = 0; i < n; i++) {} }
        fn main() { for (k = 0; k < 4; k++) fork count(k * 10_000); }";
    let needed = 1 + 4 + 4 + 60_000;
    for mut instance in teams(Config::new().fuel(0), source) {
        for spare in [0, 1, 1_000_000] {
            instance.set_fuel(needed + spare).unwrap();
            instance.call("main", &[]).unwrap();
            assert_eq!(instance.fuel(), Some(spare));
        }
        instance.set_fuel(needed - 1).unwrap();
        assert_traps(instance.call("main", &[]), TrapKind::OutOfFuel);
        assert_eq!(instance.fuel(), Some(0));
    }
}

#[test]
fn a_call_is_suspended_only_while_it_has_no_other_thread() {
    let source = "lock l; fn count(n) { for (i = 0; i < n; i++) {} }
        fn main(n) -> int { acquire(l); fork count(n); join; count(500); release(l); return 3; }";
    for mut instance in teams(Config::new().fuel(0), source) {
        let main = instance.module().typed_func::<i64, i64>("main").unwrap();
        let mut start = |n| instance.set_fuel(100).and_then(|()| main.start(&mut instance, n));
        assert_traps(start(1000), TrapKind::OutOfFuel);
        assert!(matches!(start(5), Ok(Progress::Suspended(_))));
        let Ok(Progress::Suspended(call)) = start(5) else {
            panic!("the call that was given up left a trace")
        };
        assert!(matches!(call.resume(&mut instance, 1000), Ok(Progress::Done(3))));
    }
}

#[test]
fn the_heap_limit_covers_all_threads_and_each_has_a_stack_limit() {
    let source = "lock l; global ready = 0;
        fn hold(n) { p = new(n); acquire(l); ready++; while (ready < 4) { release(l); acquire(l); } release(l); p[0] = len(p); print(p[0]); }
        fn keep(n) { ready = 0; for (k = 0; k < 4; k++) fork hold(n); }
        fn litter(n) { for (i = 0; i < n; i++) M[0] = len(new(i % 5000)); }
        fn churn() { for (k = 0; k < 4; k++) fork litter(2000); for (k = 0; k < 200; k++) { fork litter(40); join; } }
        fn deep(n) -> int { return deep(n + 1) / n + deep(n); }
        fn recur() { fork deep(1); }";
    for mut instance in teams(Config::new().max_heap(8 << 20).max_stack(1 << 20), source) {
        instance.set_output(std::io::sink());
        instance.call("keep", &[100_000.into()]).unwrap();
        assert_traps(instance.call("keep", &[300_000.into()]), TrapKind::OutOfMemory);
        instance.call("churn", &[]).unwrap();
        assert_traps(instance.call("recur", &[]), TrapKind::StackOverflow);
    }
}

#[test]
fn one_print_is_never_torn_and_no_input_is_lost() {
    let source = "lock l; global sum = 0;
        fn say(id, width, lines) { text = new<byte>(width); fill(text, 0, width, 'a' + id);
            for (i = 0; i < lines; i++) print(id, text, text, id); }
        fn talk(width, lines) { for (id = 0; id < 4; id++) fork say(id, width, lines); }
        fn read() { for (c = read_byte(); c >= 0; c = read_byte()) { acquire(l); sum += c; release(l); } }
        fn listen() -> int { fork read(); fork read(); read(); join; return sum; }";
    for mut instance in teams(Config::new(), source) {
        let output = Capture::new(usize::MAX);
        instance.set_output(output.clone());
        for (width, lines) in [(5, 3000), (600_000, 3)] {
            instance.call("talk", &[(width as i64).into(), (lines as i64).into()]).unwrap();
            let text = String::from_utf8(output.take()).unwrap();
            assert_eq!(text.lines().count(), 4 * lines);
            for (id, letter) in ["a", "b", "c", "d"].into_iter().enumerate() {
                let whole = format!("{id} {0} {0} {id}", letter.repeat(width));
                assert_eq!(text.lines().filter(|&line| line == whole).count(), lines);
            }
        }
        instance.set_input(&[3; 20_000][..]);
        assert_gives(instance.call("listen", &[]), 60_000);
    }
}

#[test]
fn each_thread_leaves_its_loop_for_optimised_code() {
    let source = "fn work(id, out: [int]) { s = 0; for (i = 0; i < 3_000_000; i++) s += i ^ id; out[id] = s; }
        fn main() -> int { out = new(3); for (id = 0; id < 3; id++) fork work(id, out); join; return out[0] + out[1] + out[2]; }";
    let mut instance = instance(Config::new().hot(1000), source);
    instance.set_max_threads(3);
    assert_gives(instance.call("main", &[]), 3 * (0..3_000_000).sum::<i64>());
    assert!(
        instance
            .module()
            .compilations()
            .iter()
            .any(|done| done.procedure == "work" && done.loop_line.is_some())
    );
}

/// Every node that a reader can reach is whole, however the writer races with it.
#[test]
fn references_that_are_published_without_a_lock_are_whole() {
    let source = "struct Node { value: int, cells: [int] } global last: Node; global table: [Node];
        fn make(n) -> Node { cells = new(n % 40 + 1); return new Node { value: len(cells), cells }; }
        fn check(node: Node) { if (node != null) assert(node.value == len(node.cells)); }
        fn publish(n) { for (i = 0; i < n; i++) { last = make(i); table[i & 15] = last;
            if (i % 16 == 0) fill(table, 3, 9, make(i)); else if (i % 16 == 8) copy(table, 1, table, 0, 15); } }
        fn observe(n) { for (i = 0; i < n; i++) { check(last); check(table[i & 15]); make(i); } }
        fn main(n) { table = new<Node>(16); fork publish(n); fork publish(n); fork observe(n); observe(n); }";
    for (is_stressed, rounds) in [(false, 60_000), (true, 300)] {
        for mut instance in teams(Config::new().stress_collector(is_stressed), source) {
            instance.call("main", &[rounds.into()]).unwrap();
            assert!(instance.heap_stats().collections > 0);
        }
    }
}

/// The optimised reader checks its bounds before its loop, so it goes on reading a block that has been freed.
#[test]
fn a_block_that_is_freed_under_a_reader_keeps_what_it_refers_to() {
    let source = "struct Node { value: int } global litter: Node;
        fn read(p: [Node]) { n = len(p); for (i = 0; i < 20_000_000; i++) assert(p[i & 63].value == 7); }
        fn main() { p = new<Node>(64); for (i = 0; i < 64; i++) p[i] = new Node { value: 7 };
            fork read(p); for (i = 0; i < 300_000; i++) litter = new Node { value: 1 };
            free(p); for (i = 0; i < 1_000_000; i++) litter = new Node { value: 1 }; }";
    for mut instance in teams(Config::new(), source) {
        instance.module().funcs().for_each(|func| _ = func.compile_ahead(Tier::Optimised));
        let kind = instance.call("main", &[]).err().map(|error| error.trap_kind().unwrap());
        assert!(matches!(kind, None | Some(TrapKind::UseAfterFree)), "{kind:?}");
    }
}
