//! Calls into another instance.
//!
//! Such a call is a *crossing*: the runtime switches to the callee's instance, runs the function on the same stacks, and
//! switches back. The call may be suspended and abandoned meanwhile, so nothing here holds a value with a destructor.
//!
//! **Exceptions.** A module that never catches does not test for an exception after its calls. So the callee starts
//! with no catching call, an exception leaves it as a trap, and the crossing throws it again.
//!
//! **Tail calls.** A tail call of an `extern` leaves only the frame that forwards it. If that is the only frame since the
//! innermost crossing, it just returns, and the crossing makes the call in its place. So a chain of tail calls between
//! instances takes one crossing.

use std::sync::atomic::Ordering::Relaxed;

use tierce_ir::{FuncId, TrapKind};
use tierce_wasm::FuncRef;

use super::FuncAddress;
use crate::bytecode::HEADER_SLOTS;
use crate::exec::VmThread;
use crate::platform;
use crate::root::Thrown;
use crate::runtime::{PendingTrap, Trapped};

/// What the stacks were like when a crossing entered its callee.
#[derive(Clone, Copy)]
pub(in crate::exec) struct Crossing {
    values_top: *mut u64,
    /// The frame of the stub that has started the interpreter's first frame since, if native code did that.
    stub: usize,
    tail_call: Option<FuncAddress>,
}

impl VmThread {
    /// Calls an import that is another instance's function, or an intrinsic.
    ///
    /// # Safety
    /// `id` is such an `extern` of the current instance, and `args` points at its arguments.
    #[inline(never)]
    pub(in crate::exec) unsafe fn call_wasm_extern(
        &mut self,
        id: FuncId,
        args: *const u64,
    ) -> Result<u64, Trapped> {
        let instance = self.wasm.current();
        // SAFETY: as the caller promises, and linking has checked the import's type.
        unsafe {
            match (id.as_u32() as usize).checked_sub(instance.sections.functions.len()) {
                Some(at) => self.run_intrinsic(id, instance.sections.symbols.intrinsics[at].1, args),
                None => self.call_across(id, instance.resolve(id), args),
            }
        }
    }

    /// The slow path of `call_indirect`, which expects the type with this index.
    ///
    /// # Safety
    /// `args` points at the arguments of the `extern` `id`, which has that type.
    pub(super) unsafe fn call_reference(
        &mut self,
        id: FuncId,
        ty: u32,
        args: *const u64,
    ) -> Result<u64, Trapped> {
        let caller = self.wasm.current();
        let Some((instance, func)) = FuncRef(caller.get(caller.sections.symbols.callee)).target() else {
            return Err(self.pending.trap(TrapKind::UninitializedElement));
        };
        let callee = self.wasm.instance(instance);
        let (wanted, found) =
            (&caller.sections.types[ty as usize], callee.sections.function_type(func.as_u32()));
        if wanted != found {
            let detail = format!("expected `{wanted}`, found `{found}`");
            return Err(self.pending.trap_with(TrapKind::IndirectCallType, detail));
        }
        // SAFETY: as the caller promises, and the types are equal.
        unsafe { self.call_across(id, callee.resolve(func), args) }
    }

