//! Recursion to any depth, on a segmented stack.
//!
//! The caller may be on a fiber or on a guest's stack, whose bounds we cannot find. So a recursion takes a small, fixed
//! share of the stack that it starts on, and continues in segments that it allocates.

use std::cell::Cell;

/// What a recursion takes of its caller's stack.
const SHARE: usize = 48 << 10;
const SEGMENT: usize = 4 << 20;
/// The part of a segment that is kept for the last level.
const RED_ZONE: usize = 128 << 10;
/// A longer text gets a segment at once. Otherwise each of many terms that just exceed the share would map its own.
const SHORT_TEXT: usize = 2 << 10;

thread_local! {
    /// The address below which the running recursion needs a new segment.
    static LIMIT: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Runs one level of a recursion over the program. Every such recursion goes through here.
pub(crate) fn deep<T>(level: impl FnOnce() -> T) -> T {
    match LIMIT.get() {
        Some(floor) if stack_pointer() > floor => level(),
        Some(_) => on_new_segment(level),
        None => within(SHARE, level),
    }
}

/// Runs a whole stage of the work on a program whose text has so many bytes.
pub(crate) fn with_room_for<T>(bytes: usize, stage: impl FnOnce() -> T) -> T {
    if bytes > SHORT_TEXT { on_new_segment(stage) } else { within(SHARE, stage) }
}

#[cold]
fn on_new_segment<T>(work: impl FnOnce() -> T) -> T {
    stacker::grow(SEGMENT, || within(SEGMENT - RED_ZONE, work))
}

#[inline(never)]
fn within<T>(bytes: usize, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<usize>);

    impl Drop for Restore {
        fn drop(&mut self) {
            LIMIT.set(self.0);
        }
    }

    let _outer = Restore(LIMIT.replace(Some(stack_pointer().saturating_sub(bytes))));
    work()
}

/// An address in the current frame.
#[inline(always)]
fn stack_pointer() -> usize {
    let local = 0u8;
    std::ptr::from_ref(std::hint::black_box(&local)).addr()
}
