//! The checkpoint, and the signal handler that jumps back to it.
//!
//! They work like `sigsetjmp` and `siglongjmp`: the *body*, a read phase, can be abandoned
//! at any instruction.
//!
//! # The checkpoint rules
//!
//! 1. The assembly routine `run` saves the callee-saved registers, *arms* the thread's
//!    checkpoint, calls the body, and disarms the checkpoint. To its caller it is an
//!    ordinary function that returns once.
//! 2. The handler does nothing to a thread whose checkpoint is not armed.
//! 3. To abandon a body, the handler points the interrupted context at the second exit of
//!    `run`, and returns normally. So the kernel restores the signal mask, and any handler
//!    that wraps this one gets to finish.
//! 4. The handler must not do that if it has interrupted another signal's handler, and not
//!    the body itself. To tell them apart, a thread sets an unused bit, the *mark*, in its
//!    x87 control word before it arms. The kernel starts every handler with a fresh control
//!    word, so the interrupted context has the mark exactly if it is the body's. The mark
//!    is left set afterwards, since changing the word costs more than a tree search.
//! 5. If it has interrupted another handler, this one blocks its own signal in the
//!    interrupted context and raises it again. The other handler's return unblocks the
//!    signal, and the kernel delivers it before any further instruction of the body.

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

/// Runs `body`. Returns true if it finished, and false if the signal handler abandoned it.
///
/// # Safety
///
/// It must be sound to abandon `body` at any instruction, as `Session::read` describes.
#[inline]
pub(crate) unsafe fn checkpoint<F: FnMut()>(body: &mut F) -> bool {
    extern "C" fn call<F: FnMut()>(body: *mut c_void) {
        // SAFETY: `run` passes back the pointer that `checkpoint` made from its `&mut F`,
        // which is still borrowed.
        unsafe { (*body.cast::<F>())() }
    }

    let checkpoint = CHECKPOINT.with(UnsafeCell::get);
    // SAFETY: the pointer is to this thread's own checkpoint. `run` needs it disarmed and
    // the mark set, which the two checks ensure, and a body that can be abandoned, which
    // the caller guarantees. The mark affects no floating-point result.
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

/// Calls `body(argument)` with the checkpoint armed (checkpoint rule 1). Returns whether
/// the body finished.
///
/// # Safety
///
/// It must be sound to abandon `body` at any instruction. `checkpoint` is the calling
/// thread's and is not armed, and the mark is set.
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
    // SAFETY: the checkpoint is this thread's. The caller guarantees that `context` is the
    // kernel's, which is valid until this handler returns, as is the floating-point state
    // that it points to. The frames passed to `unpoison` are those being abandoned.
    unsafe {
        let Checkpoint { stack, landing } = checkpoint.read_volatile();
        if stack == 0 {
            return;
        }
        let context = &mut *context;
        // Abandon only if the interrupted context has the mark and this handler does not
        // (checkpoint rule 4). If handlers inherit the mark, as under some emulators, it
        // proves nothing.
        if context.control_word.is_null() || *context.control_word & !control_word() & MARK == 0 {
            // Defer the signal until the other handler has returned (checkpoint rule 5).
            context.blocked |= 1 << (signal - 1);
            if !raise(signal) {
                // The body must not resume: other threads may be freeing what it would
                // read.
                die("DEBRA+ could not put off its signal");
            }
            return;
        }
        // Resume at the second exit of `run` (checkpoint rule 3).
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
    // SAFETY: the checkpoint is this thread's, and each pointer and length describe a
    // string. Disarming first keeps a signal from abandoning the abort.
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

/// Tests whether this machine and kernel behave as checkpoint rules 3 and 4 assume, which
/// emulators may not. `signal` must have [`handle`] as its handler, and must not be
/// blocked.
pub(super) fn can_abandon(signal: c_int) -> bool {
    // SAFETY: the body only makes system calls, and owns nothing, so it can be abandoned
    // anywhere.
    !has_shadow_stack() && !unsafe { checkpoint(&mut || _ = raise(signal)) }
}

/// Whether the thread has a hardware shadow stack, which would fault on the return from the
/// second exit of `run`.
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
