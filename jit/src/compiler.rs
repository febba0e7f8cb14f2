//! Drives Cranelift: from IR to installed code, or to a listing.

use std::mem::ManuallyDrop;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use cranelift_codegen::ir::{self, AbiParam, types::I64};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleReloc};
use tierce_ir::{BlockId, FuncId, Function, Program, Reg};

use crate::abi::{Layout, MAX_FRAME_BYTES, REGISTER_ARGS};
use crate::code::Memory;
use crate::translate::{self, Translated};
use crate::{Code, CounterMap, Stubs};

/// Why there is no native code. The procedure can still be interpreted.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{0}")]
pub struct CompileError(pub(crate) String);

impl CompileError {
    pub(crate) fn from_cause(cause: impl std::fmt::Display) -> Self {
        Self(cause.to_string())
    }
}

/// What all of a module's code is compiled against. The code holds these addresses.
#[derive(Clone, Copy)]
pub struct Linkage<'a> {
    /// The program.
    pub program: &'a Program,
    /// Its context's layout.
    pub layout: Layout,
    /// The ways into the runtime.
    pub stubs: Stubs,
    /// Each procedure's entry slot: its best native code, or the stub that interprets it.
    pub entries: &'a [AtomicUsize],
    /// The number of an `extern`'s host slot; `None` for any other procedure.
    pub host_slot: &'a dyn Fn(FuncId) -> Option<usize>,
    /// The address of a procedure's code, if no later code will replace it, so that it can be called directly.
    pub final_code: &'a dyn Fn(FuncId) -> Option<usize>,
}

/// What baseline code counts in.
#[derive(Clone, Copy)]
pub struct Probes<'a> {
    /// Where each count lies.
    pub map: &'a CounterMap,
    /// The counters.
    pub counters: &'a [AtomicU32],
    /// The registers that a loop's optimised code takes when it is entered at this header.
    pub live_at: &'a dyn Fn(BlockId) -> Vec<Reg>,
}

/// One thing to compile.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    /// The code, in expanded form.
    pub func: &'a Function,
    /// Whether this is the procedure's final code, so that its recursive calls may come straight
    /// back to it.
    pub is_final: bool,
    /// For baseline code, whose blocks must be numbered as the source's are.
    pub probes: Option<Probes<'a>>,
    /// How its loops look for a request to stop.
    pub polling: Polling<'a>,
}

/// How a loop looks for a request to stop.
#[derive(Clone, Copy)]
pub enum Polling<'a> {
    /// It does not.
    Never,
    /// It tests the context.
    Inline,
    /// It calls this machine code, which preserves every register and is placed after the function. The calls are
    /// [`Code::polls`]. A function that takes fuel tests the context all the same.
    Call(&'a [u8]),
}

/// A textual form of compiled code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    /// Cranelift's IR.
    Clif,
    /// Machine instructions.
    Assembly,
}

/// A code generator for this machine, with its scratch space.
pub struct Compiler {
    isa: OwnedTargetIsa,
    pub(crate) context: cranelift_codegen::Context,
    pub(crate) scratch: FunctionBuilderContext,
}

/// The signature of native guest code with this many parameters.
pub(crate) fn guest_signature(params: usize) -> ir::Signature {
    signature(CallConv::Tail, params.min(REGISTER_ARGS), true)
}

pub(crate) fn signature(convention: CallConv, params: usize, returns: bool) -> ir::Signature {
    let mut signature = ir::Signature::new(convention);
    signature.params.resize(params, AbiParam::new(I64));
    signature.returns.resize(usize::from(returns), AbiParam::new(I64));
    signature
}

impl Compiler {
    /// Fails on a machine that Cranelift does not support.
    pub fn new() -> Result<Self, CompileError> {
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
        let isa = cranelift_native::builder().map_err(CompileError::from_cause)?;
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
            // A poll is translated as a call of the function's start, and belongs at its end.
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
            let frames = translated.calls.get(place.loc.bits() as usize)?;
            (place.start < call.ret_addr).then(|| (call.ret_addr as usize, frames.clone()))
        });
        memory.0.finalize_definitions().map_err(CompileError::from_cause)?;
        let start = memory.0.get_finalized_function(id) as usize;
        let addresses = start..start + bytes.len();
        Ok(Code { addresses, polls, calls: calls.collect(), _sites: translated.sites, _memory: memory })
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
        let id = memory
            .0
            .declare_function(
                &request.func.name,
                cranelift_module::Linkage::Local,
                &guest_signature(request.func.params.len()),
            )
            .map_err(CompileError::from_cause)?;
        self.context.clear();
        let job = translate::Job { module: &mut memory.0, id, linkage, request };
        let translated = translate::function(job, &mut self.context.func, &mut self.scratch)?;
        Ok((memory, id, translated))
    }
}
