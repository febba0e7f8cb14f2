//! Fuel, and calls that wait for more.

use tierce_vm::{Capture, Error, Linker, Progress, Store, Suspended};

use super::*;

const WORK: &str = "
    global steps = 0;
    fn fib(n) -> int { steps++; return n < 2 ? n : fib(n - 1) + fib(n - 2); }
    fn down(n) { M[0] = n; if (n > 0) down(n - 1); }
    fn work(n) -> int {
        a = new(n); x = 0.5;
        for (i = 0; i < n; i++) {
            for (j = 0; j < n; j++) { a[j] += i; M[j + 1] = a[j]; x *= 1.5; }
            do { steps += 2; } while (steps % 3);
            write(fib(i % 5));
        }
        down(9);
        if (n & 1) goto second;
        first: steps++;
        second: n--;
        if (n > 0) goto first;
        return steps + a[3] + int(x) % 1000;
    }";

fn suspended<R>(progress: Result<Progress<R>>) -> Suspended<R> {
    match progress.unwrap() {
        Progress::Suspended(call) => call,
        Progress::Done(_) => panic!("the call has ended"),
    }
}

fn state(instance: &Instance) -> String {
    format!("{:?} {:?} {:?}", instance.global::<i64>("steps"), &instance.memory()[..8], instance.fuel())
}

#[test]
fn a_call_and_an_iteration_take_one_unit_each() {
    let source = "fn g(n) -> int { return 1 / n; } fn f(n) { for (i = 0; i < 10; i++) g(n - i); }";
    for mut instance in instances(Config::new().fuel(21), source) {
        instance.call("f", &[50.into()]).unwrap();
        assert_eq!(instance.fuel(), Some(0));
        assert_traps(instance.call("g", &[1.into()]), TrapKind::OutOfFuel);
        instance.set_fuel(100).unwrap();
        assert_traps(instance.call("f", &[3.into()]), TrapKind::DivisionByZero);
        assert_eq!(instance.fuel(), Some(92));
    }
    assert_fails(instance(Config::new(), source).set_fuel(1), "`Config::fuel`");
}

#[test]
fn fuel_runs_out_at_the_same_point_in_every_tier() {
    let run = |module: &Module, fuel| {
        let (mut instance, output) = (Instance::new(module).unwrap(), Capture::new(1000));
        instance.set_output(output.clone());
        instance.set_fuel(fuel).unwrap();
        let outcome = instance.call("work", &[14.into()]).map_err(|error| error.to_string());
        (outcome, output.take(), state(&instance))
    };
    let runs = |module: Module| (0..400).map(|fuel| run(&module, fuel)).collect::<Vec<_>>();
    let mut tiers = modules(Config::new().fuel(0), WORK).map(runs);
    let expected = tiers.next().unwrap();
    assert!(expected[200].0.is_err() && expected[399].0.is_ok());
    tiers.for_each(|runs| runs.iter().zip(&expected).for_each(|(run, expected)| assert_eq!(run, expected)));
}

#[test]
fn slices_show_the_same_states_and_add_up_to_the_whole() {
    let mut whole = instance(Config::new().fuel(u64::MAX), WORK);
    whole.set_output(std::io::sink());
    let expected = whole.call("work", &[15.into()]).unwrap();
    let used = i64::MAX as u64 - whole.fuel().unwrap();
    let mut first = None;
    for mut instance in instances(Config::new().fuel(0).stress_collector(true), WORK) {
        instance.set_output(std::io::sink());
        let mut progress =
            instance.module().func("work").unwrap().start(&mut instance, &[15.into()]).unwrap();
        let mut states = Vec::new();
        let result = loop {
            states.push(state(&instance));
            match progress {
                Progress::Done(result) => break result,
                Progress::Suspended(call) => progress = call.resume(&mut instance, 1).unwrap(),
            }
        };
        assert_eq!((&result, states.len() as u64), (&expected, used + 1));
        assert_eq!(*first.get_or_insert_with(|| states.clone()), states);
    }
}

const ENDLESS: &str = "global n = 0; fn spin() { while (true) n++; } fn get() -> int { return n; }";

#[test]
fn a_suspended_instance_is_read_only_until_the_call_is_dropped() {
    for mut instance in instances(Config::new().fuel(50), ENDLESS) {
        let spin = instance.module().typed_func::<(), ()>("spin").unwrap();
        let call = suspended(spin.start(&mut instance, ()));
        let call = suspended(call.resume(&mut instance, 0));
        assert_eq!(instance.global::<i64>("n").unwrap(), 50);
        assert_fails(instance.set_global("n", 0), "suspended");
        assert_fails(instance.call("get", &[]), "suspended");
        assert_fails(instance.collect_garbage(), "suspended");
        let mut other = Instance::new(&instance.module()).unwrap();
        let _waiting = suspended(spin.start(&mut other, ()));
        assert_fails(call.resume(&mut other, 1), "another instance");
        instance.set_fuel(1).unwrap();
        assert_gives(instance.call("get", &[]), 50);
    }
}

#[test]
fn a_suspended_call_moves_between_threads_and_can_be_interrupted() {
    for mut instance in instances(Config::new().fuel(50).interruptible(), ENDLESS) {
        let call = suspended(instance.module().func("spin").unwrap().start(&mut instance, &[]));
        let moved = std::thread::spawn(move || (suspended(call.resume(&mut instance, 25)), instance));
        let (call, mut instance) = moved.join().unwrap();
        assert_eq!(instance.global::<i64>("n").unwrap(), 75);
        instance.interrupt_handle().unwrap().interrupt();
        assert_traps(call.resume(&mut instance, 25), TrapKind::Interrupted);
        assert_gives(instance.call("get", &[]), 75);
    }
}

#[test]
fn host_functions_share_the_fuel_and_are_never_suspended() {
    let source = "extern fn charge(); extern fn nest(); fn spin() { while (true) {} }
        fn f() { for (i = 0; i < 20; i++) charge(); } fn g() { nest(); }";
    let mut linker = Linker::new();
    linker.func("charge", |store: &mut Store<()>| store.set_fuel(store.fuel().unwrap() - 10));
    linker.func("nest", |store: &mut Store<()>| {
        assert_fails(store.module().func("f")?.start(store, &[]), "resumable");
        store.call("spin", &[]).map(drop) as Result<(), Error>
    });
    for module in modules(Config::new().fuel(1000), source) {
        let mut instance = linker.instantiate(&module, ()).unwrap();
        instance.call("f", &[]).unwrap();
        assert_eq!(instance.fuel(), Some(1000 - 221));
        assert_traps(module.func("g").unwrap().start(&mut instance, &[]), TrapKind::OutOfFuel);
    }
}
