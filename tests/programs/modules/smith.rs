//! Valid modules from seeds, by `wasm-smith`.

use arbitrary::Unstructured;
use tierce_generator::Random;
use wasm_encoder::{Encode, ExportKind, SectionId};
use wasm_smith::InstructionKind::{Control, MemoryInt, NumericInt, Parametric, Reference, Table, Variable};
use wasm_smith::{Config, InstructionKinds, MemoryOffsetChoices, Module};
use wasmparser::{BinaryReader, Parser};

/// The export that counts down a module's calls and loop iterations. At 0 it traps.
pub(crate) const STEPS_LEFT: &str = "steps left";
pub(crate) const STEPS: i32 = 300;

/// A module without imports, which exports everything and always ends. No NaN's bits depend on the engine.
pub(crate) fn module(seed: u64, has_exceptions: bool) -> Vec<u8> {
    let random = &mut Random::new(seed);
    // Random code soon traps, so most modules guard their divisions and accesses.
    let avoids_traps = random.below(3) > 0;
    let config = Config {
        exceptions_enabled: has_exceptions,
        min_tags: has_exceptions.into(),
        max_tags: 6,
        compact_imports_enabled: false,
        gc_enabled: false,
        memory64_enabled: false,
        relaxed_simd_enabled: false,
        simd_enabled: false,
        threads_enabled: false,
        wide_arithmetic_enabled: false,
        reference_types_enabled: has_exceptions || random.below(2) == 0,
        // Most instructions are numeric, so the others come together often only in modules with few kinds.
        allowed_instructions: random.pick(&[
            InstructionKinds::all(),
            InstructionKinds::all(),
            InstructionKinds::new(&[Control, Parametric, Variable, MemoryInt, NumericInt]),
            InstructionKinds::new(&[Control, Parametric, Variable, Reference, Table]),
        ]),
        allow_start_export: random.below(8) == 0,
        canonicalize_nans: true,
        disallow_traps: avoids_traps,
        export_everything: true,
        max_imports: 0,
        // Few declarations leave most of the random bytes for code.
        // A tag needs a type without results.
        min_types: if has_exceptions { 30 } else { 3 },
        max_types: if has_exceptions { 40 } else { 8 },
        min_funcs: 3,
        max_funcs: 8,
        min_globals: 2,
        max_globals: 8,
        max_instructions: random.pick(&[30, 200, 1000]),
        min_memories: 1,
        max_memory32_bytes: 4 << 16,
        memory_max_size_required: true,
        memory_offset_choices: MemoryOffsetChoices(96, 3, 1),
        max_data_segments: random.pick(&[0, 1, 3]),
        max_tables: 2,
        max_table_elements: 40,
        table_max_size_required: true,
        max_element_segments: random.pick(&[0, 1, 3]),
        max_elements: 8,
        const_expr_fuel: 4,
        ..Config::default()
    };
    let bytes: Vec<_> = (0..16 << 10).map(|_| random.below(256) as u8).collect();
    let mut module = Module::new(config, &mut Unstructured::new(&bytes)).expect("the settings can be met");
    let counter = module.ensure_termination(STEPS as u32).expect("every body is a generated one");
    export_counter(module.to_bytes(), counter)
}

/// Adds [`STEPS_LEFT`] to the exports, so that a call which has used up its steps does not end all the later ones.
fn export_counter(bytes: Vec<u8>, global: u32) -> Vec<u8> {
    let mut module = wasm_encoder::Module::new();
    for (id, range) in Parser::new(0).parse_all(&bytes).filter_map(|payload| payload.unwrap().as_section()) {
        let mut data = bytes[range.start as usize..range.end as usize].to_vec();
        if id == SectionId::Export as u8 {
            let mut reader = BinaryReader::new(&data, 0);
            let mut longer = Vec::new();
            (reader.read_var_u32().unwrap() + 1).encode(&mut longer);
            longer.extend(&data[reader.current_position()..]);
            STEPS_LEFT.encode(&mut longer);
            ExportKind::Global.encode(&mut longer);
            global.encode(&mut longer);
            data = longer;
        }
        module.section(&wasm_encoder::RawSection { id, data: &data });
    }
    module.finish()
}
