//! Globals, memory, the heap and the streams, and the instructions that act on them.

use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Stop;
use super::vectors::Vectors;
use crate::{
    BlockType, Check, Function, Inst, Op, Operand, Program, Space, TrapKind, Type, internal, meaning,
};

/// Nothing is collected, so this bounds all the cells that a run ever allocates.
const MAX_CELLS: u64 = 1 << 27;

pub(super) struct State<'a> {
    program: &'a Program,
    input: std::slice::Iter<'a, u8>,
    pub(super) output: Vec<u8>,
    globals: Vec<u64>,
    memory: FxHashMap<u64, u64>,
    /// Blocks and structs; a reference is an index plus one. A freed block is `None`.
    heap: Vec<Option<Vec<u64>>>,
    /// The objects of frames that have ended, which nothing may use.
    expired: FxHashSet<u64>,
    allocated: u64,
    pub(super) vectors: Vectors,
}

fn require(holds: bool, otherwise: impl Into<Stop>) -> Result<(), Stop> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

impl<'a> State<'a> {
    pub(super) fn new(program: &'a Program, input: &'a [u8]) -> Self {
        let globals = program.globals.values().map(|global| global.init.bits().unwrap_or(0)).collect();
        Self {
            program,
            input: input.iter(),
            output: Default::default(),
            globals,
            memory: Default::default(),
            heap: Default::default(),
            expired: Default::default(),
            allocated: Default::default(),
            vectors: Default::default(),
        }
    }

    pub(super) fn expire(&mut self, object: u64) {
        self.expired.insert(object);
    }

    pub(super) fn peek(&self, space: Space, a: &[u64]) -> Option<u64> {
        let object = || self.heap.get(a[0].checked_sub(1)? as usize);
        match space {
            Space::Global(global) => Some(self.globals[global.index()]),
            Space::Memory => {
                (a[0] < self.program.memory_cells).then(|| *self.memory.get(&a[0]).unwrap_or(&0))
            }
            Space::Cell(_) => object()?.as_ref()?.get(a[1] as usize).copied(),
            Space::Field(_, field) => Some(object()?.as_ref()?[field as usize]),
            Space::Length(_) => Some(object()?.as_ref().map_or(0, |cells| cells.len() as u64)),
        }
    }

    /// Gives the instruction's result, or 0.
    pub(super) fn execute(&mut self, func: &Function, inst: &Inst, a: &[u64]) -> Result<u64, Stop> {
        match inst.op {
            Op::Copy => Ok(a[0]),
            Op::Unary(op) => Ok(meaning::unary(op, a[0])),
            Op::Binary(op) => Ok(meaning::binary(op, a[0], a[1]).ok_or(TrapKind::DivisionByZero)?),
            Op::Select => Ok(if a[0] != 0 { a[1] } else { a[2] }),
            Op::Load(Space::Length(_)) if inst.proven => self.raw_length(a[0]),
            Op::Load(Space::Length(_)) => Ok(self.cells(a[0])?.len() as u64),
            Op::Load(space) => self.cell(space, a).copied(),
            Op::Vector(lanes, op) => self.vector(lanes, op, a),
            Op::NewBlock(_) if (a[0] as i64) < 0 => Err(TrapKind::NegativeLength.into()),
            Op::NewBlock(_) | Op::FrameBlock(_) => self.allocate(std::iter::repeat_n(0, a[0] as usize)),
            Op::NewStruct(_) | Op::FrameStruct(_) => self.allocate(a.iter().copied()),
            Op::NewString => {
                self.allocate(self.literal(inst.args[0]).unwrap_or_default().iter().map(|&byte| byte.into()))
            }
            Op::ReadByte => Ok(self.input.next().map_or(u64::MAX, |&byte| byte.into())),
            _ => self.effect(func, inst, a).map(|()| 0),
        }
    }

