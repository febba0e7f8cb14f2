//! The table of functions. Each is a method of [`Call`], with the specification's name and parameters.

#![expect(clippy::too_many_arguments, reason = "the specification sets the parameters")]

mod descriptor;
mod open;
mod path;
mod poll;
mod process;
mod socket;
mod transfer;

use crate::halt::{Failure, Halt, Result};
use crate::memory::Memory;
use crate::state::Wasi;
use crate::stop::Stop;

/// The module that a guest imports the functions from.
pub const MODULE: &str = "wasi_snapshot_preview1";

/// One call in progress.
struct Call<'c> {
    wasi: &'c mut Wasi,
    memory: Memory<'c>,
    stop: Stop<'c>,
}

/// A function that a guest can import.
#[derive(Debug)]
pub struct Function {
    /// Its name within [`MODULE`].
    pub name: &'static str,
    /// Its type, such as `fn(i32, i64) -> i32`.
    pub signature: &'static str,
    body: fn(&mut Call, &[u64]) -> Result,
}

impl Function {
    /// Gives the error number, which is 0 for success. An `i32` argument is the low half of its `u64`.
    ///
    /// # Panics
    /// If there are fewer arguments than the signature has.
    #[inline]
    pub fn call(&self, wasi: &mut Wasi, memory: &mut [u8], stop: Stop, args: &[u64]) -> Result<u16, Halt> {
        match (self.body)(&mut Call { wasi, memory: Memory(memory), stop }, args) {
            Ok(()) => Ok(0),
            Err(Failure::Errno(errno)) => Ok(errno as u16),
            Err(Failure::Halt(halt)) => Err(halt),
        }
    }
}

macro_rules! functions {
    ($($name:ident($($first:ident $(, $other:ident)*)?) $(-> $result:ident)?;)*) => {
        &[$(Function {
            name: stringify!($name),
            signature: concat!(
                "fn(", $(stringify!($first), $(", ", stringify!($other),)*)? ")" $(, " -> ", stringify!($result))?
            ),
            body: |call, args| {
                let mut args = args.iter();
                let mut _next = || *args.next().expect("an argument for each parameter");
                call.$name($(_next() as unsigned!($first) $(, _next() as unsigned!($other))*)?)
            },
        }),*]
    };
}

macro_rules! unsigned {
    (i32) => {
        u32
    };
    (i64) => {
        u64
    };
}

/// All of WASI preview 1.
pub static FUNCTIONS: &[Function] = functions! {
    args_get(i32, i32) -> i32;
    args_sizes_get(i32, i32) -> i32;
    clock_res_get(i32, i32) -> i32;
    clock_time_get(i32, i64, i32) -> i32;
    environ_get(i32, i32) -> i32;
    environ_sizes_get(i32, i32) -> i32;
    fd_advise(i32, i64, i64, i32) -> i32;
    fd_allocate(i32, i64, i64) -> i32;
    fd_close(i32) -> i32;
    fd_datasync(i32) -> i32;
    fd_fdstat_get(i32, i32) -> i32;
    fd_fdstat_set_flags(i32, i32) -> i32;
    fd_fdstat_set_rights(i32, i64, i64) -> i32;
    fd_filestat_get(i32, i32) -> i32;
    fd_filestat_set_size(i32, i64) -> i32;
    fd_filestat_set_times(i32, i64, i64, i32) -> i32;
    fd_pread(i32, i32, i32, i64, i32) -> i32;
    fd_prestat_dir_name(i32, i32, i32) -> i32;
    fd_prestat_get(i32, i32) -> i32;
    fd_pwrite(i32, i32, i32, i64, i32) -> i32;
    fd_read(i32, i32, i32, i32) -> i32;
    fd_readdir(i32, i32, i32, i64, i32) -> i32;
    fd_renumber(i32, i32) -> i32;
    fd_seek(i32, i64, i32, i32) -> i32;
    fd_sync(i32) -> i32;
    fd_tell(i32, i32) -> i32;
    fd_write(i32, i32, i32, i32) -> i32;
    path_create_directory(i32, i32, i32) -> i32;
    path_filestat_get(i32, i32, i32, i32, i32) -> i32;
    path_filestat_set_times(i32, i32, i32, i32, i64, i64, i32) -> i32;
    path_link(i32, i32, i32, i32, i32, i32, i32) -> i32;
    path_open(i32, i32, i32, i32, i32, i64, i64, i32, i32) -> i32;
    path_readlink(i32, i32, i32, i32, i32, i32) -> i32;
    path_remove_directory(i32, i32, i32) -> i32;
    path_rename(i32, i32, i32, i32, i32, i32) -> i32;
    path_symlink(i32, i32, i32, i32, i32) -> i32;
    path_unlink_file(i32, i32, i32) -> i32;
    poll_oneoff(i32, i32, i32, i32) -> i32;
    proc_exit(i32);
    proc_raise(i32) -> i32;
    random_get(i32, i32) -> i32;
    sched_yield() -> i32;
    sock_accept(i32, i32, i32) -> i32;
    sock_recv(i32, i32, i32, i32, i32, i32) -> i32;
    sock_send(i32, i32, i32, i32, i32) -> i32;
    sock_shutdown(i32, i32) -> i32;
};
