//! How much work is done between a request to stop and the trap. The guest makes the request itself, through a
//! host function, so no result here depends on time.

use std::io::{self, ErrorKind, Read, Write};
use std::time::Duration;

use tierce_vm::{Capture, InterruptHandle, Linker, Store};

use super::*;

/// An ending that keeps the code before it from being polled as part of the way back from a call.
const SPIN: &str = "while (true) {}";

/// Instances in which `stop()` interrupts the call, and `tick()` counts in the host's data.
fn stoppable(source: &str) -> Vec<Instance<usize>> {
    let mut linker = Linker::new();
    linker.func("stop", |store: &mut Store<usize>| store.interrupt_handle().unwrap().interrupt());
    linker.func("tick", |store: &mut Store<usize>| *store.data_mut() += 1);
    let source = format!("extern fn stop(); extern fn tick(); {source}");
    let instantiate = |module| linker.instantiate(&module, 0).unwrap();
    modules(Config::new().interruptible(), &source).map(instantiate).collect()
}

#[test]
fn the_way_back_from_a_deep_recursion_can_be_stopped() {
    for (call, rest) in [
        ("down(n - 1)", ""),
        ("down(n - 1)", "fn unused() { fork unused(); }"),
        ("next(n - 1)", "global next: fn(int) = down;"),
        ("other(n - 1)", "fn other(n) { down(n); M[1] ^= n; }"),
    ] {
        let source = format!("fn down(n) {{ if (n == 0) {{ stop(); return; }} {call}; M[0] += 1; }} {rest}");
        for mut instance in stoppable(&source) {
            assert_traps(instance.call("down", &[10_000.into()]), TrapKind::Interrupted);
            assert!(instance.memory()[0] < 100, "{source}");
        }
    }
}

#[test]
fn the_way_back_through_a_host_function_can_be_stopped() {
    let source = "extern fn again(n); fn down(n) { again(n); M[0] += 1; }";
    for module in modules(Config::new().interruptible(), source) {
        let (mut linker, down) = (Linker::new(), module.typed_func::<i64, ()>("down").unwrap());
        // Not even a host function that ignores the trap keeps the call going.
        linker.func("again", move |store: &mut Store<()>, n: i64| match n {
            0 => store.interrupt_handle().unwrap().interrupt(),
            _ => drop(down.call(store, n - 1)),
        });
        let mut instance = linker.instantiate(&module, ()).unwrap();
        assert_traps(instance.call("down", &[100.into()]), TrapKind::Interrupted);
        assert_eq!(instance.memory()[0], 0);
    }
}

#[test]
fn long_code_without_a_loop_can_be_stopped() {
    let source =
        format!("fn f(x: [int]) {{ stop(); {} {SPIN} }}", "fill(x, 0, 0, 0); M[0] += 1;".repeat(200));
    for mut instance in stoppable(&source) {
        let block = instance.new_block("int", 1).unwrap();
        assert_traps(instance.call("f", &[block.into()]), TrapKind::Interrupted);
        assert!(instance.memory()[0] < 100);
    }
}

#[test]
fn a_long_procedure_that_calls_nothing_can_be_stopped() {
    let body: String = (0..200).map(|at| format!("M[{at}] += 1;")).collect();
    let source =
        format!("fn leaf() {{ {body} }} global next: fn() = leaf; fn f() {{ stop(); next(); {SPIN} }}");
    for mut instance in stoppable(&source) {
        assert_traps(instance.call("f", &[]), TrapKind::Interrupted);
        assert_eq!(instance.memory()[0], 0);
    }
}

#[test]
fn a_run_of_host_calls_can_be_stopped() {
    for call in ["tick();", "next();"] {
        let source = format!("global next: fn() = tick; fn f() {{ stop(); {} {SPIN} }}", call.repeat(20));
        for mut instance in stoppable(&source) {
            assert_traps(instance.call("f", &[]), TrapKind::Interrupted);
            assert!(*instance.data() <= 1);
        }
    }
}

#[test]
fn nothing_is_written_after_a_request_to_stop() {
    for write in ["write(1)", "print(\"text\")", "write_char(65)", "write_fixed(0.5, 3)"] {
        for mut instance in stoppable(&format!("fn f() {{ write(7); stop(); {write}; {write}; {SPIN} }}")) {
            let output = Capture::new(100);
            instance.set_output(output.clone());
            assert_traps(instance.call("f", &[]), TrapKind::Interrupted);
            assert_eq!(output.take(), b"7");
        }
    }
}

#[test]
fn the_collection_after_running_out_of_memory_can_be_stopped() {
    for mut instance in stoppable(&format!("global b: [int]; fn f(n) {{ stop(); b = new(n); {SPIN} }}")) {
        instance.collect_garbage().unwrap();
        assert_traps(instance.call("f", &[(1 << 40).into()]), TrapKind::OutOfMemory);
        assert_eq!(instance.heap_stats().collections, 1);
    }
}

/// A stream that gives up each wait, and interrupts its instance at the third.
struct Stuck(InterruptHandle, usize);

impl Stuck {
    fn wait(&mut self) -> io::Result<usize> {
        self.1 += 1;
        assert!(self.1 < 100, "the wait goes on");
        if self.1 == 3 {
            self.0.interrupt();
        }
        Err(ErrorKind::Interrupted.into())
    }
}

impl Read for Stuck {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.wait()
    }
}

