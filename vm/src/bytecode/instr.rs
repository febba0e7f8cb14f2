//! The instruction set. `d` is the destination slot, `a`, `b` and `c` are operand slots, `k` is a constant,
//! and `to` is a jump's distance in bytes from the next instruction.

use std::sync::atomic::AtomicU32;

use tierce_abi::Action;
use tierce_ir::{BinOp, BlockId, Cmp, FuncId, Loc, StructId, Type, UnOp};

pub(crate) type Slot = u16;

/// The procedure that a direct call calls. What it points at is known only to whoever asked for the bytecode.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct CalleePtr(pub(crate) *const ());

/// One procedure, ready to interpret.
pub(crate) struct Bytecode {
    pub(crate) instrs: Vec<Instr>,
    /// Where each instruction came from.
    pub(super) locs: Vec<Loc>,
    /// The slots that a frame may use, outgoing operands included.
    pub(crate) extent: usize,
    /// Each register's slot.
    pub(crate) slots: cranelift_entity::SecondaryMap<tierce_ir::Reg, Slot>,
    pub(crate) actions: Vec<Action>,
    pub(crate) switches: Vec<Switch>,
}

impl Bytecode {
    /// The location of the instruction that ends at `address`, or of the first if that starts there.
    pub(crate) fn loc_before(&self, address: usize) -> Option<Loc> {
        let offset = address.checked_sub(self.instrs.as_ptr() as usize)?;
        if !offset.is_multiple_of(size_of::<Instr>()) {
            return None;
        }
        self.locs.get((offset / size_of::<Instr>()).saturating_sub(1)).copied()
    }
}

// SAFETY: instructions point only at their module's procedures and atomic counters, which are `Sync`.
unsafe impl Send for Bytecode {}
// SAFETY: as above.
unsafe impl Sync for Bytecode {}

/// The cases of a `switch`.
pub(crate) enum Switch {
    /// The first of so many consecutive cases.
    Dense(i64, usize),
    Sparse(Vec<i64>),
}

impl Switch {
    /// The number of the edge to take.
    #[inline]
    pub(crate) fn edge(&self, value: i64) -> usize {
        match self {
            &Self::Dense(first, count) => (value.wrapping_sub(first) as usize).min(count),
            Self::Sparse(cases) => cases.binary_search(&value).unwrap_or(cases.len()),
        }
    }
}

/// The second operand of a branch.
pub(super) enum Comparand {
    Slot(Slot),
    Constant(u64),
}

