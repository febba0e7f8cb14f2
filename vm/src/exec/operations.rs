//! The runtime calls that the interpreter and native code both make, for what neither has inline.

use tierce_abi::Action;
use tierce_ir::internal::{self, CallTarget, OpView, Width};
use tierce_ir::{BlockType, FuncId, Op, TrapKind};

use super::VmThread;
use crate::config::Tier;
use crate::heap::AllocRequest;
use crate::runtime::Trapped;
use crate::runtime::cells::{self, Reference};

/// A view of these gives the position of each operand. The runtime is not told how many operands there are.
const POSITIONS: [usize; 5] = [0, 1, 2, 3, 4];

impl VmThread {
    /// # Safety
    /// `operands` points at the action's operands, which have their right types.
    pub(super) unsafe fn runtime_call(
        &mut self,
        action: &Action,
        operands: *const u64,
    ) -> Result<u64, Trapped> {
        // SAFETY: as the caller promises.
        unsafe {
            match action {
                Action::Trap(kind, message) => {
                    let text = message.map_or(&[][..], |text| &self.module.program.texts[text]);
                    Err(self.pending.trap_with(*kind, String::from_utf8_lossy(text).into_owned()))
                }
                Action::BadIndex => {
                    let [index, block] = *operands.cast::<[u64; 2]>();
                    Err(self.pending.bad_index(index, block))
                }
                Action::BadAddress => Err(self.pending.bad_address(*operands, self.statics.memory.len())),
                &Action::WrongType(wanted) => Err(self.wrong_type(*operands, wanted)),
                Action::Uncaught => Err(self.uncaught(*operands)),
                Action::Stop => self.handle_stack_limit().map(|()| 0),
                Action::Refuel => self.refuel().map(|()| 0),
                &Action::Host(id) => self.call_host(id, operands),
                &Action::Tick(id, block) => {
                    let entry = self.module.tick(id, block, Tier::Baseline, self.control.stop());
                    Ok(entry.map_or(0, |entry| entry.code as u64))
                }
                Action::Write(line, items) => {
                    self.print(*line, items, std::slice::from_raw_parts(operands, items.len())).map(|()| 0)
                }
                // The thread keeps the module alive, and that never changes its texts.
                &Action::NewString(text) => self
                    .new_filled(BlockType::BYTES, &*std::ptr::from_ref(&self.module.program.texts[text][..])),
                &Action::SlowOp(op) => self.slow_op(op, operands),
            }
        }
    }

    /// # Safety
    /// As for [`runtime_call`](Self::runtime_call).
    #[inline(always)]
    unsafe fn slow_op(&mut self, op: Op, operands: *const u64) -> Result<u64, Trapped> {
        let types = &self.module.program.types;
        // SAFETY: the operands have the types that the operation takes.
        unsafe {
            let arg = |position: usize| *operands.add(position);
            match op.view(&POSITIONS) {
                OpView::NewBlock { ty, length } => return self.new_block(ty, arg(length)),
                OpView::Resize { ty, block, length } => {
                    let (cell, block, length) = (types.cell(ty), arg(block), arg(length));
                    return match cell.width() {
                        _ if cell.is_heap_reference() => self.resize::<Reference>(ty, block, length),
                        Width::Bits8 => self.resize::<u8>(ty, block, length),
                        Width::Bits32 => self.resize::<u32>(ty, block, length),
                        Width::Bits64 => self.resize::<u64>(ty, block, length),
                    };
                }
                OpView::CompareBytes(a, b) => return Ok(self.compare_bytes(arg(a), arg(b))? as i64 as u64),
                // Native code writes the fields itself.
                OpView::NewStruct { ty, fields: _ } => {
                    let request = AllocRequest::structure(ty, types.structs[ty].fields.len());
                    return Ok(self.allocate(request)? as u64);
                }
                OpView::ReadByte => return self.read_byte().map(|byte| byte as u64),
                OpView::Free { ty: _, block } => {
                    self.extent(arg(block))?;
                    cells::free(arg(block));
                }
                OpView::Fill { ty, block, from, to, value } => {
                    let (cell, range) = (types.cell(ty), (arg(from) as i64, arg(to) as i64));
                    match cell.width() {
                        _ if cell.is_heap_reference() => {
                            self.fill(arg(block), range, Reference(arg(value)))?
                        }
                        Width::Bits8 => self.fill(arg(block), range, arg(value) as u8)?,
                        Width::Bits32 => self.fill(arg(block), range, arg(value) as u32)?,
                        Width::Bits64 => self.fill(arg(block), range, arg(value))?,
                    }
                }
                OpView::CopyCells { ty, dst, at, src, from, to } => {
                    let (cell, range) = (types.cell(ty), (arg(from) as i64, arg(to) as i64));
                    let (dst, at, src) = (arg(dst), arg(at) as i64, arg(src));
                    match cell.width() {
                        _ if cell.is_heap_reference() => self.copy::<Reference>(dst, at, src, range)?,
                        Width::Bits8 => self.copy::<u8>(dst, at, src, range)?,
                        Width::Bits32 => self.copy::<u32>(dst, at, src, range)?,
                        Width::Bits64 => self.copy::<u64>(dst, at, src, range)?,
                    }
                }
                OpView::WriteChar(code) => {
                    self.print_with(|out| internal::write_char(out, arg(code) as i64))?
                }
                OpView::WriteFloat { style, value, decimals } => self.print_with(|out| {
                    internal::write_rounded(out, style, f64::from_bits(arg(value)), arg(decimals) as i64)
                })?,
                OpView::Fork(call) => {
                    let procedure = match call.target {
                        CallTarget::Direct(id) => Some(id),
                        CallTarget::Indirect(_, value) => FuncId::from_value(arg(value)),
                    };
                    let procedure = procedure.ok_or_else(|| self.pending.trap(TrapKind::NullReference))?;
                    self.fork(procedure, operands.add(call.args[0]))?
                }
                OpView::Join => self.join()?,
                OpView::Acquire(lock) => self.acquire(lock)?,
                OpView::Release(lock) => self.release(lock)?,
                OpView::Copy(_)
                | OpView::Unary(..)
                | OpView::Binary(..)
                | OpView::Select { .. }
                | OpView::Check(_)
                | OpView::Load(_)
                | OpView::Store(..)
                | OpView::LoadBytes { .. }
                | OpView::StoreBytes { .. }
                | OpView::LoadLinear { .. }
                | OpView::StoreLinear { .. }
                | OpView::AsProcedure(..)
                | OpView::SharedLiteral(_)
                | OpView::ToAny(_)
                | OpView::Is(..)
                | OpView::As(..)
                | OpView::CallResult(_)
                | OpView::Threw
                | OpView::Caught
                | OpView::Throw(_)
                | OpView::Vector(..)
                | OpView::FrameBlock { .. }
                | OpView::FrameStruct { .. }
                | OpView::Call(_)
                | OpView::Fuel => unreachable!("every tier has {op:?} inline"),
                OpView::NewString { .. } | OpView::Write { .. } => {
                    unreachable!("{op:?} has an action of its own")
                }
            }
        }
        Ok(0)
    }
}
