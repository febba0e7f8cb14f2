//! How Rust values cross into the guest and back. The public traits are sealed by the private ones.

#![expect(private_bounds, reason = "what a conversion does is no part of the API")]

use tierce_ir::{BlockType, FuncId, TrapKind, Type};

use crate::runtime::{Machine, cells};
use crate::{Error, Func, Module, Ref, Result, Trap, Value};

/// A Rust type that stands for a guest's.
///
/// | Rust | Guest |
/// |---|---|
/// | `i64`, `bool` | `int` |
/// | `f64` | `float` |
/// | `String`, `Vec<u8>`, `Vec<i64>`, `Vec<f64>` | a copy of a `[byte]`, `[int]` or `[float]` |
/// | [`Ref`] | any block or struct |
/// | [`Func`] | any procedure |
/// | `Option` of one of the last three rows | the same, or `null`, which is otherwise an error |
/// | [`Value`] | anything |
pub trait GuestType: Lift + 'static {}

/// What can be handed to the guest: each [`GuestType`], and the borrowed `&str`, `&[T]`, `&Ref` and so on.
pub trait IntoGuest: Lower {
    /// The type that it counts as.
    type As: GuestType;
}

/// A cell that holds a number: `u8`, `i64` or `f64`.
pub trait Number: Plain {}

/// A procedure's parameters: a tuple of up to 12 [`GuestType`]s, or one by itself.
pub trait Params: Described + 'static {}

/// Arguments for the parameters `P`.
pub trait Args<P>: Spill {}

/// A procedure's result: a [`GuestType`], or `()` for none.
pub trait Returned: LiftResult + 'static {}

pub(super) trait Lift: Sized {
    /// Whether it can stand for this type, which is not `byte`.
    fn fits(ty: Type) -> bool;

    fn describe() -> String;

    /// # Safety
    /// `bits` is a value of this machine with the type `ty`, which fits.
    unsafe fn lift(machine: &Machine, bits: u64, ty: Type) -> Result<Self>;
}

pub(super) trait Lower {
    /// Gives a value of the type `ty`, which nothing keeps alive yet.
    ///
    /// # Safety
    /// The machine has admitted the host, and `ty` fits the type that this counts as.
    unsafe fn lower(self, machine: &mut Machine, ty: Type) -> Result<u64>;
}

pub(super) trait Plain: Copy + 'static {
    const CELL: Type;
    const BLOCK: Type;
    const NAME: &str;
}

pub(super) trait Described {
    fn fit(types: &[Type]) -> bool;

    fn describe_each() -> Vec<String>;
}

pub(super) trait Spill {
    /// Leaves the arguments in the spill area, where the collector sees them.
    ///
    /// # Safety
    /// As for [`Lower::lower`], for each of a procedure's parameters.
    unsafe fn spill(self, machine: &mut Machine, types: &[Type]) -> Result<()>;
}

pub(super) trait LiftResult: Sized {
    fn fits_result(ty: Option<Type>) -> bool;

    /// The end of a procedure type.
    fn describe_result() -> String;

    /// # Safety
    /// As for [`Lift::lift`].
    unsafe fn lift_result(machine: &Machine, bits: u64, ty: Option<Type>) -> Result<Self>;
}

/// A procedure type, as the language would spell it.
pub(super) fn spell<P: Params, R: Returned>() -> String {
    format!("fn({}){}", P::describe_each().join(", "), R::describe_result())
}

pub(super) fn trap(kind: TrapKind) -> Error {
    Trap::new(kind, String::new()).into()
}

#[cold]
pub(super) fn misfit(machine: &Machine, given: &str, wanted: Type) -> Error {
    Error::Usage(format!("{given} does not fit the type `{}`", machine.module.program.types.name(wanted)))
}

/// The first cell and the length of a block.
///
/// # Safety
/// `block` is null or a block.
pub(super) unsafe fn extent(block: u64) -> Result<(*mut u8, usize)> {
    // SAFETY: as the caller promises.
    unsafe { cells::of::<u8>(block) }.map(|cells| (cells.cast(), cells.len())).map_err(trap)
}

