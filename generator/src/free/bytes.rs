//! Numbers that lie in several cells of a `[byte]`. Such a place is written as its load.

use super::Writer;
use super::types::{LONG, Ty};

#[derive(Clone, Copy)]
struct Format {
    ty: Ty,
    load: &'static str,
    store: &'static str,
    bytes: usize,
    needs_builder: bool,
}

const fn format(
    ty: Ty,
    load: &'static str,
    store: &'static str,
    bytes: usize,
    needs_builder: bool,
) -> Format {
    Format { ty, load, store, bytes, needs_builder }
}

const FORMATS: &[Format] = &[
    format(Ty::Int, "load_i8", "store_i8", 1, true),
    format(Ty::Int, "load_i16", "store_i16", 2, false),
    format(Ty::Int, "load_u16", "store_i16", 2, false),
    format(Ty::Int, "load_u32", "store_u32", 4, true),
    format(Ty::Int, "load_i64", "store_i64", 8, false),
    format(Ty::I32, "load_i32", "store_i32", 4, false),
    format(Ty::F32, "load_f32", "store_f32", 4, false),
    format(Ty::Float, "load_f64", "store_f64", 8, false),
    format(Ty::RawF32, "load_f32", "store_raw_f32", 4, true),
    format(Ty::RawFloat, "load_f64", "store_raw_f64", 8, true),
];

/// The statement that stores a value, if the place is one of these.
pub(super) fn store(place: &str, ty: Ty, value: &str) -> Option<String> {
    let (load, operands) = place.strip_suffix(')')?.split_once('(')?;
    let format = FORMATS.iter().find(|format| format.ty == ty && format.load == load)?;
    Some(format!("{}({operands}, {value});", format.store))
}

impl Writer {
    fn format(&mut self, ty: Ty) -> Format {
        let is_usable =
            |format: &&Format| format.ty == ty && (self.features.builder || !format.needs_builder);
        let usable: Vec<_> = FORMATS.iter().filter(is_usable).copied().collect();
        self.random.pick(&usable)
    }

    /// The number at this index, where the index counts bytes or whole numbers.
    pub(super) fn wide_cell(&mut self, ty: Ty, block: &str, index: &str, is_scaled: bool) -> String {
        let Format { load, bytes, .. } = self.format(ty);
        match is_scaled {
            true => format!("{load}({block}, ({index}) * {bytes})"),
            false => format!("{load}({block}, {index})"),
        }
    }

    /// A number anywhere in a block, often at its very end.
    pub(super) fn wide_place(&mut self, ty: Ty, depth: usize) -> String {
        let (Format { load, bytes, .. }, block) = (self.format(ty), self.variable(Ty::Bytes));
        let room = if self.is_risky() { bytes - 1 } else { bytes + self.random.below(2) };
        let index = match self.random.below(6) {
            0 => format!("len({block}) - {room}"),
            1 => (LONG - room).to_string(),
            2 => format!("({} >>> 1) % {}", self.value(Ty::Int, depth), LONG - room + 1),
            3 => self.counter(Ty::Int),
            _ => self.index(LONG / 2, depth),
        };
        format!("{load}({block}, {index})")
    }

    /// Loads and stores a few bytes apart. The block may have two names, and may end among them.
    pub(super) fn overlapping_accesses(&mut self) -> String {
        let mut block = self.variable(Ty::Bytes);
        let base = match self.random.below(4) {
            0 => format!("len({block}) - {}", self.random.pick(&[16, 16, 15, 12])),
            1 => self.counter(Ty::Int),
            _ => self.index(LONG / 2, 0),
        };
        let access = |_| {
            let index = format!("({base}) + {}", self.random.pick(&[0, 0, 0, 1, 2, 3, 4, 4, 7, 8]));
            let (place, ty) = match self.number_type() {
                _ if self.one_in(5) => (format!("{block}[{index}]"), Ty::Int),
                ty => (self.wide_cell(ty, &block, &index, false), ty),
            };
            if self.one_in(6) {
                block = self.variable(Ty::Bytes);
            }
            match self.one_in(2) {
                true => self.assign(&place, ty, 1),
                false => {
                    format!("{} {}= {place};", self.variable(ty), if ty.is_integer() { "+" } else { "" })
                }
            }
        };
        (0..4).map(access).collect::<Vec<_>>().join("\n")
    }
}
