//! Many calls over many instances and threads, with every way of failing mixed in. Results must be right, and
//! memory flat. It has a process to itself, because it measures that. `TIERCE_SOAK_CALLS` sets the length.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::time::Duration;

use tierce_vm::{Config, Engine, Func, Instance, Linker, Module, Progress, Result, Store, Tier, TrapKind};

const SOURCE: &str = r#"
    extern fn greet(name: [byte]) -> [byte]; extern fn fail(n); extern fn back(f: fn(int) -> int, n) -> int;
    struct Node { value: int, next: Node }
    global calls = 0; global kept: Node; lock l;
    fn sum(n) -> int {
        list: Node = null;
        for (i = 1; i <= n; i++) list = new Node { value: i, next: list };
        kept = list;
        for (s = 0; list != null; list = list.next) s += list.value;
        return s;
    }
    fn count(n) -> int { acquire(l); calls++; M[n] = calls; release(l); return M[n]; }
    fn text(n) -> int { print(n); return len(greet("you")) + n; }
    fn nested(n) -> int { return back(sum, n); }
    fn trap(n) -> int { acquire(l); return back(index, n); }
    fn index(n) -> int { return new(n)[n]; }
    fn deep(n) -> int { return deep(n + 1) / (n + 1) + deep(n); }
    fn hoard(n) -> int { return sum(1_000_000 + n); }
    fn spin(n) -> int { while (true) n++; }
    fn host(n) -> int { fail(n); }"#;
/// Makes the same program one with threads.
const FORKING: &str = "
    fn part(n, out: [int], at) { out[at] = back(length, n); }
    fn length(n) -> int { return len(new(n)); }
    fn split(n) -> int { out = new(2); fork part(n, out, 0); fork part(1, out, 1); join; return out[0] + out[1]; }
    fn crash(n) -> int { fork spin(0); fork host(n); }";

const HOST_THREADS: u64 = 4;
const INSTANCES_EACH: usize = 8;
const ROUNDS: u64 = 10;
const FUEL: u64 = 1 << 50;
/// How far the last rounds' least resident size may lie above the first ones' greatest.
const SLACK_BYTES: u64 = 4 << 20;

fn linker() -> Linker<i64> {
    let mut linker = Linker::new();
    linker.func("greet", |name: String| format!("hello, {name}"));
    linker.func("fail", |store: &mut Store<i64>, n: i64| match n % 3 {
        0 => Err("refused"),
        1 => resume_unwind(Box::new(n)),
        _ => {
            store.interrupt_handle().unwrap().interrupt();
            Ok(())
        }
    });
    linker.func("back", |store: &mut Store<i64>, f: Func, n: i64| f.typed::<i64, i64>()?.call(store, n));
    linker
}

fn call(instance: &mut Instance<i64>, name: &str, n: i64) -> Result<i64> {
    instance.module().typed_func::<i64, i64>(name)?.call(instance, n)
}

#[track_caller]
fn traps(instance: &mut Instance<i64>, name: &str, n: i64, kind: TrapKind) {
    assert_eq!(call(instance, name, n).unwrap_err().trap_kind(), Some(kind), "{name}");
}

