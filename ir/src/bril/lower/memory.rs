//! The memory extension, for typed and for dynamic pointers.

use super::Lowering;
use crate::bril::body::Mention;
use crate::bril::dynamic::{self, TAG};
use crate::bril::emit::{Value, operands};
use crate::bril::syntax::{Name, Pointers, Result, Ty, fail};
use crate::{BinOp, BlockType, Cmp, Op, Operand, Reg, Space, Type};

/// The field of [`allocation`](crate::bril::support::Linker::allocation) that follows its blocks.
const REQUIRED_TAG: u32 = 3;

struct Pointer {
    ty: Ty,
    pointee: Ty,
    /// The blocks of a typed pointer, or the allocation of a dynamic one.
    base: Value,
    offset: Operand,
}

fn pointee_of(name: &Name, ty: Ty) -> Result<Ty> {
    ty.pointee()
        .map_or_else(|| fail(name.loc, format!("`{}` has type {ty}, but a pointer is needed", name.text)), Ok)
}

impl Lowering<'_> {
    fn pointer(&mut self, arg: Mention<'_>) -> Result<Pointer> {
        let own = self.type_of(arg)?;
        let ty = match own {
            Ty::Any => Ty::DynamicPtr,
            _ if self.defers_type_errors && !own.is_pointer() => {
                self.linker.pointers.erase(Ty::Ptr(1, &Ty::Any))
            }
            _ => own,
        };
        let pointee = pointee_of(arg.name, ty)?;
        self.linker.needs_dynamic_pointers |= ty == Ty::DynamicPtr;
        let value = operands(&self.regs_of(arg.var));
        let mut base = self.convert(arg.name, value, own, ty)?;
        let offset = base.remove(base.len() - 1);
        Ok(Pointer { ty, pointee, base, offset })
    }

    /// The type of the block for each part of a cell.
    fn block_types(&mut self, ty: Ty) -> Vec<BlockType> {
        let parts = if ty == Ty::DynamicPtr {
            let id = self.linker.allocation();
            self.linker.program.types.structs[id].fields.iter().map(|field| field.ty).collect()
        } else {
            self.linker.parts(ty)
        };
        parts
            .into_iter()
            .filter_map(|part| if let Type::Block(block) = part { Some(block) } else { None })
            .collect()
    }

    /// The block for each part of a cell.
    fn blocks_of(&mut self, pointer: &Pointer) -> Vec<(BlockType, Operand)> {
        let types = self.block_types(pointer.ty).into_iter();
        if pointer.ty != Ty::DynamicPtr {
            return types.zip(pointer.base.iter().copied()).collect();
        }
        let id = self.linker.allocation();
        let load = |(block, field)| {
            (block, self.out.value(Op::Load(Space::Field(id, field)), Type::Block(block), &pointer.base))
        };
        types.zip(0..).map(load).collect()
    }

    pub(super) fn alloc(&mut self, dest: Mention<'_>, ty: Ty, length: Mention<'_>) -> Result<()> {
        let (pointee, length) = (pointee_of(dest.name, ty)?, self.scalar(length, Ty::Int)?);
        self.linker.assert(&mut self.out, length, "alloc needs a positive number of cells");
        self.assign(dest, ty, |this, regs| {
            match this.linker.pointers {
                Pointers::Typed => {
                    for (block, &reg) in this.block_types(ty).into_iter().zip(regs) {
                        this.out.push(Op::NewBlock(block), Some(reg), &[length]);
                    }
                }
                Pointers::Dynamic => this.new_allocation(regs[0], pointee, length),
            }
            this.out.push(Op::Copy, regs.last().copied(), &[0.into()]);
        })
    }

    fn new_allocation(&mut self, dst: Reg, pointee: Ty, length: Operand) {
        let (blocks, tag) = (self.block_types(Ty::DynamicPtr), dynamic::tag(pointee));
        let new = |&block| self.out.value(Op::NewBlock(block), Type::Block(block), &[length]);
        let fields: Vec<_> = blocks.iter().map(new).chain([tag]).collect();
        // A fresh cell then reads as the zero of its type, as it does through a typed pointer.
        self.out.push(Op::Fill(blocks[TAG]), None, &[fields[TAG], 0.into(), length, tag]);
        self.out.push(Op::NewStruct(self.linker.allocation()), Some(dst), &fields);
    }

    pub(super) fn ptradd(&mut self, dest: Mention<'_>, from: Mention<'_>, step: Mention<'_>) -> Result<()> {
        let (pointer, step) = (self.pointer(from)?, self.scalar(step, Ty::Int)?);
        self.assign(dest, pointer.ty, |this, regs| {
            this.out.copy(regs, &pointer.base);
            this.out.push(Op::Binary(BinOp::Add), regs.last().copied(), &[pointer.offset, step]);
        })
    }

    pub(super) fn load(&mut self, dest: Mention<'_>, from: Mention<'_>) -> Result<()> {
        let mut pointer = self.pointer(from)?;
        let blocks = self.blocks_of(&pointer);
        if dest.var == from.var {
            // The first part that is loaded replaces the offset.
            pointer.offset = self.out.value(Op::Copy, Type::Int, &[pointer.offset]);
        }
        self.assign(dest, pointer.pointee, |this, regs| {
            for ((ty, block), &part) in blocks.into_iter().zip(regs) {
                this.out.push(Op::Load(Space::Cell(ty)), Some(part), &[block, pointer.offset]);
            }
        })
    }

    pub(super) fn store(&mut self, to: Mention<'_>, arg: Mention<'_>) -> Result<()> {
        let pointer = self.pointer(to)?;
        let value = self.read(arg, pointer.pointee)?;
        if pointer.ty == Ty::DynamicPtr {
            let field = Space::Field(self.linker.allocation(), REQUIRED_TAG);
            let required = self.out.value(Op::Load(field), Type::Int, &pointer.base);
            let takes_any = self.out.compare(Cmp::Eq, required, dynamic::tag(Ty::Any));
            let takes_this = self.out.compare(Cmp::Eq, required, value[TAG]);
            let fits = self.out.binary(BinOp::Or, takes_any, takes_this);
            self.linker.assert(&mut self.out, fits, "store needs a value of the type that was allocated");
        }
        for ((ty, block), part) in self.blocks_of(&pointer).into_iter().zip(value) {
            self.out.push(Op::Store(Space::Cell(ty)), None, &[block, pointer.offset, part]);
        }
        Ok(())
    }

    pub(super) fn free(&mut self, arg: Mention<'_>) -> Result<()> {
        let pointer = self.pointer(arg)?;
        let at_start = self.out.compare(Cmp::Eq, pointer.offset, 0);
        self.linker.assert(&mut self.out, at_start, "free needs a pointer to the start of an allocation");
        for (ty, block) in self.blocks_of(&pointer) {
            self.out.push(Op::Free(ty), None, &[block]);
        }
        Ok(())
    }
}
