//! Tests of `Words` through its public API.

#![cfg(not(loom))]

mod concurrent;
mod sequential;
mod typed;