/// One call. The host's data counts those of `count`.
fn step(instance: &mut Instance<i64>, choice: u64, n: i64) {
    let has_threads = instance.module().func("split").is_ok();
    match choice {
        0 => traps(instance, "deep", 0, TrapKind::StackOverflow),
        1 => traps(instance, "hoard", n, TrapKind::OutOfMemory),
        2 | 3 => {
            instance.set_timeout(Duration::from_micros(100)).unwrap();
            traps(instance, "spin", n, TrapKind::TimedOut);
            instance.set_timeout(None).unwrap();
        }
        4 | 5 => std::thread::scope(|scope| {
            let handle = instance.interrupt_handle().unwrap();
            scope.spawn(move || handle.interrupt());
            traps(instance, "spin", n, TrapKind::Interrupted);
        }),
        6..16 if has_threads => assert_eq!(call(instance, "split", n).unwrap(), n + 1),
        6..50 => {
            let name = if has_threads && choice < 20 { "crash" } else { "host" };
            match (n % 3, catch_unwind(AssertUnwindSafe(|| call(instance, name, n)))) {
                (0, Ok(Err(error))) => assert_eq!(error.trap_kind(), Some(TrapKind::Host)),
                (1, Err(payload)) => assert_eq!(payload.downcast_ref(), Some(&n)),
                (2, Ok(Err(error))) => assert_eq!(error.trap_kind(), Some(TrapKind::Interrupted)),
                // The call ended before it looked, so the interrupt stops the next one.
                (2, Ok(Ok(0))) => traps(instance, "spin", n, TrapKind::Interrupted),
                other => panic!("{name}: {other:?}"),
            }
        }
        50..100 => traps(instance, "trap", n, TrapKind::OutOfBounds),
        100..130 if instance.set_fuel(3).is_ok() => {
            let sum = instance.module().typed_func::<i64, i64>("sum").unwrap();
            let Ok(Progress::Suspended(waiting)) = sum.start(instance, n + 5) else {
                panic!("it had too much fuel")
            };
            if choice.is_multiple_of(2) {
                let done = waiting.resume(instance, FUEL).unwrap();
                assert!(matches!(done, Progress::Done(sum) if sum == (n + 5) * (n + 6) / 2));
            }
            instance.set_fuel(FUEL).unwrap();
        }
        130..300 => assert_eq!(call(instance, "text", n).unwrap(), n + 10),
        300..500 => assert_eq!(call(instance, "nested", n).unwrap(), n * (n + 1) / 2),
        500..700 => {
            *instance.data_mut() += 1;
            assert_eq!(call(instance, "count", n).unwrap(), *instance.data());
        }
        _ => assert_eq!(call(instance, "sum", n).unwrap(), n * (n + 1) / 2),
    }
}

fn work(modules: &[Module], calls: u64, mut state: u64) {
    let mut below = |bound: usize| {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (state >> 33) as usize % bound
    };
    let (linker, mut instances) = (linker(), [const { None }; INSTANCES_EACH]);
    for _ in 0..calls {
        let slot = &mut instances[below(INSTANCES_EACH)];
        slot.take_if(|_| below(100) == 0);
        let instance = slot.get_or_insert_with(|| {
            let mut instance = linker.instantiate(&modules[below(modules.len())], 0).unwrap();
            instance.set_output(std::io::sink());
            instance.set_max_threads(2);
            instance
        });
        step(instance, below(1000) as u64, below(200) as i64);
    }
}

/// The process's resident bytes, where the system tells.
fn resident() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?;
    Some(1024 * line.split_whitespace().next()?.parse::<u64>().ok()?)
}

#[test]
fn results_stay_right_and_memory_flat() {
    let calls =
        std::env::var("TIERCE_SOAK_CALLS").map_or(40_000, |calls| calls.parse().expect("it is a number"));
    let config = Config::new().interruptible().max_heap(1 << 20).max_stack(256 << 10).memory_cells(200);
    let configs = [config.clone().tier(Tier::Interpreter), config.clone().fuel(FUEL), config];
    let sizes = (0..ROUNDS).map(|round| {
        // New modules each round tier up afresh, and the old ones must go.
        let sources = [SOURCE.to_owned(), format!("{SOURCE}{FORKING}")];
        let compile = |config: &Config| {
            sources.each_ref().map(|source| Engine::new(config.clone()).compile("soak.tir", source).unwrap())
        };
        let modules: Vec<_> = configs.iter().flat_map(compile).collect();
        std::thread::scope(|scope| {
            for thread in 0..HOST_THREADS {
                let modules = &modules;
                scope.spawn(move || {
                    work(modules, calls / ROUNDS / HOST_THREADS, round * HOST_THREADS + thread)
                });
            }
        });
        resident()
    });
    let Some(sizes) = sizes.collect::<Vec<_>>().into_iter().collect::<Option<Vec<_>>>() else {
        return println!("the results are right; this system does not tell the resident size");
    };
    println!(
        "{calls} calls; resident KiB after each round: {:?}",
        sizes.iter().map(|bytes| bytes >> 10).collect::<Vec<_>>()
    );
    let (first, last) = sizes.split_at(sizes.len() / 2);
    assert!(*last[2..].iter().min().unwrap() <= first.iter().max().unwrap() + SLACK_BYTES);
}
