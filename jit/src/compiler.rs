//! Drives Cranelift: from IR to installed code, or to a listing.

use std::mem::ManuallyDrop;
use tierce_abi::MAX_FRAME_BYTES;

use cranelift_codegen::ir::TrapCode;
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleReloc};

use crate::conventions::guest_signature;
use crate::memory::Memory;
use crate::translate::{self, Translated};
use crate::{Code, CompileError, Linkage, Listing, Origin, Polling, Request};

/// Cranelift needs about a gigabyte for a function with this many of its own instructions.
const MAX_INSTRUCTIONS: usize = 1_200_000;

/// A code generator for this machine, with its scratch space.
pub struct Compiler {
    isa: OwnedTargetIsa,
    pub(crate) context: cranelift_codegen::Context,
    pub(crate) scratch: FunctionBuilderContext,
}

impl Compiler {
    /// Fails on a machine that Cranelift does not support.
    pub fn new() -> Result<Self, CompileError> {
        let mut isa = cranelift_native::builder().map_err(CompileError::from_cause)?;
        if cfg!(target_arch = "aarch64") {
            // macOS would sign return addresses, and a trap could then not look them up.
            isa.set("sign_return_address", "false").map_err(CompileError::from_cause)?;
        }
        Self::targeting(&isa)
    }

