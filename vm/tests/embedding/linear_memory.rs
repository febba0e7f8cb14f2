//! WebAssembly in every tier: both kinds of check on linear memory, NaNs, and very large functions.

use std::fmt::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Output};
use std::time::Duration;

use tierce_vm::{Config, Engine, I32, Instance, Tier, TrapKind, Value};

use crate::{assert_gives, assert_traps};

const PAGE: i32 = 65536;

/// An instance for each tier alone, and for tier-up, with each kind of check.
fn instances(config: Config, text: &str) -> impl Iterator<Item = Instance> {
    let held = [Tier::Interpreter, Tier::Baseline, Tier::Optimised].map(|tier| config.clone().tier(tier));
    let tiers = held.into_iter().chain([1, 7].map(|count| config.clone().hot(count)));
    tiers.flat_map(|config| [false, true].map(|guard| (config.clone(), guard))).map(move |(config, guard)| {
        println!("{config:?}, guard region: {guard}");
        let module = Engine::new(config.guard_region(guard)).compile("test.wat", text);
        Instance::new(&module.unwrap_or_else(|error| panic!("{error}"))).unwrap()
    })
}

#[track_caller]
fn assert_all_compiled(instance: &Instance) {
    instance.module().compilations().iter().for_each(|done| assert!(done.code.is_ok(), "{done:?}"));
}

#[test]
fn an_access_past_the_end_traps_alike_everywhere() {
    let accesses = [
        "(drop (i32.load8_u (local.get 0)))",
        "(drop (i64.load16_s offset=3 (local.get 0)))",
        "(drop (f64.load (local.get 0)))",
        "(global.set $sum (i32.add (global.get $sum) (i32.load (local.get 0))))",
        "(i32.store (local.get 0) (i32.add (i32.load (local.get 0)) (i32.const 1)))",
        "(if (i32.eq (i32.load (local.get 0)) (i32.const 5)) (then (global.set $sum (i32.const 1))))",
        "(i64.store (local.get 0) (i64.extend_i32_s (local.get 0)))",
        "(i32.store16 offset=2 (local.get 0) (i32.const -2))",
        "(f32.store (local.get 0) (f32.const 1.5))",
        "(memory.fill (local.get 0) (local.get 0) (i32.const 5))",
        "(memory.copy (local.get 0) (i32.const 0) (i32.const 5))",
        "(memory.copy (i32.const 9) (local.get 0) (i32.const 5))",
    ];
    let mut text = r#"(module (memory 1) (data (i32.const 0) "abcdefgh")
        (global $steps (mut i32) (i32.const 0)) (global $sum (mut i32) (i32.const 0))
        (func (export "steps") (result i32) (global.get $steps))"#
        .to_owned();
    for (number, access) in accesses.iter().enumerate() {
        _ = write!(
            text,
            r#"(func $access{number} (param i32) {access})
            (func (export "walk{number}") (param i32) (loop
                (global.set $steps (i32.add (global.get $steps) (i32.const 1)))
                (call $access{number} (local.get 0))
                (local.set 0 (i32.add (local.get 0) (i32.const 1)))
                (br 0)))"#
        );
    }
    text.push(')');
    for fuel in [None, Some(1_000_000)] {
        let mut outcomes = instances(Config::new().fuel(fuel), &text).map(|mut instance| {
            let walk = |number| {
                let error = instance.call(&format!("walk{number}"), &[Value::I32(PAGE - 40)]).unwrap_err();
                let trap = error.trap().unwrap();
                assert_eq!((trap.kind, trap.frames.len()), (TrapKind::OutOfBounds, 2), "{error}");
                let (fuel, end) = (instance.fuel(), instance.linear_memory()[PAGE as usize - 48..].to_vec());
                (error.to_string(), fuel, end, instance.call("steps", &[]).unwrap())
            };
            let outcomes: Vec<_> = (0..accesses.len()).map(walk).collect();
            assert_all_compiled(&instance);
            outcomes
        });
        let interpreted = outcomes.next().unwrap();
        assert_eq!(interpreted[0].3, Some(Value::I32(41)));
        outcomes.for_each(|outcome| assert_eq!(outcome, interpreted));
    }
}

