//! The instructions that a module leaves to the runtime.

use tierce_ir::FuncId;
use tierce_wasm::Intrinsic;

use crate::exec::VmThread;
use crate::runtime::Trapped;

impl VmThread {
    /// # Safety
    /// The current instance's own code has called the `extern` `id`, which is this intrinsic, with `args`.
    pub(super) unsafe fn run_intrinsic(
        &mut self,
        id: FuncId,
        intrinsic: Intrinsic,
        args: *const u64,
    ) -> Result<u64, Trapped> {
        let old_size = |size: Option<u32>| size.map_or(-1, u32::cast_signed) as u64;
        // SAFETY: the operands are as each intrinsic describes them.
        unsafe {
            let arg = |at: usize| *args.add(at) as u32;
            match intrinsic {
                Intrinsic::MemoryGrow => {
                    return self.grow_memory(self.wasm.current().own_memory(), arg(0)).map(old_size);
                }
                Intrinsic::TableGrow(_) => {
                    return self.grow_table(self.wasm.current().table(arg(2)), arg(1), *args).map(old_size);
                }
                Intrinsic::CallRef(ty) => return self.call_reference(id, ty, args),
                Intrinsic::MemoryInit => self.init_memory(arg(0), arg(1), arg(2), arg(3) as usize)?,
                Intrinsic::TableInit => self.init_table(arg(4), arg(0), arg(1), arg(2), arg(3) as usize)?,
                Intrinsic::DataDrop => self.wasm.current_mut().is_data_dropped[arg(0) as usize] = true,
                Intrinsic::ElemDrop => self.wasm.current_mut().is_element_dropped[arg(0) as usize] = true,
            }
        }
        Ok(0)
    }
}
