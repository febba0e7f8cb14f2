//! The garbage collector.

use tierce_vm::Ref;

use super::*;

const LIST: &str = "
    struct Node { value: int, next: Node }
    fn build(n) -> Node { list: Node; for (i = 0; i < n; i++) list = new Node { value: i, next: list }; return list; }
    fn sum(list: Node) -> int { s = 0; for (; list != null; list = list.next) s += list.value; return s; }";

#[test]
fn a_long_list_is_marked_and_then_given_back() {
    let mut instance = instance(Config::new().tier(Tier::Optimised), LIST);
    let list =
        instance.module().typed_func::<i64, Ref>("build").unwrap().call(&mut instance, 10_000_000).unwrap();
    instance.collect_garbage().unwrap();
    assert!(instance.heap_stats().bytes >= 160_000_000);
    assert_gives(instance.call("sum", &[list.into()]), 9_999_999 * 5_000_000);
    instance.collect_garbage().unwrap();
    assert_eq!(instance.heap_stats().bytes, 0);
}

#[test]
fn a_timeout_cuts_a_collection_short_and_loses_nothing() {
    let source = format!("{LIST} fn churn() {{ while (true) M[0] = sum(build(100)); }}");
    let mut instance = instance(Config::new().tier(Tier::Optimised).interruptible(), &source);
    instance.module().compile_ahead(Tier::Optimised).unwrap();
    let list = instance.call("build", &[4_000_000.into()]).unwrap().unwrap();
    instance.collect_garbage().unwrap();
    instance.set_timeout(std::time::Duration::from_micros(200)).unwrap();
    // Once a collection is due, each call starts one, and allocates nothing more.
    let mut churn = || {
        assert_traps(instance.call("churn", &[]), TrapKind::TimedOut);
        instance.heap_stats()
    };
    let stats: Vec<_> = (0..600).map(|_| churn()).collect();
    assert!(
        stats.windows(5).any(|run| run.iter().all(|stats| *stats == run[0] && stats.bytes > 100_000_000))
    );
    instance.set_timeout(None).unwrap();
    let other = instance.call("build", &[4_000_000.into()]).unwrap().unwrap();
    for list in [list, other] {
        assert_gives(instance.call("sum", &[list]), 3_999_999 * 2_000_000);
    }
}

#[test]
fn stress_collects_at_every_allocation() {
    for mut instance in instances(Config::new().stress_collector(true), LIST) {
        let list = instance.call("build", &[3000.into()]).unwrap().unwrap();
        assert_eq!(instance.heap_stats().collections, 3000);
        assert_gives(instance.call("sum", &[list]), 2999 * 1500);
    }
}

#[test]
fn garbage_never_fills_a_small_heap() {
    let source = "global last: [int];
        fn f(n) -> int { s = 0; for (i = 0; i < n; i++) { last = new(i % 7 ? 20 : 9000); s += last[5]; last[5] = 1; } return s; }";
    for mut instance in instances(Config::new().max_heap(1 << 20), source) {
        assert_gives(instance.call("f", &[5000.into()]), 0);
        assert!(instance.heap_stats().bytes <= 1 << 20);
    }
}

#[test]
fn only_references_that_the_host_still_holds_are_roots() {
    let mut instance = instance(Config::new().max_heap(1 << 20), LIST);
    let kept: Vec<_> = (0..100_000i64)
        .filter_map(|n| Some(instance.new_slice(&[n; 20]).unwrap()).filter(|_| n % 1000 == 0))
        .collect();
    for (index, block) in kept.iter().enumerate() {
        assert_eq!(instance.slice::<i64>(block).unwrap(), [1000 * index as i64; 20]);
    }
}

#[test]
fn a_call_that_filled_the_heap_does_not_keep_it_full() {
    let source = "struct Node { next: Node }
        fn length(n) -> int {
            list: Node = null;
            for (i = 0; i < n; i++) list = new Node { next: list };
            for (count = 0; list != null; list = list.next) count++;
            return count;
        }";
    let config = Config::new().max_heap(1 << 20);
    for mut instance in instances(config.clone(), source).chain([instance(config.hot(60_000), source)]) {
        assert_traps(instance.call("length", &[1_000_000.into()]), TrapKind::OutOfMemory);
        assert_eq!(instance.heap_stats().bytes, 0);
        assert_gives(instance.call("length", &[50_000.into()]), 50_000);
    }
}
