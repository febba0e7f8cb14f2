//! The conversions of each Rust type that stands for a guest's.

use tierce_ir::{FuncId, TrapKind, Type, Types};

use super::convert::{
    GuestType, IntoGuest, Lift, Lower, Number, Plain, describe_object, extent, no_such_type, not_text, trap,
    type_mismatch, wrong_type,
};
use crate::exec::VmThread;
use crate::heap;
use crate::runtime::cells;
use crate::{F32, Func, I32, Module, Ref, Result, Value};

macro_rules! scalars {
    ($($rust:ty, $ty:ident $name:literal, $lift:expr, $lower:expr;)*) => {$(
        impl GuestType for $rust {}
        impl Lift for $rust {
            fn fits(ty: Type, _: &Types) -> bool {
                ty == Type::$ty
            }

            fn describe() -> String {
                $name.into()
            }

            #[inline]
            unsafe fn lift(_: &VmThread, bits: u64, _: Type) -> Result<Self> {
                Ok($lift(bits))
            }
        }

        impl IntoGuest for $rust {
            type As = Self;
        }
        impl Lower for $rust {
            #[inline]
            unsafe fn lower(self, _: &mut VmThread, _: Type) -> Result<u64> {
                Ok($lower(self))
            }
        }
    )*};
}
scalars! {
    i64, Int "int", u64::cast_signed, i64::cast_unsigned;
    bool, Int "int", |bits| bits != 0, u64::from;
    f64, Float "float", f64::from_bits, f64::to_bits;
    I32, I32 "i32", |bits| I32(bits as i32), |I32(value)| value as u64;
    F32, F32 "f32", |bits| F32(f32::from_bits(bits as u32)), |F32(value)| value.to_bits().into();
}

macro_rules! numbers {
    ($($rust:ty, $cell:ident $name:literal;)*) => {$(
        impl Number for $rust {}
        impl Plain for $rust {
            const CELL: Type = Type::$cell;
            const NAME: &str = $name;
        }
    )*};
}
numbers! { u8, Byte "[byte]"; i64, Int "[int]"; f64, Float "[float]"; i32, I32 "[i32]"; f32, F32 "[f32]"; }

fn is_block_of<N: Number>(ty: Type, types: &Types) -> bool {
    ty.block().is_some_and(|block| types.cell(block) == N::CELL)
}

impl<N: Number> GuestType for Vec<N> {}
impl<N: Number> Lift for Vec<N> {
    fn fits(ty: Type, types: &Types) -> bool {
        ty == Type::Any || is_block_of::<N>(ty, types)
    }

    fn describe() -> String {
        N::NAME.into()
    }

    unsafe fn lift(thread: &VmThread, bits: u64, ty: Type) -> Result<Self> {
        if ty == Type::Any && bits != 0 {
            // SAFETY: it is an `any`, and not null.
            let found = unsafe { heap::type_of(bits) };
            if !is_block_of::<N>(found, &thread.module.program.types) {
                return Err(wrong_type(thread, found, N::NAME));
            }
        }
        // SAFETY: it is null or a block.
        let (first, length) = unsafe { extent(bits) }?;
        // The guest chose the size, and must not be able to abort the host with it.
        let mut copy = Vec::new();
        copy.try_reserve_exact(length).map_err(|_| trap(TrapKind::OutOfMemory))?;
        // SAFETY: its cells are of `N`.
        unsafe { cells::append(&mut copy, first.cast(), length, thread.has_threads()) };
        Ok(copy)
    }
}

impl<N: Number> IntoGuest for &[N] {
    type As = Vec<N>;
}
impl<N: Number> Lower for &[N] {
    unsafe fn lower(self, thread: &mut VmThread, ty: Type) -> Result<u64> {
        let ty = ty.block().or_else(|| N::block_type(&thread.module.program.types));
        let ty = ty.ok_or_else(|| no_such_type(N::NAME))?;
        // SAFETY: `N` is how a cell of that type is stored.
        unsafe { thread.new_filled(ty, self) }.map_err(|_| thread.take_error())
    }
}

impl GuestType for String {}
impl Lift for String {
    fn fits(ty: Type, types: &Types) -> bool {
        Vec::<u8>::fits(ty, types)
    }

    fn describe() -> String {
        Vec::<u8>::describe()
    }

    unsafe fn lift(thread: &VmThread, bits: u64, ty: Type) -> Result<Self> {
        // SAFETY: as the caller promises.
        Self::from_utf8(unsafe { Vec::lift(thread, bits, ty) }?).map_err(|error| not_text(error.utf8_error()))
    }
}

impl GuestType for Ref {}
impl Lift for Ref {
    fn fits(ty: Type, _: &Types) -> bool {
        ty.is_heap_reference()
    }

    fn describe() -> String {
        "Ref".into()
    }

    unsafe fn lift(thread: &VmThread, bits: u64, ty: Type) -> Result<Self> {
        if bits == 0 {
            return Err(trap(TrapKind::NullReference));
        }
        // SAFETY: it is an object of that type.
        Ok(Self(unsafe { thread.instance.roots.hold(bits, ty) }))
    }
}

impl IntoGuest for &Ref {
    type As = Ref;
}
impl Lower for &Ref {
    #[inline]
    unsafe fn lower(self, thread: &mut VmThread, ty: Type) -> Result<u64> {
        let address = self.address(thread)?;
        if self.0.ty == ty || ty == Type::Any {
            return Ok(address);
        }
        Err(type_mismatch(thread, &describe_object(&thread.module.program.types, self.0.ty), ty))
    }
}

