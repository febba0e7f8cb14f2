//! Converting between Rust values and guest values: *lowering* goes into the guest, and *lifting* comes out.
//! The public traits are sealed by the private ones.

#![expect(private_bounds, reason = "what a conversion does is no part of the API")]

use tierce_ir::{BlockType, TrapKind, Type, Types};

use crate::exec::VmThread;
use crate::runtime::cells::{self, CellValue};
use crate::{Error, Ref, Result, Trap};

/// A Rust type that stands for a guest's.
///
/// | Rust | Guest |
/// |---|---|
/// | `i64`, `bool` | `int` |
/// | `f64` | `float` |
/// | [`I32`](crate::I32) | `i32` |
/// | [`F32`](crate::F32) | `f32` |
/// | `String`, or a `Vec` of a [`Number`] | a copy of a block of such cells, which may be held as an `any` |
/// | [`Ref`] | a block, a struct or an `any` |
/// | [`Func`](crate::Func) | any procedure |
/// | `Option` of one of the last three rows | the same, or `null`, which is otherwise an error |
/// | [`Value`](crate::Value) | anything |
///
/// WebAssembly's `i64` and `f64` are `int` and `float`, an `externref` or an `exnref` is an `any`, and a `funcref` is a
/// procedure.
#[diagnostic::on_unimplemented(
    note = "a guest's numbers are `i64`, `f64`, `tierce_vm::I32` and `tierce_vm::F32`; `GuestType` lists all the types"
)]
pub trait GuestType: Lift + 'static {}

/// What can be handed to the guest: each [`GuestType`], and the borrowed `&str`, `&[T]`, `&Ref` and so on.
#[diagnostic::on_unimplemented(
    note = "a guest's numbers are `i64`, `f64`, `tierce_vm::I32` and `tierce_vm::F32`; `GuestType` lists all the types"
)]
pub trait IntoGuest: Lower {
    /// The type that it counts as.
    type As: GuestType;
}

/// A cell that holds a number: `u8`, `i64`, `f64`, `i32` or `f32`.
pub trait Number: Plain {}

pub(super) trait Lift: Sized {
    /// Whether it can stand for this type, which is not `byte`.
    fn fits(ty: Type, types: &Types) -> bool;

    fn describe() -> String;

    /// # Safety
    /// `bits` is a value of this instance with the type `ty`, which fits.
    unsafe fn lift(thread: &VmThread, bits: u64, ty: Type) -> Result<Self>;
}

pub(super) trait Lower {
    /// Returns a value of the type `ty`, which nothing keeps alive yet.
    ///
    /// # Safety
    /// The thread has passed `check_host_access`, and `ty` fits the type that this counts as.
    unsafe fn lower(self, thread: &mut VmThread, ty: Type) -> Result<u64>;
}

pub(super) trait Plain: CellValue {
    const CELL: Type;
    const NAME: &str;

    /// The type of a block of these, if the program has it.
    fn block_type(types: &Types) -> Option<BlockType> {
        types.blocks().find_map(|(block, cell)| (cell == Self::CELL).then_some(block))
    }
}

#[cold]
pub(super) fn no_such_type(name: &str) -> Error {
    Error::Usage(format!("the program has no type `{name}`"))
}

/// The trap for an object of the type `found`, where the host has asked for another.
#[cold]
pub(super) fn wrong_type(thread: &VmThread, found: Type, wanted: &str) -> Error {
    let found = describe_object(&thread.module.program.types, found);
    Trap::new(TrapKind::WrongType, format!("expected `{wanted}`, found {found}")).into()
}

/// An object with this type, for a message.
pub(super) fn describe_object(types: &Types, ty: Type) -> String {
    if ty == Type::Any { "a host object".into() } else { format!("a `{}`", types.brief_name(ty)) }
}

pub(super) fn trap(kind: TrapKind) -> Error {
    Trap::new(kind, String::new()).into()
}

#[cold]
pub(super) fn type_mismatch(thread: &VmThread, given: &str, wanted: Type) -> Error {
    let program = &thread.module.program;
    let wanted = match wanted {
        Type::Func(_) if program.deferred.is_some() => "funcref".into(),
        _ => super::respell(program, program.types.brief_name(wanted)),
    };
    Error::Usage(format!("{given} does not fit the type `{wanted}`"))
}

/// The first cell and the length of a block.
///
/// # Safety
/// `block` is null or a block.
pub(super) unsafe fn extent(block: u64) -> Result<(*mut u8, usize)> {
    // SAFETY: as the caller promises.
    unsafe { cells::extent(block) }.map_err(trap)
}

pub(super) fn not_text(error: std::str::Utf8Error) -> Error {
    Error::Usage(format!("the bytes are not text: {error}"))
}

impl Ref {
    #[inline]
    pub(super) fn address(&self, thread: &VmThread) -> Result<u64> {
        thread
            .instance
            .roots
            .address(&self.0)
            .ok_or_else(|| Error::usage("the reference belongs to another instance"))
    }
}
