//! Arguments, the environment, clocks, random numbers and the end of the run.

use std::time::{Duration, SystemTime};

use rustix::time::{ClockId, clock_getres};

use super::Call;
use crate::errno::Errno;
use crate::halt::{Halt, Result};
use crate::memory::Memory;
use crate::state::Strings;

/// How many random bytes are made before asking whether to stop.
const RANDOM_CHUNK: usize = 1 << 20;

fn write_sizes(memory: &mut Memory, strings: &Strings, count: u32, size: u32) -> Result {
    memory.write_size(count, strings.starts.len())?;
    memory.write_size(size, strings.bytes.len())
}

fn write_strings(memory: &mut Memory, strings: &Strings, pointers: u32, buffer: u32) -> Result {
    if strings.starts.is_empty() {
        return Ok(());
    }
    memory.write(buffer, 1, &strings.bytes)?;
    let pointers = memory.records_mut(pointers, strings.starts.len() as u32, 4)?;
    for (pointer, &start) in pointers.iter_mut().zip(&strings.starts) {
        *pointer = buffer.wrapping_add(start as u32).to_le_bytes();
    }
    Ok(())
}

impl Call<'_> {
    pub(super) fn args_sizes_get(&mut self, count: u32, size: u32) -> Result {
        write_sizes(&mut self.memory, &self.wasi.args, count, size)
    }

    pub(super) fn args_get(&mut self, pointers: u32, buffer: u32) -> Result {
        write_strings(&mut self.memory, &self.wasi.args, pointers, buffer)
    }

    pub(super) fn environ_sizes_get(&mut self, count: u32, size: u32) -> Result {
        write_sizes(&mut self.memory, &self.wasi.environment, count, size)
    }

    pub(super) fn environ_get(&mut self, pointers: u32, buffer: u32) -> Result {
        write_strings(&mut self.memory, &self.wasi.environment, pointers, buffer)
    }

    /// The time on the real or the monotonic clock. The two clocks of processor time would tell of the host's work.
    pub(super) fn now(&self, clock: u32) -> Result<Duration> {
        match clock {
            0 => Ok(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()),
            1 => Ok(self.wasi.started.elapsed()),
            2 | 3 => Err(Errno::Badf.into()),
            _ => Err(Errno::Inval.into()),
        }
    }

    pub(super) fn clock_res_get(&mut self, clock: u32, result: u32) -> Result {
        let clock =
            self.now(clock).map(|_| if clock == 0 { ClockId::Realtime } else { ClockId::Monotonic })?;
        self.memory.write_u64(result, clock_getres(clock).tv_nsec.max(1) as u64)
    }

    pub(super) fn clock_time_get(&mut self, clock: u32, _precision: u64, result: u32) -> Result {
        let nanoseconds = u64::try_from(self.now(clock)?.as_nanos()).or(Err(Errno::Overflow))?;
        self.memory.write_u64(result, nanoseconds)
    }

    pub(super) fn random_get(&mut self, buffer: u32, length: u32) -> Result {
        for chunk in self.memory.bytes_mut(buffer, length)?.chunks_mut(RANDOM_CHUNK) {
            self.stop.check()?;
            getrandom::fill(chunk).or(Err(Errno::Io))?;
        }
        Ok(())
    }

    pub(super) fn sched_yield(&mut self) -> Result {
        std::thread::yield_now();
        Ok(())
    }

    pub(super) fn proc_exit(&mut self, status: u32) -> Result {
        Err(Halt::Exit(status.cast_signed()).into())
    }

    pub(super) fn proc_raise(&mut self, _signal: u32) -> Result {
        Err(Errno::Notsup.into())
    }
}
