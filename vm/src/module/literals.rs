//! The blocks of the literals that a program only reads. They belong to the module, and lie outside every heap.

use rustc_hash::FxHashMap;
use tierce_abi::{BLOCK_HEADER_BYTES, BlockHeader, GRANULE, block_tag};
use tierce_ir::internal::{Constant, Literal};
use tierce_ir::{LiteralId, Program};

use super::ModuleData;

/// What a block is made of, so that it is aligned as in a heap.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct Granule([u8; GRANULE]);

/// Each block is made when code first names it, and then never moves or changes.
#[derive(Default)]
pub(super) struct SharedLiterals(FxHashMap<LiteralId, Vec<Granule>>);

impl ModuleData {
    /// The reference that `Op::SharedLiteral` gives. It is valid for as long as the module lives.
    pub(crate) fn shared_literal(&self, id: LiteralId) -> u64 {
        let mut blocks = self.literals.lock();
        // `missing` lists a literal before those inside it, so they are made from its end.
        let (mut missing, mut pending) = (Vec::new(), vec![id]);
        while let Some(id) = pending.pop() {
            if !blocks.0.contains_key(&id) {
                missing.push(id);
                pending.extend(inner_literals(&self.program.literals[id]));
            }
        }
        missing.into_iter().rev().for_each(|id| blocks.make(&self.program, id));
        blocks.address(id)
    }
}

fn inner_literals(literal: &Literal) -> impl Iterator<Item = LiteralId> {
    let cells = if let Literal::Block(_, cells) = literal { &cells[..] } else { &[] };
    cells.iter().filter_map(|&cell| if let Constant::Literal(id) = cell { Some(id) } else { None })
}

impl SharedLiterals {
    fn address(&self, id: LiteralId) -> u64 {
        self.0[&id].as_ptr() as u64
    }

    /// The literals inside it must have their blocks.
    fn make(&mut self, program: &Program, id: LiteralId) {
        let literal = &program.literals[id];
        let (length, width) = (literal.length(program), program.types.cell(literal.ty()).width().bytes());
        let mut block = vec![Granule([0; _]); (BLOCK_HEADER_BYTES + length * width).div_ceil(GRANULE)];
        let header = BlockHeader { length: length as u64, freed: 0, tag: block_tag(literal.ty()) };
        // SAFETY: the block has room for a header, which has no padding, and is aligned for one.
        unsafe { block.as_mut_ptr().cast::<BlockHeader>().write(header) };
        for (index, cell) in (0..).map_while(|index| literal.cell(program, index)).enumerate() {
            let bits = match cell {
                Constant::Value(value) => value.bits().unwrap_or(0),
                Constant::Literal(inner) => self.address(inner),
            };
            let at = BLOCK_HEADER_BYTES + index * width;
            block[at / GRANULE].0[at % GRANULE..][..width].copy_from_slice(&bits.to_le_bytes()[..width]);
        }
        self.0.insert(id, block);
    }
}
