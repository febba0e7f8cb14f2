//! Moves a module's positions, which are byte offsets, to the source lines that its DWARF gives.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use tierce_ir::{FileId, FuncId, Loc, Program, SourceFile};
use tierce_vm::recording::Recording;
use tierce_wasm::{Module, SourcePlace, demangle};

use crate::names;

/// A position without a source line stays as it is, in the first file, which is the binary module.
pub(super) struct Relocation {
    module: Arc<Module>,
    files: BTreeMap<String, FileId>,
    /// The declarations, with names for printed IR.
    pub(super) printable: Program,
}

impl Relocation {
    /// Makes a module and its recording look like those of any other program. Only the functions that the page will
    /// mention get their bodies.
    pub(super) fn apply(program: &mut Program, recording: &mut Recording, wanted: &[FuncId]) -> Option<Self> {
        let mut this =
            Self { module: Module::of(program)?, files: BTreeMap::new(), printable: program.clone() };
        names::make_printable(&mut this.printable);

        let mut used = BTreeSet::from_iter(wanted.iter().copied());
        used.extend(recording.first_calls.iter().map(|&(func, _)| func));
        used.extend(recording.compilations.iter().map(|compiled| compiled.func));
        used.extend(recording.samples.iter().filter_map(|sample| Some(sample.place?.func)));
        *program = program.with_bodies(|func| used.contains(&func.origin)).into_owned();
        names::demangle_all(program);

        let (module, files) = (&this.module, &mut this.files);
        let mut relocate = |loc: &mut Loc, place: Option<SourcePlace<'_>>| {
            let Some(SourcePlace { file, line, column }) = place else { return };
            if !files.contains_key(file) {
                files.insert(file.into(), program.files.push(SourceFile::new(file, "")));
            }
            *loc = Loc { file: files[file], line, column };
        };
        let mut locs = Vec::new();
        for func in program.functions.values_mut().filter(|func| !func.is_extern()) {
            let start = module.first_source_place(func.loc.line);
            relocate(&mut func.loc, start);
            for block in func.blocks.values_mut() {
                locs.extend(
                    block.insts.iter_mut().map(|inst| &mut inst.pos.loc).chain([&mut block.end.pos.loc]),
                );
            }
        }
        locs.extend(recording.samples.iter_mut().filter_map(|sample| Some(&mut sample.place.as_mut()?.loc)));
        for compiled in &mut recording.compilations {
            compiled.summary.procedure = demangle(&compiled.summary.procedure).into();
            locs.extend(compiled.origins.iter_mut().map(|origin| &mut origin.loc));
        }
        for loc in locs {
            let place = module.source_place(loc.line);
            relocate(loc, place);
        }
        Some(this)
    }

    /// The position that the page has for this offset.
    pub(super) fn locate(&self, offset: u32) -> Loc {
        let moved =
            |SourcePlace { file, line, column }| Some(Loc { file: *self.files.get(file)?, line, column });
        self.module.source_place(offset).and_then(moved).unwrap_or(Loc { line: offset, ..Loc::UNKNOWN })
    }
}

/// Whether a file is a binary module, whose lines are byte offsets.
pub(super) fn is_binary(program: &Program, file: FileId) -> bool {
    program.deferred.is_some() && file == Loc::UNKNOWN.file
}
