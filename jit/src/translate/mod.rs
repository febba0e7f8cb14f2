//! Translates expanded IR to Cranelift's, one instruction at a time. Cranelift does not optimise, so the order of the
//! instructions is the one that our own scheduler chose.
//!
//! # A native frame
//!
//! Each call of a compiled function has one frame on the guest's stack, which grows downward:
//!
//! ```text
//!                    the caller's frame
//!                    return address            looked up in `Code`, to give the caller's source-level frames
//! frame pointer ->   caller's frame pointer    the chain that a trap follows
//!                    Cranelift's part          saved machine registers, and values that it spills
//!                    frame locals              IR registers that we keep in memory (`frame_locals`)
//! stack pointer ->   frame objects             blocks and structs that do not escape (`frame_objects`)
//! ```
//!
//! Cranelift chooses the order of the last three parts. No arguments are on the stack. The first few travel in machine
//! registers and the rest in the *spill area*, an array in the thread's `VmContext`, whose address is in a pinned
//! register. So any function can tail-call any other. Results travel in the same way, and an exception is a return with
//! a flag set in the context (`outcomes`).
//!
//! The prologue makes the frame, takes the arguments, and then checks the stack limit. A small function that calls
//! nothing skips the check, because the runtime keeps a reserve below the limit.
//!
//! A frame has no stack map. The collector scans the stack conservatively, and never moves an object. Code must still
//! keep an object's own reference while the collector may run, as a pointer derived from it may lie outside the object
//! (`bases`).
//!
//! To call the runtime, code puts the operands in the spill area and the address of a `RuntimeSite` in the context. The site
//! says what to do, and which source-level frames this frame stands for: there are several after inlining. A trap is
//! such a call that does not return. The runtime follows the frame pointers to record the call stack, and then
//! discards all the frames at once, so a frame must hold nothing that needs cleaning up.
//!
//! Baseline code also updates the profile (`probes`). It can be entered at a loop header from the interpreter
//! (`loop_entry`), and leaves a hot loop for optimised code by a tail call.

mod allocation;
mod arithmetic;
mod bases;
mod calls;
mod carries;
mod checks;
mod control;
mod division;
mod extensions;
mod frame_locals;
mod frame_objects;
mod limits;
mod linear;
mod linear_ranges;
mod loop_entry;
mod memory;
mod outcomes;
mod probes;
mod products;
mod recheck;
mod reciprocals;
mod registers;
mod runtime;
mod strings;
mod type_tests;
mod vectors;
mod wide_checks;
mod widths;

use cranelift_codegen::ir::{self, Block, InstBuilder, MemFlagsData, SourceLoc, Value, types::I64};
use cranelift_entity::SecondaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use cranelift_jit::JITModule;
use cranelift_module::Module;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_abi::{Action, PollPlan, RuntimeSite};
use tierce_ir::internal::{OpView, SLOT_BYTES};
use tierce_ir::{BinOp, BlockId, Cfg, Function, Inst, Op, Operand, Pos, Reg, SigId, Space, Type};

use crate::conventions::guest_signature;
use crate::{CompileError, Linkage, Request};
use bases::Bases;
use division::Division;
use products::Product;
use registers::{Registers, machine_type};
use widths::Widths;

const FLAGS: MemFlagsData = MemFlagsData::trusted();

/// A request, with the Cranelift module and function that it is compiled into.
pub(crate) struct Job<'a> {
    pub(crate) module: &'a mut JITModule,
    pub(crate) linkage: Linkage<'a>,
    pub(crate) request: Request<'a>,
    pub(crate) id: cranelift_module::FuncId,
}

impl Job<'_> {
    fn result_count(&self, sig: SigId) -> usize {
        self.linkage.program.types.signature(sig).result_count()
    }
}

/// What the runtime needs to know about translated code.
#[derive(Default)]
pub(crate) struct Translated {
    #[expect(clippy::vec_box, reason = "each site's address is taken while the vector still grows")]
    pub(crate) sites: Vec<Box<RuntimeSite>>,
    /// What each of Cranelift's source locations stands for. Each call of guest code and each poll has one.
    pub(crate) places: Vec<(BlockId, Pos)>,
    /// Which of those are accesses that may fault, in ascending order.
    pub(crate) accesses: Vec<usize>,
}

