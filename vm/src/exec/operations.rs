//! The runtime calls that the interpreter and native code both make, for what neither has inline.

use tierce_abi::Action;
use tierce_ir::internal::{self, CallTarget, CheckView, OpView, Width};
use tierce_ir::{FuncId, Op, TrapKind, Type};

use super::VmThread;
use crate::config::Tier;
use crate::heap::AllocRequest;
use crate::runtime::Trapped;
use crate::runtime::cells::{self, CellValue, Reference, Values};

/// A bulk operation works in strips of this size, and polls between them.
pub(super) const STRIP_BYTES: usize = 256 << 10;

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
                &Action::NewString(text) => {
                    self.new_filled(Type::Byte, &*std::ptr::from_ref(&self.module.program.texts[text][..]))
                }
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
                OpView::NewBlock { ty, length } => return self.new_block(types.cell(ty), arg(length)),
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
                        Width::Bits64 => self.fill(arg(block), range, arg(value))?,
                    }
                }
                OpView::CopyCells { ty, dst, at, src, from, to } => {
                    let (cell, range) = (types.cell(ty), (arg(from) as i64, arg(to) as i64));
                    let (dst, at, src) = (arg(dst), arg(at) as i64, arg(src));
                    match cell.width() {
                        _ if cell.is_heap_reference() => self.copy::<Reference>(dst, at, src, range)?,
                        Width::Bits8 => self.copy::<u8>(dst, at, src, range)?,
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
                OpView::Check(check) => self.check(check, arg(check.subject()))?,
                OpView::Copy(_)
                | OpView::Unary(..)
                | OpView::Binary(..)
                | OpView::Select { .. }
                | OpView::Load(_)
                | OpView::Store(..)
                | OpView::StoreBytes { .. }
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

    fn check(&mut self, check: CheckView<usize>, value: u64) -> Result<(), Trapped> {
        let cells = self.statics.memory.len();
        match check {
            CheckView::Null(_) if value == 0 => Err(self.pending.trap(TrapKind::NullReference)),
            CheckView::Divisor(_) if value == 0 => Err(self.pending.trap(TrapKind::DivisionByZero)),
            CheckView::Address(_) if value >= cells as u64 => Err(self.pending.bad_address(value, cells)),
            CheckView::Null(_) | CheckView::Divisor(_) | CheckView::Address(_) => Ok(()),
            CheckView::Live(_) | CheckView::Index { .. } | CheckView::Assert { .. } => {
                unreachable!("every tier has this check inline")
            }
        }
    }

    /// A block's first cell and its length. Traps if it is null or freed.
    ///
    /// # Safety
    /// `block` is null or a block.
    pub(super) unsafe fn extent(&mut self, block: u64) -> Result<(*mut u8, usize), Trapped> {
        // SAFETY: as the caller promises.
        unsafe { cells::extent(block) }.map_err(|kind| self.pending.trap(kind))
    }

    /// # Safety
    /// `block` is null or a block of `T`, which the caller keeps alive. `value` has its cells' type.
    #[inline(always)]
    unsafe fn fill<T: CellValue>(
        &mut self,
        block: u64,
        (from, to): (i64, i64),
        value: T,
    ) -> Result<(), Trapped> {
        // SAFETY: as the caller promises, and the range is checked.
        unsafe {
            let (first, length) = self.extent(block)?;
            let range = internal::cell_range(from, to, length);
            let range = range.ok_or_else(|| self.pending.trap(TrapKind::OutOfBounds))?;
            let strip = STRIP_BYTES / size_of::<T>();
            let mut at = range.start;
            while at < range.end {
                self.poll()?;
                let values = Values::Repeated(value, strip.min(range.end - at));
                T::store(first.cast::<T>().add(at), values, self.has_threads());
                at += strip;
            }
        }
        Ok(())
    }

    /// # Safety
    /// As for [`fill`](Self::fill), for both blocks. They may be the same.
    #[inline(always)]
    unsafe fn copy<T: CellValue>(
        &mut self,
        dst: u64,
        at: i64,
        src: u64,
        (from, to): (i64, i64),
    ) -> Result<(), Trapped> {
        // SAFETY: as the caller promises, and the ranges are checked.
        unsafe {
            let ((dst, dst_length), (src, src_length)) = (self.extent(dst)?, self.extent(src)?);
            let ranges = internal::copy_ranges(dst_length, at, src_length, from, to);
            let (written, read) = ranges.ok_or_else(|| self.pending.trap(TrapKind::OutOfBounds))?;
            let (dst, src) = (dst.cast::<T>().add(written.start), src.cast::<T>().add(read.start));
            let mut left = read.len();
            while left > 0 {
                self.poll()?;
                let count = left.min(STRIP_BYTES / size_of::<T>());
                // The ranges may overlap, so a copy upward starts from the end.
                let start = if dst > src { left - count } else { read.len() - left };
                T::store(dst.add(start), Values::Copied(src.add(start), count), self.has_threads());
                left -= count;
            }
        }
        Ok(())
    }
}
