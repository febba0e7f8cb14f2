//! One job, from source IR to installed code.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::{Relaxed, Release};
use std::time::{Duration, Instant};

use cranelift_entity::EntityRef;
use tierce_ir::internal::{Profile, expand_checks};
use tierce_ir::{BlockId, FuncId, Function, Reg};
use tierce_jit::{Code, CompileError, Compiler, Linkage, Listing, Polling, Probes, Request, Stubs};
use tierce_opt::Optimizer;

use super::queue::{THREAD_NAME, THREAD_STACK};
use super::{Compilation, Job};
use crate::module::Shared;
use crate::process::fork::Hold;
use crate::process::sync::Mutex;
use crate::recording::Replay;
use crate::runtime::RUNTIME;
use crate::{Tier, platform};

/// A procedure with more instructions than this goes to Cranelift without our passes: the long live
/// ranges that they make cost its register allocator quadratic time.
const MAX_OPTIMISED_SIZE: usize = 10_000;

/// The ways into a procedure's loops take its loops times its live registers.
const MAX_RESUMED_SIZE: usize = 2000;

/// A procedure with more than this stays in the interpreter: Cranelift would need gigabytes.
const MAX_COMPILED_SIZE: usize = 250_000;

/// An instruction with many operands counts as several.
fn size(func: &Function) -> usize {
    func.size() + func.insts().map(|inst| inst.args.len() / 4).sum::<usize>()
}

/// The process's stubs. A failure is not kept, as the system may refuse memory only for now.
fn stubs(compiler: &mut Compiler) -> Result<Stubs, CompileError> {
    static STUBS: Mutex<Option<Stubs>> = Mutex::new(None);
    let mut stubs = STUBS.lock();
    let made = stubs.map_or_else(|| Stubs::new(compiler, RUNTIME), Ok)?;
    Ok(*stubs.insert(made))
}

pub(super) fn live_at(module: &Shared, func: FuncId, header: BlockId) -> Vec<Reg> {
    module.procedure(func).liveness(&module.program.functions[func]).live_in(header).collect()
}

/// Leaving a loop for better code takes exact liveness, and a procedure too large for that gets no better code.
fn has_exact_liveness(module: &Shared, func: FuncId) -> bool {
    module.procedure(func).liveness(&module.program.functions[func]).is_exact()
}

/// Whether a procedure's baseline code, in a module that tiers up, can be entered at its loops.
pub(super) fn resumes(module: &Shared, func: FuncId) -> bool {
    module.program.functions[func].size() <= MAX_RESUMED_SIZE && has_exact_liveness(module, func)
}

/// A job that fails, even by a panic, only leaves its procedure in the tier where it is. `spare` keeps a
/// compiler, with its buffers, from one success to the next job.
pub(super) fn run(module: &Shared, job: Job, spare: &mut Option<Compiler>) {
    // The optimiser and Cranelift make some things once for all threads, behind locks of their own.
    let hold = Hold::after_forks();
    let start = Instant::now();
    let mut compilation = describe(module, job);
    let mut made = None;
    let compiled = catch_unwind(AssertUnwindSafe(|| {
        if size(&module.program.functions[job.func]) > MAX_COMPILED_SIZE {
            return Err(format!("it has more than {MAX_COMPILED_SIZE} instructions"));
        }
        let Lowered { func, skipped_passes, replay } = lower(module, job);
        (compilation.optimising, compilation.skipped_passes) = (start.elapsed(), skipped_passes);
        if module.is_given_up() {
            return Err("the module is being freed".into());
        }
        let (func, _) = made.insert((func, replay));
        generate(module, job, func, spare, Compiler::compile).map_err(|error| error.to_string())
    }));
    let compiled = compiled.unwrap_or_else(|panic| {
        let cause = panic.downcast_ref::<String>().map(|cause| format!(": {cause}"));
        Err(format!("the compiler panicked{}", cause.unwrap_or_default()))
    });
    compilation.generating = start.elapsed() - compilation.optimising;
    compilation.code = compiled.as_ref().map(Code::addresses).map_err(Clone::clone);
    module
        .journal
        .get()
        .inspect(|journal| journal.compiled(job.func, &compilation, made, compiled.as_ref().ok()));
    drop(hold);
    report(module, compilation);
    if let Ok(code) = compiled {
        install(module, job, code);
    }
}

/// Records that a job cannot even be tried.
pub(super) fn refuse(module: &Shared, job: Job, cause: String) {
    let compilation = Compilation { code: Err(cause), ..describe(module, job) };
    module.journal.get().inspect(|journal| journal.compiled(job.func, &compilation, None, None));
    report(module, compilation);
}

fn describe(module: &Shared, job: Job) -> Compilation {
    let source = &module.program.functions[job.func];
    Compilation {
        procedure: source.name.clone(),
        tier: job.tier,
        loop_line: (job.from != BlockId::ENTRY).then(|| source.blocks[job.from].end.pos.loc.line),
        optimising: Duration::ZERO,
        skipped_passes: false,
        generating: Duration::ZERO,
        code: Ok(0..0),
    }
}

