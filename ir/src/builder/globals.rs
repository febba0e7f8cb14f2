//! Globals, and the constants and blocks that they start as.

use rustc_hash::FxHashSet;

use super::{Builder, narrowed};
use crate::handle::Declared;
use crate::{Constant, Global, GlobalId, Literal, LiteralId, Operand, Type};

/// What a global or a cell starts as: a constant, a [text](Builder::text), which becomes a `[byte]`, or a
/// [block](Builder::initial_block).
#[derive(Clone, Copy, Debug)]
pub struct Initial(Constant);

impl<T: Into<Operand>> From<T> for Initial {
    fn from(constant: T) -> Self {
        Self(Constant::Value(constant.into()))
    }
}

/// The blocks that already have a place.
pub(super) type Placed = FxHashSet<LiteralId>;

/// Globals.
impl Builder {
    /// Declares a global with the type and first value of `init`, a constant or a text. [`Operand::zero`] gives a
    /// constant for any type but `i32` and `f32`, which need [`typed_global`](Self::typed_global).
    pub fn global(&mut self, name: &str, init: impl Into<Operand>) -> GlobalId {
        let init = init.into();
        let ty = if let Operand::Text(_) = init { Type::BYTES } else { self.constant_type(init) };
        self.typed_global(name, ty, init)
    }

    /// Declares a global of this type. If it starts as a block, each instance has its own.
    pub fn typed_global(&mut self, name: &str, ty: Type, init: impl Into<Initial>) -> GlobalId {
        let ty = self.value_type(ty);
        let (init, literal) = match self.initial(init.into(), ty, &|| format!("the global `{name}`")) {
            Constant::Value(value) => (value, None),
            Constant::Literal(literal) => (Operand::zero(ty), Some(literal)),
        };
        let global = Global { name: name.into(), ty, init, literal, loc: self.loc };
        self.program.globals.push(global).stamped(self.stamp)
    }

    /// A `[cell]` with these contents, for one global or one cell of another such block to start as.
    pub fn initial_block(&mut self, cell: Type, cells: impl IntoIterator<Item: Into<Initial>>) -> Initial {
        let cell = if cell == Type::Byte { cell } else { self.value_type(cell) };
        let constant =
            |(index, init): (usize, Initial)| self.initial(init, cell, &|| format!("cell {index}"));
        let cells = cells.into_iter().map(Into::into).enumerate().map(constant).collect();
        let literal = Literal::Block(self.program.types.block_of(cell), cells);
        Initial(Constant::Literal(self.program.literals.push(literal).stamped(self.stamp)))
    }

    /// What a place of type `ty` holds if it starts as `init`.
    fn initial(&mut self, init: Initial, ty: Type, place: &dyn Fn() -> String) -> Constant {
        let constant = match init.0 {
            Constant::Value(Operand::Text(text)) => {
                let text = self.own(text);
                Constant::Literal(self.program.literals.push(Literal::String(text)))
            }
            Constant::Value(Operand::Int(value)) if ty == Type::Byte => {
                return Constant::Value(Operand::Int(value & 0xff));
            }
            Constant::Value(value) => {
                Constant::Value(narrowed(self.own_constant(value), ty).unwrap_or_else(|cause| {
                    self.reject(cause);
                    value
                }))
            }
            Constant::Literal(literal) => Constant::Literal(self.own(literal)),
        };
        let found = match constant {
            Constant::Value(value) if value.is_narrow_constant(ty) => ty,
            Constant::Value(value) => self.constant_type(value),
            Constant::Literal(literal) => {
                if !self.placed.insert(literal) {
                    self.reject(format!("{} starts as a block that already has a place", place()));
                }
                // The verifier refuses a block that does not exist.
                let block = self.program.literals.get(literal).filter(|_| ty != Type::Any);
                block.map_or(ty, |block| Type::Block(block.ty()))
            }
        };
        if found != ty {
            let [wanted, found] = [ty, found].map(|ty| self.program.types.brief_name(ty));
            self.reject(format!(
                "{} starts with the wrong type: expected `{wanted}`, found `{found}`",
                place()
            ));
        }
        constant
    }
}
