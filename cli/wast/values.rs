//! A script's arguments, and its patterns for results.

use tierce_vm::wasm::ValType;
use tierce_vm::{Store, Value};
use wast::core::{AbstractHeapType, HeapType, NanPattern, WastArgCore, WastRetCore};
use wast::{WastArg, WastRet};

/// The host object for `ref.extern N`.
struct External(u32);

/// A value with its type, which tells one `null` from another.
pub(super) type Typed = (Value, ValType);

fn reference_type(ty: &HeapType<'_>) -> Option<ValType> {
    match ty {
        HeapType::Abstract { shared: false, ty: AbstractHeapType::Func } => Some(ValType::FuncRef),
        HeapType::Abstract { shared: false, ty: AbstractHeapType::Extern } => Some(ValType::ExternRef),
        HeapType::Abstract { shared: false, ty: AbstractHeapType::Exn } => Some(ValType::ExnRef),
        _ => None,
    }
}

pub(super) fn argument(store: &mut Store<()>, arg: &WastArg<'_>) -> Result<Typed, String> {
    Ok(match *arg {
        WastArg::Core(WastArgCore::I32(value)) => (Value::I32(value), ValType::I32),
        WastArg::Core(WastArgCore::I64(value)) => (Value::Int(value), ValType::I64),
        WastArg::Core(WastArgCore::F32(value)) => (Value::F32(f32::from_bits(value.bits)), ValType::F32),
        WastArg::Core(WastArgCore::F64(value)) => (Value::Float(f64::from_bits(value.bits)), ValType::F64),
        WastArg::Core(WastArgCore::RefNull(ref ty)) if let Some(ty) = reference_type(ty) => (Value::Null, ty),
        WastArg::Core(WastArgCore::RefExtern(number)) => {
            let object = store.new_host_object(External(number)).map_err(|error| error.to_string())?;
            (object.into(), ValType::ExternRef)
        }
        _ => return Err(format!("Tierce has no such argument as {arg:?}")),
    })
}

fn external(store: &Store<()>, value: &Value) -> Option<u32> {
    let Value::Ref(object) = value else { return None };
    store.host_object::<External>(object).ok().map(|external| external.0)
}

/// `quiet_nan` has the bits of the positive canonical NaN, and `sign` the sign's.
fn matches_float<T>(
    pattern: &NanPattern<T>,
    own: fn(&T) -> u64,
    bits: u64,
    quiet_nan: u64,
    sign: u64,
) -> bool {
    match pattern {
        NanPattern::CanonicalNan => bits & !sign == quiet_nan,
        NanPattern::ArithmeticNan => bits & quiet_nan == quiet_nan,
        NanPattern::Value(value) => bits == own(value),
    }
}

fn matches_core(store: &Store<()>, pattern: &WastRetCore<'_>, found: &Typed) -> bool {
    match (pattern, found) {
        (WastRetCore::I32(wanted), (Value::I32(value), _)) => wanted == value,
        (WastRetCore::I64(wanted), (Value::Int(value), _)) => wanted == value,
        (WastRetCore::F32(pattern), (Value::F32(value), _)) => {
            matches_float(pattern, |own| own.bits.into(), value.to_bits().into(), 0x7fc0_0000, 1 << 31)
        }
        (WastRetCore::F64(pattern), (Value::Float(value), _)) => {
            matches_float(pattern, |own| own.bits, value.to_bits(), 0x7ff8 << 48, 1 << 63)
        }
        (WastRetCore::RefNull(wanted), (Value::Null, ty)) => {
            wanted.as_ref().is_none_or(|wanted| reference_type(wanted) == Some(*ty))
        }
        (WastRetCore::RefExtern(wanted), (value, _)) => {
            external(store, value).is_some_and(|number| wanted.is_none_or(|wanted| wanted == number))
        }
        (WastRetCore::RefFunc(None), (Value::Func(_), _)) => true,
        (WastRetCore::Either(patterns), _) => {
            patterns.iter().any(|pattern| matches_core(store, pattern, found))
        }
        _ => false,
    }
}

pub(super) fn matches(store: &Store<()>, pattern: &WastRet<'_>, found: &Typed) -> bool {
    matches!(pattern, WastRet::Core(pattern) if matches_core(store, pattern, found))
}

/// A float as a script would write it. A NaN shows its sign and its payload.
fn show_float(value: impl std::fmt::Debug, is_nan: bool, is_negative: bool, payload: u64) -> String {
    if is_nan {
        format!("{}nan:{payload:#x}", if is_negative { "-" } else { "" })
    } else {
        format!("{value:?}")
    }
}

fn show_f32(value: f32) -> String {
    show_float(value, value.is_nan(), value.is_sign_negative(), u64::from(value.to_bits()) % (1 << 23))
}

fn show_f64(value: f64) -> String {
    show_float(value, value.is_nan(), value.is_sign_negative(), value.to_bits() % (1 << 52))
}

fn show_null(ty: ValType) -> String {
    format!("(ref.null {})", ty.to_string().trim_end_matches("ref"))
}

pub(super) fn show(store: &Store<()>, (value, ty): &Typed) -> String {
    match *value {
        Value::I32(value) => format!("(i32.const {value})"),
        Value::Int(value) => format!("(i64.const {value})"),
        Value::F32(value) => format!("(f32.const {})", show_f32(value)),
        Value::Float(value) => format!("(f64.const {})", show_f64(value)),
        Value::Null => show_null(*ty),
        _ if let Some(number) = external(store, value) => format!("(ref.extern {number})"),
        _ => format!("(ref.{})", ty.to_string().trim_end_matches("ref")),
    }
}

pub(super) fn show_pattern(pattern: &WastRet<'_>) -> String {
    fn float<T>(pattern: &NanPattern<T>, show: fn(&T) -> String) -> String {
        match pattern {
            NanPattern::CanonicalNan => "nan:canonical".into(),
            NanPattern::ArithmeticNan => "nan:arithmetic".into(),
            NanPattern::Value(value) => show(value),
        }
    }
    match pattern {
        WastRet::Core(WastRetCore::I32(value)) => format!("(i32.const {value})"),
        WastRet::Core(WastRetCore::I64(value)) => format!("(i64.const {value})"),
        WastRet::Core(WastRetCore::F32(pattern)) => {
            format!("(f32.const {})", float(pattern, |value| show_f32(f32::from_bits(value.bits))))
        }
        WastRet::Core(WastRetCore::F64(pattern)) => {
            format!("(f64.const {})", float(pattern, |value| show_f64(f64::from_bits(value.bits))))
        }
        WastRet::Core(WastRetCore::RefNull(Some(ty))) if let Some(ty) = reference_type(ty) => show_null(ty),
        WastRet::Core(WastRetCore::RefExtern(Some(number))) => format!("(ref.extern {number})"),
        other => format!("{other:?}"),
    }
}
