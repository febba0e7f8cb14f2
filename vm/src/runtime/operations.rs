//! The operations that no tier has inline.

use cranelift_entity::EntityRef;
use tierce_ir::{Callee, Check, Op, TrapKind, Type, meaning};
use tierce_jit::abi::{BLOCK_HEADER_BYTES, BlockHeader, Run};
use tierce_jit::{Action, Written};

use super::{Machine, Trapped};
use crate::heap::Wanted;
use crate::{Error, platform, tiering};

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
                &Action::Tick(id, block) => {
                    Ok(tiering::tick(&self.module, id, block).map_or(0, |entry| entry.code as u64))
                }
                Action::Write(line, items) => {
                    self.write(*line, items, std::slice::from_raw_parts(operands, items.len()))
                }
                // The module, which the machine keeps alive, never changes its texts.
                &Action::NewString(text) => {
                    self.new_string(&*std::ptr::from_ref(&self.module.program.texts[text][..]))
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
                        .map_err(|error| self.fail(error.into()));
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
                Op::Call(Callee::Direct(id)) => _ = self.entry(self.module.clone().procedure(id))?,
                _ => unreachable!("every tier has {op:?} inline"),
            }
        }
        self.wrote()
    }

    fn wrote(&mut self) -> Result<u64, Trapped> {
        self.streams.flush_if_due().map(|()| 0).map_err(|error| self.fail(Error::Io(error)))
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
        cells[range.ok_or_else(|| self.trap(TrapKind::OutOfBounds))?].fill(value);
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
            dst.cast::<T>().add(to.start).copy_from(src.cast::<T>().add(from.start), from.len());
        }
        Ok(())
    }

    unsafe fn write(&mut self, line: bool, items: &[Written], values: &[u64]) -> Result<u64, Trapped> {
        let start = self.streams.unwritten.len();
        for (index, (item, &value)) in items.iter().zip(values).enumerate() {
            let out = &mut self.streams.unwritten;
            out.extend((line && index > 0).then_some(b' '));
            match item {
                Written::Value(Type::Int) => meaning::write_int(out, value as i64),
                Written::Value(Type::Float) => meaning::write_float(out, f64::from_bits(value)),
                Written::Text(text) => out.extend_from_slice(&self.module.program.texts[*text]),
                Written::Value(_) => {
                    // SAFETY: the only other type that can be written is `[byte]`.
                    let bytes = unsafe { self.cells(value) }
                        .inspect_err(|_| self.streams.unwritten.truncate(start))?;
                    self.streams.unwritten.extend_from_slice(bytes);
                }
            }
        }
        self.streams.unwritten.extend(line.then_some(b'\n'));
        self.wrote()
    }

    pub(super) fn new_string(&mut self, bytes: &[u8]) -> Result<u64, Trapped> {
        let block = self.new_block(Type::Byte, bytes.len() as u64)?;
        // SAFETY: it is a fresh block of that many bytes.
        unsafe { self.cells(block)? }.copy_from_slice(bytes);
        Ok(block)
    }

    pub(crate) fn new_block(&mut self, cell: Type, length: u64) -> Result<u64, Trapped> {
        if (length as i64) < 0 {
            return Err(self.trap_with(TrapKind::NegativeLength, (length as i64).to_string()));
        }
        let wanted = Wanted::block(cell, length).ok_or_else(|| self.trap(TrapKind::OutOfMemory))?;
        let block = self.allocate(wanted)?;
        // SAFETY: it is a fresh, zeroed block with room for this length.
        unsafe { (*(block as *mut BlockHeader)).length = length };
        Ok(block as u64)
    }

    pub(crate) fn allocate(&mut self, wanted: Wanted) -> Result<usize, Trapped> {
        // SAFETY: the runs are in the context's mapping, apart from the rest of the machine.
        let runs = unsafe { &mut *std::ptr::from_mut(self.runs()) };
        let quick = wanted
            .bump(runs)
            .or_else(|| if self.heap.is_due() { None } else { self.heap.allocate(wanted, runs) });
        let object = quick.or_else(|| {
            self.collect(runs);
            self.heap.allocate(wanted, runs)
        });
        object.ok_or_else(|| self.trap(TrapKind::OutOfMemory))
    }

    #[inline(never)]
    fn collect(&mut self, runs: &mut [Run]) {
        let registers = platform::saved_registers();
        let native = std::hint::black_box(&registers).as_ptr() as usize..self.stack_base;
        let values = self.values_bottom as usize..self.values_top as usize;
        let context = self.context as usize..self.context as usize + self.module.layout.runs;
        let spill = self.spill() as usize..self.context as usize + self.module.layout.bytes;
        let words = [native, values, context, spill].into_iter().flat_map(|range| range.step_by(8));
        // SAFETY: each range is mapped and aligned; a volatile read takes whatever bits are there.
        self.heap.collect(words.map(|address| unsafe { (address as *const usize).read_volatile() }), runs);
    }
}
