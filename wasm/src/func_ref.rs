//! How a `funcref` is held.

use tierce_ir::FuncId;

/// A function of one of the instances in a store, packed into an `int`. Zero is `null`.
///
/// From the lowest bit, it has the procedure value, the number of its type and the number of its instance. So
/// `call_indirect` subtracts the instance and the type that it expects, and one comparison tells whether what is left is
/// a procedure that it can call directly.
///
/// The sandbox rests on every `funcref` being made by [`new`](Self::new), from a function and its true type, and
/// staying in its store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FuncRef(pub u64);

const TYPE_SHIFT: u32 = 24;
const INSTANCE_SHIFT: u32 = 44;

impl FuncRef {
    /// How many instances a store can have.
    pub const MAX_INSTANCES: u32 = 1 << (u64::BITS - INSTANCE_SHIFT);

    /// What is left after the subtraction is a procedure value if it is below this.
    pub(crate) const PROCEDURE_VALUES: i64 = 1 << TYPE_SHIFT;

    /// `ty` is the function's canonical type index in its own module.
    pub fn new(instance: u32, ty: u32, func: FuncId) -> Self {
        Self(Self::instance_bits(instance) | Self::type_bits(ty) | func.value())
    }

    /// The part that all of an instance's functions have in common.
    pub fn instance_bits(instance: u32) -> u64 {
        u64::from(instance) << INSTANCE_SHIFT
    }

    /// Types count from 1 here, so that `null` has none. Validation admits a million, which fit.
    pub(crate) fn type_bits(ty: u32) -> u64 {
        u64::from(ty + 1) << TYPE_SHIFT
    }

    /// The number of its instance, and its procedure there, unless it is `null`.
    pub fn target(self) -> Option<(u32, FuncId)> {
        Some(((self.0 >> INSTANCE_SHIFT) as u32, FuncId::from_value(self.0 % Self::PROCEDURE_VALUES as u64)?))
    }
}
