//! Translates one function to source form, in a single pass and in linear time.
//!
//! Each local is a register, and each value on the operand stack is a constant, a temporary or a local that has not
//! changed since it was pushed. The code has passed validation, so nothing here checks types or indices.

mod calls;
mod code;
mod control;
mod exceptions;
mod memory;
mod numeric;
mod stack;
mod tables;
mod variables;

use tierce_ir::internal::Translator;
use tierce_ir::{Flow, FuncId, Function, GlobalId, Operand, Program, Reg, TrapKind, Type};
use wasmparser::{BinaryReader, FunctionBody, Operator};

use crate::decode::FEATURES;
use crate::{Module, ValType, loc_at};
use code::Code;
use control::Frame;
use stack::Stack;
use variables::Locals;

/// The most operands that the IR of a body of so many bytes may have. A branch of two bytes can carry a thousand values,
/// so a short body could take gigabytes. Code that moves one value at a time has fewer than 16 for each byte.
fn most_operands(bytes: usize) -> usize {
    (1_000_000 + 16 * bytes).min(8_000_000)
}

/// Real code has about 6 bytes for each instruction of the IR, and seldom more than this.
const MOST_BYTES_PER_INSTRUCTION: usize = 12;

impl Translator for Module {
    fn translate(&self, program: &Program, id: FuncId) -> Function {
        let range = self.bodies[id.as_u32() as usize - self.imported_functions()].clone();
        let body = FunctionBody::new(BinaryReader::new_features(
            &self.bytes[range.clone()],
            range.start as u64,
            FEATURES,
        ));
        let declared = &program.functions[id];
        Translation::run(self, declared, &body).expect("the body has passed validation").unwrap_or_else(
            || {
                let mut code = Code::new(declared, self.function_type(id.as_u32()), usize::MAX);
                code.trap(TrapKind::FunctionTooLarge);
                code.finish()
            },
        )
    }

    fn least_size(&self, id: FuncId) -> usize {
        self.bodies[id.as_u32() as usize - self.imported_functions()].len() / MOST_BYTES_PER_INSTRUCTION
    }

    fn most_live_registers(&self) -> usize {
        // It takes two bytes to read a local.
        self.bodies.iter().map(|body| body.len() / 2).max().unwrap_or(0)
    }

    fn is_fixed(&self, global: GlobalId) -> bool {
        [self.symbols.memory, self.symbols.instance].contains(&global)
    }
}

struct Translation<'m> {
    module: &'m Module,
    code: Code,
    locals: Locals,
    stack: Stack,
    /// The constructs that are open, with the function itself first.
    frames: Vec<Frame<'m>>,
    /// How many more have been opened in code that cannot be reached.
    unreachable_depth: usize,
    /// The register that refers to the linear memory, once something needs it.
    memory: Option<Reg>,
}

impl<'m> Translation<'m> {
    /// Gives `None` if the IR would be too large.
    fn run(
        module: &'m Module,
        declared: &Function,
        body: &FunctionBody<'_>,
    ) -> wasmparser::Result<Option<Function>> {
        let ty = module.function_type(declared.origin.as_u32());
        let code = Code::new(declared, ty, most_operands(body.as_bytes().len()));
        let mut this = Self {
            module,
            locals: Locals::new(code.params(), body)?,
            code,
            stack: Stack::default(),
            frames: vec![Frame::function(&ty.results)],
            unreachable_depth: 0,
            memory: None,
        };
        let mut operators = body.get_operators_reader()?;
        while !operators.eof() {
            let (operator, offset) = operators.read_with_offset()?;
            this.code.move_to(loc_at(offset));
            if this.code.is_reachable() {
                this.operator(operator)?
            } else {
                this.skip(&operator)
            }
            if this.code.is_too_large() {
                return Ok(None);
            }
        }
        this.load_memory_at_entry();
        Ok(Some(this.code.finish()))
    }

