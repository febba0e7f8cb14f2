//! The ranges that `fill` and `copy` accept.

use std::ops::Range;

/// The cells `from..to` of a block, or `None` if that is out of bounds or backward.
#[inline]
pub fn cell_range(from: i64, to: i64, length: usize) -> Option<Range<usize>> {
    (0 <= from && from <= to && to as u64 <= length as u64).then_some(from as usize..to as usize)
}

/// The cells that `copy(dst, at, src, from, to)` writes and reads, or `None` if any is out of bounds.
#[inline]
pub fn copy_ranges(
    dst_length: usize,
    at: i64,
    src_length: usize,
    from: i64,
    to: i64,
) -> Option<(Range<usize>, Range<usize>)> {
    let read = cell_range(from, to, src_length)?;
    Some((cell_range(at, at.checked_add(to - from)?, dst_length)?, read))
}
