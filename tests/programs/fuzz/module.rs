//! Mutants of WebAssembly modules, as text and as bytes.

use tierce_generator::Random;
use tierce_ir::{Program, Type};
use tierce_wasm::{MAGIC, Module};

use crate::modules::{smith, tiers};

/// Some text modules, to stand beside those in `programs/`.
pub(super) const TEXTS: [&str; 2] = [
    "(module (type $step (func (param i32) (result i32)))
    (table 4 8 funcref) (elem (i32.const 1) $half $more)
    (memory 1 2) (data (i32.const 8) \"abcdefgh\")
    (global $sum (export \"sum\") (mut i64) (i64.const 3))
    (func $half (type $step) (i32.div_s (local.get 0) (i32.const 2)))
    (func $more (type $step)
      (global.set $sum (i64.add (global.get $sum) (i64.load offset=8 (local.get 0))))
      (return_call $half (i32.add (local.get 0) (i32.const 7))))
    (func (export \"walk\") (param $n i32) (result i32)
      (loop $again
        (memory.copy (i32.const 3) (i32.const 8) (i32.const 5))
        (local.set $n (call_indirect (type $step) (local.get $n) (i32.add (i32.const 1) (i32.and (local.get $n) (i32.const 1)))))
        (br_if $again (i32.gt_u (local.get $n) (i32.const 9))))
      (local.get $n)))\n",
    "(module (tag $odd (param i32 i64))
    (func $test (param $n i32) (result i32)
      (if (i32.and (local.get $n) (i32.const 1)) (then (throw $odd (local.get $n) (i64.const 5))))
      (i32.rotl (local.get $n) (i32.const 3)))
    (func (export \"guard\") (param $n i32) (result i32 i64)
      (block $caught (result i32 i64)
        (block $two
          (block $one
            (br_table $one $two (local.get $n)))
          (drop (call $test (i32.const 3))))
        (try_table (result i32) (catch $odd $caught) (call $test (local.get $n)))
        (i64.const 0))))\n",
];

/// A generated module or an assembled one, which has names and DWARF, with a few bytes changed.
pub(super) fn mutant(texts: &[String], random: &mut Random) -> Vec<u8> {
    let mut bytes = match random.below(2) {
        0 => smith::module(random.below(1 << 32) as u64, random.below(2) == 0),
        _ => {
            let program =
                tierce_wasm::read("a.wat", texts[random.below(texts.len())].clone().into()).unwrap();
            Module::of(&program).unwrap().bytes.clone()
        }
    };
    for _ in 0..random.pick(&[1, 1, 1, 2, 4]) {
        let (at, any) = (random.below(bytes.len()).max(MAGIC.len()), random.below(256) as u8);
        match random.below(12) {
            _ if at >= bytes.len() => {}
            0 => bytes.truncate(at),
            1 => _ = bytes.remove(at),
            2 => _ = bytes.splice(at..at, [0xff, 0xff, 0xff, 0xff, 0x0f]),
            3..7 => bytes[at] ^= 1 << random.below(8),
            _ => bytes[at] = random.pick(&[0, 1, 0x7f, 0x80, any, any]),
        }
    }
    bytes
}

/// Says whether the module was accepted.
pub(super) fn read_and_run(name: &str, bytes: Vec<u8>, seed: u64) -> Result<bool, String> {
    let program = match tierce_wasm::read(name, bytes) {
        Ok(program) => program,
        Err(errors) => {
            let report = errors.to_string();
            let is_placed = errors.errors().iter().all(|error| error.loc.line > 0)
                || report.contains("at byte 0x")
                || report.contains("a WebAssembly");
            let is_short = report.lines().all(|line| line.chars().count() < 1000);
            return if is_placed && is_short {
                Ok(false)
            } else {
                Err(format!("a poor rejection: {report}"))
            };
        }
    };
    // As `tierce opt` and `tierce check --fn` do.
    tierce_ir::print::program(&program);
    tierce_opt::warnings(&program);
    tiers::agree(&program, seed, Some(500), !has_floats(&program)).map(|_| true)
}

/// Such a module may show which NaN its arithmetic gives.
fn has_floats(program: &Program) -> bool {
    let mut registers = program.functions.keys().flat_map(|id| program.body(id).regs.values());
    registers.any(|reg| matches!(reg.ty, Type::Float | Type::F32))
}
