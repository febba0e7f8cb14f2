//! The instruction set. `d` is the destination slot, `a`, `b`, `c` and `v` are operand slots, `k` is a constant,
//! and `to` is a jump's distance in bytes from the next instruction.

use std::sync::atomic::AtomicU32;

use tierce_ir::{BinOp, BlockId, BlockType, Cmp, FuncId, StructId, UnOp};

use super::with_families;

pub(crate) type Slot = u16;

/// The procedure that a direct call calls. What it points at is known only to whoever asked for the bytecode.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct CalleePtr(pub(crate) *const ());

macro_rules! declare {
    (
        binary: [$($binary:ident $binary_k:ident),*] reversed: [$($_op:ident $k_reversed:ident),*]
        unary: [$($unary:ident),*] product: [$($_inner:ident $_outer:ident $product:ident),*]
        branch: [$($_cmp:ident $_sense:literal $branch:ident $branch_k:ident),*]
        integer: [$($($_test:ident)*: $set:ident $set_k:ident, $($step:ident $step_k:ident),*;)*]
        load: [$($_loaded:ident: $load:ident $load_sum:ident $load_at:ident $load_u:ident $load_usum:ident;)*]
        store: [$(
            $_stored:ident: $store:ident $store_sum:ident $store_at:ident $store_u:ident $store_usum:ident,
            $store_k:ident $store_uk:ident;
        )*]
    ) => {
        #[derive(Clone, Copy, Debug)]
        #[repr(u16)]
        pub(crate) enum Instr {
            $($binary { d: Slot, a: Slot, b: Slot }, $binary_k { d: Slot, a: Slot, k: u64 },)*
            $($k_reversed { d: Slot, a: Slot, k: u64 },)*
            $($unary { d: Slot, a: Slot },)*
            $($product { d: Slot, a: Slot, b: Slot, c: Slot },)*
            $($branch { a: Slot, to: i32, b: Slot }, $branch_k { a: Slot, to: i32, k: u64 },)*
            $($set { d: Slot, a: Slot, b: Slot }, $set_k { d: Slot, a: Slot, k: u64 },)*
            $($($step { a: Slot, to: i32, by: i32, b: Slot }, $step_k { a: Slot, to: i32, by: i32, k: i32 },)*)*
            // The block is in `a`, and the other fields are an `Index`'s.
            $(
                $load { d: Slot, a: Slot, b: Slot, k: u64 },
                $load_sum { d: Slot, a: Slot, b: Slot, c: Slot },
                $load_at { d: Slot, a: Slot, k: u64 },
                $load_u { d: Slot, a: Slot, b: Slot, bias: i32, k: u32 },
                $load_usum { d: Slot, a: Slot, b: Slot, c: Slot, k: u32 },
            )*
            $(
                $store { v: Slot, a: Slot, b: Slot, k: u64 },
                $store_sum { v: Slot, a: Slot, b: Slot, c: Slot },
                $store_at { v: Slot, a: Slot, k: u64 },
                $store_u { v: Slot, a: Slot, b: Slot, bias: i32, k: u32 },
                $store_usum { v: Slot, a: Slot, b: Slot, c: Slot, k: u32 },
                $store_k { a: Slot, b: Slot, value: u64 },
                $store_uk { a: Slot, b: Slot, k: u32, value: i32 },
            )*
            /// Any operation that has no instruction of its own.
            OtherUnary { d: Slot, a: Slot, op: UnOp },
            OtherBinary { d: Slot, a: Slot, b: Slot, op: BinOp },
            Compare { d: Slot, a: Slot, b: Slot, cmp: Cmp },
            Move { d: Slot, a: Slot },
            Const { d: Slot, k: u64 },
            /// Zeroes a range of slots.
            Clear { from: Slot, to: Slot },
            Select { d: Slot, a: Slot, b: Slot, c: Slot },
            /// `d = M[a + k]`.
            LoadMemory { d: Slot, a: Slot, k: u64 },
            LoadMemorySum { d: Slot, a: Slot, b: Slot },
            StoreMemory { a: Slot, v: Slot, k: u64 },
            /// Also a block's raw length, which is its first word.
            LoadField { d: Slot, a: Slot, field: u32 },
            StoreField { a: Slot, v: Slot, field: u32 },
            StoreFieldRef { a: Slot, v: Slot, field: u32 },
            LoadGlobal { d: Slot, global: u32 },
            StoreGlobal { v: Slot, global: u32 },
            StoreGlobalRef { v: Slot, global: u32 },
            Length { d: Slot, a: Slot },
            NewBlock { d: Slot, a: Slot, ty: BlockType },
            /// The fields are in the slots from `a`.
            NewStruct { d: Slot, a: Slot, fields: u16, id: StructId },
            IsStruct { d: Slot, a: Slot, id: StructId },
            IsBlock { d: Slot, a: Slot, ty: BlockType },
            AsStruct { d: Slot, a: Slot, id: StructId },
            AsBlock { d: Slot, a: Slot, ty: BlockType },
            /// Has the runtime carry out an action on the slots from `a`.
            RuntimeCall { d: Slot, a: Slot, action: u32 },
            /// Calls an `extern` on the slots from `a`.
            CallHost { d: Slot, a: Slot, id: FuncId },
            Fuel,
            /// A safepoint.
            Poll,
            Jump { to: i32 },
            /// Followed by a jump for each edge.
            Switch { a: Slot, switch: u32 },
            /// Likewise, for so many consecutive cases.
            DenseSwitch { a: Slot, count: u32, first: i64 },
            /// The callee's frame starts at `a`. A return reads `d` and `a` as [`CallFields`].
            Call { d: Slot, a: Slot, callee: CalleePtr },
            CallValue { d: Slot, a: Slot, b: Slot },
            TailCall { a: Slot, count: u16, callee: CalleePtr },
            TailCallValue { a: Slot, count: u16, b: Slot },
            /// Returns the first result.
            Return { a: Slot },
            /// Each other result travels in the spill slot of its index.
            SetResult { a: Slot, index: u16 },
            GetResult { d: Slot, index: u16 },
            /// Comes before a call that catches.
            Try,
            /// Directly follows that call, which has so many results and puts the first in `d`. An exception lands here.
            EndTry { d: Slot, results: u16, threw: Slot, caught: Slot },
            Throw { a: Slot },
            CountJump { to: i32, counter: *const AtomicU32 },
            /// Runs down the countdown of a loop header or the entry, and counts a call at the entry.
            Tick { block: BlockId, countdown: *const AtomicU32 },
            /// Records the sign of the dividend in `a`.
            Sign { a: Slot, signs: *const AtomicU32 },
            /// Votes for the procedure value in `a`.
            Vote { a: Slot, vote: *const [AtomicU32; 2] },
        }

        impl Instr {
            pub(super) fn distance_mut(&mut self) -> Option<&mut i32> {
                match self {
                    $(Self::$branch { to, .. } | Self::$branch_k { to, .. } => Some(to),)*
                    $($(Self::$step { to, .. } | Self::$step_k { to, .. } => Some(to),)*)*
                    Self::Jump { to } | Self::CountJump { to, .. } => Some(to),
                    _ => None,
                }
            }
        }
    };
}
with_families!(declare);

const _: () = assert!(size_of::<Instr>() == 16);

/// The first fields of both [`Instr::Call`] and [`Instr::CallValue`]. The layout of a `repr(u16)` enum guarantees that.
#[repr(C)]
pub(crate) struct CallFields {
    tag: u16,
    pub(crate) d: Slot,
    pub(crate) a: Slot,
}