#[test]
fn neither_an_address_nor_an_offset_wraps() {
    let offsets = [1_u32, (32 << 20) - 4, (32 << 20) - 3, 1 << 31, u32::MAX];
    let functions = offsets.map(|offset| {
        format!(r#"(func (export "at{offset}") (param i32) (drop (i32.load offset={offset} (local.get 0))))"#)
    });
    let constant = r#"(func (export "constant") (drop (i32.load offset=1 (i32.const -1))))"#;
    for mut instance in
        instances(Config::new(), &format!("(module (memory 1) {} {constant})", functions.concat()))
    {
        for (offset, address) in offsets.into_iter().flat_map(|offset| [(offset, -1), (offset, i32::MIN)]) {
            assert_traps(
                instance.call(&format!("at{offset}"), &[Value::I32(address)]),
                TrapKind::OutOfBounds,
            );
        }
        assert_traps(instance.call("constant", &[]), TrapKind::OutOfBounds);
    }
}

#[test]
fn a_loop_sees_the_memory_grow_and_its_stores_overlap() {
    let text = r#"(module (memory 1)
        (func $grow (drop (memory.grow (i32.const 1))))
        (func (export "run") (result i64) (local $page i32) (local $sum i64)
            (loop
                (local.set $page (memory.size))
                (call $grow)
                (i64.store (i32.shl (local.get $page) (i32.const 16)) (i64.const -1))
                (i32.store (i32.const 4) (i32.const 0))
                (i32.store8 (i32.const 5) (local.get $page))
                (local.set $sum (i64.add (local.get $sum) (i64.load32_u (i32.const 4))))
                (br_if 0 (i32.lt_u (memory.size) (i32.const 21))))
            (local.get $sum)))"#;
    instances(Config::new(), text).for_each(|mut instance| assert_gives(instance.call("run", &[]), 210 << 8));
}

#[test]
fn copies_and_fills_of_any_length_move_the_right_bytes_and_can_be_stopped() {
    let text = r#"(module (memory 16)
        (func (export "copy") (param i32 i32 i32) (memory.copy (local.get 0) (local.get 1) (local.get 2)))
        (func (export "fill") (param i32 i32 i32) (memory.fill (local.get 0) (local.get 1) (local.get 2)))
        (func (export "forever") (loop (memory.fill (i32.const 0) (i32.const 1) (i32.const 1000000)) (br 0))))"#;
    for mut instance in instances(Config::new().interruptible(), text) {
        let mut expected = [(0..=250).collect::<Vec<u8>>().repeat(4000), vec![0; 44_576]].concat();
        instance.linear_memory_mut().unwrap().copy_from_slice(&expected);
        let mut call = |name, args: [usize; 3]| instance.call(name, &args.map(|arg| Value::I32(arg as i32)));
        for count in [0, 1, 100, 32_768, 32_769, 600_000] {
            for (to, from) in [(7, 0), (3, 90)] {
                call("copy", [to, from, count]).unwrap();
                expected.copy_within(from..from + count, to);
            }
            let end = expected.len() - count / 2;
            call("fill", [end, count + 1, count / 2]).unwrap();
            expected[end..].fill((count + 1) as u8);
            assert_traps(call("fill", [end + 1, 9, count / 2]), TrapKind::OutOfBounds);
        }
        assert_traps(call("copy", [1, 0, usize::MAX]), TrapKind::OutOfBounds);
        assert!(instance.linear_memory() == expected);
        instance.set_timeout(Duration::from_millis(5)).unwrap();
        assert_traps(instance.call("forever", &[]), TrapKind::TimedOut);
    }
}

#[test]
fn rounding_makes_a_signalling_nan_quiet() {
    let rounders = ["floor", "ceil", "trunc", "nearest"];
    let functions = rounders.map(|op| {
        format!(
            r#"(func (export "{op}") (param i64) (result i64)
                (i64.reinterpret_f64 (f64.{op} (f64.reinterpret_i64 (local.get 0)))))
            (func (export "{op}32") (result i32) (i32.reinterpret_f32 (f32.{op} (f32.const nan:0x1))))"#
        )
    });
    for mut instance in instances(Config::new(), &format!("(module {})", functions.concat())) {
        for op in rounders {
            assert_gives(instance.call(op, &[Value::Int(0x7ff0_0000_0000_0001)]), 0x7ff8_0000_0000_0001);
            assert_eq!(instance.call(&format!("{op}32"), &[]).unwrap(), Some(Value::I32(0x7fc0_0001)));
        }
    }
}

#[test]
fn locals_start_as_zero_in_a_frame_of_any_size() {
    for count in [3, 400] {
        let each = |code: fn(usize) -> String| (0..count).map(code).collect::<String>();
        let text = format!(
            r#"(module (func $dirty (result i64) (local {locals}) i64.const 0 {sums} {sets})
                (func (export "run") (result i64) (i64.add (call $dirty) (call $dirty))))"#,
            locals = each(|_| "i64 ".into()),
            sums = each(|local| format!("local.get {local} i64.add ")),
            sets = each(|local| format!("(local.set {local} (i64.const 7))")),
        );
        instances(Config::new(), &text).for_each(|mut instance| assert_gives(instance.call("run", &[]), 0));
    }
}

