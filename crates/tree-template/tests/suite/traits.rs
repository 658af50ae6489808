//! What may cross threads, and what may be copied.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::MutexGuard;

use static_assertions::{assert_impl_all, assert_not_impl_any};
use tree_template::{
    Attempt, Child, Cursor, Edge, Entries, Guard, IntoEntries, LeafBuilder, LeafIter, NewEntry,
    Node, OwnedGuard, Placed, Separator, Snapshot, Staged, Tree, View, Witness,
};

use crate::support::Plain;

type OnlySend = Cell<u8>;
type OnlySync = MutexGuard<'static, u8>;

/// Whatever reaches a shared tree can drop its items, so it needs both traits.
macro_rules! shares_the_tree {
    ($($name:ident),*) => {$(
        assert_impl_all!($name<'static, Plain>: Send, Sync);
        assert_not_impl_any!($name<'static, Plain<OnlySend, u8>>: Send, Sync);
        assert_not_impl_any!($name<'static, Plain<OnlySync, u8>>: Send, Sync);
        assert_not_impl_any!($name<'static, Plain<u8, OnlySend>>: Send, Sync);
        assert_not_impl_any!($name<'static, Plain<u8, OnlySync>>: Send, Sync);
    )*};
}

shares_the_tree!(View, Node, Edge, Cursor, Witness, Placed, OwnedGuard, Snapshot);

macro_rules! stays_put {
    ($($name:ident),*) => {$(
        assert_not_impl_any!($name<'static, Plain>: Send, Sync, Clone);
    )*};
}

stays_put!(Guard, Attempt, Child, Entries, Separator, LeafBuilder, Staged);

assert_impl_all!(Tree<Plain>: Send, Sync);
assert_impl_all!(Tree<Plain<OnlySend, OnlySend>>: Send);
assert_not_impl_any!(Tree<Plain<OnlySend, u8>>: Sync);
assert_not_impl_any!(Tree<Plain<u8, OnlySend>>: Sync);
assert_not_impl_any!(Tree<Plain<OnlySync, u8>>: Send, Sync);
assert_not_impl_any!(Tree<Plain<u8, OnlySync>>: Send, Sync);

assert_impl_all!(IntoEntries<Plain<OnlySend, OnlySend>>: Send);
assert_not_impl_any!(IntoEntries<Plain<OnlySync, u8>>: Send);
assert_not_impl_any!(IntoEntries<Plain<u8, OnlySync>>: Send);

assert_impl_all!(LeafIter<'static, OnlySync, OnlySync>: Send, Sync);
assert_not_impl_any!(LeafIter<'static, OnlySend, u8>: Send, Sync);
assert_not_impl_any!(LeafIter<'static, u8, OnlySend>: Send, Sync);

assert_impl_all!(NewEntry<String, String>: Send, Sync);
assert_not_impl_any!(NewEntry<Rc<u8>, u8>: Send, Sync);
assert_not_impl_any!(NewEntry<u8, Rc<u8>>: Send, Sync);
