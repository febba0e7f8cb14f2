//! The operations that no tier has inline.

use cranelift_entity::EntityRef;
use tierce_ir::{Check, Op, TrapKind, Type, meaning};
use tierce_jit::abi::{BLOCK_HEADER_BYTES, BlockHeader};
use tierce_jit::{Action, Written};

use super::{Machine, Trapped};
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
                Action::Stop => Err(self.stopped()),
                Action::Refuel => self.refuel().map(|()| 0),
                &Action::Host(id) => self.call_host(id, operands),
                &Action::Tick(id, block) => {
                    Ok(tiering::tick(&self.module, id, block).map_or(0, |entry| entry.code as u64))
                }
                Action::Write(line, items) => {
                    self.write(*line, items, std::slice::from_raw_parts(operands, items.len()))
                }
                // The module, which the machine keeps alive, never changes its texts.
                &Action::NewString(text) => {
                    self.new_filled(Type::Byte, &*std::ptr::from_ref(&self.module.program.texts[text][..]))
                }
                &Action::Perform(op) => self.operate(op, arg),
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
                Op::ReadByte => {
                    return self
                        .streams
                        .read_byte()
                        .map(|byte| byte as u64)
                        .map_err(|error| self.fail(error));
                }
                Op::Free(_) => {
                    self.cells::<u8>(arg(0))?;
                    *(arg(0) as *mut BlockHeader) = BlockHeader { length: 0, freed: 1 };
                }
                Op::Fill(block) if types.cell(block) == Type::Byte => self.fill(arg(3) as u8, arg)?,
                Op::Fill(_) => self.fill(arg(3), arg)?,
                Op::CopyCells(block) if types.cell(block) == Type::Byte => self.copy::<u8>(arg)?,
                Op::CopyCells(_) => self.copy::<u64>(arg)?,
                Op::WriteChar => meaning::write_char(&mut self.streams.unwritten, arg(0) as i64),
                Op::WriteFloat(style) => {
                    meaning::write_rounded(
                        &mut self.streams.unwritten,
                        style,
                        f64::from_bits(arg(0)),
                        arg(1) as i64,
                    );
                }
                Op::Acquire(lock) | Op::Release(lock) => {
                    let hold = matches!(op, Op::Acquire(_));
                    if std::mem::replace(&mut self.held_locks[lock.index()], hold) == hold {
                        let state = if hold { "already held" } else { "not held" };
                        return Err(self.trap_with(
                            TrapKind::LockMisuse,
                            format!("`{}` is {state}", self.module.program.locks[lock]),
                        ));
                    }
                }
                Op::Check(Check::Null) if arg(0) == 0 => return Err(self.trap(TrapKind::NullReference)),
                Op::Check(Check::Divisor) if arg(0) == 0 => return Err(self.trap(TrapKind::DivisionByZero)),
                Op::Check(Check::Address) if arg(0) >= self.memory_cells => {
                    return Err(self.bad_address(arg(0)));
                }
                // With no thread ever forked, there is none to wait for.
                Op::Check(_) | Op::Join => {}
                Op::Fork(_) => return Err(self.refuse("threads are not supported yet".into())),
                _ => unreachable!("every tier has {op:?} inline"),
            }
        }
        self.wrote()
    }

    fn wrote(&mut self) -> Result<u64, Trapped> {
        self.streams.flush_if_due().map(|()| 0).map_err(|error| self.fail(error))
    }

    /// # Safety
    /// `block` is null or a block of cells of this size, and the slice is dropped before anything else uses it.
    pub(super) unsafe fn cells<'a, T>(&mut self, block: u64) -> Result<&'a mut [T], Trapped> {
        // SAFETY: as the caller promises.
        unsafe {
            match (block as *const BlockHeader).as_ref() {
                None => Err(self.trap(TrapKind::NullReference)),
                Some(BlockHeader { freed: 0, length }) => Ok(std::slice::from_raw_parts_mut(
                    (block as usize + BLOCK_HEADER_BYTES) as *mut T,
                    *length as usize,
                )),
                Some(_) => Err(self.trap(TrapKind::UseAfterFree)),
            }
        }
    }

    unsafe fn fill<T: Copy>(&mut self, value: T, arg: impl Fn(usize) -> u64) -> Result<(), Trapped> {
        // SAFETY: the first operand is a block of `T`.
        let cells = unsafe { self.cells::<T>(arg(0))? };
        let range = meaning::range(arg(1) as i64, arg(2) as i64, cells.len());
        let range = range.ok_or_else(|| self.trap(TrapKind::OutOfBounds))?;
        for strip in cells[range].chunks_mut(STRIP_BYTES / size_of::<T>()) {
            self.poll()?;
            strip.fill(value);
        }
        Ok(())
    }

    unsafe fn copy<T>(&mut self, arg: impl Fn(usize) -> u64) -> Result<(), Trapped> {
        // SAFETY: both are blocks of `T`, perhaps the same one, and the ranges are checked.
        unsafe {
            let dst: *mut [T] = self.cells(arg(0))?;
            let src: *mut [T] = self.cells(arg(2))?;
            let ranges =
                meaning::copy_ranges(dst.len(), arg(1) as i64, src.len(), arg(3) as i64, arg(4) as i64);
            let (to, from) = ranges.ok_or_else(|| self.trap(TrapKind::OutOfBounds))?;
            let (dst, src) = (dst.cast::<T>().add(to.start), src.cast::<T>().add(from.start));
            let mut left = from.len();
            while left > 0 {
                self.poll()?;
                let count = left.min(STRIP_BYTES / size_of::<T>());
                // The ranges may overlap, so a copy upward starts from the end.
                let at = if dst > src { left - count } else { from.len() - left };
                dst.add(at).copy_from(src.add(at), count);
                left -= count;
            }
        }
        Ok(())
    }

    unsafe fn write(&mut self, line: bool, items: &[Written], values: &[u64]) -> Result<u64, Trapped> {
        for (item, &value) in items.iter().zip(values) {
            if let Written::Value(Type::BYTES) = item {
                // SAFETY: it is a `[byte]`.
                unsafe { self.cells::<u8>(value) }?;
            }
        }
        for (index, (item, &value)) in items.iter().zip(values).enumerate() {
            let out = &mut self.streams.unwritten;
            out.extend((line && index > 0).then_some(b' '));
            match item {
                Written::Value(Type::Int) => meaning::write_int(out, value as i64),
                Written::Value(Type::Float) => meaning::write_float(out, f64::from_bits(value)),
                Written::Text(text) => out.extend_from_slice(&self.module.program.texts[*text]),
                Written::Value(_) => {
                    // SAFETY: the only other type that can be written is `[byte]`.
                    let bytes = unsafe { self.cells(value) }?;
                    // In strips, so that the buffer stays small.
                    for strip in bytes.chunks(STRIP_BYTES) {
                        self.poll()?;
                        self.streams.unwritten.extend_from_slice(strip);
                        self.wrote()?;
                    }
                }
            }
        }
        self.streams.unwritten.extend(line.then_some(b'\n'));
        self.wrote()
    }
}
