//! `resize`, `compare` and narrow cells, under limits, collections and races.

use tierce_vm::{Linker, Store};

use super::*;

#[test]
fn resize_keeps_what_its_cells_refer_to() {
    let source = "struct Box { value: int }
        fn f(n) -> int {
            all = new<any>(0);
            for (i = 0; i < n; i++) { all = resize(all, i + 2); all[i] = new Box { value: i }; all[i + 1] = [i]; }
            s = (all[n] as [int])[0];
            all = resize(all, n);
            for (i = 0; i < len(all); i++) s += (all[i] as Box).value;
            return s;
        }";
    for mut instance in instances(Config::new().stress_collector(true), source) {
        assert_gives(instance.call("f", &[50.into()]), 49 + 49 * 25);
    }
}

#[test]
fn resize_and_compare_cross_strips_and_keep_to_the_heap_limit() {
    let source = "global kept: [i32];
        fn grow(n) -> int { w = new<i32>(100000); fill(w, 0, 100000, -3); kept = resize(w, n); return int(kept[99999] + kept[n - 1]); }
        fn order(at) -> int { a = new<byte>(600000); b = resize(a, 600001); b[at] = 1; a[599999] = 1; return compare(a, b); }";
    for mut instance in instances(Config::new().max_heap(4 << 20), source) {
        assert_gives(instance.call("grow", &[300_000.into()]), -3);
        assert_traps(instance.call("grow", &[(1 << 20).into()]), TrapKind::OutOfMemory);
        assert_traps(instance.call("grow", &[i64::MAX.into()]), TrapKind::OutOfMemory);
        for (at, order) in [(300_000, -1), (599_999, -1), (600_000, 1)] {
            // A stale word on the stack could keep an earlier call's blocks.
            instance.collect_garbage().unwrap();
            assert_gives(instance.call("order", &[at.into()]), order);
        }
    }
}

#[test]
fn resize_and_compare_can_be_stopped() {
    let mut linker = Linker::new();
    linker.func("stop", |store: &mut Store<()>| store.interrupt_handle().unwrap().interrupt());
    for work in ["kept = resize(a, 1000000); M[0] = 1;", "M[0] = 1 + compare(a, b);"] {
        let source = format!(
            "extern fn stop(); global kept: [byte];
            fn f() {{ a = new<byte>(1000000); b = new<byte>(1000000); stop(); {work} while (true) {{}} }}"
        );
        for module in modules(Config::new().interruptible(), &source) {
            let mut instance = linker.instantiate(&module, ()).unwrap();
            assert_traps(instance.call("f", &[]), TrapKind::Interrupted);
            assert_eq!(instance.memory()[0], 0);
        }
    }
}

#[test]
fn racing_threads_never_see_half_a_cell() {
    let source = "global words: [i32]; global bytes: [byte];
        fn race(own: i32) {
            for (i = 0; i < 300; i++) {
                fill(words, 0, 16, own); words[i & 15] = own; copy(words, 1, words, 0, 15);
                seen = resize(words, 16);
                assert(seen[i & 15] == 0 || seen[i & 15] == -1);
                store_i64(bytes, 3, int(own));
                high = load_u16(bytes, 5) >> 8;
                assert(high == 0 || high == 255);
                assert(abs(compare(bytes, bytes)) <= 1);
            }
        }
        fn f() -> int { words = new<i32>(16); bytes = new<byte>(11); fork race(0); fork race(-1); join; race(-1); return load_i64(bytes, 3); }";
    for mut instance in instances(Config::new(), source) {
        instance.set_max_threads(2);
        assert_gives(instance.call("f", &[]), -1);
    }
}
