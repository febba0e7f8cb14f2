//! Makes the literals that are only read into blocks of the module, so that no tier allocates them.
//!
//! A program can tell a shared block from a fresh one only by changing it, by comparing it with another, or by handing it
//! to code that may do so. [`readers`] rules all of those out. Only allocations and their first stores are removed, so fuel
//! and traps are as before, apart from the limit on the heap.

mod find;
mod readers;

use rustc_hash::FxHashMap;
use tierce_ir::internal::{Constant, Literal};
use tierce_ir::{Inst, LiteralId, Op, Program, TextId};

use find::{Cell, Contents, Found};
use readers::Readers;

/// A program keeps its literals as they are if it would have more than this many, which their ids must hold.
const MAX_LITERALS: usize = 1 << 23;

/// Shares each literal that no run could tell from a fresh block. The program is verified, and in source form. The time
/// is linear in its size.
pub fn share_literals(program: &mut Program) {
    let found = Found::in_program(program);
    if found.literals.is_empty() || program.literals.len() + found.literals.len() > MAX_LITERALS {
        return;
    }
    let readers = Readers::new(program, &found);
    // An inner literal comes before the one that holds it, and is shared only together with that.
    let mut is_shared = vec![false; found.literals.len()];
    for (number, literal) in found.literals.iter().enumerate().rev() {
        is_shared[number] = literal
            .outer
            .map_or_else(|| readers.only_read(literal.func, literal.reg), |outer| is_shared[outer]);
    }

    let mut ids = vec![None; found.literals.len()];
    let mut strings = FxHashMap::<TextId, LiteralId>::default();
    let mut removed = FxHashMap::<_, Vec<usize>>::default();
    for (number, literal) in found.literals.into_iter().enumerate().filter(|&(number, _)| is_shared[number]) {
        let id = match literal.contents {
            Contents::String(text) if literal.outer.is_none() => {
                *strings.entry(text).or_insert_with(|| program.literals.push(Literal::String(text)))
            }
            Contents::String(text) => program.literals.push(Literal::String(text)),
            Contents::Block(ty, cells) => {
                let constant = |cell| match cell {
                    Cell::Value(value) => Constant::Value(value),
                    Cell::Literal(inner) => {
                        Constant::Literal(ids[inner].expect("an inner literal comes first"))
                    }
                };
                program.literals.push(Literal::Block(ty, cells.into_iter().map(constant).collect()))
            }
        };
        ids[number] = Some(id);
        let (block, index) = literal.at;
        let made = &mut program.functions[literal.func].blocks[block].insts[index];
        *made = Inst::new(Op::SharedLiteral(id), made.dst, &[], made.pos);
        let gone = literal.stores.into_iter().chain(literal.outer.map(|_| index));
        removed.entry((literal.func, block)).or_default().extend(gone);
    }
    for ((func, block), gone) in removed.into_iter().filter(|(_, gone)| !gone.is_empty()) {
        let func = &mut program.functions[func];
        // They point at instructions by index.
        func.statements.clear();
        let mut stays = vec![true; func.blocks[block].insts.len()];
        gone.into_iter().for_each(|index| stays[index] = false);
        let mut stays = stays.into_iter();
        func.blocks[block].insts.retain(|_| stays.next() == Some(true));
    }
}
