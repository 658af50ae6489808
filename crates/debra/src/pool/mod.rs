//! Pools, which keep the memory of freed records for reuse.

pub(crate) mod caching;
mod overflow;
pub(crate) mod thread;
