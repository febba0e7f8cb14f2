//! Finds the literals in the code: each string, and each new block whose cells all get constants before anything else
//! mentions it, in order and within one basic block.

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use tierce_ir::internal::{Address, OpView};
use tierce_ir::{BlockId, BlockType, FuncId, Function, Op, Operand, Program, Reg, TextId};

use crate::dataflow::At;

/// A longer text is put in only one block of strings, which keeps the literals' size linear in the program's.
const MAX_REPEATED_TEXT: usize = 256;

pub(super) enum Cell {
    Value(Operand),
    /// The literal with this number.
    Literal(usize),
}

pub(super) enum Contents {
    String(TextId),
    Block(BlockType, Vec<Cell>),
}

/// The code that makes one literal.
pub(super) struct Made {
    pub(super) func: FuncId,
    pub(super) at: At,
    pub(super) reg: Reg,
    pub(super) contents: Contents,
    /// The indices of the stores that fill it, in its basic block.
    pub(super) stores: Vec<usize>,
    /// The literal that holds it. Nothing else then uses it.
    pub(super) outer: Option<usize>,
}

#[derive(Default)]
pub(super) struct Found {
    /// Each comes after those that it holds.
    pub(super) literals: Vec<Made>,
    nested_texts: FxHashSet<TextId>,
}

impl Found {
    pub(super) fn in_program(program: &Program) -> Self {
        let mut found = Self::default();
        for func in program.functions.values() {
            if func.insts().any(|inst| matches!(inst.op, Op::NewString | Op::NewBlock(_))) {
                let mut uses = SecondaryMap::<Reg, usize>::new();
                let ends = func.blocks.values().flat_map(|code| code.end.uses());
                func.insts().flat_map(|inst| inst.uses()).chain(ends).for_each(|reg| uses[reg] += 1);
                func.blocks.keys().for_each(|block| found.search(program, func, block, &uses));
            }
        }
        found
    }

    fn search(
        &mut self,
        program: &Program,
        func: &Function,
        block: BlockId,
        uses: &SecondaryMap<Reg, usize>,
    ) {
        // The blocks that still lack cells, each with its length, and the numbers of the literals that are complete.
        let mut unfinished = FxHashMap::<Reg, (Made, usize)>::default();
        let mut finished = FxHashMap::<Reg, usize>::default();
        for (index, inst) in func.blocks[block].insts.iter().enumerate() {
            let mut progress = None;
            if let OpView::Store(Address::Cell { ty, block: Operand::Reg(reg), index: at }, value) =
                inst.view()
                && let Some((mut made, length)) = unfinished.remove(&reg)
                && let Contents::Block(_, cells) = &mut made.contents
                && at.int() == Some(cells.len() as i64)
                && let Some(cell) = self.cell(program, ty, value, &finished, uses)
            {
                cells.push(cell);
                made.stores.push(index);
                progress = Some((made, length));
            }
            if !unfinished.is_empty() || !finished.is_empty() {
                for reg in inst.uses().chain(inst.dst) {
                    unfinished.remove(&reg);
                    finished.remove(&reg);
                }
            }
            let start = |contents, length| {
                let at = (block, index);
                Some((
                    Made { func: func.origin, at, reg: inst.dst?, contents, stores: Vec::new(), outer: None },
                    length,
                ))
            };
            let progress = match inst.view() {
                OpView::NewString { text: Operand::Text(text) } => start(Contents::String(text), 0),
                OpView::NewBlock { ty, length: Operand::Int(length @ 0..) } => {
                    start(Contents::Block(ty, Vec::new()), length as usize)
                }
                _ => progress,
            };
            match progress {
                Some((made, length)) if made.stores.len() < length => {
                    _ = unfinished.insert(made.reg, (made, length))
                }
                Some((made, _)) => _ = finished.insert(made.reg, self.finish(made)),
                None => {}
            }
        }
    }

    /// What a store of this value puts in a block, if that is a constant or a literal with no other use.
    fn cell(
        &mut self,
        program: &Program,
        ty: BlockType,
        value: Operand,
        finished: &FxHashMap<Reg, usize>,
        uses: &SecondaryMap<Reg, usize>,
    ) -> Option<Cell> {
        let Operand::Reg(reg) = value else {
            let truncated = program.types.cell(ty).truncation_mask().zip(value.int());
            return Some(Cell::Value(truncated.map_or(value, |(mask, number)| Operand::Int(number & mask))));
        };
        let number = *finished.get(&reg)?;
        let inner = &self.literals[number];
        let is_affordable = match inner.contents {
            Contents::String(text) => {
                program.texts[text].len() <= MAX_REPEATED_TEXT || self.nested_texts.insert(text)
            }
            Contents::Block(..) => true,
        };
        (is_affordable && uses[reg] == inner.stores.len() + 1).then_some(Cell::Literal(number))
    }

    /// Adds a literal that has all its cells, and gives its number.
    fn finish(&mut self, made: Made) -> usize {
        let number = self.literals.len();
        if let Contents::Block(_, cells) = &made.contents {
            for cell in cells {
                if let Cell::Literal(inner) = *cell {
                    self.literals[inner].outer = Some(number);
                }
            }
        }
        self.literals.push(made);
        number
    }
}
