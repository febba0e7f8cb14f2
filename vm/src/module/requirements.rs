//! What a program needs of its host.

use cranelift_entity::SecondaryMap;
use tierce_ir::internal::{Constant, Literal};
use tierce_ir::{Callee, Check, FuncId, Op, Operand, Program, SigId, Signature, Space};

/// An `extern`.
pub(crate) struct Import {
    pub(crate) id: FuncId,
    pub(crate) name: String,
    /// Its [`host_signature`].
    pub(crate) signature: Signature,
    /// Whether the program may mention it, so that the host must supply it.
    pub(crate) required: bool,
}

pub(crate) struct Requirements {
    /// In the order of their procedures.
    pub(crate) imports: Vec<Import>,
    /// Whether it mentions `M`.
    pub(crate) memory: bool,
}

impl Requirements {
    pub(super) fn new(program: &Program) -> Self {
        let (mut mentioned, mut memory) = (SecondaryMap::<FuncId, bool>::new(), false);
        let mut note_values = |operands: &[Operand]| {
            for operand in operands {
                if let &Operand::Func(id) = operand {
                    mentioned[id] = true;
                }
            }
        };
        let blocks = || program.functions.values().flat_map(|func| func.blocks.values());
        program.globals.values().for_each(|global| note_values(&[global.init]));
        for literal in program.literals.values() {
            let Literal::Block(_, cells) = literal else { continue };
            for &cell in cells {
                if let Constant::Value(value) = cell {
                    note_values(&[value]);
                }
            }
        }
        for block in blocks() {
            block.insts.iter().for_each(|inst| note_values(&inst.args));
            note_values(&block.end.args);
        }
        // No tail call of an `extern` is left by now, but in deferred bodies, which require every import.
        for inst in blocks().flat_map(|block| &block.insts) {
            if let Op::Call(Callee::Direct(id)) | Op::Fork(Callee::Direct(id)) = inst.op {
                mentioned[id] = true;
            }
            memory |= inst.accessed_space() == Some(Space::Memory) || inst.op == Op::Check(Check::Address);
        }
        let imports =
            program.functions.iter().filter(|(_, func)| func.is_extern()).map(|(id, func)| Import {
                id,
                name: func.name.clone(),
                signature: program.types.signature(host_signature(program, id)).clone(),
                required: mentioned[id] || program.deferred.is_some(),
            });
        Self { imports: imports.collect(), memory }
    }
}

/// The type by which the host's arguments and results for a procedure are checked.
pub(crate) fn host_signature(program: &Program, id: FuncId) -> SigId {
    #[cfg(feature = "wasm")]
    if let Some(module) = tierce_wasm::Module::of(program)
        && let Some(&ty) = module.functions.get(id.as_u32() as usize)
    {
        return module.symbols.host_signatures[ty as usize];
    }
    program.functions[id].sig
}