    /// Follows only the nesting of code that cannot be reached.
    fn skip(&mut self, operator: &Operator<'_>) {
        match operator {
            Operator::Block { .. }
            | Operator::Loop { .. }
            | Operator::If { .. }
            | Operator::TryTable { .. } => self.unreachable_depth += 1,
            Operator::Else if self.unreachable_depth == 0 => self.otherwise(),
            Operator::End if self.unreachable_depth == 0 => self.end(),
            Operator::End => self.unreachable_depth -= 1,
            _ => {}
        }
    }

    fn operator(&mut self, operator: Operator<'_>) -> wasmparser::Result<()> {
        use Operator::*;
        match operator {
            Nop => {}
            Unreachable => self.code.trap(TrapKind::Unreachable),
            Block { blockty } => self.begin_block(blockty),
            Loop { blockty } => self.begin_loop(blockty),
            If { blockty } => self.begin_if(blockty),
            TryTable { try_table } => self.begin_try(try_table),
            Else => self.otherwise(),
            End => self.end(),
            Br { relative_depth } => self.branch(relative_depth),
            BrIf { relative_depth } => self.branch_if(relative_depth),
            BrTable { targets } => self.branch_table(&targets)?,
            Return => self.branch(self.frames.len() as u32 - 1),
            Throw { tag_index } => self.throw(tag_index),
            ThrowRef => self.throw_ref(),

            Call { function_index } => self.call_direct(function_index, false),
            ReturnCall { function_index } => self.call_direct(function_index, true),
            CallIndirect { type_index, table_index } => self.call_indirect(type_index, table_index, false),
            ReturnCallIndirect { type_index, table_index } => {
                self.call_indirect(type_index, table_index, true)
            }

            Drop => _ = self.pop(),
            Select | TypedSelect { .. } => self.select(),
            LocalGet { local_index } => self.get_local(local_index),
            LocalSet { local_index } => self.set_local(local_index),
            LocalTee { local_index } => {
                self.set_local(local_index);
                self.get_local(local_index);
            }
            GlobalGet { global_index } => self.get_global(global_index),
            GlobalSet { global_index } => self.set_global(global_index),

            I32Const { value } => self.push(Operand::Int(value.into()), Type::I32),
            I64Const { value } => self.push(Operand::Int(value), Type::Int),
            F32Const { value } => self.push(Operand::Float(value.bits().into()), Type::F32),
            F64Const { value } => self.push(Operand::Float(value.bits()), Type::Float),
            RefNull { hty } => {
                let ty = ValType::of_heap_type(hty).lowered();
                self.push(Operand::zero(ty), ty)
            }
            RefIsNull => self.is_zero(),
            RefFunc { function_index } => self.reference_function(function_index),

            TableGet { table } => self.get_element(table),
            TableSet { table } => self.set_element(table),
            TableSize { table } => self.table_size(table),
            TableGrow { table } => self.grow_table(table),
            TableFill { table } => self.fill_table(table),
            TableCopy { dst_table, src_table } => self.copy_table(dst_table, src_table),
            TableInit { elem_index, table } => {
                self.intrinsic(crate::Intrinsic::TableInit, &[elem_index, table])
            }
            ElemDrop { elem_index } => self.intrinsic(crate::Intrinsic::ElemDrop, &[elem_index]),

            MemorySize { .. } => self.memory_size(),
            MemoryGrow { .. } => self.intrinsic(crate::Intrinsic::MemoryGrow, &[]),
            MemoryFill { .. } => self.fill_memory(),
            MemoryCopy { .. } => self.copy_memory(),
            MemoryInit { data_index, .. } => self.intrinsic(crate::Intrinsic::MemoryInit, &[data_index]),
            DataDrop { data_index } => self.intrinsic(crate::Intrinsic::DataDrop, &[data_index]),

            other => match memory::access(&other) {
                Some(access) => self.access(access),
                None => self.numeric(&other),
            },
        }
        Ok(())
    }

    fn leave(&mut self, results: &[Operand]) {
        self.code.end(Flow::Return, results, []);
    }
}
