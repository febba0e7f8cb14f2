//! Runs the examples and a released host, and holds them to what they should print.

use std::cell::RefCell;

thread_local! {
    static PRINTED: RefCell<String> = RefCell::default();
}

/// Takes the standard macro's place in the modules below.
macro_rules! println {
    ($($words:tt)*) => {{
        let line = format!($($words)*) + "\n";
        super::PRINTED.with_borrow_mut(|printed| *printed += &line)
    }};
}

#[path = "../../examples/embed.rs"]
mod embed;
#[cfg(feature = "wasm")]
#[path = "../../examples/plugin/main.rs"]
mod plugin;
#[path = "../../examples/rules.rs"]
mod rules;
/// This host was written against the first release, and must never change.
mod released {
    include!("released.rs");

    #[test]
    fn a_released_host_still_works() {
        main().unwrap();
        assert_eq!(super::PRINTED.take(), "ok\n");
    }
}

#[test]
fn the_short_example_is_stopped_in_time() {
    embed::main().unwrap();
    let printed = PRINTED.take();
    assert!(
        printed.starts_with("111 steps, up to 9232\ncollatz.tir:4:") && printed.contains("timed out"),
        "{printed}"
    );
}

#[test]
fn no_rule_harms_another() {
    rules::main();
    let expected = "\
nosy is refused: cannot link `extern fn secrets`: the host supplies no function of that name
Ada, loyal: 5.00 off
Ada, bulk: 12.00 off
Ada, careless: 2.50 off
Ada, endless: out of fuel
Ada, greedy: out of memory
Brook, loyal: 0.00 off
Brook, bulk: 0.00 off
Brook, careless: out of bounds
Brook, endless: out of fuel
Brook, greedy: out of memory
";
    assert_eq!(PRINTED.take(), expected);
}

#[cfg(feature = "wasm")]
#[test]
fn the_plug_in_filters_each_line_and_is_stopped_on_the_last() {
    plugin::main().unwrap();
    let expected = "\
needs host.note: fn(i32, i32)
offers reserve: fn(i32) -> i32
offers filter: fn(i32, i32) -> i32
offers changed: global mut i32
HELLO, PLUG-IN
NO CHANGE
stopped: out of fuel
11 letters changed, notes: [\"nothing to do\"]
";
    assert_eq!(PRINTED.take(), expected);
}
