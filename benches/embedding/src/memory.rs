//! What instances, garbage and modules leave behind.

use std::time::Instant;

use tierce_vm::{Config, Engine, Instance, Tier};

/// A size that Linux reports for this process, in MB.
fn status(key: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(key)).unwrap();
    line.trim_matches(|c: char| !c.is_ascii_digit()).parse::<f64>().unwrap() * 1024.0 / 1e6
}

pub fn instances() {
    const SOURCE: &str = r#"
        struct Account { name: [byte], history: [int] }
        global account: Account;
        fn open(n) -> int { account = new Account { name: "Ada", history: new(20) }; M[7] = n; return M[7]; }"#;
    const COUNT: i64 = 10_000;
    let module = Engine::default().compile("small.tir", SOURCE).unwrap();
    let open = module.typed_func::<i64, i64>("open").unwrap();
    let start = Instant::now();
    let each = || start.elapsed().as_secs_f64() * 1e6 / COUNT as f64;
    let mut live: Vec<_> = (0..COUNT).map(|_| Instance::new(&module).unwrap()).collect();
    println!("a new instance: {:.1} us", each());
    live.iter_mut().for_each(|instance| assert_eq!(open.call(instance, 5).unwrap(), 5));
    println!("with a first call that uses the heap and M: {:.1} us", each());
    println!(
        "{COUNT} of those, live: {:.0} MB resident, {:.0} MB of page tables",
        status("VmRSS"),
        status("VmPTE")
    );
}

pub fn garbage() {
    const SOURCE: &str = "
        global last: [byte];
        fn churn(size) -> int {
            for (made = 0; made < 4_000_000_000; made += len(last)) { last = new<byte>(size); fill(last, 0, size, 1); }
            return made;
        }";
    let module = Engine::default().compile("garbage.tir", SOURCE).unwrap();
    let churn = module.typed_func::<i64, i64>("churn").unwrap();
    for size in [80, 8000, 80_000, 8_000_000] {
        let start = Instant::now();
        let made = churn.call(&mut Instance::new(&module).unwrap(), size).unwrap();
        let (time, peak) = (start.elapsed().as_secs_f64(), status("VmHWM"));
        println!(
            "{} GB in blocks of {size:7} bytes: {time:.2} s, at most {peak:.1} MB so far",
            made / 1_000_000_000
        );
    }
}

pub fn modules() {
    let held = Config::new().tier(Tier::Optimised);
    // 45,000 iterations are just enough to start the compiler's thread, and the module is dropped before it ends.
    for (what, config, size) in [
        ("native", held.clone(), 3),
        ("interruptible", held.interruptible(), 3),
        ("half compiled", Config::new(), 45_000),
    ] {
        let engine = Engine::new(config);
        for number in 1..=10_000 {
            let source = format!(
                "fn f(n) -> int {{ s = 0; for (i = 0; i < n; i++) s = (s + {number}) % 1000003; return s; }}"
            );
            let module = engine.compile("brief.tir", source).unwrap();
            let f = module.typed_func::<i64, i64>("f").unwrap();
            assert_eq!(
                f.call(&mut Instance::new(&module).unwrap(), size).unwrap(),
                size * number % 1_000_003
            );
            assert!(size > 3 || f.func().tier() == Tier::Optimised);
            if [100, 5000, 10_000].contains(&number) {
                let maps = std::fs::read_to_string("/proc/self/maps").unwrap().lines().count();
                println!(
                    "after {number:5} {what} modules: {:.1} MB resident, {maps} mappings",
                    status("VmRSS")
                );
            }
        }
    }
}
