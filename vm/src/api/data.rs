//! The host's access to globals, `M`, blocks and structs.

use cranelift_entity::EntityRef;
use tierce_ir::internal::SLOT_BYTES;
use tierce_ir::{TrapKind, Type, Types};

use super::convert::{Lift, Lower, describe_object, extent, no_such_type, not_text, type_mismatch};
use crate::heap::AllocRequest;
use crate::runtime::cells;
use crate::{Error, GuestType, IntoGuest, Number, Ref, Result, Store, Trap};

/// A cell, field or global. It stays valid while the host holds its object, and no guest thread races for it while the
/// host has the store.
#[derive(Clone, Copy)]
pub(super) struct Place {
    address: *mut u8,
    ty: Type,
    /// The type that it is accessed as.
    stored: Type,
}

impl Place {
    /// A field or a global. It has all the 64 bits of a narrow number, as a register does.
    pub(super) fn slot(address: *mut u8, ty: Type) -> Self {
        Self { address, ty, stored: if matches!(ty, Type::I32 | Type::F32) { Type::Int } else { ty } }
    }
}

/// Every write fails while a call is [`Suspended`](crate::Suspended).
impl<T> Store<T> {
    /// Reads a global. In WebAssembly it is an export, or an import that is named as `module.name`.
    pub fn global<V: GuestType>(&self, name: &str) -> Result<V> {
        self.read(self.global_place(name, false)?)
    }

    /// Writes a global.
    pub fn set_global(&mut self, name: &str, value: impl IntoGuest) -> Result<()> {
        self.write(self.global_place(name, true)?, value)
    }

    /// `M`. It is empty if the program never mentions it.
    pub fn memory(&self) -> &[i64] {
        // SAFETY: that is its mapping, which no guest code writes while the store is borrowed.
        unsafe { &*(self.thread.statics.memory as *const [i64]) }
    }

    /// `M`, to write.
    pub fn memory_mut(&mut self) -> Result<&mut [i64]> {
        self.thread.check_host_access()?;
        // SAFETY: that is its mapping, which no guest code uses while the store is borrowed.
        Ok(unsafe { &mut *(self.thread.statics.memory as *mut [i64]) })
    }

    /// An object's type, as the language spells it. For a host object that is `any`.
    pub fn type_of(&self, object: &Ref) -> Result<String> {
        object.address(&self.thread).map(|_| self.types().name(object.0.ty))
    }

    /// Whether an object has the struct or block type that is spelt so, as the guest's `is` would tell.
    pub fn is(&self, object: &Ref, ty: &str) -> Result<bool> {
        Ok(super::spelt_alike(&self.type_of(object)?, ty))
    }

    /// A new block with these cells. For an `[i32]` or an `[f32]`, the program must have that type.
    pub fn new_slice<N: Number>(&mut self, cells: &[N]) -> Result<Ref> {
        self.thread.check_host_access()?;
        let ty = Type::Block(N::block_type(self.types()).ok_or_else(|| no_such_type(N::NAME))?);
        // SAFETY: the type fits the cells, and the block has it.
        unsafe {
            let block = cells.lower(&mut self.thread, ty)?;
            Ref::lift(&self.thread, block, ty)
        }
    }

    /// A new `[byte]` with this text.
    pub fn new_string(&mut self, text: &str) -> Result<Ref> {
        self.new_slice(text.as_bytes())
    }

    /// A new block of zero cells, of a type that the program has: `cell` is `int` for an `[int]`, and so on.
    pub fn new_block(&mut self, cell: &str, length: usize) -> Result<Ref> {
        self.thread.check_host_access()?;
        let found = self.types().blocks().find(|&(_, ty)| super::spelt_alike(&self.types().name(ty), cell));
        let (ty, _) = found.ok_or_else(|| no_such_type(&format!("[{cell}]")))?;
        let length = length.min(i64::MAX as usize) as u64;
        let block = self.thread.new_block(ty, length).map_err(|_| self.thread.take_error())?;
        // SAFETY: it has that type.
        unsafe { Ref::lift(&self.thread, block, Type::Block(ty)) }
    }

    /// A new struct whose fields are zero.
    pub fn new_struct(&mut self, name: &str) -> Result<Ref> {
        self.thread.check_host_access()?;
        self.require_own_structs()?;
        let found = self.types().structs.iter().find(|(_, declared)| declared.name == name);
        let (id, declared) = found.ok_or_else(|| Error::Usage(format!("there is no struct `{name}`")))?;
        let fields = declared.fields.len();
        let object = self
            .thread
            .allocate(AllocRequest::structure(id, fields))
            .map_err(|_| self.thread.take_error())?;
        // SAFETY: it has room for the fields, and zero is a value of every type.
        unsafe {
            (object as *mut u64).write_bytes(0, fields);
            Ref::lift(&self.thread, object as u64, Type::Struct(id))
        }
    }

    /// The number of a block's cells.
    pub fn len(&self, block: &Ref) -> Result<usize> {
        self.block(block).map(|(_, length)| length)
    }

    /// Reads a block's cell. A `byte` counts as an `int`.
    pub fn cell<V: GuestType>(&self, block: &Ref, index: usize) -> Result<V> {
        self.read(self.cell_place(block, index)?)
    }

    /// Writes a block's cell.
    pub fn set_cell(&mut self, block: &Ref, index: usize, value: impl IntoGuest) -> Result<()> {
        self.write(self.cell_place(block, index)?, value)
    }

