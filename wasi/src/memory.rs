//! Checked access to the guest's memory. As the specification asks, a pointer that is out of bounds or misaligned traps.

use std::io::{IoSlice, IoSliceMut};
use std::ops::Range;
use std::path::Path;

use smallvec::SmallVec;

use crate::errno::Errno;
use crate::halt::{Halt, Result, require};

/// The longest path, as on Linux.
const MAX_PATH: usize = 4095;
/// The most buffers that one call uses, which is the system's `IOV_MAX`. A guest must expect a short transfer anyway.
const MAX_BUFFERS: usize = 1024;
/// The most bytes that one call moves, which every system takes and a guest's `ssize_t` can count.
const MAX_TRANSFER: usize = i32::MAX as usize;

/// C's standard I/O uses two buffers in a call.
pub(crate) type Buffers<T> = SmallVec<[T; 2]>;

pub(crate) struct Memory<'m>(pub(crate) &'m mut [u8]);

/// The `N` bytes at this offset of a record.
pub(crate) fn field<const N: usize>(record: &[u8], offset: usize) -> [u8; N] {
    std::array::from_fn(|at| record[offset + at])
}

impl Memory<'_> {
    fn range(&self, address: u32, length: u64, alignment: u32) -> Result<Range<usize>> {
        if u64::from(address) + length > self.0.len() as u64 {
            return Err(Halt::OutOfBounds { address, length }.into());
        }
        if !address.is_multiple_of(alignment) {
            return Err(Halt::Misaligned { address, alignment }.into());
        }
        Ok(address as usize..address as usize + length as usize)
    }

    pub(crate) fn bytes_mut(&mut self, address: u32, length: u32) -> Result<&mut [u8]> {
        self.range(address, length.into(), 1).map(|range| &mut self.0[range])
    }

    /// An array of records that have `N` bytes each.
    pub(crate) fn records<const N: usize>(
        &self,
        address: u32,
        count: u32,
        alignment: u32,
    ) -> Result<&[[u8; N]]> {
        self.range(address, u64::from(count) * N as u64, alignment).map(|range| self.0[range].as_chunks().0)
    }

    pub(crate) fn records_mut<const N: usize>(
        &mut self,
        address: u32,
        count: u32,
        alignment: u32,
    ) -> Result<&mut [[u8; N]]> {
        self.range(address, u64::from(count) * N as u64, alignment)
            .map(|range| self.0[range].as_chunks_mut().0)
    }

    pub(crate) fn write(&mut self, address: u32, alignment: u32, bytes: &[u8]) -> Result {
        self.range(address, bytes.len() as u64, alignment).map(|range| self.0[range].copy_from_slice(bytes))
    }

    pub(crate) fn write_size(&mut self, address: u32, size: usize) -> Result {
        self.write(address, 4, &u32::try_from(size).or(Err(Errno::Overflow))?.to_le_bytes())
    }

    pub(crate) fn write_u64(&mut self, address: u32, value: u64) -> Result {
        self.write(address, 8, &value.to_le_bytes())
    }

    pub(crate) fn path(&self, address: u32, length: u32) -> Result<&Path> {
        let bytes = &self.0[self.range(address, length.into(), 1)?];
        require(bytes.len() <= MAX_PATH, Errno::Nametoolong)?;
        Ok(Path::new(str::from_utf8(bytes).or(Err(Errno::Ilseq))?))
    }

    /// What an array of `iovec`s names, without the empty ones.
    fn buffers(&self, address: u32, count: u32) -> Result<Buffers<Range<usize>>> {
        let (mut ranges, mut room) = (Buffers::new(), MAX_TRANSFER);
        for iovec in self.records::<8>(address, count, 4)? {
            let [start, length] = [0, 4].map(|offset| u32::from_le_bytes(field(iovec, offset)));
            if length > 0 {
                let range = self.range(start, length.into(), 1)?;
                let length = range.len().min(room);
                ranges.push(range.start..range.start + length);
                room -= length;
                if room == 0 || ranges.len() == MAX_BUFFERS {
                    break;
                }
            }
        }
        Ok(ranges)
    }

    /// The buffers to write from.
    pub(crate) fn gather(&self, address: u32, count: u32) -> Result<Buffers<IoSlice<'_>>> {
        Ok(self.buffers(address, count)?.into_iter().map(|range| IoSlice::new(&self.0[range])).collect())
    }

    /// The buffers to read into. If any two overlap, it is only the first, which makes a short read.
    pub(crate) fn scatter(&mut self, address: u32, count: u32) -> Result<Buffers<IoSliceMut<'_>>> {
        let mut ranges: Buffers<_> = self.buffers(address, count)?.into_iter().enumerate().collect();
        ranges.sort_unstable_by_key(|(_, range)| range.start);
        if ranges.windows(2).any(|pair| pair[0].1.end > pair[1].1.start) {
            ranges.retain(|&mut (turn, _)| turn == 0);
        }
        let mut buffers: Buffers<_> = ranges.iter().map(|_| IoSliceMut::new(&mut [])).collect();
        let mut below = &mut *self.0;
        for (turn, range) in ranges.into_iter().rev() {
            let (rest, buffer) = below[..range.end].split_at_mut(range.start);
            (below, buffers[turn]) = (rest, IoSliceMut::new(buffer));
        }
        Ok(buffers)
    }
}
