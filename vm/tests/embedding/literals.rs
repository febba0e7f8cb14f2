//! The blocks that globals start as, and the literals that a module shares.

use std::io::ErrorKind;

use tierce_vm::{Error, Linker};

use super::*;

#[test]
fn each_instance_gets_its_own_blocks_and_a_collection_loses_none() {
    let source = r#"global names = [["a", "bc"], null, ["def"]]; global words: [i32] = [-1, 0xfffffffe, 3];
        fn f() -> int { names[2][0][1] += 1; words[2] += words[1]; return names[2][0][1] * 10 * len(names[0][1]) + int(words[2]); }"#;
    for module in modules(Config::new().stress_collector(true), source) {
        let [mut first, mut second] = [(); 2].map(|()| Instance::new(&module).unwrap());
        assert_gives(first.call("f", &[]), 2041);
        first.collect_garbage().unwrap();
        assert_gives(first.call("f", &[]), 2059);
        assert_gives(second.call("f", &[]), 2041);
    }
}

#[test]
fn a_global_that_does_not_fit_is_named() {
    let source = format!("global small = [1];\nglobal large = \"{}\";", "x".repeat(200_000));
    let module = Engine::new(Config::new().max_heap(100_000)).compile("test.tir", source).unwrap();
    let Err(Error::Io(error)) = Instance::new(&module) else { panic!("it fits") };
    assert_eq!(error.kind(), ErrorKind::OutOfMemory);
    assert!(error.to_string().starts_with("test.tir:2:") && error.to_string().contains("`large`"), "{error}");
}

#[test]
fn deeply_nested_literals_need_little_stack() {
    let (literal, path) = (format!("{}7{}", "[".repeat(250), "]".repeat(250)), "[0]".repeat(250));
    let source = format!(
        "global deep = {literal}; fn f() -> int {{ own = {literal}; return deep{path} * own{path}; }}"
    );
    let module = Engine::new(Config::new().tier(Tier::Interpreter)).compile("test.tir", source).unwrap();
    let run = move || assert_gives(Instance::new(&module).unwrap().call("f", &[]), 49);
    std::thread::Builder::new().stack_size(64 << 10).spawn(run).unwrap().join().unwrap();
}

#[test]
fn an_extern_in_a_literal_must_be_supplied() {
    for rest in ["global table = [tick]; fn f() { table[0](); }", "fn f() { table = [tick]; table[0](); }"] {
        let module = Engine::default().compile("test.tir", format!("extern fn tick(); {rest}")).unwrap();
        assert_fails(Instance::new(&module), "cannot link `extern fn tick`");
        Linker::new().func("tick", || ()).instantiate(&module, ()).unwrap().call("f", &[]).unwrap();
    }
}

#[test]
fn a_literal_that_is_only_read_takes_no_heap() {
    let source = r#"fn f(n) -> int {
        s = 0;
        for (i = 0; i < n; i++) {
            rows = [[1, 2], [3, 4]];
            halves: [f32] = [0.5, -1.5];
            words: [i32] = [-7, 9, 11];
            s += rows[i & 1][1] + "abc"[i % 3] + int(halves[i & 1] * 2.0) + int(words[i % 3]) + compare("ab", "b");
        }
        return s;
    }"#;
    for mut instance in instances(Config::new().max_heap(0), source) {
        assert_gives(instance.call("f", &[60.into()]), 30 * 6 + 60 * 98 - 60 + 20 * 13 - 60);
    }
}