fn report(module: &Shared, compilation: Compilation) {
    if let Some(observer) = module.config.on_compile.as_ref().filter(|_| !module.is_given_up()) {
        // The observer's panic has been reported by its hook, and must not strand those who wait for this job.
        module.tiering.queue.observe(|| _ = catch_unwind(AssertUnwindSafe(|| observer(&compilation))));
    }
    module.tiering.log.lock().push(compilation);
}

pub(crate) fn list(module: &Shared, listing: Listing) -> Result<String, String> {
    let defined = module.program.functions.iter().filter(|(_, func)| !func.is_extern());
    let jobs = defined.map(|(func, _)| Job { func, tier: Tier::Optimised, from: BlockId::ENTRY });
    let list = move |compiler: &mut Compiler, linkage: Linkage<'_>, request: Request<'_>| {
        compiler.list(linkage, request, listing)
    };
    let texts = jobs.map(move |job| generate(module, job, &lower(module, job).func, &mut None, list));
    let _hold = Hold::after_forks();
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name(THREAD_NAME.into()).stack_size(THREAD_STACK);
        let thread = thread.spawn_scoped(scope, || texts.collect::<Result<String, _>>());
        let texts = thread.map_err(|error| error.to_string())?.join().map_err(|_| "the compiler panicked")?;
        texts.map_err(|error| error.to_string())
    })
}

/// A job's function in expanded form.
struct Lowered {
    func: Function,
    /// Whether it was too large for them.
    skipped_passes: bool,
    /// Only if the passes ran, for a recording.
    replay: Option<Replay>,
}

fn lower(module: &Shared, job: Job) -> Lowered {
    let mut func = module.program.functions[job.func].clone();
    if let Some(profile) = module.function(job.func) {
        profile.annotate(&mut func);
    }
    if job.from != BlockId::ENTRY {
        func = tierce_opt::internal::loop_entry(&func, job.from, &live_at(module, job.func, job.from));
    }
    if job.tier == Tier::Baseline || size(&func) > MAX_OPTIMISED_SIZE {
        expand_checks(&mut func);
        return Lowered { func, skipped_passes: job.tier != Tier::Baseline, replay: None };
    }
    let new = || Optimizer::new(module.program.clone(), module.config.optimizer.clone()).into();
    let optimizer = module.tiering.optimizer.get_or_init(new);
    if module.journal.get().is_none() {
        return Lowered { func: optimizer.optimize(func, module), skipped_passes: false, replay: None };
    }
    let (func, replay) = Replay::optimize(optimizer, func, module);
    Lowered { func, skipped_passes: false, replay: Some(replay) }
}

fn generate<T>(
    module: &Shared,
    job: Job,
    func: &Function,
    spare: &mut Option<Compiler>,
    output: impl FnOnce(&mut Compiler, Linkage<'_>, Request<'_>) -> Result<T, CompileError>,
) -> Result<T, CompileError> {
    let mut compiler = spare.take().map_or_else(Compiler::new, Ok)?;
    let stubs = stubs(&mut compiler)?;
    let program = &*module.program;
    let entries = module
        .tiering
        .slots
        .get_or_init(|| program.functions.keys().map(|_| stubs.interpret.into()).collect());
    let final_tier = module.config.tier.unwrap_or(Tier::Optimised);
    let final_code = |func| {
        let job = Job { func, tier: final_tier, from: BlockId::ENTRY };
        module.tiering.installed.read().entries.get(&job).copied()
    };
    let live_at = |header| live_at(module, job.func, header);
    let counts =
        job.tier != final_tier && module.config.tier.is_none() && has_exact_liveness(module, job.func);
    let counters = counts.then(|| module.counters(job.func));
    let probes = counters.map(|counters| Probes {
        map: &counters.map,
        counters: &counters.counts,
        live_at: &live_at,
        resumes: resumes(module, job.func),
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
        never_negative,
    };
    let is_final = job.tier == final_tier && job.from == BlockId::ENTRY;
    let is_checked = module.config.checked && job.tier == Tier::Optimised;
    let thunk = platform::poll_thunk();
    let polling = match module.config.interruptible {
        // Safepoints come too often for switching the code.
        true if module.layout.has_threads => Polling::Inline,
        false if module.layout.has_threads => Polling::Safepoints,
        false => Polling::Never,
        true if job.tier == Tier::Optimised && module.tiering.polls.has_room() => Polling::Call(&thunk),
        true => Polling::Inline,
    };
    let keeps_origins = module.journal.get().is_some();
    let made = output(
        &mut compiler,
        linkage,
        Request { func, is_final, probes, polling, is_checked, keeps_origins },
    )?;
    *spare = Some(compiler);
    Ok(made)
}

fn install(module: &Shared, job: Job, code: Code) {
    module.tiering.polls.add(&code);
    let entry = code.addresses().start;
    let mut installed = module.tiering.installed.write();
    installed.by_address.insert(entry, code);
    installed.entries.insert(job, entry);
    let is_best =
        job.tier == Tier::Optimised || !installed.entries.contains_key(&Job { tier: Tier::Optimised, ..job });
    if let Some(slots) = module.tiering.slots.get().filter(|_| is_best && job.from == BlockId::ENTRY) {
        let procedure = module.procedure(job.func);
        slots[job.func.index()].store(entry, Release);
        procedure.native.store(entry, Release);
        procedure.interpreted.store(std::ptr::null_mut(), Relaxed);
    }
}
