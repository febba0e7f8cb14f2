//! The first values of an instance's globals.

use std::io;

use cranelift_entity::EntityRef;
use tierce_abi::BLOCK_HEADER_BYTES;
use tierce_ir::internal::{Constant, Literal};
use tierce_ir::{BlockType, Global, LiteralId, Program, Type};

use super::VmThread;
use crate::runtime::{Trapped, cells};

impl VmThread {
    /// Fails if the globals' blocks do not fit the instance's limits.
    pub(super) fn initialise_globals(&mut self, program: &Program) -> io::Result<()> {
        for (id, global) in &program.globals {
            // SAFETY: the layout has room for the globals, and each has its literal's type.
            unsafe {
                let place = self.statics.globals.add(id.index());
                *place = global.init.bits().unwrap_or(0);
                if let Some(literal) = global.literal {
                    self.make_literal(program, literal, place).map_err(|Trapped| no_room(program, global))?;
                }
            }
        }
        Ok(())
    }

    /// Makes a literal's block, and those inside it. Each is stored in its place before the next is made, so a
    /// collection finds them all.
    ///
    /// # Safety
    /// `place` is a global of the literal's type.
    unsafe fn make_literal(
        &mut self,
        program: &Program,
        outermost: LiteralId,
        place: *mut u64,
    ) -> Result<(), Trapped> {
        let mut pending = vec![(outermost, place.cast::<u8>())];
        while let Some((id, place)) = pending.pop() {
            // SAFETY: a place has its literal's type, and a constant its cell's. No other thread exists yet.
            unsafe {
                let block = match &program.literals[id] {
                    Literal::String(text) => self.new_filled(BlockType::BYTES, &program.texts[*text])?,
                    Literal::Block(ty, constants) => {
                        let (block, cell) =
                            (self.new_block(*ty, constants.len() as u64)?, program.types.cell(*ty));
                        for (index, &constant) in constants.iter().enumerate() {
                            let place = (block as usize + BLOCK_HEADER_BYTES + index * cell.width().bytes())
                                as *mut u8;
                            match constant {
                                Constant::Value(value) => {
                                    cells::store_typed(cell, place, value.bits().unwrap_or(0), false)
                                }
                                Constant::Literal(inner) => pending.push((inner, place)),
                            }
                        }
                        block
                    }
                };
                cells::store_typed(Type::Any, place, block, false);
            }
        }
        Ok(())
    }
}

fn no_room(program: &Program, global: &Global) -> io::Error {
    let (file, name) = (&program.files[global.loc.file].name, &global.name);
    let place = format!("{file}:{}:{}", global.loc.line, global.loc.column);
    let cause =
        format!("{place}: out of memory: the heap has no room for the first value of the global `{name}`");
    io::Error::new(io::ErrorKind::OutOfMemory, cause)
}
