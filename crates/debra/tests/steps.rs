//! Races that need one thread to stop between two given steps.

#![cfg(llx_steps)]

use std::ptr::NonNull;
use std::sync::Arc;

use debra::{Debra, Domain, Manager, Retired};
use llx_sync::steps::freeze_at;

fn retire<R: Manager>(domain: &Domain<R>, value: impl Send + 'static) {
    let record = Retired::boxed(NonNull::from(Box::leak(Box::new(value))));
    // SAFETY: the box was never shared, and is `Send`.
    unsafe { domain.local().retire(record) }
}

/// The helper may have read the epoch just before it moved, and be counted only
/// after the next scan has passed its slot. The owner is still pinned when the
/// helper's pin has begun, so the second point of `Reclaimer` applies.
#[test]
fn an_owned_pin_protects_what_a_pin_that_it_overlaps_does() {
    for step in 0.. {
        let (domain, record) = (Domain::<Debra>::new(), Arc::new(()));
        // A scan comes to the older slot last, and stops there.
        let owner = domain.pin();
        let retire_and_scan = || {
            retire(&domain, Arc::clone(&record));
            domain.flush();
        };
        let (helper, Some(())) = freeze_at(step, || domain.pin_owned(), retire_and_scan) else {
            break;
        };
        drop(owner);
        domain.flush();
        assert_eq!(Arc::strong_count(&record), 2, "freed under a pin frozen at step {step}");
        drop(helper);
        domain.flush();
        assert_eq!(Arc::strong_count(&record), 1);
    }
}

/// Neither a sum nor a run of writes takes a step for each thread that once wrote.
#[test]
fn exited_threads_cost_no_steps() {
    const THREADS: usize = 500;
    let mut domain = Domain::<Debra>::new();
    domain.start_counting();
    let write = || {
        let _guard = domain.pin();
        retire(&domain, ());
    };
    let all_alive = std::sync::Barrier::new(THREADS);
    let visit = || {
        write();
        domain.count(3);
        all_alive.wait();
    };
    std::thread::scope(|scope| (0..THREADS).for_each(|_| _ = scope.spawn(visit)));
    let finishes_within =
        |steps, work: &(dyn Fn() + Sync)| freeze_at(steps, work, || ()).1.is_none();
    assert!(finishes_within(THREADS / 2, &|| assert_eq!(domain.entries(), 3 * THREADS)));
    freeze_at(1 << 30, || (0..10_000).for_each(|_| write()), || ());
    assert!(finishes_within(20 * 1_000, &|| (0..1_000).for_each(|_| write())));
}

/// While a collector stands still, the phase that it was neutralizing ends and another
/// begins. If it then ended that one, the reader would abort the process.
#[cfg(all(feature = "plus", target_os = "linux", target_arch = "x86_64"))]
#[test]
fn a_late_neutralizer_leaves_the_next_phase_running() {
    use std::sync::atomic::AtomicUsize;
    use std::sync::atomic::Ordering::SeqCst;
    use std::thread;

    use debra::{DebraPlus, Signal};

    let mut signals = 0;
    for step in 0.. {
        let domain = Domain::<DebraPlus>::new();
        domain.neutralize_with(Signal::standard().unwrap());
        let (begun, released) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let read = |phase| {
            // SAFETY: the body only uses atomics and a system call.
            unsafe {
                domain.session().read(0, |_| {
                    begun.store(phase, SeqCst);
                    while released.load(SeqCst) < phase {
                        libc::sched_yield();
                    }
                });
            }
        };
        let go_on_to = |phase| {
            released.store(phase - 1, SeqCst);
            while begun.load(SeqCst) < phase {
                thread::yield_now();
            }
        };
        let was_frozen = thread::scope(|scope| {
            scope.spawn(|| [1, 2].map(read));
            go_on_to(1);
            domain.flush();
            // More than a collector puts up with.
            (0..1_100).for_each(|_| retire(&domain, ()));
            let ((), others) = freeze_at(step, || domain.flush(), || go_on_to(2));
            released.store(2, SeqCst);
            others.is_some()
        });
        signals += domain.neutralizations().signals;
        if !was_frozen {
            break;
        }
    }
    assert!(signals > 0, "no phase was neutralized");
}
