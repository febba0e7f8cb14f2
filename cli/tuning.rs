//! How a program is to be run: its tier, its passes and its limits.

use std::time::Duration;

use tierce_ir::Program;
use tierce_vm::{Config, Engine, Error, Module, Tier};

use crate::deadline::Deadline;
use crate::quantities::{parse_count, parse_positive, parse_size, parse_time};
use crate::{Failure, passes};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub(crate) enum Mode {
    Auto,
    Interp,
    Baseline,
    Opt,
}

impl Mode {
    /// The tier that it holds all code to.
    pub(crate) fn tier(self) -> Option<Tier> {
        match self {
            Self::Auto => None,
            Self::Interp => Some(Tier::Interpreter),
            Self::Baseline => Some(Tier::Baseline),
            Self::Opt => Some(Tier::Optimised),
        }
    }

    pub(crate) fn name(self) -> String {
        self.tier().map_or("auto".into(), |tier| tier.to_string())
    }
}

// The options that `run`, `bench`, `report` and `wast` share.
#[derive(clap::Args)]
pub(crate) struct Tuning {
    /// Tier up when a counter reaches N, and wait for the compiler
    #[arg(long, value_name = "N", value_parser = parse_positive::<u32>)]
    pub(crate) hot: Option<u32>,
    /// Leave a pass out; repeatable
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub(crate) disable_pass: Vec<String>,
    /// Stop the program after this long, such as `2s` or `150ms`
    #[arg(long, value_name = "TIME", value_parser = parse_time)]
    timeout: Option<Duration>,
    /// Stop the program after N calls and loop iterations
    #[arg(long, value_name = "N", value_parser = parse_count::<u64>)]
    fuel: Option<u64>,
    /// Limit the blocks and structs, or a module's memory and tables [default: 4G, or 8G for a module]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_heap: Option<usize>,
    /// Limit the interpreted frames, and again the native ones
    #[arg(long, value_name = "SIZE", default_value = "256M", value_parser = parse_size)]
    max_stack: usize,
    /// Limit the heap, `M`, the stacks and the threads together
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_memory: Option<usize>,
    /// Limit the forked threads that are alive at a time
    #[arg(long, value_name = "N", default_value = "4096", value_parser = parse_count::<usize>)]
    pub(crate) max_threads: usize,
    /// Collect garbage at every allocation
    #[arg(long)]
    gc_stress: bool,
    /// Keep the checks that the optimiser proved needless, and fail if one fires
    #[arg(long)]
    checked: bool,
    #[command(flatten)]
    memory_checks: MemoryChecks,
}

#[derive(clap::Args)]
pub(crate) struct MemoryChecks {
    /// Check each access to WebAssembly's memory, in place of a guard region
    #[arg(long)]
    pub(crate) explicit_checks: bool,
}

impl Tuning {
    pub(crate) fn config(&self, mode: Mode) -> Result<Config, Failure> {
        let config =
            Config::new().tier(mode.tier()).hot(self.hot).optimizer(passes::on_ir(None, &self.disable_pass)?);
        let config =
            config.stress_collector(self.gc_stress).checked(self.checked).max_memory(self.max_memory);
        let config = config.guard_region(!self.memory_checks.explicit_checks);
        Ok(config
            .timeout(self.timeout)
            .fuel(self.fuel)
            .max_heap(self.heap_limit(false))
            .max_stack(self.max_stack))
    }

    /// By default, a module has room for the largest linear memory beside all that any program may have.
    pub(crate) fn heap_limit(&self, is_module: bool) -> usize {
        self.max_heap.unwrap_or(if is_module { 8 << 30 } else { 4 << 30 })
    }

    /// Loads a program for a [`Call`](crate::invocation::Call), which runs a module's start function itself.
    pub(crate) fn load(&self, config: Config, program: Program) -> Result<Module, Error> {
        Engine::new(config.max_heap(self.heap_limit(program.deferred.is_some())).without_start())
            .load(program)
    }

    /// When a run that starts now is to end.
    pub(crate) fn deadline(&self) -> Deadline {
        Deadline::after(self.timeout)
    }
}
