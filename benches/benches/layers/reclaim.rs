//! DEBRA against `crossbeam-epoch`.

use std::alloc::Layout;
use std::hint::black_box;
use std::ptr::NonNull;

use criterion::Criterion;
use crossbeam_epoch::Owned;
use debra::{Domain, Retired};

use crate::bench;

type Payload = [u64; 8];

/// Pins and unpins.
pub fn pin(criterion: &mut Criterion) {
    bench(criterion, ("pin", "debra"), <Domain>::new, |domain, _| {
        black_box(&domain.pin());
    });
    bench(
        criterion,
        ("pin", "crossbeam-epoch"),
        || (),
        |(), _| {
            black_box(&crossbeam_epoch::pin());
        },
    );
}

/// Pins, allocates a record, retires it and unpins. Earlier records are freed
/// along the way.
pub fn retire(criterion: &mut Criterion) {
    bench(criterion, ("retire", "debra"), <Domain>::new, |domain, _| {
        let _guard = domain.pin();
        let record = NonNull::from(Box::leak(Box::new(Payload::default())));
        // SAFETY: it is a box of plain data that was never shared.
        unsafe { domain.local().retire(Retired::boxed(record)) };
    });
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
    bench(
        criterion,
        ("retire", "crossbeam-epoch"),
        || (),
        |(), _| {
            let guard = crossbeam_epoch::pin();
            let record = Owned::new(Payload::default()).into_shared(&guard);
            // SAFETY: it is plain data that was never shared.
            unsafe { guard.defer_destroy(record) };
        },
    );
}
