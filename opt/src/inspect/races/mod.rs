//! Possible data races, found without running the program.
//!
//! Two accesses race if one writes, they may touch the same cell, no lock is surely held at both, and they may
//! happen in parallel. Each test errs toward a race, so none is missed. The run starts at `main`, and an `extern`
//! is taken to touch nothing.

mod accesses;
mod private;

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use tierce_ir::{Loc, LockId, Program};

use crate::analysis::parallel::Contexts;
use crate::analysis::parallel::mhp::Parallelism;
use crate::dataflow::Solver;
use accesses::SharedAccess;

/// Two accesses that may race.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Race {
    /// In source order. They may be one access in two threads.
    pub accesses: [Access; 2],
    /// A `fork` that may make them run in parallel.
    pub fork: Loc,
}

/// One side of a [`Race`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Access {
    /// Where it is.
    pub loc: Loc,
    /// The procedure that makes it.
    pub procedure: String,
    /// What it touches, as source text.
    pub place: String,
    /// Whether it writes, or frees.
    pub is_write: bool,
    /// The locks that are surely held there.
    pub locks: Vec<String>,
}

/// The possible races of a verified program in source form, in source order: one for each pair of lines and
/// kind of cell. `None` if it has no `main`.
pub fn races(program: &Program) -> Option<Vec<Race>> {
    let main = program.main()?;
    if !program.has_threads() {
        return Some(Vec::new());
    }
    let program = &*crate::explain::names::abridged(program);
    let contexts = Contexts::new(program, main);
    let parallelism = Parallelism::new(&contexts, Solver::Worklist);
    let mut shared = accesses::collect(&contexts, &parallelism);
    shared.sort_by_key(|access| (access.space, !access.is_write, access.loc));
    let describe = |access: &SharedAccess| Access {
        loc: access.loc,
        procedure: contexts.program.functions[access.func].name.clone(),
        place: access.place.clone(),
        is_write: access.is_write,
        locks: access.locks.ones().map(|lock| program.locks[LockId::new(lock)].clone()).collect(),
    };
    let mut races = BTreeMap::new();
    for group in shared.chunk_by(|a, b| a.space == b.space) {
        for (index, a) in group.iter().enumerate().take_while(|(_, a)| a.is_write) {
            for (b, fork) in group[index..].iter().filter_map(|b| Some((b, a.races_with(b)?))) {
                let pair = if b.loc < a.loc { [b, a] } else { [a, b] };
                let key = (pair.map(|access| (access.loc.file, access.loc.line)), a.space);
                races.entry(key).or_insert_with(|| Race {
                    accesses: pair.map(describe),
                    fork: parallelism.forks[fork].loc,
                });
            }
        }
    }
    Some(races.into_values().collect())
}
