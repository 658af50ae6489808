//! Which types may cross threads.

use debra::{
    Bump, Domain, Guard, HazardPointers, Heap, Local, Manager, NoPool, OwnedGuard, Reclaimer,
    RecordManager, Shield,
};
use static_assertions::{assert_impl_all, assert_not_impl_any};

assert_impl_all!(Domain: Send, Sync, Default);
assert_impl_all!(OwnedGuard<'static>: Send, Sync);
assert_not_impl_any!(Guard<'static>: Send, Sync, Clone);
assert_not_impl_any!(Local<'static>: Send, Sync, Clone);
assert_not_impl_any!(Shield<'static>: Send, Sync, Clone);

type Hazards = RecordManager<HazardPointers, NoPool, Bump>;

assert_impl_all!(Hazards: Manager);
assert_not_impl_any!(Hazards: Reclaimer);
assert_impl_all!(Domain<Hazards>: Send, Sync, Default);
assert_impl_all!(Heap<Hazards>: Send, Sync, Clone);
assert_not_impl_any!(Shield<'static, Hazards>: Send, Sync, Clone);

#[cfg(feature = "crossbeam-epoch")]
mod crossbeam_clock {
    use debra::CrossbeamEpoch;

    use super::*;

    assert_impl_all!(Domain<CrossbeamEpoch>: Send, Sync, Default);
    assert_impl_all!(OwnedGuard<'static, CrossbeamEpoch>: Send, Sync);
    assert_not_impl_any!(Guard<'static, CrossbeamEpoch>: Send, Sync);
    assert_not_impl_any!(Local<'static, CrossbeamEpoch>: Send, Sync);
}
