//! Signals at random instants, with a profiler's handler in the way.

use std::ffi::{c_int, c_void};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr, thread};

use fastrand::Rng;

use crate::hold::{UNFINISHED, install};
use crate::subject::{ALL, BOUNDED, Kind, Share, Subject};

const THREADS: u64 = 4;
/// Each thread has a share of the keys below this. All race for the next few.
const KEYS: u64 = 96;

/// A timer that signals the thread which made it.
struct Timer(libc::timer_t);

impl Timer {
    fn new(signal: c_int) -> Self {
        // SAFETY: zero is a valid `sigevent`, and the timer is deleted by `drop`.
        unsafe {
            let (mut event, mut timer) = (mem::zeroed::<libc::sigevent>(), ptr::null_mut());
            (event.sigev_notify, event.sigev_signo) = (libc::SIGEV_THREAD_ID, signal);
            event.sigev_notify_thread_id = libc::gettid();
            let made = libc::timer_create(libc::CLOCK_MONOTONIC, &raw mut event, &raw mut timer);
            assert_eq!(made, 0);
            Self(timer)
        }
    }

    fn fire_in(&self, nanoseconds: i64) {
        let time = |tv_nsec| libc::timespec { tv_sec: 0, tv_nsec };
        let once = libc::itimerspec { it_interval: time(0), it_value: time(nanoseconds) };
        // SAFETY: the timer exists.
        assert_eq!(unsafe { libc::timer_settime(self.0, 0, &raw const once, ptr::null_mut()) }, 0);
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        // SAFETY: the timer exists.
        unsafe { libc::timer_delete(self.0) };
    }
}

thread_local! {
    static SAMPLES_BEGUN: AtomicUsize = const { AtomicUsize::new(0) };
    static SAMPLES_ENDED: AtomicUsize = const { AtomicUsize::new(0) };
}

/// It blocks nothing, not even its own signal, and is slow enough to be hit.
extern "C" fn sample(_: c_int, _: *mut libc::siginfo_t, _: *mut c_void) {
    SAMPLES_BEGUN.with(|count| count.fetch_add(1, Relaxed));
    (0..300).for_each(|_| std::hint::spin_loop());
    SAMPLES_ENDED.with(|count| count.fetch_add(1, Relaxed));
}

struct Outcome {
    share: Share,
    /// The contested keys that the thread added, less those that it removed.
    sum: u64,
    abandoned: usize,
}

fn endure(map: &Subject, index: u64, rounds: usize) -> Outcome {
    let (mut share, mut rng, mut sum) =
        (Share::new(index, THREADS, KEYS), Rng::with_seed(index), 0);
    let timers = [libc::SIGURG, libc::SIGPROF].map(Timer::new);
    for _ in 0..rounds {
        timers.iter().for_each(|timer| timer.fire_in(rng.i64(1000..30_000)));
        for _ in 0..8 {
            share.update(map);
            share.read(map);
            // Out of reach of a share's ranges.
            let key = 2 * KEYS + rng.u64(..8);
            if rng.bool() {
                sum = u64::wrapping_add(sum, map.insert(key, key).map_or(key, |_| 0));
            } else {
                sum = sum.wrapping_sub(map.remove(key).unwrap_or(0));
            }
        }
    }
    drop(timers);
    let load = |count: &AtomicUsize| count.load(Relaxed);
    let samples = SAMPLES_BEGUN.with(load);
    assert!(samples > 0 && samples == SAMPLES_ENDED.with(load), "a handler was abandoned");
    Outcome { share, sum, abandoned: UNFINISHED.with(load) }
}

fn storm(rounds: usize) {
    install(libc::SIGPROF, sample, libc::SA_NODEFER);
    for kind in BOUNDED {
        let mut map = Subject::new(kind);
        let outcomes: Vec<_> = thread::scope(|scope| {
            let map = &map;
            let start = |index| scope.spawn(move || endure(map, index, rounds));
            let threads: Vec<_> = (0..THREADS).map(start).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        let contested = map.range(ALL).into_iter().filter(|&(key, _)| key >= KEYS);
        let left: u64 = contested.map(|(key, _)| map.remove(key).unwrap()).sum();
        assert_eq!(outcomes.iter().map(|outcome| outcome.sum).fold(0, u64::wrapping_add), left);
        let abandoned: usize = outcomes.iter().map(|outcome| outcome.abandoned).sum();
        println!("{kind:?}: {abandoned} comparisons abandoned, {:?}", map.neutralizations());
        assert!(abandoned > 0 || matches!(kind, Kind::Integers), "no signal hit a comparison");
        map.assert_is(outcomes.into_iter().map(|outcome| outcome.share));
    }
}

#[test]
fn a_storm_of_signals_changes_no_answer_and_leaks_nothing() {
    storm(1500);
}

#[test]
#[ignore = "long"]
fn a_long_storm_of_signals_changes_no_answer_and_leaks_nothing() {
    storm(60_000);
}