struct Translator<'a, 'f> {
    job: Job<'a>,
    func: &'a Function,
    cfg: &'a Cfg,
    b: FunctionBuilder<'f>,
    out: Translated,
    registers: Registers,
    bases: Bases,
    polls: PollPlan,
    /// The results that overwrite their own first operand, as in `i = i + 1`. Folding one into an address or another
    /// sum would keep the old value alive beside the new.
    in_place_updates: FxHashSet<Value>,
    widths: Widths,
    /// The quotients and the 128-bit products of the current IR block.
    quotients: Vec<(Division, Value)>,
    products: Vec<Product>,
    /// The outcomes of the latest call that are yet to be read, with the next one last.
    outcomes: Vec<(Op, Value)>,
    /// Whether an outcome had no call, which fails the compilation.
    has_stray_outcome: bool,
    /// The reference and the type of an `Is` that is left to the IR block's branch.
    branch_test: Option<(Value, Type)>,
    /// The position of a check that has been made together with the one before it.
    checked_early: Option<usize>,
    /// For a length and a distance, how many cells have another so far after them.
    start_counts: FxHashMap<(Value, i64), Value>,
    blocks: SecondaryMap<BlockId, Option<Block>>,
    /// What is being translated: its block, its index there, and its position in the source.
    block: BlockId,
    index: usize,
    pos: Pos,
    /// Whether the current block is out of line.
    cold: bool,
    /// Where every failed check ends, with its site as the parameter.
    trap_block: Option<Block>,
    /// Where the function returns from when a callee has thrown.
    exception_exit: Option<Block>,
    /// The first cell of `M`, in a function that uses it.
    memory: Option<Variable>,
    /// The fuel that is left, in a function that takes some.
    fuel: Option<Variable>,
}

pub(crate) fn function(
    job: Job<'_>,
    clif: &mut ir::Function,
    scratch: &mut FunctionBuilderContext,
) -> Result<Translated, CompileError> {
    let func = job.request.func;
    let cfg = Cfg::new(func);
    let headers = loop_entry::headers(job.request, &cfg);
    let registers = Registers::new(func, &cfg, headers.iter().flat_map(|(_, live)| live));
    // Hoisted addresses are safe only in a loop where no collection can run. Another thread may collect at any poll,
    // and baseline code calls the runtime from its counters.
    let bases = if job.linkage.layout.has_threads || job.request.probes.is_some() {
        Bases::default()
    } else {
        Bases::new(func, &cfg)
    };
    clif.signature = guest_signature(func.params.len(), job.result_count(func.sig));
    let mut t = Translator {
        job,
        func,
        cfg: &cfg,
        b: FunctionBuilder::new(clif, scratch),
        out: Translated::default(),
        registers,
        bases,
        polls: PollPlan::default(),
        in_place_updates: FxHashSet::default(),
        widths: Widths::default(),
        quotients: Vec::new(),
        products: Vec::new(),
        outcomes: Vec::new(),
        has_stray_outcome: false,
        branch_test: None,
        checked_early: None,
        start_counts: FxHashMap::default(),
        index: 0,
        blocks: SecondaryMap::new(),
        block: BlockId::ENTRY,
        pos: func.loc.into(),
        cold: false,
        trap_block: None,
        exception_exit: None,
        memory: None,
        fuel: None,
    };
    t.prologue(&headers);
    for &block in cfg.order() {
        t.block(block);
    }
    t.finish_exception_exit();
    t.finish_trap_block();
    t.b.seal_all_blocks();
    t.b.finalize(t.job.module.target_config());
    if t.has_stray_outcome {
        return Err(CompileError("the outcome of a call is read where there is no call".into()));
    }
    Ok(t.out)
}

