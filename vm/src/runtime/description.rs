//! A short description of a thrown value, for the trap that reports it.

use tierce_ir::internal::{self, SLOT_BYTES};
use tierce_ir::{Program, Struct, Type, UnOp, meaning};

use super::cells;
use crate::heap;

/// How many bytes of a string, and how many fields of a struct, are shown.
const MAX_TEXT: usize = 200;
const MAX_FIELDS: usize = 6;

/// A string's text, a struct with its numbers and strings, or else the object's type.
///
/// # Safety
/// `value` is an `any` of an instance of this program.
pub(crate) unsafe fn describe(program: &Program, value: u64) -> String {
    if value == 0 {
        return "null".into();
    }
    // SAFETY: as the caller promises, and each arm gets an object of its type.
    unsafe {
        match heap::type_of(value) {
            Type::Any => "a host object".into(),
            Type::BYTES => text(value).unwrap_or_else(|| "[byte]".into()),
            ty @ Type::Struct(id) => {
                program.types.brief_name(ty) + &fields(&program.types.structs[id], value)
            }
            ty => program.types.brief_name(ty),
        }
    }
}

/// # Safety
/// `object` is such a struct.
unsafe fn fields(declared: &Struct, object: u64) -> String {
    let fields = declared.fields.iter().enumerate().filter_map(|(index, field)| {
        // SAFETY: as the caller promises.
        let value = unsafe {
            plain(field.ty, cells::load((object as usize + SLOT_BYTES * index) as *mut u64, true))
        }?;
        Some(format!("{}: {value}", internal::shortened(&field.name, MAX_TEXT)))
    });
    let mut shown: Vec<_> = fields.take(MAX_FIELDS).collect();
    if shown.is_empty() {
        return String::new();
    }
    shown.extend((shown.len() < declared.fields.len()).then(|| "...".into()));
    format!(" {{ {} }}", shown.join(", "))
}

/// A number as `print` writes it, or a string in quotes.
///
/// # Safety
/// `bits` is a value of this type.
pub(crate) unsafe fn plain(ty: Type, bits: u64) -> Option<String> {
    let mut written = Vec::new();
    match ty {
        Type::Int | Type::I32 => internal::write_int(&mut written, bits as i64),
        Type::Float => internal::write_float(&mut written, f64::from_bits(bits)),
        Type::F32 => internal::write_float(&mut written, f64::from_bits(meaning::unary(UnOp::Decimal, bits))),
        // SAFETY: as the caller promises.
        Type::BYTES => return unsafe { text(bits) }.map(|text| format!("\"{text}\"")),
        _ => return None,
    }
    String::from_utf8(written).ok()
}

/// The start of a `[byte]`, on one line. `None` if it is null or freed.
///
/// # Safety
/// `block` is null or a `[byte]`.
unsafe fn text(block: u64) -> Option<String> {
    let mut bytes = Vec::new();
    // SAFETY: as the caller promises.
    let length = unsafe {
        let (first, length) = cells::extent(block).ok()?;
        cells::append(&mut bytes, first, length.min(MAX_TEXT), true);
        length
    };
    let mut text = String::new();
    for character in String::from_utf8_lossy(&bytes).chars() {
        if character.is_control() { text.extend(character.escape_default()) } else { text.push(character) }
    }
    Some(if length > MAX_TEXT { text + "..." } else { text })
}