    pub(crate) fn targeting(isa: &isa::Builder) -> Result<Self, CompileError> {
        let mut flags = settings::builder();
        for (name, value) in [
            // Any other level would discard our instruction order.
            ("opt_level", "none"),
            ("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }),
            // Tail calls need frame pointers, and a trap walks them.
            ("preserve_frame_pointers", "true"),
            ("enable_pinned_reg", "true"),
            ("unwind_info", "false"),
            ("use_colocated_libcalls", "false"),
            ("is_pic", "false"),
            ("log2_min_function_alignment", "6"),
        ] {
            flags.set(name, value).map_err(CompileError::from_cause)?;
        }
        let isa = isa.finish(settings::Flags::new(flags)).map_err(CompileError::from_cause)?;
        Ok(Self { isa, context: cranelift_codegen::Context::new(), scratch: FunctionBuilderContext::new() })
    }

    pub(crate) fn new_memory(&self) -> Memory {
        let builder = JITBuilder::with_isa(self.isa.clone(), cranelift_module::default_libcall_names());
        Memory(ManuallyDrop::new(JITModule::new(builder)))
    }

    /// Compiles a function and makes it executable.
    pub fn compile(&mut self, linkage: Linkage<'_>, request: Request<'_>) -> Result<Code, CompileError> {
        let (mut memory, id, translated) = self.translate(linkage, request)?;
        if self.context.func.dfg.num_insts() > MAX_INSTRUCTIONS {
            return Err(CompileError(format!("it expands to more than {MAX_INSTRUCTIONS} instructions")));
        }
        let compiled = self.context.compile(&*self.isa, &mut Default::default());
        compiled.map_err(|error| CompileError::from_cause(error.inner))?;
        let buffer = &self.context.compiled_code().expect("it was just compiled").buffer;
        if buffer.frame_layout().is_some_and(|frame| frame.frame_to_fp_offset > MAX_FRAME_BYTES) {
            return Err(CompileError("its frame is too large".into()));
        }
        let polls = buffer
            .patchable_call_sites()
            .map(|call| (call.ret_addr - call.len) as usize..call.ret_addr as usize);
        let (mut bytes, polls) = (buffer.data().to_vec(), polls.collect::<Vec<_>>());
        let relocations = buffer.relocs().iter().map(|relocation| {
            let mut relocation = ModuleReloc::from_mach_reloc(relocation, &self.context.func, id);
            // A poll is translated as a call of the function's own start. Point it at the polling code, which is
            // appended to the function below.
            let at = relocation.offset as usize;
            if polls.get(polls.partition_point(|poll| poll.end <= at)).is_some_and(|poll| poll.contains(&at))
            {
                relocation.addend += bytes.len() as i64;
            }
            relocation
        });
        let relocations: Vec<_> = relocations.collect();
        if let Polling::Call(callee) = request.polling {
            bytes.extend(callee);
        }
        let defined = memory.0.define_function_bytes(id, buffer.alignment.into(), &bytes, &relocations);
        defined.map_err(CompileError::from_cause)?;
        let places = buffer.get_srclocs_sorted();
        let calls = buffer.call_sites().filter_map(|call| {
            let place = places.get(places.partition_point(|place| place.end < call.ret_addr))?;
            let &(_, pos) = translated.places.get(place.loc.bits() as usize)?;
            (place.start < call.ret_addr)
                .then(|| (call.ret_addr as usize, request.func.frames(pos).collect()))
        });
        let origins = places.iter().filter(|_| request.keeps_origins).filter_map(|place| {
            let &(block, pos) = translated.places.get(place.loc.bits() as usize)?;
            let (func, loc) = request.func.frames(pos).next()?;
            Some(Origin { offsets: place.start as usize..place.end as usize, block, func, loc })
        });
        let faults = buffer.traps().iter().filter(|trap| trap.code == TrapCode::HEAP_OUT_OF_BOUNDS);
        let accesses = faults.map(|fault| {
            let place = places.get(places.partition_point(|place| place.end <= fault.offset));
            let pos = translated.access_at(place.filter(|place| place.start <= fault.offset)?.loc)?;
            Some((fault.offset as usize, request.func.frames(pos).collect()))
        });
        let accesses = accesses.collect::<Option<_>>();
        let accesses = accesses.ok_or_else(|| CompileError("an access to memory has no position".into()))?;
        let (calls, origins) = (calls.collect(), origins.collect());
        memory.0.finalize_definitions().map_err(CompileError::from_cause)?;
        let start = memory.0.get_finalized_function(id) as usize;
        let addresses = start..start + bytes.len();
        Ok(Code { addresses, polls, calls, accesses, origins, sites: translated.sites, _memory: memory })
    }

    /// The text of what [`compile`](Self::compile) would make.
    pub fn list(
        &mut self,
        linkage: Linkage<'_>,
        request: Request<'_>,
        listing: Listing,
    ) -> Result<String, CompileError> {
        self.translate(linkage, request)?;
        let body = match listing {
            Listing::Clif => self.context.func.display().to_string(),
            Listing::Assembly => {
                self.context.set_disasm(true);
                let compiled = self.context.compile(&*self.isa, &mut Default::default());
                compiled
                    .map_err(|error| CompileError::from_cause(error.inner))?
                    .vcode
                    .clone()
                    .unwrap_or_default()
            }
        };
        Ok(format!("; {}\n{body}\n", request.func.name))
    }

    fn translate(
        &mut self,
        linkage: Linkage<'_>,
        request: Request<'_>,
    ) -> Result<(Memory, cranelift_module::FuncId, Translated), CompileError> {
        let mut memory = self.new_memory();
        let results = linkage.program.types.signature(request.func.sig).result_count();
        let id = memory
            .0
            .declare_function(
                &request.func.name,
                cranelift_module::Linkage::Local,
                &guest_signature(request.func.params.len(), results),
            )
            .map_err(CompileError::from_cause)?;
        self.context.clear();
        let job = translate::Job { module: &mut memory.0, id, linkage, request };
        let translated = translate::function(job, &mut self.context.func, &mut self.scratch)?;
        Ok((memory, id, translated))
    }
}

#[cfg(test)]
mod tests {
    use tierce_abi::{Layout, Throwers};
    use tierce_ir::internal::OpKind;
    use tierce_ir::{BlockId, Function};

    use super::*;
    use crate::Stubs;

    #[test]
    fn an_outcome_without_its_call_fails_the_compilation() {
        let source = b"fn f() -> (int, int) { a, b = f(); return b, a; }";
        let program = tierce_ir::read("f.tir", source, &Default::default()).unwrap();
        let linkage = Linkage {
            program: &program,
            layout: Layout::new(&program),
            stubs: Stubs { interpret: 0, preserving_entry: 0, entry: 0 },
            entries: &[],
            host_slot: &|_| None,
            final_code: &|_| None,
            throwers: &Throwers::default(),
            literal: &|_| 0,
            never_negative: &|_, _| false,
        };
        let compile = |func: &Function| {
            let request = Request {
                func,
                is_final: true,
                probes: None,
                polling: Polling::Never,
                is_checked: false,
                keeps_origins: false,
            };
            Compiler::new().unwrap().compile(linkage, request).map(drop)
        };
        let mut func = program.functions[program.function_named("f").unwrap()].clone();
        compile(&func).unwrap();
        func.blocks[BlockId::ENTRY].insts.retain(|inst| inst.kind() != OpKind::Call);
        assert!(compile(&func).unwrap_err().to_string().contains("no call"));
    }
}
