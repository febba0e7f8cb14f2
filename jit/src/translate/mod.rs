//! From expanded IR to Cranelift's, one instruction at a time and in the order given.

mod allocation;
mod arithmetic;
mod bases;
mod calls;
mod checks;
mod control;
mod division;
mod frame;
mod homes;
mod limits;
mod memory;
mod probes;
mod recheck;
mod registers;
mod resume;
mod runtime;
mod vectors;

use cranelift_codegen::ir::{self, Block, InstBuilder, MemFlagsData, SourceLoc, Value, types::I64};
use cranelift_entity::SecondaryMap;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use cranelift_jit::JITModule;
use cranelift_module::Module;
use rustc_hash::FxHashSet;
use tierce_ir::{BinOp, BlockId, Cfg, Function, Inst, Op, Pos, Reg, Space};

use crate::compiler::guest_signature;
use crate::{Action, CompileError, Linkage, PollPlan, Request, Site};
use bases::Bases;
use registers::Registers;

const FLAGS: MemFlagsData = MemFlagsData::trusted();

/// A request, and where it goes.
pub(crate) struct Job<'a> {
    pub(crate) module: &'a mut JITModule,
    pub(crate) linkage: Linkage<'a>,
    pub(crate) request: Request<'a>,
    pub(crate) id: cranelift_module::FuncId,
}

/// What the runtime needs to know about translated code.
#[derive(Default)]
pub(crate) struct Translated {
    #[expect(clippy::vec_box, reason = "each site's address is taken while the vector still grows")]
    pub(crate) sites: Vec<Box<Site>>,
    /// What each of Cranelift's source locations stands for. Each call of guest code and each poll has one.
    pub(crate) places: Vec<(BlockId, Pos)>,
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
    /// The sums that replace their own operand. To look through one would keep the old value alive beside it.
    stepped: FxHashSet<Value>,
    /// The dividends, constant divisors and quotients of the current IR block.
    quotients: Vec<(Value, i64, Value)>,
    blocks: SecondaryMap<BlockId, Option<Block>>,
    /// The block and the position of what is being translated.
    block: BlockId,
    pos: Pos,
    /// Whether the current block is out of line.
    cold: bool,
    /// Where every failed check ends, with its site as the parameter.
    trap_block: Option<Block>,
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
    let headers = resume::headers(job.request, &cfg);
    let registers = Registers::new(func, &cfg, headers.iter().flat_map(|(_, live)| live))?;
    // Another thread may collect at any poll, and code that counts calls the runtime.
    let bases = if job.linkage.layout.has_threads || job.request.probes.is_some() {
        Bases::default()
    } else {
        Bases::new(func, &cfg)
    };
    clif.signature = guest_signature(func.params.len());
    let mut t = Translator {
        job,
        func,
        cfg: &cfg,
        b: FunctionBuilder::new(clif, scratch),
        out: Translated::default(),
        registers,
        bases,
        polls: PollPlan::default(),
        stepped: FxHashSet::default(),
        quotients: Vec::new(),
        blocks: SecondaryMap::new(),
        block: BlockId::ENTRY,
        pos: func.loc.into(),
        cold: false,
        trap_block: None,
        memory: None,
        fuel: None,
    };
    t.prologue(&headers);
    for &block in cfg.order() {
        t.block(block);
    }
    t.finish_trap_block();
    t.b.seal_all_blocks();
    t.b.finalize(t.job.module.target_config());
    Ok(t.out)
}

impl Translator<'_, '_> {
    fn prologue(&mut self, headers: &[(BlockId, Vec<Reg>)]) {
        let entry = self.b.create_block();
        self.b.append_block_params_for_function_params(entry);
        self.b.switch_to_block(entry);
        self.b.seal_block(entry);
        self.move_to(self.pos);
        self.make_homes();
        let func = self.func;
        if func.insts().any(|inst| inst.accessed_space() == Some(Space::Memory)) {
            self.memory = Some(self.b.declare_var(I64));
            self.find_memory();
        }
        self.cache_fuel();
        self.resume_at(headers);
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
        self.quotients.clear();
        self.block = id;
        self.move_to(block.end.pos);
        if self.cfg.is_cycle_head(id) {
            self.poll();
            self.count_iteration(id);
        }
        for (index, inst) in block.insts.iter().enumerate() {
            self.move_to(inst.pos);
            self.poll_before(index);
            if let (Some(value), Some(dst)) = (self.inst(inst), inst.dst) {
                if inst.op == Op::Binary(BinOp::Add) {
                    self.note_sum(&inst.args, value);
                }
                if inst.args.first() == Some(&dst.into()) {
                    self.stepped.insert(value);
                }
                self.define(dst, value);
            }
        }
        self.move_to(block.end.pos);
        self.poll_before(block.insts.len());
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
        let args = &inst.args[..];
        self.record_sign(inst);
        match inst.op {
            Op::Copy => return Some(self.value(args[0])),
            Op::Unary(op) => return Some(self.unary(op, args[0])),
            Op::Binary(op) => return Some(self.binary(op, args[0], args[1])),
            Op::Select => return Some(self.select(args[0], args[1], args[2])),
            Op::Load(space) => return Some(self.load(space, args)),
            Op::NewBlock(block) => return Some(self.new_block(block, args[0])),
            Op::NewStruct(id) => return Some(self.new_struct(id, args)),
            Op::FrameBlock(block) => return Some(self.frame_block(block, args[0])),
            Op::FrameStruct(_) => return Some(self.frame_struct(args)),
            Op::Call(callee) => return self.call(callee, args, inst.dst),
            Op::Store(space) => self.store(space, args),
            Op::StoreBytes(count) => self.store_bytes(count, args),
            Op::Vector(lanes, op) => return self.vector(lanes, op, args),
            Op::Check(check) => self.check(check, args),
            Op::Fuel => self.take_fuel(),
            _ => return Some(self.perform(Action::of(self.job.linkage.program, self.func, inst), args)),
        }
        None
    }

    /// The Cranelift block in which an IR block starts.
    fn target(&mut self, id: BlockId) -> Block {
        if let Some(block) = self.blocks[id] {
            return block;
        }
        let block = self.new_clif_block(self.func.blocks[id].cold && id != BlockId::ENTRY);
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

    /// Goes on in a block whose every predecessor has been emitted.
    fn enter(&mut self, block: Block) {
        self.b.switch_to_block(block);
        self.b.seal_block(block);
    }

    /// Branches to out-of-line code when `condition` holds and goes on there. Gives the block for the usual case.
    fn rarely(&mut self, condition: Value) -> Block {
        let (rare, usual) = (self.new_clif_block(true), self.new_clif_block(self.cold));
        self.b.ins().brif(condition, rare, &[], usual, &[]);
        self.enter(rare);
        usual
    }

    /// Ends out-of-line code that [`rarely`](Self::rarely) began.
    fn rejoin(&mut self, usual: Block) {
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
        self.job.linkage.layout.spill + 8 * slot
    }
}
