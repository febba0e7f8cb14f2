//! Address space that is set aside, and made usable from its start on.

use std::io;

/// Its pages fault until they are committed, and then read as zeros.
pub(crate) struct Reservation {
    start: *mut u8,
    bytes: usize,
}

// SAFETY: it owns its mapping, which any thread may change or free.
unsafe impl Send for Reservation {}
// SAFETY: a shared reference gives only the address and the size.
unsafe impl Sync for Reservation {}

#[cfg_attr(not(feature = "wasm"), expect(dead_code, reason = "only a linear memory uses its pages"))]
impl Reservation {
    pub(crate) fn new(bytes: usize) -> io::Result<Self> {
        let flags = libc::MAP_PRIVATE | libc::MAP_ANON | libc::MAP_NORESERVE;
        // SAFETY: it makes a new mapping, wherever there is room.
        match unsafe { libc::mmap(std::ptr::null_mut(), bytes, libc::PROT_NONE, flags, -1, 0) } {
            libc::MAP_FAILED => Err(io::Error::last_os_error()),
            start => Ok(Self { start: start.cast(), bytes }),
        }
    }

    pub(crate) fn start(&self) -> *mut u8 {
        self.start
    }

    /// Makes so many bytes from its start readable and writable.
    pub(crate) fn commit(&mut self, bytes: usize) -> io::Result<()> {
        if bytes > self.bytes {
            return Err(io::ErrorKind::OutOfMemory.into());
        }
        // SAFETY: the pages are its own.
        match unsafe { libc::mprotect(self.start.cast(), bytes, libc::PROT_READ | libc::PROT_WRITE) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        // SAFETY: the mapping is its own.
        unsafe { libc::munmap(self.start.cast(), self.bytes) };
    }
}
