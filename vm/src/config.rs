//! How a module is run.

use std::fmt;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tierce_ir::{ReadOptions, SourceFile};

/// A way to run code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Tier {
    /// Bytecode.
    Interpreter,
    /// Native code straight from Cranelift.
    Baseline,
    /// Native code that went through the optimiser.
    Optimised,
}

impl fmt::Display for Tier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Interpreter => "interp",
            Self::Baseline => "baseline",
            Self::Optimised => "opt",
        })
    }
}

/// What one run of the compiler did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compilation {
    /// The procedure's name. A WebAssembly function's is as the module has it, which may be mangled.
    pub procedure: String,
    /// The tier that it was compiled for.
    pub tier: Tier,
    /// For on-stack replacement, the line of the loop at which the code is entered. In WebAssembly it is the `offset`.
    pub loop_line: Option<u32>,
    /// In WebAssembly, the byte offset at which the code is entered: that of the function's body, or one in the loop.
    pub offset: Option<u32>,
    /// The time in the optimiser.
    pub optimising: Duration,
    /// Whether the procedure is too large for the optimiser, so that its code is as baseline code would be.
    pub skipped_passes: bool,
    /// The time in Cranelift, and in translating to its IR.
    pub generating: Duration,
    /// The addresses of the code, or why there is none and the procedure stays in its tier.
    pub code: Result<Range<usize>, String>,
}

type CompileCallback = Arc<dyn Fn(&Compilation) + Send + Sync>;

/// An [`Engine`](crate::Engine)'s settings. By default, code starts in the interpreter and moves up as it gets
/// hot, and only the heap and the stack are limited.
///
/// The limits are what each instance starts with; its [`Store`](crate::Store) can change them.
#[derive(Clone)]
#[must_use]
pub struct Config {
    pub(crate) tier: Option<Tier>,
    pub(crate) hot: Option<u32>,
    pub(crate) optimizer: tierce_opt::Options,
    #[cfg_attr(tierce_without = "tfn", expect(dead_code, reason = "only that front end reads it"))]
    pub(crate) lazy: bool,
    pub(crate) reading: ReadOptions,
    pub(crate) on_compile: Option<CompileCallback>,
    pub(crate) fuel: Option<u64>,
    pub(crate) interruptible: bool,
    pub(crate) timeout: Option<Duration>,
    pub(crate) max_heap: usize,
    pub(crate) max_stack: usize,
    pub(crate) max_memory: Option<usize>,
    pub(crate) memory_cells: Option<u64>,
    pub(crate) stress_collector: bool,
    pub(crate) checked: bool,
    pub(crate) guard_region: bool,
    #[cfg_attr(not(feature = "wasm"), expect(dead_code, reason = "only WebAssembly has a start function"))]
    pub(crate) runs_start: bool,
}

/// A larger stack limit counts as this, which keeps sums of sizes from overflowing.
const LARGEST_STACK: usize = 1 << 40;

impl Default for Config {
    fn default() -> Self {
        Self {
            tier: None,
            hot: None,
            optimizer: tierce_opt::Options::default(),
            lazy: false,
            reading: ReadOptions::default(),
            on_compile: None,
            fuel: None,
            interruptible: false,
            timeout: None,
            max_heap: 1 << 30,
            max_stack: 64 << 20,
            max_memory: None,
            memory_cells: None,
            stress_collector: false,
            checked: false,
            guard_region: false,
            runs_start: true,
        }
    }
}

impl Config {
    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs all code in this tier alone. A native tier compiles each procedure at its first call.
    pub fn tier(self, tier: impl Into<Option<Tier>>) -> Self {
        Self { tier: tier.into(), ..self }
    }

    /// Tiers up whenever a counter reaches `count`, and waits for the compiler, which makes runs repeatable.
    pub fn hot(self, count: impl Into<Option<u32>>) -> Self {
        Self { hot: count.into(), ..self }
    }

    /// Chooses the optimised tier's passes.
    pub fn optimizer(self, optimizer: tierce_opt::Options) -> Self {
        Self { optimizer, ..self }
    }

    /// Chooses whether text in the functional language is evaluated by need.
    pub fn lazy(self, lazy: bool) -> Self {
        Self { lazy, ..self }
    }

    /// Lets a program import any file that the process can read. By default it can import only what
    /// [`supply_file`](Self::supply_file) has given.
    pub fn allow_imports(mut self) -> Self {
        self.reading.imports = true;
        self
    }

    /// Adds a folder to search for an import that is not beside the importing file. It counts only with
    /// [`allow_imports`](Self::allow_imports), and does not confine that.
    pub fn import_path(mut self, folder: impl Into<PathBuf>) -> Self {
        self.reading.import_paths.push(folder.into());
        self
    }

    /// Supplies the text of a file that a program may import by this name, such as one with the host's `extern`s. It
    /// hides a real file of that name. Messages also quote it where a `#line` names it.
    pub fn supply_file(mut self, name: &str, text: impl Into<String>) -> Self {
        self.reading.files.push(SourceFile::new(name, text));
        self
    }