/// Declares [`Instr`], and the functions that choose among its regular families, from the table below.
macro_rules! instructions {
    (
        binary: [$($binary:ident $binary_k:ident),*] reversed: [$($reversed:ident $k_reversed:ident),*]
        unary: [$($unary:ident),*] branch: [$($cmp:ident $sense:literal $branch:ident $branch_k:ident),*]
        step: [$($_cmp:ident $test:ident $test_k:ident $step:ident $step_k:ident),*]
        product: [$($inner:ident $outer:ident $product:ident),*]
    ) => {
        #[derive(Clone, Copy, Debug)]
        #[repr(u16)]
        pub(crate) enum Instr {
            $($binary { d: Slot, a: Slot, b: Slot }, $binary_k { d: Slot, a: Slot, k: u64 },)*
            $($k_reversed { d: Slot, a: Slot, k: u64 },)*
            $($unary { d: Slot, a: Slot },)*
            $($branch { a: Slot, to: i32, b: Slot }, $branch_k { a: Slot, to: i32, k: u64 },)*
            $($step { a: Slot, to: i32, by: i32, b: Slot }, $step_k { a: Slot, to: i32, by: i32, k: i32 },)*
            $($product { d: Slot, a: Slot, b: Slot, c: Slot },)*
            /// Any operation that has no instruction of its own.
            OtherUnary { d: Slot, a: Slot, op: UnOp },
            OtherBinary { d: Slot, a: Slot, b: Slot, op: BinOp },
            Compare { d: Slot, a: Slot, b: Slot, cmp: Cmp },
            Move { d: Slot, a: Slot },
            Const { d: Slot, k: u64 },
            Select { d: Slot, a: Slot, b: Slot, c: Slot },
            /// `d = a[b + k]`.
            Load { d: Slot, a: Slot, b: Slot, k: u64 },
            /// `d = a[b + c]`.
            LoadSum { d: Slot, a: Slot, b: Slot, c: Slot },
            LoadAt { d: Slot, a: Slot, k: u64 },
            LoadByte { d: Slot, a: Slot, b: Slot, k: u64 },
            /// `a[b + k] = c`.
            Store { a: Slot, b: Slot, c: Slot, k: u64 },
            StoreK { a: Slot, b: Slot, k: u64 },
            StoreByte { a: Slot, b: Slot, c: Slot, k: u64 },
            StoreByteK { a: Slot, b: Slot, k: u64 },
            /// A store of a reference has instructions of its own, so that only those could need a write barrier.
            StoreRef { a: Slot, b: Slot, c: Slot, k: u64 },
            StoreNull { a: Slot, b: Slot },
            /// `d = M[a + k]`.
            LoadMemory { d: Slot, a: Slot, k: u64 },
            LoadMemorySum { d: Slot, a: Slot, b: Slot },
            StoreMemory { a: Slot, c: Slot, k: u64 },
            /// Also a block's raw length, which is its first word.
            LoadField { d: Slot, a: Slot, field: u32 },
            StoreField { a: Slot, c: Slot, field: u32 },
            StoreFieldRef { a: Slot, c: Slot, field: u32 },
            LoadGlobal { d: Slot, global: u32 },
            StoreGlobal { c: Slot, global: u32 },
            StoreGlobalRef { c: Slot, global: u32 },
            Length { d: Slot, a: Slot },
            NewBlock { d: Slot, a: Slot, cell: Type },
            /// The fields are in the slots from `a`.
            NewStruct { d: Slot, a: Slot, fields: u16, id: StructId },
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
            /// The callee's frame starts at `a`. A return reads `d` and `a` as [`CallFields`].
            Call { d: Slot, a: Slot, callee: CalleePtr },
            CallValue { d: Slot, a: Slot, b: Slot },
            TailCall { a: Slot, count: u16, callee: CalleePtr },
            TailCallValue { a: Slot, count: u16, b: Slot },
            Return { a: Slot },
            CountJump { to: i32, counter: *const AtomicU32 },
            /// Runs down the countdown of a loop header or the entry, and counts a call at the entry.
            Tick { block: BlockId, countdown: *const AtomicU32 },
            /// Records the sign of the dividend in `a`.
            Sign { a: Slot, signs: *const AtomicU32 },
            /// Votes for the procedure value in `a`.
            Vote { a: Slot, vote: *const [AtomicU32; 2] },
        }

        impl Instr {
            pub(super) fn unary(op: UnOp, d: Slot, a: Slot) -> Self {
                match op {
                    $(UnOp::$unary => Self::$unary { d, a },)*
                    _ => Self::OtherUnary { d, a, op },
                }
            }

            pub(super) fn binary(op: BinOp, d: Slot, a: Slot, b: Slot) -> Self {
                match op {
                    $(BinOp::$binary => Self::$binary { d, a, b },)*
                    BinOp::Cmp(cmp) => Self::Compare { d, a, b, cmp },
                    _ => Self::OtherBinary { d, a, b, op },
                }
            }

            /// `d = a op k`.
            pub(super) fn with_constant(op: BinOp, d: Slot, a: Slot, k: u64) -> Option<Self> {
                match op {
                    // As an addition, it can fuse.
                    BinOp::Sub if k != 0 => Some(Self::AddK { d, a, k: k.wrapping_neg() }),
                    $(BinOp::$binary => Some(Self::$binary_k { d, a, k }),)*
                    _ => None,
                }
            }

            /// `d = k op a`.
            pub(super) fn from_constant(op: BinOp, d: Slot, a: Slot, k: u64) -> Option<Self> {
                match op {
                    $(BinOp::$reversed => Some(Self::$k_reversed { d, a, k }),)*
                    _ => Self::with_constant(op, d, a, k).filter(|_| op.is_commutative()),
                }
            }

            /// Jumps if `a cmp b` is `sense`.
            pub(super) fn branch(cmp: Cmp, sense: bool, a: Slot, b: Comparand) -> Self {
                let negated = cmp.negated().filter(|_| !sense);
                match (negated.map_or((cmp, sense), |negated| (negated, true)), b) {
                    $(((Cmp::$cmp, $sense), Comparand::Slot(b)) => Self::$branch { a, to: 0, b },
                    ((Cmp::$cmp, $sense), Comparand::Constant(k)) => Self::$branch_k { a, to: 0, k },)*
                    ((Cmp::Eq | Cmp::Ne | Cmp::Lt | Cmp::Le | Cmp::Gt | Cmp::Ge | Cmp::FEq | Cmp::FNe, false), _) => {
                        unreachable!("{cmp:?} has a negation")
                    }
                    ((Cmp::ULt | Cmp::ULe | Cmp::UGt | Cmp::UGe, _), _) => {
                        unreachable!("source form has no unsigned comparisons")
                    }
                }
            }

            /// `a += by`, then this branch on `a`.
            pub(super) fn after_step(self, counter: Slot, by: i32) -> Option<Self> {
                match self {
                    $(Self::$test { a, to, b } if a == counter => Some(Self::$step { a, to, by, b }),
                    Self::$test_k { a, to, k } if a == counter => {
                        Some(Self::$step_k { a, to, by, k: i32::try_from(k as i64).ok()? })
                    })*
                    _ => None,
                }
            }

            /// This instruction fused with `first`, which computes its operand `t`.
            pub(super) fn with_product(self, first: Self, t: Slot) -> Option<Self> {
                match (first, self) {
                    $((Self::$inner { a, b, .. }, Self::$outer { d, a: x, b: y })
                        if y == t || (x == t && BinOp::$outer.is_commutative()) =>
                    {
                        Some(Self::$product { d, a, b, c: if y == t { x } else { y } })
                    })*
                    _ => None,
                }
            }

            pub(super) fn distance_mut(&mut self) -> Option<&mut i32> {
                match self {
                    $(Self::$branch { to, .. } | Self::$branch_k { to, .. } => Some(to),)*
                    $(Self::$step { to, .. } | Self::$step_k { to, .. } => Some(to),)*
                    Self::Jump { to } | Self::CountJump { to, .. } => Some(to),
                    _ => None,
                }
            }
        }
    };
}
instructions! {
    // For each operation: its instruction with both operands in slots, and the one whose second operand is a constant.
    binary: [
        Add AddK, Sub SubK, Mul MulK, Div DivK, Rem RemK, And AndK, Or OrK, Xor XorK, Shl ShlK, Shr ShrK,
        UShr UShrK, Min MinK, Max MaxK, FAdd FAddK, FSub FSubK, FMul FMulK, FDiv FDivK
    ]
    // Operations that also have an instruction whose first operand is a constant.
    reversed: [Sub KSub, FSub KFSub, FDiv KFDiv]
    unary: [Neg, Not, Abs, FNeg, FAbs, Sqrt, Floor, ToInt, ToFloat]
    // For each comparison: the outcome that jumps, and its two instructions as above.
    branch: [
        Eq true IfEq IfEqK, Ne true IfNe IfNeK, Lt true IfLt IfLtK, Le true IfLe IfLeK, Gt true IfGt IfGtK,
        Ge true IfGe IfGeK, FEq true IfFEq IfFEqK, FNe true IfFNe IfFNeK, FLt true IfFLt IfFLtK,
        FLe true IfFLe IfFLeK, FGt true IfFGt IfFGtK, FGe true IfFGe IfFGeK,
        FLt false UnlessFLt UnlessFLtK, FLe false UnlessFLe UnlessFLeK, FGt false UnlessFGt UnlessFGtK,
        FGe false UnlessFGe UnlessFGeK
    ]
    // A loop's step fused with its test: the comparison, its two plain branches, and the two fused ones.
    step: [Lt IfLt IfLtK StepLt StepLtK, Le IfLe IfLeK StepLe StepLeK, Ge IfGe IfGeK StepGe StepGeK]
    // `d = c outer (a inner b)`: the inner operation, the outer one, and the fused instruction. Floats are rounded
    // twice.
    product: [Mul Add MulAdd, FMul FAdd FMulAdd, FMul FSub FMulSub, Add Add AddAdd]
}

const _: () = assert!(size_of::<Instr>() == 16);

/// The first fields of both [`Instr::Call`] and [`Instr::CallValue`]. The layout of a `repr(u16)` enum guarantees that.
#[repr(C)]
pub(crate) struct CallFields {
    tag: u16,
    pub(crate) d: Slot,
    pub(crate) a: Slot,
}
