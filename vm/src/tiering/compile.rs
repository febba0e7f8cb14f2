//! One job, from source IR to installed code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::{Duration, Instant};

use tierce_ir::internal::{Profile, expand_checks};
use tierce_ir::{BlockId, Cfg, FuncId, Function, Reg};
use tierce_jit::{Code, CompileError, Compiler, Linkage, Listing, Polling, Probes, Request, Runtime, Stubs};
use tierce_opt::Optimizer;

use super::TieredModule;
use super::queue::{THREAD_NAME, THREAD_STACK};
use crate::config::{Compilation, Tier};
use crate::module::{CodeKey, Observer};
use crate::process::fork::ForkBlocker;
use crate::process::sync::Mutex;

/// A procedure with more instructions than this goes to Cranelift without our passes: the long live
/// ranges that they make cost its register allocator quadratic time.
const MAX_OPTIMISED_SIZE: usize = 10_000;

/// The code that enters baseline code at its loops grows as the number of loops times the number of live registers. A
/// larger procedure gets it only if it is no larger than the procedure itself.
const MAX_SIZE_WITH_LOOP_ENTRIES: usize = 2000;

/// A procedure with more than this stays in the interpreter: Cranelift would need gigabytes.
const MAX_COMPILED_SIZE: usize = 250_000;

/// A procedure's size for these limits. An instruction with many operands counts as several.
fn size(func: &Function) -> usize {
    let ends = func.blocks.values().map(|block| &block.end.args);
    func.size() + func.insts().map(|inst| &inst.args).chain(ends).map(|args| args.len() / 4).sum::<usize>()
}

/// The process's stubs. A failure is not kept, as the system may refuse memory only for now.
fn stubs(compiler: &mut Compiler, runtime: Runtime) -> Result<Stubs, CompileError> {
    static STUBS: Mutex<Option<Stubs>> = Mutex::new(None);
    let mut stubs = STUBS.lock();
    let made = stubs.map_or_else(|| Stubs::new(compiler, runtime), Ok)?;
    Ok(*stubs.insert(made))
}

pub(super) fn live_at(module: &TieredModule, func: FuncId, header: BlockId) -> Vec<Reg> {
    module.procedure(func).liveness(module.program.body(func)).live_in(header).collect()
}

/// Whether the registers that are live at a header fit the spill area, which carries them to other code.
pub(super) fn can_move_at(module: &TieredModule, func: FuncId, header: BlockId) -> bool {
    // This may be the first to ask for a deferred body, and a `fork()` must not find that half made.
    let _no_fork = ForkBlocker::new();
    let (body, capacity) = (module.program.body(func), module.layout.spill_capacity());
    body.regs.len() <= capacity
        || module.procedure(func).liveness(body).live_in(header).nth(capacity).is_none()
}

/// Leaving a loop for better code takes exact liveness, and a procedure too large for that gets no better code.
fn has_exact_liveness(module: &TieredModule, func: FuncId) -> bool {
    module.procedure(func).liveness(module.program.body(func)).is_exact()
}

/// Whether a procedure's baseline code, in a module that tiers up, can be entered at its loops.
pub(super) fn has_loop_entries(module: &TieredModule, func: FuncId) -> bool {
    let counters = module.counters(func);
    let is_cheap = || {
        let (body, size) = (module.program.body(func), counters.size.instructions);
        let (cfg, liveness) = (Cfg::new(body), module.procedure(func).liveness(body));
        let headers = cfg.order().iter().filter(|&&block| cfg.is_cycle_head(block));
        headers.flat_map(|&header| liveness.live_in(header)).nth(size).is_none()
    };
    let is_small = counters.size.instructions <= MAX_SIZE_WITH_LOOP_ENTRIES;
    *counters.has_loop_entries.get_or_init(|| has_exact_liveness(module, func) && (is_small || is_cheap()))
}