impl Ref {
    #[inline]
    pub(super) fn address(&self, machine: &Machine) -> Result<u64> {
        machine
            .common
            .roots
            .address(&self.0)
            .ok_or_else(|| Error::usage("the reference belongs to another instance"))
    }
}

macro_rules! scalars {
    ($($rust:ty, $ty:ident $name:literal, $lift:expr, $lower:expr;)*) => {$(
        impl GuestType for $rust {}
        impl Lift for $rust {
            fn fits(ty: Type) -> bool {
                ty == Type::$ty
            }

            fn describe() -> String {
                $name.into()
            }

            #[inline]
            unsafe fn lift(_: &Machine, bits: u64, _: Type) -> Result<Self> {
                Ok($lift(bits))
            }
        }

        impl IntoGuest for $rust {
            type As = Self;
        }
        impl Lower for $rust {
            #[inline]
            unsafe fn lower(self, _: &mut Machine, _: Type) -> Result<u64> {
                Ok($lower(self))
            }
        }
    )*};
}
scalars! {
    i64, Int "int", u64::cast_signed, i64::cast_unsigned;
    bool, Int "int", |bits| bits != 0, u64::from;
    f64, Float "float", f64::from_bits, f64::to_bits;
}

macro_rules! numbers {
    ($($rust:ty, $cell:ident $block:ident $name:literal;)*) => {$(
        impl Number for $rust {}
        impl Plain for $rust {
            const CELL: Type = Type::$cell;
            const BLOCK: Type = Type::Block(BlockType::$block);
            const NAME: &str = $name;
        }
    )*};
}
numbers! { u8, Byte BYTES "[byte]"; i64, Int INTS "[int]"; f64, Float FLOATS "[float]"; }

impl<N: Number> GuestType for Vec<N> {}
impl<N: Number> Lift for Vec<N> {
    fn fits(ty: Type) -> bool {
        ty == N::BLOCK
    }

    fn describe() -> String {
        N::NAME.into()
    }

    unsafe fn lift(machine: &Machine, bits: u64, _: Type) -> Result<Self> {
        // SAFETY: it is null or a block.
        let (first, length) = unsafe { extent(bits) }?;
        // The guest chose the size, and must not be able to abort the host with it.
        let mut copy = Vec::new();
        copy.try_reserve_exact(length).map_err(|_| trap(TrapKind::OutOfMemory))?;
        // SAFETY: its cells are of `N`.
        unsafe { cells::append(&mut copy, first.cast(), length, machine.has_threads()) };
        Ok(copy)
    }
}

impl<N: Number> IntoGuest for &[N] {
    type As = Vec<N>;
}
impl<N: Number> Lower for &[N] {
    unsafe fn lower(self, machine: &mut Machine, _: Type) -> Result<u64> {
        // SAFETY: `N` is how such a cell is stored.
        unsafe { machine.new_filled(N::CELL, self) }.map_err(|_| machine.take_error())
    }
}

impl GuestType for String {}
impl Lift for String {
    fn fits(ty: Type) -> bool {
        Vec::<u8>::fits(ty)
    }

    fn describe() -> String {
        Vec::<u8>::describe()
    }

    unsafe fn lift(machine: &Machine, bits: u64, ty: Type) -> Result<Self> {
        // SAFETY: as the caller promises.
        Self::from_utf8(unsafe { Vec::lift(machine, bits, ty) }?)
            .map_err(|error| not_text(error.utf8_error()))
    }
}

pub(super) fn not_text(error: std::str::Utf8Error) -> Error {
    Error::Usage(format!("the bytes are not text: {error}"))
}

impl GuestType for Ref {}
impl Lift for Ref {
    fn fits(ty: Type) -> bool {
        ty.is_heap_reference()
    }

    fn describe() -> String {
        "Ref".into()
    }

    unsafe fn lift(machine: &Machine, bits: u64, ty: Type) -> Result<Self> {
        if bits == 0 {
            return Err(trap(TrapKind::NullReference));
        }
        // SAFETY: it is an object of that type.
        Ok(Self(unsafe { machine.common.roots.hold(bits, ty) }))
    }
}

