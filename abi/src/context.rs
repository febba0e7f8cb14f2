//! A thread's context, which native code reaches through its pinned register, and the tables that follow it.

use std::sync::atomic::AtomicUsize;

use cranelift_entity::EntityRef;
use tierce_ir::internal::SLOT_BYTES;
use tierce_ir::{GlobalId, Program};

use crate::{FreeRun, RuntimeSite, objects};

/// How many arguments travel in registers.
pub const REGISTER_ARGS: usize = 6;

/// How many results travel in registers.
pub const REGISTER_RESULTS: usize = 4;

/// The largest native frame. The runtime keeps more than this free below the stack limit, because a
/// function checks the limit only after it has made its frame.
pub const MAX_FRAME_BYTES: u32 = 512 << 10;

/// What native code reaches through the pinned register. The tables of [`Layout`] follow it.
#[repr(C)]
#[derive(Debug)]
pub struct VmContext {
    /// Native code calls the runtime when the stack pointer is below this. A request to stop raises it.
    pub stack_limit: AtomicUsize,
    /// Not 0 while another thread wants the call stopped, for good or at a safepoint.
    pub stop: AtomicUsize,
    /// The fuel that is left. It is -1 while native code, having found none, asks the runtime for a unit.
    pub fuel: i64,
    /// The first cell of `M`.
    pub memory: *mut u64,
    /// The spill area, for code that does not know the layout.
    pub spill: *mut u64,
    /// Why native code is calling the runtime.
    pub site: *const RuntimeSite,
    /// The procedure that is being called through its entry slot, as a procedure value.
    pub callee: u64,
    /// Native code that the interpreter wants to be tail-called with the spill area's arguments, or 0.
    pub tail_target: usize,
    /// The stack pointer to which a trap unwinds.
    pub landing: usize,
    /// The runtime's state for this thread.
    pub thread: *mut (),
    /// A slot for each `extern`.
    pub hosts: *const HostSlot,
    /// The first global. Code without threads knows that it follows the context.
    pub globals: *mut u64,
    /// The number of the loop header at which the baseline code that is being entered is to start, or 0.
    pub loop_header: u64,
    /// How many catching calls are in progress, within the host's innermost call of the guest. Only those whose callee
    /// [may throw](crate::Throwers) need count. An exception that finds 0 here is a trap.
    pub catchers: u64,
    /// 1 while an exception is on its way to the call that catches it, and otherwise 0.
    pub threw: u64,
    /// That exception, which is a root, and otherwise 0. The catching call clears both fields.
    pub exception: u64,
}

/// How native code calls one host function, having set the site and spilled the arguments.
#[repr(C)]
#[derive(Debug)]
pub struct HostSlot {
    /// Takes the caller's frame pointer, and does not return after a trap. It returns the first result, and leaves
    /// the others in the spill area. Absent if no code calls it.
    pub entry: Option<HostEntry>,
    /// What `entry` needs.
    pub state: [*const (); 2],
}

/// The type of [`HostSlot::entry`].
pub type HostEntry = unsafe extern "C" fn(context: *mut VmContext, frame: usize, slot: &HostSlot) -> u64;

/// Where a program's tables lie, as offsets from the [`VmContext`].
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The number of allocation classes, each with a [`FreeRun`].
    pub classes: usize,
    /// The runs.
    pub runs: usize,
    /// The globals.
    pub globals: usize,
    /// Operands on their way to the runtime or a callee, and results on their way back. They last only until the next
    /// call, of a procedure or of the runtime.
    pub spill: usize,
    /// The size of the whole.
    pub bytes: usize,
    /// Whether the program forks. Then each thread has a context, none of which holds the globals, and code
    /// continues after a poll, or a check of the stack limit, has called the runtime.
    pub has_threads: bool,
}

impl Layout {
    /// The layout for a program in source form.
    pub fn new(program: &Program) -> Self {
        let mut operands = REGISTER_ARGS.max(REGISTER_RESULTS);
        // This is an estimate. A frame with more live registers than fit does not move to other code.
        if let Some(deferred) = &program.deferred {
            operands = operands.max(deferred.most_live_registers());
        }
        for func in program.functions.values() {
            // On-stack replacement may pass every register.
            operands = operands.max(func.regs.len());
            for inst in func.insts() {
                operands = operands.max(inst.args.len());
            }
        }
        for (_, signature) in program.types.signatures() {
            operands = operands.max(signature.params.len() + 1).max(signature.result_count());
        }
        let classes = objects::class_count(program.types.structs.len());
        let globals = size_of::<VmContext>();
        let runs = globals + SLOT_BYTES * program.globals.len();
        let spill = runs + classes * size_of::<FreeRun>();
        Self {
            classes,
            runs,
            globals,
            spill,
            bytes: spill + SLOT_BYTES * operands,
            has_threads: program.has_threads(),
        }
    }

    /// How many values the spill area holds.
    pub fn spill_capacity(&self) -> usize {
        (self.bytes - self.spill) / SLOT_BYTES
    }

    /// The offset of a global, in a program without threads.
    pub fn global(&self, global: GlobalId) -> usize {
        self.globals + SLOT_BYTES * global.index()
    }
}
