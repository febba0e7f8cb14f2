//! Reading a stack for the collector. Its words may never have been written, and a thread that waits may still
//! write some. To Rust either is undefined, and Valgrind would report all that depends on the first.

use std::ops::Range;

use super::{any_word, ask_valgrind};

const BATCH: usize = 64;
const MAKE_MEM_DEFINED: usize = 0x4d43_0002;

/// Tells Valgrind that these bytes are read on purpose.
pub(crate) fn mark_defined_for_valgrind(address: usize, bytes: usize) {
    ask_valgrind(&[MAKE_MEM_DEFINED, address, bytes, 0, 0, 0]);
}

/// The words that are in the range, perhaps followed by some zeros.
///
/// # Safety
/// The range is aligned, and mapped for as long as this is used.
pub(crate) unsafe fn words_in(range: Range<usize>) -> impl Iterator<Item = usize> {
    let end = range.end;
    range.step_by(8 * BATCH).flat_map(move |start| {
        let mut words = [0; BATCH];
        for (word, address) in words.iter_mut().zip((start..end).step_by(8)) {
            // SAFETY: as the caller promises.
            *word = unsafe { any_word(address) };
        }
        mark_defined_for_valgrind(words.as_mut_ptr() as usize, 8 * BATCH);
        words
    })
}