impl IntoGuest for &Ref {
    type As = Ref;
}
impl Lower for &Ref {
    #[inline]
    unsafe fn lower(self, machine: &mut Machine, ty: Type) -> Result<u64> {
        let address = self.address(machine)?;
        if self.0.ty == ty {
            return Ok(address);
        }
        Err(misfit(machine, &format!("a `{}`", machine.module.program.types.name(self.0.ty)), ty))
    }
}

impl GuestType for Func {}
impl Lift for Func {
    fn fits(ty: Type) -> bool {
        matches!(ty, Type::Func(_))
    }

    fn describe() -> String {
        "Func".into()
    }

    unsafe fn lift(machine: &Machine, bits: u64, _: Type) -> Result<Self> {
        let id = FuncId::from_value(bits).ok_or_else(|| trap(TrapKind::NullReference))?;
        Ok(Self { module: Module::of(machine), id })
    }
}

impl IntoGuest for &Func {
    type As = Func;
}
impl Lower for &Func {
    unsafe fn lower(self, machine: &mut Machine, ty: Type) -> Result<u64> {
        self.check_module(machine)?;
        match Type::Func(machine.module.program.functions[self.id].sig) == ty {
            true => Ok(self.id.value()),
            false => {
                Err(misfit(machine, &format!("`{}`, which is `{}`,", self.name(), self.signature()), ty))
            }
        }
    }
}

impl<T: GuestType> GuestType for Option<T> {}
impl<T: GuestType> Lift for Option<T> {
    fn fits(ty: Type) -> bool {
        ty.is_nullable() && T::fits(ty)
    }

    fn describe() -> String {
        format!("Option<{}>", T::describe())
    }

    unsafe fn lift(machine: &Machine, bits: u64, ty: Type) -> Result<Self> {
        // SAFETY: as the caller promises.
        (bits != 0).then(|| unsafe { T::lift(machine, bits, ty) }).transpose()
    }
}

impl<T: IntoGuest> IntoGuest for Option<T> {
    type As = Option<T::As>;
}
impl<T: IntoGuest> Lower for Option<T> {
    unsafe fn lower(self, machine: &mut Machine, ty: Type) -> Result<u64> {
        // SAFETY: as the caller promises.
        self.map_or(Ok(0), |value| unsafe { value.lower(machine, ty) })
    }
}

impl GuestType for Value {}
impl Lift for Value {
    fn fits(_: Type) -> bool {
        true
    }

    fn describe() -> String {
        "Value".into()
    }

    unsafe fn lift(machine: &Machine, bits: u64, ty: Type) -> Result<Self> {
        // SAFETY: each arm has a type that fits.
        unsafe {
            match ty {
                Type::Int | Type::Byte => Ok(Self::Int(bits as i64)),
                Type::Float => Ok(Self::Float(f64::from_bits(bits))),
                _ if bits == 0 => Ok(Self::Null),
                Type::Func(_) => Func::lift(machine, bits, ty).map(Self::Func),
                _ => Ref::lift(machine, bits, ty).map(Self::Ref),
            }
        }
    }
}

impl IntoGuest for &Value {
    type As = Value;
}
impl Lower for &Value {
    unsafe fn lower(self, machine: &mut Machine, ty: Type) -> Result<u64> {
        // SAFETY: bytes are lowered only to their type, and references and procedures check any type.
        unsafe {
            match self {
                Value::Int(value) => (ty == Type::Int).then_some(*value as u64).ok_or("an `int`"),
                Value::Float(value) => (ty == Type::Float).then_some(value.to_bits()).ok_or("a `float`"),
                Value::Null => ty.is_nullable().then_some(0).ok_or("`null`"),
                Value::Bytes(bytes) if ty == Type::BYTES => return bytes.lower(machine, ty),
                Value::Bytes(_) => Err("a `[byte]`"),
                Value::Ref(object) => return object.lower(machine, ty),
                Value::Func(func) => return func.lower(machine, ty),
            }
            .map_err(|given| misfit(machine, given, ty))
        }
    }
}

