//! The front end's tests, on a minimal tree. `llx-integration` has those that need a
//! real one.

#![cfg(not(loom))]

mod conditional;
mod model;
mod stored;
#[path = "../support/mod.rs"]
mod support;
mod waiting;

use support::{Minimal, Small, small};

type SmallSet<K = u32> = llx_map::Set<K, Minimal>;
