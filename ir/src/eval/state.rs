//! Globals, memory, the heap and the streams, and the instructions that act on them.

use cranelift_entity::EntityRef;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Stop;
use super::vectors::Vectors;
use crate::{
    Address, BlockType, ByteFormat, CheckView, Constant, Function, Global, Inst, LinearAccess, Literal,
    LiteralId, Op, OpView, Operand, Program, TrapKind, Type, internal, meaning,
};

/// Nothing is collected, so this bounds all the cells that a run ever allocates.
const MAX_CELLS: u64 = 1 << 27;

pub(super) struct State<'a> {
    program: &'a Program,
    input: std::slice::Iter<'a, u8>,
    pub(super) output: Vec<u8>,
    globals: Vec<u64>,
    pub(super) memory: FxHashMap<u64, u64>,
    /// Blocks and structs; a reference is an index plus one. A freed block is `None`.
    heap: Vec<Option<Vec<u64>>>,
    /// The type of each of them.
    types: Vec<Type>,
    /// The blocks that the optimiser shares, which nothing may change or keep.
    shared: FxHashSet<u64>,
    /// The objects of frames that have ended, which nothing may use.
    expired: FxHashSet<u64>,
    allocated: u64,
    /// The exception that ended the latest call.
    pub(super) uncaught: Option<u64>,
    pub(super) vectors: Vectors,
}

fn require(holds: bool, otherwise: impl Into<Stop>) -> Result<(), Stop> {
    if holds { Ok(()) } else { Err(otherwise.into()) }
}

fn linear_address(access: LinearAccess, memory: u64, address: u64) -> Address<u64> {
    let index = u64::from(address as u32) + u64::from(access.offset);
    Address::Cell { ty: BlockType::BYTES, block: memory, index }
}

fn literal_reference(id: LiteralId) -> u64 {
    id.index() as u64 + 1
}

impl<'a> State<'a> {
    pub(super) fn new(program: &'a Program, input: &'a [u8]) -> Self {
        // The literals are the first objects.
        let bits = |constant| match constant {
            Constant::Value(value) => Operand::bits(value).unwrap_or(0),
            Constant::Literal(id) => literal_reference(id),
        };
        let first_value =
            |global: &Global| global.literal.map_or(Constant::Value(global.init), Constant::Literal);
        let cells = |literal: &Literal| (0..).map_while(|at| literal.cell(program, at)).map(bits).collect();
        Self {
            program,
            input: input.iter(),
            output: Default::default(),
            globals: program.globals.values().map(first_value).map(bits).collect(),
            memory: Default::default(),
            heap: program.literals.values().map(|literal| Some(cells(literal))).collect(),
            types: program.literals.values().map(|literal| Type::Block(literal.ty())).collect(),
            shared: Default::default(),
            expired: Default::default(),
            allocated: Default::default(),
            uncaught: None,
            vectors: Default::default(),
        }
    }

    pub(super) fn expire(&mut self, object: u64) {
        self.expired.insert(object);
    }

    pub(super) fn object(&self, reference: u64) -> (Type, &[u64]) {
        let index = reference as usize - 1;
        (self.types[index], self.heap[index].as_deref().unwrap_or_default())
    }

    /// What a load would give, unless it would trap.
    pub(super) fn peek(&self, address: Address<u64>) -> Option<u64> {
        let cells = |reference: u64| self.heap.get(reference.checked_sub(1)? as usize);
        match address {
            Address::Global(global) => Some(self.globals[global.index()]),
            Address::Memory { index } => {
                (index < self.program.memory_cells).then(|| *self.memory.get(&index).unwrap_or(&0))
            }
            Address::Cell { block, index, .. } => cells(block)?.as_ref()?.get(index as usize).copied(),
            Address::Field { object, field, .. } => Some(cells(object)?.as_ref()?[field as usize]),
            Address::Length { block, .. } => {
                Some(cells(block)?.as_ref().map_or(0, |cells| cells.len() as u64))
            }
        }
    }

