//! The limit on all of an instance's memory, and what the runtime takes beside the heap.

use std::io::{self, Write};
use std::sync::mpsc::{Sender, channel};

use super::*;

const MB: usize = 1 << 20;

const HOARD: &str = "
    struct Node { next: Node, cells: [byte] }
    global list: Node;
    fn hoard() { M[0] = 1; while (true) list = new Node { next: list, cells: new<byte>(30000) }; }
    fn poke(at) { M[at] = 1; }
    fn depth(n) -> int { return n ? max(depth(n - 1), 0) % 1000003 + 1 : 0; }";

#[test]
fn the_heap_has_what_m_and_the_stacks_leave() {
    for mut instance in instances(Config::new().max_memory(16 * MB), HOARD) {
        assert_eq!(8 * instance.memory().len(), 8 * MB);
        assert_traps(instance.call("poke", &[(MB as i64).into()]), TrapKind::OutOfBounds);
        instance.set_max_heap(usize::MAX);
        assert_traps(instance.call("hoard", &[]), TrapKind::OutOfMemory);
        assert!((5 * MB..6 * MB).contains(&instance.heap_stats().bytes));
        instance.set_max_stack(64 * MB);
        assert_traps(instance.call("depth", &[300_000.into()]), TrapKind::StackOverflow);
        assert_gives(instance.call("depth", &[1000.into()]), 1000);
    }
}

#[test]
fn smaller_parts_leave_the_heap_more() {
    let config = Config::new().max_memory(16 * MB).max_stack(64 << 10);
    let without_m = HOARD.replace("M[0] = 1;", "").replace("M[at] = 1;", "");
    for mut instance in [instance(config.clone().memory_cells(10), HOARD), instance(config, &without_m)] {
        assert_traps(instance.call("hoard", &[]), TrapKind::OutOfMemory);
        assert!((15 * MB..16 * MB).contains(&instance.heap_stats().bytes));
    }
}

#[test]
fn an_instance_that_does_not_fit_is_refused() {
    for (config, cause) in [
        (Config::new().max_memory(MB).memory_cells(1 << 20), "needs 8388608 bytes for `M`"),
        (Config::new().max_memory(0), "limited to 0"),
    ] {
        assert_fails(Instance::new(&Engine::new(config).compile("test.tir", HOARD).unwrap()), cause);
    }
}

#[test]
fn the_heap_limit_leaves_m_whole() {
    let mut instance = instance(Config::new().max_heap(MB), HOARD);
    instance.call("poke", &[((1 << 24) - 1).into()]).unwrap();
}

#[test]
fn a_collection_keeps_what_overflows_its_work_list() {
    let source = "
        struct Leaf { value: int }
        struct Node { leaf: Leaf, row: [Node] }
        fn row(next: [Node]) -> [Node] {
            nodes = new<Node>(50000);
            for (i = 0; i < 50000; i++) nodes[i] = new Node { leaf: new Leaf { value: 1 } };
            nodes[49999].row = next;
            return nodes;
        }
        global top: [Node];
        fn build() { top = row(row(row(null))); }
        fn sum() -> int {
            // Any leaf that was freed is overwritten.
            for (i = 0; i < 200000; i++) top[0].leaf = new Leaf { value: i == 199999 };
            total = 0;
            for (nodes = top; nodes != null; nodes = nodes[49999].row)
                for (i = 0; i < 50000; i++) total += nodes[i].leaf.value;
            return total;
        }";
    let mut instance = instance(Config::new().tier(Some(Tier::Interpreter)), source);
    instance.call("build", &[]).unwrap();
    instance.collect_garbage().unwrap();
    assert_gives(instance.call("sum", &[]), 150_000);
}

/// `crowd(n)` has so many threads alive at a time.
const CROWD: &str = "
    lock gate;
    fn wait() { acquire(gate); release(gate); }
    fn crowd(n) { acquire(gate); for (i = 0; i < n; i++) fork wait(); release(gate); join; }";

#[test]
fn threads_count_against_the_limits_while_they_live() {
    let types: String = (0..10_000).map(|n| format!("struct S{n} {{ a: int }}")).collect();
    for (config, types) in [(Config::new().max_memory(8 * MB), ""), (Config::new().max_heap(2 * MB), &*types)]
    {
        let mut instance = instance(config, &format!("{CROWD} {types}"));
        assert_traps(instance.call("crowd", &[1.into()]), TrapKind::TooManyThreads);
        instance.set_max_threads(100);
        for _ in 0..3 {
            assert_fails(instance.call("crowd", &[50.into()]), "out of memory (another thread needs");
            instance.call("crowd", &[8.into()]).unwrap();
        }
    }
}

#[test]
fn the_threads_of_an_ordinary_program_need_no_heap() {
    let mut instance = instance(Config::new().max_heap(0), CROWD);
    instance.set_max_threads(50);
    instance.call("crowd", &[50.into()]).unwrap();
}

/// Reports the size of each write.
struct Sizes(Sender<usize>);

impl Write for Sizes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.send(bytes.len()).unwrap();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_long_write_is_not_buffered_whole() {
    let literal = format!("\"{}\"", "x".repeat(MB));
    for (items, bytes) in [(["b"; 50].join(","), 50 * 100_000), (literal, MB)] {
        for threads in ["", "fn unused() { fork unused(); }"] {
            let source = format!("fn f() {{ b = new<byte>(100000); write({items}); }} {threads}");
            let (mut instance, (sender, sizes)) = (instance(Config::new(), &source), channel());
            instance.set_output(Sizes(sender));
            instance.call("f", &[]).unwrap();
            let sizes: Vec<_> = sizes.try_iter().collect();
            assert_eq!(sizes.iter().sum::<usize>(), bytes);
            assert!(sizes.iter().all(|&size| size <= 544 << 10), "{sizes:?}");
        }
    }
}