/// Types that cross as a borrowed view of them does.
macro_rules! by_view {
    ($([$($generics:tt)*] $rust:ty as $counts:ty, |$value:ident| $view:expr;)*) => {$(
        impl<$($generics)*> IntoGuest for $rust {
            type As = $counts;
        }
        impl<$($generics)*> Lower for $rust {
            #[inline]
            unsafe fn lower(self, machine: &mut Machine, ty: Type) -> Result<u64> {
                let $value = self;
                // SAFETY: as the caller promises.
                unsafe { Lower::lower($view, machine, ty) }
            }
        }
    )*};
}
by_view! {
    [N: Number] Vec<N> as Vec<N>, |cells| &cells[..];
    [N: Number] &Vec<N> as Vec<N>, |cells| &cells[..];
    [N: Number, const LENGTH: usize] &[N; LENGTH] as Vec<N>, |cells| &cells[..];
    [] &str as String, |text| text.as_bytes();
    [] String as String, |text| text.as_bytes();
    [] &String as String, |text| text.as_bytes();
    [] Ref as Ref, |object| &object;
    [] Func as Func, |func| &func;
    [] Value as Value, |value| &value;
}

impl Returned for () {}
impl LiftResult for () {
    fn fits_result(ty: Option<Type>) -> bool {
        ty.is_none()
    }

    fn describe_result() -> String {
        String::new()
    }

    #[inline]
    unsafe fn lift_result(_: &Machine, _: u64, _: Option<Type>) -> Result<Self> {
        Ok(())
    }
}

impl<T: GuestType> Returned for T {}
impl<T: GuestType> LiftResult for T {
    fn fits_result(ty: Option<Type>) -> bool {
        ty.is_some_and(T::fits)
    }

    fn describe_result() -> String {
        format!(" -> {}", T::describe())
    }

    #[inline]
    unsafe fn lift_result(machine: &Machine, bits: u64, ty: Option<Type>) -> Result<Self> {
        // SAFETY: a type that fits is there.
        unsafe { T::lift(machine, bits, ty.unwrap_unchecked()) }
    }
}

impl<T: GuestType> Params for T {}
impl<T: GuestType> Described for T {
    fn fit(types: &[Type]) -> bool {
        <(T,)>::fit(types)
    }

    fn describe_each() -> Vec<String> {
        <(T,)>::describe_each()
    }
}

impl<A: IntoGuest> Args<A::As> for A {}
impl<A: IntoGuest> Spill for A {
    #[inline]
    unsafe fn spill(self, machine: &mut Machine, types: &[Type]) -> Result<()> {
        // SAFETY: as the caller promises.
        unsafe { (self,).spill(machine, types) }
    }
}

/// Hands `$then` every list of up to 12 names and their positions.
macro_rules! arities {
    ($then:ident) => {
        arities!($then [] A0 0 A1 1 A2 2 A3 3 A4 4 A5 5 A6 6 A7 7 A8 8 A9 9 A10 10 A11 11);
    };
    ($then:ident [$($done:tt)*]) => {
        $then!($($done)*);
    };
    ($then:ident [$($done:tt)*] $name:ident $at:tt $($rest:tt)*) => {
        $then!($($done)*);
        arities!($then [$($done)* $name $at] $($rest)*);
    };
}

macro_rules! tuple {
    ($($name:ident $at:tt)*) => {
        impl<$($name: GuestType),*> Params for ($($name,)*) {}
        impl<$($name: GuestType),*> Described for ($($name,)*) {
            fn fit(types: &[Type]) -> bool {
                let tests: &[fn(Type) -> bool] = &[$($name::fits),*];
                types.len() == tests.len() && tests.iter().zip(types).all(|(fits, &ty)| fits(ty))
            }

            fn describe_each() -> Vec<String> {
                vec![$($name::describe()),*]
            }
        }

        impl<$($name: IntoGuest),*> Args<($($name::As,)*)> for ($($name,)*) {}
        impl<$($name: IntoGuest),*> Spill for ($($name,)*) {
            #[inline]
            unsafe fn spill(self, _machine: &mut Machine, _types: &[Type]) -> Result<()> {
                // SAFETY: there is a type for each, and the spill area has room for any procedure's arguments.
                $(unsafe { *_machine.spill().add($at) = self.$at.lower(_machine, *_types.get_unchecked($at))? };)*
                Ok(())
            }
        }
    };
}
arities!(tuple);
pub(super) use arities;
