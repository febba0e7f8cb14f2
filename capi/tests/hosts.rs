//! Builds and runs the C hosts against both libraries, and the Python one.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

const SHARED_LIBRARY: &str = if cfg!(target_os = "macos") { "libtierce.dylib" } else { "libtierce.so" };

/// Cargo leaves the libraries beside this test.
fn library(name: &str) -> PathBuf {
    std::env::current_exe().unwrap().with_file_name(name)
}

fn run(command: &mut Command) -> String {
    let ran = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(ran.status.success(), "{command:?}: {}\n{}", ran.status, String::from_utf8_lossy(&ran.stderr));
    String::from_utf8(ran.stdout).unwrap()
}

fn run_c(source: &str, linked: &str) -> String {
    run_c_with(source, Some(linked), &[])
}

fn run_c_with(source: &str, linked: Option<&str>, args: &[&str]) -> String {
    static HOSTS: AtomicUsize = AtomicUsize::new(0);
    let name = format!("host-{}-{}", std::process::id(), HOSTS.fetch_add(1, Relaxed));
    let host = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let flags = ["-std=c99", "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-Iinclude", source];
    run(Command::new("cc")
        .args(flags)
        .args(linked.map(library))
        .args(["-lm", "-lpthread", "-ldl", "-o"])
        .arg(&host));
    let output = run(Command::new(&host).args(args));
    std::fs::remove_file(host).unwrap();
    output
}

#[test]
fn the_example_runs_on_the_static_library() {
    assert_eq!(run_c("examples/host.c", "libtierce.a"), "77031 takes 350 steps\n`forever` timed out\n");
}

#[test]
fn the_wasi_example_runs_a_command() {
    let ran = run_c_with("examples/wasi.c", Some("libtierce.a"), &["../programs/primes.wat"]);
    assert_eq!(ran, "78498\n");
}

#[test]
fn every_function_works_in_the_shared_library() {
    assert_eq!(run_c("tests/api.c", SHARED_LIBRARY), "passed\n");
    assert_eq!(run_c("tests/values.c", SHARED_LIBRARY), "passed\n");
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("granted-{}", std::process::id()));
    std::fs::create_dir_all(&folder).unwrap();
    assert_eq!(
        run_c_with("tests/wasm.c", Some(SHARED_LIBRARY), &[folder.to_str().unwrap()]),
        "inherited\npassed\n"
    );
    assert!(folder.join("made").is_dir());
    std::fs::remove_dir_all(folder).unwrap();
    let header = include_str!("../include/tierce.h");
    let test = concat!(
        include_str!("expect.h"),
        include_str!("api.c"),
        include_str!("values.c"),
        include_str!("wasm.c")
    );
    let names = header.split(|c: char| !c.is_alphanumeric() && !"_(".contains(c));
    for (name, _) in names.filter(|word| word.starts_with("tierce_")).filter_map(|word| word.split_once('('))
    {
        assert!(test.contains(&format!("{name}(")), "nothing calls {name}");
    }
}

/// The file was written against the first release, and must never change.
#[test]
fn a_released_host_still_works() {
    assert_eq!(run_c("tests/released.c", SHARED_LIBRARY), "ok\n");
}

#[test]
fn python_calls_through_ctypes() {
    let output = run(Command::new("python3").arg("examples/host.py").arg(library(SHARED_LIBRARY)));
    let lines: Vec<_> = output.lines().collect();
    assert!(
        matches!(lines[..], ["pi is about 3.141593", trap] if trap.ends_with("trap: out of fuel")),
        "{output}"
    );
}

#[test]
fn a_python_callback_may_raise() {
    // The second run passes the callback to ctypes unguarded, so that it returns garbage.
    let script = "import host
host.curve = lambda *_: 1 // 0
for host.host_func in (host.host_func, host.HostFunc):
    try: host.main()
    except Exception as error: print(type(error).__name__)";
    let mut python = Command::new("python3");
    python.current_dir("examples").args(["-B", "-c", script]).arg(library(SHARED_LIBRARY));
    assert_eq!(run(&mut python), "ZeroDivisionError\nTierceError\n");
}

/// The hosts that do something to their process, each of which is a case of `process.c`.
#[cfg(target_os = "linux")]
mod process {
    use super::*;

    macro_rules! cases {
        ($($name:ident),*) => {$(
            #[test]
            fn $name() {
                let output = run_c_with("tests/process.c", Some(SHARED_LIBRARY), &[stringify!($name)]);
                assert_eq!(output, "passed\n");
            }
        )*};
    }
    cases! {
        timeouts_fire_after_a_fork,
        a_fork_within_a_call_keeps_its_timeout,
        compiling_goes_on_after_a_fork,
        forks_find_no_lock_taken,
        threads_run_on_both_sides_of_a_fork,
        a_fork_may_meet_the_first_instance,
        timeouts_need_no_executable_memory,
        no_thread_outlasts_the_handles,
        nested_terms_compile_on_a_fiber,
        a_callback_may_return_garbage,
        each_side_has_its_own_float_mode,
        instances_call_each_other_in_a_circle,
        deep_stacks_are_returned
    }

    #[test]
    fn a_plug_in_may_free_its_module_as_it_is_unloaded() {
        let plugin = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("plugin-{}.so", std::process::id()));
        let flags = ["-shared", "-fPIC", "-DPLUGIN", "-Iinclude", "tests/plugin.c"];
        run(Command::new("cc").args(flags).arg(library(SHARED_LIBRARY)).arg("-o").arg(&plugin));
        assert_eq!(run_c_with("tests/plugin.c", None, &[plugin.to_str().unwrap()]), "freed\nunloaded\n");
        std::fs::remove_file(plugin).unwrap();
    }

    #[test]
    fn the_library_may_be_unloaded() {
        let library = library(SHARED_LIBRARY);
        assert_eq!(run_c_with("tests/unload.c", None, &[library.to_str().unwrap()]), "passed\n");
    }
}