#[test]
fn a_giant_dispatch_loop_moves_to_native_code_while_it_runs() {
    const CASES: i32 = 1500;
    let mut text = r#"(module (memory 1) (func (export "run") (param $left i32) (result i32) (local $sum i32)
        loop $next local.get $left i32.eqz if local.get $sum return end
        local.get $left i32.const 1 i32.sub local.set $left "#
        .to_owned();
    text += &"block ".repeat(CASES as usize);
    text += "local.get $left br_table ";
    (0..CASES).for_each(|case| _ = write!(text, "{case} "));
    for case in 0..CASES {
        _ = write!(
            text,
            "end (i32.store (i32.const 0) (i32.xor (i32.mul (local.get $sum) (i32.const 3)) (i32.const {case})))
            (local.set $sum (i32.add (i32.load (i32.const 0)) (local.get $left))) br $next "
        );
    }
    text += "end unreachable))";
    let module = Engine::new(Config::new().hot(20).guard_region(true)).compile("test.wat", text).unwrap();
    let sum =
        module.typed_func::<I32, I32>("run").unwrap().call(&mut Instance::new(&module).unwrap(), I32(CASES));
    let expected = (0..CASES).rev().fold(0_i32, |sum, left| (sum.wrapping_mul(3) ^ left).wrapping_add(left));
    assert_eq!(sum.unwrap(), I32(expected));
    let entered = module.compilations().iter().any(|done| done.loop_line.is_some() && done.code.is_ok());
    assert_eq!(entered, cfg!(feature = "jit"), "{:?}", module.compilations());
}

/// Runs the test below in a process of its own, where it is to do `what`.
fn in_child(what: &str) -> Output {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.args(["--exact", "linear_memory::the_hosts_own_faults_stay_the_hosts", "--nocapture"]);
    command.env("TIERCE_FAULT", what).output().unwrap()
}

#[test]
fn the_hosts_own_faults_stay_the_hosts() {
    extern "C" fn exit_with_42(_: i32) {
        // SAFETY: it may be called in a handler.
        unsafe { libc::_exit(42) }
    }
    extern "C" fn go_on(_: i32) {}
    let Ok(what) = std::env::var("TIERCE_FAULT") else {
        assert_eq!(in_child("handled").status.code(), Some(42));
        assert!(matches!(in_child("unhandled").status.signal(), Some(libc::SIGSEGV | libc::SIGBUS)));
        assert_eq!(in_child("sent").status.signal(), Some(libc::SIGSEGV));
        let once = in_child("once");
        assert!(String::from_utf8_lossy(&once.stdout).contains("the guest still traps"), "{once:?}");
        assert_eq!(once.status.signal(), Some(libc::SIGSEGV));
        return assert!(!cfg!(target_os = "linux") || in_child("limited").status.success());
    };
    let limit = |resource, bytes| {
        // SAFETY: the call only reads the limit.
        let status = unsafe { libc::setrlimit(resource, &libc::rlimit { rlim_cur: bytes, rlim_max: bytes }) };
        assert_eq!(status, 0)
    };
    limit(libc::RLIMIT_CORE, 0);
    if what == "limited" {
        limit(libc::RLIMIT_AS, 3 << 30);
    }
    let handler = if what == "handled" { exit_with_42 as *const () as usize } else { libc::SIG_DFL };
    for signal in [libc::SIGSEGV, libc::SIGBUS] {
        // SAFETY: the handler has the right form.
        unsafe { libc::signal(signal, handler) };
    }
    if what == "once" {
        // SAFETY: zeros are a valid action, and the handler has the right form.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            (action.sa_sigaction, action.sa_flags) = (go_on as *const () as usize, libc::SA_RESETHAND);
            assert_eq!(libc::sigaction(libc::SIGSEGV, &action, std::ptr::null_mut()), 0);
        }
    }
    let text = r#"(module (memory 1) (func (export "past") (drop (i32.load (i32.const 65533))))
        (func (export "grow") (param i32) (result i32) (memory.grow (local.get 0))))"#;
    let config = Config::new().guard_region(true).hot(1).max_heap(usize::MAX);
    let mut instance = Instance::new(&Engine::new(config).compile("test.wat", text).unwrap()).unwrap();
    (0..4).for_each(|_| assert_traps(instance.call("past", &[]), TrapKind::OutOfBounds));
    match &*what {
        "limited" => {
            assert_eq!(instance.call("grow", &[Value::I32(60_000)]).unwrap(), Some(Value::I32(-1)));
            assert_eq!(instance.call("grow", &[Value::I32(100)]).unwrap(), Some(Value::I32(1)));
        }
        "once" => {
            // SAFETY: the handler takes the first signal, and the second only ends this child.
            let raise = || unsafe { libc::raise(libc::SIGSEGV) };
            raise();
            assert_traps(instance.call("past", &[]), TrapKind::OutOfBounds);
            println!("the guest still traps");
            raise();
        }
        // SAFETY: it only ends this child.
        "sent" => _ = unsafe { libc::raise(libc::SIGSEGV) },
        // SAFETY: the page is reserved and cannot be read, so this only ends this child.
        _ => _ = unsafe { instance.linear_memory().as_ptr_range().end.read_volatile() },
    }
}
