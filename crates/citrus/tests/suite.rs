//! The shared tests on this processor: on its transactions, or else on the fallback.

#![cfg(not(any(loom, llx_steps)))]

mod shared;
mod support;

use std::cell::Cell;
use std::rc::Rc;
use std::sync::MutexGuard;

use llx_citrus::{CitrusMap, Pinned, Rtm};
use static_assertions::{assert_impl_all, assert_not_impl_any};

type Source = Rtm;

fn source(_seed: u64) -> Rtm {
    Rtm::detect()
}

assert_impl_all!(CitrusMap<String, String>: Send, Sync);
assert_impl_all!(CitrusMap<u8, Cell<u8>>: Send);
assert_not_impl_any!(CitrusMap<u8, Cell<u8>>: Sync);
assert_not_impl_any!(CitrusMap<Cell<u8>, u8>: Sync);
assert_not_impl_any!(CitrusMap<u8, Rc<u8>>: Send, Sync);
assert_not_impl_any!(CitrusMap<Rc<u8>, u8>: Send, Sync);
assert_not_impl_any!(CitrusMap<u8, MutexGuard<'static, u8>>: Send, Sync);
assert_not_impl_any!(CitrusMap<MutexGuard<'static, u8>, u8>: Send, Sync);
assert_not_impl_any!(Pinned<'static, u8, u8>: Send, Sync);
