//! The layout of the data that native code shares with the runtime.
//!
//! Every native function takes up to `REGISTER_ARGS` 64-bit arguments in registers and the rest in the
//! context's spill area, and returns 64 bits; floats travel as their bits. One shape for all lets a few
//! stubs serve every signature, and any procedure tail-call any other. A pinned register holds the
//! [`Context`].

use std::sync::atomic::AtomicUsize;

use cranelift_entity::EntityRef;
use tierce_ir::{GlobalId, Program, StructId, Type};

use crate::Site;

/// How many arguments travel in registers.
pub(crate) const REGISTER_ARGS: usize = 6;

/// The largest native frame. The runtime keeps more than this free below the stack limit, because a
/// function checks the limit only after it has made its frame.
pub const MAX_FRAME_BYTES: u32 = 512 << 10;

/// What native code reaches through the pinned register. The tables of [`Layout`] follow it.
#[repr(C)]
#[derive(Debug)]
pub struct Context {
    /// Native code calls the runtime when the stack pointer is below this. A request to stop raises it.
    pub stack_limit: AtomicUsize,
    /// Not 0 while another thread wants the call stopped, for good or at a safepoint.
    pub stop: AtomicUsize,
    /// The fuel that is left; -1 while a unit is owed.
    pub fuel: i64,
    /// The first cell of `M`.
    pub memory: *mut u64,
    /// The spill area, for code that does not know the layout.
    pub spill: *mut u64,
    /// Why native code is calling the runtime.
    pub site: *const Site,
    /// The procedure that is being called through its entry slot, as a procedure value.
    pub callee: u64,
    /// Native code that the interpreter wants to be tail-called with the spill area's arguments, or 0.
    pub tail_target: usize,
    /// The stack pointer to which a trap unwinds.
    pub landing: usize,
    /// The runtime's own state.
    pub owner: *mut (),
    /// A slot for each `extern`.
    pub hosts: *const HostSlot,
    /// The first global. Code without threads knows that it follows the context.
    pub globals: *mut u64,
    /// The number of the loop header at which the baseline code that is being entered is to go on, or 0.
    pub resume: u64,
}

/// How native code calls one host function, having set the site and spilled the arguments.
#[repr(C)]
#[derive(Debug)]
pub struct HostSlot {
    /// Takes the caller's frame pointer, and does not return after a trap. Absent if no code calls it.
    pub entry: Option<HostEntry>,
    /// What `entry` needs.
    pub state: [*const (); 2],
}

/// The type of [`HostSlot::entry`].
pub type HostEntry = unsafe extern "C" fn(context: *mut Context, frame: usize, slot: &HostSlot) -> u64;

/// A run of free slots of one size class.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Run {
    /// The next free slot.
    pub cursor: usize,
    /// The end of the run.
    pub limit: usize,
}

/// What a block's reference points at. Its cells follow.
#[repr(C)]
#[derive(Debug)]
pub struct BlockHeader {
    /// The number of cells; 0 once freed.
    pub length: u64,
    /// Not 0 once freed.
    pub freed: u64,
}

/// The distance from a block's reference to its first cell.
pub const BLOCK_HEADER_BYTES: usize = size_of::<BlockHeader>();

/// Blocks up to this size, header included, have a class for each multiple of `GRANULE`.
pub(crate) const INLINE_BLOCK_BYTES: usize = 256;

/// The smallest object, and the alignment of blocks.
pub(crate) const GRANULE: usize = 16;

/// The slot sizes for blocks. The largest ones divide a heap page with little left over.
pub const BLOCK_SIZES: [usize; 36] = [
    16, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256, 320, 384, 448, 528, 656, 784,
    912, 1056, 1296, 1552, 1872, 2128, 2656, 3200, 4000, 4576, 6400, 8000, 10688, 16032,
];

/// The size of one cell of a block.
pub fn cell_bytes(cell: Type) -> usize {
    if cell == Type::Byte { 1 } else { 8 }
}

/// The size of a struct with this many fields. It has no header.
pub fn struct_bytes(fields: usize) -> usize {
    (fields * 8).max(GRANULE)
}

/// The allocation class of the smallest blocks with these cells; the other sizes follow it.
pub fn first_block_class(cell: Type) -> usize {
    if cell.is_heap_reference() { BLOCK_SIZES.len() } else { 0 }
}

/// Whether an allocation class is one of blocks.
pub fn is_block_class(class: usize) -> bool {
    class < 2 * BLOCK_SIZES.len()
}

/// The allocation class of a struct.
pub fn struct_class(id: StructId) -> usize {
    2 * BLOCK_SIZES.len() + id.index()
}

/// Where a program's tables lie, as offsets from the [`Context`].
#[derive(Clone, Copy, Debug)]
pub struct Layout {
    /// The number of allocation classes, each with a [`Run`].
    pub classes: usize,
    /// The runs.
    pub runs: usize,
    /// The globals.
    pub globals: usize,
    /// Operands on their way to the runtime or a callee. They last only until the next call.
    pub spill: usize,
    /// The size of the whole.
    pub bytes: usize,
    /// Whether the program forks. Then each thread has a context, none of which holds the globals, and code goes
    /// on after a check of the stack limit or a poll has called the runtime.
    pub has_threads: bool,
}

impl Layout {
    /// The layout for a program in source form.
    pub fn new(program: &Program) -> Self {
        let mut operands = REGISTER_ARGS;
        for func in program.functions.values() {
            // On-stack replacement may pass every register.
            operands = operands.max(func.regs.len());
            for inst in func.insts() {
                operands = operands.max(inst.args.len());
            }
        }
        for (_, signature) in program.types.signatures() {
            operands = operands.max(signature.params.len() + 1);
        }
        let classes = 2 * BLOCK_SIZES.len() + program.types.structs.len();
        let globals = size_of::<Context>();
        let runs = globals + 8 * program.globals.len();
        let spill = runs + classes * size_of::<Run>();
        Self {
            classes,
            runs,
            globals,
            spill,
            bytes: spill + 8 * operands,
            has_threads: program.has_threads(),
        }
    }

    /// How many values the spill area holds.
    pub fn spill_capacity(&self) -> usize {
        (self.bytes - self.spill) / 8
    }

    pub(crate) fn global(&self, global: GlobalId) -> usize {
        self.globals + 8 * global.index()
    }
}
