//! The operations that no tier has inline.

use cranelift_entity::EntityRef;
use tierce_abi::{Action, Written};
use tierce_ir::{Check, LockId, Op, TrapKind, Type, internal};

use super::{Machine, Trapped, cells};
use crate::Tier;
use crate::heap::Wanted;
use crate::tiering;

/// How much a bulk operation does between two looks for a request to stop.
const STRIP_BYTES: usize = 256 << 10;

impl Machine {
    /// # Safety
    /// `operands` points at the action's operands, which have their right types.
    pub(crate) unsafe fn perform(&mut self, action: &Action, operands: *const u64) -> Result<u64, Trapped> {
        // SAFETY: as the caller promises.
        unsafe {
            let arg = |index: usize| *operands.add(index);
            match action {
                Action::Trap(kind, message) => {
                    let text = message.map_or(&[][..], |text| &self.module.program.texts[text]);
                    Err(self.trap_with(*kind, String::from_utf8_lossy(text).into_owned()))
                }
                Action::BadIndex => Err(self.bad_index(arg(0), arg(1))),
                Action::BadAddress => Err(self.bad_address(arg(0))),
                Action::Stop => self.passed_limit().map(|()| 0),
                Action::Refuel => self.refuel().map(|()| 0),
                &Action::Host(id) => self.call_host(id, operands),
                &Action::Tick(id, block) => {
                    Ok(tiering::tick(&self.module, id, block, Tier::Baseline, self.control.stop())
                        .map_or(0, |entry| entry.code as u64))
                }
                Action::Write(line, items) => {
                    let values = std::slice::from_raw_parts(operands, items.len());
                    self.in_turn(|machine| machine.write(*line, items, values)).map(|()| 0)
                }
                // The module, which the machine keeps alive, never changes its texts.
                &Action::NewString(text) => {
                    self.new_filled(Type::Byte, &*std::ptr::from_ref(&self.module.program.texts[text][..]))
                }
                &Action::SlowOp(Op::Fork(callee)) => self.fork(callee, operands).map(|()| 0),
                &Action::SlowOp(op) => self.operate(op, arg),
            }
        }
    }

    unsafe fn operate(&mut self, op: Op, arg: impl Fn(usize) -> u64) -> Result<u64, Trapped> {
        let types = &self.module.program.types;
        // SAFETY: the operands have the types that the operation takes.
        unsafe {
            match op {
                Op::NewBlock(block) => return self.new_block(types.cell(block), arg(0)),
                Op::NewStruct(id) => {
                    return Ok(self.allocate(Wanted::structure(id, types.structs[id].fields.len()))? as u64);
                }
                Op::ReadByte => return self.read_byte().map(|byte| byte as u64),
                Op::Free(_) => {
                    self.cells::<u8>(arg(0))?;
                    cells::free(arg(0));
                }
                Op::Fill(block) if types.cell(block) == Type::Byte => self.fill(arg(3) as u8, arg)?,
                Op::Fill(_) => self.fill(arg(3), arg)?,
                Op::CopyCells(block) if types.cell(block) == Type::Byte => self.copy::<u8>(arg)?,
                Op::CopyCells(_) => self.copy::<u64>(arg)?,
                Op::WriteChar => self.write_with(|out| internal::write_char(out, arg(0) as i64))?,
                Op::WriteFloat(style) => {
                    self.write_with(|out| {
                        internal::write_rounded(out, style, f64::from_bits(arg(0)), arg(1) as i64)
                    })?;
                }
                Op::Acquire(lock) => self.hold(lock, true)?,
                Op::Release(lock) => self.hold(lock, false)?,
                Op::Join if self.has_threads() => self.join()?,
                Op::Check(Check::Null) if arg(0) == 0 => return Err(self.trap(TrapKind::NullReference)),
                Op::Check(Check::Divisor) if arg(0) == 0 => return Err(self.trap(TrapKind::DivisionByZero)),
                Op::Check(Check::Address) if arg(0) >= self.memory_cells => {
                    return Err(self.bad_address(arg(0)));
                }
                // With no thread ever forked, there is none to wait for.
                Op::Check(_) | Op::Join => {}
                Op::Copy
                | Op::Unary(_)
                | Op::Binary(_)
                | Op::Select
                | Op::Load(_)
                | Op::Store(_)
                | Op::StoreBytes(_)
                | Op::Vector(..)
                | Op::FrameBlock(_)
                | Op::FrameStruct(_)
                | Op::Call(_)
                | Op::Fuel => unreachable!("every tier has {op:?} inline"),
                Op::NewString | Op::Write { .. } | Op::Fork(_) => {
                    unreachable!("`perform` has seen to {op:?}")
                }
            }
        }
        Ok(0)
    }

    fn hold(&mut self, lock: LockId, takes: bool) -> Result<(), Trapped> {
        if self.held_locks[lock.index()] == takes {
            let state = if takes { "already held" } else { "not held" };
            let cause = format!("`{}` is {state}", self.module.program.locks[lock]);
            return Err(self.trap_with(TrapKind::LockMisuse, cause));
        }
        match (self.has_threads(), takes) {
            (true, true) => self.acquire(lock)?,
            (true, false) => self.release(lock),
            (false, _) => {}
        }
        self.held_locks[lock.index()] = takes;
        Ok(())
    }

