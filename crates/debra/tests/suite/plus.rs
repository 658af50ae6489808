//! DEBRA+ as a guest in a process. Each test has a signal number of its own, and
//! sends it only to its own threads.

use std::arch::asm;
use std::ffi::c_int;
use std::io::ErrorKind;
use std::ptr::{self, NonNull};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
use std::{mem, thread};

use debra::{DebraPlus, Domain, Retired, Signal};
use static_assertions::assert_not_impl_any;

assert_not_impl_any!(DebraPlus: debra::Reclaimer);
assert_not_impl_any!(debra::Session<'static>: Send, Sync);
assert_not_impl_any!(debra::Reservations<'static>: Send, Sync);
assert_not_impl_any!(String: debra::SignalSafe);

/// The most garbage that one writer has, and enough writes to go well past that.
const BOUND: usize = 5000;
const WRITES: usize = 4 * BOUND;

/// A record that marks its place in a table when it is dropped.
struct Record<'w>(&'w AtomicBool, &'w AtomicUsize);

impl Drop for Record<'_> {
    fn drop(&mut self) {
        assert!(!self.0.swap(true, SeqCst));
        self.1.fetch_add(1, SeqCst);
    }
}

/// One pointer, to record 0, 1, 2 and so on in turn.
struct World {
    domain: Domain<DebraPlus>,
    signal: c_int,
    current: AtomicPtr<()>,
    is_dropped: Vec<AtomicBool>,
    created: AtomicUsize,
    dropped: AtomicUsize,
    /// How often a reader has begun its phase.
    runs: AtomicUsize,
    is_released: AtomicBool,
}

impl World {
    fn new(offset: c_int) -> Box<Self> {
        let world = Box::new(Self {
            domain: Domain::new(),
            signal: libc::SIGRTMIN() + offset,
            current: AtomicPtr::default(),
            is_dropped: (0..=2 * WRITES).map(|_| AtomicBool::new(false)).collect(),
            created: AtomicUsize::new(0),
            dropped: AtomicUsize::new(0),
            runs: AtomicUsize::new(0),
            is_released: AtomicBool::new(false),
        });
        world.domain.neutralize_with(Signal::install(world.signal).unwrap());
        world.write(1);
        world
    }

    /// Replaces the record `count` times, and gives the most garbage meanwhile.
    fn write(&self, count: usize) -> usize {
        let write = |_| {
            let _session = self.domain.session();
            let index = self.created.fetch_add(1, SeqCst);
            let new = Box::into_raw(Box::new(Record(&self.is_dropped[index], &self.dropped)));
            if let Some(old) = NonNull::new(self.current.swap(new.cast(), SeqCst)) {
                // SAFETY: the swap unlinked the box. The domain is dropped before the table.
                unsafe { self.domain.local().retire(Retired::boxed(old.cast::<Record<'_>>())) };
            }
            index - self.dropped.load(SeqCst)
        };
        (0..count).map(write).max().unwrap()
    }

    /// A read phase that calls `first`, and waits to be released.
    fn stall(&self, first: impl Fn()) {
        // SAFETY: the body, and every `first`, only use atomics and system calls.
        unsafe {
            self.domain.session().read(0, |_| {
                first();
                self.runs.fetch_add(1, SeqCst);
                while !self.is_released.load(SeqCst) {
                    libc::sched_yield();
                }
            });
        }
    }

    /// Runs `others` once `reader` has counted a run, and then releases it.
    fn beside<T>(&self, reader: impl FnOnce() + Send, others: impl FnOnce() -> T) -> T {
        thread::scope(|scope| {
            scope.spawn(reader);
            while self.runs.load(SeqCst) == 0 {
                thread::yield_now();
            }
            let result = others();
            self.is_released.store(true, SeqCst);
            result
        })
    }

    fn counts(&self) -> (u64, u64) {
        let counts = self.domain.neutralizations();
        (counts.signals, counts.lapses)
    }
}

impl Drop for World {
    fn drop(&mut self) {
        // SAFETY: the last record was never retired.
        drop(unsafe { Box::from_raw(self.current.load(SeqCst).cast::<Record<'_>>()) });
        self.domain.flush();
        assert!(thread::panicking() || self.dropped.load(SeqCst) == self.created.load(SeqCst));
    }
}

fn set_action(signal: c_int, handler: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: the signal is the calling test's, and the handler takes one argument.
    unsafe { libc::signal(signal, handler) }
}

extern "C" fn foreign(_: c_int) {}

fn block(signal: c_int) {
    // SAFETY: zero is an empty set.
    unsafe {
        let mut set = mem::zeroed();
        libc::sigaddset(&raw mut set, signal);
        libc::pthread_sigmask(libc::SIG_BLOCK, &raw const set, ptr::null_mut());
    }
}

#[test]
fn a_handler_of_someone_elses_is_an_error_that_names_the_signal() {
    let foreign = foreign as *const () as libc::sighandler_t;
    for (signal, name, action) in
        [(libc::SIGUSR2, "SIGUSR2", foreign), (libc::SIGRTMIN() + 1, "SIGRTMIN+1", libc::SIG_IGN)]
    {
        set_action(signal, action);
        let error = Signal::install(signal).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::AlreadyExists);
        assert!(error.to_string().contains(name), "{error}");
        assert_eq!(set_action(signal, libc::SIG_DFL), action);
        assert_eq!(Signal::install(signal).unwrap(), Signal::install(signal).unwrap());
    }
}

#[test]
fn a_signal_with_a_job_of_its_own_is_refused() {
    for signal in [-1, 0, libc::SIGKILL, libc::SIGSEGV, libc::SIGCONT, libc::SIGTERM, 32, 65] {
        assert_eq!(Signal::install(signal).unwrap_err().kind(), ErrorKind::InvalidInput);
    }
}

#[test]
#[should_panic(expected = "signal cannot be changed")]
fn a_domain_keeps_its_signal() {
    World::new(2).domain.neutralize_with(Signal::standard().unwrap());
}

#[test]
fn a_stalled_phase_is_neutralized_and_runs_again() {
    let world = World::new(3);
    assert!(world.beside(|| world.stall(|| ()), || world.write(WRITES)) < BOUND);
    assert!(world.runs.load(SeqCst) > 1 && world.counts().0 > 0);
}

#[test]
fn a_thread_outside_a_phase_is_never_signalled_and_keeps_what_it_reserved() {
    let world = World::new(4);
    let session = world.domain.session();
    // SAFETY: the body only loads and reserves.
    unsafe { session.read(1, |reading| reading.reserve(world.current.load(SeqCst))) };
    world.write(1);
    let mut shield = world.domain.shield();
    shield.protect(&world.current);
    let peak = thread::scope(|scope| scope.spawn(|| world.write(WRITES)).join().unwrap());
    world.domain.flush();
    assert!(peak < 500 && world.counts() == (0, 0));
    assert!(!world.is_dropped[0].load(SeqCst) && !world.is_dropped[1].load(SeqCst));
    assert_eq!(world.dropped.load(SeqCst), WRITES - 1);
}

#[test]
fn a_thread_that_blocks_the_signal_makes_the_bound_lapse_until_it_goes_on() {
    let world = World::new(5);
    let reader = || {
        // It had the signal unblocked when it first used the domain.
        // SAFETY: the body does nothing.
        unsafe { world.domain.session().read(0, |_| ()) };
        block(world.signal);
        world.stall(|| ());
    };
    assert_eq!(world.beside(reader, || world.write(WRITES)), WRITES);
    assert!(matches!(world.counts(), (0, 1..)) && world.runs.load(SeqCst) == 1);
    world.write(WRITES);
    assert!(world.created.load(SeqCst) - world.dropped.load(SeqCst) < BOUND);
}

#[test]
fn a_replaced_handler_makes_the_bound_lapse() {
    let world = World::new(6);
    set_action(world.signal, libc::SIG_DFL);
    assert_eq!(world.beside(|| world.stall(|| ()), || world.write(WRITES)), WRITES);
    assert!(matches!(world.counts(), (0, 1..)));
}

#[test]
fn threads_that_have_exited_are_not_signalled_and_hold_back_nothing() {
    let world = World::new(7);
    world.is_released.store(true, SeqCst);
    for _ in 0..20 {
        thread::scope(|scope| _ = scope.spawn(|| (world.stall(|| ()), world.write(10))));
    }
    assert!(world.write(WRITES) < BOUND && world.counts() == (0, 0));
}

#[test]
fn a_phase_that_asks_for_patience_gets_that_much() {
    let world = World::new(8);
    let reader = || {
        // SAFETY: the body only uses atomics.
        unsafe {
            world.domain.session().read(0, |reading| {
                reading.ask_for(WRITES);
                world.runs.fetch_add(1, SeqCst);
                while !world.is_released.load(SeqCst) {
                    libc::sched_yield();
                }
            });
        }
    };
    let signals_after = |writes| (world.write(writes), world.counts().0).1;
    assert_eq!(world.beside(reader, || [WRITES, BOUND].map(signals_after)), [0, 1]);
}

/// The phase is neutralized while a profiler's handler is on top of it.
#[test]
fn another_handler_gets_to_its_end_and_the_phase_does_not_go_on() {
    static WORLD: AtomicPtr<World> = AtomicPtr::new(ptr::null_mut());
    static ENDED: AtomicU64 = AtomicU64::new(0);

    extern "C" fn profile(_: c_int) {
        // SAFETY: the test set it, and outlives its reader.
        let world = unsafe { &*WORLD.load(SeqCst) };
        world.runs.fetch_add(1, SeqCst);
        while !world.is_released.load(SeqCst) {
            // SAFETY: it has no preconditions.
            unsafe { libc::sched_yield() };
        }
        ENDED.fetch_add(1, SeqCst);
    }

    let (world, profiler) = (World::new(9), libc::SIGRTMIN() + 10);
    WORLD.store(ptr::from_ref(&*world).cast_mut(), SeqCst);
    set_action(profiler, profile as *const () as libc::sighandler_t);
    let went_on = AtomicBool::new(false);
    let reader = || {
        world.stall(|| {
            if !world.is_released.load(SeqCst) {
                // SAFETY: the signal goes to this thread, and has a handler.
                unsafe {
                    libc::syscall(libc::SYS_tgkill, libc::getpid(), libc::gettid(), profiler)
                };
                went_on.store(true, SeqCst);
            }
        });
    };
    assert!(world.beside(reader, || world.write(WRITES)) < BOUND);
    assert_eq!((ENDED.load(SeqCst), went_on.load(SeqCst), world.counts()), (1, false, (1, 0)));
}

#[test]
fn an_abandoned_phase_loses_its_reservations_and_leaves_the_registers_as_they_were() {
    let world = World::new(11);
    let (session, signal) = (world.domain.session(), world.signal);
    let before: [u64; 8] = std::hint::black_box([3, 5, 7, 11, 13, 17, 19, 23]);
    let [a, b, c, d, e, f, g, h] = before;
    // SAFETY: the body only uses atomics, registers and system calls.
    let runs = unsafe {
        session.read(1, |reading| {
            reading.reserve(world.current.load(SeqCst));
            let runs = world.runs.fetch_add(1, SeqCst);
            if runs < 100 {
                // It signals itself with every saved register and a flag changed.
                asm!(
                    "xor ebx, ebx", "xor ebp, ebp", "xor r12d, r12d", "xor r13d, r13d",
                    "xor r14d, r14d", "xor r15d, r15d", "std", "syscall", "ud2",
                    in("rax") libc::SYS_tgkill, in("edi") libc::getpid(),
                    in("esi") libc::gettid(), in("edx") signal, options(noreturn),
                );
            }
            runs
        })
    };
    assert_eq!((runs, session.reservations().count()), (100, 1));
    assert_eq!([a, b, c, d, e, f, g, h], std::hint::black_box(before));
}

#[test]
fn an_abandoned_phase_leaves_the_x87_stack_empty_and_the_rounding_modes_as_they_were() {
    const DIRECTION_FLAG: u64 = 1 << 10;
    /// Both units round towards zero, which is not how a handler starts.
    const CONTROL: (u16, u32) = (0x0f7f, 0x7f80);
    /// The x87 bit that has no effect, and the exception flags of MXCSR.
    const FREE_TO_CHANGE: (u16, u32) = (1 << 12, 0x3f);

    #[repr(C, align(16))]
    struct Saved {
        control_word: u16,
        _status_word: u16,
        registers_in_use: u8,
        _addresses: [u8; 19],
        mxcsr: u32,
        _rest: [u8; 484],
    }

    let world = World::new(12);
    let (session, signal) = (world.domain.session(), world.signal);
    let flags: u64;
    // SAFETY: the body only uses atomics, registers and system calls. Nothing computes
    // with floating-point numbers until the modes are put back. Zero is a valid `Saved`.
    let after = unsafe {
        let [mut before, mut after]: [Saved; 2] = mem::zeroed();
        let control = CONTROL;
        asm!("fxsave [{}]", in(reg) &raw mut before);
        asm!("fldcw [{}]", "ldmxcsr [{}]", in(reg) &control.0, in(reg) &control.1);
        session.read(0, |_| {
            if world.runs.fetch_add(1, SeqCst) == 0 {
                asm!(
                    "fld1", "fld1", "fld1", "std", "syscall", "ud2",
                    in("rax") libc::SYS_tgkill, in("edi") libc::getpid(),
                    in("esi") libc::gettid(), in("edx") signal, options(noreturn),
                );
            }
        });
        asm!("pushfq", "pop {}", "cld", "fxsave [{}]", out(reg) flags, in(reg) &raw mut after);
        asm!("fldcw [{}]", "ldmxcsr [{}]", in(reg) &before.control_word, in(reg) &before.mxcsr);
        after
    };
    assert_eq!((world.runs.load(SeqCst), after.registers_in_use), (2, 0));
    assert_eq!(flags & DIRECTION_FLAG, 0);
    assert_eq!((after.control_word & !FREE_TO_CHANGE.0, after.mxcsr & !FREE_TO_CHANGE.1), CONTROL);
}
