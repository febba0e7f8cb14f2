//! Run time in each tier, and the time that each stage of compilation takes.

use criterion::Criterion;
use tierce_ir::Program;
use tierce_opt::Optimizer;
use tierce_vm::{Config, Engine, Instance, Tier, Value};

const KERNELS: [(&str, i64); 4] = [("fib", 25), ("matmul", 60), ("nbody", 1000), ("binary_trees", 30)];

fn instantiate(program: &Program, tier: Tier) -> Instance {
    let module = Engine::new(Config::new().tier(tier)).load(program.clone()).unwrap();
    let mut instance = Instance::new(&module).unwrap();
    instance.set_output(std::io::sink());
    instance
}

fn main() {
    let mut criterion = Criterion::default().sample_size(20).configure_from_args();
    for (name, size) in KERNELS {
        let source = std::fs::read(format!("../../programs/kernels/{name}.tir")).unwrap();
        let read = || tierce_ir::read("kernel.tir", &source, &Default::default()).unwrap();
        let program = read();
        let mut group = criterion.benchmark_group(name);
        group.bench_function("read", |b| b.iter(read));
        group.bench_function("passes", |b| {
            b.iter(|| Optimizer::new(program.clone().into(), Default::default()).optimize_program())
        });
        for tier in [Tier::Interpreter, Tier::Baseline, Tier::Optimised] {
            // At size 1, nearly all of a first call is compilation.
            group.bench_function(format!("compile/{tier}"), |b| {
                b.iter(|| instantiate(&program, tier).call("main", &[Value::Int(1)]).unwrap())
            });
            let mut instance = instantiate(&program, tier);
            group.bench_function(format!("run/{tier}"), |b| {
                b.iter(|| instance.call("main", &[Value::Int(size)]).unwrap())
            });
        }
    }
    criterion.final_summary();
}
