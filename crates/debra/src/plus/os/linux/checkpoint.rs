//! The checkpoint, and the signal handler that goes back to it.
//!
//! # Protocol
//!
//! 1. One assembly routine saves the registers, *arms* the thread's checkpoint,
//!    calls the body, and disarms it. To its caller it is a function that
//!    returns once.
//! 2. The handler does nothing to a thread that is not armed.
//! 3. To abandon a body, the handler points the interrupted context at the
//!    routine's second exit, and returns. So the kernel restores the signal
//!    mask, and a handler that wraps this one gets to finish.
//! 4. It must not do so if it has interrupted another handler. Before it arms, a
//!    thread sees that the *mark* is set in its x87 control word, and the kernel
//!    starts every handler with a fresh control word. So the context that is
//!    interrupted in an armed thread has the mark exactly if it is the body's. The
//!    mark is left set, since changing the word costs more than a search.
//! 5. In another handler, this one blocks its signal in the interrupted context
//!    and raises it again. That other handler's return unblocks it, and the
//!    kernel delivers it before any instruction of the body.

use std::arch::{asm, naked_asm};
use std::cell::UnsafeCell;
use std::ffi::{c_int, c_void};
use std::mem::{self, offset_of};

use libc::siginfo_t;

/// The infinity control bit, which has had no effect since the 80387.
const MARK: u16 = 1 << 12;

#[repr(C)]
struct Checkpoint {
    /// The stack pointer to go back to. Zero unless armed.
    stack: usize,
    /// The address of the second exit.
    landing: usize,
}

/// The interrupted context, as the kernel lays it out. The C libraries' `ucontext_t`
/// is longer, and musl's hides the floating-point state.
#[repr(C)]
struct Context {
    _flags_link_and_stack: [usize; 5],
    _r8_to_rcx: [usize; 15],
    rsp: usize,
    rip: usize,
    _rflags_to_cr2: [usize; 6],
    /// The floating-point state, which starts with the x87 control word. May be null.
    control_word: *const u16,
    _reserved: [usize; 8],
    /// The blocked signals, with signal 1 in the lowest bit.
    blocked: u64,
}

thread_local! {
    // Constant, and with no destructor: a handler may use it at any time, unless
    // this library was loaded by `dlopen` and the thread has never used it.
    static CHECKPOINT: UnsafeCell<Checkpoint> =
        const { UnsafeCell::new(Checkpoint { stack: 0, landing: 0 }) };
}

/// Runs `body`, and tells whether it got to its end.
///
/// # Safety
///
/// `body` may be left at any instruction, as `Session::read` describes.
#[inline]
pub(crate) unsafe fn checkpoint<F: FnMut()>(body: &mut F) -> bool {
    extern "C" fn call<F: FnMut()>(body: *mut c_void) {
        // SAFETY: `run` passes on the pointer below.
        unsafe { (*body.cast::<F>())() }
    }

    let checkpoint = CHECKPOINT.with(UnsafeCell::get);
    // SAFETY: the checkpoint is this thread's and is not armed. The caller
    // vouches for the frames that may be abandoned. The mark changes no result.
    unsafe {
        if (&raw const (*checkpoint).stack).read_volatile() != 0 {
            die("a DEBRA+ read phase began inside another");
        }
        if control_word() & MARK == 0 {
            let marked = control_word() | MARK;
            asm!("fldcw [{}]", in(reg) &raw const marked, options(nostack));
        }
        run(std::ptr::from_mut(body).cast(), call::<F>, checkpoint)
    }
}

/// Rule 1.
///
/// # Safety
///
/// As [`checkpoint`], whose thread's checkpoint this is. The mark is set.
#[unsafe(naked)]
unsafe extern "C" fn run(
    argument: *mut c_void,
    body: extern "C" fn(*mut c_void),
    checkpoint: *mut Checkpoint,
) -> bool {
    // The frame, from the stack pointer up: the checkpoint's address, padding,
    // and six registers.
    naked_asm!(
        ".cfi_startproc",
        "sub rsp, 72",
        ".cfi_def_cfa_offset 80",
        "mov [rsp + 24], rbx",
        "mov [rsp + 32], r12",
        "mov [rsp + 40], r13",
        "mov [rsp + 48], r14",
        "mov [rsp + 56], r15",
        "mov [rsp + 64], rbp",
        "mov [rsp], rdx",
        "lea rax, [rip + 3f]",
        "mov [rdx + {landing}], rax",
        "mov [rdx + {stack}], rsp",
        "call rsi",
        "mov rdx, [rsp]",
        "mov qword ptr [rdx + {stack}], 0",
        "mov eax, 1",
        "2:",
        "add rsp, 72",
        ".cfi_def_cfa_offset 8",
        "ret",
        // The second exit. The handler has disarmed the checkpoint. The body may
        // have left any register, the direction flag and the x87 stack in use. The
        // kernel has restored its control word and MXCSR, which a body never changes.
        "3:",
        ".cfi_def_cfa_offset 80",
        "cld",
        "emms",
        "mov rbx, [rsp + 24]",
        "mov r12, [rsp + 32]",
        "mov r13, [rsp + 40]",
        "mov r14, [rsp + 48]",
        "mov r15, [rsp + 56]",
        "mov rbp, [rsp + 64]",
        "xor eax, eax",
        "jmp 2b",
        ".cfi_endproc",
        stack = const offset_of!(Checkpoint, stack),
        landing = const offset_of!(Checkpoint, landing),
    )
}