    fn effect(&mut self, func: &Function, inst: &Inst, a: &[u64]) -> Result<(), Stop> {
        let int = |index: usize| a[index] as i64;
        let is_byte = inst.written_space().is_some_and(|space| self.program.cell_type(space) == Type::Byte);
        let stored = a.last().map_or(0, |&value| if is_byte { value & 0xff } else { value });
        match inst.op {
            Op::Store(space) => *self.cell(space, a)? = stored,
            Op::StoreBytes(count) => {
                for (at, &byte) in a[2].to_le_bytes()[..count.into()].iter().enumerate() {
                    *self.cell_after(Space::Cell(BlockType::BYTES), a, at)? = byte.into();
                }
            }
            Op::Check(Check::Null) => require(a[0] != 0, TrapKind::NullReference)?,
            Op::Check(Check::Divisor) => require(a[0] != 0, TrapKind::DivisionByZero)?,
            Op::Check(Check::Assert) => require(a[0] != 0, TrapKind::AssertionFailed)?,
            Op::Check(Check::Address) => _ = self.cell(Space::Memory, a)?,
            Op::Check(Check::Live) => require(a[0] != 0, Stop::WrongProof).and(self.cells(a[0]).map(drop))?,
            Op::Check(Check::Index) => {
                let length = if a[2] == 0 { Ok(0) } else { self.raw_length(a[2]) };
                require(length == Ok(a[1]), Stop::WrongProof)?;
                require(a[0] < self.cells(a[2])?.len() as u64, TrapKind::OutOfBounds)?;
            }
            Op::Free(_) => {
                self.cells(a[0])?;
                self.heap[a[0] as usize - 1] = None;
            }
            Op::Fill(_) => {
                let cells = self.cells(a[0])?;
                let range = internal::cell_range(int(1), int(2), cells.len()).ok_or(TrapKind::OutOfBounds)?;
                cells[range].fill(stored);
            }
            Op::CopyCells(_) => {
                let lengths = (self.cells(a[0])?.len(), self.cells(a[2])?.len());
                let (to, from) = internal::copy_ranges(lengths.0, int(1), lengths.1, int(3), int(4))
                    .ok_or(TrapKind::OutOfBounds)?;
                let copied = self.cells(a[2])?[from].to_vec();
                self.cells(a[0])?[to].copy_from_slice(&copied);
            }
            Op::Write { line } => {
                let texts = inst.args.iter().zip(a).map(|(&operand, &value)| self.text(func, operand, value));
                let texts = texts.collect::<Result<Vec<_>, _>>()?;
                self.output.extend(
                    texts.join(if line { &b" "[..] } else { &[] }).into_iter().chain(line.then_some(b'\n')),
                );
            }
            Op::WriteChar => internal::write_char(&mut self.output, int(0)),
            Op::WriteFloat(style) => {
                internal::write_rounded(&mut self.output, style, f64::from_bits(a[0]), int(1))
            }
            Op::Fuel => {}
            Op::Copy
            | Op::Unary(_)
            | Op::Binary(_)
            | Op::Select
            | Op::Load(_)
            | Op::Vector(..)
            | Op::NewBlock(_)
            | Op::FrameBlock(_)
            | Op::NewStruct(_)
            | Op::FrameStruct(_)
            | Op::NewString
            | Op::ReadByte => unreachable!("{inst:?} has a result"),
            Op::Call(_) | Op::Fork(_) | Op::Join | Op::Acquire(_) | Op::Release(_) => {
                unreachable!("{inst:?} acts on threads and frames")
            }
        }
        Ok(())
    }

    fn literal(&self, operand: Operand) -> Option<&'a [u8]> {
        if let Operand::Text(text) = operand { Some(&self.program.texts[text]) } else { None }
    }

    fn text(&mut self, func: &Function, operand: Operand, value: u64) -> Result<Vec<u8>, Stop> {
        let mut text = Vec::new();
        match (self.literal(operand), self.program.type_of(func, operand)) {
            (Some(literal), _) => text.extend(literal),
            (_, Type::Int) => internal::write_int(&mut text, value as i64),
            (_, Type::Float) => internal::write_float(&mut text, f64::from_bits(value)),
            _ => text.extend(self.cells(value)?.iter().map(|&byte| byte as u8)),
        }
        Ok(text)
    }

    fn allocate(&mut self, cells: impl ExactSizeIterator<Item = u64>) -> Result<u64, Stop> {
        self.allocated += cells.len() as u64 + 1;
        require(self.allocated <= MAX_CELLS, TrapKind::OutOfMemory)?;
        self.heap.push(Some(cells.collect()));
        Ok(self.heap.len() as u64)
    }

    fn cells(&mut self, reference: u64) -> Result<&mut [u64], Stop> {
        require(!self.expired.contains(&reference), Stop::WrongProof)?;
        let index = reference.checked_sub(1).ok_or(TrapKind::NullReference)?;
        Ok(self.heap[index as usize].as_mut().ok_or(TrapKind::UseAfterFree)?)
    }

    fn raw_length(&mut self, block: u64) -> Result<u64, Stop> {
        require(block != 0, TrapKind::NullReference)?;
        require(!self.expired.contains(&block), Stop::WrongProof)?;
        Ok(self.cells(block).map_or(0, |cells| cells.len() as u64))
    }

    pub(super) fn cell(&mut self, space: Space, a: &[u64]) -> Result<&mut u64, Stop> {
        let cell = match space {
            Space::Global(global) => self.globals.get_mut(global.index()),
            Space::Memory => (a[0] < self.program.memory_cells).then(|| self.memory.entry(a[0]).or_default()),
            Space::Cell(_) => self.cells(a[0])?.get_mut(a[1] as usize),
            Space::Field(_, field) => self.cells(a[0])?.get_mut(field as usize),
            Space::Length(_) => None,
        };
        Ok(cell.ok_or(TrapKind::OutOfBounds)?)
    }
}
