//! Our schemes against `crossbeam-epoch`, `seize` and `haphazard`.

use std::alloc::Layout;
use std::cell::RefCell;
use std::hint::black_box;
use std::ptr::NonNull;
use std::sync::atomic::AtomicPtr;

use criterion::Criterion;
use crossbeam_epoch::Owned;
use debra::{Debra, Domain, HazardPointers, Manager, Retired};
use haphazard::HazardPointer;
use seize::{Collector, Guard};

use crate::bench;

type Payload = [u64; 8];

thread_local! {
    /// `haphazard` is fastest when a thread keeps its hazard pointer.
    static HAZARD: RefCell<HazardPointer<'static>> = RefCell::new(HazardPointer::new());
}

/// Pins and unpins. A hazard pointer protects one record and lets it go.
pub fn pin(criterion: &mut Criterion) {
    static RECORD: u64 = 0;
    static SOURCE: AtomicPtr<u64> = AtomicPtr::new((&raw const RECORD).cast_mut());

    bench(criterion, ("pin", "debra"), <Domain>::new, |domain, _| {
        black_box(&domain.pin());
    });
    bench(criterion, ("pin", "crossbeam-epoch"), <()>::default, |(), _| {
        black_box(&crossbeam_epoch::pin());
    });
    bench(criterion, ("pin", "seize"), Collector::new, |collector, _| {
        black_box(&collector.enter());
    });
    bench(criterion, ("pin", "hazard-pointers"), Domain::<HazardPointers>::new, |domain, _| {
        black_box(domain.shield().protect(&SOURCE));
    });
    bench(criterion, ("pin", "haphazard"), <()>::default, |(), _| {
        HAZARD.with_borrow_mut(|hazard| {
            black_box(hazard.protect_ptr(&SOURCE));
            hazard.reset_protection();
        });
    });
}

/// Pins, allocates a record, retires it and unpins. Earlier records are freed
/// along the way. Hazard pointers need no pin for this, and protect nothing.
pub fn retire(criterion: &mut Criterion) {
    retire_a_box::<Debra>(criterion, "debra");
    bench(criterion, ("retire", "debra-pooled"), <Domain>::new, |domain, _| {
        let _guard = domain.pin();
        let mut local = domain.local();
        let layout = Layout::new::<Payload>();
        let record = local.allocate(layout);
        // SAFETY: the block has this layout, and was never shared.
        unsafe {
            record.cast().write(Payload::default());
            local.retire(Retired::memory(record, layout));
        }
    });
    bench(criterion, ("retire", "crossbeam-epoch"), <()>::default, |(), _| {
        let guard = crossbeam_epoch::pin();
        let record = Owned::new(Payload::default()).into_shared(&guard);
        // SAFETY: it is plain data that was never shared.
        unsafe { guard.defer_destroy(record) };
    });
    bench(criterion, ("retire", "seize"), Collector::new, |collector, _| {
        let guard = collector.enter();
        // SAFETY: it is a box of plain data that was never shared.
        unsafe { guard.defer_retire(new_box().as_ptr(), seize::reclaim::boxed) };
    });
    retire_a_box::<HazardPointers>(criterion, "hazard-pointers");
    bench(criterion, ("retire", "haphazard"), haphazard::Domain::global, |domain, _| {
        // SAFETY: it is a box of plain data that was never shared.
        unsafe { domain.retire_ptr::<_, Box<_>>(new_box().as_ptr()) };
    });
}

fn retire_a_box<R: Manager>(criterion: &mut Criterion, name: &str) {
    bench(criterion, ("retire", name), Domain::<R>::new, |domain, _| {
        let _shield = domain.shield();
        // SAFETY: it is a box of plain data that was never shared.
        unsafe { domain.local().retire(Retired::boxed(new_box())) };
    });
}

fn new_box() -> NonNull<Payload> {
    NonNull::from(Box::leak(Box::default()))
}