impl Translator<'_, '_> {
    fn prologue(&mut self, headers: &[(BlockId, Vec<Reg>)]) {
        let entry = self.b.create_block();
        self.b.append_block_params_for_function_params(entry);
        self.b.switch_to_block(entry);
        self.b.seal_block(entry);
        self.move_to(self.pos);
        self.allocate_frame_locals();
        let func = self.func;
        if func.insts().any(|inst| inst.accessed_space() == Some(Space::Memory)) {
            self.memory = Some(self.b.declare_var(I64));
            self.reload_memory_base();
        }
        self.cache_fuel();
        self.dispatch_loop_entry(headers);
        self.receive_arguments(entry);
        self.plan_polls();
        self.check_entry();
        self.count_entry();
        let body = self.target(BlockId::ENTRY);
        self.b.ins().jump(body, &[]);
    }

    fn block(&mut self, id: BlockId) {
        let block = &self.func.blocks[id];
        let target = self.target(id);
        self.b.switch_to_block(target);
        if !self.cfg.is_cycle_head(id) {
            self.b.seal_block(target);
        }
        self.cold = block.cold;
        self.bases.enter(id);
        self.start_block_values(self.cfg.is_cycle_head(id));
        self.quotients.clear();
        self.products.clear();
        self.block = id;
        self.move_to(block.end.pos);
        if self.cfg.is_cycle_head(id) {
            self.poll();
            self.count_iteration(id);
        }
        for (index, inst) in block.insts.iter().enumerate() {
            self.move_to(inst.pos);
            self.index = index;
            self.poll_before(index);
            self.note_main_path();
            if let (Some(value), Some(dst)) = (self.inst(inst), inst.dst) {
                if let Some((BinOp::Add, a, b)) = inst.binary() {
                    self.note_sum(a, b, value);
                }
                if inst.args.first() == Some(&dst.into()) {
                    self.in_place_updates.insert(value);
                }
                self.define(dst, value);
            }
        }
        self.move_to(block.end.pos);
        self.poll_before(block.insts.len());
        self.note_main_path();
        self.prepare_bases(id);
        self.terminator(id);
    }

    fn move_to(&mut self, pos: Pos) {
        self.pos = pos;
        if self.job.request.keeps_origins {
            self.mark_place();
        }
    }

    /// Gives the instructions that follow a source location, which stands for the current position.
    fn mark_place(&mut self) {
        self.b.set_srcloc(SourceLoc::new(self.out.places.len() as u32));
        self.out.places.push((self.block, self.pos));
    }

    fn inst(&mut self, inst: &Inst) -> Option<Value> {
        debug_assert!(inst.proven || !inst.needs_guard(), "{inst:?} is not in expanded form");
        if self.job.request.is_checked {
            self.recheck(inst);
        }
        self.record_sign(inst);
        match inst.view() {
            OpView::Load(address) | OpView::LoadBytes { address, .. }
                if let Some(extension) = inst.dst.and_then(|dst| self.registers.extension(dst)) =>
            {
                return Some(self.load_extended(address, extension));
            }
            OpView::Copy(value @ Operand::Float(_)) => {
                return Some(self.value_as(value, machine_type(self.result_type(inst))));
            }
            OpView::Copy(value)
            | OpView::ToAny(value)
            | OpView::As(_, value)
            | OpView::AsProcedure(_, value) => {
                return Some(self.held(value));
            }
            OpView::Is(ty, reference) => return self.is(ty, reference, inst.dst),
            OpView::SharedLiteral(id) => return Some(self.int((self.job.linkage.literal)(id) as i64)),
            OpView::CompareBytes(a, b) => return Some(self.compare_bytes(a, b)),
            OpView::LoadBytes { format, address } => return Some(self.load_bytes(format, address)),
            OpView::CallResult(_) | OpView::Threw | OpView::Caught => return Some(self.outcome(inst)),
            OpView::Throw(exception) => self.throw(exception),
            OpView::Unary(op, a) => return Some(self.unary(op, a)),
            OpView::Binary(op, a, b) => return Some(self.binary(op, a, b)),
            OpView::Select { condition, if_true, if_false } => {
                return Some(self.select(machine_type(self.result_type(inst)), condition, if_true, if_false));
            }
            OpView::Load(address) => return Some(self.load(address)),
            OpView::NewBlock { ty, length } => return Some(self.new_block(ty, length)),
            OpView::NewStruct { ty, fields } => return Some(self.new_struct(ty, fields)),
            OpView::FrameBlock { ty, length } => return Some(self.frame_block(ty, length)),
            OpView::FrameStruct { ty, fields } => return Some(self.frame_struct(ty, fields)),
            OpView::Call(call) => return self.call(call, inst.dst),
            OpView::Store(address, value) => self.store(address, value),
            OpView::StoreBytes { format, address, value } => self.store_bytes(format, address, value),
            OpView::LoadLinear { access, memory, address } => {
                return Some(self.load_linear(access, memory, address, machine_type(self.result_type(inst))));
            }
            OpView::StoreLinear { access, memory, address, value } => {
                self.store_linear(access, memory, address, value)
            }
            OpView::CopyCells { ty, dst, at, src, from, to } if self.is_linear(ty) => {
                self.copy_linear(inst, [dst, at, src, from, to])
            }
            OpView::Fill { ty, block, from, to, value } if self.is_linear(ty) => {
                self.fill_linear(inst, [block, from, to, value])
            }
            OpView::Vector(lanes, op) => return self.vector(lanes, op),
            OpView::Check(check) => self.check(check),
            OpView::Fuel => self.take_fuel(),
            OpView::NewString { .. }
            | OpView::Resize { .. }
            | OpView::Free { .. }
            | OpView::Fill { .. }
            | OpView::CopyCells { .. }
            | OpView::Write { .. }
            | OpView::WriteChar(_)
            | OpView::WriteFloat { .. }
            | OpView::ReadByte
            | OpView::Fork(_)
            | OpView::Join
            | OpView::Acquire(_)
            | OpView::Release(_) => {
                let action = Action::of(self.job.linkage.program, self.func, inst);
                return Some(self.runtime_call(action, &inst.args));
            }
        }
        None
    }

