//! Tests of the public API, under each flavour.

#![cfg(not(loom))]

#[macro_use]
#[path = "../support/mod.rs"]
mod support;

mod hook;
mod many;
mod semantics;
mod stress;

use scx_core::{Domain, Guard, Link, Pinned, Record};
use static_assertions::{assert_eq_size, assert_impl_all, assert_not_impl_any};

assert_impl_all!(Domain: Send, Sync);
assert_impl_all!(Record: Send, Sync);
assert_impl_all!(Link<'static>: Send, Sync, Copy);
assert_not_impl_any!(Guard<'static>: Send, Sync);
// A copy could outlive the guard that lent it.
assert_not_impl_any!(Pinned<'static>: Clone);
assert_not_impl_any!(Domain<debra::Debra, scx_core::Reused, std::cell::Cell<u8>>: Sync);
assert_eq_size!(Record, u64);