/// A job that fails, even by a panic, only leaves its procedure in the tier where it is. `spare` keeps a
/// compiler, with its buffers, from one success to the next job.
pub(super) fn run(module: &TieredModule, job: CodeKey, spare: &mut Option<Compiler>) {
    // The optimiser and Cranelift have process-wide locks of their own, which a `fork()` must not find taken.
    let no_fork = ForkBlocker::after_forks();
    let start = Instant::now();
    let mut compilation = describe(module, job);
    let mut lowered = None;
    let compiled = catch_unwind(AssertUnwindSafe(|| {
        if size(module.program.body(job.func)) > MAX_COMPILED_SIZE {
            return Err(format!("it has more than {MAX_COMPILED_SIZE} instructions"));
        }
        let Lowered { func, skipped_passes } = lower(module, job, module.observer());
        (compilation.optimising, compilation.skipped_passes) = (start.elapsed(), skipped_passes);
        if module.is_closed() {
            return Err("the module is being freed".into());
        }
        let func = lowered.insert(func);
        generate(module, job, func, spare, Compiler::compile).map_err(|error| error.to_string())
    }));
    let compiled = compiled.unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(|cause| format!(": {cause}"));
        Err(format!("the compiler panicked{}", cause.unwrap_or_default()))
    });
    compilation.generating = start.elapsed() - compilation.optimising;
    compilation.code = compiled.as_ref().map(Code::addresses).map_err(Clone::clone);
    module
        .observer()
        .inspect(|observer| observer.compiled(job, &compilation, lowered, compiled.as_ref().ok()));
    drop(no_fork);
    log(module, compilation);
    if let Ok(code) = compiled {
        module.polls.add(&code);
        module.install(job, code);
    }
}

/// Records that a job cannot even be tried.
pub(super) fn refuse(module: &TieredModule, job: CodeKey, cause: String) {
    let compilation = Compilation { code: Err(cause), ..describe(module, job) };
    module.observer().inspect(|observer| observer.compiled(job, &compilation, None, None));
    log(module, compilation);
}

fn describe(module: &TieredModule, job: CodeKey) -> Compilation {
    let source = module.program.body(job.func);
    let loop_line = (job.from != BlockId::ENTRY).then(|| source.blocks[job.from].end.pos.loc.line);
    Compilation {
        procedure: source.name.clone(),
        tier: job.tier,
        loop_line,
        offset: module.program.deferred.is_some().then(|| loop_line.unwrap_or(source.loc.line)),
        optimising: Duration::ZERO,
        skipped_passes: false,
        generating: Duration::ZERO,
        code: Ok(0..0),
    }
}

/// Tells the host's callback of a compilation, and keeps it for `Module::compilations`.
fn log(module: &TieredModule, compilation: Compilation) {
    if let Some(callback) = module.config.on_compile.as_ref().filter(|_| !module.is_closed()) {
        // A panic has been reported by its hook already, and must not strand those who wait for this job.
        module.queue.run_callback(|| _ = catch_unwind(AssertUnwindSafe(|| callback(&compilation))));
    }
    module.log.lock().push(compilation);
}

impl TieredModule {
    /// The text of what the optimised tier would make of each procedure, or `only` of one. Nothing is installed.
    pub(crate) fn list(&self, only: Option<FuncId>, listing: Listing) -> Result<String, String> {
        let defined = self
            .program
            .functions
            .iter()
            .filter(|&(id, func)| !func.is_extern() && only.is_none_or(|only| id == only));
        let jobs = defined.map(|(func, _)| CodeKey::entry(func, Tier::Optimised));
        let list = move |compiler: &mut Compiler, linkage: Linkage<'_>, request: Request<'_>| {
            compiler.list(linkage, request, listing)
        };
        let texts = jobs.map(move |job| generate(self, job, &lower(self, job, None).func, &mut None, list));
        let _no_fork = ForkBlocker::after_forks();
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().name(THREAD_NAME.into()).stack_size(THREAD_STACK);
            let thread = thread.spawn_scoped(scope, || texts.collect::<Result<String, _>>());
            let texts =
                thread.map_err(|error| error.to_string())?.join().map_err(|_| "the compiler panicked")?;
            texts.map_err(|error| error.to_string())
        })
    }
}