    /// Runs an instruction on these values of its operands. Gives its result, or 0 if it has none.
    pub(super) fn execute(&mut self, func: &Function, inst: &Inst, args: &[u64]) -> Result<u64, Stop> {
        self.spare_shared_literals(func, inst, args)?;
        match inst.op.view(args) {
            OpView::Copy(value) | OpView::ToAny(value) | OpView::AsProcedure(_, value) => return Ok(value),
            OpView::Is(ty, reference) => return Ok(self.has_type(reference, ty).into()),
            OpView::As(ty, reference) => {
                return self.check(CheckView::Type(ty, reference)).map(|()| reference);
            }
            OpView::Unary(op, a) => return Ok(meaning::unary(op, a)),
            OpView::Binary(op, a, b) => return Ok(meaning::binary(op, a, b).ok_or(TrapKind::DivisionByZero)?),
            OpView::Select { condition, if_true, if_false } => {
                return Ok(if condition != 0 { if_true } else { if_false });
            }
            OpView::Load(Address::Length { block, .. }) if inst.proven => return self.raw_length(block),
            OpView::Load(Address::Length { block, .. }) => return Ok(self.cells(block)?.len() as u64),
            OpView::Load(address) => {
                let (object, value) = (address.object(), *self.cell(address)?);
                let is_inner_literal = self.program.cell_type(address.space()).is_heap_reference()
                    && value != 0
                    && object.is_some_and(|object| self.shared.contains(&object));
                if is_inner_literal {
                    self.shared.insert(value);
                }
                return Ok(value);
            }
            OpView::LoadBytes { format, address } => {
                let cells = self.bytes(address, format)?;
                return Ok(format.extend(cells.iter().rfold(0, |bits, byte| bits << 8 | byte)));
            }
            OpView::LoadLinear { access, memory, address } => {
                let cells = self.bytes(linear_address(access, memory, address), access.format)?;
                return Ok(access.format.extend(cells.iter().rfold(0, |bits, byte| bits << 8 | byte)));
            }
            OpView::StoreLinear { access, memory, address, value } => {
                let cells = self.bytes(linear_address(access, memory, address), access.format)?;
                cells.iter_mut().zip(value.to_le_bytes()).for_each(|(cell, byte)| *cell = byte.into());
            }
            OpView::SharedLiteral(id) => {
                self.shared.insert(literal_reference(id));
                return Ok(literal_reference(id));
            }
            OpView::Resize { ty, block, length } => {
                let kept = self.cells(block)?.to_vec();
                require(length as i64 >= 0, TrapKind::NegativeLength)?;
                let cells = (0..length as usize).map(|at| kept.get(at).copied().unwrap_or(0));
                return self.allocate(Type::Block(ty), cells);
            }
            OpView::CompareBytes(a, b) => {
                let first = self.cells(a)?.to_vec();
                return Ok(first[..].cmp(self.cells(b)?) as i64 as u64);
            }
            OpView::Vector(lanes, op) => return self.vector(lanes, op),
            OpView::NewBlock { ty, length } | OpView::FrameBlock { ty, length } => {
                require(length as i64 >= 0, TrapKind::NegativeLength)?;
                return self.allocate(Type::Block(ty), std::iter::repeat_n(0, length as usize));
            }
            OpView::NewStruct { ty, fields } | OpView::FrameStruct { ty, fields } => {
                return self.allocate(Type::Struct(ty), fields.iter().copied());
            }
            OpView::NewString { .. } => {
                let text = inst.args.iter().find_map(|&text| self.literal(text)).unwrap_or_default();
                return self.allocate(Type::BYTES, text.iter().map(|&byte| byte.into()));
            }
            OpView::ReadByte => return Ok(self.input.next().map_or(u64::MAX, |&byte| byte.into())),
            OpView::Store(address, value) => {
                *self.cell(address)? = truncated(self.program.cell_type(address.space()), value)
            }
            OpView::StoreBytes { format, address, value } => {
                for (cell, byte) in self.bytes(address, format)?.iter_mut().zip(value.to_le_bytes()) {
                    *cell = byte.into();
                }
            }
            OpView::Check(check) => self.check(check)?,
            OpView::Free { block, .. } => {
                self.cells(block)?;
                self.heap[block as usize - 1] = None;
            }
            OpView::Fill { ty, block, from, to, value } => {
                let value = truncated(self.program.types.cell(ty), value);
                let cells = self.cells(block)?;
                let range =
                    internal::cell_range(from as i64, to as i64, cells.len()).ok_or(TrapKind::OutOfBounds)?;
                cells[range].fill(value);
            }
            OpView::CopyCells { dst, at, src, from, to, .. } => {
                let (dst_length, src_length) = (self.cells(dst)?.len(), self.cells(src)?.len());
                let (written, read) =
                    internal::copy_ranges(dst_length, at as i64, src_length, from as i64, to as i64)
                        .ok_or(TrapKind::OutOfBounds)?;
                let copied = self.cells(src)?[read].to_vec();
                self.cells(dst)?[written].copy_from_slice(&copied);
            }
            OpView::Write { line, values } => {
                let texts =
                    inst.args.iter().zip(values).map(|(&operand, &value)| self.text(func, operand, value));
                let texts = texts.collect::<Result<Vec<_>, _>>()?;
                self.output.extend(
                    texts.join(if line { &b" "[..] } else { &[] }).into_iter().chain(line.then_some(b'\n')),
                );
            }
            OpView::WriteChar(code) => internal::write_char(&mut self.output, code as i64),
            OpView::WriteFloat { style, value, decimals } => {
                internal::write_rounded(&mut self.output, style, f64::from_bits(value), decimals as i64)
            }
            OpView::Fuel => {}
            OpView::Call(_)
            | OpView::Fork(_)
            | OpView::Join
            | OpView::Acquire(_)
            | OpView::Release(_)
            | OpView::CallResult(_)
            | OpView::Threw
            | OpView::Caught
            | OpView::Throw(_) => {
                unreachable!("{inst:?} acts on threads and frames")
            }
        }
        Ok(0)
    }

