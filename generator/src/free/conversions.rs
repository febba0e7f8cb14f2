//! Numbers that come from a value of another type.

use super::Writer;
use super::types::{Ty, converted};

/// What `print` takes to show all of a number.
pub(super) fn printable(value: String, ty: Ty) -> String {
    if ty.is_raw() { format!("raw_bits_{}({value})", ty.name()) } else { value }
}

impl Writer {
    pub(super) fn conversion(&mut self, ty: Ty, depth: usize) -> String {
        use Ty::{F32, Float, I32, Int, RawF32, RawFloat};
        let (integer, float) = (self.integer_type(), self.float_type());
        let needs_builder = self.features.builder && self.one_in(2);
        // In each form, `#` stands for a value of the type beside it.
        let forms: &[(&str, Ty)] = match ty {
            RawFloat => &[("from_bits(#)", Int), ("from_bits(# | 0x7ff0_0000_0000_0000)", Int)],
            RawF32 => &[("from_bits(#)", I32), ("from_bits(# | 0x7f80_0000)", I32)],
            // Arithmetic may give any NaN, but it is a quiet one.
            Int if needs_builder => &[
                ("raw_bits_float(#)", RawFloat),
                ("to_unsigned(#)", Float),
                ("(raw_bits_float(# * 1.0) >> 51 & 1)", RawFloat),
                ("int(raw_bits_f32(# - 0.0) >> 22 & 1)", RawF32),
                ("int(to_unsigned_i32(#))", Float),
            ],
            I32 if needs_builder => &[("raw_bits_f32(#)", RawF32), ("to_unsigned_i32(#)", Float)],
            Float if needs_builder => {
                &[("unsigned_to_float(#)", Int), ("unsigned_to_float(#)", Int), ("#", RawFloat)]
            }
            F32 if needs_builder => {
                &[("unsigned_to_f32(#)", Int), ("unsigned_to_f32(#)", Int), ("#", RawF32)]
            }
            Int | I32 if self.one_in(3) => return converted(&self.measure(depth), Int, ty),
            Int if integer == I32 => &[
                ("int(#)", I32),
                ("int(#)", I32),
                ("unsigned(#)", I32),
                ("unsigned(#)", I32),
                ("int(#)", float),
            ],
            Int => {
                &[("int(#)", float), ("to_bits(#)", Float), ("int(i32(#))", Int), ("unsigned(i32(#))", Int)]
            }
            I32 => {
                &[("i32(#)", Int), ("i32(#)", Int), ("i32(#)", Float), ("i32(#)", F32), ("to_bits(#)", F32)]
            }
            Float => {
                &[("float(#)", integer), ("float(#)", integer), ("float(#)", F32), ("from_bits(#)", Int)]
            }
            _ => &[("f32(#)", I32), ("f32(#)", Int), ("f32(#)", Float), ("from_bits(#)", I32)],
        };
        let usable: Vec<_> =
            forms.iter().copied().filter(|(_, from)| self.features.raw || !from.is_raw()).collect();
        let (form, operand) = self.random.pick(&usable);
        form.replace('#', &self.value(operand, depth))
    }

    /// An `int` that tells something of a block, or of the input.
    fn measure(&mut self, depth: usize) -> String {
        let block = Some(self.reference_type()).filter(|ty| ty.cells().is_some()).unwrap_or(Ty::Ints);
        match self.random.below(8) {
            0 => "read_byte()".into(),
            1 => format!("raw_len({})", self.object(block, depth)),
            2..5 => format!("compare({}, {})", self.string(depth), self.string(depth)),
            _ => format!("len({})", self.object(block, depth)),
        }
    }

    /// A `[byte]` that is likely to start as another does.
    fn string(&mut self, depth: usize) -> String {
        let ty = self.random.pick(&[Ty::Bytes, Ty::Text]);
        match self.random.below(4) {
            _ if !self.references.contains(&ty) => {
                self.random.pick(&["\"\"", "\"tex\"", "\"text\"", "\"te\\xff\"", "\"text\\0\""]).into()
            }
            0 => format!("resize({}, {} & 15)", self.object(ty, depth), self.size(Ty::Int)),
            _ => self.object(ty, depth),
        }
    }

    /// A raw constant, mostly a NaN that arithmetic would change.
    pub(super) fn bit_pattern(&mut self, ty: Ty) -> String {
        let patterns = match ty {
            Ty::RawFloat => ["0x7ff0_0000_0000_0001", "0xfff4_0000_0000_0000", "0xfff8_0000_dead_beef", "1"],
            _ => ["i32(0x7f80_0001)", "i32(0xffa0_0000)", "i32(0xffc0_beef)", "i32(0x8000_0000)"],
        };
        format!("from_bits({})", self.random.pick(&patterns))
    }
}
