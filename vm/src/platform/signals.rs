//! Interrupting a thread with `SIGPROF`, to read its registers.

use std::ffi::{c_int, c_void};
use std::io;
use std::sync::OnceLock;

static HANDLER: OnceLock<fn(&Registers)> = OnceLock::new();

pub(crate) struct Registers {
    /// The program counter and the stack pointer.
    pub(crate) counter: usize,
    pub(crate) stack: usize,
    /// The callee-saved registers.
    pub(crate) saved: [usize; if cfg!(target_arch = "x86_64") { 6 } else { 10 }],
}

impl Registers {
    /// # Safety
    /// `context` is what a signal handler was given.
    unsafe fn of(context: *const libc::ucontext_t) -> Self {
        // SAFETY: as the caller promises.
        let machine = unsafe { &(*context).uc_mcontext };
        cfg_select! {
            all(target_os = "linux", target_arch = "x86_64") => {
                use libc::{REG_R12, REG_R13, REG_R14, REG_R15, REG_RBP, REG_RBX, REG_RIP, REG_RSP};
                let get = |register: c_int| machine.gregs[register as usize];
                let (counter, stack) = (get(REG_RIP), get(REG_RSP));
                let saved = [REG_RBX, REG_RBP, REG_R12, REG_R13, REG_R14, REG_R15].map(get);
            }
            target_os = "linux" => {
                let (counter, stack) = (machine.pc, machine.sp);
                let saved: [_; 10] = std::array::from_fn(|index| machine.regs[19 + index]);
            }
            target_arch = "x86_64" => {
                // SAFETY: the system has set the pointer.
                let state = unsafe { &(**machine).__ss };
                let (counter, stack) = (state.__rip, state.__rsp);
                let saved = [state.__rbx, state.__rbp, state.__r12, state.__r13, state.__r14, state.__r15];
            }
            _ => {
                // SAFETY: the system has set the pointer.
                let state = unsafe { &(**machine).__ss };
                let (counter, stack) = (state.__pc, state.__sp);
                let saved: [_; 10] = std::array::from_fn(|index| state.__x[19 + index]);
            }
        }
        Self { counter: counter as usize, stack: stack as usize, saved: saved.map(|word| word as usize) }
    }
}

extern "C" fn handle(_: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    // SAFETY: this is the handler.
    HANDLER.get().inspect(|handler| handler(&unsafe { Registers::of(context.cast()) }));
}

/// Sets what an interrupted thread does, for the rest of the process. It must be safe in a signal handler.
pub(crate) fn on_interruption(handler: fn(&Registers)) -> io::Result<()> {
    HANDLER.get_or_init(|| handler);
    // SAFETY: zeros are a valid action and set, and the handler has the form that `SA_SIGINFO` asks for.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handle as *const () as usize;
        // On a stack of its own, it leaves no registers where the collector would take them for references.
        action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | libc::SA_ONSTACK;
        if libc::sigaction(libc::SIGPROF, &action, std::ptr::null_mut()) != 0 {
            return Err(io::Error::last_os_error());
        }
        // A parent may have left it blocked.
        let mut signals = std::mem::zeroed();
        libc::sigaddset(&mut signals, libc::SIGPROF);
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, std::ptr::null_mut());
    }
    Ok(())
}

/// A `pthread_t`, which is a pointer on some systems.
pub(crate) struct ThreadId(usize);

impl ThreadId {
    pub(crate) fn own() -> Self {
        // SAFETY: it cannot fail.
        Self(unsafe { libc::pthread_self() } as usize)
    }

    /// # Safety
    /// The thread has not ended, and [`on_interruption`] has been called.
    pub(crate) unsafe fn interrupt(&self) {
        // SAFETY: as the caller promises.
        unsafe { libc::pthread_kill(self.0 as libc::pthread_t, libc::SIGPROF) };
    }
}

/// The processor time that this thread has used.
pub(crate) fn thread_nanoseconds() -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: the call only writes `time`.
    unsafe { libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// Asks that this thread, which only ever runs briefly, is scheduled as soon as it wakes. Linux does that from 6.12 on.
pub(crate) fn prefer_short_time_slices() {
    // SAFETY: zeros are valid attributes, and the call only reads them.
    #[cfg(target_os = "linux")]
    unsafe {
        let mut attributes: libc::sched_attr = std::mem::zeroed();
        (attributes.size, attributes.sched_runtime) = (size_of_val(&attributes) as u32, 100_000);
        attributes.sched_nice = libc::getpriority(libc::PRIO_PROCESS, 0);
        libc::syscall(libc::SYS_sched_setattr, 0, &raw const attributes, 0);
    }
}
