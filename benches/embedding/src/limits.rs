//! What the limits cost, and how promptly they act.

use std::path::Path;
use std::time::{Duration, Instant};

use tierce_vm::{Capture, Config, Engine, Instance, Module, Progress, Tier, TrapKind};

use crate::{median, race};

/// Each kernel at its small size, once it has tiered up. Ratios within many short rounds show a few per cent.
pub fn overhead() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../programs/kernels");
    let mut kernels: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    kernels.retain(|path| path.extension().is_some_and(|extension| extension == "tir"));
    kernels.sort();
    let configs =
        [Config::new(), Config::new().timeout(Duration::from_secs(3600)), Config::new().fuel(u64::MAX)];
    let engines = configs.map(Engine::new);
    let mut logarithms = [0.0; 2];
    println!("{:16}{:>10}{:>10}{:>10}", "", "plain, ms", "timeout", "fuel");
    for kernel in &kernels {
        let (source, expected) = (
            std::fs::read_to_string(kernel).unwrap(),
            std::fs::read(kernel.with_extension("small.out")).unwrap(),
        );
        let size: i64 =
            source.lines().find_map(|line| line.strip_prefix("// small:")).unwrap().trim().parse().unwrap();
        let run = |module: &Module| {
            let mut instance = Instance::new(module).unwrap();
            let output = Capture::new(1 << 20);
            instance.set_output(output.clone());
            instance.call("main", &[size.into()]).unwrap();
            assert_eq!(output.take(), expected);
        };
        let modules = engines.each_ref().map(|engine| engine.compile("kernel.tir", &source).unwrap());
        let times = race(60, &mut modules.each_ref().map(|module| || run(module)));
        let ratios =
            [1, 2].map(|at| median(&times[at].iter().zip(&times[0]).map(|(a, b)| a / b).collect::<Vec<_>>()));
        logarithms = [0, 1].map(|at| logarithms[at] + ratios[at].ln());
        println!(
            "{:16}{:10.1}{:10.3}{:10.3}",
            kernel.file_stem().unwrap().to_string_lossy(),
            median(&times[0]) * 1e3,
            ratios[0],
            ratios[1]
        );
    }
    let [timeout, fuel] = logarithms.map(|sum| (sum / kernels.len() as f64).exp());
    println!("{:26}{timeout:10.3}{fuel:10.3}", "geometric mean");
}

pub fn latency() {
    const LIMIT: Duration = Duration::from_millis(100);
    const SOURCE: &str = "
        fn spin() { while (true) M[0]++; }
        fn tail_calls() { other(); } fn other() { tail_calls(); }
        fn huge_fill() { a = new<byte>(900_000_000); while (true) fill(a, 0, len(a), 1); }
        struct Node { next: Node } global list: Node;
        fn hoard() { while (true) list = new Node { next: list }; }";
    println!("{:16}{:>26}{:>26}", "ms past the limit", "interp: median, worst", "opt: median, worst");
    for name in ["spin", "tail_calls", "huge_fill", "hoard"] {
        let [interpreted, native] = [Tier::Interpreter, Tier::Optimised].map(|tier| {
            let module =
                Engine::new(Config::new().tier(tier).timeout(LIMIT)).compile("endless.tir", SOURCE).unwrap();
            let mut late = [(); 21].map(|()| {
                let (mut instance, start) = (Instance::new(&module).unwrap(), Instant::now());
                assert_eq!(instance.call(name, &[]).unwrap_err().trap_kind(), Some(TrapKind::TimedOut));
                (start.elapsed() - LIMIT).as_secs_f64() * 1e3
            });
            late.sort_by(f64::total_cmp);
            format!("{:.2}, {:.2}", late[10], late[20])
        });
        println!("{name:17}{interpreted:>26}{native:>26}");
    }
}

pub fn slices() {
    const SLICES: i64 = 100_000;
    let source = "fn spin(n) { for (i = 0; i < n; i++) {} }";
    let module =
        Engine::new(Config::new().fuel(0).tier(Tier::Optimised)).compile("spin.tir", source).unwrap();
    let (spin, mut instance) =
        (module.typed_func::<i64, ()>("spin").unwrap(), Instance::new(&module).unwrap());
    let run = || {
        let mut progress = spin.start(&mut instance, SLICES - 1).unwrap();
        while let Progress::Suspended(call) = progress {
            progress = call.resume(&mut instance, 1).unwrap();
        }
    };
    println!(
        "suspending and resuming native code: {:.0} ns",
        median(&race(20, &mut [run])[0]) * 1e9 / SLICES as f64
    );
}
