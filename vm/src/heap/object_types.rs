//! The type of the object that an `any` refers to. A page's class and a block's tag never change while it is alive.

use tierce_abi::{BlockHeader, HOST_CLASS, block_tag, is_block_class, struct_class};
use tierce_ir::{BlockType, StructId, Type};

use super::pages::Page;

/// # Safety
/// `object` is in a heap, and alive.
#[inline(always)]
unsafe fn class(object: u64) -> usize {
    // SAFETY: as the caller promises.
    unsafe { (*Page::of(object as usize)).class }
}

/// The type of a struct or a block, or `Any` for a host's object.
///
/// # Safety
/// `object` is an `any` that is not null.
pub(crate) unsafe fn type_of(object: u64) -> Type {
    // SAFETY: as the caller promises, and the class says whether it has a header.
    unsafe {
        match class(object) {
            HOST_CLASS => Type::Any,
            class if is_block_class(class) => {
                Type::Block(BlockType::from_u32((*(object as *const BlockHeader)).tag))
            }
            class => Type::Struct(StructId::from_u32((class - struct_class(StructId::from_u32(0))) as u32)),
        }
    }
}

/// # Safety
/// `object` is an `any`.
#[inline(always)]
pub(crate) unsafe fn is_struct(object: u64, id: StructId) -> bool {
    // SAFETY: as the caller promises.
    object != 0 && unsafe { class(object) } == struct_class(id)
}

/// # Safety
/// `object` is an `any`.
#[inline(always)]
pub(crate) unsafe fn is_block(object: u64, ty: BlockType) -> bool {
    // SAFETY: as the caller promises, and the class says whether it has a header.
    object != 0
        && unsafe { is_block_class(class(object)) && (*(object as *const BlockHeader)).tag == block_tag(ty) }
}
