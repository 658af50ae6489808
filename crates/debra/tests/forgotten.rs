//! Threads that forget a guard and exit. They use up the thread ids, so this has its
//! own process.

#![cfg(all(not(loom), any(target_os = "linux", target_os = "android")))]

use std::mem::forget;
use std::ptr::NonNull;
use std::sync::Arc;
use std::thread;

use debra::{Domain, Retired};
use llx_sync::MAX_THREADS;

fn on_new_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| scope.spawn(work).join().unwrap())
}

/// Retires a clone of `witness` under a pin, and flushes.
fn write(domain: &Domain, witness: &Arc<()>) {
    let mut guard = domain.pin();
    let record = NonNull::from(Box::leak(Box::new(witness.clone())));
    // SAFETY: the box was never shared, is `Send`, and borrows nothing.
    unsafe { domain.local().retire(Retired::boxed(record)) };
    guard.repin();
    drop(guard);
    domain.flush();
}

#[test]
fn every_domain_works_and_a_forgotten_pin_protects_after_its_id_has_passed_on() {
    let (pinned, witness) = (Domain::new(), Arc::new(()));
    on_new_thread(|| forget(pinned.pin()));
    for turn in 0..MAX_THREADS + 10 {
        // A domain each, since adding a slot takes longer the more there are.
        let domain: Domain = Domain::new();
        on_new_thread(|| match turn % 3 {
            0 => forget(domain.pin()),
            1 => forget(domain.shield()),
            _ => forget(domain.local()),
        });
    }

    let other = Domain::new();
    on_new_thread(|| write(&other, &witness));
    assert_eq!(Arc::strong_count(&witness), 1);

    let write_in_the_first_pins_slot = || {
        let is_heir = llx_sync::Thread::current().id() == 0;
        is_heir.then(|| (0..100).for_each(|_| write(&pinned, &witness)))
    };
    // `join` returns a moment before the kernel has let go of the previous heir.
    (0..MAX_THREADS).find_map(|_| on_new_thread(write_in_the_first_pins_slot)).unwrap();
    pinned.flush();
    assert_eq!(Arc::strong_count(&witness), 101);
    drop(pinned);
    assert_eq!(Arc::strong_count(&witness), 1);
}
