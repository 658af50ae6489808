//! What DEBRA+ does to the process that hosts it. The self-test runs once in a process,
//! and limits and filters are the process's, so each test has a process of its own.

#![cfg(all(not(loom), feature = "plus", target_os = "linux", target_arch = "x86_64"))]

use std::ffi::{c_int, c_long, c_void};
use std::io::ErrorKind;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::ptr::{self, NonNull};
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::{env, mem, thread};

use debra::{DebraPlus, Domain, Neutralizations, Retired, Signal};
use libc::{SIG_DFL, SIGURG, SIGUSR1, SIGUSR2};

/// Runs the calling test again in a new process, where this function calls `test`.
/// All the threads of that process block the signals in `blocked`.
fn in_new_process(blocked: &[c_int], test: impl FnOnce()) {
    const CHILD: &str = "LLX_HOST_TEST";
    if env::var_os(CHILD).is_some() {
        return test();
    }
    let (program, blocked) = (env::current_exe().unwrap(), set_of(blocked));
    let mut command = Command::new(&program);
    command.args([thread::current().name().unwrap(), "--exact", "--nocapture"]);
    // SAFETY: `sigprocmask` may be called after a fork, and only reads the set.
    unsafe {
        command.pre_exec(move || {
            libc::sigprocmask(libc::SIG_SETMASK, &raw const blocked, ptr::null_mut());
            Ok(())
        });
    }
    let child = command.env(CHILD, "1").current_dir(program.parent().unwrap()).output().unwrap();
    let [out, err] = [&child.stdout, &child.stderr].map(|text| String::from_utf8_lossy(text));
    assert!(child.status.success() && out.contains("1 passed"), "{}\n{out}{err}", child.status);
}

fn set_of(signals: &[c_int]) -> libc::sigset_t {
    // SAFETY: zero is an empty set, and the calls write only to it.
    unsafe {
        let mut set = mem::zeroed();
        signals.iter().for_each(|&signal| _ = libc::sigaddset(&raw mut set, signal));
        set
    }
}

fn handler_of(signal: c_int) -> libc::sighandler_t {
    // SAFETY: zero is a valid `sigaction`, and the call writes only to it.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &raw mut action);
        action.sa_sigaction
    }
}

fn with_none_of<T>(resource: c_int, work: impl FnOnce() -> T) -> T {
    // SAFETY: zero is a valid `rlimit`, and the calls touch only these two.
    unsafe {
        let mut before: libc::rlimit = mem::zeroed();
        assert_eq!(libc::getrlimit(resource as _, &raw mut before), 0);
        let none = libc::rlimit { rlim_cur: 0, ..before };
        assert_eq!(libc::setrlimit(resource as _, &raw const none), 0);
        let result = work();
        assert_eq!(libc::setrlimit(resource as _, &raw const before), 0);
        result
    }
}

/// Makes the system call fail with `EPERM` on this thread, as a sandbox might.
fn refuse(call: c_long) {
    use libc::{BPF_ABS, BPF_JEQ, BPF_JMP, BPF_LD, BPF_RET};
    let step = |code: u32, k, jf| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let mut steps = [
        step(BPF_LD | BPF_ABS, 0, 0),
        step(BPF_JMP | BPF_JEQ, call as u32, 1),
        step(BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32, 0),
        step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
    ];
    let filter = libc::sock_fprog { len: steps.len() as u16, filter: steps.as_mut_ptr() };
    // SAFETY: the kernel only copies the filter, whose steps are alive.
    unsafe {
        assert_eq!(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1_u64, 0_u64, 0_u64, 0_u64), 0);
        let mode = u64::from(libc::SECCOMP_MODE_FILTER);
        assert_eq!(libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const filter), 0);
    }
}

static IS_STALLED: AtomicBool = AtomicBool::new(false);
static IS_RELEASED: AtomicBool = AtomicBool::new(false);

fn stall() {
    IS_STALLED.store(true, SeqCst);
    while !IS_RELEASED.load(SeqCst) {
        thread::yield_now();
    }
}

