//! Printing and reading. The buffers are in `runtime`; this adds the polls, the traps and the blocking regions.

use tierce_abi::Written;
use tierce_ir::{Type, internal};

use super::VmThread;
use super::bulk::STRIP_BYTES;
use crate::error::{Error, Trap};
use crate::module::Phase;
use crate::runtime::{Failure, Trapped, cells};

impl VmThread {
    /// Runs one printing operation, which adds to the thread's buffer, while no other thread prints.
    #[inline]
    fn printing(&mut self, print: impl FnOnce(&mut Self) -> Result<(), Trapped>) -> Result<(), Trapped> {
        let _guard = self.has_threads().then(|| {
            let lock = &self.group().print_lock;
            lock.try_lock().unwrap_or_else(|| self.blocking_region(|| lock.lock()))
        });
        // Nothing is printed once the run has failed, least of all after a line that was cut short.
        self.poll()?;
        print(self)?;
        if self.printed.end_print(&self.instance.streams) { self.flush() } else { Ok(()) }
    }

    pub(super) fn print_with(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> Result<(), Trapped> {
        self.printing(|thread| {
            write(&mut thread.printed.0);
            Ok(())
        })
    }

    /// `print` if `line` is set, and otherwise `write`.
    ///
    /// # Safety
    /// Each value has the type that its item says, and the caller keeps it alive.
    pub(super) unsafe fn print(
        &mut self,
        line: bool,
        items: &[Written],
        values: &[u64],
    ) -> Result<(), Trapped> {
        // SAFETY: as the caller promises.
        self.printing(|thread| unsafe {
            // Every block is checked before anything is written.
            for (item, &value) in items.iter().zip(values) {
                if let Written::Value(Type::BYTES) = item {
                    thread.extent(value)?;
                }
            }
            for (index, (&item, &value)) in items.iter().zip(values).enumerate() {
                thread.printed.0.extend((line && index > 0).then_some(b' '));
                thread.print_item(item, value)?;
                thread.flush_if_long()?;
            }
            thread.printed.0.extend(line.then_some(b'\n'));
            Ok(())
        })
    }

    #[inline]
    unsafe fn print_item(&mut self, item: Written, value: u64) -> Result<(), Trapped> {
        match item {
            Written::Value(Type::Int | Type::I32) => internal::write_int(&mut self.printed.0, value as i64),
            Written::Value(Type::Float) => internal::write_float(&mut self.printed.0, f64::from_bits(value)),
            Written::Text(text) => {
                let text = &self.module.program.texts[text];
                // SAFETY: the thread keeps the module alive, and nothing writes its texts.
                unsafe { self.print_bytes(text.as_ptr().cast_mut(), text.len(), false) }?
            }
            // SAFETY: the only block that can be printed is a `[byte]`, and the caller keeps it alive.
            Written::Value(Type::Block(_)) => unsafe {
                // Another thread may have freed it just now. Then there is nothing to print.
                if let Ok((first, length)) = cells::extent(value) {
                    self.print_bytes(first, length, self.has_threads())?
                }
            },
            Written::Value(
                Type::Byte | Type::F32 | Type::Any | Type::Struct(_) | Type::Func(_) | Type::Vector(_),
            ) => {
                unreachable!("the verifier lets no such value be printed")
            }
        }
        Ok(())
    }

    /// # Safety
    /// As for [`cells::append`], and the bytes outlast a collection.
    #[inline]
    unsafe fn print_bytes(&mut self, first: *mut u8, length: usize, may_race: bool) -> Result<(), Trapped> {
        let mut at = 0;
        while at < length {
            self.flush_if_long()?;
            let count = STRIP_BYTES.min(length - at);
            // SAFETY: as the caller promises.
            unsafe { cells::append(&mut self.printed.0, first.add(at), count, may_race) };
            at += count;
        }
        Ok(())
    }

    /// Keeps the buffer small in the middle of a `print`. So only a `print` that is longer than a strip can be cut
    /// short.
    #[inline]
    fn flush_if_long(&mut self) -> Result<(), Trapped> {
        if self.printed.0.len() < STRIP_BYTES { Ok(()) } else { self.flush().and_then(|()| self.poll()) }
    }

    /// Whether anything that has been printed may be waiting in a buffer.
    #[inline]
    pub(super) fn may_have_output(&self) -> bool {
        !self.printed.is_empty() || self.has_threads()
    }

    #[inline(never)]
    pub(super) fn flush(&mut self) -> Result<(), Trapped> {
        while !self.write_output().map_err(|failure| self.pending.fail(failure))? {
            self.poll()?;
        }
        Ok(())
    }

    /// Flushes at the end of a call, and leaves a pending trap alone. What the stream does not take before a request to
    /// stop is lost.
    pub(super) fn final_flush(&mut self) -> Result<(), Failure> {
        while !self.write_output()? {
            if let Some(kind) = self.control.deliver() {
                self.printed.discard(&self.instance.streams);
                return Err(Error::Trap(Trap::new(kind, String::new())).into());
            }
        }
        Ok(())
    }

    /// Returns false if the stream was interrupted before it took everything.
    fn write_output(&mut self) -> Result<bool, Failure> {
        let streams = &self.instance().streams;
        if self.printed.is_flushed(streams) {
            return Ok(true);
        }
        let mut printed = std::mem::take(&mut self.printed);
        let written = self.use_stream(|| printed.write(streams));
        self.printed = printed;
        written
    }

    /// A stream is the host's code, and may block.
    fn use_stream<R>(&mut self, work: impl FnOnce() -> R) -> R {
        self.in_host_float_mode(|thread| thread.blocking_region(work))
    }

    /// The next byte of input, or -1 at its end.
    pub(super) fn read_byte(&mut self) -> Result<i64, Trapped> {
        let streams = &self.instance().streams;
        if let Some(byte) = streams.read_buffered() {
            return Ok(byte);
        }
        self.poll()?;
        // A prompt should show before the program waits for its answer.
        self.flush()?;
        let (module, control) = (self.module.clone(), self.control.clone());
        loop {
            let byte =
                module.in_phase(Phase::Blocked, || self.use_stream(|| streams.read_blocking(control.stop())));
            if let Some(byte) = byte.map_err(|failure| self.pending.fail(failure))? {
                return Ok(byte);
            }
            self.poll()?;
        }
    }
}