    /// # Safety
    /// `block` is null or a block.
    unsafe fn cells<T>(&mut self, block: u64) -> Result<*mut [T], Trapped> {
        // SAFETY: as the caller promises.
        unsafe { cells::of(block) }.map_err(|kind| self.trap(kind))
    }

    unsafe fn fill<T: Copy>(&mut self, value: T, arg: impl Fn(usize) -> u64) -> Result<(), Trapped> {
        // SAFETY: the first operand is a block of `T`, which it keeps alive, and the range is checked.
        unsafe {
            let block = self.cells::<T>(arg(0))?;
            let range = internal::cell_range(arg(1) as i64, arg(2) as i64, block.len());
            let range = range.ok_or_else(|| self.trap(TrapKind::OutOfBounds))?;
            let strip = STRIP_BYTES / size_of::<T>();
            let mut at = range.start;
            while at < range.end {
                self.poll()?;
                cells::fill(block.cast::<T>().add(at), strip.min(range.end - at), value, self.has_threads());
                at += strip;
            }
        }
        Ok(())
    }

    unsafe fn copy<T: Copy>(&mut self, arg: impl Fn(usize) -> u64) -> Result<(), Trapped> {
        // SAFETY: both are blocks of `T`, perhaps the same one, and the ranges are checked.
        unsafe {
            let (dst, src) = (self.cells::<T>(arg(0))?, self.cells::<T>(arg(2))?);
            let ranges =
                internal::copy_ranges(dst.len(), arg(1) as i64, src.len(), arg(3) as i64, arg(4) as i64);
            let (to, from) = ranges.ok_or_else(|| self.trap(TrapKind::OutOfBounds))?;
            let (dst, src) = (dst.cast::<T>().add(to.start), src.cast::<T>().add(from.start));
            let mut left = from.len();
            while left > 0 {
                self.poll()?;
                let count = left.min(STRIP_BYTES / size_of::<T>());
                // The ranges may overlap, so a copy upward starts from the end.
                let at = if dst > src { left - count } else { from.len() - left };
                cells::copy(dst.add(at), src.add(at), count, self.has_threads());
                left -= count;
            }
        }
        Ok(())
    }

    fn write_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Result<(), Trapped> {
        self.in_turn(|machine| {
            machine.poll()?;
            write(&mut machine.unwritten);
            machine.wrote()
        })
    }

    unsafe fn write(&mut self, line: bool, items: &[Written], values: &[u64]) -> Result<(), Trapped> {
        // Nothing is printed once the run has failed, least of all after a line that was cut short.
        self.poll()?;
        for (item, &value) in items.iter().zip(values) {
            if let Written::Value(Type::BYTES) = item {
                // SAFETY: it is a `[byte]`.
                unsafe { self.cells::<u8>(value) }?;
            }
        }
        for (index, (item, &value)) in items.iter().zip(values).enumerate() {
            let out = &mut self.unwritten;
            out.extend((line && index > 0).then_some(b' '));
            match item {
                Written::Value(Type::Int) => internal::write_int(out, value as i64),
                Written::Value(Type::Float) => internal::write_float(out, f64::from_bits(value)),
                Written::Text(text) => {
                    let text = std::ptr::from_ref(&self.module.program.texts[*text][..]);
                    // SAFETY: the machine keeps the module alive, and nothing writes its texts.
                    unsafe { self.write_strips(text.cast_mut(), false) }?
                }
                // SAFETY: the only other type that can be written is `[byte]`.
                Written::Value(_) => unsafe { self.write_bytes(value) }?,
            }
            self.flush_if_long()?;
        }
        self.unwritten.extend(line.then_some(b'\n'));
        self.wrote()
    }

    unsafe fn write_bytes(&mut self, block: u64) -> Result<(), Trapped> {
        // SAFETY: the caller gives a `[byte]`, and keeps it alive. One that is freed just now has nothing to write.
        unsafe { cells::of::<u8>(block).map_or(Ok(()), |bytes| self.write_strips(bytes, self.has_threads())) }
    }

    /// # Safety
    /// As for [`cells::append`], and the bytes outlast a collection.
    #[inline]
    unsafe fn write_strips(&mut self, bytes: *mut [u8], may_race: bool) -> Result<(), Trapped> {
        let mut at = 0;
        while at < bytes.len() {
            self.flush_if_long()?;
            let count = STRIP_BYTES.min(bytes.len() - at);
            // SAFETY: as the caller promises.
            unsafe { cells::append(&mut self.unwritten, bytes.cast::<u8>().add(at), count, may_race) };
            at += count;
        }
        Ok(())
    }

    /// Keeps the buffer small in the middle of a `write`. Only one of more than a strip can be cut short.
    #[inline]
    fn flush_if_long(&mut self) -> Result<(), Trapped> {
        if self.unwritten.len() < STRIP_BYTES { Ok(()) } else { self.flush().and_then(|()| self.poll()) }
    }
}