/// The signal handler. Every signal is blocked while it runs.
///
/// # Safety
///
/// `context` is what the kernel gave to a handler of `signal` on this thread.
#[inline(never)]
pub(super) unsafe extern "C" fn handle(signal: c_int, _: *mut siginfo_t, context: *mut c_void) {
    let (checkpoint, context) = (CHECKPOINT.with(UnsafeCell::get), context.cast::<Context>());
    // SAFETY: the checkpoint is this thread's. So is the context, with the state that
    // it points to, until this handler returns.
    unsafe {
        let Checkpoint { stack, landing } = checkpoint.read_volatile();
        if stack == 0 {
            return;
        }
        let context = &mut *context;
        // A handler that starts with the mark could not tell who it interrupted.
        if context.control_word.is_null() || *context.control_word & !control_word() & MARK == 0 {
            // Rule 5.
            context.blocked |= 1 << (signal - 1);
            if !raise(signal) {
                // Others may be freeing what the body would go on to read.
                die("DEBRA+ could not put off its signal");
            }
            return;
        }
        // Rule 3.
        let deepest = mem::replace(&mut context.rsp, stack);
        context.rip = landing;
        (&raw mut (*checkpoint).stack).write_volatile(0);
        unpoison(deepest, stack.saturating_sub(deepest));
    }
}

/// Makes `signal` pending for this thread. Unlike `tgkill`, this form succeeds
/// even when the queue of real-time signals is full.
fn raise(signal: c_int) -> bool {
    // SAFETY: zero is a valid `siginfo_t`, with the code `SI_USER`. System calls
    // that succeed leave `errno` alone.
    unsafe {
        let mut info: siginfo_t = mem::zeroed();
        info.si_signo = signal;
        let (process, thread) = (libc::getpid(), libc::syscall(libc::SYS_gettid));
        libc::syscall(libc::SYS_rt_tgsigqueueinfo, process, thread, signal, &raw const info) == 0
    }
}

/// Writes `message` to standard error, and aborts the process.
#[cold]
pub(crate) fn die(message: &str) -> ! {
    // SAFETY: the checkpoint is this thread's, and the texts are readable.
    unsafe {
        (&raw mut (*CHECKPOINT.with(UnsafeCell::get)).stack).write_volatile(0);
        for text in [message, "; aborting\n"] {
            libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len());
        }
    }
    std::process::abort()
}

/// Tells AddressSanitizer, if it is linked in, that these frames are gone.
///
/// # Safety
///
/// No live frame is in the range.
#[unsafe(naked)]
unsafe extern "C" fn unpoison(start: usize, len: usize) {
    naked_asm!(
        ".weak __asan_unpoison_memory_region",
        "mov rax, [rip + __asan_unpoison_memory_region@GOTPCREL]",
        "test rax, rax",
        "jz 2f",
        "jmp rax",
        "2:",
        "ret",
    )
}

#[inline]
fn control_word() -> u16 {
    let mut word = 0_u16;
    // SAFETY: it only writes `word`.
    unsafe { asm!("fnstcw [{}]", in(reg) &raw mut word, options(nostack, preserves_flags)) };
    word
}

/// Whether this machine and kernel keep to rules 3 and 4, which emulators may
/// not. `signal` must have [`handle`] as its handler, and must not be blocked.
pub(super) fn can_abandon(signal: c_int) -> bool {
    // SAFETY: the body only makes system calls.
    !has_shadow_stack() && !unsafe { checkpoint(&mut || _ = raise(signal)) }
}

/// A shadow stack would refuse the return from the second exit.
fn has_shadow_stack() -> bool {
    let mut pointer = 0_u64;
    // SAFETY: it reads a register, and does nothing where there is no such stack.
    unsafe { asm!("rdsspq {}", inout(reg) pointer, options(nomem, nostack)) };
    pointer != 0
}

#[cfg(test)]
mod tests {
    use libc::{REG_RIP, REG_RSP, ucontext_t};

    use super::*;

    /// It names only what both glibc and musl show.
    #[test]
    fn the_context_agrees_with_the_c_librarys() {
        let register = |number: c_int| {
            offset_of!(ucontext_t, uc_mcontext.gregs) + number as usize * size_of::<usize>()
        };
        assert_eq!(offset_of!(Context, rsp), register(REG_RSP));
        assert_eq!(offset_of!(Context, rip), register(REG_RIP));
        assert_eq!(offset_of!(Context, control_word), register(libc::REG_CR2 + 1));
        assert_eq!(offset_of!(Context, blocked), offset_of!(ucontext_t, uc_sigmask));
    }
}
