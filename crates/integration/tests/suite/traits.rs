//! Which types may cross threads, and which standard traits they have.

use std::cell::Cell;
use std::cmp::Ordering;
use std::fmt::Debug;
use std::iter::FusedIterator;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::rc::Rc;
use std::sync::MutexGuard;

use llx_abtree::{AbTree, AbTreeMap, AbTreeSet, BoundedAbTreeMap};
use llx_map::map::{Cursor, IntoIter, IntoRange, IntoRangeWith, Iter, Keys, OwnedRange, Values};
use llx_map::{CheckError, Occupied, OwnedPinned, Pinned, Snapshot, set};
use static_assertions::{assert_impl_all, assert_not_impl_any};

/// `Sync`, but not `Send`.
type Homebound = MutexGuard<'static, u8>;

assert_impl_all!(AbTreeMap<String, Vec<u8>>: Send, Sync, Unpin, UnwindSafe, RefUnwindSafe);
assert_impl_all!(AbTreeMap<u8, u8>: Clone, Debug, Default, Eq, Extend<(u8, u8)>, IntoIterator);
assert_impl_all!(AbTreeSet<String>: Send, Sync, Clone, Debug, Default, Eq, Extend<String>);
assert_impl_all!(CheckError: std::error::Error, Send, Sync);
assert_impl_all!(Occupied<'static, u8>: std::error::Error);

assert_impl_all!(AbTreeMap<u8, Cell<u8>>: Send);
assert_not_impl_any!(AbTreeMap<u8, Cell<u8>>: Sync);
assert_not_impl_any!(AbTreeMap<Cell<u8>, u8>: Sync);
assert_not_impl_any!(AbTreeMap<u8, Rc<u8>>: Send, Sync);
assert_not_impl_any!(AbTreeMap<Rc<u8>, u8>: Send, Sync);
assert_not_impl_any!(AbTreeSet<Rc<u8>>: Send, Sync);
// Any thread that shares the map may drop its entries.
assert_not_impl_any!(AbTreeMap<u8, Homebound>: Send, Sync);
assert_not_impl_any!(AbTreeMap<Homebound, u8>: Send, Sync);

assert_not_impl_any!(Pinned<'static, u8, u8, AbTree>: Send, Sync, Clone);
assert_not_impl_any!(set::Pinned<'static, u8, AbTree>: Send, Sync, Clone);

type LocalOrder = Box<dyn Fn(&u8, &u8) -> Ordering>;
assert_not_impl_any!(AbTreeMap<u8, u8, LocalOrder>: Send, Sync);

/// These cross threads only if the map can be shared.
macro_rules! shares_the_map {
    ($($name:ident $(<$life:lifetime>)?),*) => {$(
        assert_impl_all!($name<$($life,)? String, String, AbTree>: Send, Sync, Debug);
        assert_not_impl_any!($name<$($life,)? u8, Rc<u8>, AbTree>: Send, Sync);
        assert_not_impl_any!($name<$($life,)? Rc<u8>, u8, AbTree>: Send, Sync);
        assert_not_impl_any!($name<$($life,)? u8, Cell<u8>, AbTree>: Send, Sync);
        assert_not_impl_any!($name<$($life,)? Cell<u8>, u8, AbTree>: Send, Sync);
        assert_not_impl_any!($name<$($life,)? u8, u8, AbTree, LocalOrder>: Send, Sync);
    )*};
}

shares_the_map!(OwnedPinned<'static>, Snapshot<'static>, OwnedRange);
shares_the_map!(Iter<'static>, Keys<'static>, Values<'static>);
assert_not_impl_any!(OwnedPinned<'static, u8, Homebound, AbTree>: Send, Sync);
assert_not_impl_any!(Snapshot<'static, u8, Homebound, AbTree>: Send, Sync);
assert_impl_all!(set::Snapshot<'static, String, AbTree>: Send, Sync);
assert_not_impl_any!(set::OwnedPinned<'static, Cell<u8>, AbTree>: Send, Sync);

/// These cross threads only if the view that they own can.
macro_rules! owns_a_view {
    ($($name:ident),*) => {$(
        assert_impl_all!($name<OwnedPinned<'static, String, String, AbTree>>: Send, Sync, Debug);
        assert_impl_all!($name<Snapshot<'static, String, String, AbTree>>: Send, Sync);
        assert_not_impl_any!($name<Pinned<'static, u8, u8, AbTree>>: Send, Sync);
        assert_not_impl_any!($name<OwnedPinned<'static, u8, Cell<u8>, AbTree>>: Send, Sync);
        assert_not_impl_any!($name<Snapshot<'static, u8, Homebound, AbTree>>: Send, Sync);
        assert_not_impl_any!($name<Snapshot<'static, u8, u8, AbTree, LocalOrder>>: Send, Sync);
    )*};
}

type Projected<W> = IntoRangeWith<W, fn(&u8, &u8)>;
owns_a_view!(Cursor, IntoRange, Projected);
assert_impl_all!(IntoRange<Pinned<'static, u8, u8, AbTree>>: DoubleEndedIterator, FusedIterator);
assert_impl_all!(set::Cursor<set::OwnedPinned<'static, String, AbTree>>: Send, Sync);
assert_not_impl_any!(set::IntoRange<set::Pinned<'static, u8, AbTree>>: Send, Sync);

assert_impl_all!(Iter<'static, u8, u8, AbTree>: Clone, DoubleEndedIterator, FusedIterator);
assert_impl_all!(OwnedRange<u8, u8, AbTree>: Clone, DoubleEndedIterator, FusedIterator);
assert_impl_all!(IntoIter<u8, Cell<u8>, AbTree>: Send, DoubleEndedIterator, ExactSizeIterator);
assert_not_impl_any!(IntoIter<u8, Rc<u8>, AbTree>: Send, Sync);

assert_impl_all!(BoundedAbTreeMap<u64, [u8; 64]>: Send, Sync);
assert_not_impl_any!(BoundedAbTreeMap<u64, *const u8>: Send, Sync);
assert_not_impl_any!(BoundedAbTreeMap<u64, &'static Cell<u8>>: Send, Sync);
