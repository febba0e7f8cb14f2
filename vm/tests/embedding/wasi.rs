//! WASI, as a host links it. The crate `tierce-wasi` tests what each function does.

use std::time::Duration;

use tierce_vm::{Capture, I32, Linker, Store, Wasi};

use super::*;

const GUEST: &str = r#"(module
    (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
    (memory 1)
    (data (i32.const 0) "\00\01\00\00\00\10\00\00")
    (data (i32.const 88) "\ff\ff\ff\ff\ff\ff\ff\ff")
    (export "write" (func $write))
    (func (export "echo") (result i32)
        (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 4)))
        (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))
    (func (export "flood")
        (loop (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8))) (br 0)))
    (func (export "sleep") (drop (call $poll (i32.const 64) (i32.const 128) (i32.const 1) (i32.const 8))))
    (func (export "exit") (param i32) (block (try_table (catch_all 0) (call $exit (local.get 0))))))"#;

fn guests(config: Config) -> impl Iterator<Item = Instance<Wasi>> {
    [Tier::Interpreter, Tier::Baseline, Tier::Optimised].into_iter().map(move |tier| {
        let module = Engine::new(config.clone().tier(tier)).compile("guest.wat", GUEST).unwrap();
        Linker::new().wasi(|wasi| wasi).instantiate(&module, Wasi::new()).unwrap()
    })
}

#[test]
fn input_is_given_and_output_captured() {
    for mut guest in guests(Config::new()) {
        let output = Capture::new(5);
        guest.data_mut().stdin(&b"hello"[..]).stdout(output.clone());
        assert_eq!(guest.call("echo", &[]).unwrap(), Some(Value::I32(0)));
        let over_quota = guest.call("write", &[1, 0, 1, 8].map(Value::I32));
        assert_eq!((over_quota.unwrap(), output.take()), (Some(Value::I32(19)), b"hello".to_vec()));
    }
}

#[test]
fn exit_passes_every_handler_and_gives_its_status() {
    for mut guest in guests(Config::new()) {
        for status in [0, 3, -1] {
            let error = guest.call("exit", &[Value::I32(status)]).unwrap_err();
            assert_eq!((error.exit_status(), error.trap_kind()), (Some(status), None));
        }
    }
}

#[test]
fn exit_passes_through_a_host_function() {
    let outer = r#"(import "host" "inner" (func $inner)) (memory 1) (func (export "outer") (call $inner))"#;
    let module = Engine::default().compile("guest.wat", GUEST.replace("(memory 1)", outer)).unwrap();
    let mut linker = Linker::new();
    linker.wasi(|wasi| wasi);
    linker
        .wasm_func("host", "inner", |store: &mut Store<Wasi>| store.call("exit", &[I32(7).into()]).map(drop));
    let error = linker.instantiate(&module, Wasi::new()).unwrap().call("outer", &[]).unwrap_err();
    assert_eq!(error.exit_status(), Some(7), "{error}");
}

#[test]
fn exit_passes_out_of_another_instance_and_its_start_function() {
    let user = r#"(import "guest" "exit" (func $exit (param i32))) (func $start (call $exit (i32.const 4))) (start $start)"#;
    let user = Engine::default().compile("user.wat", user).unwrap();
    for mut guest in guests(Config::new()) {
        let id = guest.instance_id();
        guest.register("guest", id).unwrap();
        assert_eq!(Linker::new().instantiate_in(&mut guest, &user).unwrap_err().exit_status(), Some(4));
    }
}

#[test]
fn a_bad_pointer_is_a_trap_that_names_the_function() {
    for mut guest in guests(Config::new()) {
        let mut write = |iovecs| guest.call("write", &[1, iovecs, 1, 8].map(Value::I32));
        assert_traps(write(-4), TrapKind::OutOfBounds);
        assert_fails(write(65532), "`fd_write`: 8 bytes at address 65532, in a memory of 65536");
        assert_fails(write(2), "`fd_write`: the address 2 is not a multiple of 4");
        assert_eq!(write(2).unwrap_err().exit_status(), None);
    }
}

#[test]
fn a_timeout_ends_each_wait() {
    for mut guest in guests(Config::new().timeout(Duration::from_millis(30))) {
        let (reader, writer) = std::io::pipe().unwrap();
        guest.data_mut().stdin_fd(reader).stdout_fd(writer);
        for name in ["sleep", "echo", "flood"] {
            assert_traps(guest.call(name, &[]), TrapKind::TimedOut);
        }
    }
}

#[test]
fn an_interrupt_ends_a_sleep_and_is_then_spent() {
    for mut guest in guests(Config::new().interruptible()) {
        let handle = guest.interrupt_handle().unwrap();
        let other = std::thread::spawn(move || {
            std::thread::sleep(Duration::from_millis(20));
            handle.interrupt();
        });
        assert_traps(guest.call("sleep", &[]), TrapKind::Interrupted);
        other.join().unwrap();
        guest.call("echo", &[]).unwrap();
    }
}

#[test]
fn an_import_of_the_wrong_type_is_refused() {
    let module =
        Engine::default().compile("guest.wat", r#"(import "wasi_snapshot_preview1" "fd_close" (func))"#);
    let linked = Linker::new().wasi(|wasi| wasi).instantiate(&module.unwrap(), Wasi::new());
    assert_fails(linked, "the host's is `fn(i32) -> i32`");
}
