//! The names and places that messages give for a module.

use std::process::Stdio;

use libtest_mimic::Trial;
use tierce_generator::Random;
use tierce_vm::{Engine, Instance, Value};
use tierce_wasm::Module;

use crate::process::piped;
use crate::{call, tierce};

pub(super) const SHAPES: &str = r#"(module (memory 1)
  (func $_ZN5Shape4areaEi (param i32) (result i32)
    (i32.load (local.get 0)))
  (func $_ZN6shapes5total17h0123456789abcdefE (export "total") (param i32) (result i32) (local i32)
    (loop $more
      (local.set 1 (i32.add (local.get 1) (call 0 (local.get 0))))
      (br_if $more (local.tee 0 (i32.sub (local.get 0) (i32.const 1)))))
    (local.get 1)))"#;

fn assembled(text: &str) -> std::sync::Arc<Module> {
    Module::of(&tierce_wasm::read("a.wat", text.into()).unwrap()).unwrap()
}

/// The binary form, with the name section and without DWARF.
pub(super) fn stripped(text: &str) -> Vec<u8> {
    let module = assembled(text);
    let mut bytes = module.bytes.clone();
    for (_, contents) in module.custom_sections.iter().filter(|(name, _)| name.starts_with(".debug")) {
        bytes[contents.start - 1] = b'?';
    }
    bytes
}

/// The offset of the load in [`SHAPES`].
pub(super) fn load_offset() -> usize {
    assembled(SHAPES).bytes.windows(3).position(|bytes| bytes == [0x28, 2, 0]).unwrap()
}

fn a_trap_names_functions_lines_and_bytes() {
    let load = load_offset();
    let expected = format!(
        "<stdin>:3:6: trap: out of bounds\n  in Shape::area(int) at <stdin>:3:6 (byte {load:#x})\n  \
         in shapes::total at <stdin>:6:44 (byte {:#x})\n",
        assembled(SHAPES).bytes.windows(3).position(|bytes| bytes == [0x10, 0, 0x6a]).unwrap()
    );
    for mode in ["--tier interp", "--tier baseline", "--tier opt", "--tier opt --explicit-checks"] {
        assert_eq!(
            call(&format!("run {mode} --invoke total - 70000"), SHAPES),
            (1, String::new(), expected.clone())
        );
    }
    let ran = piped(tierce().args("run --invoke total - 70000".split(' ')), &stripped(SHAPES));
    let errors = String::from_utf8(ran.stderr).unwrap();
    assert!(errors.contains(&format!("\n  in Shape::area(int) at <stdin>:{load:#x}\n")), "{errors}");
}

fn an_instruction_of_one_byte_has_its_own_line() {
    // From 128 bodies on, their count takes two bytes.
    for others in [0, 1, 200] {
        let function = "(func (export \"f\") (result i32) i32.const 1 i32.const 0\n i32.div_s\n i32.clz)";
        let (_, _, errors) =
            call("run --invoke f -", &format!("(module {}{function})", "(func)".repeat(others)));
        assert!(errors.starts_with("<stdin>:2:2: trap: division by zero"), "{errors}");
    }
}

fn a_host_gets_the_same_frames() {
    let load = load_offset() as u32;
    for (source, line, column) in [(SHAPES.into(), 3, 6), (stripped(SHAPES), load, 0)] {
        let module = Engine::default().compile("src/shapes", source).unwrap();
        let error = Instance::new(&module).unwrap().call("total", &[Value::I32(-1)]).unwrap_err();
        let frame = &error.trap().unwrap().frames[0];
        assert_eq!((&*frame.procedure, &*frame.file), ("Shape::area(int)", "src/shapes"));
        assert_eq!((frame.line, frame.column, frame.offset), (line, column, Some(load)));
    }
}

fn an_invalid_text_module_is_refused_at_its_line() {
    for (fields, place) in [
        ("(func)\n(func\n  (drop (i32.add (i32.const 1) (i64.const 1))))", "4:10: error: type mismatch"),
        ("(global i32 (i32.const 0))\n(global i32 (i64.const 0))\n(func)", "3:2: error: type mismatch"),
        ("(func (export \"f\"))\n(func (export \"f\"))", "3:2: error: duplicate export"),
        ("(func $f (param i32))\n(start $f)", "3:8: error: invalid start function"),
        ("(memory 1)\n(memory 1)", "2:2: error: the module uses the multi-memory proposal"),
        ("(func\n  i32.nope)", "3:3: error: unknown operator"),
    ] {
        let (status, _, errors) = call("check -", &format!("(module\n{fields})"));
        assert!(status == 2 && errors.starts_with(&format!("<stdin>:{place}")), "{errors}");
    }
}

fn compilations_are_named_in_traces_and_perf_maps() {
    let file = tempfile::Builder::new().suffix(".wat").tempfile().unwrap();
    std::fs::write(&file, SHAPES).unwrap();
    let mut command = tierce();
    command
        .args("run --tier baseline --stats --trace-tiers --perf-map --invoke total".split(' '))
        .arg(file.path())
        .arg("50");
    let child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let path = format!("/tmp/perf-{}.map", child.id());
    let errors = String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap();
    let map = std::fs::read_to_string(&path).unwrap();
    std::fs::remove_file(path).unwrap();
    let entry = format!(
        "Shape::area(int) -> baseline (at byte {:#x}, {}:3)",
        load_offset() - 3,
        file.path().display()
    );
    assert_eq!((errors.matches(&entry).count(), map.matches(&entry).count()), (2, 1), "{errors}{map}");
    let (_, _, trace) = call("run --hot 3 --trace-tiers --invoke total - 50", SHAPES);
    assert!(trace.contains("shapes::total -> opt (OSR at byte 0x"), "{trace}");
}

fn damaged_dwarf_is_ignored() {
    let (module, random) = (assembled(SHAPES), &mut Random::new(1));
    let sections =
        Vec::from_iter(module.custom_sections.iter().filter(|(name, _)| name.starts_with(".debug_line")));
    let mut placed = 0;
    for _ in 0..2000 {
        let mut bytes = module.bytes.clone();
        for _ in 0..=random.below(4) {
            let (_, contents) = random.pick(&sections);
            let any = random.below(256) as u8;
            bytes[contents.start + random.below(contents.len())] = random.pick(&[0, 1, 0x80, 0xff, any, any]);
        }
        let damaged = Module::of(&tierce_wasm::read("a.wasm", bytes).unwrap()).unwrap();
        placed += usize::from(damaged.source_place(load_offset() as u32).is_some());
    }
    assert!((100..1900).contains(&placed), "{placed}");
}

pub(super) fn trials() -> Vec<Trial> {
    crate::trials![
        a_trap_names_functions_lines_and_bytes,
        an_instruction_of_one_byte_has_its_own_line,
        a_host_gets_the_same_frames,
        an_invalid_text_module_is_refused_at_its_line,
        compilations_are_named_in_traces_and_perf_maps,
        damaged_dwarf_is_ignored
    ]
}
