//! Three ways to stop a thread inside an operation.

use std::arch::asm;
use std::cell::Cell;
use std::cmp::Ordering;
use std::ffi::{c_int, c_void};
use std::sync::Once;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{mem, ptr, thread};

use llx_map::SignalSafe;

use crate::subject::Number;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum How {
    /// Spinning in a comparison, again each time that it is neutralized.
    Spinning,
    /// In a comparison, in a wait of the kernel's that no handler interrupts. So
    /// it cannot acknowledge a signal.
    InKernel,
    /// Before a machine instruction, in another signal's handler.
    AtInstruction,
}

struct Hold {
    how: How,
    /// The comparisons or instructions to go.
    countdown: AtomicUsize,
    has_stopped: AtomicBool,
    is_released: AtomicBool,
}

thread_local! {
    static HOLD: Cell<*const Hold> = const { Cell::new(ptr::null()) };
    /// This thread's comparisons that began and did not end.
    pub static UNFINISHED: AtomicUsize = const { AtomicUsize::new(0) };
}

/// Runs `victim` on a new thread, stops it after `steps` comparisons or
/// instructions, runs `others`, and lets it go on. `None` if it ended sooner.
pub fn while_held<T>(
    how: How,
    steps: usize,
    victim: impl FnOnce() + Send,
    others: impl FnOnce() -> T,
) -> Option<T> {
    struct Release<'h>(&'h Hold);

    impl Drop for Release<'_> {
        fn drop(&mut self) {
            self.0.is_released.store(true, SeqCst);
        }
    }

    let (has_stopped, is_released) = Default::default();
    let hold = Hold { how, countdown: steps.into(), has_stopped, is_released };
    thread::scope(|scope| {
        let _release = Release(&hold);
        let victim = scope.spawn(|| {
            HOLD.set(&hold);
            set_single_stepping(how == How::AtInstruction);
            victim();
            set_single_stepping(false);
            HOLD.set(ptr::null());
        });
        while !hold.has_stopped.load(SeqCst) && !victim.is_finished() {
            thread::yield_now();
        }
        hold.has_stopped.load(SeqCst).then(others)
    })
}

impl Hold {
    fn current<'h>() -> Option<&'h Self> {
        // SAFETY: `while_held` keeps it for as long as it is set.
        unsafe { HOLD.get().as_ref() }.filter(|hold| !hold.is_released.load(SeqCst))
    }

    fn is_due(&self) -> bool {
        self.countdown.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(1)).is_err()
    }

    fn spin(&self) {
        self.has_stopped.store(true, SeqCst);
        while !self.is_released.load(SeqCst) {
            std::hint::spin_loop();
        }
    }

    /// Waits as the parent of a `vfork` does, for a thread that polls the flag.
    fn wait_in_kernel(&self) {
        let flags = libc::CLONE_VM | libc::CLONE_SIGHAND | libc::CLONE_THREAD | libc::CLONE_VFORK;
        let pause = libc::timespec { tv_sec: 0, tv_nsec: 200_000 };
        // SAFETY: the new thread uses no stack, and ends before the call returns.
        unsafe {
            asm!(
                "syscall",
                "test eax, eax",
                "jnz 3f",
                "mov byte ptr [{has_stopped}], 1",
                "2:",
                "mov eax, {sleep}",
                "mov rdi, {pause}",
                "syscall",
                "cmp byte ptr [{is_released}], 0",
                "je 2b",
                "mov eax, {exit}",
                "xor edi, edi",
                "syscall",
                "3:",
                has_stopped = in(reg) self.has_stopped.as_ptr(),
                is_released = in(reg) self.is_released.as_ptr(),
                pause = in(reg) &raw const pause,
                sleep = const libc::SYS_nanosleep,
                exit = const libc::SYS_exit,
                inout("rax") libc::SYS_clone => _,
                inout("rdi") i64::from(flags) => _,
                in("rsi") 0,
                out("rcx") _,
                out("r11") _,
            );
        }
    }
}

/// A key whose comparison can be held. With enough `PADDING` it is boxed.
#[derive(Clone, Copy, Eq, PartialEq)]
pub struct Key<const PADDING: usize>(u64, [u64; PADDING]);

// SAFETY: its comparison only uses atomics and system calls.
unsafe impl<const PADDING: usize> SignalSafe for Key<PADDING> {}

impl<const PADDING: usize> Ord for Key<PADDING> {
    fn cmp(&self, other: &Self) -> Ordering {
        let count = |change: usize| {
            UNFINISHED.with(|count| count.store(count.load(Relaxed).wrapping_add(change), Relaxed));
        };
        count(1);
        match Hold::current() {
            Some(hold) if hold.how == How::Spinning && hold.is_due() => hold.spin(),
            Some(hold) if hold.how == How::InKernel && hold.is_due() => hold.wait_in_kernel(),
            _ => {}
        }
        if self.1.iter().any(|&copy| copy != !self.0) {
            // The key has been freed, and a comparison must not panic.
            std::process::abort();
        }
        count(usize::MAX);
        self.0.cmp(&other.0)
    }
}

impl<const PADDING: usize> PartialOrd for Key<PADDING> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<const PADDING: usize> Number for Key<PADDING> {
    fn of(number: u64) -> Self {
        Self(number, [!number; PADDING])
    }

    fn number(self) -> u64 {
        assert!(self == Self::of(self.0), "a key was read after it was freed");
        self.0
    }
}

pub type Handler = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);

/// Installs a handler that blocks no other signal.
pub fn install(signal: c_int, handler: Handler, flags: c_int) {
    // SAFETY: zero is a valid `sigaction`, and the handler has the type for the flag.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        action.sa_sigaction = handler as usize;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_RESTART | flags;
        assert_eq!(libc::sigaction(signal, &raw const action, ptr::null_mut()), 0);
    }
}

const TRAP_FLAG: i64 = 1 << 8;

/// With the trap flag set, each instruction raises `SIGTRAP` on this thread.
fn set_single_stepping(is_on: bool) {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| install(libc::SIGTRAP, on_trap, 0));
    let flag = if is_on { TRAP_FLAG } else { 0 };
    // SAFETY: it changes only the trap flag, whose signal has a handler.
    unsafe {
        asm!("pushfq", "and qword ptr [rsp], {}", "or [rsp], {}", "popfq",
            const !TRAP_FLAG, in(reg) flag);
    }
}

extern "C" fn on_trap(_: c_int, _: *mut libc::siginfo_t, context: *mut c_void) {
    unsafe extern "C" {
        static __executable_start: u8;
        static etext: u8;
    }
    // SAFETY: the kernel passes the interrupted context.
    let registers = unsafe { &mut (*context.cast::<libc::ucontext_t>()).uc_mcontext.gregs };
    // Not in the C library, where it could hold a lock of `malloc`'s.
    let ours = (&raw const __executable_start).addr()..(&raw const etext).addr();
    if ours.contains(&(registers[libc::REG_RIP as usize] as usize))
        && let Some(hold) = Hold::current().filter(|hold| hold.is_due())
    {
        registers[libc::REG_EFL as usize] &= !TRAP_FLAG;
        hold.has_stopped.store(true, SeqCst);
        while !hold.is_released.load(SeqCst) {
            // SAFETY: it only sleeps.
            unsafe { libc::usleep(100) };
        }
    }
}