/// Retires enough to neutralize a reader that calls `first`, and then stalls in a phase
/// that runs `body`.
fn write_beside(signal: Signal, first: fn(), body: fn()) -> Neutralizations {
    let domain = Domain::<DebraPlus>::new();
    domain.neutralize_with(signal);
    thread::scope(|scope| {
        scope.spawn(|| {
            first();
            // SAFETY: each test's body only uses atomics and system calls.
            unsafe { domain.session().read(0, |_| body()) };
        });
        while !IS_STALLED.load(SeqCst) {
            thread::yield_now();
        }
        for _ in 0..5000 {
            let (_session, record) = (domain.session(), NonNull::from(Box::leak(Box::new(0_u8))));
            // SAFETY: the box was never shared.
            unsafe { domain.local().retire(Retired::boxed(record)) };
        }
        IS_RELEASED.store(true, SeqCst);
    });
    domain.neutralizations()
}

#[test]
fn a_child_can_install_whatever_another_thread_was_installing_at_the_fork() {
    /// The wait status of a child that installs both a shared signal and a new one.
    fn fork_and_install() -> c_int {
        let mut status = -1;
        // SAFETY: the child leaves by `_exit`, and the C library's allocator survives a fork.
        unsafe {
            let child = libc::fork();
            if child == 0 {
                // Only so that a hang ends as a failure.
                libc::alarm(30);
                libc::_exit(Signal::standard().and(Signal::install(SIGUSR1)).is_err().into());
            }
            libc::waitpid(child, &raw mut status, 0);
        }
        status
    }

    in_new_process(&[], || {
        // SAFETY: ignoring a signal runs no code.
        unsafe { libc::signal(SIGUSR2, libc::SIG_IGN) };
        let (has_begun, is_over) = (AtomicBool::new(false), AtomicBool::new(false));
        let failure = thread::scope(|scope| {
            scope.spawn(|| {
                has_begun.store(true, SeqCst);
                while !is_over.load(SeqCst) {
                    // A refusal takes the long way every time.
                    assert!(Signal::standard().is_ok() && Signal::install(SIGUSR2).is_err());
                }
            });
            while !has_begun.load(SeqCst) {
                thread::yield_now();
            }
            let failure = (0..100).map(|_| fork_and_install()).find(|&status| status != 0);
            is_over.store(true, SeqCst);
            failure
        });
        assert_eq!(failure, None);
    });
}

#[test]
fn a_lack_of_file_descriptors_leaves_the_action_as_it_was() {
    in_new_process(&[], || {
        let result = with_none_of(libc::RLIMIT_NOFILE as _, || Signal::install(SIGUSR1));
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Unsupported);
        assert_eq!(handler_of(SIGUSR1), SIG_DFL);
        Signal::install(SIGUSR1).unwrap();
    });
}

#[test]
fn a_failed_self_test_leaves_the_action_as_it_was() {
    in_new_process(&[], || {
        for call in [libc::SYS_rt_tgsigqueueinfo, libc::SYS_membarrier] {
            let sandboxed = thread::spawn(move || {
                refuse(call);
                Signal::install(SIGUSR1)
            });
            assert_eq!(sandboxed.join().unwrap().unwrap_err().kind(), ErrorKind::Unsupported);
            assert_eq!(handler_of(SIGUSR1), SIG_DFL);
        }
        Signal::install(SIGUSR1).unwrap();
    });
}

/// The first signal meets the self-test, and the second comes after it. `SIGURG` is
/// ignored by default, so even putting its action back would discard it.
#[test]
fn a_pending_signal_is_refused_and_stays_pending() {
    let signals = [SIGURG, SIGUSR1];
    in_new_process(&signals, || {
        for signal in signals {
            // SAFETY: the signal goes to this process, all of whose threads block it.
            unsafe { libc::kill(libc::getpid(), signal) };
            assert_eq!(Signal::install(signal).unwrap_err().kind(), ErrorKind::AlreadyExists);
            assert_eq!(handler_of(signal), SIG_DFL);
            let (set, now) = (set_of(&[signal]), libc::timespec { tv_sec: 0, tv_nsec: 0 });
            // SAFETY: the call only reads the set and the time.
            let got =
                unsafe { libc::sigtimedwait(&raw const set, ptr::null_mut(), &raw const now) };
            assert_eq!(got, signal);
            // Blocking alone is no claim on a signal.
            Signal::install(signal).unwrap();
        }
    });
}

fn alternate_stack() -> libc::stack_t {
    // SAFETY: zero is a valid `stack_t`, and the call writes only to it.
    unsafe {
        let mut stack = mem::zeroed();
        libc::sigaltstack(ptr::null(), &raw mut stack);
        stack
    }
}

const SMALL_STACK: usize = 16 << 10;