/// A job's function in expanded form.
struct Lowered {
    func: Function,
    /// Whether it was too large for the optimiser's passes.
    skipped_passes: bool,
}

fn lower(module: &TieredModule, job: CodeKey, observer: Option<&dyn Observer>) -> Lowered {
    let profile: &dyn Profile = &module.data;
    let mut func = module.program.body(job.func).clone();
    if let Some(counts) = profile.function(job.func) {
        counts.annotate(&mut func);
    }
    if job.from != BlockId::ENTRY {
        func = tierce_opt::internal::loop_entry(&func, job.from, &live_at(module, job.func, job.from));
    }
    if job.tier == Tier::Baseline || size(&func) > MAX_OPTIMISED_SIZE {
        expand_checks(&mut func);
        return Lowered { func, skipped_passes: job.tier != Tier::Baseline };
    }
    let new = || Optimizer::new(module.program.clone(), module.config.optimizer.clone()).into();
    let optimizer = module.optimizer.get_or_init(new);
    let func = match observer {
        Some(observer) => observer.optimize(job, optimizer, func, profile),
        None => optimizer.optimize(func, profile),
    };
    Lowered { func, skipped_passes: false }
}

/// Hands a lowered function to `output`, with all that the code generator must know of the module.
fn generate<T>(
    module: &TieredModule,
    job: CodeKey,
    func: &Function,
    spare: &mut Option<Compiler>,
    output: impl FnOnce(&mut Compiler, Linkage<'_>, Request<'_>) -> Result<T, CompileError>,
) -> Result<T, CompileError> {
    let mut compiler = spare.take().map_or_else(Compiler::new, Ok)?;
    let stubs = stubs(&mut compiler, module.entry_points.runtime)?;
    let program = &*module.program;
    let entries = module.entry_slots(stubs.interpret);
    let final_tier = module.config.tier.unwrap_or(Tier::Optimised);
    let final_code = |func| module.installed.read().address(CodeKey::entry(func, final_tier));
    let live_at = |header| live_at(module, job.func, header);
    let counts =
        job.tier != final_tier && module.config.tier.is_none() && has_exact_liveness(module, job.func);
    let counters = counts.then(|| module.counters(job.func));
    let probes = counters.map(|counters| Probes {
        map: &counters.map,
        counters: &counters.counts,
        live_at: &live_at,
        has_loop_entries: has_loop_entries(module, job.func),
    });
    let host_slot = &|func| module.procedure(func).import;
    let never_negative = &|func, loc| {
        module
            .procedure(func)
            .counters
            .get()
            .is_some_and(|counters| job.tier == Tier::Optimised && counters.never_negative(loc))
    };
    let linkage = Linkage {
        program,
        layout: module.layout,
        stubs,
        entries,
        host_slot,
        final_code: &final_code,
        throwers: module.throwers(),
        literal: &|id| module.shared_literal(id) as usize,
        never_negative,
    };
    let is_final = job.tier == final_tier && job.from == BlockId::ENTRY;
    let is_checked = module.config.checked && job.tier == Tier::Optimised;
    let thunk = (module.entry_points.poll_thunk)();
    let polling = match module.config.interruptible {
        // Safepoints come too often for switching the code.
        true if module.layout.has_threads => Polling::Inline,
        false if module.layout.has_threads => Polling::Safepoints,
        false => Polling::Never,
        true if job.tier == Tier::Optimised && module.polls.has_room() => Polling::Call(&thunk),
        true => Polling::Inline,
    };
    let keeps_origins = module.observer().is_some();
    let made = output(
        &mut compiler,
        linkage,
        Request { func, is_final, probes, polling, is_checked, keeps_origins },
    )?;
    *spare = Some(compiler);
    Ok(made)
}
