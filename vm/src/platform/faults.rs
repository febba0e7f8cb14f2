//! The handler for `SIGSEGV` and `SIGBUS`, which turns a guest's fault in a guard region into a call.
//!
//! It only changes the faulting thread's registers and returns. So the system restores the signal mask and leaves any
//! alternate stack, and the trap then runs as ordinary code on the guest's stack.

use std::ffi::{c_int, c_void};
use std::io;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use tierce_abi::VmContext;

/// Where a guest's fault goes on. It gets the faulting function's frame pointer, and the address of the instruction.
pub(crate) type FaultLanding =
    unsafe extern "C" fn(context: *mut VmContext, frame: usize, counter: usize) -> !;

/// macOS reports an access to a reserved page as `SIGBUS`.
const SIGNALS: [c_int; 2] = [libc::SIGSEGV, libc::SIGBUS];

struct Handling {
    is_guests: fn(usize) -> bool,
    landing: FaultLanding,
    /// For each of the signals, the action that was there before.
    previous: [Previous; 2],
}

struct Previous {
    action: libc::sigaction,
    has_run: AtomicBool,
}

impl Previous {
    /// The handler for one signal. `SA_RESETHAND` gives it only the first, but guests go on needing ours.
    fn take_handler(&self) -> libc::sighandler_t {
        let is_spent = self.action.sa_flags & libc::SA_RESETHAND != 0 && self.has_run.swap(true, Relaxed);
        if is_spent { libc::SIG_DFL } else { self.action.sa_sigaction }
    }
}

static HANDLING: OnceLock<Handling> = OnceLock::new();

/// Installs the handler for the rest of the process. It must be called only once. `is_guests` tells whether the
/// instruction at an address is native code's access to a linear memory, and runs in the handler.
pub(crate) fn handle_faults(is_guests: fn(usize) -> bool, landing: FaultLanding) -> io::Result<()> {
    // SAFETY: zeros are a valid action and set, and the handler has the form that `SA_SIGINFO` asks for.
    unsafe {
        // The handler may run as soon as it is installed, so it must know the previous actions by then.
        let mut previous: [libc::sigaction; 2] = std::mem::zeroed();
        for (signal, action) in SIGNALS.into_iter().zip(&mut previous) {
            set_action(signal, std::ptr::null(), action)?;
        }
        let previous = previous.map(|action| Previous { action, has_run: false.into() });
        HANDLING.get_or_init(|| Handling { is_guests, landing, previous });
        let mut action: libc::sigaction = std::mem::zeroed();
        action.sa_sigaction = handle as *const () as usize;
        // The previous handler may be one for stack overflow, which can only run on the alternate stack.
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK | libc::SA_NODEFER;
        // That stack is small, so a profiler's handler must not run on top of this one.
        libc::sigaddset(&mut action.sa_mask, libc::SIGPROF);
        SIGNALS.into_iter().try_for_each(|signal| set_action(signal, &action, std::ptr::null_mut()))
    }
}