    /// # Safety
    /// `args` points at the arguments of the `extern` `id`, and `callee` has the same type.
    unsafe fn call_across(
        &mut self,
        id: FuncId,
        callee: FuncAddress,
        args: *const u64,
    ) -> Result<u64, Trapped> {
        let program = &self.module.program;
        let signature = program.types.signature(program.functions[id].sig);
        let (params, results) = (signature.params.len(), signature.result_count());
        if self.is_only_frame(id, args)
            && let Some(crossing) = &mut self.wasm.crossing
        {
            crossing.tail_call = Some(callee);
            self.wasm.tail_args.clear();
            // SAFETY: there are so many arguments.
            self.wasm.tail_args.extend_from_slice(unsafe { std::slice::from_raw_parts(args, params) });
            return Ok(0);
        }
        if platform::stack_pointer() < self.context.stack_limit().load(Relaxed) {
            self.handle_stack_limit()?;
        }
        let (caller, outer) = (self.wasm.current, self.wasm.crossing);
        // SAFETY: as the caller promises.
        let outcome = unsafe { self.run_across(callee, args) };
        self.wasm.crossing = outer;
        let (further_results, program) = (self.spill(), std::sync::Arc::as_ptr(&self.module.program));
        self.switch_to(caller);
        match outcome {
            // SAFETY: both modules have a type with these results, so both spill areas have room for them.
            Ok(_) => unsafe { self.spill().copy_from(further_results, results) },
            Err(Trapped) if self.throw_again() => return Ok(0),
            // SAFETY: the store keeps the module.
            Err(Trapped) => self.pending.name_frames(unsafe { &*program }),
        }
        outcome
    }

    /// Runs a function, and then each tail call that it leaves to the crossing. The last one's instance stays current.
    ///
    /// # Safety
    /// `args` points at its arguments.
    unsafe fn run_across(&mut self, mut callee: FuncAddress, mut args: *const u64) -> Result<u64, Trapped> {
        loop {
            self.switch_to(callee.instance);
            self.wasm.crossing =
                Some(Crossing { values_top: self.stacks.values_top, stub: 0, tail_call: None });
            // Without a landing place, `is_only_frame` sees that no native code has been entered since.
            let (catchers, landing) = (self.context.reset_catchers(0), self.context.replace_landing(0));
            // SAFETY: the store keeps the module, and the spill area has room for any procedure's arguments.
            let outcome = unsafe {
                let procedure = &*std::ptr::from_ref(self.module.procedure(callee.id));
                self.spill().copy_from(args, procedure.params);
                self.run(procedure)
            };
            self.context.reset_catchers(catchers);
            self.context.replace_landing(landing);
            match self.wasm.crossing.and_then(|crossing| crossing.tail_call) {
                Some(next) if outcome.is_ok() => (callee, args) = (next, self.wasm.tail_args.as_ptr()),
                _ => return outcome,
            }
        }
    }

    /// Turns the pending trap back into an exception, if it is one, and if the current instance has a catching call.
    fn throw_again(&mut self) -> bool {
        let value = match self.pending.thrown() {
            Some(Thrown::Null) => Some(0),
            Some(Thrown::Object(root)) => self.instance.roots.address(root),
            Some(Thrown::Bytes(_)) | None => None,
        };
        let is_thrown = value.is_some_and(|value| self.context.throw(value));
        if is_thrown {
            self.pending = PendingTrap::default();
        }
        is_thrown
    }

    /// Native code is about to start the interpreter, from the stub with this frame.
    #[inline]
    pub(in crate::exec) fn note_activation(&mut self, stub: usize) {
        if let Some(crossing) = &mut self.wasm.crossing
            && crossing.values_top == self.stacks.values_top
        {
            crossing.stub = stub;
        }
    }

    /// Whether this call of an `extern` comes from the frame that forwards it, and there is no other frame since the
    /// innermost crossing.
    fn is_only_frame(&self, id: FuncId, args: *const u64) -> bool {
        let (Some(crossing), procedure) = (self.wasm.crossing, self.module.procedure(id)) else {
            return false;
        };
        // That frame passes its own parameters on, and the interpreter has just saved its instruction pointer.
        let is_only_interpreted = args == crossing.values_top.wrapping_add(HEADER_SLOTS)
            && !procedure.interpreted.load(Relaxed).is_null()
            && procedure.bytecode().instrs.as_ptr_range().contains(&self.saved_ip);
        if !is_only_interpreted || self.context.landing() == 0 {
            return is_only_interpreted;
        }
        // SAFETY: native code has started this activation, so the stub's frame is there, with its return address.
        let return_address = unsafe { *(crossing.stub as *const usize).add(1) };
        self.module.installed.read().frames_at(return_address).is_none()
    }
}
