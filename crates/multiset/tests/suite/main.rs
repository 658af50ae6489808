//! Tests of the public API.

#![cfg(not(any(loom, llx_steps)))]

mod keys;
mod linear;
mod memory;
mod sequential;
mod stress;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::MutexGuard;

use llx_multiset::{Entries, IntoIter, Iter, Multiset, Pinned};
use static_assertions::{assert_impl_all, assert_not_impl_any};

assert_impl_all!(Multiset<String>: Send, Sync);
assert_impl_all!(IntoIter<String>: Send, Sync);
assert_impl_all!(Multiset<Cell<u8>>: Send);
assert_not_impl_any!(Multiset<Cell<u8>>: Sync);
assert_not_impl_any!(Multiset<Rc<u8>>: Send, Sync);
assert_not_impl_any!(Multiset<MutexGuard<'static, u8>>: Send, Sync);
assert_not_impl_any!(Pinned<'static, u8>: Send, Sync);
assert_not_impl_any!(Iter<'static, u8>: Send, Sync);
assert_not_impl_any!(Entries<'static, Cell<u8>>: Send, Sync);
assert_not_impl_any!(Entries<'static, Rc<u8>>: Send, Sync);
