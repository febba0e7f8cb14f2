//! What a host lets a program import.

use tierce_vm::{Config, Engine, Instance, Linker};

use crate::{assert_fails, assert_gives, modules};

#[test]
fn a_file_in_memory_needs_no_permission() {
    let config = Config::new()
        .supply_file("host.tir", "extern fn ask() -> int;")
        .supply_file("lib.tir", "import \"host.tir\";\nfn ratio(n) -> int { return ask() / n; }");
    for module in
        modules(config, r#"import "lib.tir"; import "host.tir"; fn f(n) -> int { return ratio(n) + 1; }"#)
    {
        let mut instance = Linker::new().func("ask", || 42).instantiate(&module, ()).unwrap();
        assert_gives(instance.call("f", &[2.into()]), 22);
        let error = instance.call("f", &[0.into()]).unwrap_err();
        let places: Vec<_> = error.trap().unwrap().frames.iter().map(|at| (&*at.file, at.line)).collect();
        assert_eq!(places, [("lib.tir", 2), ("test.tir", 1)]);
    }
}

/// The tests run in the crate's folder.
#[test]
fn a_real_file_needs_permission() {
    let compile = |config, name| Engine::new(config).compile(name, r#"import "collatz.tir";"#);
    assert_fails(compile(Config::new(), "../programs/a.tir"), "imports are not allowed");
    assert_fails(compile(Config::new().import_path("../programs"), "a.tir"), "imports are not allowed");
    assert_fails(compile(Config::new().supply_file("b.tir", ""), "../programs/a.tir"), "does not allow it");
    assert_fails(compile(Config::new().allow_imports(), "a.tir"), "cannot import `collatz.tir`");
    compile(Config::new().allow_imports(), "../programs/a.tir").unwrap().func("main").unwrap();
    let on_path = Config::new().allow_imports().import_path("../programs");
    compile(on_path.clone(), "a.tir").unwrap().func("main").unwrap();
    let hidden =
        compile(on_path.supply_file("collatz.tir", "fn main() -> int { return 5; }"), "a.tir").unwrap();
    assert_gives(Instance::new(&hidden).unwrap().call("main", &[]), 5);
}
