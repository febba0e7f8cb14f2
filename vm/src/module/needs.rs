//! What a program needs of its host.

use cranelift_entity::SecondaryMap;
use tierce_ir::{Callee, FuncId, Op, Operand, Program, Signature, Space};

/// An `extern`.
pub(crate) struct Import {
    pub(crate) id: FuncId,
    pub(crate) name: String,
    pub(crate) signature: Signature,
    /// Whether the program mentions it, so that the host must supply it.
    pub(crate) required: bool,
}

pub(crate) struct Needs {
    /// In the order of their procedures.
    pub(crate) imports: Vec<Import>,
    /// Whether it mentions `M`.
    pub(crate) memory: bool,
}

impl Needs {
    pub(super) fn new(program: &Program) -> Self {
        let (mut mentioned, mut memory) = (SecondaryMap::<FuncId, bool>::new(), false);
        let mut note = |op: Option<Op>, args: &[Operand]| {
            match op {
                Some(Op::Call(Callee::Direct(id)) | Op::Fork(Callee::Direct(id))) => mentioned[id] = true,
                Some(Op::Load(Space::Memory) | Op::Store(Space::Memory)) => memory = true,
                Some(Op::Check(tierce_ir::Check::Address)) => memory = true,
                _ => {}
            }
            for arg in args {
                if let &Operand::Func(id) = arg {
                    mentioned[id] = true;
                }
            }
        };
        program.globals.values().for_each(|global| note(None, &[global.init]));
        for block in program.functions.values().flat_map(|func| func.blocks.values()) {
            block.insts.iter().for_each(|inst| note(Some(inst.op), &inst.args));
            note(None, &block.end.args);
        }
        let imports =
            program.functions.iter().filter(|(_, func)| func.is_extern()).map(|(id, func)| Import {
                id,
                name: func.name.clone(),
                signature: program.types.signature(func.sig).clone(),
                required: mentioned[id],
            });
        Self { imports: imports.collect(), memory }
    }
}
