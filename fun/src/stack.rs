//! Recursion that no nesting is too deep for.
//!
//! The caller may be on a fiber or on a guest's stack, whose end nothing tells. So a recursion takes a small, fixed
//! share of the stack that it starts on, and goes on in pieces of its own.

use std::cell::Cell;

/// What a recursion takes of its caller's stack.
const SHARE: usize = 48 << 10;
const PIECE: usize = 4 << 20;
/// What is left of a piece for the last level.
const RED_ZONE: usize = 128 << 10;
/// A longer text gets a piece at once. Otherwise each of many terms just past the share would map one.
const SHORT_TEXT: usize = 2 << 10;

thread_local! {
    /// The address below which the running recursion needs a new piece.
    static FLOOR: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Runs one level of a recursion over the program. Every such recursion goes through here.
pub(crate) fn deep<T>(level: impl FnOnce() -> T) -> T {
    match FLOOR.get() {
        Some(floor) if here() > floor => level(),
        Some(_) => on_new_piece(level),
        None => within(SHARE, level),
    }
}

/// Runs a whole stage of the work on a program whose text has so many bytes.
pub(crate) fn with_room_for<T>(bytes: usize, stage: impl FnOnce() -> T) -> T {
    if bytes > SHORT_TEXT { on_new_piece(stage) } else { within(SHARE, stage) }
}

#[cold]
fn on_new_piece<T>(work: impl FnOnce() -> T) -> T {
    stacker::grow(PIECE, || within(PIECE - RED_ZONE, work))
}

#[inline(never)]
fn within<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<usize>);

    impl Drop for Restore {
        fn drop(&mut self) {
            FLOOR.set(self.0);
        }
    }

    let _outer = Restore(FLOOR.replace(Some(here().saturating_sub(bytes))));
    work()
}

/// An address in the current frame.
#[inline(always)]
fn here() -> usize {
    let local = 0u8;
    std::ptr::from_ref(std::hint::black_box(&local)).addr()
}
