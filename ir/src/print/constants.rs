//! The text of constants and literals.

use super::names::Names;
use crate::{Constant, Literal, LiteralId, Operand, Type};

/// A float's digits, with the language's names for what has none.
fn spelled(digits: String) -> String {
    digits.replace("inf", "INF").replace("NaN", "NAN")
}

fn single(value: f32) -> String {
    let digits = format!("{value:?}");
    // A reader that goes by way of a `float` rounds twice, which changes a very few numbers.
    let survives = digits.parse::<f64>().is_ok_and(|wide| wide as f32 == value);
    spelled(if survives { digits } else { format!("{:?}", f64::from(value)) })
}

fn quoted(bytes: &[u8], most: usize) -> String {
    let rest = if bytes.len() > most { "..." } else { "" };
    format!("\"{}\"{rest}", bytes[..bytes.len().min(most)].escape_ascii())
}

impl Names<'_> {
    /// A constant in a place that wants `ty`.
    pub(super) fn constant(&self, operand: Operand, ty: Option<Type>) -> String {
        match operand {
            Operand::Int(value) => value.to_string(),
            Operand::Float(bits) if ty == Some(Type::F32) => single(f32::from_bits(bits as u32)),
            Operand::Float(bits) => spelled(format!("{:?}", f64::from_bits(bits))),
            Operand::Null(_) => "null".into(),
            Operand::Func(id) => self.mention(&self.functions[id]),
            Operand::Text(text) => self.within_budget(|most| quoted(&self.program.texts[text], most)),
            Operand::Reg(_) => unreachable!("a register is no constant"),
        }
    }

    /// The same where nothing around it says that it is narrow.
    pub(super) fn lone_constant(&self, operand: Operand, ty: Option<Type>) -> String {
        let text = self.constant(operand, ty);
        match ty.filter(|ty| matches!(ty, Type::I32 | Type::F32)) {
            Some(ty) => format!("{}({text})", self.ty(ty)),
            None => text,
        }
    }

    /// A literal in a place of type `place`.
    pub(super) fn literal(&self, id: LiteralId, place: Type) -> String {
        let program = self.program;
        self.within_budget(|most| {
            let mut text = String::new();
            // Literals can nest deeper than the stack allows. Each entry has the next cell to write, and whether the
            // literal's place gives it its type.
            let mut open = vec![(id, 0, place != Type::Any)];
            while let Some((id, index, is_typed)) = open.pop() {
                if text.len() > most {
                    return text + "...";
                }
                let literal = &program.literals[id];
                let cell = program.types.cell(literal.ty());
                if let Literal::String(string) = literal {
                    text += &quoted(&program.texts[*string], most);
                    continue;
                }
                let Some(constant) = literal.cell(program, index) else {
                    text += if index == 0 { "[]" } else { "]" };
                    if !is_typed {
                        text += &format!(" as {}", self.ty(Type::Block(literal.ty())));
                    }
                    continue;
                };
                text += if index == 0 { "[" } else { ", " };
                open.push((id, index + 1, is_typed));
                match constant {
                    Constant::Value(value) => text += &self.constant(value, Some(cell)),
                    Constant::Literal(inner) => open.push((inner, 0, cell != Type::Any)),
                }
            }
            text
        })
    }
}