impl Write for Stuck {
    fn write(&mut self, _: &[u8]) -> io::Result<usize> {
        self.wait()
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_request_to_stop_ends_a_wait_for_a_stream() {
    let source = "fn reads() { read_byte(); } fn floods() { while (true) print(1); } fn ends() { print(1); }
        fn quiet() -> int { return 1; }";
    for threads in ["", "fn unused() { fork unused(); }"] {
        for mut instance in stoppable(&format!("{source} {threads}")) {
            for name in ["reads", "floods", "ends"] {
                let handle = instance.interrupt_handle().unwrap();
                instance.set_input(Stuck(handle.clone(), 0));
                instance.set_output(Stuck(handle, 0));
                assert_traps(instance.call(name, &[]), TrapKind::Interrupted);
                assert_gives(instance.call("quiet", &[]), 1);
            }
        }
    }
}

/// Takes a few bytes at every other try.
struct Halting(Capture, usize);

impl Write for Halting {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1 += 1;
        match self.1 % 2 {
            0 => Err(ErrorKind::Interrupted.into()),
            _ => self.0.write(&bytes[..bytes.len().min(1000)]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn an_interrupted_stream_loses_nothing_otherwise() {
    let expected: String = (0..20_000).map(|n| format!("{n}\n")).collect();
    for start in ["count();", "fork count();"] {
        let source = format!("fn count() {{ for (i = 0; i < 20000; i++) print(i); }} fn f() {{ {start} }}");
        let (mut instance, output) = (instance(Config::new(), &source), Capture::new(1 << 20));
        instance.set_max_threads(1);
        instance.set_output(Halting(output.clone(), 0));
        instance.call("f", &[]).unwrap();
        assert!(output.take() == expected.as_bytes());
    }
}

/// Passes its bytes on only in `flush`, which gives up at every other try.
struct Batching(Capture, Vec<u8>, usize);

impl Write for Batching {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.2 += 1;
        match self.2 % 2 {
            1 => Err(ErrorKind::Interrupted.into()),
            _ => self.0.write_all(&std::mem::take(&mut self.1)),
        }
    }
}

#[test]
fn an_interrupted_flush_is_tried_again() {
    for threads in ["", "fn unused() { fork unused(); }"] {
        let mut instance = instance(Config::new(), &format!("fn f() {{ print(1); }} {threads}"));
        let output = Capture::new(100);
        instance.set_output(Batching(output.clone(), Vec::new(), 0));
        instance.call("f", &[]).unwrap();
        assert_eq!(output.take(), b"1\n");
    }
}

/// Takes long over its first write, and then gives up twice for each byte that it takes.
struct Sluggish(Capture, usize);

impl Write for Sluggish {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        std::thread::sleep(Duration::from_millis(if self.1 == 0 { 200 } else { 1 }));
        self.1 += 1;
        match self.1 {
            1 => self.0.write(bytes),
            tries if tries % 3 == 0 => self.0.write(&bytes[..1]),
            _ => Err(ErrorKind::Interrupted.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_trap_in_one_thread_cuts_no_line_of_another_short() {
    // `other` prints while `f` has the stream, and is still writing when `f` traps.
    let line = "x".repeat(50);
    let source = format!(
        "extern fn nap(milliseconds);
        fn other() {{ nap(120); print(\"{line}\"); }}
        fn f() {{ fork other(); nap(40); print(1); nap(10); assert(false); }}"
    );
    let mut linker = Linker::new();
    linker.func("nap", |milliseconds: i64| std::thread::sleep(Duration::from_millis(milliseconds as u64)));
    let module = Engine::default().compile("test.tir", &source).unwrap();
    let (mut instance, output) = (linker.instantiate(&module, ()).unwrap(), Capture::new(100));
    instance.set_max_threads(1);
    instance.set_output(Sluggish(output.clone(), 0));
    assert_traps(instance.call("f", &[]), TrapKind::AssertionFailed);
    let output = String::from_utf8(output.take()).unwrap();
    assert!(output.ends_with('\n') && output.lines().all(|text| text == "1" || text == line), "{output}");
}

/// Interrupts its instance in the middle of a slow read, and must not be read again.
struct Slow(Option<InterruptHandle>);

impl Read for Slow {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        std::thread::sleep(Duration::from_millis(50));
        self.0.take().expect("the call was to stop").interrupt();
        Ok(0)
    }
}

#[test]
fn threads_that_have_queued_start_nothing_after_a_request_to_stop() {
    let source = "extern fn nap();
        fn naps() { while (true) nap(); } fn reads() { while (true) read_byte(); }
        fn crowd(work: fn()) { for (i = 0; i < 8; i++) fork work(); }";
    let module = Engine::new(Config::new().interruptible()).compile("test.tir", source).unwrap();
    let mut linker = Linker::new();
    linker.func("nap", |store: &mut Store<usize>| {
        std::thread::sleep(Duration::from_millis(1));
        *store.data_mut() += 1;
        if *store.data() == 30 {
            store.interrupt_handle().unwrap().interrupt();
        }
    });
    let mut instance = linker.instantiate(&module, 0).unwrap();
    instance.set_max_threads(8);
    let handle = instance.interrupt_handle().unwrap();
    instance.set_input(Slow(Some(handle)));
    for work in ["naps", "reads"] {
        assert_traps(instance.call("crowd", &[module.func(work).unwrap().into()]), TrapKind::Interrupted);
    }
    assert_eq!(*instance.data(), 30);
}
