//! Compiles every program for AArch64, whatever the host. The code does not run here.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use tierce_abi::{CounterMap, Layout, Throwers, VmContext};
use tierce_ir::internal::{NoProfile, expand_checks, meter_fuel};
use tierce_ir::{BlockId, Cfg, Language, Program, ReadOptions};
use tierce_opt::Optimizer;
use tierce_opt::internal::Liveness;

use crate::{Compiler, Linkage, Polling, Probes, Request, Runtime, Stubs};

fn collect(folder: &Path, programs: &mut Vec<Program>) {
    let mut options = ReadOptions::default();
    options.imports = true;
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let (name, source) = (path.to_str().unwrap(), std::fs::read(&path));
        match Language::of_name(name) {
            _ if path.is_dir() => collect(&path, programs),
            None => {}
            Some(Language::Wasm) => programs.extend([false, true].map(|has_guard_region| {
                let mut program = tierce_wasm::read(name, source.as_ref().unwrap().clone()).unwrap();
                program.deferred.as_mut().unwrap().configure(has_guard_region, true);
                program
            })),
            Some(Language::Functional) => {
                let lazy = tierce_fun::Options::new(tierce_fun::Order::Lazy);
                programs.push(
                    tierce_fun::Program::read(name, &source.unwrap(), &lazy).unwrap().to_ir(None).unwrap(),
                );
            }
            Some(_) => match tierce_ir::read(name, &source.unwrap(), &options) {
                Ok(program) => programs.push(program),
                Err(errors) => assert!(name.contains("reject"), "{errors}"),
            },
        }
    }
}

extern "C" fn never_called(_: *mut VmContext, _: usize) -> u64 {
    unreachable!()
}

/// Each procedure as baseline code with its counters, and as optimised code.
fn compile(compiler: &mut Compiler, stubs: Stubs, program: Arc<Program>, is_guarded: bool) {
    let entries: Vec<_> = program.functions.keys().map(|_| AtomicUsize::new(0)).collect();
    let host_slot = &|id| program.functions[id].is_extern().then_some(0);
    let layout = Layout::new(&program);
    let linkage = Linkage {
        program: &program,
        layout,
        stubs,
        entries: &entries,
        host_slot,
        final_code: &|_| None,
        throwers: &Throwers::new(&program),
        literal: &|_| 0x1000,
        never_negative: &|_, loc| loc.line % 2 == 0,
    };
    let polling = if is_guarded { Polling::Inline } else { Polling::Never };
    let optimizer = Optimizer::new(program.clone(), Default::default());
    for source in program.functions.keys().map(|id| program.body(id)).filter(|func| !func.is_extern()) {
        let (cfg, mut baseline) = (Cfg::new(source), source.clone());
        expand_checks(&mut baseline);
        let (map, liveness) = (CounterMap::new(source, &cfg), Liveness::new(source, &cfg));
        let counters: Vec<_> = (0..map.count()).map(|_| AtomicU32::new(0)).collect();
        let live_at = &|header: BlockId| liveness.live_in(header).collect();
        let probes = Some(Probes { map: &map, counters: &counters, live_at, has_loop_entries: true });
        for (func, probes) in [(&baseline, probes), (&optimizer.optimize(source.clone(), &NoProfile), None)] {
            let request = Request {
                func,
                is_final: probes.is_none(),
                probes,
                polling,
                is_checked: is_guarded,
                keeps_origins: is_guarded,
            };
            let file = &program.files[func.loc.file].name;
            let code = compiler.compile(linkage, request);
            let code = code.unwrap_or_else(|error| panic!("{file}, `{}`: {error}", func.name));
            assert!(
                code.calls.iter().chain(&code.accesses).all(|(offset, _)| offset % 4 == 0)
                    && code.addresses.len().is_multiple_of(4)
            );
        }
    }
}

#[test]
fn every_program_compiles_for_linux_and_macos() {
    let texts =
        (0..20).flat_map(|seed| [tierce_generator::program(seed), tierce_generator::free::program(seed)]);
    let read = |text: String| tierce_generator::library::read(&text).unwrap();
    let mut programs: Vec<_> = texts.map(read).collect();
    for folder in ["../programs", "../tests/cases"] {
        collect(Path::new(folder), &mut programs);
    }
    assert!(programs.len() > 80);
    // One of the two also gets fuel, polls and the checked mode.
    for (target, is_guarded) in [("aarch64-unknown-linux-gnu", false), ("aarch64-apple-darwin", true)] {
        let mut compiler =
            Compiler::targeting(&cranelift_codegen::isa::lookup_by_name(target).unwrap()).unwrap();
        let stubs =
            Stubs::new(&mut compiler, Runtime { entry: never_called, interpret: never_called }).unwrap();
        for mut program in programs.iter().cloned() {
            if is_guarded {
                meter_fuel(&mut program);
            }
            compile(&mut compiler, stubs, program.into(), is_guarded);
        }
    }
}
