//! The objects that a collection has marked and has yet to trace, in a bounded amount of memory.
//!
//! When the stack is full, only an object's page is noted. All of that page's marked objects are traced later.

use super::pages::Page;

/// The stack may take one part in so many of the heap's size.
const SHARE: usize = 64;
/// The stack has room for so many objects, however small the heap is.
const MIN_OBJECTS: usize = 1 << 15;

pub(super) struct WorkList {
    stack: Vec<usize>,
    capacity: usize,
    /// The pages whose `is_deferred` is set.
    deferred: Vec<*mut Page>,
}

impl WorkList {
    pub(super) fn new(heap_bytes: usize) -> Self {
        let capacity = (heap_bytes / SHARE / size_of::<usize>()).max(MIN_OBJECTS);
        Self { stack: Vec::new(), capacity, deferred: Vec::new() }
    }

    /// Marks the object and adds it, unless it is null or marked already.
    ///
    /// # Safety
    /// It is null, or an object whose page outlasts the list. No reference to a page's header is held.
    #[inline]
    pub(super) unsafe fn push(&mut self, object: usize) {
        if object == 0 {
            return;
        }
        // SAFETY: as the caller promises.
        let page = unsafe { &mut *Page::of(object) };
        if page.is_marked(object) {
            return;
        }
        page.mark(object);
        if self.stack.len() < self.capacity {
            self.stack.push(object);
        } else if !std::mem::replace(&mut page.is_deferred, true) {
            self.deferred.push(Page::of(object));
        }
    }

    /// The next object to trace. One on a deferred page may come more than once.
    #[inline]
    pub(super) fn pop(&mut self) -> Option<usize> {
        self.stack.pop().or_else(|| self.pop_deferred())
    }

    #[cold]
    fn pop_deferred(&mut self) -> Option<usize> {
        // SAFETY: `push` was promised that the page outlasts the list.
        let page = unsafe { &mut *self.deferred.pop()? };
        page.is_deferred = false;
        self.stack.extend(page.marked());
        self.stack.pop()
    }
}

impl Drop for WorkList {
    /// A collection that is stopped leaves pages here.
    fn drop(&mut self) {
        // SAFETY: as in `pop_deferred`.
        self.deferred.iter().for_each(|&page| unsafe { (*page).is_deferred = false });
    }
}