    /// The cells of a block of numbers, in place.
    pub fn slice<N: Number>(&self, block: &Ref) -> Result<&[N]> {
        // SAFETY: nothing writes or collects while the store is borrowed.
        self.numbers(block).map(|cells| unsafe { &*cells })
    }

    /// The cells of a block of numbers, to write in place.
    pub fn slice_mut<N: Number>(&mut self, block: &Ref) -> Result<&mut [N]> {
        self.thread.check_host_access()?;
        // SAFETY: nothing reads, writes or collects while the store is borrowed.
        self.numbers(block).map(|cells| unsafe { &mut *cells })
    }

    /// A `[byte]` as text, in place.
    pub fn text(&self, block: &Ref) -> Result<&str> {
        std::str::from_utf8(self.slice(block)?).map_err(not_text)
    }

    /// Reads a struct's field.
    pub fn field<V: GuestType>(&self, object: &Ref, name: &str) -> Result<V> {
        self.read(self.field_place(object, name)?)
    }

    /// Writes a struct's field.
    pub fn set_field(&mut self, object: &Ref, name: &str, value: impl IntoGuest) -> Result<()> {
        self.write(self.field_place(object, name)?, value)
    }

    fn types(&self) -> &Types {
        &self.thread.module.program.types
    }

    /// The structs of a WebAssembly store are the runtime's. They hold `funcref`s as numbers, which no host may change.
    fn require_own_structs(&self) -> Result<()> {
        match self.thread.module.program.deferred {
            Some(_) => Err(Error::usage("a WebAssembly module has no structs")),
            None => Ok(()),
        }
    }

    fn wrong_kind(&self, object: &Ref, wanted: &str) -> Error {
        Error::Usage(format!("{} is no {wanted}", describe_object(self.types(), object.0.ty)))
    }

    /// The first cell and the length.
    fn block(&self, block: &Ref) -> Result<(Place, usize)> {
        let address = block.address(&self.thread)?;
        let Type::Block(ty) = block.0.ty else { return Err(self.wrong_kind(block, "block")) };
        // SAFETY: it is a block of this instance, which the reference keeps alive.
        let (address, length) = unsafe { extent(address) }?;
        let ty = self.types().cell(ty);
        Ok((Place { address, ty, stored: ty }, length))
    }

    fn numbers<N: Number>(&self, block: &Ref) -> Result<*mut [N]> {
        let (first, length) = self.block(block)?;
        if first.ty != N::CELL {
            return Err(self.wrong_kind(block, &format!("`{}`", N::NAME)));
        }
        Ok(std::ptr::slice_from_raw_parts_mut(first.address.cast(), length))
    }

    fn cell_place(&self, block: &Ref, index: usize) -> Result<Place> {
        let (first, length) = self.block(block)?;
        if index >= length {
            return Err(Trap::new(TrapKind::OutOfBounds, format!("index {index}, length {length}")).into());
        }
        Ok(Place { address: first.address.wrapping_add(index * first.ty.width().bytes()), ..first })
    }

    fn field_place(&self, object: &Ref, name: &str) -> Result<Place> {
        let address = object.address(&self.thread)?;
        self.require_own_structs()?;
        let Type::Struct(id) = object.0.ty else { return Err(self.wrong_kind(object, "struct")) };
        let declared = &self.types().structs[id];
        let index = declared.fields.iter().position(|field| field.name == name);
        let index =
            index.ok_or_else(|| Error::Usage(format!("`{}` has no field `{name}`", declared.name)))?;
        Ok(Place::slot((address as usize + SLOT_BYTES * index) as *mut u8, declared.fields[index].ty))
    }

    fn global_place(&self, name: &str, _is_written: bool) -> Result<Place> {
        #[cfg(feature = "wasm")]
        if self.thread.is_wasm() {
            return self.wasm_global_place(name, _is_written);
        }
        let found = self.thread.module.program.globals.iter().find(|(_, global)| global.name == name);
        let (id, global) = found.ok_or_else(|| Error::Usage(format!("there is no global `{name}`")))?;
        Ok(Place::slot(self.thread.statics.globals.wrapping_add(id.index()).cast(), global.ty))
    }

    pub(super) fn check_fit<V: GuestType>(&self, ty: Type) -> Result<Type> {
        let ty = ty.widened();
        if V::fits(ty, self.types()) {
            Ok(ty)
        } else {
            Err(type_mismatch(&self.thread, &format!("`{}`", V::describe()), ty))
        }
    }

    pub(super) fn read<V: GuestType>(&self, place: Place) -> Result<V> {
        let ty = self.check_fit::<V>(place.ty)?;
        // SAFETY: the place holds a value of its type.
        unsafe {
            let bits = cells::load_typed(place.stored, place.address, false);
            V::lift(&self.thread, bits, ty)
        }
    }

    pub(super) fn write<V: IntoGuest>(&mut self, place: Place, value: V) -> Result<()> {
        let ty = self.check_fit::<V::As>(place.ty)?;
        self.thread.check_host_access()?;
        // SAFETY: the type fits, and a collection neither moves nor frees the place.
        unsafe {
            let bits = value.lower(&mut self.thread, ty)?;
            cells::store_typed(place.stored, place.address, bits, false);
        }
        Ok(())
    }
}