/// # Safety
/// As for `sigaction`.
unsafe fn set_action(
    signal: c_int,
    new: *const libc::sigaction,
    old: *mut libc::sigaction,
) -> io::Result<()> {
    // SAFETY: as the caller promises.
    if unsafe { libc::sigaction(signal, new, old) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

extern "C" fn handle(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    let Some(handling) = HANDLING.get() else { return };
    // SAFETY: the system gives both pointers. A fault at a guest's access has the registers of native code.
    unsafe {
        // The codes of faults are small and positive. A signal that was sent has another.
        let is_fault = (1..=0x80).contains(&(*info).si_code);
        let mut machine = Machine::of(context.cast());
        if is_fault && (handling.is_guests)(*machine.counter as usize) {
            machine.call(handling.landing);
        } else {
            pass_on(&handling.previous[usize::from(signal != SIGNALS[0])], is_fault, signal, info, context);
        }
    }
}

/// Does what the system would have done with this action.
///
/// # Safety
/// The last three arguments are the handler's.
unsafe fn pass_on(
    previous: &Previous,
    is_fault: bool,
    signal: c_int,
    info: *mut libc::siginfo_t,
    context: *mut c_void,
) {
    type WithInfo = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
    let action = &previous.action;
    // SAFETY: the action's flags tell the form of its handler. All these calls may be made in a handler.
    unsafe {
        match previous.take_handler() {
            libc::SIG_IGN if !is_fault => {}
            // A fault cannot be ignored. It happens again when the handler returns, and then ends the process.
            libc::SIG_DFL | libc::SIG_IGN => {
                libc::signal(signal, libc::SIG_DFL);
                if !is_fault {
                    libc::raise(signal);
                }
            }
            handler => {
                let mut blocked = action.sa_mask;
                if action.sa_flags & libc::SA_NODEFER == 0 {
                    libc::sigaddset(&mut blocked, signal);
                }
                libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, std::ptr::null_mut());
                match action.sa_flags & libc::SA_SIGINFO {
                    0 => std::mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
                    _ => std::mem::transmute::<usize, WithInfo>(handler)(signal, info, context),
                }
            }
        }
    }
}

/// The saved registers of the thread that faulted.
struct Machine {
    counter: *mut u64,
    stack: *mut u64,
    frame: *mut u64,
    /// Native code keeps its context here.
    pinned: *mut u64,
    arguments: [*mut u64; 3],
}

impl Machine {
    /// # Safety
    /// `context` is what a signal handler was given.
    unsafe fn of(context: *mut libc::ucontext_t) -> Self {
        // SAFETY: as the caller promises. On macOS the system has set the inner pointer.
        let [counter, stack, frame, pinned, arguments @ ..]: [*mut u64; 7] = unsafe {
            let saved = &raw mut (*context).uc_mcontext;
            cfg_select! {
                all(target_os = "linux", target_arch = "x86_64") => {
                    use libc::{REG_R15, REG_RBP, REG_RDI, REG_RDX, REG_RIP, REG_RSI, REG_RSP};
                    let registers = [REG_RIP, REG_RSP, REG_RBP, REG_R15, REG_RDI, REG_RSI, REG_RDX];
                    let places = registers.map(|register| (&raw mut (*saved).gregs[register as usize]).cast());
                }
                target_os = "linux" => {
                    let x = move |number: usize| &raw mut (*saved).regs[number];
                    let places = [&raw mut (*saved).pc, &raw mut (*saved).sp, x(29), x(21), x(0), x(1), x(2)];
                }
                target_arch = "x86_64" => {
                    let state = &raw mut (**saved).__ss;
                    let places = [
                        &raw mut (*state).__rip,
                        &raw mut (*state).__rsp,
                        &raw mut (*state).__rbp,
                        &raw mut (*state).__r15,
                        &raw mut (*state).__rdi,
                        &raw mut (*state).__rsi,
                        &raw mut (*state).__rdx,
                    ];
                }
                _ => {
                    let state = &raw mut (**saved).__ss;
                    let x = move |number: usize| &raw mut (*state).__x[number];
                    let (counter, stack) = (&raw mut (*state).__pc, &raw mut (*state).__sp);
                    let places = [counter, stack, &raw mut (*state).__fp, x(21), x(0), x(1), x(2)];
                }
            }
            places
        };
        Self { counter, stack, frame, pinned, arguments }
    }

    /// Makes the thread go on in `landing`, as if the faulting instruction had called it.
    ///
    /// # Safety
    /// The thread is in native code, which keeps room below its stack pointer for the runtime.
    unsafe fn call(&mut self, landing: FaultLanding) {
        // On x86-64, a callee expects a return address on top of an aligned stack.
        let pushed = if cfg!(target_arch = "x86_64") { 8 } else { 0 };
        // SAFETY: the pointers are into the handler's context.
        unsafe {
            let values = [*self.pinned, *self.frame, *self.counter];
            self.arguments.into_iter().zip(values).for_each(|(register, value)| *register = value);
            (*self.stack, *self.counter) = ((*self.stack & !15) - pushed, landing as usize as u64);
        }
    }
}