    fn check(&mut self, check: CheckView<u64>) -> Result<(), Stop> {
        match check {
            CheckView::Null(reference) => require(reference != 0, TrapKind::NullReference),
            CheckView::Divisor(divisor) => require(divisor != 0, TrapKind::DivisionByZero),
            CheckView::Assert { condition, .. } => require(condition != 0, TrapKind::AssertionFailed),
            CheckView::Require(kind, condition) => require(condition != 0, kind),
            CheckView::Type(ty, reference) => {
                require(reference == 0 || self.has_type(reference, ty), TrapKind::WrongType)
            }
            CheckView::Address(index) => self.cell(Address::Memory { index }).map(drop),
            CheckView::Live(block) => require(block != 0, Stop::WrongProof).and(self.cells(block).map(drop)),
            CheckView::Index { index, length, block } => {
                let actual = if block == 0 { Ok(0) } else { self.raw_length(block) };
                require(actual == Ok(length), Stop::WrongProof)?;
                require(index < self.cells(block)?.len() as u64, TrapKind::OutOfBounds)
            }
        }
    }

    fn has_type(&self, reference: u64, ty: Type) -> bool {
        reference != 0 && self.types[reference as usize - 1] == ty
    }

    /// Fails if the instruction would change a shared literal, put it in the heap, or make an `any` of it.
    fn spare_shared_literals(&self, func: &Function, inst: &Inst, args: &[u64]) -> Result<(), Stop> {
        if self.shared.is_empty() {
            return Ok(());
        }
        let changed = inst.written_space().is_some() || inst.op == Op::ToAny;
        let kept = args.len() - inst.captured_operands().len()..args.len();
        let is_shared = |at: usize| {
            self.program.type_of(func, inst.args[at]).is_heap_reference() && self.shared.contains(&args[at])
        };
        require(!(0..usize::from(changed)).chain(kept).any(is_shared), Stop::WrongProof)
    }

    /// The cells that hold a number.
    fn bytes(&mut self, address: Address<u64>, format: ByteFormat) -> Result<&mut [u64], Stop> {
        let Address::Cell { block, index, .. } = address else { unreachable!("it is a cell of a `[byte]`") };
        let rest = self.cells(block)?.get_mut(index as usize..);
        Ok(rest.and_then(|rest| rest.get_mut(..format.bytes().into())).ok_or(TrapKind::OutOfBounds)?)
    }

    fn literal(&self, operand: Operand) -> Option<&'a [u8]> {
        if let Operand::Text(text) = operand { Some(&self.program.texts[text]) } else { None }
    }

    fn text(&mut self, func: &Function, operand: Operand, value: u64) -> Result<Vec<u8>, Stop> {
        let mut text = Vec::new();
        match (self.literal(operand), self.program.type_of(func, operand)) {
            (Some(literal), _) => text.extend(literal),
            (_, Type::Int | Type::I32) => internal::write_int(&mut text, value as i64),
            (_, Type::Float) => internal::write_float(&mut text, f64::from_bits(value)),
            (_, Type::Block(_)) => text.extend(self.cells(value)?.iter().map(|&byte| byte as u8)),
            (
                _,
                ty @ (Type::Byte | Type::F32 | Type::Any | Type::Struct(_) | Type::Func(_) | Type::Vector(_)),
            ) => {
                unreachable!("the verifier admits no write of {ty:?}")
            }
        }
        Ok(text)
    }

    fn allocate(&mut self, ty: Type, cells: impl ExactSizeIterator<Item = u64>) -> Result<u64, Stop> {
        self.allocated += cells.len() as u64 + 1;
        require(self.allocated <= MAX_CELLS, TrapKind::OutOfMemory)?;
        self.heap.push(Some(cells.collect()));
        self.types.push(ty);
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

    fn cell(&mut self, address: Address<u64>) -> Result<&mut u64, Stop> {
        let cell = match address {
            Address::Global(global) => self.globals.get_mut(global.index()),
            Address::Memory { index } => {
                (index < self.program.memory_cells).then(|| self.memory.entry(index).or_default())
            }
            Address::Cell { block, index, .. } => self.cells(block)?.get_mut(index as usize),
            Address::Field { object, field, .. } => self.cells(object)?.get_mut(field as usize),
            Address::Length { .. } => None,
        };
        Ok(cell.ok_or(TrapKind::OutOfBounds)?)
    }

    /// The cell that lies `distance` cells after an address.
    pub(super) fn cell_after(
        &mut self,
        mut address: Address<u64>,
        distance: usize,
    ) -> Result<&mut u64, Stop> {
        let (Address::Memory { index } | Address::Cell { index, .. }) = &mut address else {
            return Err(Stop::WrongProof);
        };
        *index = index.checked_add(distance as u64).ok_or(Stop::WrongProof)?;
        self.cell(address)
    }
}

/// What a cell of this type keeps of a value.
pub(super) fn truncated(cell: Type, value: u64) -> u64 {
    cell.truncation_mask().map_or(value, |mask| value & mask as u64)
}