/// Gives this thread an alternate stack above a guard page, as `std` does, but of a size
/// that depends on no processor or sanitizer.
fn use_small_stack() {
    const PAGE: usize = 4 << 10;
    let flags = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS;
    // SAFETY: the stack is within a new mapping, which this test never frees.
    unsafe {
        let start = libc::mmap(ptr::null_mut(), PAGE + SMALL_STACK, libc::PROT_NONE, flags, -1, 0);
        let stack =
            libc::stack_t { ss_sp: start.byte_add(PAGE), ss_flags: 0, ss_size: SMALL_STACK };
        assert_eq!(libc::mprotect(stack.ss_sp, SMALL_STACK, libc::PROT_READ | libc::PROT_WRITE), 0);
        assert_eq!(libc::sigaltstack(&raw const stack, ptr::null_mut()), 0);
    }
}

#[test]
fn a_handler_that_nearly_fills_the_alternate_stack_survives_a_neutralization() {
    /// Stalls with less than a signal frame's room above `floor`.
    fn descend(floor: usize) {
        let here: usize;
        // SAFETY: it only reads the stack pointer.
        unsafe { std::arch::asm!("mov {}, rsp", out(reg) here, options(nomem, nostack)) };
        if here > floor + 1000 {
            descend(floor)
        } else {
            stall()
        }
        std::hint::black_box(here);
    }

    extern "C" fn profile(_: c_int) {
        let stack = alternate_stack();
        descend(stack.ss_sp.addr() + stack.ss_size - SMALL_STACK);
    }

    in_new_process(&[], || {
        // SAFETY: zero is a valid `sigaction`, and the handler takes one argument.
        unsafe {
            let mut action: libc::sigaction = mem::zeroed();
            action.sa_sigaction = profile as *const () as libc::sighandler_t;
            action.sa_flags = libc::SA_ONSTACK;
            libc::sigaction(SIGUSR2, &raw const action, ptr::null_mut());
        }
        let counts = write_beside(Signal::standard().unwrap(), use_small_stack, || {
            if !IS_RELEASED.load(SeqCst) {
                // SAFETY: the signal goes to this thread, and has a handler.
                unsafe { libc::syscall(libc::SYS_tgkill, libc::getpid(), libc::gettid(), SIGUSR2) };
            }
        });
        assert_eq!((counts.signals, counts.lapses), (1, 0));
    });
}

#[test]
fn an_exiting_thread_frees_the_larger_stack_and_does_not_return_to_one_that_may_be_gone() {
    /// The start and size of the thread's stack before its phase, after it, and at exit.
    static SEEN: Mutex<Vec<(usize, usize)>> = Mutex::new(Vec::new());

    fn note() {
        let stack = alternate_stack();
        SEEN.lock().unwrap().push((stack.ss_sp.addr(), stack.ss_size));
    }

    struct NoteAtExit;

    impl Drop for NoteAtExit {
        fn drop(&mut self) {
            note();
        }
    }

    extern "C" fn search(_: *mut c_void) -> *mut c_void {
        // Destructors run in the reverse order of first use.
        thread_local!(static LAST: NoteAtExit = const { NoteAtExit });
        use_small_stack();
        LAST.with(|_| note());
        // SAFETY: the body does nothing.
        unsafe { Domain::<DebraPlus>::new().session().read(0, |_| ()) };
        note();
        ptr::null_mut()
    }

    in_new_process(&[], || {
        // SAFETY: the thread takes no argument, and is joined once. It is not one of
        // `std`'s, which would disable its stack before any destructor ran.
        unsafe {
            let mut id = mem::zeroed();
            assert_eq!(libc::pthread_create(&raw mut id, ptr::null(), search, ptr::null_mut()), 0);
            libc::pthread_join(id, ptr::null_mut());
        }
        let [own, (start, len), last] = SEEN.lock().unwrap()[..] else {
            panic!("a note is missing")
        };
        assert!(len > own.1 && last == (0, 0));
        // SAFETY: the call changes nothing, and fails where nothing is mapped.
        assert_eq!(unsafe { libc::msync(ptr::without_provenance_mut(start), len, 0) }, -1);
    });
}

#[test]
fn a_full_queue_of_real_time_signals_makes_the_bound_lapse() {
    in_new_process(&[], || {
        let signal = Signal::install(libc::SIGRTMIN()).unwrap();
        let counts =
            with_none_of(libc::RLIMIT_SIGPENDING as _, || write_beside(signal, || (), stall));
        assert!(counts.signals == 0 && counts.lapses > 0, "{counts:?}");
    });
}
