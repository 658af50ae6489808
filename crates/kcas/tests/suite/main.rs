//! Tests of `Words` through its public API.

#![cfg(not(loom))]

mod concurrent;
#[cfg(not(llx_steps))]
mod linear;
mod sequential;
mod typed;
