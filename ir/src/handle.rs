//! Ids that remember which builder gave them out, so that another can refuse them.
//!
//! An id's *stamp* is no part of its value: it indexes, compares and hashes by its index alone. Only the ids that a
//! builder hands to its user have one. Those in a program have none.

use std::num::NonZeroU32;
use std::sync::atomic::{AtomicU32, Ordering};

/// The low bits of a declaration's id are its index, and the others its stamp.
pub(crate) const INDEX_BITS: u32 = 24;

/// Identifies a builder. The stamps repeat after 255 builders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ProgramStamp(pub(crate) u8);

impl ProgramStamp {
    pub(crate) fn fresh() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        Self((COUNT.fetch_add(1, Ordering::Relaxed) % 255) as u8 + 1)
    }
}

/// Identifies one procedure's body among those of all builders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BodyStamp(NonZeroU32);

impl BodyStamp {
    pub(crate) const NONE: Self = Self(NonZeroU32::MIN);

    pub(crate) fn fresh() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(1);
        Self(NonZeroU32::MIN.saturating_add(COUNT.fetch_add(1, Ordering::Relaxed)))
    }
}

/// The id of something that a program declares.
pub(crate) trait Declared: Copy {
    /// What messages call it.
    const WHAT: &str;

    fn stamped(self, stamp: ProgramStamp) -> Self;

    /// The id without its stamp, or `None` if it has another builder's.
    fn unstamped(self, stamp: ProgramStamp) -> Option<Self>;
}

/// Implements the traits that `entity!` does, for a type with its own `from_u32` and `as_u32`.
macro_rules! by_index {
    ($name:ident, $prefix:literal) => {
        impl $name {
            /// An encoding for [`from_bits`](Self::from_bits).
            pub fn as_bits(self) -> u32 {
                self.as_u32()
            }

            /// Undoes [`as_bits`](Self::as_bits).
            pub fn from_bits(bits: u32) -> Self {
                Self::from_u32(bits)
            }
        }

        impl cranelift_entity::EntityRef for $name {
            #[inline]
            fn new(index: usize) -> Self {
                Self::from_u32(index as u32)
            }

            #[inline]
            fn index(self) -> usize {
                self.as_u32() as usize
            }
        }

        impl cranelift_entity::packed_option::ReservedValue for $name {
            #[inline]
            fn reserved_value() -> Self {
                Self::from_u32(u32::MAX)
            }

            #[inline]
            fn is_reserved_value(&self) -> bool {
                *self == Self::reserved_value()
            }
        }

        impl PartialEq for $name {
            #[inline]
            fn eq(&self, other: &Self) -> bool {
                self.as_u32() == other.as_u32()
            }
        }

        impl Eq for $name {}

        impl PartialOrd for $name {
            #[inline]
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }

        impl Ord for $name {
            #[inline]
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                self.as_u32().cmp(&other.as_u32())
            }
        }

        impl std::hash::Hash for $name {
            #[inline]
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                state.write_u32(self.as_u32());
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                write!(f, concat!($prefix, "{}"), self.as_u32())
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }
    };
}
pub(crate) use by_index;

/// Declares a 32-bit id that is [`Declared`].
macro_rules! declared {
    ($(#[$doc:meta])* $name:ident, $prefix:literal, $what:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy)]
        pub struct $name(u32);

        impl $name {
            /// The id with this index.
            #[inline]
            pub fn from_u32(index: u32) -> Self {
                // An index that is too large must not pass for a stamp on a small one.
                Self(index.min((1 << $crate::handle::INDEX_BITS) - 1))
            }

            /// Its index.
            #[inline]
            pub fn as_u32(self) -> u32 {
                self.0 & ((1 << $crate::handle::INDEX_BITS) - 1)
            }
        }

        impl $crate::handle::Declared for $name {
            const WHAT: &str = $what;

            fn stamped(self, stamp: $crate::handle::ProgramStamp) -> Self {
                Self(self.as_u32() | u32::from(stamp.0) << $crate::handle::INDEX_BITS)
            }

            fn unstamped(self, stamp: $crate::handle::ProgramStamp) -> Option<Self> {
                [0, stamp.0.into()].contains(&(self.0 >> $crate::handle::INDEX_BITS)).then(|| Self(self.as_u32()))
            }
        }

        $crate::handle::by_index!($name, $prefix);
    };
}
pub(crate) use declared;
