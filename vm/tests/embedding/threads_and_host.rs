//! Host functions and streams, as guest threads call them.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Barrier};

use tierce_vm::{Func, Linker, Ref, Store};

use super::*;

fn linked<T: Default + Send + 'static>(config: Config, source: &str, linker: &Linker<T>) -> Vec<Instance<T>> {
    let each = modules(config, source).map(|module| {
        let mut instance = linker.instantiate(&module, T::default()).unwrap();
        instance.set_max_threads(16);
        instance
    });
    each.collect()
}

/// Neither `meet` returns before the other is called, and that is after collections which must not wait for it.
#[test]
fn functions_without_the_store_run_side_by_side_and_hold_up_no_collection() {
    let source = "extern fn meet(text: [byte]) -> [byte]; global litter: [int];
        fn wait(out: [int]) { mine = [4, 5]; out[0] = len(meet(\"abc\")) + mine[1]; }
        fn main() -> int { out = new(1); fork wait(out);
            for (i = 0; i < 3000; i++) litter = [i, i];
            meet(\"\"); join; return out[0]; }";
    let (mut typed, mut dynamic, barrier) =
        (Linker::<()>::new(), Linker::<()>::new(), Arc::new(Barrier::new(2)));
    let other = barrier.clone();
    typed.func("meet", move |text: String| (barrier.wait(), text + "!").1);
    dynamic.parallel_func("meet", "fn([byte]) -> [byte]", move |args| {
        Ok((other.wait(), Some(args[0].clone())).1)
    });
    for (linker, expected) in [(typed, 9), (dynamic, 8)] {
        for mut instance in linked(Config::new().stress_collector(true), source, &linker) {
            assert_gives(instance.call("main", &[]), expected);
        }
    }
}

struct Gate(Arc<Barrier>);

impl std::io::Read for Gate {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        self.0.wait();
        Ok(0)
    }
}

#[test]
fn a_thread_that_waits_for_input_holds_up_no_collection_and_no_print() {
    let source = "extern fn open(); global litter: [int]; fn read() { read_byte(); }
        fn main() { fork read(); for (i = 0; i < 3000; i++) { litter = [i, i]; print(i); } open(); }";
    let (mut linker, barrier) = (Linker::<()>::new(), Arc::new(Barrier::new(2)));
    let other = barrier.clone();
    linker.func("open", move || _ = other.wait());
    for mut instance in linked(Config::new().stress_collector(true), source, &linker) {
        instance.set_input(Gate(barrier.clone()));
        instance.set_output(std::io::sink());
        instance.call("main", &[]).unwrap();
        assert!(instance.heap_stats().collections >= 3000);
    }
}

#[test]
fn a_function_that_has_the_store_has_it_alone() {
    let source = "extern fn look(cells: [int]); extern fn is_enough() -> int;
        fn scribble(cells: [int]) { while (!is_enough()) for (i = 0; i < 500; i++) cells[i & 7]++; }
        fn watch(cells: [int]) { for (i = 0; i < 50; i++) look(cells); }
        fn main() { cells = new(8); fork scribble(cells); fork watch(cells); fork watch(cells); }";
    let (mut linker, is_inside) = (Linker::new(), AtomicBool::new(false));
    linker.func("is_enough", |store: &mut Store<i64>| *store.data() == 100);
    linker.func("look", move |store: &mut Store<i64>, cells: Ref| -> Result<()> {
        assert!(!is_inside.swap(true, Relaxed));
        let before = store.slice::<i64>(&cells)?.to_vec();
        std::thread::yield_now();
        store.collect_garbage()?;
        assert_eq!(store.slice::<i64>(&cells)?, before);
        *store.data_mut() += 1;
        is_inside.store(false, Relaxed);
        Ok(())
    });
    for mut instance in linked(Config::new(), source, &linker) {
        instance.call("main", &[]).unwrap();
        assert_eq!(*instance.data(), 100);
    }
}

#[test]
fn a_call_from_a_host_function_lets_the_others_run_and_may_fork() {
    let source = "extern fn apply(f: fn(int) -> [int], n) -> [int]; lock l; global count = 0;
        fn bump() { acquire(l); count++; release(l); }
        fn make(n) -> [int] { fork bump(); bump(); join; return [100 / n]; }
        fn work() { for (i = 0; i < 10; i++) { made = apply(make, i); assert(i == 0 ? made == null : made[0] == 100 / i); } }
        fn main() -> int { fork work(); fork work(); work(); join; return count; }";
    let mut linker = Linker::new();
    linker.func("apply", |store: &mut Store<()>, f: Func, n: i64| {
        f.typed::<i64, Ref>().unwrap().call(store, n).ok()
    });
    for mut instance in linked(Config::new().stress_collector(true), source, &linker) {
        assert_gives(instance.call("main", &[]), 60);
    }
}

#[test]
fn a_host_function_sees_and_charges_the_fuel_of_all() {
    let source = "extern fn charge(n); fn work() { for (i = 0; i < 20; i++) charge(1000); }
        fn main() { fork work(); fork work(); }";
    let mut linker = Linker::new();
    linker.func("charge", |store: &mut Store<()>, n: i64| store.set_fuel(store.fuel().unwrap() - n as u64));
    for mut instance in linked(Config::new().fuel(40_100), source, &linker) {
        instance.call("main", &[]).unwrap();
        assert_eq!(instance.fuel(), Some(100 - 1 - 2 * 21));
    }
}

#[test]
fn a_panic_or_an_error_on_a_forked_thread_reaches_the_caller() {
    let source = "extern fn plain(n); extern fn lent(n); fn spin() { while (true) {} }
        fn main(n) { fork spin(); if (n & 1) fork plain(n); else fork lent(n); }";
    let fail = |n: i64| if n < 2 { Err("refused") } else { std::panic::resume_unwind(Box::new(n)) };
    let mut linker = Linker::new();
    linker.func("plain", move |n: i64| -> Result<(), _> { fail(n) });
    linker.func("lent", move |_: &mut Store<()>, n: i64| fail(n));
    for mut instance in linked(Config::new(), source, &linker) {
        for n in [2, 3] {
            let payload = catch_unwind(AssertUnwindSafe(|| instance.call("main", &[n.into()]))).unwrap_err();
            assert_eq!(payload.downcast_ref(), Some(&n));
            assert_fails(instance.call("main", &[(n - 2).into()]), "refused");
        }
    }
}

#[test]
fn a_panic_outranks_another_threads_earlier_trap() {
    let source = "extern fn meet(); extern fn late() -> int; fn main() { fork late(); meet(); assert(0); }";
    let (mut linker, barrier) = (Linker::<()>::new(), Arc::new(Barrier::new(2)));
    let other = barrier.clone();
    linker.func("meet", move || _ = other.wait()).func("late", move || -> i64 {
        barrier.wait();
        std::thread::sleep(std::time::Duration::from_millis(20));
        std::panic::resume_unwind(Box::new("late"))
    });
    for mut instance in linked(Config::new(), source, &linker) {
        let panic = catch_unwind(AssertUnwindSafe(|| instance.call("main", &[]))).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"late"));
    }
}

#[test]
fn threads_have_ended_when_the_host_gets_control() {
    static ENDED: AtomicUsize = AtomicUsize::new(0);
    struct Slow;

    impl Drop for Slow {
        fn drop(&mut self) {
            std::thread::sleep(std::time::Duration::from_millis(5));
            ENDED.fetch_add(1, Relaxed);
        }
    }

    thread_local!(static SLOW: Slow = const { Slow });
    let source = "extern fn touch();
        fn main(rest) { for (i = 0; i < 20; i++) { fork touch(); join; } while (rest) {} }";
    let mut linker = Linker::<()>::new();
    linker.func("touch", || SLOW.with(|_| ()));
    for mut instance in linked(Config::new().fuel(1000), source, &linker) {
        instance.call("main", &[0.into()]).unwrap();
        assert_eq!(ENDED.swap(0, Relaxed), 20);
        let _suspended = instance.module().func("main").unwrap().start(&mut instance, &[1.into()]).unwrap();
        assert_eq!(ENDED.swap(0, Relaxed), 20);
    }
}
