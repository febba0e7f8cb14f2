//! One instruction as the text format spells it, for reports that have no source to quote.

use wasmparser::{BinaryReader, Operator, OperatorsReader};

use crate::Module;
use crate::decode::FEATURES;

/// The first words that a dot follows.
const FAMILIES: [&str; 11] =
    ["i32", "i64", "f32", "f64", "local", "global", "memory", "table", "ref", "data", "elem"];
/// The reader refuses this opcode without the `if` before it.
const ELSE: u8 = 0x05;

impl Module {
    /// The instruction that starts at this offset, with its operand if it has a simple one.
    pub fn instruction_at(&self, offset: u32) -> Option<String> {
        let start = offset as usize;
        let body = self.bodies[..self.bodies.partition_point(|body| body.start < start)].last()?;
        let bytes = self.bytes.get(start..body.end)?;
        if bytes.first() == Some(&ELSE) {
            return Some("else".into());
        }
        let operator =
            OperatorsReader::new(BinaryReader::new_features(bytes, offset.into(), FEATURES)).read().ok()?;
        let operand = match operator {
            Operator::TypedSelect { .. } => return Some("select".into()),
            Operator::I32Const { value } => value.to_string(),
            Operator::I64Const { value } => value.to_string(),
            Operator::LocalGet { local_index: index }
            | Operator::LocalSet { local_index: index }
            | Operator::LocalTee { local_index: index }
            | Operator::GlobalGet { global_index: index }
            | Operator::GlobalSet { global_index: index }
            | Operator::Br { relative_depth: index }
            | Operator::BrIf { relative_depth: index }
            | Operator::Call { function_index: index }
            | Operator::ReturnCall { function_index: index } => index.to_string(),
            _ => return Some(mnemonic(&operator)),
        };
        Some(format!("{} {operand}", mnemonic(&operator)))
    }
}

/// The name of its visitor, such as `visit_i32_load8_u`, gives `i32.load8_u`.
fn mnemonic(operator: &Operator<'_>) -> String {
    macro_rules! variant {
        ($(@$proposal:ident $name:ident $({ $($fields:tt)* })? => $visit:ident ($($arity:tt)*))*) => {
            match operator { $(Operator::$name { .. } => stringify!($visit),)* _ => "" }
        };
    }
    let name = wasmparser::for_each_operator!(variant).trim_start_matches("visit_");
    match name.split_once('_') {
        Some((family, rest)) if FAMILIES.contains(&family) => format!("{family}.{rest}"),
        _ => name.into(),
    }
}