impl GuestType for Func {}
impl Lift for Func {
    fn fits(ty: Type, _: &Types) -> bool {
        matches!(ty, Type::Func(_))
    }

    fn describe() -> String {
        "Func".into()
    }

    unsafe fn lift(thread: &VmThread, bits: u64, _: Type) -> Result<Self> {
        #[cfg(feature = "wasm")]
        if thread.is_wasm() {
            return Self::of_func_ref(thread, bits).ok_or_else(|| trap(TrapKind::NullReference));
        }
        let id = FuncId::from_value(bits).ok_or_else(|| trap(TrapKind::NullReference))?;
        Ok(Self::new(Module::of(thread), id, None))
    }
}

impl IntoGuest for &Func {
    type As = Func;
}
impl Lower for &Func {
    unsafe fn lower(self, thread: &mut VmThread, ty: Type) -> Result<u64> {
        let _instance = self.find_instance(thread)?;
        #[cfg(feature = "wasm")]
        if thread.is_wasm() {
            return match ty {
                Type::Func(_) => Ok(thread.wasm.instance(_instance).func_ref(self.id)),
                _ => Err(type_mismatch(thread, "a function", ty)),
            };
        }
        match Type::Func(thread.module.program.functions[self.id].sig) == ty {
            true => Ok(self.id.value()),
            false => Err(type_mismatch(
                thread,
                &format!("`{}`, which is `{}`,", self.name(), self.brief_signature()),
                ty,
            )),
        }
    }
}

impl<T: GuestType> GuestType for Option<T> {}
impl<T: GuestType> Lift for Option<T> {
    fn fits(ty: Type, types: &Types) -> bool {
        ty.is_nullable() && T::fits(ty, types)
    }

    fn describe() -> String {
        format!("Option<{}>", T::describe())
    }

    unsafe fn lift(thread: &VmThread, bits: u64, ty: Type) -> Result<Self> {
        // SAFETY: as the caller promises.
        (bits != 0).then(|| unsafe { T::lift(thread, bits, ty) }).transpose()
    }
}

impl<T: IntoGuest> IntoGuest for Option<T> {
    type As = Option<T::As>;
}
impl<T: IntoGuest> Lower for Option<T> {
    unsafe fn lower(self, thread: &mut VmThread, ty: Type) -> Result<u64> {
        // SAFETY: as the caller promises.
        self.map_or(Ok(0), |value| unsafe { value.lower(thread, ty) })
    }
}

impl GuestType for Value {}
impl Lift for Value {
    fn fits(_: Type, _: &Types) -> bool {
        true
    }

    fn describe() -> String {
        "Value".into()
    }

    unsafe fn lift(thread: &VmThread, bits: u64, ty: Type) -> Result<Self> {
        // SAFETY: each arm has a type that fits.
        unsafe {
            match ty {
                Type::Int | Type::Byte => Ok(Self::Int(bits as i64)),
                Type::Float => Ok(Self::Float(f64::from_bits(bits))),
                Type::I32 => Ok(Self::I32(bits as i32)),
                Type::F32 => Ok(Self::F32(f32::from_bits(bits as u32))),
                Type::Block(_) | Type::Struct(_) | Type::Any | Type::Func(_) if bits == 0 => Ok(Self::Null),
                Type::Func(_) => Func::lift(thread, bits, ty).map(Self::Func),
                Type::Block(_) | Type::Struct(_) | Type::Any => Ref::lift(thread, bits, ty).map(Self::Ref),
                Type::Vector(_) => unreachable!("source form has no vectors"),
            }
        }
    }
}

impl IntoGuest for &Value {
    type As = Value;
}
impl Lower for &Value {
    unsafe fn lower(self, thread: &mut VmThread, ty: Type) -> Result<u64> {
        // SAFETY: bytes are lowered only to a type that fits, and references and procedures check any type.
        unsafe {
            match self {
                Value::Int(value) => (ty == Type::Int).then_some(*value as u64).ok_or("an `int`"),
                Value::Float(value) => (ty == Type::Float).then_some(value.to_bits()).ok_or("a `float`"),
                Value::I32(value) => (ty == Type::I32).then_some(*value as u64).ok_or("an `i32`"),
                Value::F32(value) => (ty == Type::F32).then_some(value.to_bits().into()).ok_or("an `f32`"),
                Value::Tuple(_) => Err("a tuple"),
                Value::Null => ty.is_nullable().then_some(0).ok_or("`null`"),
                Value::Bytes(bytes) if matches!(ty, Type::BYTES | Type::Any) => {
                    return bytes.lower(thread, ty);
                }
                Value::Bytes(_) => Err("a `[byte]`"),
                Value::Ref(object) => return object.lower(thread, ty),
                Value::Func(func) => return func.lower(thread, ty),
            }
            .map_err(|given| type_mismatch(thread, given, ty))
        }
    }
}

/// Types that are lowered by way of a borrowed view of them.
macro_rules! by_view {
    ($([$($generics:tt)*] $rust:ty as $counts:ty, |$value:ident| $view:expr;)*) => {$(
        impl<$($generics)*> IntoGuest for $rust {
            type As = $counts;
        }
        impl<$($generics)*> Lower for $rust {
            #[inline]
            unsafe fn lower(self, thread: &mut VmThread, ty: Type) -> Result<u64> {
                let $value = self;
                // SAFETY: as the caller promises.
                unsafe { Lower::lower($view, thread, ty) }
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
