//! Tags, and exceptions as the runtime reads and makes them. [`Symbols::exception`](tierce_wasm::Symbols) has the layout.

use std::sync::Arc;

use tierce_abi::BLOCK_HEADER_BYTES;
use tierce_ir::{BlockType, Type};
use tierce_wasm::{FuncType, ValType};

use crate::exec::VmThread;
use crate::heap::{self, AllocRequest};
use crate::runtime::{Trapped, plain};

/// How many of an exception's values a trap shows.
const MAX_SHOWN: usize = 8;

pub(crate) struct Tag {
    /// What a trap calls it.
    pub(crate) name: String,
    /// A module may have very many tags of one long type.
    pub(crate) ty: Arc<FuncType>,
}

/// An exception's tag, and the bits of its values.
pub(crate) struct Exception {
    pub(crate) tag: usize,
    pub(crate) values: Vec<u64>,
}

/// The fields of the struct.
type Fields = [u64; 3];

/// For each value, the field with its block, and its index there.
fn places(types: &[ValType]) -> impl Iterator<Item = (usize, usize)> {
    let mut counts = [0; 3];
    types.iter().map(move |ty| {
        let field = if ty.lowered() == Type::Any { 2 } else { 1 };
        counts[field] += 1;
        (field, counts[field] - 1)
    })
}

fn cell(block: u64, index: usize) -> *mut u64 {
    ((block as usize + BLOCK_HEADER_BYTES) as *mut u64).wrapping_add(index)
}

impl VmThread {
    /// Gives `None` for anything but a WebAssembly exception.
    ///
    /// # Safety
    /// `object` is an `any` of this store.
    pub(crate) unsafe fn open_exception(&self, object: u64) -> Option<Exception> {
        // SAFETY: as the caller promises. Only `throw` and `new_exception` make such a struct, with its tag's values.
        unsafe {
            if !self.is_wasm() || !heap::is_struct(object, self.wasm.current().sections.symbols.exception) {
                return None;
            }
            let fields = *(object as *const Fields);
            let (tag, read) = (fields[0] as usize, |(field, index): (usize, _)| *cell(fields[field], index));
            Some(Exception { tag, values: places(&self.wasm.tags[tag].ty.params).map(read).collect() })
        }
    }

    /// As in `error(404, 1.5)`.
    pub(in crate::exec) fn describe_exception(&self, exception: &Exception) -> String {
        let tag = &self.wasm.tags[exception.tag];
        let values = tag.ty.params.iter().zip(&exception.values).take(MAX_SHOWN).map(|(&ty, &bits)| {
            // SAFETY: no value's type is a block, so nothing is read.
            let number = unsafe { plain(ty.lowered(), bits) };
            number.filter(|_| ty != ValType::FuncRef).unwrap_or_else(|| ty.to_string())
        });
        let values: Vec<_> =
            values.chain((exception.values.len() > MAX_SHOWN).then(|| "...".into())).collect();
        format!("{}({})", tag.name, values.join(", "))
    }

    /// A new exception, which nothing keeps alive yet.
    ///
    /// # Safety
    /// The spill area starts with values of the tag's types, which is one of the current instance's.
    pub(crate) unsafe fn new_exception(&mut self, tag: usize) -> Result<u64, Trapped> {
        let symbols = &self.wasm.current().sections.symbols;
        let (id, block_types) = (symbols.exception, [BlockType::INTS, symbols.references]);
        let places: Vec<_> = places(&self.wasm.tags[tag].ty.params).collect();
        // SAFETY: the spill area has a slot beyond any type's parameters, where the collector sees the struct. Each
        // block has a cell for each of its values.
        unsafe {
            let object =
                self.allocate(AllocRequest::structure(id, size_of::<Fields>() / size_of::<u64>()))?;
            let fields = object as *mut Fields;
            (*fields, *self.spill().add(places.len())) = ([tag as u64, 0, 0], object as u64);
            for (field, ty) in (1..).zip(block_types) {
                let count = places.iter().filter(|place| place.0 == field).count();
                if count > 0 {
                    (*fields)[field] = self.new_block(ty, count as u64)?;
                }
            }
            for (at, &(field, index)) in places.iter().enumerate() {
                *cell((*fields)[field], index) = *self.spill().add(at);
            }
            Ok(object as u64)
        }
    }
}