    fn result_type(&self, inst: &Inst) -> Type {
        self.func.regs[inst.dst.expect("only a call may drop its result")].ty
    }

    /// The Cranelift block in which an IR block starts.
    fn target(&mut self, id: BlockId) -> Block {
        if let Some(block) = self.blocks[id] {
            return block;
        }
        let code = &self.func.blocks[id];
        let throws = code.insts.last().is_some_and(|inst| inst.op == Op::Throw);
        let block = self.new_clif_block((code.cold || throws) && id != BlockId::ENTRY);
        self.blocks[id] = Some(block);
        block
    }

    fn new_clif_block(&mut self, cold: bool) -> Block {
        let block = self.b.create_block();
        if cold {
            self.b.set_cold_block(block);
        }
        block
    }

    /// Continues in a block whose predecessors have all been emitted.
    fn enter(&mut self, block: Block) {
        self.b.switch_to_block(block);
        self.b.seal_block(block);
    }

    /// Branches to a cold block when `condition` holds, and continues in it. Gives the block for the usual case.
    fn begin_cold_path(&mut self, condition: Value) -> Block {
        let (rare, usual) = (self.new_clif_block(true), self.new_clif_block(self.cold));
        self.b.ins().brif(condition, rare, &[], usual, &[]);
        self.enter(rare);
        usual
    }

    /// Branches to `target` when `condition` holds, and continues in a new block.
    fn leave_if(&mut self, condition: Value, target: Block) {
        let onward = self.new_clif_block(self.cold);
        self.b.ins().brif(condition, target, &[], onward, &[]);
        self.enter(onward);
    }

    /// Ends out-of-line code that [`begin_cold_path`](Self::begin_cold_path) began.
    fn end_cold_path(&mut self, usual: Block) {
        self.b.ins().jump(usual, &[]);
        self.enter(usual);
    }

    fn int(&mut self, value: i64) -> Value {
        self.b.ins().iconst(I64, value)
    }

    fn context(&mut self) -> Value {
        self.b.ins().get_pinned_reg(I64)
    }

    fn load_context(&mut self, offset: usize) -> Value {
        let context = self.context();
        self.b.ins().load(I64, FLAGS, context, offset as i32)
    }

    fn store_context(&mut self, offset: usize, value: Value) {
        let context = self.context();
        self.b.ins().store(FLAGS, value, context, offset as i32);
    }

    /// Where a spill slot lies in the context.
    fn spill(&self, slot: usize) -> usize {
        self.job.linkage.layout.spill + SLOT_BYTES * slot
    }
}
