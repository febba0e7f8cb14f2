//! The layout of blocks and structs, and their allocation classes.
//!
//! An `any` is a bare reference. Its page's class tells whether it is a block, a host's object, or which struct. A
//! block's header then tells its type.

use cranelift_entity::EntityRef;
use tierce_ir::internal::SLOT_BYTES;
use tierce_ir::{BlockType, StructId, Type};

/// A run of free slots of one size class.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default)]
pub struct FreeRun {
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
    pub freed: u32,
    /// The block's type, as [`block_tag`] gives it. Only a block that may become an `any` needs it.
    pub tag: u32,
}

/// What a block of this type has in [`BlockHeader::tag`].
#[inline]
pub fn block_tag(ty: BlockType) -> u32 {
    ty.index() as u32
}

/// The [`BlockHeader::tag`] of a linear memory, which never becomes an `any`.
pub const LINEAR_MEMORY_TAG: u32 = u32::MAX;

/// The size and the alignment of a heap page. A reference always points into the first page of its object.
pub const PAGE_BYTES: usize = 32 << 10;

/// Where in a page its allocation class lies, as a `usize`.
pub const PAGE_CLASS_OFFSET: usize = 0;

/// The allocation class of the host's objects. The classes of blocks come before it, and those of structs after it.
pub const HOST_CLASS: usize = 2 * BLOCK_SIZES.len();

/// The distance from a block's reference to its first cell.
pub const BLOCK_HEADER_BYTES: usize = size_of::<BlockHeader>();

/// Blocks up to this size, header included, have a class for each multiple of [`GRANULE`].
pub const INLINE_BLOCK_BYTES: usize = 256;

/// The smallest object, and the alignment of blocks.
pub const GRANULE: usize = 16;

/// The slot sizes for blocks. The largest ones divide a heap page with little left over.
pub const BLOCK_SIZES: [usize; 36] = [
    16, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256, 320, 384, 448, 528, 656, 784,
    912, 1056, 1296, 1552, 1872, 2128, 2656, 3200, 4000, 4576, 6400, 8000, 10688, 16032,
];

/// The size of a struct with this many fields. It has no header.
pub fn struct_bytes(fields: usize) -> usize {
    (fields * SLOT_BYTES).max(GRANULE)
}

/// The allocation class of the smallest blocks with these cells; the other sizes follow it.
pub fn first_block_class(cell: Type) -> usize {
    if cell.is_heap_reference() { BLOCK_SIZES.len() } else { 0 }
}

/// Whether an allocation class is one of blocks.
#[inline]
pub fn is_block_class(class: usize) -> bool {
    class < HOST_CLASS
}

/// The allocation class of a struct.
#[inline]
pub fn struct_class(id: StructId) -> usize {
    HOST_CLASS + 1 + id.index()
}

/// How many allocation classes a program with so many struct types has.
pub(crate) fn class_count(structs: usize) -> usize {
    HOST_CLASS + 1 + structs
}