    /// Has `observer` called after each compilation. It runs on the compiler's thread, so it must not call
    /// or compile the module.
    pub fn on_compile(self, observer: impl Fn(&Compilation) + Send + Sync + 'static) -> Self {
        Self { on_compile: Some(Arc::new(observer)), ..self }
    }

    /// Meters fuel, and gives each instance this much. A call takes one unit, and so does a loop iteration.
    pub fn fuel(self, units: impl Into<Option<u64>>) -> Self {
        Self { fuel: units.into(), ..self }
    }

    /// Makes code that a timeout or an [`InterruptHandle`](crate::InterruptHandle) can stop.
    pub fn interruptible(self) -> Self {
        Self { interruptible: true, ..self }
    }

    /// Limits the time of each call. A limit makes the code [`interruptible`](Self::interruptible).
    pub fn timeout(self, limit: impl Into<Option<Duration>>) -> Self {
        let timeout = limit.into();
        Self { timeout, interruptible: self.interruptible || timeout.is_some(), ..self }
    }

    /// Limits the bytes of blocks and structs in an instance: 1 GiB by default. The heap's resident memory stays
    /// within 4 MiB of that.
    ///
    /// WebAssembly's memories and tables count too, for all the instances of a store together. At the limit,
    /// `memory.grow` and `table.grow` give -1.
    pub fn max_heap(self, bytes: usize) -> Self {
        Self { max_heap: bytes, ..self }
    }

    /// Limits the bytes of a call's interpreted frames, and again of its native ones: 64 MiB by default.
    pub fn max_stack(self, bytes: usize) -> Self {
        Self { max_stack: bytes.min(LARGEST_STACK), ..self }
    }

    /// Limits the bytes of an instance's heap, `M`, stacks and threads together. The other limits still apply.
    ///
    /// `M` and the stacks count at their full size, and the heap has the rest. So `M` shrinks to half of the limit,
    /// unless [`memory_cells`](Self::memory_cells) sets its size, and [`max_stack`](Self::max_stack) to a sixteenth.
    /// An instance whose `M` and stacks do not fit cannot be made. A `new` or a `fork` that does not fit traps as
    /// [`OutOfMemory`](crate::TrapKind::OutOfMemory).
    pub fn max_memory(self, bytes: impl Into<Option<usize>>) -> Self {
        Self { max_memory: bytes.into(), ..self }
    }

    /// Sets the size of `M`, which the heap limit does not cover: 2²⁴ cells of 8 bytes by default.
    pub fn memory_cells(self, cells: u64) -> Self {
        Self { memory_cells: Some(cells), ..self }
    }

    /// Collects garbage at every allocation. It is very slow, and meant for tests.
    pub fn stress_collector(self, stress: bool) -> Self {
        Self { stress_collector: stress, ..self }
    }

    /// Has optimised code check every access and division again, also where the optimiser proved that needless.
    /// A wrong proof then traps as [`WrongProof`](crate::TrapKind::WrongProof), and touches no memory.
    pub fn checked(self, checked: bool) -> Self {
        Self { checked, ..self }
    }

    /// Has native code reach WebAssembly's linear memory without checking each access, which is quicker. Each memory
    /// then reserves 4 GiB of address space and a guard region, and the process gets a handler for `SIGSEGV` and
    /// `SIGBUS`. That passes every fault but a guest's on to the handler that was there before.
    ///
    /// Programs behave the same either way. A module that is loaded while address space is short keeps its checks.
    pub fn guard_region(self, guard_region: bool) -> Self {
        Self { guard_region, ..self }
    }

    /// Leaves WebAssembly's start function for the host to call, so that the command can time and record it.
    #[doc(hidden)]
    pub fn without_start(self) -> Self {
        Self { runs_start: false, ..self }
    }

    /// The number of cells in `M`, for a program that asks for `own`.
    pub(crate) fn cells_for(&self, own: u64) -> u64 {
        let cells_in = |bytes: usize| (bytes / tierce_ir::Type::Int.width().bytes()) as u64;
        self.memory_cells.unwrap_or(self.max_memory.map_or(own, |bytes| own.min(cells_in(bytes / 2))))
    }

    /// The highest that an instance's stack limit can be. A sixteenth of `max_memory` is rounded down to the stack's
    /// alignment.
    pub(crate) fn largest_stack(&self) -> usize {
        self.max_memory.map_or(LARGEST_STACK, |bytes| self.max_stack.min(bytes / 16 / 16 * 16))
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field("tier", &self.tier)
            .field("hot", &self.hot)
            .field("fuel", &self.fuel)
            .field("timeout", &self.timeout)
            .field("max_heap", &self.max_heap)
            .field("max_stack", &self.max_stack)
            .field("max_memory", &self.max_memory)
            .finish_non_exhaustive()
    }
}
